import { isMaskType, lanesOf, splatConstant } from '@tsllvm/codegen';
import { type BinaryInst, type CastInst, Opcode } from '@tsllvm/ir-core';
import type { AArch64Selector } from '../selector.ts';
import { shiftCount } from './arithmetic.ts';
import { arrangement, bitwise, emit, packed, update } from './emit.ts';
import { maskRegisters } from './masks.ts';
import { mapPairs, resizeLanes, widen } from './resize.ts';

function extendFloats(
  selector: AArch64Selector,
  registers: number[],
  count: number,
  from: number,
  to: number,
): number[] {
  if (from >= to) return registers;
  const doubled = widen(count, 2 * from, (suffix, wide, narrow, source) =>
    emit(selector, `fcvtl${suffix}`, `${wide}, ${narrow}`, [registers[source]]),
  );
  return extendFloats(selector, doubled, count, 2 * from, to);
}

function truncateFloats(selector: AArch64Selector, registers: readonly number[], from: number): number[] {
  const wide = arrangement(from);
  return mapPairs(registers, (low, high) => {
    const half = emit(selector, 'fcvtn', `${arrangement(from / 2, 64)}, ${wide}`, [low]);
    return high === undefined ? half : update(selector, 'fcvtn2', `${arrangement(from / 2)}, ${wide}`, [half, high]);
  });
}

/** Shifts right by `count` and halves the lanes, of `bits`. */
function narrowShifted(selector: AArch64Selector, registers: readonly number[], bits: number, count: number): number[] {
  const half = bits / 2;
  const [whole, tail] = [arrangement(half), `${arrangement(bits)}, right${half}`];
  return mapPairs(registers, (low, high) => {
    if (count > half || (count === half && high !== undefined)) {
      const upper = packed(selector, 'uzp2', whole, low, high ?? low);
      return count === half ? upper : emit(selector, 'ushr', `${whole}, ${whole}, right${half}`, [upper], count - half);
    }
    const first = emit(selector, 'shrn', `${arrangement(half, 64)}, ${tail}`, [low], count);
    return high === undefined ? first : update(selector, 'shrn2', `${whole}, ${tail}`, [first, high], count);
  });
}

/** For any cast but one to a mask or a bit cast. */
export function convert(selector: AArch64Selector, cast: CastInst): number[] {
  const { opcode, value } = cast;
  const [count, from, to] = [cast.type.elementCount, lanesOf(value), lanesOf(cast)];
  if (isMaskType(value.type)) {
    const masks = maskRegisters(selector, value, to);
    return opcode === Opcode.SExt
      ? masks
      : masks.map((mask) => bitwise(selector, 'and', mask, splatConstant(selector, 128, to, 1)));
  }
  const shift = opcode === Opcode.Trunc && selector.isFoldable(value) ? shiftCount(value, Opcode.LShr) : 0;
  if (shift > 0) {
    const halves = narrowShifted(selector, selector.allParts((value as BinaryInst).left), from, shift);
    return resizeLanes(selector, halves, count, from / 2, to);
  }
  const [sources, widest] = [selector.allParts(value), Math.max(from, to)];
  const each = (mnemonic: string, registers: readonly number[]): number[] =>
    registers.map((source) => packed(selector, mnemonic, arrangement(widest, count * widest), source));
  switch (opcode) {
    case Opcode.FPExt:
      return extendFloats(selector, sources, count, from, to);
    case Opcode.FPTrunc:
      return truncateFloats(selector, sources, from);
    case Opcode.SIToFP:
    case Opcode.UIToFP: {
      const isSigned = opcode === Opcode.SIToFP;
      return each(isSigned ? 'scvtf' : 'ucvtf', resizeLanes(selector, sources, count, from, to, isSigned));
    }
    case Opcode.FPToSI:
    case Opcode.FPToUI: {
      const integers = each(
        opcode === Opcode.FPToSI ? 'fcvtzs' : 'fcvtzu',
        extendFloats(selector, sources, count, from, to),
      );
      return resizeLanes(selector, integers, count, widest, to);
    }
    default:
      return resizeLanes(selector, sources, count, from, to, opcode === Opcode.SExt);
  }
}
