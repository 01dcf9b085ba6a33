// Tests one function against its original. The rewritten function's run is one real behaviour of it. The original's
// runs cover all of its own, and more where that is simpler, so a mismatch with every one of them is a real fault.

import {
  type Diagnostic,
  type Instruction,
  type IRFunction,
  isCallLike,
  MetadataKind,
  printOperand,
  type Type,
  UsageError,
} from '@tsllvm/ir-core';
import type { Choices } from '../choices.ts';
import type { Locator } from '../report.ts';
import { LimitReached, Stop, UndefinedBehavior, Unsupported } from '../stops.ts';
import type { Datum } from '../values.ts';
import { describeCounterexample } from './counterexample.ts';
import { inputCount, nthInput } from './inputs.ts';
import { Numbers } from './numbers.ts';
import { mixSeed, Random } from './random.ts';
import { type Outcome, Side } from './side.ts';
import { compareOutcomes, finalView } from './verdict.ts';
import { type Versions, World } from './world.ts';

export interface TestSettings {
  readonly seed: number;
  readonly inputs: number;
  readonly exhaustiveLimit: number;
  readonly locate: Locator;
}

export interface TestResult {
  /** How many inputs were well defined, and gave an outcome that the original allows. */
  readonly passed: number;
  readonly isExhaustive: boolean;
  readonly failure: Diagnostic | null;
  /** The commonest reason that an input could not be judged. */
  readonly reason: string;
  /** The functions whose bodies may have run in the original. */
  readonly entered: ReadonlySet<string>;
}

/** Goes through the ways that a run of the original can choose, depth first. */
export class AllChoices implements Choices {
  readonly coversAll = true;
  private path: { taken: number; readonly count: number }[] = [];
  private position = 0;

  start(): void {
    this.path = [];
    this.position = 0;
  }

  /** Moves on to the next way, if there is one. */
  advance(): boolean {
    this.path.length = this.position;
    this.position = 0;
    while (this.path.length > 0 && ++this.path.at(-1)!.taken === this.path.at(-1)!.count) this.path.pop();
    return this.path.length > 0;
  }

  pick(count: number): number {
    this.path[this.position] ??= { taken: 0, count };
    return this.path[this.position++].taken;
  }

  bits(): bigint {
    return 0n;
  }
}

class SeededChoices implements Choices {
  readonly coversAll = false;
  random = new Random(0);
  count = 0;

  constructor(private readonly numbers: Numbers) {}

  pick(count: number): number {
    this.count++;
    return this.random.below(count);
  }

  bits(width: number): bigint {
    this.count++;
    return this.numbers.integer(this.random, width, false);
  }
}

const UNDEFINED = 'no input is well defined';
const TOO_LONG = 'the original runs for too long';
const PARALLEL = [MetadataKind.AccessGroup, MetadataKind.MemParallelLoopAccess];
const CALLEE_LIMIT = 8;
const CHOICE_LIMIT = 64;
const FIRST_STEP_LIMIT = 2000;
/** The work that may be spent for each input that is asked for, in instructions. */
const WORK_PER_INPUT = 1000;

/** More is allowed until the first inputs have passed, for the sake of long loops. */
const FIRST_WORK = 200_000;

/** The narrowest pointer in the functions decides how many addresses there are. */
export function addressBitsOf(functions: readonly IRFunction[]): number {
  const layout = functions[0].parent!.dataLayout;
  let bits = 46;
  for (const { type } of functions.flatMap((fn) => [
    ...fn.arguments,
    ...fn.instructions.flatMap((each) => [each, ...each.operands]),
  ]))
    if (type.scalar.isPointer()) bits = Math.min(bits, layout.indexBits(type.scalar.addressSpace));
  return bits;
}

/** The function and the nearest of those that it calls, whose constants matter to it as its own do. */
function withCallees(fn: IRFunction): IRFunction[] {
  const functions = new Set([fn]);
  for (const { instructions } of functions) {
    for (const callee of instructions.filter(isCallLike).map(({ calledFunction }) => calledFunction))
      if (callee?.isDeclaration === false && functions.size < CALLEE_LIMIT) functions.add(callee);
  }
  return [...functions];
}

function reasonOf(stop: Stop): string {
  if (stop instanceof UndefinedBehavior) return UNDEFINED;
  if (stop instanceof Unsupported) return `${stop.message} is not modelled`;
  if (!(stop instanceof LimitReached)) return 'the original ends the program';
  return stop.message.includes('steps') ? TOO_LONG : stop.message.replace(/ of \d+ bytes/, '');
}

export class FunctionTest {
  private readonly world: World;
  private readonly original: Side;
  private readonly rewritten: Side;
  private readonly allChoices = new AllChoices();
  private readonly seededChoices: SeededChoices;
  private readonly reasons = new Map<string, number>();
  private readonly names: string[] = [];
  private stepLimit = FIRST_STEP_LIMIT;
  private work = 0;
  private passed = 0;
  private failure: Diagnostic | null = null;
  /** Whether anything but the arguments has had a say in an outcome. */
  private hasSurroundings = false;

  constructor(
    private readonly before: IRFunction,
    private readonly after: IRFunction,
    versions: Versions,
    private readonly settings: TestSettings,
  ) {
    const numbers = new Numbers([before, after].flatMap(withCallees));
    const bits = addressBitsOf([before, after]);
    this.world = new World(versions, numbers);
    this.seededChoices = new SeededChoices(numbers);
    this.original = new Side(before, versions.before, versions, this.world, this.allChoices, bits);
    this.rewritten = new Side(after, versions.after, versions, this.world, this.seededChoices, bits);
    const isParallel = (instruction: Instruction): boolean => PARALLEL.some((kind) => instruction.getMetadata(kind));
    if (withCallees(before).some((fn) => fn.instructions.some(isParallel)))
      this.original.lastingExcuse = 'a loop that is marked parallel';
    this.original.machine.memory.observer = (...access) => this.world.inputs.observe(...access);
  }

  run(): TestResult {
    const { inputs, exhaustiveLimit, seed } = this.settings;
    const types: Type[] = this.before.arguments.map(({ type }) => type);
    const total = inputCount(types);
    const listed = total <= exhaustiveLimit ? total : 0;
    const budget = Math.max(inputs, listed / 20) * WORK_PER_INPUT;
    const base = mixSeed(seed, this.before.name);
    let index = 0;
    for (
      ;
      this.failure === null && this.work + this.world.byteCount / 32 < (this.passed < 2 ? budget + FIRST_WORK : budget);
      index++
    ) {
      // A function that few inputs are right for gets more.
      const wanted = this.passed * 8 < index && this.reasons.has(UNDEFINED) ? 3 * inputs : inputs;
      const isComplete = listed > 0 && !this.hasSurroundings && this.seededChoices.count === 0;
      if (index >= listed && (index >= wanted || isComplete)) break;
      if (index === 16 && this.passed === 0 && [...this.reasons.keys()].every((reason) => reason.endsWith('modelled')))
        break;
      this.test(mixSeed(base, index), index < listed ? nthInput(types, index) : null, index < 4 ? 100 : 35);
    }
    const ranked = [...this.reasons].sort(
      ([a, x], [b, y]) => Number(a === UNDEFINED) - Number(b === UNDEFINED) || y - x,
    );
    const isJudged = [...this.reasons.keys()].every((reason) => reason === UNDEFINED);
    return {
      passed: this.passed,
      isExhaustive: listed > 0 && index >= listed && !this.hasSurroundings && isJudged,
      failure: this.failure,
      reason: ranked[0]?.[0] ?? UNDEFINED,
      entered: this.original.entered,
    };
  }

  private test(seed: number, given: Datum[] | null, calmness: number): void {
    const { world, before } = this;
    let reason: string | null;
    try {
      world.beginTest(this.original.machine, seed, calmness);
      const random = new Random(mixSeed(seed, -1));
      const args =
        given ??
        before.arguments.map((argument) =>
          world.inputs.value(random, argument.type, world.shapes.pointee(argument.index), this.nameOf(argument.index), [
            argument.attributes,
          ]),
        );
      world.inputs.endArguments();
      reason = this.judge(args, seed);
      if (reason === null && this.failure === null && random.chance(30) && world.tighten()) this.judge(args, seed);
    } catch (error) {
      if (!(error instanceof Stop || error instanceof UsageError)) throw error;
      reason = error instanceof Stop ? reasonOf(error) : error.message;
    }
    if (reason === null) this.passed++;
    else this.reasons.set(reason, (this.reasons.get(reason) ?? 0) + 1);
    if (reason === TOO_LONG && this.passed === 0) this.stepLimit = Math.min(6 * this.stepLimit, FIRST_WORK + this.work);
  }

  private nameOf(index: number): string {
    this.names[index] ??= printOperand(this.before.arguments[index]);
    return this.names[index];
  }

  private runOn(side: Side, args: readonly Datum[], stepLimit: number, original: Outcome | null): Outcome {
    const outcome = side.run(args, stepLimit, original?.outside ?? null);
    this.work += outcome.steps + 20 * outcome.outside.records.length;
    this.hasSurroundings ||= !this.world.isEmpty || outcome.outside.records.length > 0;
    return outcome;
  }

  /** Returns why the input says nothing, or null once it has passed or failed. */
  private judge(args: readonly Datum[], seed: number): string | null {
    const { world, before, after, allChoices } = this;
    let failure: Diagnostic | null = null;
    allChoices.start();
    for (let count = 0; count === 0 || allChoices.advance(); count++) {
      if (count === CHOICE_LIMIT) return 'the original has too many choices';
      const original = this.runOn(this.original, args, this.stepLimit, null);
      if (original.end === 'stops') return reasonOf(original.stop!);
      const view = finalView(world, original);
      this.seededChoices.random = new Random(seed);
      const rewritten = this.runOn(this.rewritten, args, 20 * original.steps + 2000, original);
      const { stop } = rewritten;
      if (stop instanceof Unsupported || (stop instanceof LimitReached && reasonOf(stop) !== TOO_LONG))
        return reasonOf(stop);
      const mismatch = compareOutcomes(world, before, this.rewritten, original, view, rewritten);
      if (mismatch === null) return null;
      const excuse = this.original.excuse || this.original.lastingExcuse || this.rewritten.excuse;
      if (excuse !== '') return `${excuse} is not modelled`;
      // LLVM lets the flags of one operation stand for those of the operations that feed it.
      const { hasApproximated, hasRounded } = this.original.machine;
      if (hasApproximated && (hasRounded || this.rewritten.machine.hasApproximated))
        return 'its results are approximate';
      failure ??= describeCounterexample(
        world,
        { before, after, args, original, rewritten, mismatch },
        this.settings.locate,
      );
    }
    this.failure = failure;
    return null;
  }
}
