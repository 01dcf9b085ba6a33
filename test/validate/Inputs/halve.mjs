import { functionPass, IRBuilder, Opcode } from 'tsllvm';

/** Wrong for odd negative numbers. It also claims to change nothing. */
export const halve = functionPass('halve', {}, (fn) => {
  for (const instruction of fn.instructions)
    if (instruction.opcode === Opcode.SDiv)
      instruction.replaceAndErase(new IRBuilder().positionBefore(instruction).ashr(instruction.left, 1));
  return false;
});
