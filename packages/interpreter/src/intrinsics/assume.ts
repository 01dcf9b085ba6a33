// `llvm.assume`, with its operand bundles.

import { type CallLike, isPowerOfTwo } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { UndefinedBehavior } from '../stops.ts';
import { requireDefined } from '../undefined-uses.ts';
import { addressOf, advance, type Datum, type Operation } from '../values.ts';

const USE = "an operand of 'llvm.assume'";

function holds(machine: Machine, tag: string, [value, amount, offset]: readonly Datum[]): boolean {
  const { memory } = machine;
  switch (tag) {
    case 'noundef':
      requireDefined(value, USE, 'assume');
      return true;
    case 'nonnull':
      return machine.integer(value, USE) !== 0n;
    case 'align': {
      const [given, alignment] = [machine.pointer(value, USE), machine.integer(amount, USE)];
      if (!isPowerOfTwo(alignment)) return addressOf(given) === 0n;
      const pointer = advance(given, -Number(machine.integer(offset ?? 0n, USE) % alignment));
      return typeof pointer === 'bigint' ? pointer % alignment === 0n : memory.isAligned(pointer, Number(alignment));
    }
    case 'dereferenceable':
    case 'dereferenceable_or_null': {
      const [pointer, size] = [machine.pointer(value, USE), Number(machine.integer(amount, USE))];
      return size === 0 || (pointer === 0n && tag !== 'dereferenceable') || memory.isDereferenceable(pointer, size);
    }
    case 'separate_storage': {
      const [a, b] = [value, amount].map((pointer) => memory.resolve(machine.pointer(pointer, USE))?.object);
      return a === undefined || a !== b;
    }
    default:
      return true;
  }
}

/** Takes the condition, and then the inputs of the bundles. */
export function assumeOperation(machine: Machine, { bundles }: CallLike): Operation {
  return (condition, ...inputs) => {
    if (machine.integer(condition, "the condition of 'llvm.assume'") === 0n)
      throw new UndefinedBehavior('assume', "the condition of 'llvm.assume' is false");
    for (const { tag, inputs: own } of bundles) {
      if (own.length > 0 && !holds(machine, tag, inputs.splice(0, own.length)))
        throw new UndefinedBehavior('assume', `the '${tag}' bundle of 'llvm.assume' does not hold`);
    }
    return 0n;
  };
}
