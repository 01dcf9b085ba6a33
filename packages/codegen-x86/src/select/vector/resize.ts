// Changes the width of a vector's lanes.

import { splatConstant } from '@tsllvm/codegen';
import { Feature, form, type Mnemonic } from '../../mc/index.ts';
import type { X86Selector } from '../selector.ts';
import { fromChunks, laneSuffix, packed, toChunks } from './emit.ts';

export enum Lanes {
  Unsigned,
  Signed,
  /** All ones or all zeros, which any way of resizing keeps. */
  Mask,
}

/** By the width of the lanes that they interleave. */
export const UNPACK_LOW: Readonly<Record<number, Mnemonic>> = {
  8: 'punpcklbw',
  16: 'punpcklwd',
  32: 'punpckldq',
  64: 'punpcklqdq',
};
export const UNPACK_HIGH: Readonly<Record<number, Mnemonic>> = {
  8: 'punpckhbw',
  16: 'punpckhwd',
  32: 'punpckhdq',
  64: 'punpckhqdq',
};

function doubleLanes(
  selector: X86Selector,
  chunks: readonly number[],
  count: number,
  bits: number,
  lanes: Lanes,
): number[] {
  const needed = Math.ceil((count * bits * 2) / 128);
  const zero = splatConstant(selector, 128, 32, 0);
  return chunks.flatMap((chunk, index) => {
    const upper =
      lanes === Lanes.Mask
        ? chunk
        : lanes === Lanes.Unsigned
          ? zero
          : packed(selector, `pcmpgt${laneSuffix(bits)}`, zero, chunk);
    const low = packed(selector, UNPACK_LOW[bits], chunk, upper);
    return 2 * index + 1 < needed ? [low, packed(selector, UNPACK_HIGH[bits], chunk, upper)] : [low];
  });
}

function halveLanes(selector: X86Selector, chunks: readonly number[], bits: number, lanes: Lanes): number[] {
  // The packing instructions saturate, so each lane must first be brought into the range of its half.
  const ready = chunks.map((chunk) => {
    if (lanes === Lanes.Mask || bits === 64) return chunk;
    if (bits === 16) return packed(selector, 'pand', chunk, splatConstant(selector, 128, 16, 0xff));
    return packed(selector, 'psrad', packed(selector, 'pslld', chunk, null, 16), null, 16);
  });
  return Array.from({ length: Math.ceil(chunks.length / 2) }, (_, index) => {
    const [low, high] = [ready[2 * index], ready[2 * index + 1] ?? ready[2 * index]];
    if (bits === 64) return packed(selector, 'shufps', low, high, 0x88);
    return packed(selector, bits === 32 ? 'packssdw' : lanes === Lanes.Mask ? 'packsswb' : 'packuswb', low, high);
  });
}

/** With SSE4.1, one instruction for each register of the result. */
function extendDirectly(
  selector: X86Selector,
  chunks: readonly number[],
  count: number,
  from: number,
  to: number,
  lanes: Lanes,
): number[] {
  const mnemonic = `pmov${lanes === Lanes.Unsigned ? 'z' : 's'}x${laneSuffix(from)}${laneSuffix(to)}` as Mnemonic;
  const bits = selector.has(Feature.Avx2) ? selector.parts.registerBits(count * to) : 128;
  const opcode = bits === 256 ? form(`v${mnemonic}` as Mnemonic, 'yx') : selector.sse(mnemonic, 'xx');
  const results = Array.from({ length: Math.ceil((count * to) / bits) }, (_, index) => {
    const start = (index * bits * from) / to;
    const chunk = chunks[start >> 7];
    const source = start % 128 === 0 ? chunk : packed(selector, 'psrldq', chunk, null, (start % 128) / 8);
    return selector.move(opcode, source, selector.vectorTemporary(bits));
  });
  return bits === 256 ? results : fromChunks(selector, results);
}

/** Extends or truncates each of `count` lanes. */
export function resizeLanes(
  selector: X86Selector,
  registers: readonly number[],
  count: number,
  from: number,
  to: number,
  lanes: Lanes,
): number[] {
  if (from === to) return registers.slice();
  let chunks = toChunks(selector, registers, count * from);
  if (from < to && selector.has(Feature.Sse41)) return extendDirectly(selector, chunks, count, from, to, lanes);
  for (let bits = from; bits < to; bits *= 2) chunks = doubleLanes(selector, chunks, count, bits, lanes);
  for (let bits = from; bits > to; bits /= 2) chunks = halveLanes(selector, chunks, bits, lanes);
  return fromChunks(selector, chunks);
}
