// The inliner runs callees first, between rounds of simplification, so that a callee is judged at its final size.

import {
  Attribute,
  type AttributeSet,
  type BasicBlock,
  type CallLike,
  type Comdat,
  type GlobalValue,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  type Module,
  Opcode,
  TypeKind,
} from '@tsllvm/ir-core';
import { blockFrequencyAnalysis } from '../../analysis/block-frequency.ts';
import { CallGraph } from '../../analysis/call-graph.ts';
import { underlyingObject } from '../../analysis/memory/pointers.ts';
import { destroysCoroutine } from '../../coroutines/handles.ts';
import { ALL, defineAnalysis } from '../../pass-manager/analysis.ts';
import type { PassContext } from '../../pass-manager/context.ts';
import { type ModulePass, modulePass, sccPass } from '../../pass-manager/pass.ts';
import { comdatMembers, isDirectCall } from '../globals.ts';
import { areCompatible, mergeAttributes } from './compatibility.ts';
import { costAboveThreshold } from './cost.ts';
import { CalleeFacts, inlineViableCall } from './inline-function.ts';

const HINT_THRESHOLD = 325;
const COLD_THRESHOLD = 45;
const SIZE_THRESHOLD = 50;
const MINIMUM_SIZE_THRESHOLD = 5;
/** Inlining the only call of an internal function adds no code, so nearly any size will do. */
const LAST_CALL_BONUS = 15000;
/** A call that runs less often than this for each run of its caller is cold. */
const COLD_FREQUENCY = 0.02;
/** Code is simplified again at each level that it is inlined through, so the bonus ends after this many. */
const MAX_LAST_CALL_NESTING = 12;
/** Beyond this many instructions, a caller takes in only what makes it no larger. */
const MAX_CALLER_SIZE = 60_000;
/** The same for `alwaysinline`, where a few lines of input can ask for exponential growth. */
const MAX_FORCED_SIZE = 2_000_000;
const MAX_HISTORY = 16;
/** In instructions, of which a call counts as several. */
const SURELY_INLINED_SIZE = 30;

interface Candidate {
  readonly call: CallLike;
  /** The callees that were inlined to bring this call here. */
  readonly history: readonly IRFunction[];
  /** The block of the call that was there first. */
  readonly origin: BasicBlock;
}

/** What the inliner remembers from one SCC to the next. */
class InlinerMemory {
  readonly nesting = new Map<IRFunction, number>();
  readonly comdats: Map<Comdat, GlobalValue[]>;
  private readonly pairs = new Map<number, AttributeSet | null>();

  constructor(module: Module) {
    this.comdats = comdatMembers(module);
  }

  /** The caller's attributes once the callee is inlined; null if they rule that out. */
  mergedAttributes(caller: AttributeSet, callee: AttributeSet): AttributeSet | null {
    const key = caller.id * 0x100000 + callee.id;
    if (!this.pairs.has(key))
      this.pairs.set(key, areCompatible(caller, callee) ? mergeAttributes(caller, callee) : null);
    return this.pairs.get(key)!;
  }
}

const inlinerMemory = defineAnalysis(
  'inliner-memory',
  { dependsOn: ALL },
  (module: Module) => new InlinerMemory(module),
);
const calleeFacts = defineAnalysis('callee-facts', {}, (fn) => new CalleeFacts(fn));

function leadsToUnreachable(call: CallLike): boolean {
  const block = call.opcode === Opcode.Invoke ? call.normalDestination : call.parent!;
  return block.last!.opcode === Opcode.Unreachable;
}

/**
 * The constants that a call passes and the callee uses, as text: calls that agree in those cost the same. Null if it
 * passes a stack address, whose worth depends on the caller.
 */
function constantArguments(call: CallLike): string | null {
  let text = '';
  for (const argument of call.calledFunction!.arguments) {
    if (argument.firstUse === null) continue;
    const actual = call.operand(argument.index);
    if (isConstant(actual)) text += ` ${argument.index}=${actual.id}`;
    else if (actual.type.kind === TypeKind.Pointer && underlyingObject(actual).opcode === Opcode.Alloca) return null;
  }
  return text;
}

function isForced(call: CallLike): boolean {
  return call.hasFnAttribute(Attribute.AlwaysInline) && !call.attributes.fn.has(Attribute.NoInline);
}

/** A guess, from a function's own size and uses, that no copy of it will be left. */
export function isLikelyInlinedAway(fn: IRFunction): boolean {
  const attributes = fn.attributes.fn;
  if (!fn.isDiscardableIfUnused || fn.firstUse === null || !isDirectCall(fn.firstUse)) return false;
  if (attributes.has(Attribute.NoInline) || attributes.has(Attribute.Cold) || fn.isInterposable) return false;
  // What a coroutine keeps in its frame is settled before it can be inlined.
  if (attributes.has(Attribute.PresplitCoroutine)) return false;
  if (fn.hasLocalLinkage && fn.hasOneUse) return true;
  let budget = SURELY_INLINED_SIZE;
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      budget -= isCallLike(instruction) && instruction.intrinsic === Intrinsic.None ? 6 : 1;
      if (budget < 0) return false;
    }
  }
  return true;
}

/** Inlines into one function. */
class CallerInliner {
  private readonly memory: InlinerMemory;
  private readonly candidates: Candidate[] = [];
  private readonly cold = new Set<BasicBlock>();
  private size = 0;
  private isRecursive = false;

  /** With no `threshold`, only what is `alwaysinline`. */
  constructor(
    private readonly caller: IRFunction,
    private readonly scc: ReadonlySet<IRFunction>,
    private readonly threshold: number | null,
    private readonly context: PassContext,
  ) {
    this.memory = context.get(inlinerMemory, context.module);
  }

  run(): boolean {
    const { caller, candidates, context } = this;
    for (let block = caller.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        this.consider(instruction, NO_HISTORY, block);
      }
    }
    if (candidates.length === 0) return false;
    if (this.threshold !== null && caller.firstBlock !== caller.lastBlock) {
      const frequencies = context.get(blockFrequencyAnalysis, caller);
      for (const { origin } of candidates) if (frequencies.frequency(origin) < COLD_FREQUENCY) this.cold.add(origin);
    }
    let changed = false;
    for (const candidate of candidates) {
      const refusal = this.refusal(candidate);
      if (context.isDebugging || context.settings.onRemark) this.explain(candidate.call, refusal);
      if (refusal !== '' || !context.shouldExecute()) continue;
      this.inline(candidate);
      changed = true;
    }
    if (changed) context.invalidate(caller);
    return changed;
  }

  private explain(call: CallLike, refusal: string): void {
    const [callee, caller] = [call.callee.name, this.caller.name];
    const reason = refusal && ` because ${refusal}`;
    this.context.debug(`${refusal && 'not '}inlining @${callee} into @${caller}${refusal && `: ${refusal}`}`);
    this.context.remark(
      refusal ? 'missed' : 'passed',
      call,
      `'${callee}' ${refusal && 'not '}inlined into '${caller}'${reason}`,
    );
  }

  private consider(instruction: Instruction, history: readonly IRFunction[], origin: BasicBlock): void {
    this.size++;
    if (instruction.opcode !== Opcode.Call && instruction.opcode !== Opcode.Invoke) return;
    const callee = instruction.calledFunction;
    if (callee === this.caller) this.isRecursive = true;
    else if (callee !== null && !callee.isDeclaration && (this.threshold !== null || isForced(instruction))) {
      this.candidates.push({ call: instruction, history, origin });
    }
    if (this.context.settings.onRemark && this.threshold !== null && callee?.intrinsic === Intrinsic.None) {
      if (callee === this.caller) this.explain(instruction, 'it is recursive');
      else if (callee.isDeclaration) this.explain(instruction, 'its definition is unavailable');
    }
  }

  /** Why the call stays; empty if it is to be inlined. */
  private refusal({ call, history, origin }: Candidate): string {
    const { caller, context } = this;
    const callee = call.calledFunction!;
    if (history.includes(callee) || history.length > MAX_HISTORY) return 'it is recursive';
    if (isForced(call)) {
      if (this.size > MAX_FORCED_SIZE) return 'the caller is too large';
    } else {
      if (
        call.hasFnAttribute(Attribute.NoInline) &&
        !(context.settings.ignoreOptnone && callee.attributes.fn.has(Attribute.OptimizeNone))
      ) {
        return 'it is noinline';
      }
      if (callee.isInterposable) return 'another definition may replace it';
      if (this.memory.mergedAttributes(caller.attributes.fn, callee.attributes.fn) === null)
        return 'their attributes conflict';
      // A destructor on the path of an exception would otherwise keep the coroutine from being elided.
      const isCold = this.cold.has(origin) && !destroysCoroutine(callee);
      if (!this.isWorthInlining(call, history, isCold)) return 'it costs too much';
    }
    return context.get(calleeFacts, callee).obstacleTo(call);
  }

  private isWorthInlining(call: CallLike, history: readonly IRFunction[], isCold: boolean): boolean {
    const callee = call.calledFunction!;
    const attributes = this.caller.attributes.fn;
    const isMinimal = attributes.has(Attribute.MinSize);
    let threshold = this.threshold!;
    let hasBonuses = !isMinimal;
    if (isMinimal) threshold = Math.min(threshold, MINIMUM_SIZE_THRESHOLD);
    else if (attributes.has(Attribute.OptimizeForSize)) threshold = Math.min(threshold, SIZE_THRESHOLD);
    if (!isMinimal && threshold > 0 && callee.attributes.fn.has(Attribute.InlineHint))
      threshold = Math.max(threshold, HINT_THRESHOLD);
    if (isCold || call.hasFnAttribute(Attribute.Cold)) {
      threshold = Math.min(threshold, COLD_THRESHOLD);
      hasBonuses = false;
    }
    // Each step round a cycle of calls has to be a better bargain than the last.
    if (this.scc.has(callee)) threshold /= 4 ** history.length;
    if (leadsToUnreachable(call) || this.size > MAX_CALLER_SIZE) threshold = 0;
    else if (
      callee.hasLocalLinkage &&
      callee.hasOneUse &&
      !isCold &&
      (this.memory.nesting.get(callee) ?? 0) < MAX_LAST_CALL_NESTING
    ) {
      threshold += LAST_CALL_BONUS;
      hasBonuses = false;
    }
    const facts = this.context.get(calleeFacts, callee);
    if (!this.isRecursive && facts.costBound < threshold) return true;
    const constants = this.isRecursive ? null : constantArguments(call);
    if (constants === null) return costAboveThreshold(call, threshold, hasBonuses, this.isRecursive) < 0;
    const { verdicts } = facts;
    const key = `${threshold} ${hasBonuses}${constants}`;
    if (!verdicts.has(key)) verdicts.set(key, costAboveThreshold(call, threshold, hasBonuses, false) < 0);
    return verdicts.get(key)!;
  }

  /** Whether the function can go once it has no uses. A comdat goes whole or not at all. */
  private isDisposable(fn: IRFunction): boolean {
    return fn.isDiscardableIfUnused && (fn.comdat === null || this.memory.comdats.get(fn.comdat)?.length === 1);
  }

  private inline({ call, history, origin }: Candidate): void {
    const { caller, context, memory } = this;
    const callee = call.calledFunction!;
    const isLast = callee.hasOneUse && this.isDisposable(callee);
    const [mine, theirs] = [caller.attributes.fn, callee.attributes.fn];
    caller.attributes = caller.attributes.replaceFn(
      memory.mergedAttributes(mine, theirs) ?? mergeAttributes(mine, theirs),
    );
    const instructions = inlineViableCall(call, context.get(calleeFacts, callee), isLast);
    const longer = [...history, callee];
    for (const instruction of instructions) if (instruction.parent !== null) this.consider(instruction, longer, origin);
    context.count('Number of calls inlined');
    const nesting = (memory.nesting.get(callee) ?? 0) + (instructions.length > HINT_THRESHOLD / 2 ? 1 : 0);
    if (nesting > (memory.nesting.get(caller) ?? 0)) memory.nesting.set(caller, nesting);
    if (!isLast) return;
    callee.eraseFromParent();
    context.release(callee);
    context.count('Number of functions deleted because all callers found');
  }
}

const NO_HISTORY: readonly IRFunction[] = [];

function inlineIntoScc(scc: readonly IRFunction[], threshold: number | null, context: PassContext): boolean {
  const members = new Set(scc);
  let changed = false;
  for (const caller of scc) {
    if (caller.isDeclaration) continue;
    if (new CallerInliner(caller, members, context.mayOptimize(caller) ? threshold : null, context).run())
      changed = true;
  }
  return changed;
}

export const inline = sccPass(
  'inline',
  {
    description: 'Inline the calls that cost little enough, callees first',
    reportsChanges: true,
    options: { threshold: { default: 225, help: 'How much code a call may add, at 5 for each instruction' } },
  },
  (scc, context, { threshold }) => inlineIntoScc(scc, threshold, context),
);

export const alwaysInline: ModulePass = modulePass(
  'always-inline',
  { description: 'Inline the calls that are marked alwaysinline', reportsChanges: true, required: true },
  (module, context) => {
    let changed = false;
    for (const scc of new CallGraph(module).sccs) if (inlineIntoScc(scc, null, context)) changed = true;
    return changed;
  },
);
