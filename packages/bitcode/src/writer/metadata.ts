import {
  type Attachments,
  MDKind,
  type MDNode,
  type MDString,
  type Metadata,
  type Scalar,
  type ValueAsMetadata,
  ValueKind,
} from '@tsllvm/ir-core';
import { Block, MetadataCode } from '../format/codes.ts';
import { type DebugLayout, layoutForKind, POINTER_AUTH_BITS, Storing } from '../format/debug-layouts.ts';
import { pushWords, wordsOf } from './integers.ts';
import { MODULE_OWNER } from './metadata-numbering.ts';
import { StringTable } from './string-table.ts';
import type { WriterState } from './writer-state.ts';

/** Sizes as six-bit variable-width numbers, padded to whole words. */
function packSizes(sizes: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(sizes.length * 6 + 4);
  let position = 0;
  for (const size of sizes) {
    for (let rest = size, isLast = false; !isLast; rest >>>= 5, position += 6) {
      isLast = rest < 32;
      const bits = ((rest & 31) | (isLast ? 0 : 32)) << (position & 7);
      bytes[position >>> 3] |= bits;
      bytes[(position >>> 3) + 1] = bits >> 8;
    }
  }
  return bytes.subarray(0, ((position + 31) >>> 5) * 4);
}

/** The least width that holds a value, be it read as signed or as unsigned. */
const widthOf = (value: bigint): number => (value < 0n ? ~value : value).toString(2).length + 1;

export class MetadataWriter {
  private readonly text = new StringTable();

  constructor(private readonly state: WriterState) {}

  writeKinds(): void {
    const { stream, kinds, module } = this.state;
    const { kindNames } = module.context.metadata;
    const used = [...kindNames.keys()].filter((kind) => kinds.get(kind) !== 0);
    if (used.length === 0) return;
    stream.enterBlock(Block.MetadataKinds);
    // In the order of their ids, since a reader prints attachments in the order in which it learnt their kinds.
    for (const kind of used) {
      stream.push(kind);
      stream.emitText(MetadataCode.Kind, kindNames[kind]);
    }
    stream.leaveBlock();
  }

  writeModuleBlock(): void {
    const { stream, metadata, constants, module } = this.state;
    const listed = metadata.ownedBy(MODULE_OWNER);
    if (listed.length === 0 && module.namedMetadata.size === 0) return;
    stream.enterBlock(Block.Metadata);
    this.writeRecords(listed, ({ value }) => constants.of(value));
    for (const [name, nodes] of module.namedMetadata) {
      stream.emitText(MetadataCode.Name, name);
      for (const node of nodes) stream.push(metadata.of(node));
      stream.emit(MetadataCode.NamedNode);
    }
    for (const global of module.globalValues) {
      if (global.attachments.length === 0 || (global.kind === ValueKind.Function && !global.isDeclaration)) continue;
      stream.push(constants.of(global));
      this.pushAttachments(global.attachments);
      stream.emit(MetadataCode.GlobalAttachment);
    }
    stream.leaveBlock();
  }

  private pushAttachments(attachments: Attachments): void {
    const { stream, metadata } = this.state;
    for (let index = 0; index < attachments.length; index++) {
      stream.push(attachments[index].kind);
      stream.push(metadata.of(attachments[index].node));
    }
  }

  /** `listed` starts with its strings. */
  writeRecords(listed: readonly Metadata[], numberOf: (handle: ValueAsMetadata) => number): void {
    const { state } = this;
    const { stream } = state;
    for (let index = this.writeStrings(listed); index < listed.length; index++) {
      const metadata = listed[index] as Exclude<Metadata, MDString>;
      if (metadata.kind === MDKind.Value) {
        state.pushType(metadata.value.type);
        stream.push(numberOf(metadata));
        stream.emit(MetadataCode.Value);
      } else if (metadata.kind === MDKind.Tuple) {
        this.pushReferences(metadata, 0);
        stream.emit(metadata.isDistinct ? MetadataCode.DistinctNode : MetadataCode.Node);
      } else if (metadata.kind === MDKind.DIArgList) {
        for (const member of metadata.operands) stream.push(state.metadata.of(member!));
        stream.emit(MetadataCode.ArgList);
      } else this.writeDebugNode(metadata, layoutForKind(metadata.kind));
    }
  }

  /** Returns how many there are. */
  private writeStrings(listed: readonly Metadata[]): number {
    const { text } = this;
    const { stream } = this.state;
    const sizes: number[] = [];
    text.size = 0;
    for (const metadata of listed) {
      if (metadata.kind !== MDKind.String) break;
      sizes.push(text.append(metadata.text));
    }
    if (sizes.length === 0) return 0;
    const packed = packSizes(sizes);
    const blob = new Uint8Array(packed.length + text.size);
    blob.set(packed);
    blob.set(text.bytes, packed.length);
    stream.push(sizes.length);
    stream.push(packed.length);
    stream.emitWithBlob(MetadataCode.Strings, blob);
    return sizes.length;
  }

  private pushReferences({ operands }: MDNode, start: number): void {
    const { stream, metadata } = this.state;
    for (let index = start; index < operands.length; index++) stream.push(metadata.ofOptional(operands[index]));
  }

  private writeDebugNode(node: MDNode, layout: DebugLayout): void {
    const { stream, metadata } = this.state;
    const { operands, scalars } = node;
    const { storings, slots, headerSlot } = layout;
    const headerBit = headerSlot >= 0 && scalars[headerSlot] !== 0 ? 2 : 0;
    stream.push(layout.version | layout.sizeBit | headerBit | (node.isDistinct ? 1 : 0));
    for (let column = 0; column < storings.length; column++) {
      const storing: Storing = storings[column];
      if (storing === Storing.RequiredReference) stream.push(metadata.ofOptional(operands[slots[column]]) - 1);
      else if (storing <= Storing.Size) stream.push(metadata.ofOptional(operands[slots[column]]));
      else if (storing <= Storing.Unsigned) stream.push(scalars[slots[column]] as number);
      else this.pushIrregular(node, layout, storing, scalars[slots[column]]);
    }
    if (node.kind === MDKind.DIExpression) for (const element of scalars) stream.pushWide(element);
    else if (node.kind === MDKind.GenericDINode) this.pushReferences(node, 1);
    else if (node.kind === MDKind.DIEnumerator) pushWords(stream, wordsOf(BigInt(node.enumeratorValue), node.bitWidth));
    else if (node.kind === MDKind.DIFixedPointType) {
      for (const value of [BigInt(node.numerator), BigInt(node.denominator)]) {
        const words = wordsOf(value, widthOf(value));
        stream.pushHalves(widthOf(value), words.length);
        pushWords(stream, words);
      }
    }
    stream.emit(layout.code);
  }

  private pushIrregular(node: MDNode, layout: DebugLayout, storing: Storing, value: Scalar): void {
    const { stream } = this.state;
    switch (storing) {
      case Storing.Unused:
        stream.push(0);
        break;
      case Storing.Optional:
        stream.push(value as number);
        break;
      case Storing.Successor:
        stream.pushWide((value as number) + 1);
        break;
      case Storing.Language:
        if (node.sourceLanguageName === 0) stream.push(value as number);
        else stream.pushHalves(node.sourceLanguageName, 1 << 31);
        break;
      case Storing.PointerAuth: {
        let bits = 0;
        if (value !== 0)
          for (const [name, shift] of POINTER_AUTH_BITS) bits |= (node.scalars[layout.slotOf(name)] as number) << shift;
        stream.push(bits);
        break;
      }
      default:
        stream.pushWide(value);
    }
  }
}
