import { BasicBlock, type Instruction } from '@tsllvm/ir-core';

/**
 * Moves all before `position` to a new block, which takes the edges into the old one and has no terminator yet.
 * Unlike `splitAt` this leaves the rest in place, so working forwards through a long block takes linear time.
 */
export function splitOffHead(position: Instruction, tailName: string): BasicBlock {
  const tail = position.parent!;
  const head = tail.parent!.insertBlock(new BasicBlock(tail.context, tail.name), tail);
  tail.name = tailName;
  for (let instruction = tail.first!; instruction !== position; instruction = tail.first!) {
    const records = instruction.debugRecords;
    instruction.debugRecords = null;
    head.append(instruction).debugRecords = records;
  }
  tail.replaceAllUsesWith(head);
  return head;
}
