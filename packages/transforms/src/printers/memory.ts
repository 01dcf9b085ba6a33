// Printers of how accesses to memory depend on each other.

import {
  type BasicBlock,
  type DominatorTree,
  type Instruction,
  type LoadInst,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  type StoreInst,
} from '@tsllvm/ir-core';
import { LoopEvolution } from '../analysis/evolution/evolution.ts';
import { type Loop, loopAnalysis } from '../analysis/loops.ts';
import { AliasAnalysis } from '../analysis/memory/alias-analysis.ts';
import { accessedType, accessSize } from '../analysis/memory/pointers.ts';
import { locationInAnyIteration, loopInstructions } from '../loop/loop-utils.ts';
import { dominatorAnalysis } from '../pass-manager/analysis.ts';
import { dominanceFrontiers } from '../utils/promote-allocas.ts';
import { analysisPrinter } from './analyses.ts';

/** A state of all memory: the one on entry, the one after a write, or a merge of those of a block's predecessors. */
interface Version {
  readonly name: string;
  readonly write?: { readonly instruction: Instruction; readonly before: Version };
}

const MAX_WRITES_SKIPPED = 100;
const MAX_ACCESSES = 300;

/** The iterated dominance frontier of the blocks that write. */
function blocksWithPhis(tree: DominatorTree): Set<BasicBlock> {
  const { blocks } = tree.graph;
  const frontiers = dominanceFrontiers(tree);
  const joins = new Set<BasicBlock>();
  const defining = new Set(blocks.filter((block) => block.instructions.some(mayWriteMemory)));
  for (const block of defining) {
    for (const join of frontiers[tree.graph.indexOf(block)] ?? []) {
      joins.add(blocks[join]);
      defining.add(blocks[join]);
    }
  }
  return joins;
}

/** A load uses the last version, up to a phi, that may have changed what it reads. */
function versionRead(reader: Instruction, current: Version, aliases: AliasAnalysis): Version {
  if (reader.opcode !== Opcode.Load) return current;
  const location = aliases.locationOf(reader);
  let version = current;
  for (let count = 0; count < MAX_WRITES_SKIPPED; count++) {
    if (version.write === undefined || aliases.mayModify(version.write.instruction, location)) break;
    version = version.write.before;
  }
  return version;
}

export const printMemorySsa = analysisPrinter(
  'print<memoryssa>',
  'memory in SSA form',
  (fn, context, nameOf, printer) => {
    const tree = context.get(dominatorAnalysis, fn);
    const aliases = new AliasAnalysis(fn, tree.graph);
    const joins = blocksWithPhis(tree);
    const atEnd = new Map<BasicBlock | null, Version>([[null, { name: 'liveOnEntry' }]]);
    const notes = new Map<Instruction | BasicBlock, string>();
    let count = 0;
    for (const block of tree.graph.blocks) {
      let version: Version = joins.has(block) ? { name: `${++count}` } : atEnd.get(tree.immediateDominator(block))!;
      if (joins.has(block)) notes.set(block, version.name);
      for (const instruction of block.instructions) {
        if (mayWriteMemory(instruction)) {
          notes.set(instruction, `; ${++count} = MemoryDef(${version.name})`);
          version = { name: `${count}`, write: { instruction, before: version } };
        } else if (mayReadMemory(instruction)) {
          notes.set(instruction, `; MemoryUse(${versionRead(instruction, version, aliases).name})`);
        }
      }
      atEnd.set(block, version);
    }
    const labelOf = (block: BasicBlock): string => nameOf(block).slice(1);
    const phiOf = (block: BasicBlock): string => {
      const sources = block.predecessors.filter((source) => atEnd.has(source));
      return `; ${notes.get(block)} = MemoryPhi(${sources.map((source) => `{${labelOf(source)},${atEnd.get(source)!.name}}`)})`;
    };
    return fn.blocks.flatMap((block) => [
      `${labelOf(block)}:`,
      ...(joins.has(block) ? [phiOf(block)] : []),
      ...block.instructions.flatMap((one) => [...(notes.has(one) ? [notes.get(one)!] : []), `  ${printer.value(one)}`]),
    ]);
  },
);

type Access = LoadInst | StoreInst;

/** How many iterations after `first` it is that `second` touches the same bytes; null if never, NaN if unknown. */
function distanceBetween(first: Access, second: Access, evolution: LoopEvolution | null): number | null {
  const [early, late] = [first, second].map(({ pointer }) => evolution?.of(pointer));
  if (!early || !late || !early.step.isConstant || !early.step.equals(late.step)) return Number.NaN;
  const apart = early.start.minus(late.start);
  if (!apart.isConstant) return Number.NaN;
  const [gap, step] = [Number(apart.constant), Number(early.step.constant)];
  const [firstSize, secondSize] = [first, second].map((access) => accessSize(accessedType(access), evolution!.layout));
  if (step === 0) return gap >= secondSize || -gap >= firstSize ? null : Number.NaN;
  const stride = Math.abs(step);
  const phase = ((gap % stride) + stride) % stride;
  if (phase >= secondSize && phase + firstSize <= stride) return null;
  if (phase !== 0 || Math.max(firstSize, secondSize) > stride) return Number.NaN;
  const { maxBackEdgeCount } = evolution!.exits;
  return maxBackEdgeCount !== null && Math.abs(gap / step) > maxBackEdgeCount ? null : gap / step;
}

function dependencesIn(loop: Loop, describe: (access: Access) => string): string[] {
  const evolution = LoopEvolution.for(loop);
  const aliases = new AliasAnalysis(loop.function);
  const accesses = loopInstructions(loop).filter((one) => one.opcode === Opcode.Load || one.opcode === Opcode.Store);
  if (accesses.length > MAX_ACCESSES) return [`    not analysed, as it has more than ${MAX_ACCESSES} accesses`];
  return accesses.flatMap((first, index) =>
    accesses.slice(index).flatMap((second) => {
      if (first.opcode === Opcode.Load && second.opcode === Opcode.Load) return [];
      if (!aliases.mayAlias(locationInAnyIteration(first, true), locationInAnyIteration(second, true))) return [];
      const distance = distanceBetween(first, second, evolution);
      if (distance === null || (distance === 0 && first === second)) return [];
      if (Number.isNaN(distance)) return `    unknown: ${describe(first)} <-> ${describe(second)}`;
      const [source, target] = distance < 0 ? [second, first] : [first, second];
      const kind = source.opcode === Opcode.Load ? 'anti' : target.opcode === Opcode.Load ? 'flow' : 'output';
      return `    ${kind} [${Math.abs(distance)}]: ${describe(source)} --> ${describe(target)}`;
    }),
  );
}

export const printDependences = analysisPrinter(
  'print<da>',
  'the dependences within innermost loops',
  (fn, context, nameOf, printer) =>
    context
      .get(loopAnalysis, fn)
      .innermostFirst.filter((loop) => loop.isInnermost)
      .flatMap((loop) => [`  Loop ${nameOf(loop.header)}:`, ...dependencesIn(loop, (access) => printer.value(access))]),
);
