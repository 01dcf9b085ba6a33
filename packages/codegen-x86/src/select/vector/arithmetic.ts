// Lane-wise arithmetic on packed vectors.

import { displaced, lanesOf, splatScalar, zeroExtended } from '@tsllvm/codegen';
import {
  type BinaryInst,
  type CallLike,
  type Instruction,
  Intrinsic,
  isCommutativeOpcode,
  Opcode,
  splatInteger,
  type Value,
} from '@tsllvm/ir-core';
import { Feature, FORMS, findForm, form, type Mnemonic, NO_FORM } from '../../mc/index.ts';
import { matchAddress } from '../address.ts';
import { FLOAT_OPERATIONS, ROUNDING_MODES } from '../float.ts';
import { toVectorRegister } from '../memory.ts';
import type { X86Selector } from '../selector.ts';
import {
  joinHalves,
  laneSuffix,
  lowerHalf,
  packed,
  shuffleDwords,
  splatLike,
  upperHalf,
  vectorForm,
  widthOf,
} from './emit.ts';
import { PACKED_LOGIC } from './masks.ts';

/** The stems of the intrinsics that are one instruction, for the lane widths that the table has it at. */
const INTRINSIC_STEMS: Readonly<Partial<Record<Intrinsic, string>>> = {
  [Intrinsic.Smin]: 'pmins',
  [Intrinsic.Smax]: 'pmaxs',
  [Intrinsic.Umin]: 'pminu',
  [Intrinsic.Umax]: 'pmaxu',
  [Intrinsic.Abs]: 'pabs',
  [Intrinsic.SaddSat]: 'padds',
  [Intrinsic.UaddSat]: 'paddus',
  [Intrinsic.SsubSat]: 'psubs',
  [Intrinsic.UsubSat]: 'psubus',
};

/** The instruction for an intrinsic on integer lanes, if a CPU with `features` has one. */
export function packedIntrinsic(intrinsic: Intrinsic, laneBits: number, features: number): Mnemonic | null {
  const stem = INTRINSIC_STEMS[intrinsic];
  if (stem === undefined) return null;
  const mnemonic = `${stem}${laneSuffix(laneBits)}` as Mnemonic;
  const opcode = findForm(mnemonic, 'xx');
  return opcode !== NO_FORM && (FORMS[opcode].features & ~features) === 0 ? mnemonic : null;
}

function floatSuffix(value: Value): 'ps' | 'pd' {
  return lanesOf(value) === 32 ? 'ps' : 'pd';
}

function fitsLowHalves(value: Value): boolean {
  if (value.opcode === Opcode.ZExt) return value.value.type.scalar.bitWidth <= 32;
  if (value.opcode === Opcode.LShr) return (splatInteger(value.right)?.number ?? 0) >= 32;
  const bound = splatInteger(value.opcode === Opcode.And ? value.right : value);
  return bound !== null && bound.unsigned < 2 ** 32;
}

function multiply(selector: X86Selector, instruction: BinaryInst, left: number, right: number): number {
  const shift = (mnemonic: Mnemonic, source: number, count: number): number =>
    packed(selector, mnemonic, source, null, count);
  const widening = (first: number, second: number): number => packed(selector, 'pmuludq', first, second);
  switch (lanesOf(instruction)) {
    case 8: {
      const even = packed(
        selector,
        'pand',
        packed(selector, 'pmullw', left, right),
        splatLike(selector, left, 16, 0xff),
      );
      return packed(
        selector,
        'por',
        even,
        shift('psllw', packed(selector, 'pmullw', shift('psrlw', left, 8), shift('psrlw', right, 8)), 8),
      );
    }
    case 32: {
      const odd = widening(
        shuffleDwords(selector, left, 0xf5),
        splatInteger(instruction.right) ? right : shuffleDwords(selector, right, 0xf5),
      );
      return packed(
        selector,
        'punpckldq',
        shuffleDwords(selector, widening(left, right), 0xe8),
        shuffleDwords(selector, odd, 0xe8),
      );
    }
    default: {
      const crosses: number[] = [];
      if (!fitsLowHalves(instruction.left)) crosses.push(widening(shift('psrlq', left, 32), right));
      if (!fitsLowHalves(instruction.right)) crosses.push(widening(shift('psrlq', right, 32), left));
      if (crosses.length === 0) return widening(left, right);
      const cross = crosses.reduce((sum, term) => packed(selector, 'paddq', sum, term));
      return packed(selector, 'paddq', widening(left, right), shift('psllq', cross, 32));
    }
  }
}

function shiftAllBy(selector: X86Selector, mnemonic: Mnemonic, source: number, count: number): number {
  if (widthOf(selector, source) === 128) return packed(selector, mnemonic, source, count);
  if (!selector.has(Feature.Avx2)) {
    return joinHalves(
      selector,
      packed(selector, mnemonic, lowerHalf(selector, source), count),
      packed(selector, mnemonic, upperHalf(selector, source), count),
    );
  }
  const result = selector.like(source);
  selector
    .pure(form(`v${mnemonic}` as Mnemonic, 'yyx'))
    .def(result)
    .use(source)
    .use(count);
  return result;
}

function shiftLanes(selector: X86Selector, { opcode, right }: BinaryInst, source: number, index: number): number {
  const bits = lanesOf(right);
  const constant = splatInteger(right);
  const scalar = splatScalar(right);
  const shift = (stem: 'psll' | 'psrl' | 'psra', register: number): number => {
    const mnemonic = `${stem}${laneSuffix(Math.max(bits, 16))}` as Mnemonic;
    if (constant !== null) {
      const count = Number(constant.unsigned % BigInt(bits));
      const shifted = packed(selector, mnemonic, register, null, count);
      // Bytes shift as words, less what crossed over from the neighbour.
      return bits > 8
        ? shifted
        : packed(
            selector,
            'pand',
            shifted,
            splatLike(selector, register, 8, stem === 'psll' ? 0xff << count : 0xff >> count),
          );
    }
    if (scalar !== null)
      return shiftAllBy(
        selector,
        mnemonic,
        register,
        toVectorRegister(selector, zeroExtended(selector, scalar, 32), 32),
      );
    const [counts, result] = [selector.part(right, index), selector.like(register)];
    selector
      .pure(form(`v${stem}v${laneSuffix(bits)}` as Mnemonic, widthOf(selector, register) === 256 ? 'yyy' : 'xxx'))
      .def(result)
      .use(register)
      .use(counts);
    return result;
  };
  if (opcode !== Opcode.AShr) return shift(opcode === Opcode.Shl ? 'psll' : 'psrl', source);
  if (bits === 16 || bits === 32) return shift('psra', source);
  // Flipping the shifted sign bit and subtracting it fills the bits above it.
  const sign = shift('psrl', splatLike(selector, source, bits, 1n << BigInt(bits - 1)));
  return packed(selector, `psub${laneSuffix(bits)}`, packed(selector, 'pxor', shift('psrl', source), sign), sign);
}

function singleInstruction(selector: X86Selector, instruction: BinaryInst): Mnemonic | undefined {
  const { opcode } = instruction;
  const bits = lanesOf(instruction);
  if (opcode === Opcode.Add || opcode === Opcode.Sub)
    return `p${opcode === Opcode.Add ? 'add' : 'sub'}${laneSuffix(bits)}`;
  if (opcode === Opcode.Mul)
    return bits === 16 ? 'pmullw' : bits === 32 && selector.has(Feature.Sse41) ? 'pmulld' : undefined;
  const float = FLOAT_OPERATIONS[opcode];
  return float === undefined ? PACKED_LOGIC[opcode] : `${float}${floatSuffix(instruction)}`;
}

/** Whether an operand can be read from memory. Only VEX forms allow an unaligned address. */
function isMemoryOperand(selector: X86Selector, value: Value): boolean {
  if (value.opcode !== Opcode.Load || !selector.isFoldableLoad(value)) return false;
  const bits = selector.parts.registerBits(value.type.bitWidth);
  return (
    value.type.bitWidth % bits === 0 &&
    (bits === 256 ? selector.has(Feature.Avx2) : value.alignment >= 16 || selector.has(Feature.Avx))
  );
}

export function selectVectorBinary(selector: X86Selector, instruction: BinaryInst): void {
  const mnemonic = singleInstruction(selector, instruction);
  const isSwapped =
    mnemonic !== undefined && isCommutativeOpcode(instruction.opcode) && isMemoryOperand(selector, instruction.left);
  const right = isSwapped ? instruction.left : instruction.right;
  const address =
    mnemonic !== undefined && right.opcode === Opcode.Load && isMemoryOperand(selector, right)
      ? matchAddress(selector, right.pointer)
      : null;
  const results = selector.allParts(isSwapped ? instruction.right : instruction.left).map((left, index) => {
    if (mnemonic === undefined) {
      return instruction.opcode === Opcode.Mul
        ? multiply(selector, instruction, left, selector.part(right, index))
        : shiftLanes(selector, instruction, left, index);
    }
    if (address === null) return packed(selector, mnemonic, left, selector.part(right, index));
    const [bits, result] = [widthOf(selector, left), selector.like(left)];
    const builder =
      bits === 128
        ? selector.sseUpdate(mnemonic, 'xm', result, left)
        : selector.builder
            .emit(vectorForm(selector, mnemonic, 'xm', bits))
            .def(result)
            .use(left);
    builder.memory(displaced(address, (index * bits) / 8));
    return result;
  });
  selector.defineParts(instruction, results);
}

function withSignBits(selector: X86Selector, instruction: Instruction, mnemonic: 'xorps' | 'andps'): void {
  const bits = lanesOf(instruction);
  const sign = 1n << BigInt(bits - 1);
  const apply = (source: number): number =>
    packed(selector, mnemonic, source, splatLike(selector, source, bits, mnemonic === 'xorps' ? sign : sign - 1n));
  selector.defineParts(instruction, selector.allParts(instruction.operand(0)).map(apply));
}

export function selectVectorNegate(selector: X86Selector, instruction: Instruction): void {
  withSignBits(selector, instruction, 'xorps');
}

/** Returns false for an intrinsic that is not one of these. */
export function trySelectVectorIntrinsic(selector: X86Selector, call: CallLike): boolean {
  const { intrinsic } = call;
  const mnemonic = packedIntrinsic(intrinsic, lanesOf(call.operand(0)), selector.subtarget.features);
  const suffix = floatSuffix(call.operand(0));
  const operand = (position: number, index: number): number => selector.part(call.operand(position), index);
  const define = (compute: (first: number, index: number) => number): void =>
    selector.defineParts(call, selector.allParts(call.operand(0)).map(compute));
  if (mnemonic !== null)
    define((first, index) => packed(selector, mnemonic, first, intrinsic === Intrinsic.Abs ? null : operand(1, index)));
  else if (intrinsic === Intrinsic.Fabs) withSignBits(selector, call, 'andps');
  else if (intrinsic === Intrinsic.Sqrt) define((first) => packed(selector, `sqrt${suffix}`, first));
  else if (ROUNDING_MODES[intrinsic] !== undefined)
    define((first) => packed(selector, `round${suffix}`, first, null, ROUNDING_MODES[intrinsic]));
  else if (intrinsic === Intrinsic.Fma) {
    define((first, index) => {
      const [second, third, result] = [operand(1, index), operand(2, index), selector.like(first)];
      selector
        .pure(form(`vfmadd231${suffix}`, widthOf(selector, first) === 256 ? 'yyy' : 'xxx'))
        .tied(result, third)
        .use(first)
        .use(second);
      return result;
    });
  } else return false;
  return true;
}
