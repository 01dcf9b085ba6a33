// Comparisons of vectors, selections by them, and masks as integers.

import {
  computeMask,
  lanesOf,
  type MaskOperations,
  maskInLanes,
  maskProbes,
  naturalLanes,
  spreadBytes,
} from '@tsllvm/codegen';
import {
  type CastInst,
  type Instruction,
  isEqualityPredicate,
  isUnsignedPredicate,
  Opcode,
  Predicate,
  type SelectInst,
  signedPredicate,
  swappedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Feature, form, type Mnemonic } from '../../mc/index.ts';
import { extremumOf, MASK_PREDICATES } from '../float.ts';
import { toVectorRegister } from '../memory.ts';
import type { X86Selector } from '../selector.ts';
import {
  blend,
  defineChunks,
  invert,
  laneSuffix,
  packed,
  shuffleDwords,
  splatLike,
  toChunks,
  vectorForm,
  widthOf,
} from './emit.ts';
import { Lanes, resizeLanes } from './resize.ts';
import { shuffleBytes } from './shuffles.ts';

export const PACKED_LOGIC: Readonly<Partial<Record<Opcode, Mnemonic>>> = {
  [Opcode.And]: 'pand',
  [Opcode.Or]: 'por',
  [Opcode.Xor]: 'pxor',
};

function equalLanes(selector: X86Selector, bits: number, left: number, right: number): number {
  if (bits < 64 || selector.has(Feature.Sse41)) return packed(selector, `pcmpeq${laneSuffix(bits)}`, left, right);
  const halves = packed(selector, 'pcmpeqd', left, right);
  return packed(selector, 'pand', halves, shuffleDwords(selector, halves, 0xb1));
}

/** Fills each lane with its lowest bit. */
export function maskOfLowBits(selector: X86Selector, bits: number, source: number): number {
  const one = splatLike(selector, source, bits, 1);
  return equalLanes(selector, bits, packed(selector, 'pand', source, one), one);
}

function greaterLanes(selector: X86Selector, bits: number, left: number, right: number): number {
  if (bits < 64 || selector.has(Feature.Sse42)) return packed(selector, `pcmpgt${laneSuffix(bits)}`, left, right);
  // The upper halves decide; where they are equal, the borrow of the subtraction does.
  const borrows = packed(
    selector,
    'pand',
    packed(selector, 'pcmpeqd', left, right),
    packed(selector, 'psubq', right, left),
  );
  return shuffleDwords(selector, packed(selector, 'por', borrows, packed(selector, 'pcmpgtd', left, right)), 0xf5);
}

function compareIntegerLanes(
  selector: X86Selector,
  predicate: Predicate,
  bits: number,
  left: number,
  right: number,
): number {
  if (isUnsignedPredicate(predicate)) {
    const sign = splatLike(selector, left, bits, 1n << BigInt(bits - 1));
    return compareIntegerLanes(
      selector,
      signedPredicate(predicate),
      bits,
      packed(selector, 'pxor', left, sign),
      packed(selector, 'pxor', right, sign),
    );
  }
  const isSwapped = predicate === Predicate.Slt || predicate === Predicate.Sge;
  const mask = (isEqualityPredicate(predicate) ? equalLanes : greaterLanes)(
    selector,
    bits,
    isSwapped ? right : left,
    isSwapped ? left : right,
  );
  return predicate === Predicate.Ne || predicate === Predicate.Sge || predicate === Predicate.Sle
    ? invert(selector, mask)
    : mask;
}

function compareFloatLanes(
  selector: X86Selector,
  predicate: Predicate,
  bits: number,
  left: number,
  right: number,
): number {
  const compare = (part: Predicate): number => compareFloatLanes(selector, part, bits, left, right);
  if (predicate === Predicate.FTrue || predicate === Predicate.FFalse)
    return splatLike(selector, left, 32, predicate === Predicate.FTrue ? -1 : 0);
  if (predicate === Predicate.FOne) return packed(selector, 'andps', compare(Predicate.FUne), compare(Predicate.FOrd));
  if (predicate === Predicate.FUeq) return packed(selector, 'orps', compare(Predicate.FOeq), compare(Predicate.FUno));
  const code = MASK_PREDICATES[predicate];
  if (code === undefined) return compareFloatLanes(selector, swappedPredicate(predicate), bits, right, left);
  return packed(selector, bits === 32 ? 'cmpps' : 'cmppd', left, right, code);
}

const MASKS: MaskOperations<X86Selector> = {
  compare(selector, { opcode, predicate, right }, left, index) {
    const compareLanes = opcode === Opcode.ICmp ? compareIntegerLanes : compareFloatLanes;
    return compareLanes(selector, predicate, lanesOf(right), left, selector.part(right, index));
  },
  combine: (selector, opcode, left, right) => packed(selector, PACKED_LOGIC[opcode]!, left, right),
  resize: (selector, registers, count, from, to) => resizeLanes(selector, registers, count, from, to, Lanes.Mask),
};

export function maskRegisters(selector: X86Selector, value: Value, laneBits: number): number[] {
  return maskInLanes(MASKS, selector, value, laneBits);
}

/** A comparison, a truncation or logic whose result is a mask. */
export function selectMask(selector: X86Selector, instruction: Instruction): void {
  selector.defineParts(instruction, computeMask(MASKS, selector, instruction, lanesOf(instruction)));
}

export function selectVectorSelect(selector: X86Selector, select: SelectInst): void {
  const bits = lanesOf(select);
  const [ifTrue, ifFalse] = [selector.allParts(select.trueValue), selector.allParts(select.falseValue)];
  const extremum = bits >= 32 ? extremumOf(select) : null;
  const masks = extremum === null ? maskRegisters(selector, select.condition, bits) : [];
  const results = ifTrue.map((chosen, index) => {
    if (extremum !== null) return packed(selector, `${extremum}${bits === 32 ? 'ps' : 'pd'}`, chosen, ifFalse[index]);
    if (select.falseValue.kind === ValueKind.ConstantNull) return packed(selector, 'pand', masks[index], chosen);
    if (select.trueValue.kind === ValueKind.ConstantNull)
      return packed(selector, 'pandn', masks[index], ifFalse[index]);
    if (!selector.has(bits >= 32 ? Feature.Avx : Feature.Avx2))
      return blend(selector, masks[index], chosen, ifFalse[index]);
    const result = selector.like(chosen);
    const opcode = form(bits >= 32 ? 'vblendvps' : 'vpblendvb', widthOf(selector, chosen) === 256 ? 'yyyy' : 'xxxx');
    selector.pure(opcode).def(result).use(ifFalse[index]).use(chosen).use(masks[index]);
    return result;
  });
  selector.defineParts(select, results);
}

/** The bits of a mask as 64-bit limbs. Those above its length hold anything. */
function maskBits(selector: X86Selector, mask: Value): number[] {
  const count = mask.type.elementCount;
  const natural = naturalLanes(selector, mask);
  const bits = natural === 16 ? 8 : natural;
  const mnemonic = bits === 8 ? 'pmovmskb' : bits === 32 ? 'movmskps' : 'movmskpd';
  let registers = maskRegisters(selector, mask, bits);
  if (!selector.has(Feature.Avx2)) registers = toChunks(selector, registers, count * bits);
  const width = widthOf(selector, registers[0]);
  const limbs: number[] = [];
  registers.forEach((register, index) => {
    const piece = selector.move(vectorForm(selector, mnemonic, 'rx', width), register, selector.temporary());
    const position = (index * width) / bits;
    if (position % 64 === 0) limbs.push(piece);
    else limbs.push(selector.binary('or', 64, limbs.pop()!, selector.withImmediate('shl', 64, piece, position % 64)));
  });
  return limbs;
}

export function selectMaskToInteger(selector: X86Selector, cast: CastInst): void {
  selector.defineParts(cast, maskBits(selector, cast.value));
}

export function selectIntegerToMask(selector: X86Selector, cast: CastInst): void {
  const bits = lanesOf(cast);
  const probes = maskProbes(selector, bits);
  const chunks = Array.from({ length: Math.ceil((cast.type.elementCount * bits) / 128) }, (_, index) => {
    const source = toVectorRegister(
      selector,
      selector.part(cast.value, index >> 2),
      cast.value.type.bitWidth > 32 ? 64 : 32,
    );
    const spread = shuffleBytes(selector, [source], spreadBytes(bits, index));
    return packed(selector, 'pcmpeqb', packed(selector, 'pand', spread, probes), probes);
  });
  defineChunks(selector, cast, chunks);
}
