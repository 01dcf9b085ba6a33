// Functions with the same body share one copy of it. The calls of the others go to that copy, and one whose address or
// name may matter stays, as a stub that calls it.

import {
  Attribute,
  createCall,
  createRet,
  DllStorage,
  type Instruction,
  type IRFunction,
  Linkage,
  MetadataKind,
  type Module,
  Opcode,
  TailCallKind,
  UnnamedAddress,
  type Value,
  Visibility,
} from '@tsllvm/ir-core';
import { isCoroutine } from '../analysis/legality/control.ts';
import { belongsToEntry } from '../analysis/legality/placement.ts';
import { isDirectCall, usedGlobals } from '../ipo/globals.ts';
import { modulePass, type PassContext } from '../pass-manager/index.ts';
import { cloneFunction } from '../utils/clone.ts';

/** Merging makes callers alike, which are merged in the next round. */
const MAX_ROUNDS = 8;
/** How many different functions with one outline are kept to compare with. */
const MAX_ALIKE = 32;
/** A call and a return. */
const STUB_SIZE = 2;

function isCandidate(fn: IRFunction): boolean {
  if (fn.isDeclarationForLinker || fn.prefixData !== null || fn.prologueData !== null || isCoroutine(fn)) return false;
  if (fn.attributes.fn.has(Attribute.Naked) || fn.attributes.fn.has(Attribute.ReturnsTwice)) return false;
  return (
    fn.attachments.every(({ kind }) => kind === MetadataKind.Dbg || kind === MetadataKind.Prof) &&
    fn.blocks.every(({ address }) => address === null) &&
    !fn.instructions.some(belongsToEntry)
  );
}

/** Text that two functions share if they have the same traits, and the same opcodes on corresponding operands. */
function outlineOf(fn: IRFunction, numbers: Map<unknown, number>): string {
  const shared = (thing: unknown): number => numbers.get(thing) ?? numbers.set(thing, numbers.size).size - 1;
  const { instructions } = fn;
  const places = new Map<Value, number>(
    [...fn.arguments, ...fn.blocks, ...instructions].map((value, at) => [value, at]),
  );
  const describe = (instruction: Instruction): string => {
    const blocks = instruction.opcode === Opcode.Phi ? instruction.incomingBlocks : [];
    const operands = [...instruction.operands, ...blocks].map((operand, index) => {
      const isRecursion =
        operand === fn && instruction.opcode === Opcode.Call && index === instruction.operandCount - 1;
      return isRecursion && !fn.isInterposable ? 'self' : (places.get(operand) ?? `@${shared(operand)}`);
    });
    return `${instruction.opcode} ${instruction.flags} ${shared(instruction.type)} ${operands}`;
  };
  const traits = [fn.type, fn.functionType, fn.attributes, fn.callingConvention, fn.gc, fn.section, fn.personality];
  // A call of a function with debug info needs a line.
  const hasDebugInfo = fn.getMetadata(MetadataKind.Dbg) !== null;
  return `${traits.map(shared)} ${hasDebugInfo};${instructions.map(describe).join(';')}`;
}

/** For two functions with one outline. */
function haveSameOperations(first: IRFunction, second: IRFunction): boolean {
  const others = second.instructions;
  return first.instructions.every((one, at) => one.opcode === Opcode.Phi || one.isSameOperationAs(others[at]));
}

function groupsOfEquals(functions: readonly IRFunction[]): IRFunction[][] {
  const numbers = new Map<unknown, number>();
  const byOutline = new Map<string, IRFunction[][]>();
  for (const fn of functions) {
    const outline = outlineOf(fn, numbers);
    const groups = byOutline.get(outline) ?? [];
    byOutline.set(outline, groups);
    const group = groups.find(([first]) => haveSameOperations(first, fn));
    if (group !== undefined) group.push(fn);
    else if (groups.length < MAX_ALIKE) groups.push([fn]);
  }
  return [...byOutline.values()].flat().filter((group) => group.length > 1);
}

function canBeStub(fn: IRFunction): boolean {
  return !fn.functionType.isVarArg && !fn.attributes.hasSpecialArguments && fn.instructions.length > STUB_SIZE;
}

function makeStub(fn: IRFunction, kept: IRFunction): void {
  fn.eraseBlocks();
  fn.setMetadata(MetadataKind.Dbg, null);
  const call = createCall(
    kept.functionType,
    kept,
    fn.arguments,
    fn.attributes.replaceFn(fn.attributes.fn.filter(() => false)),
  );
  call.callingConvention = kept.callingConvention;
  if (!fn.attributes.hasOnParameter(Attribute.ByVal)) call.tailCallKind = TailCallKind.Tail;
  const block = fn.appendBlock();
  block.insert(call, null);
  block.insert(createRet(fn.context, call.type.isVoid ? null : call), null);
}

class Merger {
  private readonly used: ReadonlySet<Value>;
  /** Those that have been merged into another. */
  private readonly done = new Set<IRFunction>();

  constructor(
    private readonly module: Module,
    private readonly context: PassContext,
  ) {
    this.used = usedGlobals(module);
  }

  run(): boolean {
    for (let round = 0, count = -1; round < MAX_ROUNDS && this.done.size > count; round++) {
      count = this.done.size;
      const candidates = this.module.functions.filter(
        (fn) => !this.done.has(fn) && this.context.mayOptimize(fn) && isCandidate(fn),
      );
      for (const group of groupsOfEquals(candidates)) this.merge(group);
    }
    this.context.count('Number of functions merged', this.done.size);
    return this.done.size > 0;
  }

  private mayVanish(fn: IRFunction): boolean {
    if (!fn.isDiscardableIfUnused || fn.isInterposable || this.used.has(fn)) return false;
    return fn.unnamedAddress === UnnamedAddress.Global || fn.uses.every(isDirectCall);
  }

  private merge(group: readonly IRFunction[]): void {
    // The linker may drop or replace any other definition, so then the body goes into a new function.
    const stable = group.filter((fn) => fn.hasExactDefinition && !fn.isInterposable && fn.comdat === null);
    const survivor = stable.find((fn) => !this.mayVanish(fn)) ?? stable.at(0);
    const merged = group.filter((fn) => fn !== survivor && (this.mayVanish(fn) || canBeStub(fn)));
    if (merged.length < (survivor ? 1 : 2) || !this.context.shouldExecute()) return;
    const kept = survivor ?? cloneFunction(merged[0], `${merged[0].name}.merged`);
    if (kept !== survivor)
      Object.assign(kept, { linkage: Linkage.Private, visibility: Visibility.Default, dllStorage: DllStorage.Default });
    // One of the functions may have led to another.
    kept.attributes = kept.attributes.replaceFn(kept.attributes.fn.without(Attribute.NoRecurse));
    for (const fn of merged) {
      keepCommonMetadata(kept, fn);
      this.replace(fn, kept);
      this.done.add(fn);
    }
  }

  private replace(fn: IRFunction, kept: IRFunction): void {
    const vanishes = this.mayVanish(fn);
    if (vanishes) {
      kept.alignment = Math.max(kept.alignment, fn.alignment);
      fn.replaceAllUsesWith(kept);
    } else if (!fn.isInterposable) fn.replaceUsesWithIf(kept, isDirectCall);
    // A comdat goes whole or not at all, which is globaldce's to decide.
    if (vanishes && fn.comdat === null) fn.eraseFromParent();
    else if (!vanishes) makeStub(fn, kept);
  }
}

function keepCommonMetadata(kept: IRFunction, other: IRFunction): void {
  const others = other.instructions;
  for (const [at, instruction] of kept.instructions.entries()) {
    for (const { kind, node } of instruction.attachments) {
      if (others[at].getMetadata(kind) !== node && kind !== MetadataKind.DIAssignID)
        instruction.setMetadata(kind, null);
    }
  }
}

export const mergeFunctions = modulePass(
  'mergefunc',
  { description: 'Let functions with the same body share one copy' },
  (module, context) => new Merger(module, context).run(),
);
