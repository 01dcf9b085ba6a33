// Code as bytes. Whatever depends on the rest of the module is left out, and a hole notes its place: an object fills
// each with a padded number and a relocation, and a complete module with the shortest number.

import { ByteWriter, pushWideLeb } from '@tsllvm/object';
import type { Body, Instruction, MemoryArgument, Reference, Signature } from './instruction.ts';
import { bitsIn, ImmediateKind, type ValueType } from './operations.ts';

export enum HoleKind {
  Function,
  /** A function's place in the table. */
  Slot,
  /** The signed operand of a `const`. */
  Address,
  /** Either of those in an `i64.const`, which only a complete module has. */
  WideAddress,
  /** The unsigned offset of an access. */
  Offset,
  Type,
  Global,
}

export interface Hole extends Reference {
  readonly kind: HoleKind;
  readonly offset: number;
}

export interface EncodedBody {
  readonly bytes: Uint8Array;
  readonly holes: readonly Hole[];
}

export const TYPE_CODES: Readonly<Record<ValueType, number>> = {
  i32: 0x7f,
  i64: 0x7e,
  f32: 0x7d,
  f64: 0x7c,
  v128: 0x7b,
};
const END = 0x0b;

class Encoder {
  readonly out = new ByteWriter();
  readonly holes: Hole[] = [];

  locals(types: readonly ValueType[]): void {
    const starts = types.flatMap((type, index) => (type === types[index - 1] ? [] : index));
    this.out.uleb(starts.length);
    for (const [run, start] of starts.entries()) {
      this.out.uleb((starts[run + 1] ?? types.length) - start);
      this.out.byte(TYPE_CODES[types[start]]);
    }
  }

  private hole(kind: HoleKind, { symbol, addend, signature }: Reference): void {
    this.holes.push({ kind, offset: this.out.length, symbol, addend, signature });
  }

  private constant(type: ValueType, value: bigint | Reference): void {
    if (typeof value !== 'bigint')
      this.hole(
        type === 'i64' ? HoleKind.WideAddress : value.signature === null ? HoleKind.Address : HoleKind.Slot,
        value,
      );
    else if (type === 'i32') this.out.sleb(Number(value));
    else if (type !== 'i64') this.out.integer(bitsIn(type) / 8, value);
    else {
      const bytes: number[] = [];
      pushWideLeb(bytes, value, true);
      this.out.append(bytes);
    }
  }

  private memoryArgument({ symbol, offset, alignment, lane }: MemoryArgument): void {
    this.out.byte(31 - Math.clz32(alignment));
    if (symbol === null) this.out.uleb(offset);
    else this.hole(HoleKind.Offset, { symbol, addend: offset, signature: null });
    if (lane !== undefined) this.out.byte(lane);
  }

  instruction({ op, immediate }: Instruction): void {
    const { out } = this;
    for (const byte of op.code) out.byte(byte);
    switch (op.immediate) {
      case ImmediateKind.Index:
        out.uleb(immediate as number);
        break;
      case ImmediateKind.Constant:
        this.constant(op.result!, immediate as bigint | Reference);
        break;
      case ImmediateKind.Labels:
        out.uleb((immediate as number[]).length - 1);
        for (const label of immediate as number[]) out.uleb(label);
        break;
      case ImmediateKind.Lanes:
        out.append(immediate as number[]);
        break;
      case ImmediateKind.Memory:
        this.memoryArgument(immediate as MemoryArgument);
        break;
      case ImmediateKind.Function:
        this.hole(HoleKind.Function, immediate as Reference);
        break;
      case ImmediateKind.Global:
        this.hole(HoleKind.Global, immediate as Reference);
        break;
      case ImmediateKind.Signature:
        this.hole(HoleKind.Type, { symbol: '', addend: 0, signature: immediate as Signature });
        // The number of the table.
        out.byte(0);
    }
  }
}

export function encodeBody({ locals, code }: Body): EncodedBody {
  const encoder = new Encoder();
  encoder.locals(locals);
  for (const each of code) encoder.instruction(each);
  encoder.out.byte(END);
  return { bytes: encoder.out.view().slice(), holes: encoder.holes };
}

/** Copies a body, and has `fill` write what belongs in each hole. */
export function fillHoles({ bytes, holes }: EncodedBody, out: ByteWriter, fill: (hole: Hole) => void): void {
  let copied = 0;
  for (const hole of holes) {
    out.append(bytes.subarray(copied, hole.offset));
    copied = hole.offset;
    fill(hole);
  }
  out.append(bytes.subarray(copied));
}
