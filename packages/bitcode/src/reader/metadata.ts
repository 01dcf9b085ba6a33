import {
  containsRemovedExpression,
  isGlobalValue,
  isNode,
  MDKind,
  type MDNode,
  type MDString,
  type Metadata,
  MetadataResolver,
  type MetadataStore,
  NONE,
  type NodeKind,
  type Operands,
  poison,
  resolved,
  type Scalar,
  type Type,
  TypeKind,
  truncate,
  type Value,
  type ValueAsMetadata,
} from '@tsllvm/ir-core';
import { BitstreamReader, Entry } from '../bitstream/bitstream-reader.ts';
import { MetadataCode } from '../format/codes.ts';
import { layoutForCode } from '../format/debug-layouts.ts';
import { readDebugNode } from './debug-info.ts';
import type { ReaderState } from './reader-state.ts';
import { StringBlob } from './string-blob.ts';

/** Gives a function's value by its id, or a placeholder for it. */
export interface LocalValues {
  valueById(id: number, type: Type): Value;
}

/**
 * Metadata that wraps instructions is listed before them. It is made when it is used, since by then they mostly
 * exist. With a type, `ids` is one value's id; without, the metadata ids of an argument list.
 */
interface Deferred {
  readonly type: Type | null;
  readonly ids: readonly number[];
}

/** The numbered metadata of the module, followed by that of the function being read. */
export class MetadataReader {
  /** From `count` on, placeholders or null. Below it, null is a deferred entry. */
  private readonly list: (Metadata | null)[] = [];
  private count = 0;
  private moduleCount = 0;
  private placeholderCount = 0;
  private readonly deferred = new Map<number, Deferred>();
  /** The context's id for each of the file's attachment kinds. */
  private readonly kinds = new Map<number, number>();
  private readonly store: MetadataStore;
  private readonly resolver: MetadataResolver;

  constructor(private readonly state: ReaderState) {
    this.store = state.context.metadata;
    this.resolver = new MetadataResolver(this.store);
  }

  readKinds(): void {
    const { stream } = this.state;
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      if (code === MetadataCode.Kind) this.readKind();
    }
  }

  private readKind(): void {
    const { stream } = this.state;
    this.state.need(2, 'a metadata kind');
    this.kinds.set(stream.operands[0], this.store.kindId(stream.text(1)));
  }

  kind(id: number): number {
    return this.kinds.get(id) ?? this.state.failUndefined('metadata kind', id);
  }

  /** Forgets the metadata of the function that was read last. */
  leaveFunction(): void {
    this.count = this.moduleCount;
    truncate(this.list, this.count);
    this.placeholderCount = 0;
    if (this.deferred.size > 0) this.deferred.clear();
  }

  readBlock(isInFunction: boolean): void {
    const state: ReaderState = this.state;
    const { stream } = state;
    const first = this.count;
    /** What refers to nodes from outside the graph, and so waits until they are final. */
    const uses: (() => void)[] = [];
    let name = '';
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      const layout = layoutForCode(code);
      if (layout !== undefined) readDebugNode(state, this, layout);
      else if (code === MetadataCode.Name) name = stream.text();
      else if (code === MetadataCode.NamedNode || code === MetadataCode.GlobalAttachment) {
        const ids = Array.from(stream.operands.subarray(0, stream.length));
        uses.push(
          code === MetadataCode.NamedNode ? this.nameNodes.bind(this, name, ids) : this.attachToGlobal.bind(this, ids),
        );
      } else this.readRecord(code, isInFunction);
    }
    if (this.placeholderCount > 0) state.fail(`metadata ${this.list.length - 1} is not defined`);
    if (this.resolver.resolve()) for (let id = first; id < this.count; id++) this.list[id] = resolved(this.list[id]);
    if (!isInFunction) this.moduleCount = this.count;
    for (const use of uses) use();
  }

  private readRecord(code: MetadataCode, isInFunction: boolean): void {
    const { state } = this;
    const { operands, length } = state.stream;
    switch (code) {
      case MetadataCode.Node:
      case MetadataCode.DistinctNode: {
        const members = new Array<Metadata | null>(length);
        for (let index = 0; index < length; index++) members[index] = this.optionalReference(operands[index]);
        this.defineNode(MDKind.Tuple, code === MetadataCode.DistinctNode, members, NONE);
        break;
      }
      case MetadataCode.Value: {
        state.need(2, 'a value in metadata');
        const type = state.type(operands[0]);
        if (type.kind === TypeKind.Void || type.kind === TypeKind.Metadata) state.fail(`metadata cannot hold ${type}`);
        if (isInFunction && operands[1] >= state.valueCount) this.defer({ type, ids: [operands[1]] });
        else this.define(this.wrap(state.value(operands[1])));
        break;
      }
      case MetadataCode.ArgList:
        if (!isInFunction) state.fail('an argument list stands outside a function');
        this.defer({ type: null, ids: Array.from(operands.subarray(0, length)) });
        break;
      case MetadataCode.Strings:
        this.readStrings();
        break;
      case MetadataCode.OldString:
        this.define(this.store.string(state.stream.text()));
        break;
      case MetadataCode.Kind:
        this.readKind();
        break;
      case MetadataCode.Index:
      case MetadataCode.IndexOffset:
        break;
      default:
        state.fail(`unknown metadata record ${code}`);
    }
  }

  /** An expression that LLVM no longer has cannot become instructions here, so the value is lost. */
  wrap(value: Value): ValueAsMetadata {
    const isLost = this.state.hasRemovedExpressions && containsRemovedExpression(value);
    return this.store.ofValue(isLost ? poison(value.type) : value);
  }

  private readStrings(): void {
    const state: ReaderState = this.state;
    const { stream } = state;
    state.need(2, 'the metadata strings');
    const count = stream.operands[0];
    const textStart = stream.blobStart + stream.operands[1];
    if (textStart < stream.blobStart || textStart > stream.blobEnd) state.fail('the metadata strings are cut short');
    const lengths = new BitstreamReader(stream.bytes.subarray(stream.blobStart, textStart));
    lengths.makeError = stream.makeError;
    const blob = new StringBlob(stream.bytes.subarray(textStart, stream.blobEnd));
    for (let index = 0, offset = 0; index < count; index++) {
      const size = lengths.remainingBits > 0 ? lengths.readVbr(6) : -1;
      this.define(this.store.string(blob.slice(offset, size) ?? state.fail('the metadata strings are cut short')));
      offset += size;
    }
  }

  private nameNodes(name: string, ids: readonly number[]): void {
    const { namedMetadata } = this.state.module;
    namedMetadata.set(name, (namedMetadata.get(name) ?? []).concat(ids.map((id) => this.node(id))));
  }

  private attachToGlobal(ids: readonly number[]): void {
    const state: ReaderState = this.state;
    const global = state.value(ids[0]);
    if (!isGlobalValue(global)) state.fail('metadata is attached to a constant');
    for (let at = 1; at + 1 < ids.length; at += 2) global.addMetadata(this.kind(ids[at]), this.node(ids[at + 1]));
  }

  /** Takes the placeholder for the next id, if it has one. */
  private takePlaceholder(): MDNode | null {
    const placeholder = this.count < this.list.length ? (this.list[this.count] as MDNode | null) : null;
    if (placeholder !== null) this.placeholderCount--;
    return placeholder;
  }

  private define(metadata: Metadata): void {
    const placeholder = this.takePlaceholder();
    if (placeholder !== null) this.resolver.replace(placeholder, metadata);
    this.list[this.count++] = metadata;
  }

  defineNode(kind: NodeKind, isDistinct: boolean, operands: Operands, scalars: readonly Scalar[]): void {
    const node = this.resolver.define(this.takePlaceholder(), kind, isDistinct, operands, scalars);
    this.list[this.count++] = node;
  }

  private defer(entry: Deferred): void {
    if (this.takePlaceholder() !== null) this.failLocal();
    this.deferred.set(this.count, entry);
    this.list[this.count++] = null;
  }

  private failLocal(): never {
    this.state.fail('a metadata node refers to a local value');
  }

  /** An operand of a node, which may be defined later in the block. */
  reference(id: number): Metadata {
    const { list } = this;
    if (id >= 0 && id < this.count) return list[id] ?? this.failLocal();
    // Each piece of metadata takes some bits, which bounds the ids still to come.
    if (id < 0 || id - this.count > this.state.stream.remainingBits / 2) this.state.failUndefined('metadata', id);
    while (list.length <= id) list.push(null);
    if (list[id] === null) {
      list[id] = this.resolver.placeholder();
      this.placeholderCount++;
    }
    return list[id];
  }

  /** `encoded` is one more than an id, or 0 for null. */
  optionalReference(encoded: number): Metadata | null {
    return encoded === 0 ? null : this.reference(encoded - 1);
  }

  private defined(id: number): Metadata | null {
    return id >= 0 && id < this.count ? this.list[id] : this.state.failUndefined('metadata', id);
  }

  string(id: number): MDString {
    const metadata = this.defined(id);
    return metadata?.kind === MDKind.String ? metadata : this.state.fail(`metadata ${id} is not a string`);
  }

  node(id: number): MDNode {
    const metadata = this.defined(id);
    return isNode(metadata) ? metadata : this.state.fail(`metadata ${id} is not a node`);
  }

  /** An operand of an instruction or debug record, which may wrap the function's own values. */
  operand(id: number, locals: LocalValues): Metadata {
    const metadata = this.defined(id);
    if (metadata !== null) return metadata;
    const { type, ids } = this.deferred.get(id)!;
    if (type !== null) return this.store.ofValue(locals.valueById(ids[0], type));
    const members = ids.map((member) => {
      const value = this.deferred.get(member)?.type === null ? null : this.operand(member, locals);
      return value?.kind === MDKind.Value ? value : this.state.fail('an argument list holds more than values');
    });
    return this.store.argList(members);
  }
}
