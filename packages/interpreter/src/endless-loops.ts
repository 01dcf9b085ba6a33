// A loop that comes back to the same state, having changed nothing, never ends. That is a fault where progress is promised.

import { Attribute, type BasicBlock, DominatorTree, MetadataKind } from '@tsllvm/ir-core';
import { brokenAttribute } from './calls/contract.ts';
import type { Frame } from './frame.ts';
import type { Machine } from './machine.ts';
import { nodesIn } from './memory/access-metadata.ts';
import { EndlessLoop, UndefinedBehavior } from './stops.ts';
import { isSameDatum } from './values.ts';

function requireProgress(machine: Machine, frame: Frame, blocks: ReadonlySet<BasicBlock>): void {
  const what = 'a loop never ends and has no effect';
  const { fn } = frame.routine!;
  machine.breakPromise(Attribute.WillReturn, what);
  if (fn.attributes.fn.has(Attribute.MustProgress)) throw brokenAttribute(frame, Attribute.MustProgress, what);
  const tree = new DominatorTree(fn);
  const header = [...blocks].find((candidate) => [...blocks].every((block) => tree.dominates(candidate, block)));
  for (const { terminator } of machine.coversAll ? fn.blocks : blocks) {
    const properties = nodesIn(terminator!.getMetadata(MetadataKind.Loop));
    if (!properties.some((property) => property.stringAt(0) === 'llvm.loop.mustprogress')) continue;
    // A loop within the cycle does end, whatever it promises. One that may be around it does not.
    if (
      !terminator!.successors.some((start) =>
        machine.coversAll ? tree.dominates(start, header ?? start) : start === header,
      )
    )
      continue;
    const notes = [{ place: terminator, message: "the loop has 'llvm.loop.mustprogress'" }];
    throw new UndefinedBehavior('mustprogress', `${what}, which 'mustprogress' does not allow`, notes);
  }
}

/** Runs up to `count` steps, and stops early at the first effect. */
export function watchForEndlessLoop(machine: Machine, base: Frame, count: number): void {
  const { frame, effectCount } = machine;
  const [start, values] = [frame.next, frame.values.slice()];
  const blocks = new Set<BasicBlock>();
  for (let done = 0; done < count && machine.effectCount === effectCount && machine.frame !== base; done++) {
    const current = machine.frame;
    if (current === frame) {
      if (done > 0 && frame.next === start && isSameDatum(values, frame.values)) {
        requireProgress(machine, frame, blocks);
        throw new EndlessLoop('a loop that never ends and has no effect');
      }
      blocks.add(frame.routine!.instructions[frame.next].parent!);
    }
    machine.steps++;
    current.routine!.steps[current.next++](current.values);
  }
}
