import { lanesOf } from '@tsllvm/codegen';
import { type CastInst, Opcode } from '@tsllvm/ir-core';
import { form } from '../../mc/index.ts';
import type { X86Selector } from '../selector.ts';
import { fromChunks, packed, shuffleDwords, splatLike, toChunks, widthOf } from './emit.ts';
import { maskRegisters, selectMask } from './masks.ts';
import { Lanes, resizeLanes } from './resize.ts';

/** From 32-bit lanes to doubles. */
function convertUp(
  selector: X86Selector,
  mnemonic: 'cvtdq2pd' | 'cvtps2pd',
  registers: readonly number[],
  count: number,
): number[] {
  const chunks = toChunks(selector, registers, count * 32);
  if (selector.parts.registerBits(count * 64) === 256) {
    return chunks.map((chunk) => selector.move(form(`v${mnemonic}`, 'yx'), chunk, selector.vectorTemporary(256)));
  }
  return Array.from({ length: Math.ceil(count / 2) }, (_, index) =>
    packed(selector, mnemonic, index % 2 ? shuffleDwords(selector, chunks[index >> 1], 0xee) : chunks[index >> 1]),
  );
}

/** From doubles to 32-bit lanes. */
function convertDown(
  selector: X86Selector,
  mnemonic: 'cvttpd2dq' | 'cvtpd2ps',
  registers: readonly number[],
): number[] {
  if (widthOf(selector, registers[0]) === 256) {
    return fromChunks(
      selector,
      registers.map((source) => selector.move(form(`v${mnemonic}`, 'xy'), source, selector.vectorTemporary())),
    );
  }
  const halves = registers.map((source) => packed(selector, mnemonic, source));
  return Array.from({ length: Math.ceil(halves.length / 2) }, (_, index) =>
    2 * index + 1 < halves.length
      ? packed(selector, 'unpcklpd', halves[2 * index], halves[2 * index + 1])
      : halves[2 * index],
  );
}

function convert(selector: X86Selector, cast: CastInst): number[] {
  const { opcode, value } = cast;
  const count = cast.type.elementCount;
  const [from, to] = [lanesOf(value), lanesOf(cast)];
  if (value.type.scalar.bitWidth === 1) {
    const masks = maskRegisters(selector, value, to);
    return opcode === Opcode.SExt
      ? masks
      : masks.map((mask) => packed(selector, 'pand', mask, splatLike(selector, mask, to, 1)));
  }
  const sources = selector.allParts(value);
  switch (opcode) {
    case Opcode.FPExt:
      return convertUp(selector, 'cvtps2pd', sources, count);
    case Opcode.FPTrunc:
      return convertDown(selector, 'cvtpd2ps', sources);
    case Opcode.SIToFP:
    case Opcode.UIToFP: {
      const dwords = resizeLanes(
        selector,
        sources,
        count,
        from,
        32,
        opcode === Opcode.SIToFP ? Lanes.Signed : Lanes.Unsigned,
      );
      return to === 64
        ? convertUp(selector, 'cvtdq2pd', dwords, count)
        : dwords.map((source) => packed(selector, 'cvtdq2ps', source));
    }
    case Opcode.FPToSI:
    case Opcode.FPToUI: {
      const dwords =
        from === 64
          ? convertDown(selector, 'cvttpd2dq', sources)
          : sources.map((source) => packed(selector, 'cvttps2dq', source));
      return resizeLanes(selector, dwords, count, 32, to, Lanes.Signed);
    }
    default:
      return resizeLanes(selector, sources, count, from, to, opcode === Opcode.SExt ? Lanes.Signed : Lanes.Unsigned);
  }
}

export function selectVectorCast(selector: X86Selector, cast: CastInst): void {
  if (cast.type.scalar.bitWidth === 1) selectMask(selector, cast);
  else selector.defineParts(cast, convert(selector, cast));
}
