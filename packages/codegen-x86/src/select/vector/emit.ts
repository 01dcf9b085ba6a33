// Shorthands for packed instructions. A vector is an array of registers of 128 or 256 bits. Work that keeps to its
// lanes is done on those as they are; work that moves lanes about is done on 128-bit chunks.

import { InstructionFlag, lanesOf, RegisterClass, splatConstant } from '@tsllvm/codegen';
import type { Instruction, Value } from '@tsllvm/ir-core';
import { FORMS, type Form, findForm, form, type Mnemonic, NO_FORM } from '../../mc/index.ts';
import type { X86Selector } from '../selector.ts';

type LaneSuffix = 'b' | 'w' | 'd' | 'q';

export function laneSuffix(laneBits: number): LaneSuffix {
  return laneBits === 8 ? 'b' : laneBits === 16 ? 'w' : laneBits === 32 ? 'd' : 'q';
}

export function widthOf(selector: X86Selector, register: number): number {
  return selector.machine.registerClass[register] === RegisterClass.Vector256 ? 256 : 128;
}

/** The form of an SSE instruction for registers of `bits`, or NO_FORM if the CPU has none. */
export function vectorForm(selector: X86Selector, mnemonic: Mnemonic, shape: string, bits: number): Form {
  const narrow = selector.sse(mnemonic, shape);
  if (bits <= 128) return narrow;
  const twin = FORMS[narrow];
  const wide = findForm(twin.mnemonic as Mnemonic, twin.shape.replaceAll('x', 'y'));
  return wide !== NO_FORM && selector.has(FORMS[wide].features) ? wide : NO_FORM;
}

export function upperHalf(selector: X86Selector, register: number): number {
  const half = selector.vectorTemporary();
  selector.pure(form('vextractf128', 'xyi')).def(half).use(register).immediate(1);
  return half;
}

export function lowerHalf(selector: X86Selector, register: number): number {
  const half = selector.vectorTemporary();
  selector.builder.copy(half, register);
  return half;
}

export function joinHalves(selector: X86Selector, low: number, high: number): number {
  const whole = selector.vectorTemporary(256);
  selector.pure(form('vinsertf128', 'yyxi')).def(whole).use(low).use(high).immediate(1);
  return whole;
}

/** One packed instruction on one or two registers. AVX without AVX2 does integer work a half at a time. */
export function packed(
  selector: X86Selector,
  mnemonic: Mnemonic,
  first: number,
  second: number | null = null,
  immediate: number | null = null,
): number {
  const bits = widthOf(selector, first);
  // An instruction with one source either overwrites it, as shifts do, or has a destination of its own.
  const tail = immediate === null ? '' : 'i';
  const shape = second === null && findForm(mnemonic, `xx${tail}`) === NO_FORM ? `x${tail}` : `xx${tail}`;
  const opcode = vectorForm(selector, mnemonic, shape, bits);
  if (opcode === NO_FORM) {
    const [low, high] = [lowerHalf, upperHalf].map((half) =>
      packed(selector, mnemonic, half(selector, first), second === null ? null : half(selector, second), immediate),
    );
    return joinHalves(selector, low, high);
  }
  const result = selector.vectorTemporary(bits);
  const registers = FORMS[opcode].shape.length - tail.length;
  const builder = selector.builder.emit(opcode).flag(InstructionFlag.Pure);
  if (registers > (second === null ? 1 : 2)) builder.def(result).use(first);
  else builder.tied(result, first);
  if (second !== null) builder.use(second);
  if (immediate !== null) builder.immediate(immediate);
  return result;
}

export function shuffleDwords(selector: X86Selector, source: number, order: number): number {
  return packed(selector, 'pshufd', source, null, order);
}

/** A constant as wide as `like`, with `value` in every lane. */
export function splatLike(selector: X86Selector, like: number, laneBits: number, value: number | bigint): number {
  return splatConstant(selector, widthOf(selector, like), laneBits, value);
}

export function invert(selector: X86Selector, source: number): number {
  return packed(selector, 'pxor', source, splatLike(selector, source, 32, -1));
}

/** Takes the bits of `ifSet` where `mask` has ones. */
export function blend(selector: X86Selector, mask: number, ifSet: number, ifClear: number): number {
  return packed(selector, 'por', packed(selector, 'pand', ifSet, mask), packed(selector, 'pandn', mask, ifClear));
}

/** The 128-bit chunks of registers that hold `totalBits`. */
export function toChunks(selector: X86Selector, registers: readonly number[], totalBits: number): number[] {
  if (widthOf(selector, registers[0]) === 128) return registers.slice();
  return Array.from({ length: Math.ceil(totalBits / 128) }, (_, index) =>
    (index % 2 ? upperHalf : lowerHalf)(selector, registers[index >> 1]),
  );
}

export function fromChunks(selector: X86Selector, chunks: readonly number[]): number[] {
  if (chunks.length === 1 || selector.subtarget.vectorBits === 128) return chunks.slice();
  return Array.from({ length: Math.ceil(chunks.length / 2) }, (_, index) =>
    joinHalves(selector, chunks[2 * index], chunks[2 * index + 1] ?? chunks[2 * index]),
  );
}

export function chunksOf(selector: X86Selector, value: Value): number[] {
  return toChunks(selector, selector.allParts(value), value.type.elementCount * lanesOf(value));
}

/** One chunk, without touching the others. */
export function chunkOf(selector: X86Selector, value: Value, index: number): number {
  if (selector.parts.of(value.type)[0].registerClass !== RegisterClass.Vector256) return selector.part(value, index);
  return (index % 2 ? upperHalf : lowerHalf)(selector, selector.part(value, index >> 1));
}

export function defineChunks(selector: X86Selector, instruction: Instruction, chunks: readonly number[]): void {
  selector.defineParts(instruction, fromChunks(selector, chunks));
}
