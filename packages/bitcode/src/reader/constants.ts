// Reads a constants block. A constant may refer to later ones, so those made of others are noted first and built
// once the block has ended.

import {
  BasicBlock,
  blockAddress,
  buildCompareExpression,
  buildConstantExpression,
  type Constant,
  constantAggregate,
  constantData,
  constantElement,
  constantFloatFromBits,
  constantInt,
  constantNull,
  constantSplat,
  dsoLocalEquivalent,
  type ExpressionDetails,
  getElementPtrType,
  InlineAsm,
  type IRFunction,
  indexedType,
  isConstant,
  isDataElementType,
  isGlobalValue,
  isRemovedExpression,
  isUndefOrPoison,
  isValidCast,
  MAX_NESTING_DEPTH,
  noCfi,
  Opcode,
  Predicate,
  pointerAuth,
  poison,
  type Type,
  TypeKind,
  truncate,
  undef,
  upgradeAsmText,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Entry } from '../bitstream/bitstream-reader.ts';
import { ConstantCode } from '../format/codes.ts';
import { CAST_OPCODES, decodeBinaryOpcode, decodeFlags, InlineAsmBit } from '../format/encodings.ts';
import { readBounds, readWideInteger } from './integers.ts';
import type { ReaderState } from './reader-state.ts';

/** A mask takes no room in the file when it is all zero or poison, but it does in memory. */
const MAX_SHUFFLE_LANES = 1 << 20;
const NO_DETAILS: ExpressionDetails = {};

/** A constant made of others. */
class Composite {
  /** How deep it nests within its block; 0 until it is built. */
  depth = 0;

  constructor(
    readonly code: ConstantCode,
    readonly type: Type,
    /** Value ids. */
    readonly operands: number[],
    readonly operation: Opcode = Opcode.None,
    readonly details: ExpressionDetails = NO_DETAILS,
    readonly blockNumber: number = 0,
  ) {}
}

export function readPredicate(state: ReaderState, number: number): Predicate {
  return state.upTo(number, number < Predicate.Eq ? Predicate.FTrue : Predicate.Sle, 'comparison');
}

/** The lanes that a constant operand of a shufflevector selects from two operands of type `source`. */
export function readShuffleMask(state: ReaderState, mask: Value, source: Type): number[] {
  const { type } = mask;
  if (!isConstant(mask) || !type.isVector() || type.element !== state.context.i32 || !source.isVector()) {
    state.fail('invalid operands of a shufflevector');
  }
  if (type.length > MAX_SHUFFLE_LANES) state.fail(`a shufflevector is over the limit of ${MAX_SHUFFLE_LANES} lanes`);
  const lanes: number[] = [];
  for (let index = 0; index < type.length; index++) {
    const lane = constantElement(mask, index);
    if (lane !== null && isUndefOrPoison(lane)) lanes.push(-1);
    else if (lane?.kind === ValueKind.ConstantInt) lanes.push(state.upTo(lane.number, source.length * 2 - 1, 'lane'));
    else state.fail('invalid mask of a shufflevector');
  }
  return lanes;
}

export class ConstantReader {
  private first = 0;
  /** Parallel to the block's values. */
  private readonly composites: (Composite | null)[] = [];

  constructor(private readonly state: ReaderState) {}

  readBlock(): void {
    const { state, composites } = this;
    const { stream } = state;
    let type: Type = state.context.i32;
    let typeId = -1;
    this.first = state.valueCount;
    truncate(composites, 0);
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      if (code === ConstantCode.SetType) {
        typeId = state.optional(0);
        type = state.type(typeId);
        const { kind } = type;
        if (
          kind === TypeKind.Void ||
          kind === TypeKind.Function ||
          kind === TypeKind.Label ||
          kind === TypeKind.Metadata
        ) {
          state.fail(`there are no constants of type ${type}`);
        }
        continue;
      }
      const value = this.readSimple(code, type, typeId);
      composites.push(value === null ? this.readComposite(code, type) : null);
      state.addValue(value);
    }
    for (let index = 0; index < composites.length; index++) {
      if (composites[index] !== null) this.resolve(this.first + index, 0);
    }
  }

  /** Null for a constant that is made of others. */
  private readSimple(code: ConstantCode, type: Type, typeId: number): Value | null {
    const { state } = this;
    const { stream } = state;
    switch (code) {
      case ConstantCode.Integer: {
        state.need(1, 'an integer');
        const low = stream.operands[0];
        if (stream.high(0) !== 0 || low === 1) return constantInt(type, stream.bigSigned(0));
        return constantInt(type, low & 1 ? -(low >>> 1) : low >>> 1);
      }
      case ConstantCode.Null:
        return constantNull(type);
      case ConstantCode.Undef:
        return undef(type);
      case ConstantCode.Poison:
        return poison(type);
      case ConstantCode.WideInteger:
        return constantInt(type, readWideInteger(state, 0, stream.length));
      case ConstantCode.Float:
        return this.readFloat(type);
      case ConstantCode.String:
      case ConstantCode.CString:
      case ConstantCode.Data:
        return this.readData(type, code === ConstantCode.CString ? 1 : 0);
      case ConstantCode.InlineAsm:
        return this.readInlineAsm(state.type(state.optional(0)), 1);
      case ConstantCode.InlineAsmV1:
      case ConstantCode.InlineAsmV2:
      case ConstantCode.InlineAsmV3:
        return this.readInlineAsm(state.pointee(typeId), 0);
      default:
        return null;
    }
  }

  private readFloat(type: Type): Constant {
    const state: ReaderState = this.state;
    const { stream } = state;
    const { scalar } = type;
    if (!scalar.isFloatingPoint()) state.fail(`a floating-point constant has type ${type}`);
    state.need(scalar.bitWidth > 64 ? 2 : 1, 'a floating-point constant');
    let bits = stream.bigUnsigned(0);
    if (scalar.kind === TypeKind.X86Fp80) bits = (bits << 16n) | BigInt(stream.operands[1] & 0xffff);
    else if (scalar.bitWidth > 64) bits |= stream.bigUnsigned(1) << 64n;
    const constant = constantFloatFromBits(scalar, BigInt.asUintN(scalar.bitWidth, bits));
    return type.isVector() ? constantSplat(type, constant) : constant;
  }

  private readData(type: Type, zerosLeftOut: number): Constant {
    const state: ReaderState = this.state;
    const { stream } = state;
    const { operands, length } = stream;
    if ((type.kind !== TypeKind.Array && type.kind !== TypeKind.Vector) || !isDataElementType(type.element)) {
      state.fail(`a list of numbers has type ${type}`);
    }
    const size = type.element.bitWidth >> 3;
    const bytes = new Uint8Array((length + zerosLeftOut) * size);
    if (size === 1) bytes.set(operands.subarray(0, length));
    else if (size === 2) new Uint16Array(bytes.buffer).set(operands.subarray(0, length));
    else if (size === 4) new Int32Array(bytes.buffer).set(operands.subarray(0, length));
    else {
      const words = new Int32Array(bytes.buffer);
      for (let index = 0; index < length; index++) {
        words[index * 2] = operands[index];
        words[index * 2 + 1] = stream.high(index);
      }
    }
    return constantData(type, bytes);
  }

  private readInlineAsm(type: Type | null, start: number): InlineAsm {
    const state: ReaderState = this.state;
    const { stream } = state;
    if (type?.kind !== TypeKind.Function) state.fail('inline assembly has no function type');
    const bits = state.optional(start);
    const middle = start + 2 + (state.optional(start + 1) >>> 0);
    const end = middle + 1 + (state.optional(middle) >>> 0);
    state.need(end, 'inline assembly');
    return new InlineAsm(type, upgradeAsmText(stream.text(start + 2, middle)), stream.text(middle + 1, end), {
      hasSideEffects: (bits & InlineAsmBit.SideEffects) !== 0,
      alignsStack: (bits & InlineAsmBit.AlignStack) !== 0,
      isIntelDialect: (bits & InlineAsmBit.IntelDialect) !== 0,
      canUnwind: (bits & InlineAsmBit.Unwind) !== 0,
    });
  }

  /** The operands at the given places, of which the last is the greatest. */
  private pick(...places: number[]): number[] {
    this.state.need(places[places.length - 1] + 1, 'a constant');
    return places.map((place) => this.state.stream.operands[place]);
  }

  private readComposite(code: ConstantCode, type: Type): Composite {
    const state: ReaderState = this.state;
    const { operands, length } = state.stream;
    switch (code) {
      case ConstantCode.Aggregate: {
        const members: number[] = [];
        for (let index = 0; index < length; index++) members.push(operands[index]);
        return new Composite(code, type, members);
      }
      case ConstantCode.Gep:
      case ConstantCode.GepWithInRange:
      case ConstantCode.GepWithInRangeIndex:
      case ConstantCode.OldGep:
      case ConstantCode.OldInBoundsGep:
        return this.readGep(code, type);
      case ConstantCode.Cast:
        return new Composite(code, type, this.pick(2), state.entry(CAST_OPCODES, operands[0], 'cast'));
      case ConstantCode.Unary:
        return new Composite(code, type, this.pick(1), Opcode.FNeg);
      case ConstantCode.Binary: {
        const opcode = decodeBinaryOpcode(operands[0], type);
        if (opcode === Opcode.None) state.fail(`unknown binary operation ${operands[0]} on ${type}`);
        return new Composite(code, type, this.pick(1, 2), opcode, { flags: decodeFlags(opcode, state.optional(3)) });
      }
      case ConstantCode.Select:
        return new Composite(code, type, this.pick(0, 1, 2), Opcode.Select);
      case ConstantCode.Compare: {
        const predicate = readPredicate(state, state.optional(3));
        const opcode = predicate < Predicate.Eq ? Opcode.FCmp : Opcode.ICmp;
        return new Composite(code, type, this.pick(1, 2), opcode, { predicate });
      }
      case ConstantCode.ExtractElement:
        return new Composite(code, type, this.pick(1, 3), Opcode.ExtractElement);
      case ConstantCode.InsertElement:
        return new Composite(code, type, this.pick(0, 1, 3), Opcode.InsertElement);
      case ConstantCode.ShuffleVector:
        return new Composite(code, type, this.pick(0, 1, 2), Opcode.ShuffleVector);
      case ConstantCode.ResizingShuffleVector:
        return new Composite(code, type, this.pick(1, 2, 3), Opcode.ShuffleVector);
      case ConstantCode.BlockAddress:
        return new Composite(code, type, this.pick(1), Opcode.None, NO_DETAILS, state.optional(2));
      case ConstantCode.DsoLocalEquivalent:
      case ConstantCode.NoCfi:
        return new Composite(code, type, this.pick(1));
      case ConstantCode.PtrAuth:
        return new Composite(code, type, this.pick(0, 1, 2, 3));
      case ConstantCode.PtrAuthWithDeactivation:
        return new Composite(code, type, this.pick(0, 1, 2, 3, 4));
      default:
        return state.fail(`unknown constant record ${code}`);
    }
  }

  private readGep(code: ConstantCode, type: Type): Composite {
    const { state } = this;
    const { operands, length } = state.stream;
    state.need(3, 'a getelementptr');
    const sourceElementType = state.type(operands[0]);
    const hasFlags = code !== ConstantCode.OldGep && code !== ConstantCode.OldInBoundsGep;
    let bits = hasFlags ? operands[1] : Number(code === ConstantCode.OldInBoundsGep);
    // The rest of that operand is the old `inrange` index, a mere hint, which LLVM drops too.
    if (code === ConstantCode.GepWithInRangeIndex) bits &= 1;
    let details: ExpressionDetails = { flags: decodeFlags(Opcode.GetElementPtr, bits), sourceElementType };
    let at = hasFlags ? 2 : 1;
    if (code === ConstantCode.GepWithInRange) {
      const { lower, upper, end } = readBounds(state, 3, operands[2]);
      details = { ...details, inRange: [lower, upper] };
      at = end;
    }
    state.need(at + 2, 'a getelementptr');
    const values: number[] = [];
    for (; at + 1 < length; at += 2) values.push(operands[at + 1]);
    return new Composite(code, type, values, Opcode.GetElementPtr, details);
  }

  private resolve(id: number, level: number): Constant {
    const state: ReaderState = this.state;
    const composite = id >= this.first && id < state.valueCount ? this.composites[id - this.first] : null;
    if (composite !== null && composite.depth === 0) {
      if (level > MAX_NESTING_DEPTH) this.failTooDeep();
      const operands = composite.operands.map((operand) => this.resolve(operand, level + 1));
      let depth = 1;
      for (const operand of composite.operands) {
        if (operand >= this.first) depth = Math.max(depth, (this.composites[operand - this.first]?.depth ?? 0) + 1);
      }
      if (depth > MAX_NESTING_DEPTH) this.failTooDeep();
      const constant = this.build(composite, operands);
      if (constant.type !== composite.type)
        state.fail(`a constant of type ${constant.type} should be ${composite.type}`);
      composite.depth = depth;
      state.values[id] = constant;
    }
    const value = state.value(id);
    if (!isConstant(value)) state.fail(`value ${id} is not a constant`);
    return value;
  }

  private failTooDeep(): never {
    this.state.fail(`a constant contains itself, or nests deeper than the limit of ${MAX_NESTING_DEPTH}`);
  }

  private build(composite: Composite, operands: Constant[]): Constant {
    const state: ReaderState = this.state;
    const first = operands[0];
    switch (composite.code) {
      case ConstantCode.Aggregate:
        if (operands.length === 0) return undef(composite.type);
        return constantAggregate(composite.type, operands);
      case ConstantCode.BlockAddress:
        if (first.kind !== ValueKind.Function) state.fail('a blockaddress names no function');
        return blockAddress(first, this.blockOf(first, composite.blockNumber));
      case ConstantCode.DsoLocalEquivalent:
      case ConstantCode.NoCfi:
        if (!isGlobalValue(first)) state.fail('a constant that must name a global does not');
        return composite.code === ConstantCode.NoCfi ? noCfi(first) : dsoLocalEquivalent(first);
      case ConstantCode.PtrAuth:
        return pointerAuth([...operands, constantNull(state.context.ptr)]);
      case ConstantCode.PtrAuthWithDeactivation:
        return pointerAuth(operands);
      default:
        return this.buildExpression(composite, operands);
    }
  }

  private buildExpression({ type, operation, details }: Composite, operands: Constant[]): Constant {
    const { state } = this;
    // Between typed pointers.
    if (operation === Opcode.BitCast && operands[0].type === type) return operands[0];
    const isShuffle = operation === Opcode.ShuffleVector;
    const all = isShuffle ? { mask: readShuffleMask(state, operands.pop()!, operands[0].type) } : details;
    if (expressionType(operation, type, operands, all) !== type)
      state.fail('invalid operands of a constant expression');
    const isCompare = operation === Opcode.ICmp || operation === Opcode.FCmp;
    const constant = isCompare
      ? buildCompareExpression(details.predicate!, operands[0], operands[1])
      : buildConstantExpression(operation, type, operands, all);
    if (isRemovedExpression(constant)) state.hasRemovedExpressions = true;
    return constant;
  }

  private blockOf(fn: IRFunction, number: number): BasicBlock {
    const state: ReaderState = this.state;
    if (fn.firstBlock !== null) {
      const block = state.blocksOf(fn)[number];
      if (block === undefined) state.fail(`a blockaddress names a block that @${fn.name} does not have`);
      return block;
    }
    const awaited = state.awaitedBlocks.get(fn) ?? new Map<number, BasicBlock>();
    const block = awaited.get(number) ?? new BasicBlock(state.context);
    state.awaitedBlocks.set(fn, awaited.set(number, block));
    return block;
  }
}

/** The type of an expression said to be of `type`, or null if its operands do not suit it. The folder relies on this. */
function expressionType(operation: Opcode, type: Type, operands: Constant[], details: ExpressionDetails): Type | null {
  const [first, second, third] = operands.map((operand) => operand.type);
  const { context } = type;
  switch (operation) {
    case Opcode.GetElementPtr: {
      const indices = operands.slice(1);
      const result = getElementPtrType(operands[0], indices);
      const suits = ({ type }: Constant): boolean => !type.isVector() || type === result.withScalar(type.scalar);
      const isValid =
        first.scalar.isPointer() && indices.every((index) => index.type.scalar.isInteger() && suits(index));
      return isValid && indexedType(details.sourceElementType!, indices) !== null ? result : null;
    }
    case Opcode.ICmp:
    case Opcode.FCmp: {
      const { scalar } = first;
      const isValid = operation === Opcode.FCmp ? scalar.isFloatingPoint() : scalar.isInteger() || scalar.isPointer();
      return isValid && first === second ? first.withScalar(context.i1) : null;
    }
    case Opcode.Select:
      return second === third && (first === context.i1 || first === second.withScalar(context.i1)) ? second : null;
    case Opcode.ExtractElement:
      return first.isVector() && second.isInteger() ? first.element : null;
    case Opcode.InsertElement:
      return first.isVector() && second === first.element && third.isInteger() ? first : null;
    case Opcode.ShuffleVector:
      return first === second ? context.vectorType(first.scalar, details.mask!.length, first.isScalable) : null;
    case Opcode.FNeg:
      return first.scalar.isFloatingPoint() ? first : null;
    default:
      if (operands.length === 1) return isValidCast(operation, first, type) ? type : null;
      return first === second ? first : null;
  }
}
