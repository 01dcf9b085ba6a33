import type { MachineFunction } from './function.ts';

/** For `tsllc -stats`. */
export function countMachineCode({ blocks, next }: MachineFunction): Record<string, number> {
  let instructions = 0;
  for (const { first } of blocks) for (let at = first; at >= 0; at = next[at]) instructions++;
  return { 'Number of machine blocks': blocks.length, 'Number of machine instructions': instructions };
}
