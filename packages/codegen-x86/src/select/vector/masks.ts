// Vectors of i1. A mask's registers have lanes of one standard width, but most masks never need those: like a scalar
// comparison, a vector one is emitted again at its user, with lanes as wide as that user wants.

import { packedConstant, vectorConstant } from '@tsllvm/codegen';
import {
  type CastInst,
  type Instruction,
  isConstant,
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
  lanesOf,
  packed,
  shuffleDwords,
  splatLike,
  toChunks,
  vectorForm,
  widthOf,
} from './emit.ts';
import { Lanes, resizeLanes } from './resize.ts';
import { shuffleBytes } from './shuffles.ts';

const DEEPEST_LOGIC = 4;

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

function computeMask(selector: X86Selector, instruction: Instruction, laneBits: number, depth: number): number[] {
  const operand = instruction.operand(0);
  const logic = PACKED_LOGIC[instruction.opcode];
  if (logic !== undefined) {
    const [left, right] = instruction.operands.map((value) => maskRegisters(selector, value, laneBits, depth + 1));
    return left.map((register, index) => packed(selector, logic, register, right[index]));
  }
  const bits = lanesOf(operand);
  const masks = selector.allParts(operand).map((left, index) => {
    if (instruction.opcode !== Opcode.ICmp && instruction.opcode !== Opcode.FCmp)
      return maskOfLowBits(selector, bits, left);
    const compare = instruction.opcode === Opcode.ICmp ? compareIntegerLanes : compareFloatLanes;
    return compare(selector, instruction.predicate, bits, left, selector.part(instruction.right, index));
  });
  return resizeLanes(selector, masks, instruction.type.elementCount, bits, laneBits, Lanes.Mask);
}

function isRecomputed(selector: X86Selector, value: Value, depth: number): boolean {
  if (value.opcode === Opcode.ICmp || value.opcode === Opcode.FCmp) return value.parent === selector.current.parent;
  return depth < DEEPEST_LOGIC && PACKED_LOGIC[value.opcode] !== undefined && selector.isFoldable(value);
}

/** The registers of a mask, with lanes of `laneBits`. */
export function maskRegisters(selector: X86Selector, value: Value, laneBits: number, depth = 0): number[] {
  const count = value.type.elementCount;
  if (isConstant(value)) {
    const length = Math.ceil((count * laneBits) / selector.parts.registerBits(count * laneBits));
    return Array.from({ length }, (_, index) => packedConstant(selector, value, laneBits, index));
  }
  if (value.kind === ValueKind.Instruction && isRecomputed(selector, value, depth))
    return computeMask(selector, value, laneBits, depth);
  return resizeLanes(selector, selector.allParts(value), count, lanesOf(value), laneBits, Lanes.Mask);
}

/** The lane width at which a mask comes cheapest. */
function naturalLanes(selector: X86Selector, value: Value): number {
  let source = value;
  for (let depth = 0; source.kind === ValueKind.Instruction && isRecomputed(selector, source, depth); depth++)
    source = source.operand(0);
  return lanesOf(source);
}

/** A comparison, a truncation or logic whose result is a mask. */
export function selectMask(selector: X86Selector, instruction: Instruction): void {
  selector.defineParts(instruction, computeMask(selector, instruction, lanesOf(instruction), 0));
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

/** Spreads each byte of the integer over its lanes, and tests a different bit in each. */
export function selectIntegerToMask(selector: X86Selector, cast: CastInst): void {
  const bits = lanesOf(cast);
  const laneOf = (byte: number): number => Math.floor((byte * 8) / bits);
  const probes = vectorConstant(
    selector,
    Uint8Array.from({ length: 16 }, (_, byte) => 1 << (laneOf(byte) % 8)),
  );
  const chunks = Array.from({ length: Math.ceil((cast.type.elementCount * bits) / 128) }, (_, index) => {
    const source = toVectorRegister(
      selector,
      selector.part(cast.value, index >> 2),
      cast.value.type.bitWidth > 32 ? 64 : 32,
    );
    const spread = shuffleBytes(
      selector,
      [source],
      Array.from({ length: 16 }, (_, byte) => 2 * (index % 4) + (laneOf(byte) >> 3)),
    );
    return packed(selector, 'pcmpeqb', packed(selector, 'pand', spread, probes), probes);
  });
  defineChunks(selector, cast, chunks);
}
