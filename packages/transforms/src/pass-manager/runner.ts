// Runs a pipeline. Each level (module, SCC, function, loop) runs its own passes, and hands the runs of deeper ones
// between them to the next level, so that one function goes through many passes while it is in the cache.

import {
  type CallLike,
  DiagnosticError,
  type DominatorTree,
  type IRFunction,
  isCallLike,
  type Module,
  UsageError,
  ValueKind,
} from '@tsllvm/ir-core';
import { CallGraph } from '../analysis/call-graph.ts';
import { type Loop, type LoopInfo, loopAnalysis } from '../analysis/loops.ts';
import { isLikelyInlinedAway } from '../ipo/inline/inliner.ts';
import { formLcssa } from '../loop/lcssa.ts';
import { simplifyLoops } from '../loop/loop-simplify.ts';
import { dominatorAnalysis, isPreserved, type Preserved } from './analysis.ts';
import { PassContext, type PassObserver, type PassSettings, type PassUnit } from './context.ts';
import {
  functionPass,
  type OptionValue,
  optionFlag,
  type Pass,
  type PassGroup,
  type PassKind,
  type Pipeline,
} from './pass.ts';
import { describeUnit } from './units.ts';

const LEVELS: Readonly<Record<PassKind, number>> = { module: 0, scc: 1, function: 2, loop: 3 };

/** Work on a loop covers those within it, so the outer levels of a deeper nest than this are left alone. */
const MAX_NEST_HEIGHT = 12;

/** Makes all nesting explicit: the result holds passes of `kind`, and groups of a kind that it can run directly. */
export function nestPipeline(pipeline: Pipeline, kind: PassKind = 'module'): Pipeline {
  const nested: (Pass | PassGroup)[] = [];
  let run: (Pass | PassGroup)[] = [];
  let runKind = kind;
  const flush = (): void => {
    if (run.length > 0) nested.push({ kind: runKind, passes: nestPipeline(run, runKind) });
    run = [];
  };
  for (const entry of pipeline) {
    if (LEVELS[entry.kind] < LEVELS[kind]) {
      const what = 'passes' in entry ? `a ${entry.kind} pipeline` : `the ${entry.kind} pass '${entry.name}'`;
      throw new DiagnosticError(`${what} cannot run inside a ${kind} pipeline`);
    }
    const childKind = entry.kind === 'loop' && LEVELS[kind] < LEVELS.function ? 'function' : entry.kind;
    const joinsRun = childKind !== kind && !('passes' in entry && entry.kind === childKind && !entry.condition);
    if (!joinsRun || childKind !== runKind) flush();
    runKind = childKind;
    if (joinsRun) run.push(entry);
    else if (!('passes' in entry)) nested.push(entry);
    else if (entry.kind === kind && !entry.devirtualizations && !entry.condition)
      nested.push(...nestPipeline(entry.passes, kind));
    else nested.push({ ...entry, passes: nestPipeline(entry.passes, entry.kind) });
  }
  flush();
  return nested;
}

/** What a pass threw, as its `cause`. The message names the pass and the unit, and goes on with that of the cause. */
export class PassError extends Error {
  override readonly name: string = 'PassError';

  constructor(
    readonly pass: Pass,
    unit: PassUnit,
    cause: unknown,
  ) {
    const reason = (cause as Error | null)?.message ?? String(cause);
    super(`while running the pass '${pass.name}' on ${describeUnit(unit)}: ${reason}`, { cause });
  }
}

/** A pass with its options settled, or a group of steps. */
interface Step {
  readonly kind: PassKind;
  readonly pass: Pass | null;
  readonly options: Readonly<Record<string, OptionValue>>;
  readonly steps: readonly Step[];
  readonly devirtualizations: number;
  readonly condition: PassGroup['condition'];
}

function isIdle({ pass, steps }: Step, module: Module): boolean {
  if (pass !== null) return pass.appliesTo?.(module) === false;
  return steps.length > 0 && steps.every((step) => isIdle(step, module));
}

function indirectCalls(functions: readonly IRFunction[]): CallLike[] {
  const calls: CallLike[] = [];
  for (const fn of functions) {
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let call = block.first; call !== null; call = call.next) {
        if (isCallLike(call) && call.callee.kind <= ValueKind.Argument) calls.push(call);
      }
    }
  }
  return calls;
}

class Runner {
  private readonly observers: readonly PassObserver[];
  private pass: Pass | null = null;
  private unit: PassUnit | null = null;
  /** Run as a pass, so that observers do not lay its changes to the next one. */
  private readonly loopPreparation: Step;
  /** The `unless-inlined` groups put off for each function; null outside a walk over SCCs. */
  private deferred: Map<IRFunction, Set<Step>> | null = null;
  /** The functions that `settings.readBody` has yet to see. */
  private readonly unread: Set<IRFunction>;

  constructor(private readonly context: PassContext) {
    this.unread = new Set(context.settings.readBody && context.module.functions.filter((fn) => !fn.isDeclaration));
    this.observers = context.settings.observers ?? [];
    this.loopPreparation = this.prepare(
      functionPass('loop-simplify', { required: true }, (fn) => simplifyLoops(context.get(loopAnalysis, fn))),
    );
  }

  run(pipeline: Pipeline): void {
    const steps = nestPipeline(pipeline).map((entry) => this.prepare(entry));
    const { module } = this.context;
    const wasVisitedInTurn = module.isVisitedInTurn;
    // However the module was read, so that the result does not depend on that.
    module.isVisitedInTurn = true;
    try {
      for (const step of steps) this.runOnModule(step, step === steps.at(-1));
      this.readAll();
    } catch (error) {
      if (error instanceof DiagnosticError || this.pass === null) throw error;
      throw new PassError(this.pass, this.unit!, error);
    } finally {
      module.isVisitedInTurn = wasVisitedInTurn;
    }
  }

  private read(fn: IRFunction): DominatorTree | null {
    this.pass = null;
    this.unread.delete(fn);
    return this.context.settings.readBody!(fn);
  }

  private readAll(): void {
    for (const fn of this.unread) this.read(fn);
    this.context.module.isVisitedInTurn = false;
  }

  private prepare(entry: Pass | PassGroup): Step {
    const options: Record<string, OptionValue> = {};
    if ('passes' in entry) {
      const steps = entry.passes.map((inner) => this.prepare(inner));
      return {
        kind: entry.kind,
        pass: null,
        options,
        steps,
        devirtualizations: entry.devirtualizations ?? 0,
        condition: entry.condition,
      };
    }
    for (const key in entry.options) {
      const given = this.context.settings.options?.[optionFlag(entry, key)];
      options[key] = given ?? entry.parameters[key] ?? entry.options[key].default;
    }
    return { kind: entry.kind, pass: entry, options, steps: [], devirtualizations: 0, condition: undefined };
  }

  /** Runs one pass, and returns what it preserved; null if it changed nothing. */
  private invoke(step: Step, unit: PassUnit): Preserved | null {
    const { context, observers } = this;
    const pass = step.pass!;
    if (pass.appliesTo?.(context.module) === false) return null;
    this.pass = pass;
    this.unit = unit;
    if (observers.length > 0) {
      if (!pass.required && observers.some((observer) => observer.shouldRun?.(pass, unit) === false)) return null;
      for (const observer of observers) observer.beforePass?.(pass, unit);
    }
    context.enter(pass);
    const result = pass.run(unit as never, context, step.options);
    if (typeof result === 'object' && result instanceof Promise) {
      throw new UsageError('a pass cannot be an async function');
    }
    const preserved = result === false ? null : typeof result === 'object' && result !== null ? result : pass.preserves;
    for (let index = observers.length - 1; index >= 0; index--) {
      observers[index].afterPass?.(pass, unit, preserved !== null);
    }
    return preserved;
  }

  private runOnModule(step: Step, isLast: boolean): void {
    const { context } = this;
    const { module } = context;
    if (isIdle(step, module)) return;
    if (step.pass?.needsBodies ?? step.kind === 'scc') this.readAll();
    if (step.pass !== null) {
      const preserved = this.invoke(step, module);
      if (preserved === null) return;
      if (step.pass.reportsChanges) context.invalidateModuleOnly(preserved);
      else context.invalidate(module, preserved);
    } else if (step.kind === 'scc') {
      this.walkCallGraph(step);
    } else {
      for (const fn of module.functions) {
        if (fn.isDeclaration) continue;
        if (this.unread.has(fn)) {
          const dominators = this.read(fn);
          const state = context.stateOf(fn);
          if (dominators !== null) state.add(dominatorAnalysis, dominators);
          state.denseIdCount = fn.valueIdLimit + fn.blockIdLimit;
        }
        this.runOnFunction(step.steps, fn);
        this.pass = null;
        if (isLast && module.isVisitedInTurn)
          context.settings.finishBody?.(fn, context.getCached(dominatorAnalysis, fn));
        context.release(fn);
      }
    }
  }

  private walkCallGraph(group: Step): void {
    const { context } = this;
    const deferred = new Map<IRFunction, Set<Step>>();
    this.deferred = deferred;
    for (const scc of new CallGraph(context.module).sccs) {
      this.runOnScc(group, scc, group.devirtualizations);
      for (const fn of scc) context.release(fn);
    }
    this.deferred = null;
    for (const [fn, groups] of deferred) {
      if (!fn.isDeclaration && fn.hasUses) for (const { steps } of groups) this.runOnFunction(steps, fn);
      context.release(fn);
    }
  }

  private runOnScc(group: Step, members: readonly IRFunction[], repeats: number): void {
    const { context } = this;
    let scc = members;
    let watched: CallLike[] = [];
    for (const step of group.steps) {
      // Passes may delete functions.
      if (scc.some((fn) => fn.isDeclaration)) scc = scc.filter((fn) => !fn.isDeclaration);
      if (scc.length === 0) return;
      if (step.pass !== null) {
        const preserved = this.invoke(step, scc);
        if (preserved !== null && !step.pass.reportsChanges) for (const fn of scc) context.invalidate(fn, preserved);
      } else if (step.kind === 'scc') this.runOnScc(step, scc, step.devirtualizations);
      else {
        if (repeats > 0 && watched.length === 0) watched = indirectCalls(scc);
        for (const fn of scc) this.runOnFunction(step.steps, fn);
      }
    }
    for (const fn of context.revisits.splice(0)) this.runOnScc(group, [fn], group.devirtualizations);
    const resolved = watched.filter((call) => call.parent !== null && call.calledFunction?.isDeclaration === false);
    if (resolved.length > 0) this.runOnScc(group, [...new Set(resolved.map((call) => call.function!))], repeats - 1);
  }

  /** Returns whether a pass changed the function. */
  private runOnFunction(steps: readonly Step[], fn: IRFunction): boolean {
    const { context } = this;
    const state = context.stateOf(fn);
    const mayOptimize = context.mayOptimize(fn);
    if (state.epoch !== context.epoch) state.settled = [];
    state.epoch = context.epoch;
    let anyChanged = false;
    let changed = false;
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index];
      const pass = step.pass;
      if (pass === null) {
        changed =
          step.kind === 'loop'
            ? this.runOnLoops(step.steps, fn)
            : this.isDue(step, fn, changed) && this.runOnFunction(step.steps, fn);
      } else if (!(mayOptimize || pass.required) || (pass.idempotent && state.settled.includes(pass))) changed = false;
      else {
        // Passes size their tables by the limits of the ids, which only grow.
        if (fn.valueIdLimit + fn.blockIdLimit > 1.5 * state.denseIdCount && state.analyses.length === 0) {
          fn.renumber();
          state.denseIdCount = fn.valueIdLimit + fn.blockIdLimit;
        }
        const preserved = this.invoke(step, fn);
        changed = preserved !== null;
        if (preserved !== null) context.invalidate(fn, preserved);
        if (pass.idempotent) state.settled.push(pass);
      }
      anyChanged ||= changed;
    }
    return anyChanged;
  }

  private isDue(group: Step, fn: IRFunction, followsChange: boolean): boolean {
    if (group.condition === 'if-changed') return followsChange;
    if (this.deferred === null || !isLikelyInlinedAway(fn)) return true;
    this.deferred.set(fn, (this.deferred.get(fn) ?? new Set()).add(group));
    return false;
  }

  private simplifiedLoops(fn: IRFunction): LoopInfo {
    const { context } = this;
    const info = context.get(loopAnalysis, fn);
    const isNeeded = info.topLevel.length > 0 && context.mayOptimize(fn);
    if (isNeeded && this.invoke(this.loopPreparation, fn) !== null) context.invalidate(fn, loopAnalysis);
    return info;
  }

  private runOnLoops(steps: readonly Step[], fn: IRFunction): boolean {
    const { context } = this;
    const mayOptimize = context.mayOptimize(fn);
    if (fn.firstBlock === fn.lastBlock || !(mayOptimize || steps.some((step) => step.pass!.required))) return false;
    let changed = false;
    let info = this.simplifiedLoops(fn);
    const heights = new Map<Loop | null, number>();
    const loops = info.innermostFirst.filter((loop) => {
      const height = heights.get(loop) ?? 1;
      heights.set(loop.parent, Math.max(heights.get(loop.parent) ?? 1, height + 1));
      return height <= MAX_NEST_HEIGHT;
    });
    for (let loop of loops) {
      for (const step of steps) {
        if (loop.info !== info) {
          const successor = loop.header.parent === fn ? info.loopOf(loop.header) : null;
          if (successor === null || successor.header !== loop.header) break;
          loop = successor;
        }
        if (loop.isRemoved) break;
        if (!mayOptimize && !step.pass!.required) continue;
        if (mayOptimize && step.pass!.needsLcssa && formLcssa(loop)) context.invalidate(fn, loopAnalysis);
        const preserved = this.invoke(step, loop);
        if (preserved === null) continue;
        context.invalidate(fn, preserved);
        if (!isPreserved(loopAnalysis, preserved)) info = this.simplifiedLoops(fn);
        changed = true;
      }
    }
    return changed;
  }
}

/** Runs passes on a module, and returns the context of the run, which holds its statistics. */
export function runPasses(module: Module, pipeline: Pipeline, settings: PassSettings = {}): PassContext {
  if (settings.readBody === undefined) module.materializeAll();
  const context = new PassContext(module, settings);
  new Runner(context).run(pipeline);
  return context;
}
