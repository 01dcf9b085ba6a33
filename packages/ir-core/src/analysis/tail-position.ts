import { Intrinsic } from '../intrinsics/ids.ts';
import { type Instruction, isUndefOrPoison, Opcode, type Value } from '../model/index.ts';

function doesNothing(instruction: Instruction): boolean {
  if (instruction.opcode !== Opcode.Call) return instruction.opcode === Opcode.Phi;
  return instruction.intrinsic === Intrinsic.LifetimeEnd || instruction.intrinsic === Intrinsic.Assume;
}

function nextEffect(first: Instruction): Instruction {
  let instruction = first;
  while (doesNothing(instruction)) instruction = instruction.next!;
  return instruction;
}

/** Whether all that is left to do after a `call` is to return its result, or nothing, perhaps in a shared block. */
export function isInTailPosition(call: Instruction): boolean {
  let exit = nextEffect(call.next!);
  if (exit.opcode === Opcode.Br && !exit.isConditional) exit = nextEffect(exit.successor(0).first!);
  if (exit.opcode !== Opcode.Ret) return false;
  let result: Value | null = exit.returnValue;
  if (result?.opcode === Opcode.Phi && result.parent === exit.parent && exit.parent !== call.parent)
    result = result.incomingValueFor(call.parent!);
  return result === null || result === call || isUndefOrPoison(result);
}
