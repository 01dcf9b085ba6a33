import { type BasicBlock, blockAddress, type Context, type MDNode, UsageError, ValueKind } from '@tsllvm/ir-core';

/**
 * A list of blocks as metadata, for a later pass or another run of a tool. Metadata can name a block only by its
 * `blockaddress`, so its function is then not inlined. Passes may still delete the block, or merge it into another.
 */
export function blockListToMetadata(context: Context, blocks: readonly BasicBlock[]): MDNode {
  if (blocks.some((block) => block.parent === null)) throw new UsageError('add each block to a function first');
  return context.metadata.tuple(blocks.map((block) => context.metadata.ofValue(blockAddress(block.parent!, block))));
}

/** The blocks of such a list that still exist. */
export function blockListFromMetadata(list: MDNode): BasicBlock[] {
  return list.operands.flatMap((_, index) => {
    const address = list.valueAt(index);
    return address?.kind === ValueKind.BlockAddress ? [address.operands[1] as BasicBlock] : [];
  });
}
