import { type BasicBlock, MetadataAsValue, Placeholder, type Type, TypeKind, type Value } from '@tsllvm/ir-core';
import type { BitstreamReader } from '../bitstream/bitstream-reader.ts';
import type { LocalValues, MetadataReader } from './metadata.ts';
import type { ReaderState } from './reader-state.ts';

/**
 * A cursor over an instruction's record. Values are given by their distance back from the next value's id; one
 * that is defined later gets a placeholder until then.
 *
 * Reading past the record's end is harmless, so it is checked once for each instruction instead of each operand.
 */
export class OperandReader implements LocalValues {
  at = 0;
  placeholderCount = 0;
  private readonly stream: BitstreamReader;

  constructor(
    readonly state: ReaderState,
    readonly metadata: MetadataReader,
  ) {
    this.stream = state.stream;
  }

  get hasMore(): boolean {
    return this.at < this.stream.length;
  }

  number(): number {
    return this.stream.operands[this.at++] | 0;
  }

  /** A count of things that each take at least one of the remaining operands. */
  count(): number {
    const count = this.number() >>> 0;
    this.state.need(this.at + count, 'an instruction');
    return count;
  }

  type(): Type {
    return this.state.type(this.stream.operands[this.at++]);
  }

  block(): BasicBlock {
    const number = this.stream.operands[this.at++];
    return this.state.blocks[number] ?? this.state.failUndefined('block', number);
  }

  /** A value followed by its type if it is defined later. */
  typedValue(): Value {
    const { state } = this;
    const distance = this.stream.operands[this.at++];
    if (distance > 0 && distance <= state.valueCount) return state.values[state.valueCount - distance]!;
    return this.valueById(state.valueCount - distance, this.type());
  }

  /** A value whose type is known from elsewhere. */
  value(type: Type): Value {
    return this.valueById((this.state.valueCount - this.stream.operands[this.at++]) | 0, type);
  }

  /** The argument of a call, which may also be a block or metadata. */
  argument(type: Type): Value {
    if (type.kind === TypeKind.Label) return this.block();
    return type.kind === TypeKind.Metadata ? this.metadataValue() : this.value(type);
  }

  metadataValue(): Value {
    const id = (this.state.valueCount - this.number()) | 0;
    return new MetadataAsValue(this.state.context, this.metadata.operand(id, this));
  }

  valueById(id: number, type: Type): Value {
    const { state } = this;
    const value = id >= 0 && id < state.valueCount ? state.values[id]! : this.placeholder(id, type);
    if (value.type !== type) state.fail(`a value of type ${value.type} is used as ${type}`);
    return value;
  }

  private placeholder(id: number, type: Type): Value {
    const { state } = this;
    const { values } = state;
    // Each instruction takes some bits, which bounds the ids still to come.
    if (!(id >= 0 && id - state.valueCount <= this.stream.remainingBits / 2)) state.failUndefined('value', id);
    while (values.length <= id) values.push(null);
    if (values[id] === null) {
      values[id] = new Placeholder(type);
      this.placeholderCount++;
    }
    return values[id];
  }

  /** Gives `value` the next id. */
  define(value: Value): void {
    const { state } = this;
    const id = state.valueCount++;
    if (this.placeholderCount > 0 && id < state.values.length) {
      const placeholder = state.values[id];
      if (placeholder !== null) {
        if (placeholder.type !== value.type) state.fail(`a value of type ${value.type} is used as ${placeholder.type}`);
        placeholder.replaceAllUsesWith(value);
        this.placeholderCount--;
      }
    }
    state.values[id] = value;
  }
}
