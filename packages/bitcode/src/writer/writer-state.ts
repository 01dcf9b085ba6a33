import { type Attachments, type Module, type Type, ValueKind } from '@tsllvm/ir-core';
import { BitstreamWriter } from '../bitstream/bitstream-writer.ts';
import { MetadataNumbering, MODULE_OWNER } from './metadata-numbering.ts';
import { AttributeNumbering, ConstantNumbering, IdTable, TypeNumbering } from './numbering.ts';
import type { TapedBody } from './operands.ts';
import { Tape } from './tape.ts';

/** A function's personality, prefix and prologue. */
const MAX_GLOBAL_OPERANDS = 3;

/** The output, and the numbers of everything that the module's own blocks list. */
export class WriterState {
  readonly stream: BitstreamWriter = new BitstreamWriter();
  readonly tape: Tape = new Tape();
  readonly types: TypeNumbering;
  readonly attributes: AttributeNumbering;
  readonly constants: ConstantNumbering;
  readonly metadata: MetadataNumbering;
  readonly bundleTags: Map<string, number> = new Map();
  /** 1 for each attachment kind in use. */
  readonly kinds: IdTable = new IdTable(64);
  globalCount = 0;

  constructor(readonly module: Module) {
    const { context } = module;
    this.types = new TypeNumbering(context);
    this.attributes = new AttributeNumbering(this.types);
    this.constants = new ConstantNumbering(context, this.types);
    this.metadata = new MetadataNumbering(context);
    // Most debug info hangs from here, and would otherwise be the first function's until the second came to it.
    for (const nodes of module.namedMetadata.values()) for (const node of nodes) this.metadata.add(node, MODULE_OWNER);
  }

  pushType(type: Type): void {
    this.stream.push(this.types.of(type));
  }

  /** Completes the numbers, once all bodies are on the tape. */
  numberModule(bodies: readonly TapedBody[], ownerLimit: number): void {
    const { constants, metadata } = this;
    const { context, globalValues } = this.module;
    this.globalCount = globalValues.length;
    metadata.reserve();
    for (const global of globalValues) constants.addGlobal(global);
    for (const global of globalValues) {
      this.types.add(global.valueType);
      for (let index = 0; index < MAX_GLOBAL_OPERANDS; index++) {
        const operand = global.operand(index);
        if (operand !== null) constants.add(operand);
      }
      if (global.kind === ValueKind.Function) this.attributes.add(global.attributes);
      else if (global.kind === ValueKind.GlobalVariable)
        this.attributes.add(context.attributes.list(global.attributes));
      if (global.kind !== ValueKind.Function || global.isDeclaration) this.addAttachments(global.attachments);
    }
    for (const constant of metadata.wrappedConstants) constants.add(constant);
    for (const body of bodies) for (const constant of body.constants) constants.addForFunction(constant);
    constants.arrange(this.globalCount);
    metadata.finish(ownerLimit);
  }

  private addAttachments(attachments: Attachments): void {
    for (const { kind, node } of attachments) {
      this.kinds.set(kind, 1);
      this.metadata.add(node, MODULE_OWNER);
    }
  }
}
