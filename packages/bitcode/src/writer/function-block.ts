import type { ValueAsMetadata } from '@tsllvm/ir-core';
import { Block, FunctionCode } from '../format/codes.ts';
import type { MetadataWriter } from './metadata.ts';
import type { MetadataNumbering } from './metadata-numbering.ts';
import type { ConstantNumbering } from './numbering.ts';
import type { TapedBody } from './operands.ts';
import type { Numbers } from './tape.ts';
import type { WriterState } from './writer-state.ts';

/** Writes taped bodies. After the module's values come a function's arguments and its instructions. */
export class FunctionBlockWriter implements Numbers {
  readonly constants: ConstantNumbering;
  readonly metadata: MetadataNumbering;
  readonly firstArgument: number;
  firstInstruction = 0;

  constructor(
    private readonly state: WriterState,
    private readonly metadataWriter: MetadataWriter,
  ) {
    this.constants = state.constants;
    this.metadata = state.metadata;
    this.firstArgument = state.constants.all.length;
  }

  write(body: TapedBody): void {
    const { stream, tape } = this.state;
    this.firstInstruction = this.firstArgument + body.fn.arguments.length;
    stream.enterBlock(Block.Function);
    stream.push(body.blockCount);
    stream.emit(FunctionCode.DeclareBlocks);
    if (body.localMetadata !== null || this.metadata.hasOwn(body.owner)) this.writeMetadata(body);
    tape.play(body.start, body.end, this, stream);
    stream.leaveBlock();
  }

  private writeMetadata({ owner, localMetadata }: TapedBody): void {
    const { stream } = this.state;
    stream.enterBlock(Block.Metadata);
    const listed = this.metadata.ownedBy(owner);
    for (const local of localMetadata?.keys() ?? []) this.metadata.addLocal(local, listed);
    this.metadataWriter.writeRecords(listed, (handle: ValueAsMetadata) => {
      const place = localMetadata?.get(handle);
      if (place === undefined) return this.constants.of(handle.value);
      return place < 0 ? this.firstArgument + ~place : this.firstInstruction + place;
    });
    stream.leaveBlock();
  }
}
