// Induction variables: how a value changes from one iteration of a loop to the next.
//
// A value's recurrence can be asked for at another width than its own. A wider one exists only if extension
// commutes with the arithmetic, by its flags or by the loop's bounds; so that is also how to ask whether it wraps.
// Like a flag, an answer holds for the iterations in which the value is not poison.

import {
  type BasicBlock,
  type ConstantInt,
  type DataLayout,
  Flag,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  type PhiInst,
  type Predicate,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Loop } from '../loops.ts';
import { type Address, addressOperand, addressOperandCount, addressSourceType, asAddress } from '../memory/pointers.ts';
import { isLowMask, maximum, minimum, powerOfTwo } from '../value/bits.ts';
import { predicateOutcomes } from '../value/implied.ts';
import { integerOf, isAddLike, isAllOnes, shiftAmountOf, wrapFlagsOf } from '../value/match.ts';
import { boundsOfType, EntryFacts } from './entry-facts.ts';
import { EXACT, Linear, MAX_LINEAR_WIDTH } from './linear.ts';
import { findExits, type LoopExits } from './trip-count.ts';

const MAX_DEPTH = 12;
const MAX_TERMS = 8;
const MAX_INCREMENTS = 16;

/** `start + step * N` in iteration N, counting from 0. */
export interface Recurrence {
  readonly start: Linear;
  readonly step: Linear;
}

function invariant(start: Linear): Recurrence {
  return { start, step: new Linear(start.width, 0n) };
}

function sum(left: Recurrence | null, right: Recurrence | null, factor = 1n): Recurrence | null {
  if (left === null || right === null) return null;
  return { start: left.start.plus(right.start, factor), step: left.step.plus(right.step, factor) };
}

function product(left: Recurrence | null, right: Recurrence | null): Recurrence | null {
  if (left === null || right === null || !(left.step.isZero || right.step.isZero)) return null;
  const [varying, { start: factor }] = right.step.isZero ? [left, right] : [right, left];
  return { start: varying.start.times(factor), step: varying.step.times(factor) };
}

/** The value in a given iteration. */
export function valueInIteration({ start, step }: Recurrence, iteration: Linear): Linear {
  return start.plus(step.times(iteration));
}

/** That a recurrence with a constant step stays within the signed or unsigned range of its type. */
export interface WrapAssumption {
  readonly recurrence: Recurrence;
  readonly signed: boolean;
}

/** A snapshot for one loop, which must have a preheader and a latch. It outlasts new instructions, but not changes. */
export class LoopEvolution {
  readonly facts: EntryFacts;
  readonly layout: DataLayout;
  readonly latch: BasicBlock;
  readonly preheader: BasicBlock;
  private readonly known = new Map<number, Map<Value, Recurrence | null>>();
  private knownExits: LoopExits | null = null;
  private isCounting = false;
  /** What the answers so far rest on, for the caller to check at run time. */
  readonly assumptions: WrapAssumption[] = [];

  constructor(
    readonly loop: Loop,
    private readonly mayAssume = false,
  ) {
    this.layout = loop.function.parent!.dataLayout;
    this.latch = loop.latch!;
    this.preheader = loop.preheader!;
    this.facts = new EntryFacts(loop, this);
  }

  /** Null if the loop is not in the form needed. */
  static for(loop: Loop): LoopEvolution | null {
    return loop.preheader !== null && loop.latch !== null ? new LoopEvolution(loop) : null;
  }

  /** How many iterations pass before each exit is taken. */
  get exits(): LoopExits {
    if (this.knownExits === null) {
      this.isCounting = true;
      this.knownExits = findExits(this);
      this.isCounting = false;
    }
    return this.knownExits;
  }

  /** The width at which values of a type are analysed; 0 if they are not. */
  widthOf(type: Type): number {
    const space = type.kind === TypeKind.Pointer ? type.addressSpace : -1;
    if (space < 0) return type.kind === TypeKind.Integer && type.bitWidth <= MAX_LINEAR_WIDTH ? type.bitWidth : 0;
    const width = this.layout.pointerBits(space);
    return width <= MAX_LINEAR_WIDTH && width === this.layout.indexBits(space) && !this.layout.isNonIntegral(space)
      ? width
      : 0;
  }

  /** Null if the value is not of the form of a recurrence. An invariant value has one, whose step is zero. */
  of(value: Value): Recurrence | null {
    return this.evaluate(value, this.widthOf(value.type), false, 0);
  }

  /** Of the value as an exact integer. */
  exact(value: Value, signed: boolean): Recurrence | null {
    return this.evaluate(value, EXACT, signed, 0);
  }

  /** Of the value truncated or extended to `width`. */
  private evaluate(value: Value, width: number, signed: boolean, depth: number): Recurrence | null {
    const own = this.widthOf(value.type);
    if (own === 0) return null;
    if (value.kind === ValueKind.ConstantInt)
      return invariant(Linear.of(width, signed ? value.signed : value.unsigned));
    const isExtended = width > own;
    const key = 2 * width + (signed && isExtended ? 1 : 0);
    let table = this.known.get(key);
    if (table === undefined) {
      table = new Map();
      this.known.set(key, table);
    }
    let result = table.get(value);
    if (result !== undefined) return result;
    result = depth > MAX_DEPTH ? null : this.decompose(value, width, signed, isExtended, depth + 1);
    if (result !== null && result.start.terms.length + result.step.terms.length > MAX_TERMS) result = null;
    if (result === null && width !== own) {
      const plain = this.evaluate(value, own, false, depth);
      result =
        plain &&
        (isExtended
          ? this.extendWithinBounds(plain, width, signed)
          : { start: plain.start.truncated(width), step: plain.step.truncated(width) });
    } else if (result === null && this.loop.isInvariant(value)) {
      result = invariant(value.type.isPointer() ? new Linear(width, 0n, [], value) : Linear.value(value, width));
    }
    // Bounds may yet show what flags do not.
    if (result !== null || !this.isCounting) table.set(value, result);
    return result;
  }

  /** Extends a recurrence whose first and last values, and so all between, are in range. */
  private extendWithinBounds({ start, step }: Recurrence, width: number, signed: boolean): Recurrence | null {
    const { facts } = this;
    if (step.isZero) return invariant(facts.resize(start, width, signed));
    if (!step.isConstant || this.isCounting) return null;
    const first = facts.exact(start, signed);
    const allowed = boundsOfType(start.width, signed);
    const extended = { start: first.truncated(width), step: Linear.of(width, step.constant) };
    for (const { count } of this.exits.tests) {
      const last = facts.bounds(first.plus(facts.exact(count, false), step.constant));
      if (step.constant > 0n ? last.greatest <= allowed.greatest : last.least >= allowed.least) {
        return extended;
      }
    }
    if (!this.mayAssume || start.width < 32 || 2 * start.width > width || start.base !== null) return null;
    this.assumptions.push({ recurrence: { start, step }, signed });
    return extended;
  }

  private decompose(
    value: Value,
    width: number,
    signed: boolean,
    isExtended: boolean,
    depth: number,
  ): Recurrence | null {
    const address = asAddress(value);
    if (address !== null) {
      if (isExtended ? signed || !(address.flags & Flag.NoUnsignedSignedWrap) : width !== this.widthOf(value.type))
        return null;
      return sum(this.evaluate(addressOperand(address, 0), width, false, depth), this.offsetOf(address, width, depth));
    }
    if (value.kind !== ValueKind.Instruction) return null;
    const operand = (index: number, reading: boolean = signed): Recurrence | null =>
      this.evaluate(value.operand(index), width, reading, depth);
    const commutes = !isExtended || (wrapFlagsOf(value) & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap)) !== 0;
    switch (value.opcode) {
      case Opcode.Phi:
        return value.parent === this.loop.header ? this.ofPhi(value, width, signed, isExtended, depth) : null;
      case Opcode.Or:
      case Opcode.Add:
        return isAddLike(value) && commutes ? sum(operand(0), operand(1)) : null;
      case Opcode.Sub:
        return commutes ? sum(operand(0), operand(1), -1n) : null;
      case Opcode.Mul:
        return commutes ? product(operand(0), operand(1)) : null;
      case Opcode.Shl: {
        const amount = shiftAmountOf(value.right);
        return commutes && amount >= 0 ? product(operand(0), invariant(Linear.of(width, powerOfTwo(amount)))) : null;
      }
      case Opcode.Xor:
        return isAllOnes(value.right) ? sum(operand(1), operand(0), -1n) : null;
      case Opcode.SExt:
        return isExtended && !signed ? null : operand(0, true);
      case Opcode.ZExt:
        return (value.flags & Flag.NonNegative ? operand(0, true) : null) ?? operand(0, false);
      case Opcode.Trunc:
        return !isExtended || value.flags & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap) ? operand(0) : null;
      case Opcode.And: {
        // What instcombine makes of a truncation and a zero extension.
        const mask = integerOf(value.right)?.unsigned ?? 0n;
        const bits = mask.toString(2).length;
        const low =
          mask > 1n && isLowMask(mask) && bits < Math.min(width, value.type.bitWidth) && !this.loop.isInvariant(value)
            ? this.evaluate(value.left, bits, false, depth)
            : null;
        return low && this.extendWithinBounds(low, width, false);
      }
      case Opcode.PtrToInt: {
        const pointer = value.type.bitWidth === this.widthOf(value.value.type) ? operand(0) : null;
        return pointer && { start: pointer.start.integer, step: pointer.step };
      }
      default:
        return null;
    }
  }

  /** The bytes that a getelementptr adds. */
  private offsetOf(address: Address, width: number, depth: number): Recurrence | null {
    let type = addressSourceType(address);
    if (type.isScalable) return null;
    let offset: Recurrence | null = invariant(new Linear(width, 0n));
    for (let position = 1; position < addressOperandCount(address) && offset !== null; position++) {
      const index = addressOperand(address, position);
      if (position > 1 && type.kind === TypeKind.Struct) {
        const field = (index as ConstantInt).number;
        offset = { start: offset.start.offset(BigInt(this.layout.elementOffset(type, field))), step: offset.step };
        type = type.elements[field];
        continue;
      }
      if (position > 1) type = type.elementAt(0);
      if (index.type.bitWidth > this.widthOf(address.type)) return null;
      offset = sum(offset, this.evaluate(index, width, true, depth), BigInt(this.layout.allocSize(type)));
    }
    return offset;
  }

  /** Follows the value that comes round the loop back to the phi, adding up what each instruction adds. */
  private ofPhi(phi: PhiInst, width: number, signed: boolean, isExtended: boolean, depth: number): Recurrence | null {
    const isPointer = phi.type.isPointer();
    if (isPointer && (isExtended ? signed : width !== this.widthOf(phi.type))) return null;
    const needed = !isExtended
      ? 0
      : isPointer
        ? Flag.NoUnsignedSignedWrap
        : signed
          ? Flag.NoSignedWrap
          : Flag.NoUnsignedWrap;
    const isInvariant = (value: Value): boolean => this.loop.isInvariant(value);
    let step: Recurrence | null = invariant(new Linear(width, 0n));
    let link = phi.incomingValueFor(this.latch)!;
    for (let count = 0; link !== phi; count++) {
      if (count > MAX_INCREMENTS || step === null || link.kind !== ValueKind.Instruction || isInvariant(link))
        return null;
      if (link.opcode === Opcode.GetElementPtr) {
        if ((link.flags & needed) !== needed || !link.indexOperands.every(isInvariant)) return null;
        step = sum(step, this.offsetOf(link, width, depth));
        link = link.pointer;
      } else if ((isAddLike(link) || link.opcode === Opcode.Sub) && (wrapFlagsOf(link) & needed) === needed) {
        const added: number = isInvariant(link.operand(1)) ? 1 : 0;
        if (!isInvariant(link.operand(added)) || (added === 0 && link.opcode === Opcode.Sub)) return null;
        step = sum(
          step,
          this.evaluate(link.operand(added), width, signed, depth),
          link.opcode === Opcode.Sub ? -1n : 1n,
        );
        link = link.operand(1 - added);
      } else return null;
    }
    const start = step && this.evaluate(phi.incomingValueFor(this.preheader)!, width, signed, depth);
    return start && { start: start.start, step: step!.start };
  }

  /** What a comparison gives in every iteration; null if that is not known to be the same in all. */
  compare(predicate: Predicate, left: Value, right: Value): boolean | null {
    const readings = isEqualityPredicate(predicate) ? [false, true] : [isSignedPredicate(predicate)];
    for (const signed of readings) {
      const difference = sum(this.exact(left, signed), this.exact(right, signed), -1n);
      if (difference === null || !difference.step.isConstant) continue;
      const { least, greatest } = this.extremes(difference);
      const possible =
        (greatest === null || greatest > 0n ? 1 : 0) |
        (least === null || least < 0n ? 4 : 0) |
        ((least ?? 0n) <= 0n && (greatest ?? 0n) >= 0n ? 2 : 0);
      const outcomes = predicateOutcomes(predicate);
      if ((possible & ~outcomes) === 0 || (possible & outcomes) === 0) return (possible & outcomes) !== 0;
    }
    return null;
  }

  /** Of an exact recurrence with a constant step; null where there is no bound. */
  extremes({ start, step }: Recurrence): { least: bigint | null; greatest: bigint | null } {
    const first = this.facts.bounds(start);
    if (step.isZero) return first;
    const lasts = this.exits.tests.map(({ count }) =>
      this.facts.bounds(start.plus(this.facts.exact(count, false), step.constant)),
    );
    if (step.constant > 0n)
      return {
        least: first.least,
        greatest: lasts.length === 0 ? null : lasts.map((last) => last.greatest).reduce(minimum),
      };
    return {
      least: lasts.length === 0 ? null : lasts.map((last) => last.least).reduce(maximum),
      greatest: first.greatest,
    };
  }
}
