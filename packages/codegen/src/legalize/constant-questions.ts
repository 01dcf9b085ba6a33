// `llvm.is.constant` and `llvm.objectsize` guard code that may not compile if they are false, such as inline assembly
// with an immediate operand. So they are answered first, and the branches that they decide are removed.
// The pass lower-constant-intrinsics gives sharper answers, but would bring the optimiser's analyses into tsllc.

import {
  constantInt,
  createBr,
  foldInstruction,
  type Instruction,
  Intrinsic,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

function answerTo(instruction: Instruction): Value | null {
  if (instruction.opcode !== Opcode.Call) return null;
  const { type, intrinsic } = instruction;
  if (intrinsic === Intrinsic.Objectsize)
    return constantInt(type, instruction.operand(1) === type.context.true ? 0 : -1);
  if (intrinsic !== Intrinsic.IsConstant) return null;
  const { kind } = instruction.operand(0);
  return constantInt(type, kind >= ValueKind.ConstantInt && kind <= ValueKind.ConstantData ? 1 : 0);
}

export function answerConstantQuestion(question: Instruction): void {
  if (question.opcode !== Opcode.Call || question.parent === null) return;
  const pending: Instruction[] = [question];
  for (let instruction = pending.pop(); instruction !== undefined; instruction = pending.pop()) {
    const block = instruction.parent;
    if (block === null) continue;
    if (instruction.opcode === Opcode.Br && instruction.condition.kind === ValueKind.ConstantInt) {
      const taken = instruction.condition.number === 0 ? 1 : 0;
      instruction.successor(1 - taken).removePredecessor(block);
      block.append(createBr(instruction.successor(taken))).debugLocation = instruction.debugLocation;
      instruction.eraseFromParent();
      continue;
    }
    const value =
      instruction === question ? answerTo(question) : foldInstruction(instruction, block.parent!.parent!.dataLayout);
    if (value === null) continue;
    for (const user of instruction.users) pending.push(user as Instruction);
    instruction.replaceAndErase(value);
  }
}
