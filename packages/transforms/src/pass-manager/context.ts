import {
  Attribute,
  type DataLayout,
  type DominatorTree,
  type Instruction,
  type IRFunction,
  type Module,
  truncate,
} from '@tsllvm/ir-core';
import { type Analysis, isPreserved, type Preserved } from './analysis.ts';
import type { OptionValue, Pass, PassUnits } from './pass.ts';
import { type Remark, sourcePosition } from './remarks.ts';

export type PassUnit = PassUnits[keyof PassUnits];

/** Sees each run of a pass. Printing, timing and bisecting are all done this way. */
export interface PassObserver {
  /** False skips the pass. Not asked of a required one. */
  shouldRun?(pass: Pass, unit: PassUnit): boolean;
  beforePass?(pass: Pass, unit: PassUnit): void;
  afterPass?(pass: Pass, unit: PassUnit, changed: boolean): void;
}

export interface Statistic {
  readonly pass: string;
  readonly description: string;
  value: number;
}

export interface PassSettings {
  /** Optimise `optnone` functions like any other. */
  readonly ignoreOptnone?: boolean;
  /** Options of passes, by their names on the command line: `{ 'inline-threshold': 500 }`. */
  readonly options?: Readonly<Record<string, OptionValue | undefined>>;
  readonly observers?: readonly PassObserver[];
  /** Whether to gather what passes count. */
  readonly statistics?: boolean;
  /** The passes whose debug output is wanted; true for all. */
  readonly debug?: boolean | readonly string[];
  /** For each debug counter, whether to make its Nth transformation, counting from 0. */
  readonly counters?: ReadonlyMap<string, (count: number) => boolean>;
  /**
   * @internal Reads and checks a body. With this, the function passes that start a pipeline take each body as it is
   * read: it is then in the cache, and what they delete dies young. It returns the dominators, if checking took them.
   */
  readBody?(fn: IRFunction): DominatorTree | null;
  /** @internal Where those passes are the whole pipeline, takes each body that they are done with, and may release it. */
  finishBody?(fn: IRFunction, dominators: DominatorTree | null): void;
  /** Hears what passes did to calls and loops, and why they left others alone. */
  onRemark?(remark: Remark): void;
  /** Takes debug output and what printer passes print. By default `console.error`. */
  log?(text: string): void;
  /** Takes the files that passes such as dot-cfg make. By default they go to `log`. */
  writeFile?(name: string, text: string): void;
}

/** What is known about one function, or about the module. */
class UnitState {
  /** Few at a time, so a search beats a map. */
  analyses: Analysis<never, unknown>[] = [];
  results: unknown[] = [];
  /** The idempotent passes that have run since the last change. */
  settled: object[] = [];
  /** The context's `epoch` when they ran. */
  epoch = 0;
  /** How many ids were in use when they were last made dense. */
  denseIdCount = 0;

  add(analysis: Analysis<never, unknown>, result: unknown): void {
    this.analyses.push(analysis);
    this.results.push(result);
  }

  /** Drops the analyses from `count` on. */
  keep(count: number): void {
    truncate(this.analyses, count);
    truncate(this.results, count);
  }
}

/** A pass's link to the run that it is part of: analyses, statistics and debug output. */
export class PassContext {
  /** Whether the running pass's debug output is wanted. */
  isDebugging = false;
  private pass: Pass | null = null;
  private readonly states = new Map<IRFunction | Module, UnitState>();
  private readonly counted = new Map<string, Statistic>();
  private readonly counts = new Map<string, number>();
  private readonly moduleState = new UnitState();
  /** Nearly every question is about the unit of the one before. */
  private lastUnit: IRFunction | Module | null = null;
  private lastState = this.moduleState;
  /** @internal Counts the calls of `unsettle`. */
  epoch = 0;
  /** @internal Functions that an SCC pass has made or remade. Its group then runs on each, in this order. */
  readonly revisits: IRFunction[] = [];

  constructor(
    readonly module: Module,
    readonly settings: PassSettings = {},
  ) {
    this.states.set(module, this.moduleState);
  }

  get layout(): DataLayout {
    return this.module.dataLayout;
  }

  /** The result of an analysis, computed now unless it is still right from before. */
  get<Unit extends IRFunction | Module, Result>(analysis: Analysis<Unit, Result>, unit: Unit): Result {
    const state = this.stateOf(unit);
    const index = state.analyses.indexOf(analysis);
    if (index >= 0) return state.results[index] as Result;
    const result = analysis.compute(unit, this);
    state.add(analysis, result);
    return result;
  }

  /** The result of an analysis, if it is there for free. */
  getCached<Unit extends IRFunction | Module, Result>(analysis: Analysis<Unit, Result>, unit: Unit): Result | null {
    const state = this.stateOf(unit);
    const index = state.analyses.indexOf(analysis);
    return index < 0 ? null : (state.results[index] as Result);
  }

  /** Says that a function, or the whole module, has changed. What a pass returns does this for its own unit. */
  invalidate(unit: IRFunction | Module, preserved: Preserved = []): void {
    if (unit === this.module) for (const state of this.states.values()) outdate(state, preserved);
    else {
      outdate(this.stateOf(unit), preserved);
      outdate(this.moduleState, preserved);
    }
  }

  /** Whether passes may change the function: it is not `optnone`, or that is ignored. */
  mayOptimize(fn: IRFunction): boolean {
    return !fn.attributes.fn.has(Attribute.OptimizeNone) || this.settings.ignoreOptnone === true;
  }

  /** Adds to the running pass's statistic with this description, for -stats. */
  count(description: string, amount = 1): void {
    if (this.settings.statistics !== true || amount === 0) return;
    const pass = this.pass?.name ?? '';
    const key = `${pass} ${description}`;
    const statistic = this.counted.get(key);
    if (statistic === undefined) this.counted.set(key, { pass, description, value: amount });
    else statistic.value += amount;
  }

  /** Sorted by pass, then by description. */
  get statistics(): Statistic[] {
    return [...this.counted.keys()].sort().map((key) => this.counted.get(key)!);
  }

  /** Writes a line under -debug. Hot code tests `isDebugging` first. */
  debug(message: string | (() => string)): void {
    if (this.isDebugging) this.log(`${this.pass?.name}: ${typeof message === 'string' ? message : message()}\n`);
  }

  /** Tells the program's author of a change that is about to be made at `instruction`, or of why none is. */
  remark(kind: Remark['kind'], instruction: Instruction, message: string | (() => string)): void {
    if (this.settings.onRemark === undefined) return;
    this.settings.onRemark({
      kind,
      pass: this.pass?.name ?? '',
      message: typeof message === 'string' ? message : message(),
      function: instruction.function!,
      instruction,
      position: sourcePosition(instruction),
    });
  }

  /** Writes text, with its own line ends, to the tool's standard error. */
  log(text: string): void {
    if (this.settings.log) this.settings.log(text);
    else console.error(text.replace(/\n$/, ''));
  }

  writeFile(name: string, text: string): void {
    if (this.settings.writeFile) this.settings.writeFile(name, text);
    else this.log(text);
  }

  /** Asked before each transformation, so that -debug-counter can narrow a fault down to one. */
  shouldExecute(): boolean {
    const counters = this.settings.counters;
    if (counters === undefined || this.pass === null) return true;
    const name = this.pass.counter;
    const count = this.counts.get(name) ?? 0;
    this.counts.set(name, count + 1);
    return counters.get(name)?.(count) ?? true;
  }

  /** @internal Says that callees have new attributes, so that any pass may find more to do in their callers. */
  unsettle(): void {
    this.epoch++;
  }

  /** @internal */
  invalidateModuleOnly(preserved: Preserved): void {
    outdate(this.moduleState, preserved);
  }

  /** @internal */
  enter(pass: Pass): void {
    const debug = this.settings.debug;
    this.pass = pass;
    this.isDebugging = typeof debug === 'object' ? debug.includes(pass.name) : debug === true;
  }

  /** @internal */
  stateOf(unit: IRFunction | Module): UnitState {
    if (unit !== this.lastUnit) {
      this.lastState = this.findState(unit);
      this.lastUnit = unit;
    }
    return this.lastState;
  }

  private findState(unit: IRFunction | Module): UnitState {
    let state = this.states.get(unit);
    if (state === undefined) {
      state = new UnitState();
      this.states.set(unit, state);
    }
    return state;
  }

  /** @internal Frees the analyses of a function that has not changed, but will not be visited for a while. */
  release(fn: IRFunction): void {
    const state = this.stateOf(fn);
    state.keep(0);
    state.denseIdCount = 0;
    if (fn.parent === null) this.states.delete(fn);
    this.lastUnit = null;
  }
}

function outdate(state: UnitState, preserved: Preserved): void {
  const { analyses, results } = state;
  let kept = 0;
  for (let index = 0; index < analyses.length; index++) {
    if (!isPreserved(analyses[index], preserved)) continue;
    analyses[kept] = analyses[index];
    results[kept++] = results[index];
  }
  state.keep(kept);
  truncate(state.settled, 0);
}
