// Stubs use only x16 and x17, which the ABI lets any call change on its way.

import { AArch64Relocation, type Relocation } from '@tsllvm/object';
import { viewOf } from '../../executor/executor.ts';
import { addressOf, type Place, storeWords } from '../../linker/image.ts';
import { Base, type Field, type RelocationRules, rule, Target, word } from '../../linker/relocations.ts';
import { type Cpu, type LazyStubs, LazySymbol, STUB_SIZE } from '../cpu.ts';
import { aarch64Probe, aarch64Resolver } from '../routines.precomputed.ts';

/** Puts `width` bits of the value, from bit `from` on, at bit `to` of the instruction. */
function deposit(instruction: number, value: number, from: number, width: number, to: number): number {
  const mask = (1 << width) - 1;
  return (instruction & ~(mask << to)) | ((Math.floor(value / 2 ** from) & mask) << to);
}

/** A signed count of instructions. */
function distance(width: number, to: number): Field {
  const insert = (instruction: number, value: number): number => deposit(instruction, value, 2, width, to);
  return { size: 4, minimum: -(2 ** (width + 1)), limit: 2 ** (width + 1), step: 4, insert };
}

/** The 21 bits of `adr` and `adrp`, which lie in two places. */
function split(from: number): Field {
  const insert = (instruction: number, value: number): number =>
    deposit(deposit(instruction, value, from, 2, 29), value, from + 2, 19, 5);
  return { size: 4, minimum: -(2 ** (from + 20)), limit: 2 ** (from + 20), step: 1, insert };
}

/** The low 12 bits, in units of an access of 2^`scale` bytes. */
function low12(scale: number): Field {
  const insert = (instruction: number, value: number): number => deposit(instruction, value & 0xfff, scale, 12, 10);
  return { size: 4, minimum: -Infinity, limit: Infinity, step: 1 << scale, insert };
}

/** Some bits of an unsigned value. If it `isTop`, there may be none above them. */
function slice(from: number, width: number, to: number, isTop: boolean): Field {
  const insert = (instruction: number, value: number): number => deposit(instruction, value, from, width, to);
  return { size: 4, minimum: isTop ? 0 : -Infinity, limit: isTop ? 2 ** (from + width) : Infinity, step: 1, insert };
}

/** @timeless */
const RELOCATIONS: RelocationRules = {
  [AArch64Relocation.None]: null,
  [AArch64Relocation.Absolute64]: rule(Target.Symbol, Base.Zero, word(8)),
  [AArch64Relocation.Absolute32]: rule(Target.Symbol, Base.Zero, word(4, 'either')),
  [AArch64Relocation.Absolute16]: rule(Target.Symbol, Base.Zero, word(2, 'either')),
  [AArch64Relocation.Relative64]: rule(Target.Symbol, Base.Place, word(8)),
  [AArch64Relocation.Relative32]: rule(Target.Symbol, Base.Place, word(4)),
  [AArch64Relocation.Relative16]: rule(Target.Symbol, Base.Place, word(2)),
  [AArch64Relocation.MoveG0]: rule(Target.Symbol, Base.Zero, slice(0, 16, 5, true)),
  [AArch64Relocation.MoveG0Nc]: rule(Target.Symbol, Base.Zero, slice(0, 16, 5, false)),
  [AArch64Relocation.MoveG1]: rule(Target.Symbol, Base.Zero, slice(16, 16, 5, true)),
  [AArch64Relocation.MoveG1Nc]: rule(Target.Symbol, Base.Zero, slice(16, 16, 5, false)),
  [AArch64Relocation.MoveG2]: rule(Target.Symbol, Base.Zero, slice(32, 16, 5, true)),
  [AArch64Relocation.MoveG2Nc]: rule(Target.Symbol, Base.Zero, slice(32, 16, 5, false)),
  [AArch64Relocation.MoveG3]: rule(Target.Symbol, Base.Zero, slice(48, 16, 5, false)),
  [AArch64Relocation.Literal19]: rule(Target.Symbol, Base.Place, distance(19, 5)),
  [AArch64Relocation.Address21]: rule(Target.Symbol, Base.Place, split(0)),
  [AArch64Relocation.Page21]: rule(Target.Symbol, Base.Page, split(12)),
  [AArch64Relocation.AddLow12]: rule(Target.Symbol, Base.Zero, low12(0)),
  [AArch64Relocation.Access8Low12]: rule(Target.Symbol, Base.Zero, low12(0)),
  [AArch64Relocation.Access16Low12]: rule(Target.Symbol, Base.Zero, low12(1)),
  [AArch64Relocation.Access32Low12]: rule(Target.Symbol, Base.Zero, low12(2)),
  [AArch64Relocation.Access64Low12]: rule(Target.Symbol, Base.Zero, low12(3)),
  [AArch64Relocation.Access128Low12]: rule(Target.Symbol, Base.Zero, low12(4)),
  [AArch64Relocation.TestBranch14]: rule(Target.Call, Base.Place, distance(14, 5)),
  [AArch64Relocation.Branch19]: rule(Target.Call, Base.Place, distance(19, 5)),
  [AArch64Relocation.Jump26]: rule(Target.Call, Base.Place, distance(26, 0)),
  [AArch64Relocation.Call26]: rule(Target.Call, Base.Place, distance(26, 0)),
  [AArch64Relocation.Plt32]: rule(Target.Call, Base.Place, word(4)),
  [AArch64Relocation.GotPage21]: rule(Target.AddressSlot, Base.Page, split(12)),
  [AArch64Relocation.GotLow12]: rule(Target.AddressSlot, Base.Zero, low12(3)),
  [AArch64Relocation.GotOffset15]: rule(Target.AddressSlot, Base.Table, slice(3, 12, 10, true)),
  [AArch64Relocation.GotRelative32]: rule(Target.AddressSlot, Base.Place, word(4)),
  [AArch64Relocation.GotTpOffPage21]: rule(Target.ThreadPointerOffsetSlot, Base.Page, split(12)),
  [AArch64Relocation.GotTpOffLow12]: rule(Target.ThreadPointerOffsetSlot, Base.Zero, low12(3)),
  [AArch64Relocation.TpOffHigh12]: rule(Target.ThreadPointerOffset, Base.Zero, slice(12, 12, 10, true)),
  [AArch64Relocation.TpOffLow12]: rule(Target.ThreadPointerOffset, Base.Zero, slice(0, 12, 10, true)),
  [AArch64Relocation.TpOffLow12Nc]: rule(Target.ThreadPointerOffset, Base.Zero, low12(0)),
  [AArch64Relocation.TlsDescPage21]: rule(Target.Descriptor, Base.Page, split(12)),
  [AArch64Relocation.TlsDescLoadLow12]: rule(Target.Descriptor, Base.Zero, low12(3)),
  [AArch64Relocation.TlsDescAddLow12]: rule(Target.Descriptor, Base.Zero, low12(0)),
  [AArch64Relocation.TlsDescCall]: null,
};

/** Followed by the destination. */
const STUB = [
  0x58000050, // ldr x16, .+8
  0xd61f0200, // br x16
];

/** Leaves the slot's address in x16. */
const JUMP_THROUGH_SLOT = [
  0x90000010, // adrp x16, slot
  0x91000210, // add x16, x16, :lo12:slot
  0xf9400211, // ldr x17, [x16]
  0xd61f0220, // br x17
];

/** Followed by the resolver's address and the slot's. */
const FILL_SLOT = [
  0xa9bf7bfd, // stp x29, x30, [sp, #-16]!
  0x580000f0, // ldr x16, .+28
  0xd63f0200, // blr x16
  0x580000f0, // ldr x16, .+28
  0xf9000200, // str x0, [x16]
  0xa8c17bfd, // ldp x29, x30, [sp], #16
  0xd65f03c0, // ret
  0xd503201f, // nop
];

/** Followed by the first slot's address, and the first function's number. Leaves this function's in x17. */
const NUMBER_FROM_SLOT = [
  0x580000d1, // ldr x17, .+24
  0xcb110210, // sub x16, x16, x17
  0x580000d1, // ldr x17, .+24
  0x8b500e31, // add x17, x17, x16, lsr #3
  0x14000000, // b resolver
  0xd503201f, // nop
];

/** The function of a descriptor, whose words are this function, the offset, and the block's descriptor. */
const ADD_TO_BLOCK = [
  0xa9bf7be1, // stp x1, x30, [sp, #-16]!
  0xf9400401, // ldr x1, [x0, #8]
  0xf8410c1e, // ldr x30, [x0, #16]!
  0xd63f03c0, // blr x30
  0x8b010000, // add x0, x0, x1
  0xa8c17be1, // ldp x1, x30, [sp], #16
  0xd65f03c0, // ret
];
const DESCRIPTOR_WORDS_SIZE = 32;

function storeInstructions(bytes: Uint8Array, offset: number, instructions: readonly number[]): void {
  const view = viewOf(bytes);
  for (let index = 0; index < instructions.length; index++)
    view.setUint32(offset + 4 * index, instructions[index], true);
}

function storeCode({ segment, offset }: Place, instructions: readonly number[], ...words: number[]): void {
  storeInstructions(segment.bytes, offset, instructions);
  storeWords({ segment, offset: offset + 4 * instructions.length }, ...words);
}

function writeIndirectFunction(code: Place, slot: Place, resolver: number): void {
  const [page, low, ...rest] = JUMP_THROUGH_SLOT;
  const [from, to] = [addressOf(code), addressOf(slot)];
  const jump = [split(12).insert!(page, to - (from - (from % 4096))), low12(0).insert!(low, to), ...rest];
  storeCode(code, [...jump, ...FILL_SLOT], resolver, to);
}

function writeDescriptor(place: Place, block: readonly number[], offset: number): void {
  storeWords(place, addressOf(place) + DESCRIPTOR_WORDS_SIZE, offset, ...block);
  storeInstructions(place.segment.bytes, place.offset + DESCRIPTOR_WORDS_SIZE, ADD_TO_BLOCK);
}

/** Every slot first points to the shared tail. */
function lazyStubs(count: number, firstNumber: number): LazyStubs {
  const { Page21, AddLow12, Absolute64, Jump26 } = AArch64Relocation;
  const tail = count * STUB_SIZE;
  const words = tail + 4 * NUMBER_FROM_SLOT.length;
  const bytes = new Uint8Array(words + 16);
  const relocations: Relocation[] = [
    { offset: words - 8, type: Jump26, symbol: LazySymbol.Resolver, addend: 0 },
    { offset: words, type: Absolute64, symbol: LazySymbol.Slots, addend: 0 },
  ];
  const slotRelocations: Relocation[] = [];
  for (let index = 0; index < count; index++) {
    const [start, slot] = [index * STUB_SIZE, index * 8];
    storeInstructions(bytes, start, JUMP_THROUGH_SLOT);
    relocations.push({ offset: start, type: Page21, symbol: LazySymbol.Slots, addend: slot });
    relocations.push({ offset: start + 4, type: AddLow12, symbol: LazySymbol.Slots, addend: slot });
    slotRelocations.push({ offset: slot, type: Absolute64, symbol: LazySymbol.Code, addend: tail });
  }
  storeInstructions(bytes, tail, NUMBER_FROM_SLOT);
  viewOf(bytes).setUint32(words + 8, firstNumber, true);
  return { bytes, relocations, slotRelocations };
}

export const AARCH64: Cpu = {
  architecture: 'aarch64',
  levels: ['generic'],
  checksDivisors: false,
  relocations: RELOCATIONS,
  writeStub: (stub, destination) => storeCode(stub, STUB, destination),
  indirectFunctionSize: 64,
  writeIndirectFunction,
  descriptors: { size: 64, write: writeDescriptor },
  lazyStubs,
  resolver: aarch64Resolver,
  probe: aarch64Probe,
};
