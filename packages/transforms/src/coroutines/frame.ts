// Lays out a coroutine's frame. Values that are kept over different suspensions share a slot, as do allocas whose
// lifetimes do not meet; slots then go, the most aligned first, into the first gap that takes them.

import { alignTo, type ConstantInt, type IntegerType, Intrinsic, unsupported } from '@tsllvm/ir-core';
import { promiseOffset } from './handles.ts';
import type { Local } from './locals.ts';
import type { Shape } from './shape.ts';
import type { Spill } from './spills.ts';

export interface Slot {
  size: number;
  alignment: number;
  offset: number;
}

/** Gives each member a slot, shared where `clash` allows. */
function share<Member>(
  members: readonly Member[],
  needs: (member: Member) => Omit<Slot, 'offset'>,
  clash: (a: Member, b: Member) => boolean,
): Map<Member, Slot> {
  const slots = new Map<Member, Slot>();
  const groups: Member[][] = [];
  for (const member of members.toSorted((a, b) => needs(b).size - needs(a).size)) {
    const group = groups.find((others) => !others.some((other) => clash(member, other)));
    const slot = group ? slots.get(group[0])! : { ...needs(member), offset: 0 };
    slot.alignment = Math.max(slot.alignment, needs(member).alignment);
    slots.set(member, slot);
    if (group) group.push(member);
    else groups.push([member]);
  }
  return slots;
}

function spillsClash(a: Spill, b: Spill): boolean {
  if (a.stores === null || b.stores === null) return true;
  for (const suspension of a.suspensions) if (b.suspensions.has(suspension)) return true;
  return false;
}

export class Frame {
  readonly size: number;
  readonly alignment: number;
  readonly spills: ReadonlyMap<Spill, Slot>;
  /** One that wants more alignment than its slot has, has room there to be aligned at run time. */
  readonly locals: ReadonlyMap<Local, Slot>;
  /** Says which suspension the coroutine is at. Null if it has only one. */
  readonly index: (Slot & { readonly type: IntegerType }) | null = null;

  constructor(shape: Shape, spills: readonly Spill[], locals: readonly Local[]) {
    const { layout, fn, suspensions } = shape;
    const header = layout.pointerBits() / 4;
    // A front end that asks for the frame's alignment provides it.
    const promised = (shape.id.operand(0) as ConstantInt).number || header;
    const limit = shape.all(Intrinsic.CoroAlign).length > 0 ? Number.POSITIVE_INFINITY : promised;
    for (const { size, alloca } of locals) {
      if (Number.isNaN(size)) throw unsupported('stack memory of variable size that outlives a suspension', fn, alloca);
      if (alloca.isSwiftError) throw unsupported('a swifterror value that outlives a suspension', fn, alloca);
    }
    this.spills = share(
      spills,
      ({ value: { type } }) => ({
        size: layout.storeSize(type),
        alignment: Math.min(layout.abiAlignment(type), promised),
      }),
      spillsClash,
    );
    const slots = share(
      locals.filter(({ alloca }) => alloca !== shape.promise),
      ({ size, alloca: { alignment } }) => ({
        size: Math.max(size, 1) + Math.max(alignment - limit, 0),
        alignment: Math.min(alignment, limit),
      }),
      (a, b) => a.overlaps(b),
    );
    const movable = new Set([...this.spills.values(), ...slots.values()]);
    if (suspensions.length > 1) {
      const size = suspensions.length <= 2 ** 8 ? 1 : 4;
      this.index = { size, alignment: size, offset: 0, type: fn.context.integerType(8 * size) };
      movable.add(this.index);
    }
    const placed: Slot[] = [{ size: header, alignment: layout.abiAlignment(fn.context.ptr), offset: 0 }];
    const promise = locals.find(({ alloca }) => alloca === shape.promise);
    if (promise !== undefined) {
      const { alignment } = promise.alloca;
      placed.push({ size: promise.size, alignment, offset: promiseOffset(layout, alignment) });
      slots.set(promise, placed[1]);
    }
    for (const slot of [...movable].sort((a, b) => b.alignment - a.alignment)) place(slot, placed);
    this.locals = slots;
    this.alignment = placed.reduce((most, { alignment }) => Math.max(most, alignment), 1);
    this.size = alignTo(placed.at(-1)!.offset + placed.at(-1)!.size, this.alignment);
  }
}

/** `placed` is in the order of its offsets. */
function place(slot: Slot, placed: Slot[]): void {
  const after = ({ offset, size }: Slot): number => alignTo(offset + size, slot.alignment);
  const index = placed.findIndex(
    (each, at) => at + 1 === placed.length || after(each) + slot.size <= placed[at + 1].offset,
  );
  slot.offset = after(placed[index]);
  placed.splice(index + 1, 0, slot);
}
