import type { IRFunction } from './function.ts';

/** Gives a numeric suffix to each argument, block and instruction whose name an earlier one has. Writers call it. */
export function makeLocalNamesUnique(fn: IRFunction): void {
  const taken = new Set<string>();
  const repeats: { name: string }[] = [];
  const note = (value: { name: string }): void => {
    const count = taken.size;
    if (taken.add(value.name).size === count) repeats.push(value);
  };
  for (const argument of fn.arguments) if (argument.name !== '') note(argument);
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    if (block.name !== '') note(block);
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      if (instruction.name === '') continue;
      if (instruction.type.isVoid) instruction.name = '';
      else note(instruction);
    }
  }
  let suffix = 0;
  for (const value of repeats) {
    const stem = value.name;
    while (taken.has(value.name)) value.name = stem + ++suffix;
    taken.add(value.name);
  }
}
