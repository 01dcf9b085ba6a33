// Merges neighbouring stores of one repeated byte into a memset.

import {
  type CallInst,
  constantInt,
  constantNull,
  type DataLayout,
  type Instruction,
  Intrinsic,
  isConstant,
  isNullValue,
  mayHaveSideEffects,
  mayReadMemory,
  Opcode,
  type StoreInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { mayIntroduceCall } from '../../analysis/legality/target.ts';
import { pointerDistance } from '../../analysis/memory/pointers.ts';
import { lowMask } from '../../analysis/value/bits.ts';
import { isVolatileTransfer, transferLength } from '../../analysis/value/match.ts';
import { argumentAlignment, type FoldingBuilder, isPlainBits } from '../../utils/folding-builder.ts';

const MAX_RUN_LENGTH = 256;
const MIN_STORES = 4;
const MIN_BYTES = 16;

interface Fill {
  readonly write: StoreInst | CallInst;
  readonly pointer: Value;
  readonly alignment: number;
  readonly byte: Value;
  readonly size: number;
}

/** The i8 that a constant consists of, if it is one byte over and over. */
export function repeatedByte(value: Value, layout: DataLayout): Value | null {
  const { i8 } = value.type.context;
  if (isNullValue(value)) return value.type.isAggregate() || isPlainBits(value.type, layout) ? constantNull(i8) : null;
  if (value.kind !== ValueKind.ConstantInt || value.type.bitWidth % 8 !== 0) return null;
  const byte = value.unsigned & 255n;
  return value.unsigned === (lowMask(value.type.bitWidth) / 255n) * byte ? constantInt(i8, byte) : null;
}

function asFill(write: Instruction, layout: DataLayout): Fill | null {
  if (write.opcode === Opcode.Store) {
    const byte =
      write.isSimple && isConstant(write.value) && !write.value.type.isScalable
        ? repeatedByte(write.value, layout)
        : null;
    return (
      byte && {
        write,
        pointer: write.pointer,
        alignment: write.alignment,
        byte,
        size: layout.storeSize(write.value.type),
      }
    );
  }
  if (
    write.opcode !== Opcode.Call ||
    write.intrinsic !== Intrinsic.Memset ||
    isVolatileTransfer(write) ||
    transferLength(write) === Infinity
  )
    return null;
  return {
    write,
    pointer: write.operand(0),
    alignment: argumentAlignment(write, 0),
    byte: write.operand(1),
    size: transferLength(write),
  };
}

/** Merges the fills from `start` on that nothing else comes between. Returns the instruction after them. */
export function formMemsets(start: Instruction, builder: FoldingBuilder, onMerge: () => void): Instruction {
  const { layout } = builder;
  const first = asFill(start, layout);
  if (first === null || !mayIntroduceCall(start.function!, 'memset')) return start.next!;
  const fills = [{ fill: first, offset: 0 }];
  let end = start.next!;
  for (; !end.isTerminator && fills.length < MAX_RUN_LENGTH; end = end.next!) {
    if (!mayReadMemory(end) && !mayHaveSideEffects(end)) continue;
    const fill = asFill(end, layout);
    const offset = fill?.byte === first.byte ? pointerDistance(first.pointer, fill.pointer, layout) : Number.NaN;
    if (fill === null || Number.isNaN(offset)) break;
    fills.push({ fill, offset });
  }
  fills.sort((a, b) => a.offset - b.offset);
  for (let from = 0, to = 1; from < fills.length; from = to++) {
    let limit = fills[from].offset + fills[from].fill.size;
    for (; to < fills.length && fills[to].offset <= limit; to++)
      limit = Math.max(limit, fills[to].offset + fills[to].fill.size);
    const run = fills.slice(from, to).map(({ fill }) => fill);
    const size = limit - fills[from].offset;
    const hasMemset = run.some(({ write }) => write.opcode === Opcode.Call);
    if ((run.length < 2 && !accessesAggregate(run[0])) || !(hasMemset || run.length >= MIN_STORES || size >= MIN_BYTES))
      continue;
    builder.moveBefore(end).debugLocation = run[0].write.debugLocation;
    builder.memset(run[0].pointer, run[0].alignment, first.byte, size);
    for (const { write } of run) write.eraseFromParent();
    onMerge();
  }
  return end;
}

function accessesAggregate({ write }: Fill): boolean {
  return write.opcode === Opcode.Store && write.value.type.isAggregate();
}
