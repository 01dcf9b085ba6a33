// Records that wait for their numbers.
//
// A function's records name globals, constants and metadata by numbers that depend on every other function. So each
// body is first put on a tape, with a mark in place of each such number, and the tape is played once all are known.
// A body is then walked only once, and is not needed afterwards.

import type { BitstreamWriter } from '../bitstream/bitstream-writer.ts';

/** What a reference counts: a place among a function's results or arguments, or the id of a constant or metadata. */
export enum Space {
  Instruction,
  Argument,
  Constant,
  Metadata,
}

/** How a record holds the number of what it refers to. */
export enum Form {
  Number = 0,
  /** One more, so that 0 can stand for none. */
  Optional = 4,
  /** Back from the number of the next value. */
  Distance = 8,
  SignedDistance = 12,
}

/** A mark below these is a `Space` plus a `Form`. */
enum Mark {
  /** Its operand is the record's code. */
  End = 16,
  EndOfValue,
  /** An operand with its top bit set. */
  Bits,
  Wide,
  Text,
  EnterBlock,
  LeaveBlock,
}

const SPACE_MASK = 3;

/** The numbers of one function's values and metadata. */
export interface Numbers {
  readonly firstArgument: number;
  readonly firstInstruction: number;
  readonly constants: { ofId(id: number): number };
  readonly metadata: { ofId(id: number): number };
}

export class Tape {
  /** An operand stands for itself. A mark is complemented, and one word follows it. */
  private words = new Int32Array(16);
  private readonly wideNumbers: (number | bigint)[] = [];
  private readonly texts: string[] = [];
  length = 0;

  /** As in `BitstreamWriter`. */
  push(value: number): void {
    if ((value | 0) < 0) this.mark(Mark.Bits, value);
    else {
      if (this.length === this.words.length) this.grow();
      this.words[this.length++] = value;
    }
  }

  pushWide(value: number | bigint): void {
    this.mark(Mark.Wide, this.wideNumbers.push(value) - 1);
  }

  pushText(text: string): void {
    this.mark(Mark.Text, this.texts.push(text) - 1);
  }

  pushReference(space: Space, form: Form, index: number): void {
    this.mark(space | form, index);
  }

  emit(code: number): void {
    this.mark(Mark.End, code);
  }

  /** For a record that defines the next value. */
  emitValue(code: number): void {
    this.mark(Mark.EndOfValue, code);
  }

  enterBlock(blockId: number): void {
    this.mark(Mark.EnterBlock, blockId);
  }

  leaveBlock(): void {
    this.mark(Mark.LeaveBlock, 0);
  }

  private mark(mark: number, operand: number): void {
    const { length } = this;
    if (length + 2 > this.words.length) this.grow();
    const { words } = this;
    words[length] = ~mark;
    words[length + 1] = operand;
    this.length = length + 2;
  }

  private grow(): void {
    const words = new Int32Array(this.words.length * 4);
    words.set(this.words);
    this.words = words;
  }

  /** Writes the records from `start` to `end`, which are those of one function. */
  play(start: number, end: number, numbers: Numbers, stream: BitstreamWriter): void {
    const { words } = this;
    const { firstArgument, firstInstruction, constants, metadata } = numbers;
    let next = firstInstruction;
    for (let at = start; at < end; ) {
      const word = words[at++];
      if (word >= 0) {
        stream.push(word);
        continue;
      }
      const mark = ~word;
      const operand = words[at++];
      if (mark < Mark.End) {
        const space: Space = mark & SPACE_MASK;
        const form: Form = mark - space;
        let number: number;
        if (space === Space.Constant) number = constants.ofId(operand);
        else if (space === Space.Metadata) number = metadata.ofId(operand);
        else number = operand + (space === Space.Argument ? firstArgument : firstInstruction);
        number = form < Form.Distance ? number + (form >> 2) : next - number;
        if (form === Form.SignedDistance) stream.pushSigned(number);
        else stream.push(number);
      } else if (mark <= Mark.EndOfValue) {
        stream.emit(operand);
        next += mark - Mark.End;
      } else this.playRare(mark, operand, stream);
    }
  }

  private playRare(mark: Mark, operand: number, stream: BitstreamWriter): void {
    if (mark === Mark.EnterBlock) stream.enterBlock(operand);
    else if (mark === Mark.LeaveBlock) stream.leaveBlock();
    else if (mark === Mark.Text) stream.pushText(this.texts[operand]);
    else if (mark === Mark.Wide) stream.pushWide(this.wideNumbers[operand]);
    else stream.push(operand);
  }
}
