import { type DataLayout, type Type, TypeKind } from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import type { Machine } from '../machine.ts';
import { at, maskOf, type Registers, type Slot, type Step, wordsFor } from '../registers.ts';

export interface Operand {
  readonly type: Type;
  readonly slot: Slot;
}

/** Makes the step for an operation on scalars. */
export type ScalarBuilder = (result: Operand, operands: readonly Operand[]) => Step;

const VALUE_BITS_LIMIT = 1 << 28;

/** What steps are made with: the machine, and the sizes that one module gives its types. */
export class Scope {
  readonly registers: Registers;

  constructor(
    readonly machine: Machine,
    readonly layout: DataLayout,
    /** The target that the module is run as. */
    readonly triple: string,
  ) {
    this.registers = machine.registers;
  }

  /** In bits; 0 for the types that hold nothing. */
  widthOf(type: Type): number {
    if (type.kind === TypeKind.Integer) return type.bitWidth;
    if (!type.isSized) return 0;
    if (type.isScalable) throw new Refusal(`the scalable type ${type}`);
    const width = this.layout.sizeInBits(type);
    if (width > VALUE_BITS_LIMIT) throw new Refusal(`a value of type ${type}, which is over 32 MiB`);
    return width;
  }

  wordsOf(type: Type): number {
    return wordsFor(this.widthOf(type));
  }

  /** A place for a value that does not outlast its step. */
  scratch(type: Type): Operand {
    return { type, slot: this.registers.reserve(this.widthOf(type)) };
  }

  copy(result: Operand, value: Operand): Step {
    return this.registers.copyStep(result.slot, value.slot, this.wordsOf(result.type));
  }

  constant(result: Operand, bits: bigint): Step {
    const value = this.scratch(result.type);
    this.registers.write(~value.slot, this.widthOf(result.type), bits);
    return this.copy(result, value);
  }

  exact(
    result: Operand,
    operands: readonly Operand[],
    compute: (a: bigint, b: bigint, c: bigint) => bigint | undefined,
  ): Step {
    const slots = operands.map(({ slot }) => slot);
    const widths = operands.map(({ type }) => this.widthOf(type));
    return this.registers.exactStep(result.slot, this.widthOf(result.type), slots, widths, compute);
  }

  /** Reads an unsigned integer or an address. */
  number({ type, slot }: Operand): (frame: number) => number {
    const { registers } = this;
    const width = this.widthOf(type);
    return (frame) => registers.readNumber(at(frame, slot), width);
  }

  /** A scalar place, and what copies a lane of `vector` to it. */
  laneReader(vector: Operand): [Operand, (frame: number, lane: number) => void] {
    const { registers } = this;
    const place = this.scratch(vector.type.scalar);
    const width = this.widthOf(place.type);
    return [place, (frame, lane) => registers.extract(~place.slot, at(frame, vector.slot), lane * width, width)];
  }

  /** A scalar place, and what copies it to a lane of `vector`. */
  laneWriter(vector: Operand): [Operand, (frame: number, lane: number) => void] {
    const { registers } = this;
    const place = this.scratch(vector.type.scalar);
    const width = this.widthOf(place.type);
    const lastWord = (this.widthOf(vector.type) - 1) >> 5;
    const lastMask = maskOf(this.widthOf(vector.type) - 32 * lastWord);
    const write = (frame: number, lane: number): void => {
      registers.insert(at(frame, vector.slot), lane * width, ~place.slot, width);
      registers.words[at(frame, vector.slot) + lastWord] &= lastMask;
    };
    return [place, write];
  }

  /** Extends an operation on scalars to vectors. A scalar operand serves every lane. */
  lanewise(result: Operand, operands: readonly Operand[], build: ScalarBuilder): Step {
    const count = [result, ...operands].find(({ type }) => type.isVector())?.type.elementCount;
    if (count === undefined) return build(result, operands);
    const readers = operands.map((operand) => (operand.type.isVector() ? this.laneReader(operand) : undefined));
    const reads = readers.flatMap((reader) => reader?.[1] ?? []);
    const [place, write] = result.type.isVector() ? this.laneWriter(result) : [result];
    const step = build(
      place,
      operands.map((operand, index) => readers[index]?.[0] ?? operand),
    );
    return (frame) => {
      for (let lane = 0; lane < count; lane++) {
        for (let index = 0; index < reads.length; index++) reads[index](frame, lane);
        step(frame);
        write?.(frame, lane);
      }
    };
  }
}
