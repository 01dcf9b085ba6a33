// Addresses, loads and stores.
//
// An access adds its constant offset without wrapping, and traps if the sum is out of range. So only a sum that is
// known not to wrap may be left to it.

import {
  commonAlignment,
  Flag,
  type GetElementPtrInst,
  isSignedPredicate,
  type LoadInst,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isKnownNonNegative } from '@tsllvm/transforms';
import type { MemoryArgument, Reference } from '../code/instruction.ts';
import { bitsIn, Effect, operation, type ValueType } from '../code/operations.ts';
import type { Builder } from '../graph/builder.ts';
import type { Node } from '../graph/graph.ts';
import { resizeInteger } from './casts.ts';
import { displace, variableReference } from './constants.ts';
import type { Part } from './parts.ts';
import type { Nodes, Selector } from './selector.ts';

const LARGEST_OFFSET = 2 ** 30;

function withoutExtension(node: Node): Node {
  return node.op.stem === 'extend_i32_u' ? node.args[0] : node;
}

/**
 * An index as a value plus a constant, so that neighbouring elements share an address and differ in an offset. The value
 * lies between zero and the index, so what the flags promise of the index holds for it too.
 */
function splitIndex({ flags, parent }: GetElementPtrInst, index: Value, bits: number): [variable: Value, step: bigint] {
  const isSum = index.opcode === Opcode.Add || (index.opcode === Opcode.Or && index.hasFlag(Flag.Disjoint));
  if (!isSum || index.parent !== parent || index.type.bitWidth !== bits) return [index, 0n];
  const { left, right } = index;
  if (right.kind !== ValueKind.ConstantInt || right.number < 0 || right.number >= LARGEST_OFFSET) return [index, 0n];
  const isDisjoint = index.opcode === Opcode.Or;
  const isSmaller =
    flags & Flag.NoUnsignedWrap
      ? isDisjoint || index.hasFlag(Flag.NoUnsignedWrap)
      : (isDisjoint || index.hasFlag(Flag.NoSignedWrap)) && isKnownNonNegative(left);
  return isSmaller ? [left, right.signed] : [index, 0n];
}

export function selectAddress(selector: Selector, address: GetElementPtrInst): Node {
  const { builder, layout, frame } = selector;
  const { pointer, flags } = address;
  const base = selector.one(pointer);
  let [offset, type] = [0n, address.sourceElementType];
  let scaled: Node | null = null;
  // Whether each partial sum of the variable terms is an address that the instruction passes through.
  let isInOrder = true;
  for (let position = 1; position < address.operandCount; position++) {
    const index = address.operand(position);
    if (position > 1 && type.kind === TypeKind.Struct && index.kind === ValueKind.ConstantInt) {
      offset += BigInt(layout.elementOffset(type, index.number));
      type = type.elements[index.number];
      continue;
    }
    if (position > 1) type = type.elementAt(0);
    const stride = BigInt(layout.allocSize(type));
    if (index.kind === ValueKind.ConstantInt) offset += index.signed * stride;
    else {
      const [variable, step] = selector.optimizes ? splitIndex(address, index, bitsIn(base.type!)) : [index, 0n];
      const term = builder.binary('mul', resizeInteger(selector, variable, pointer.type, true)[0], stride);
      scaled = scaled === null ? term : builder.add(scaled, term);
      isInOrder &&= offset === 0n;
      offset += step * stride;
    }
  }
  offset = BigInt.asIntN(bitsIn(base.type!), offset);
  const neverWraps = (flags & Flag.NoUnsignedWrap) !== 0;
  const isExact = neverWraps || (isInOrder && (flags & Flag.NoUnsignedSignedWrap) !== 0);
  if (scaled === null) return displace(selector, base, offset, isExact);

  const isObject = pointer.kind === ValueKind.GlobalVariable || pointer.opcode === Opcode.Alloca;
  const goesUp = offset >= 0n && (neverWraps || (isInOrder && isObject && (flags & Flag.InBounds) !== 0));
  // Whatever is constant goes last, where an access can take it.
  if (variableReference(base) !== null) return builder.add(scaled, displace(selector, base, offset, false), goesUp);
  const slot = withoutExtension(base);
  if (!goesUp || !slot.isExact || slot.args[0] !== frame.base || slot.args[1].constant === null)
    return displace(selector, builder.add(base, scaled), offset, isExact);
  const start = builder.add(selector.asPointer(frame.base, pointer.type), scaled);
  return displace(selector, start, offset + slot.args[1].constant, true);
}

/** Somewhere in memory, as the operand and the immediate of an access. */
export class Place {
  private readonly base: Node;
  private readonly symbol: string | null = null;
  private readonly offset: number = 0;

  constructor(
    private readonly builder: Builder,
    pointer: Node,
    private readonly alignment: number,
    private readonly isVolatile = false,
  ) {
    let [base, symbol, offset]: [Node, string | null, number] = [withoutExtension(pointer), null, 0];
    for (;;) {
      const last = base.isExact ? base.args[1] : base;
      const reference: Reference | null = symbol === null ? variableReference(last) : null;
      const step = reference?.addend ?? (base.isExact ? Number(last.constant ?? -1) : -1);
      if (step < 0 || offset + step >= LARGEST_OFFSET) break;
      symbol ??= reference?.symbol ?? null;
      offset += step;
      base = base.isExact ? withoutExtension(base.args[0]) : builder.constant('i32', 0);
    }
    this.base = builder.resize(base, 'i32');
    this.symbol = symbol;
    this.offset = offset;
  }

  private access(type: ValueType, stem: string, at: number, operands: Nodes, lane?: number): Node {
    const op = operation(type, stem);
    const alignment = Math.min(commonAlignment(this.alignment, at), op.accessSize);
    const argument: MemoryArgument = { symbol: this.symbol, offset: this.offset + at, alignment, lane };
    const node = this.builder.typed(op, op.result, [this.base, ...operands], argument);
    if (this.isVolatile) node.effect = Effect.Writes;
    return node;
  }

  /** `isSigned` says which extension is the more useful. */
  load({ type, bits, offset }: Part, isSigned = false): Node {
    const { builder } = this;
    if (bits > bitsIn(type) - 8) return this.access(type, 'load', offset, []);
    let result: Node | null = null;
    for (const [at, size] of piecesOf(bits)) {
      if (type === 'v128') {
        result =
          result === null && size >= 4
            ? this.access(type, `load${8 * size}_zero`, offset, [])
            : this.access(type, `load${8 * size}_lane`, offset + at, [result ?? builder.constant(type, 0)], at / size);
        continue;
      }
      const extendsSign = isSigned && bits === 8 * size;
      const piece = this.access(type, `load${8 * size}_${extendsSign ? 's' : 'u'}`, offset + at, []).fits(
        8 * size,
        extendsSign,
      );
      result = builder.binary('or', result ?? 0, builder.binary('shl', piece, 8 * at));
    }
    return result!;
  }

  store({ type, bits, offset }: Part, node: Node): void {
    const { builder } = this;
    const value = bits % 8 === 0 ? node : builder.extend(node, bits, false);
    if (bits > bitsIn(type) - 8) this.access(type, 'store', offset, [value]);
    else {
      // A narrow store truncates by itself.
      const wide = value.op.stem === 'wrap_i64' ? value.args[0] : value;
      for (const [at, size] of piecesOf(bits)) {
        if (type === 'v128') this.access(type, `store${8 * size}_lane`, offset + at, [value], at / size);
        else this.access(wide.type!, `store${8 * size}`, offset + at, [builder.binary('shr_u', wide, 8 * at)]);
      }
    }
  }

  loadAll(parts: readonly Part[], isSigned = false): Nodes {
    return parts.map((part) => this.load(part, isSigned));
  }

  storeAll(parts: readonly Part[], nodes: Nodes): void {
    for (const [index, part] of parts.entries()) this.store(part, nodes[index]);
  }
}

/** The bytes that hold that many bits, as powers of two, the largest first. */
function piecesOf(bits: number): [offset: number, size: number][] {
  const bytes = Math.ceil(bits / 8);
  return [8, 4, 2, 1].flatMap((size): [number, number][] => (bytes & size ? [[bytes & -(2 * size), size]] : []));
}

function isMostlySigned(load: LoadInst): boolean {
  let balance = 0;
  for (let use = load.firstUse; use !== null; use = use.next) {
    const { user } = use;
    const isSigned =
      user.opcode === Opcode.SExt ||
      user.opcode === Opcode.SIToFP ||
      user.opcode === Opcode.AShr ||
      (user.opcode === Opcode.ICmp && isSignedPredicate(user.predicate));
    balance += isSigned ? 1 : user.opcode === Opcode.ZExt || user.opcode === Opcode.Phi ? -1 : 0;
  }
  return balance > 0;
}

export function selectLoad(selector: Selector, load: LoadInst): Nodes {
  const { builder } = selector;
  const place = new Place(builder, selector.one(load.pointer), load.alignment, load.isVolatile);
  const parts = selector.parts.of(load.type);
  const bits = load.type.isInteger() ? load.type.bitWidth : 0;
  if (bits !== 8 && bits !== 16 && bits !== 32) return place.loadAll(parts);
  const user = load.hasOneUse ? load.firstUse!.user : null;
  if ((user?.opcode !== Opcode.ZExt && user?.opcode !== Opcode.SExt) || user.type.bitWidth <= 32)
    return place.loadAll(parts, bits < 32 && isMostlySigned(load));
  // The builder will see through the truncation when the extension asks.
  return [builder.resize(place.load({ type: 'i64', bits, offset: 0 }, user.opcode === Opcode.SExt), 'i32')];
}
