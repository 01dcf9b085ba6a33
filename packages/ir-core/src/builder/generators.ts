// A generator is a switched-resume coroutine that suspends at its start, at each value, and at its end. Its promise
// holds the last value.

import { Attribute } from '../attributes/index.ts';
import { constantNull, IRFunction, type Type, type Value } from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import type { IRBuilder } from './ir-builder.ts';
import { type Operand, refuse } from './misuse.ts';

/** Given to the body of a generator. */
export interface GeneratorControl {
  /** Suspends with a value. The builder goes on where the generator is resumed. */
  yield(value: Operand): void;
  /** Ends the generator, and the current block. */
  finish(): void;
}

export interface GeneratorOptions {
  /** Takes a size and returns memory for the frame. By default `malloc`. */
  readonly allocate?: IRFunction;
  /** By default `free`. */
  readonly free?: IRFunction;
}

function memoryFunctions({ module, context }: IRBuilder, { allocate, free }: GeneratorOptions): IRFunction[] {
  const isUnary = (fn: unknown): fn is IRFunction =>
    fn instanceof IRFunction && fn.parent === module && fn.arguments.length === 1;
  const { ptr } = context;
  if (
    allocate !== undefined &&
    !(isUnary(allocate) && allocate.arguments[0].type.isInteger() && allocate.returnType === ptr)
  )
    refuse("the option 'allocate'", 'a function of this module from an integer to a ptr', allocate);
  if (free !== undefined && !(isUnary(free) && free.arguments[0].type === ptr))
    refuse("the option 'free'", 'a function of this module that takes a ptr', free);
  return [
    allocate ??
      module.getOrInsertFunction('malloc', context.functionType(ptr, [module.dataLayout.intPtrType(context)])),
    free ?? module.getOrInsertFunction('free', context.functionType(context.void, [ptr])),
  ];
}

export function buildGenerator(
  builder: IRBuilder,
  type: Type,
  body: (generator: GeneratorControl) => void,
  options: GeneratorOptions,
  toValue: (operand: Operand) => Value,
): void {
  const { context, function: fn } = builder;
  if (fn.returnType !== context.ptr)
    throw new UsageError(`a generator returns its handle, so @${fn.name} must return ptr`);
  if (fn.attributes.fn.has(Attribute.PresplitCoroutine)) throw new UsageError(`@${fn.name} is a coroutine already`);
  const [allocate, free] = memoryFunctions(builder, options);
  fn.attributes = fn.attributes.withFn(Attribute.PresplitCoroutine);
  const none = constantNull(context.token);
  const promise = builder.alloca(type, { name: 'yielded', align: builder.module.dataLayout.abiAlignment(type) });
  const id = builder.intrinsic('coro.id', [0, promise, null, null], 'id');
  const size = (): Value => builder.intrinsic('coro.size', [], { returnType: allocate.arguments[0].type });
  const memory = builder.conditional(
    builder.intrinsic('coro.alloc', [id]),
    () => builder.call(allocate, [size()]),
    () => constantNull(context.ptr),
  );
  const handle = builder.intrinsic('coro.begin', [id, memory], 'handle');
  const [last, destroy, leave] = ['final', 'destroy', 'leave'].map((name) => builder.appendBlock(`generator.${name}`));
  const suspend = (isFinal: boolean): void => {
    const outcome = builder.intrinsic('coro.suspend', [none, isFinal]);
    const resumed = builder.appendBlock('generator.resume');
    builder.switch(outcome, leave, [
      [0, resumed],
      [1, destroy],
    ]);
    builder.positionAtEnd(resumed);
  };
  suspend(false);
  body({
    yield(value) {
      builder.store(toValue(value), promise, { align: promise.alignment });
      suspend(false);
    },
    finish: () => void builder.br(last),
  });
  if (!builder.isTerminated) builder.br(last);

  builder.positionAtEnd(fn.insertBlock(last, null));
  suspend(true);
  builder.unreachable();
  builder.positionAtEnd(fn.insertBlock(destroy, null));
  const owned = builder.intrinsic('coro.free', [id, handle]);
  builder.ifThen(builder.icmp('ne', owned, null), () => builder.call(free, [owned]));
  builder.br(leave);
  builder.positionAtEnd(fn.insertBlock(leave, null));
  builder.intrinsic('coro.end', [handle, false, none]);
  builder.ret(handle);
}

export function yieldedValue(builder: IRBuilder, handle: Value, type: Type): Value {
  const align = builder.module.dataLayout.abiAlignment(type);
  return builder.load(type, builder.intrinsic('coro.promise', [handle, align, false]), { align });
}
