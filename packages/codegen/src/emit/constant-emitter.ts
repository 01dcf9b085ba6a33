// Writes constants as data.

import {
  type BasicBlock,
  type Constant,
  type ConstantData,
  type ConstantExpression,
  constantBits,
  type DataLayout,
  type GlobalValue,
  type IRFunction,
  isGlobalValue,
  isNullValue,
  Opcode,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';
import { CommonRelocation, type Label, NO_LABEL, type Streamer } from '@tsllvm/object';
import { inexpressible, visitLeaves } from './initializers.ts';

/** Longer arrays of numbers are written as raw bytes even in assembly text. */
const MAX_SPELLED_BYTES = 1 << 16;

/** What it needs of a streamer. */
export interface DataSink
  extends Pick<Streamer, 'isText' | 'zeros' | 'bytes' | 'integer' | 'value' | 'comment' | 'symbol'> {
  readonly format: { readonly name: string };
}

interface AddressLabels {
  inData(global: GlobalValue): Label;
  readonly symbols: { blockAddress(fn: IRFunction, block: BasicBlock): Label };
}

/** A number plus a multiple of each of some addresses. A relocation can hold `a - b + offset`. */
interface SymbolicValue {
  readonly terms: ReadonlyMap<Label, number>;
  readonly offset: bigint;
  /** Set where a function's stub may stand in for it. */
  readonly mayBeStub: boolean;
}

const NO_TERMS: ReadonlyMap<Label, number> = new Map();

function number(offset: bigint): SymbolicValue {
  return { terms: NO_TERMS, offset, mayBeStub: false };
}

function address(label: Label, mayBeStub = false): SymbolicValue {
  return { terms: new Map([[label, 1]]), offset: 0n, mayBeStub };
}

function sum(left: SymbolicValue, right: SymbolicValue, factor: number): SymbolicValue {
  const terms = new Map(left.terms);
  for (const [label, count] of right.terms) {
    const total = (terms.get(label) ?? 0) + count * factor;
    if (total === 0) terms.delete(label);
    else terms.set(label, total);
  }
  return { terms, offset: left.offset + right.offset * BigInt(factor), mayBeStub: left.mayBeStub || right.mayBeStub };
}

function exact(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export class ConstantEmitter {
  private owner!: GlobalValue;
  /** Zeros not yet written, so that neighbouring runs become one. */
  private pendingZeros = 0;
  private readonly pointerBytes: number;

  constructor(
    private readonly out: DataSink,
    private readonly layout: DataLayout,
    private readonly references: AddressLabels,
    private readonly stubModifier: number,
  ) {
    this.pointerBytes = layout.pointerBits() / 8;
  }

  /** Writes the constant, padded to its allocation size. `owner` is named in errors. */
  emit(constant: Constant, owner: GlobalValue): void {
    const { layout } = this;
    this.owner = owner;
    let position = 0;
    visitLeaves(constant, layout, owner, (leaf, start) => {
      this.pendingZeros += start - position;
      position = start + this.emitWhole(leaf);
    });
    this.pendingZeros += layout.allocSize(constant.type) - position;
    this.flushZeros();
  }

  private flushZeros(): void {
    if (this.pendingZeros > 0) this.out.zeros(this.pendingZeros);
    this.pendingZeros = 0;
  }

  /** Returns the number of bytes written. */
  private emitWhole(constant: Constant): number {
    const { out } = this;
    const size = this.layout.storeSize(constant.type);
    this.flushZeros();
    if (constant.kind === ValueKind.ConstantData) {
      this.emitNumbers(constant);
      return constant.bytes.length;
    }
    if (isGlobalValue(constant) && size === this.pointerBytes) {
      out.value(size, this.references.inData(constant), NO_LABEL, 0, 0);
    } else if (
      constant.kind === ValueKind.ConstantInt &&
      (size === 1 || size === 2 || size === 4) &&
      constant.type.bitWidth === size * 8
    ) {
      out.integer(size, constant.number);
    } else {
      if (constant.kind === ValueKind.ConstantFloat && out.isText) out.comment(`${constant.type} ${constant.number}`);
      const bits = constantBits(constant, false);
      if (bits !== null) this.emitBits(bits, size);
      else this.emitSymbolic(constant, size);
    }
    return size;
  }

  private emitNumbers({ bytes, type }: ConstantData): void {
    const size = type.element.bitWidth / 8;
    if (!this.out.isText || size === 1 || bytes.length > MAX_SPELLED_BYTES) {
      this.out.bytes(bytes);
      return;
    }
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < bytes.length; at += size) {
      if (type.element.kind === TypeKind.Float) this.out.comment(`float ${view.getFloat32(at, true)}`);
      if (type.element.kind === TypeKind.Double) this.out.comment(`double ${view.getFloat64(at, true)}`);
      this.out.integer(
        size,
        size === 2 ? view.getInt16(at, true) : size === 4 ? view.getInt32(at, true) : view.getBigInt64(at, true),
      );
    }
  }

  private emitBits(bits: bigint, size: number): void {
    // Slicing the digits keeps a very wide integer linear.
    const digits = bits.toString(16).padStart(size * 2, '0');
    for (let at = 0; at < size; ) {
      const step = size - at >= 8 ? 8 : size - at >= 4 ? 4 : size - at >= 2 ? 2 : 1;
      const end = digits.length - at * 2;
      this.out.integer(step, BigInt.asIntN(step * 8, BigInt(`0x${digits.slice(end - step * 2, end)}`)));
      at += step;
    }
  }

  private emitSymbolic(constant: Constant, size: number): void {
    const { terms, offset, mayBeStub } = this.evaluate(constant, this.owner);
    const bits = this.layout.sizeInBits(constant.type);
    if (terms.size === 0) {
      this.emitBits(BigInt.asUintN(bits, offset), size);
      return;
    }
    const labels = [...terms.keys()];
    const plus = labels.find((label) => terms.get(label) === 1);
    const minus = labels.find((label) => terms.get(label) === -1) ?? NO_LABEL;
    if (plus === undefined || labels.length > (minus === NO_LABEL ? 1 : 2))
      this.refuse('this combination of addresses');
    const isWidened = size > this.pointerBytes && minus === NO_LABEL && offset >= 0n && offset < 2n ** 32n;
    if (!isWidened && (bits !== size * 8 || ![1, 2, 4, 8].includes(size)))
      this.refuse(`an address as ${constant.type}`);
    if (size === 4 && this.out.format.name === 'COFF' && minus === this.out.symbol('__ImageBase')) {
      this.out.value(size, plus, NO_LABEL, Number(BigInt.asIntN(32, offset)), CommonRelocation.ImageRelative32);
      return;
    }
    const modifier = mayBeStub && size === 4 && minus !== NO_LABEL ? this.stubModifier : 0;
    this.out.value(
      Math.min(size, this.pointerBytes),
      plus,
      minus,
      exact(BigInt.asIntN(Math.min(bits, 64), offset)),
      modifier,
    );
    if (isWidened) this.pendingZeros += size - this.pointerBytes;
  }

  /** The value of a scalar constant, to within its width. */
  evaluate(root: Constant, owner: GlobalValue): SymbolicValue {
    this.owner = owner;
    const values = new Map<Constant, SymbolicValue>();
    const pending = [root];
    while (pending.length > 0) {
      const constant = pending[pending.length - 1];
      if (constant.kind !== ValueKind.ConstantExpression) {
        values.set(constant, this.evaluateLeaf(constant));
        pending.pop();
        continue;
      }
      const missing = constant.operands.find((operand) => !values.has(operand));
      if (missing !== undefined) pending.push(missing);
      else
        values.set(
          pending.pop()!,
          this.evaluateExpression(
            constant,
            constant.operands.map((operand) => values.get(operand)!),
          ),
        );
    }
    return values.get(root)!;
  }

  private evaluateLeaf(constant: Constant): SymbolicValue {
    const { references } = this;
    if (isGlobalValue(constant)) return address(references.inData(constant));
    switch (constant.kind) {
      case ValueKind.BlockAddress:
        return address(
          references.symbols.blockAddress(constant.operands[0] as IRFunction, constant.operands[1] as BasicBlock),
        );
      case ValueKind.DsoLocalEquivalent:
      case ValueKind.NoCfi: {
        const global = constant.operands[0] as GlobalValue;
        return address(references.inData(global), constant.kind === ValueKind.DsoLocalEquivalent && !global.isDsoLocal);
      }
      case ValueKind.PointerAuth:
        return this.refuse('ptrauth');
      default:
        return number(
          isNullValue(constant) ? 0n : (constantBits(constant, false) ?? this.refuse('a vector expression')),
        );
    }
  }

  private evaluateExpression(expression: ConstantExpression, operands: SymbolicValue[]): SymbolicValue {
    const [first, second] = operands;
    if (expression.type.isVector()) this.refuse('a vector expression');
    switch (expression.operation) {
      case Opcode.Add:
      case Opcode.Sub:
        return sum(first, second, expression.operation === Opcode.Add ? 1 : -1);
      case Opcode.Xor:
        if (second.terms.size === 0 && first.terms.size === 0) return number(first.offset ^ second.offset);
        return this.refuse("'xor' of an address");
      case Opcode.GetElementPtr:
        return this.evaluateElementAddress(expression, operands);
      case Opcode.Trunc:
      case Opcode.PtrToInt:
      case Opcode.PtrToAddr:
      case Opcode.IntToPtr:
      case Opcode.BitCast:
      case Opcode.AddrSpaceCast: {
        const fromBits = this.layout.sizeInBits(expression.operands[0].type);
        if (first.terms.size === 0) return number(BigInt.asUintN(fromBits, first.offset));
        const isExtension = fromBits < Math.min(this.layout.sizeInBits(expression.type), this.pointerBytes * 8);
        return isExtension ? this.refuse('an address that is truncated and extended') : first;
      }
      default:
        return this.refuse('a vector expression');
    }
  }

  private evaluateElementAddress(
    { details, operands: constants }: ConstantExpression,
    operands: SymbolicValue[],
  ): SymbolicValue {
    let type = details.sourceElementType!;
    let value = operands[0];
    for (let position = 1; position < operands.length; position++) {
      let index = operands[position];
      const bits = constants[position].type.bitWidth;
      if (index.terms.size === 0) index = number(BigInt.asIntN(bits, index.offset));
      else if (bits < this.pointerBytes * 8) this.refuse('an address that is truncated and extended');
      if (position > 1 && type.kind === TypeKind.Struct) {
        value = sum(value, number(BigInt(this.layout.elementOffset(type, Number(index.offset)))), 1);
        type = type.elements[Number(index.offset)];
        continue;
      }
      if (position > 1) type = type.elementAt(0);
      value = sum(value, index, this.layout.allocSize(type));
    }
    return value;
  }

  private refuse(what: string): never {
    throw inexpressible(this.owner, what);
  }
}
