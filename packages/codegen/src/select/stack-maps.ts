import type { AllocaInst, CallLike, ConstantInt } from '@tsllvm/ir-core';
import { LocationKind, type StackMapSite } from '../emit/stack-maps.ts';
import { STACK_MAP_BUNDLE } from '../legalize/statepoints.ts';
import { InstructionFlag, Pseudo } from '../machine/function.ts';
import type { Selector } from './selector.ts';

/** What a call's bundle says to record, if it has one. */
export function stackMapSiteOf(selector: Selector, call: CallLike): StackMapSite | null {
  const inputs = call.hasBundles ? call.bundles.find(({ tag }) => tag === STACK_MAP_BUNDLE)?.inputs : undefined;
  if (inputs === undefined) return null;
  const [id, padding, ...rest] = inputs as ConstantInt[];
  const locations = Array.from({ length: rest.length / 2 }, (_, index) => {
    const kind: LocationKind = rest[2 * index].number;
    if (kind === LocationKind.Constant) return { kind, size: 8, slot: -1, value: rest[2 * index + 1].signed };
    const alloca = inputs[2 * index + 3] as AllocaInst;
    const size = selector.layout.storeSize(kind === LocationKind.Direct ? alloca.type : alloca.allocatedType);
    return { kind, size, slot: selector.slotOf(alloca), value: 0n };
  });
  // What is patched in may make a call.
  selector.machine.frame.mayUseRedZone = false;
  return { id: id.unsigned, padding: Number(padding.unsigned), locations };
}

/** Begins an instruction of so many bytes of no-ops. */
export function beginPadding({ builder, emitter }: Selector, bytes: number): void {
  builder.emit(Pseudo.Expand).attach(Object.assign(() => emitter.emitNops(bytes), { bound: bytes + 16 }));
}

/** The site lies at the end of the instruction that was begun last. */
export function markSite({ builder, machine }: Selector, site: StackMapSite): void {
  builder.flag(InstructionFlag.Unique);
  machine.stackMapSites.set(machine.instructionCount - 1, site);
}

export function selectStackMap(selector: Selector, call: CallLike): void {
  const site = stackMapSiteOf(selector, call)!;
  beginPadding(selector, 0);
  markSite(selector, site);
  beginPadding(selector, site.padding);
}
