import { SlotSharing, type Slots } from '@tsllvm/codegen';
import { type AllocaInst, ControlFlowGraph, Intrinsic, type IRFunction, Opcode } from '@tsllvm/ir-core';

/** Lets allocas whose lifetimes never meet share their bytes. */
export function shareSlots(fn: IRFunction, allocas: readonly AllocaInst[], slots: Slots): void {
  const slotOf = new Map<unknown, number>(allocas.map((alloca, slot) => [alloca, slot]));
  const { blocks, successors } = new ControlFlowGraph(fn);
  const sharing = new SlotSharing();
  sharing.reset(allocas.length);
  for (const block of blocks) {
    sharing.beginBlock();
    for (let call = block.first; call !== null; call = call.next) {
      if (call.opcode !== Opcode.Call) continue;
      const isStart = call.intrinsic === Intrinsic.LifetimeStart;
      const slot = isStart || call.intrinsic === Intrinsic.LifetimeEnd ? slotOf.get(call.operand(0)) : undefined;
      if (slot !== undefined) sharing.addMarker(slot, isStart);
    }
  }
  const { start, targets } = successors;
  sharing.share(slots, fn.valueIdLimit, (block) => targets.slice(start[block], start[block + 1]));
}
