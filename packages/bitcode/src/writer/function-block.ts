import { truncate, type ValueAsMetadata } from '@tsllvm/ir-core';
import { Block, FunctionCode } from '../format/codes.ts';
import type { ConstantWriter } from './constants.ts';
import type { MetadataWriter } from './metadata.ts';
import type { MetadataNumbering } from './metadata-numbering.ts';
import type { ConstantNumbering } from './numbering.ts';
import type { TapedBody } from './operands.ts';
import type { Numbers } from './tape.ts';
import type { WriterState } from './writer-state.ts';

/** Writes taped bodies. After the module's values come a function's arguments, its constants and its instructions. */
export class FunctionBlockWriter implements Numbers {
  readonly constants: ConstantNumbering;
  readonly metadata: MetadataNumbering;
  readonly firstArgument: number;
  firstInstruction = 0;

  constructor(
    private readonly state: WriterState,
    private readonly constantWriter: ConstantWriter,
    private readonly metadataWriter: MetadataWriter,
  ) {
    this.constants = state.constants;
    this.metadata = state.metadata;
    this.firstArgument = state.constants.all.length;
  }

  write(body: TapedBody): void {
    const { constants } = this;
    const { stream, tape } = this.state;
    for (const argument of body.fn.arguments) constants.all.push(argument);
    const firstConstant = constants.all.length;
    for (const constant of body.constants) constants.add(constant);
    constants.groupByType(firstConstant);
    this.firstInstruction = constants.all.length;

    stream.enterBlock(Block.Function);
    stream.push(body.blockCount);
    stream.emit(FunctionCode.DeclareBlocks);
    this.constantWriter.writeBlock(firstConstant);
    if (body.localMetadata !== null || this.metadata.hasOwn(body.owner)) this.writeMetadata(body);
    tape.play(body.start, body.end, this, stream);
    stream.leaveBlock();

    constants.forgetFrom(firstConstant);
    truncate(constants.all, this.firstArgument);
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
