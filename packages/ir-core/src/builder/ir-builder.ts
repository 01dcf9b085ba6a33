// The last link of the builder's chain: branches and loops whose bodies are callbacks. A body may end its own block,
// with a return, say; otherwise it runs on into what follows.

import { BasicBlock, Opcode, type Type, type Value } from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { ControlBuilder } from './control.ts';
import { buildGenerator, type GeneratorControl, type GeneratorOptions, yieldedValue } from './generators.ts';
import { checkCallback, checkType, isValue, type Operand, refuse } from './misuse.ts';
import { type Named, readOptions } from './options.ts';

/** Given to the body of a loop. Each method ends the current block. */
export interface LoopControl {
  break(): void;
  continue(): void;
}

export interface RangeOptions {
  /** By default 1. A negative step counts down. */
  readonly step?: number;
  /** Compare the counter with the end as unsigned numbers. */
  readonly unsigned?: boolean;
}

/** Builds checked instructions at an insertion point, and folds those whose operands are constants. */
export class IRBuilder extends ControlBuilder {
  ifThen(condition: Operand, then: () => void): void {
    checkCallback(then, "the body of 'ifThen'");
    const test = this.condition(condition);
    const end = this.fork('if.end');
    const body = this.blockBefore(end, 'if.then');
    this.condBr(test, body, end);
    this.fill(body, then, end);
    this.join(end);
  }

  /** If neither arm runs on, the builder is left `isTerminated`. */
  ifElse(condition: Operand, then: () => void, otherwise: () => void): void {
    this.branch('ifElse', condition, then, otherwise);
  }

  /** As `ifElse`, for arms that give a value. One that ends its own block need not. */
  conditional(
    condition: Operand,
    then: () => Operand | undefined,
    otherwise: () => Operand | undefined,
    options?: Named,
  ): Value {
    const { name } = readOptions('conditional', options);
    const incoming = this.branch('conditional', condition, then, otherwise) as [Operand, BasicBlock][];
    if (incoming.length === 0) throw new UsageError("neither arm of 'conditional' runs on to give a value: use ifElse");
    const values = incoming.map(([value]) => value);
    const { type } = this.value(values.find(isValue) ?? values[0], "the result of an arm of 'conditional'");
    for (const value of values) this.operand(value, type, "the result of each arm of 'conditional'");
    return this.phi(type, incoming, name);
  }

  /** `condition` builds the test, which runs before each round. */
  whileLoop(condition: () => Operand, body: (loop: LoopControl) => void): void {
    checkCallback(condition, "the condition of 'whileLoop'");
    checkCallback(body, "the body of 'whileLoop'");
    const end = this.fork('while.end');
    const header = this.blockBefore(end, 'while.cond');
    this.br(header);
    this.positionAtEnd(header);
    const test = this.condition(condition());
    const first = this.blockBefore(end, 'while.body');
    // Only a break leaves an endless loop, so that there may be no end to fill.
    if (test === this.context.true) this.br(first);
    else this.condBr(test, first, end);
    this.fill(first, () => body(this.loopControl(end, header)), header);
    this.join(end);
  }

  /** Counts from `start` up to, but not including, `end`. The name is the counter's. */
  forRange(
    start: Operand,
    end: Operand,
    body: (counter: Value, loop: LoopControl) => void,
    options?: Named<RangeOptions>,
  ): void {
    const { name = 'i', step = 1, unsigned = false } = readOptions('forRange', options, ['step', 'unsigned']);
    checkCallback(body, "the body of 'forRange'");
    const hasType = isValue(start) || isValue(end);
    const [first, limit] = this.pair(
      'forRange',
      hasType ? start : this.operand(start, this.context.i64, 'the start'),
      end,
    );
    const { type } = first;
    if (!type.isInteger()) throw new UsageError(`'forRange' counts in integers, not ${type}: use whileLoop`);
    if (!Number.isSafeInteger(step) || step === 0)
      refuse("the step of 'forRange'", 'a whole number other than 0', step);
    const stride = this.operand(Math.abs(step), type, "the step of 'forRange'");

    const exit = this.fork('for.end');
    const [header, round, latch] = ['for.cond', 'for.body', 'for.next'].map((label) => this.blockBefore(exit, label));
    const entry = this.br(header).parent!;
    const counter = this.positionAtEnd(header).phi(type, [[first, entry]], name);
    this.condBr(this.icmp(`${unsigned ? 'u' : 's'}${step > 0 ? 'lt' : 'gt'}`, counter, limit), round, exit);
    this.fill(round, () => body(counter, this.loopControl(exit, latch)), latch);

    this.positionAtEnd(latch);
    const noWrap = unsigned ? { nuw: true } : { nsw: true };
    const next = this.binary(step > 0 ? Opcode.Add : Opcode.Sub, counter, stride, Math.abs(step) === 1 ? noWrap : {});
    counter.addIncoming(next, latch);
    if (Math.abs(step) === 1) this.br(header);
    else {
      // A longer step could jump over the end and wrap around, so the distance left decides.
      const distance = step > 0 ? this.sub(limit, counter) : this.sub(counter, limit);
      this.condBr(this.icmp('ugt', distance, stride), header, exit);
    }
    this.join(exit);
  }

  /**
   * Makes the rest of the function, which must return `ptr`, a coroutine that yields values of `type`. A call returns
   * its handle at once, and each resumption runs `body` up to its next `yield`. The builder is left `isTerminated`.
   */
  generator(type: Type, body: (generator: GeneratorControl) => void, options?: GeneratorOptions): void {
    const { allocate, free } = readOptions('generator', options, ['allocate', 'free']);
    this.checkYieldedType(type, 'generator');
    checkCallback(body, "the body of 'generator'");
    this.openBlock();
    if (this.before !== null) throw new UsageError("'generator' builds the rest of the function: use positionAtEnd");
    buildGenerator(this, type, body, { allocate, free }, (value) => this.operand(value, type, "the value of 'yield'"));
  }

  /** Runs `body` on each value that a generator yields. At its end, or after a break, the generator is destroyed. */
  forYielded(handle: Value, type: Type, body: (value: Value, loop: LoopControl) => void): void {
    this.operand(this.value(handle, "the handle of 'forYielded'"), this.context.ptr, "the handle of 'forYielded'");
    this.checkYieldedType(type, 'forYielded');
    checkCallback(body, "the body of 'forYielded'");
    const next = (): Value => {
      this.intrinsic('coro.resume', [handle]);
      return this.not(this.intrinsic('coro.done', [handle]));
    };
    this.whileLoop(next, (loop) => body(yieldedValue(this, handle, type), loop));
    this.intrinsic('coro.destroy', [handle]);
  }

  private checkYieldedType(type: Type, method: string): void {
    checkType(type, `the type of '${method}'`, this.context);
    if (!type.isSized || type.isScalable) refuse(`the type of '${method}'`, 'a type of fixed size', type);
  }

  /** Returns the result and the last block of each arm that runs on. */
  private branch(method: string, condition: Operand, ...arms: (() => unknown)[]): [unknown, BasicBlock][] {
    for (const arm of arms) checkCallback(arm, `each arm of '${method}'`);
    const test = this.condition(condition);
    const end = this.fork('if.end');
    const blocks = [this.blockBefore(end, 'if.then'), this.blockBefore(end, 'if.else')];
    this.condBr(test, blocks[0], blocks[1]);
    const incoming = arms.flatMap((arm, index) => this.fill(blocks[index], arm, end));
    this.join(end);
    return incoming;
  }

  /** Leaves the builder at the end of an open block, and returns the block where the code goes on. */
  private fork(name: string): BasicBlock {
    const block = this.openBlock();
    const { before } = this;
    if (before === null) return this.function.insertBlock(new BasicBlock(this.context, name), block.next);
    if (before.opcode === Opcode.Phi || before.isEHPad)
      throw new UsageError(`cannot branch before '${before.opcodeName}': use positionAtStart(block)`);
    const tail = block.splitAt(before, name);
    block.last!.eraseFromParent();
    this.positionAtEnd(block);
    return tail;
  }

  private blockBefore(end: BasicBlock, name: string): BasicBlock {
    return this.function.insertBlock(new BasicBlock(this.context, name), end);
  }

  private fill(block: BasicBlock, body: () => unknown, next: BasicBlock): [unknown, BasicBlock][] {
    this.positionAtEnd(block);
    const result = body();
    if (result instanceof Promise) refuse('a body', 'a function that builds its code at once', result, 'drop async');
    return this.isTerminated ? [] : [[result, this.br(next).parent!]];
  }

  private join(end: BasicBlock): void {
    if (end.first !== null) this.positionBefore(end.first);
    else if (end.hasPredecessors) this.positionAtEnd(end);
    else end.eraseFromParent();
  }

  private loopControl(exit: BasicBlock, next: BasicBlock): LoopControl {
    return { break: () => void this.br(exit), continue: () => void this.br(next) };
  }
}
