import {
  type BasicBlock,
  type ConstantData,
  type ConstantExpression,
  type ConstantFloat,
  type ConstantInt,
  type InlineAsm,
  type IRFunction,
  isBinaryOpcode,
  isCastOpcode,
  isNullValue,
  OPCODE_NAMES,
  Opcode,
  type Type,
  TypeKind,
  textToBytes,
  UsageError,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Block, ConstantCode } from '../format/codes.ts';
import { CAST_OPCODES, encodeBinaryOpcode, encodeFlags, InlineAsmBit } from '../format/encodings.ts';
import { pushBounds, pushWords, wordsOf } from './integers.ts';
import { recordOperands } from './numbering.ts';
import type { WriterState } from './writer-state.ts';

/** Each method builds the record of a constant and returns its code. */
export class ConstantWriter {
  private readonly blockNumbers = new Map<Value, number>();

  constructor(private readonly state: WriterState) {}

  writeBlock(): void {
    const { state } = this;
    const { stream, globalCount: start } = state;
    const { all } = state.constants;
    if (start === all.length) return;
    stream.enterBlock(Block.Constants);
    let type: Type = state.module.context.i32;
    for (let index = start; index < all.length; index++) {
      const constant = all[index];
      // LLVM starts a block with i32, but without its number, so the first type is always stated.
      if (constant.type !== type || index === start) {
        type = constant.type;
        state.pushType(type);
        stream.emit(ConstantCode.SetType);
      }
      stream.emit(this.pushConstant(constant));
    }
    stream.leaveBlock();
  }

  private pushValues(values: readonly Value[]): void {
    for (const value of values) this.state.stream.push(this.state.constants.of(value));
  }

  private pushTypedValues(values: readonly Value[]): void {
    for (const value of values) {
      this.state.pushType(value.type);
      this.state.stream.push(this.state.constants.of(value));
    }
  }

  private pushConstant(constant: Value): ConstantCode {
    switch (constant.kind) {
      case ValueKind.ConstantInt:
        return this.pushInteger(constant);
      case ValueKind.ConstantFloat:
        return this.pushFloat(constant);
      case ValueKind.ConstantNull:
        return ConstantCode.Null;
      case ValueKind.Undef:
        return ConstantCode.Undef;
      case ValueKind.Poison:
        return ConstantCode.Poison;
      case ValueKind.ConstantData:
        return this.pushData(constant);
      case ValueKind.ConstantAggregate:
        this.pushValues(constant.operands);
        return ConstantCode.Aggregate;
      case ValueKind.ConstantSplat:
        return this.pushSplat(constant, constant.operands[0]);
      case ValueKind.ConstantExpression:
        return this.pushExpression(constant);
      case ValueKind.BlockAddress:
        this.pushTypedValues([constant.operands[0]]);
        this.state.stream.push(
          this.blockNumber(constant.operands[0] as IRFunction, constant.operands[1] as BasicBlock),
        );
        return ConstantCode.BlockAddress;
      case ValueKind.DsoLocalEquivalent:
      case ValueKind.NoCfi:
        this.pushTypedValues(constant.operands);
        return constant.kind === ValueKind.NoCfi ? ConstantCode.NoCfi : ConstantCode.DsoLocalEquivalent;
      case ValueKind.PointerAuth: {
        const isPlain = constant.operands.length === 4 || isNullValue(constant.operands[4]);
        this.pushValues(constant.operands.slice(0, isPlain ? 4 : 5));
        return isPlain ? ConstantCode.PtrAuth : ConstantCode.PtrAuthWithDeactivation;
      }
      case ValueKind.InlineAsm:
        return this.pushInlineAsm(constant);
      default:
        throw new UsageError('a local value stands where only a constant can');
    }
  }

  private blockNumber(fn: IRFunction, block: BasicBlock): number {
    if (!this.blockNumbers.has(block))
      for (const [number, each] of fn.blocks.entries()) this.blockNumbers.set(each, number);
    const number = this.blockNumbers.get(block);
    if (number === undefined) throw new UsageError(`a blockaddress names a block that is no part of @${fn.name}`);
    return number;
  }

  private pushInteger({ number, signed, type }: ConstantInt): ConstantCode {
    const { stream } = this.state;
    if (number === 0) return ConstantCode.Null;
    if (type.bitWidth > 64) {
      pushWords(stream, wordsOf(signed, type.bitWidth));
      return ConstantCode.WideInteger;
    }
    stream.pushSigned(Number.isSafeInteger(number) ? number : signed);
    return ConstantCode.Integer;
  }

  private pushFloat({ bits, type }: ConstantFloat): ConstantCode {
    const { stream } = this.state;
    if (bits === 0n) return ConstantCode.Null;
    const isExtended = type.kind === TypeKind.X86Fp80;
    stream.pushWide(isExtended ? bits >> 16n : bits);
    if (type.bitWidth > 64) stream.pushWide(isExtended ? bits & 0xffffn : bits >> 64n);
    return ConstantCode.Float;
  }

  private pushSplat(splat: Value, element: Value): ConstantCode {
    if (element.kind === ValueKind.ConstantInt) return this.pushInteger(element);
    if (element.kind === ValueKind.ConstantFloat) return this.pushFloat(element);
    const { isScalable, elementCount } = splat.type;
    this.pushValues(isScalable ? recordOperands(splat) : new Array(elementCount).fill(element));
    return isScalable ? ConstantCode.ShuffleVector : ConstantCode.Aggregate;
  }

  private pushData({ type, bytes }: ConstantData): ConstantCode {
    const { stream } = this.state;
    const size = type.element.bitWidth >> 3;
    if (size === 1) {
      const isTerminated = type.kind === TypeKind.Array && bytes.indexOf(0) === bytes.length - 1;
      stream.pushAll(isTerminated ? bytes.subarray(0, -1) : bytes);
      return isTerminated
        ? ConstantCode.CString
        : type.kind === TypeKind.Array
          ? ConstantCode.String
          : ConstantCode.Data;
    }
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < bytes.length; at += size) {
      if (size === 2) stream.push(view.getUint16(at, true));
      else stream.pushHalves(view.getInt32(at, true), size === 8 ? view.getInt32(at + 4, true) : 0);
    }
    return ConstantCode.Data;
  }

  private pushExpression(expression: ConstantExpression): ConstantCode {
    const { state } = this;
    const { stream } = state;
    const { operation, operands, flags, details } = expression;
    if (isCastOpcode(operation)) {
      stream.push(CAST_OPCODES.indexOf(operation));
      this.pushTypedValues(operands);
      return ConstantCode.Cast;
    }
    if (isBinaryOpcode(operation)) {
      stream.push(encodeBinaryOpcode(operation));
      this.pushValues(operands);
      if (flags !== 0) stream.push(encodeFlags(operation, flags));
      return ConstantCode.Binary;
    }
    switch (operation) {
      case Opcode.GetElementPtr:
        state.pushType(details.sourceElementType!);
        stream.push(encodeFlags(operation, flags));
        if (details.inRange !== undefined) {
          const width = state.module.dataLayout.indexType(operands[0].type).scalar.bitWidth;
          stream.push(width);
          pushBounds(stream, width, ...details.inRange);
        }
        this.pushTypedValues(operands);
        return details.inRange === undefined ? ConstantCode.Gep : ConstantCode.GepWithInRange;
      case Opcode.ExtractElement:
        this.pushTypedValues(operands);
        return ConstantCode.ExtractElement;
      case Opcode.InsertElement:
        this.pushValues(operands.slice(0, 2));
        this.pushTypedValues(operands.slice(2));
        return ConstantCode.InsertElement;
      case Opcode.ShuffleVector:
        state.pushType(operands[0].type);
        this.pushValues(recordOperands(expression));
        return ConstantCode.ResizingShuffleVector;
      default:
        throw new UsageError(`LLVM has no constant '${OPCODE_NAMES[operation]}' expression: use the instruction`);
    }
  }

  private pushInlineAsm(assembly: InlineAsm): ConstantCode {
    const { stream } = this.state;
    this.state.pushType(assembly.functionType);
    stream.push(
      (assembly.hasSideEffects ? InlineAsmBit.SideEffects : 0) |
        (assembly.alignsStack ? InlineAsmBit.AlignStack : 0) |
        (assembly.isIntelDialect ? InlineAsmBit.IntelDialect : 0) |
        (assembly.canUnwind ? InlineAsmBit.Unwind : 0),
    );
    for (const bytes of [textToBytes(assembly.assembly), textToBytes(assembly.constraints)]) {
      stream.push(bytes.length);
      stream.pushAll(bytes);
    }
    return ConstantCode.InlineAsm;
  }
}
