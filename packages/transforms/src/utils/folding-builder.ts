import {
  Attribute,
  type BasicBlock,
  type BinaryOpcode,
  type CallInst,
  type CallLike,
  type CastOpcode,
  type Context,
  constantInt,
  constantNull,
  createBinary,
  createCall,
  createCast,
  createCompare,
  createExtractElement,
  createExtractValue,
  createFNeg,
  createFreeze,
  createGetElementPtr,
  createInsertElement,
  createInsertValue,
  createLoad,
  createSelect,
  createShuffleVector,
  createStore,
  type DataLayout,
  foldNegate,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  integerAttribute,
  isConstant,
  type LoadInst,
  type MDNode,
  type Module,
  mayFlushOperand,
  Opcode,
  type Predicate,
  poison,
  type StoreInst,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { simplifyBinary } from '../analysis/simplify/binary.ts';
import { simplifyIntrinsic } from '../analysis/simplify/call.ts';
import { simplifyCompare } from '../analysis/simplify/compare.ts';
import {
  simplifyCast,
  simplifyExtractElement,
  simplifyExtractValue,
  simplifyGetElementPtr,
  simplifyInsertElement,
  simplifyInsertValue,
  simplifyShuffleVector,
} from '../analysis/simplify/instruction.ts';
import { simplifySelect } from '../analysis/simplify/select.ts';
import { lowMask } from '../analysis/value/bits.ts';
import type { ConstantRange } from '../analysis/value/constant-range.ts';
import { isZero } from '../analysis/value/match.ts';
import { impliesPoison, isNeverUndefOrPoison } from '../analysis/value/poison.ts';

/**
 * Inserts instructions for a pass, with no checks, unless they simplify to a value that already exists. A number or
 * bigint in place of an operand is a constant of the other operand's type.
 */
export class FoldingBuilder {
  readonly context: Context;
  readonly layout: DataLayout;
  /** Given to each new instruction. */
  debugLocation: MDNode | null = null;
  private block: BasicBlock | null = null;
  private position: Instruction | null = null;

  constructor(readonly module: Module) {
    this.context = module.context;
    this.layout = module.dataLayout;
  }

  static before(position: Instruction): FoldingBuilder {
    return new FoldingBuilder(position.function!.parent!).moveBefore(position);
  }

  /** Takes the debug location of `position` too. */
  moveBefore(position: Instruction): this {
    this.block = position.parent;
    this.position = position;
    this.debugLocation = position.debugLocation;
    return this;
  }

  moveToEnd(block: BasicBlock): this {
    this.block = block;
    this.position = null;
    return this;
  }

  insert<T extends Instruction>(instruction: T): T {
    instruction.debugLocation = this.debugLocation;
    this.block!.insert(instruction, this.position);
    return instruction;
  }

  /** Whether an operation here is sure to read the operand as it is. */
  private readsExactly(operand: Value): boolean {
    return !mayFlushOperand(this.block!.parent, operand);
  }

  binary(opcode: BinaryOpcode, left: Value, right: Operand, flags = 0): Value {
    const second = toValue(right, left.type);
    const mayFold = this.readsExactly(left) && this.readsExactly(second);
    return (
      (mayFold ? simplifyBinary(opcode, left, second, flags, this.layout) : null) ??
      this.insert(createBinary(opcode, left, second, flags))
    );
  }

  add(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.Add, left, right, flags);
  }

  sub(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.Sub, left, right, flags);
  }

  mul(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.Mul, left, right, flags);
  }

  and(left: Value, right: Operand): Value {
    return this.binary(Opcode.And, left, right);
  }

  or(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.Or, left, right, flags);
  }

  xor(left: Value, right: Operand): Value {
    return this.binary(Opcode.Xor, left, right);
  }

  shl(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.Shl, left, right, flags);
  }

  lshr(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.LShr, left, right, flags);
  }

  ashr(left: Value, right: Operand, flags = 0): Value {
    return this.binary(Opcode.AShr, left, right, flags);
  }

  not(value: Value): Value {
    return this.xor(value, -1);
  }

  negate(value: Value, flags = 0): Value {
    return this.sub(constantNull(value.type), value, flags);
  }

  floatNegate(value: Value, flags = 0): Value {
    return (isConstant(value) ? foldNegate(value) : null) ?? this.insert(createFNeg(value, flags));
  }

  /** `left && right`: unlike `and`, it is false when `left` is, even if `right` is poison. */
  logicalAnd(left: Value, right: Value): Value {
    return impliesPoison(right, left) ? this.and(left, right) : this.select(left, right, constantNull(left.type));
  }

  logicalOr(left: Value, right: Value): Value {
    return impliesPoison(right, left) ? this.or(left, right) : this.select(left, constantInt(left.type, -1), right);
  }

  compare(predicate: Predicate, left: Value, right: Operand, flags = 0): Value {
    const second = toValue(right, left.type);
    const mayFold = this.readsExactly(left) && this.readsExactly(second);
    return (
      (mayFold ? simplifyCompare(predicate, left, second, flags, this.layout) : null) ??
      this.insert(createCompare(predicate, left, second, flags))
    );
  }

  /** The boolean that says whether `value` lies in `range`. */
  isInRange(value: Value, range: ConstantRange): Value {
    if (range.isFull || range.isEmpty) return constantInt(value.type.withScalar(this.context.i1), range.isFull ? 1 : 0);
    const { predicate, bound, offset } = range.toTest();
    return this.compare(predicate, this.add(value, offset), bound);
  }

  select(condition: Value, ifTrue: Value, ifFalse: Value): Value {
    return (
      simplifySelect(condition, ifTrue, ifFalse, this.layout) ?? this.insert(createSelect(condition, ifTrue, ifFalse))
    );
  }

  freeze(value: Value): Value {
    return isNeverUndefOrPoison(value) ? value : this.insert(createFreeze(value));
  }

  cast(opcode: CastOpcode, value: Value, type: Type, flags = 0): Value {
    const mayFold = opcode === Opcode.BitCast || this.readsExactly(value);
    return (
      (mayFold ? simplifyCast(opcode, value, type, this.layout) : null) ??
      this.insert(createCast(opcode, value, type, flags))
    );
  }

  /** Truncates or extends an integer, as the widths require. */
  resize(value: Value, type: Type, signed = false): Value {
    return this.cast(
      type.bitWidth < value.type.bitWidth ? Opcode.Trunc : signed ? Opcode.SExt : Opcode.ZExt,
      value,
      type,
    );
  }

  /** The same bits as another type of the same size, for which `canReinterpret` holds. */
  reinterpret(value: Value, type: Type): Value {
    if (value.type === type) return value;
    const asInteger = (pointers: Type): Type =>
      pointers.withScalar(this.context.integerType(this.layout.sizeInBits(pointers.scalar)));
    const bits = value.type.scalar.isPointer() ? this.cast(Opcode.PtrToInt, value, asInteger(value.type)) : value;
    if (!type.scalar.isPointer()) return this.cast(Opcode.BitCast, bits, type);
    return this.cast(Opcode.IntToPtr, this.cast(Opcode.BitCast, bits, asInteger(type)), type);
  }

  /** The value of `type` that a load would find `offset` bytes into the stored `value`. */
  extractBytes(value: Value, offset: number, type: Type): Value {
    const { context, layout } = this;
    const wholeBits = layout.sizeInBits(value.type);
    const partBits = layout.sizeInBits(type);
    if (partBits === wholeBits) return this.reinterpret(value, type);
    const laneBits = value.type.kind === TypeKind.Vector ? layout.sizeInBits(value.type.element) : 0;
    if (laneBits > 0 && laneBits % 8 === 0) {
      // Poison in the other lanes must stay out, which it would not if the whole went through an integer.
      const first = Math.floor((8 * offset) / laneBits);
      const count = Math.ceil((8 * offset + partBits) / laneBits) - first;
      if (count * laneBits < wholeBits) {
        const lanes =
          count === 1
            ? this.extractElement(value, first)
            : this.shuffle(
                value,
                poison(value.type),
                Array.from({ length: count }, (_, lane) => first + lane),
              );
        return this.extractBytes(lanes, offset - (first * laneBits) / 8, type);
      }
    }
    const shift = 8 * (layout.isBigEndian ? layout.storeSize(value.type) - layout.storeSize(type) - offset : offset);
    const whole = this.reinterpret(value, context.integerType(wholeBits));
    return this.reinterpret(this.resize(this.lshr(whole, shift), context.integerType(partBits)), type);
  }

  /** The value of `type` whose bytes all equal the i8 `byte`. */
  repeatByte(byte: Value, type: Type): Value {
    if (isZero(byte)) return constantNull(type);
    const size = this.layout.storeSize(type);
    const repeated = this.mul(this.resize(byte, this.context.integerType(8 * size)), lowMask(8 * size) / 255n);
    return this.reinterpret(this.resize(repeated, this.context.integerType(this.layout.sizeInBits(type))), type);
  }

  getElementPtr(sourceType: Type, pointer: Value, indices: readonly Value[], flags = 0): Value {
    return (
      simplifyGetElementPtr(sourceType, pointer, indices, flags, this.layout) ??
      this.insert(createGetElementPtr(sourceType, pointer, indices, flags))
    );
  }

  /** `pointer` plus a number of bytes. */
  offsetPointer(pointer: Value, offset: Operand, flags = 0): Value {
    if (offset === 0) return pointer;
    return this.getElementPtr(
      this.context.i8,
      pointer,
      [toValue(offset, this.layout.indexType(pointer.type.scalar))],
      flags,
    );
  }

  load(type: Type, pointer: Value, alignment: number): LoadInst {
    return this.insert(createLoad(type, pointer, alignment));
  }

  store(value: Value, pointer: Value, alignment: number): StoreInst {
    return this.insert(createStore(value, pointer, alignment));
  }

  extractValue(aggregate: Value, indices: readonly number[]): Value {
    return simplifyExtractValue(aggregate, indices) ?? this.insert(createExtractValue(aggregate, indices));
  }

  insertValue(aggregate: Value, value: Value, indices: readonly number[]): Value {
    return simplifyInsertValue(aggregate, value, indices) ?? this.insert(createInsertValue(aggregate, value, indices));
  }

  extractElement(vector: Value, lane: Operand): Value {
    const index = toValue(lane, this.context.i64);
    return simplifyExtractElement(vector, index) ?? this.insert(createExtractElement(vector, index));
  }

  insertElement(vector: Value, value: Value, lane: Operand): Value {
    const index = toValue(lane, this.context.i64);
    return simplifyInsertElement(vector, value, index) ?? this.insert(createInsertElement(vector, value, index));
  }

  shuffle(left: Value, right: Value, mask: readonly number[]): Value {
    return simplifyShuffleVector(left, right, mask) ?? this.insert(createShuffleVector(left, right, mask));
  }

  call(callee: IRFunction, args: readonly Value[]): CallInst {
    const call = this.insert(createCall(callee.functionType, callee, args));
    call.callingConvention = callee.callingConvention;
    if (this.block!.parent!.attributes.fn.has(Attribute.StrictFP))
      call.attributes = call.attributes.withFn(Attribute.StrictFP);
    return call;
  }

  /** By default the intrinsic is overloaded on the type of its first argument. */
  intrinsic(id: Intrinsic, args: readonly Value[], overloads: readonly Type[] = [args[0].type]): Value {
    const callee = getIntrinsicDeclaration(this.module, id, overloads);
    const mayFold = args.every((argument) => this.readsExactly(argument));
    return (mayFold ? simplifyIntrinsic(id, callee.returnType, args, this.layout) : null) ?? this.call(callee, args);
  }

  memset(destination: Value, alignment: number, byte: Value, length: Operand): CallInst {
    const size = toValue(length, this.layout.indexType(destination.type));
    const call = this.call(getIntrinsicDeclaration(this.module, Intrinsic.Memset, [destination.type, size.type]), [
      destination,
      byte,
      size,
      this.context.false,
    ]);
    setArgumentAlignment(call, 0, alignment);
    return call;
  }

  /** A memcpy or a memmove. */
  transfer(
    id: Intrinsic,
    destination: Value,
    destinationAlignment: number,
    source: Value,
    sourceAlignment: number,
    length: Operand,
  ): CallInst {
    const size = toValue(length, this.layout.indexType(destination.type));
    const callee = getIntrinsicDeclaration(this.module, id, [destination.type, source.type, size.type]);
    const call = this.call(callee, [destination, source, size, this.context.false]);
    setArgumentAlignment(call, 0, destinationAlignment);
    setArgumentAlignment(call, 1, sourceAlignment);
    return call;
  }
}

type Operand = Value | number | bigint;

function toValue(operand: Operand, type: Type): Value {
  if (typeof operand === 'object') return operand;
  return operand === 0 ? constantNull(type) : constantInt(type, operand);
}

export function argumentAlignment(call: CallLike, index: number): number {
  return call.attributes.parameter(index).alignment || 1;
}

export function setArgumentAlignment(call: CallLike, index: number, alignment: number): void {
  if (call.attributes.parameter(index).alignment !== alignment) {
    call.attributes = call.attributes.withParameter(index, integerAttribute(Attribute.Alignment, alignment));
  }
}

/** Whether a type is just bits: a number, a pointer with a plain address, or a fixed vector of those. */
export function isPlainBits(type: Type, layout: DataLayout): boolean {
  const scalar = type.scalar;
  if (type.isScalable) return false;
  return scalar.kind === TypeKind.Pointer
    ? !layout.isNonIntegral(scalar.addressSpace)
    : scalar.isInteger() || scalar.isFloatingPoint();
}

/** Whether a type is plain bits that fill whole bytes. */
export function isWholeBytes(type: Type, layout: DataLayout): boolean {
  return isPlainBits(type, layout) && layout.sizeInBits(type) % 8 === 0;
}
