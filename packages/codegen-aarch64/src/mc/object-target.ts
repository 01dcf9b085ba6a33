import { DiagnosticError } from '@tsllvm/ir-core';
import {
  AArch64Relocation,
  NO_RELOCATION,
  type ObjectFile,
  type ObjectSymbol,
  type ObjectTarget,
  RelocationClass,
  SectionFlag,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
} from '@tsllvm/object';
import { Modifier } from './references.ts';
import { Register } from './registers.ts';

const NOP = 0xd503201f;
const JUMP = 0x14000000;
const R = AArch64Relocation;

/** The bits of the distance, in instructions, of each relocation that the assembler can work out itself. @timeless */
const DISTANCE_BITS: Readonly<Partial<Record<number, number>>> = {
  [R.Call26]: 26,
  [R.Jump26]: 26,
  [R.Branch19]: 19,
  [R.Literal19]: 19,
  [R.Address21]: 19,
  [R.TestBranch14]: 14,
};

// A branch's code is its word, with a distance of zero.

function relocationOf(branch: number): AArch64Relocation {
  return branch === JUMP ? R.Jump26 : (branch & 0x7e000000) === 0x36000000 ? R.TestBranch14 : R.Branch19;
}

function opposite(branch: number): number {
  return branch ^ (branch >>> 24 === 0x54 ? 1 : 1 << 24);
}

function reaches(type: AArch64Relocation, distance: number): boolean {
  const limit = 2 ** (DISTANCE_BITS[type]! + 1);
  return distance >= -limit && distance < limit && (type === R.Address21 || distance % 4 === 0);
}

function withDistance(word: number, type: AArch64Relocation, distance: number): number {
  if (!reaches(type, distance)) throw new DiagnosticError(`an instruction cannot reach a label ${distance} bytes away`);
  const bits = DISTANCE_BITS[type]!;
  return word | (((distance >> 2) & ((1 << bits) - 1)) << (bits === 26 ? 0 : 5)) | ((distance & 3) << 29);
}

function storeWord(bytes: Uint8Array, at: number, word: number): void {
  for (let index = 0; index < 4; index++) bytes[at + index] = word >> (8 * index);
}

/** A long branch skips over a jump. */
function writeBranch(bytes: Uint8Array, at: number, code: number, size: number, distance: number): void {
  if (size === 4) storeWord(bytes, at, withDistance(code, relocationOf(code), distance));
  else {
    writeBranch(bytes, at, opposite(code), 4, 8);
    writeBranch(bytes, at + 4, JUMP, 4, distance - 4);
  }
}

function classify(type: AArch64Relocation): RelocationClass {
  if (type >= R.GotTpOffPage21) return RelocationClass.ThreadLocal;
  if (type === R.GotPage21 || type === R.GotLow12 || type === R.GotRelative32) return RelocationClass.Symbolic;
  const isRelative = DISTANCE_BITS[type] !== undefined || (type >= R.Relative64 && type <= R.Relative16);
  return isRelative ? RelocationClass.Relative : RelocationClass.Absolute;
}

const longBranchSize = (code: number): number => (code === JUMP ? 4 : 8);

export const AARCH64_OBJECT_TARGET: ObjectTarget = {
  architecture: 'aarch64',
  // The frame's address is the stack pointer, and the return address is in its register.
  initialFrame: {
    returnAddressRegister: Register.Link,
    dataAlignment: -8,
    cfaOffset: 0,
    program: [0x0c, Register.Stack, 0],
  },
  dataRelocation: (size, modifier) =>
    size === 1 || modifier !== Modifier.None ? NO_RELOCATION : R.Absolute64 + 3 - Math.log2(size),
  relativeRelocation: (type) => (type <= R.Absolute16 ? type - R.Absolute64 + R.Relative64 : NO_RELOCATION),
  classify,
  patchInstruction(bytes, at, type, value) {
    if (type <= R.Relative16) return false;
    if (DISTANCE_BITS[type] === undefined) throw new DiagnosticError('this operand takes a label, not a number');
    const word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    storeWord(bytes, at, withDistance(word, type, value));
    return true;
  },
  writeNops(bytes, start, count) {
    for (let at = start + (count % 4); at < start + count; at += 4) storeWord(bytes, at, NOP);
  },
  shortBranchSize: 4,
  longBranchSize,
  isShortBranch: (distance, code) => reaches(relocationOf(code), distance),
  writeBranch,
  writeFarBranch(bytes, at, code, symbol) {
    const size = longBranchSize(code);
    writeBranch(bytes, at, code, size, size - 4);
    return { offset: at + size - 4, size: 4, type: R.Jump26, symbol, minus: -1, addend: 0 };
  },
};

/** Disassemblers, and the linker's fixes for errata, know code by a symbol named `$x`. */
export function withMappingSymbols(object: ObjectFile): ObjectFile {
  const marks = object.sections.flatMap(({ flags, size }, section): ObjectSymbol[] => {
    const kind = { binding: SymbolBinding.Local, type: SymbolType.None, visibility: SymbolVisibility.Default };
    return flags & SectionFlag.Execute && size > 0 ? [{ name: '$x', ...kind, section, value: 0, size: 0 }] : [];
  });
  return { ...object, symbols: [...object.symbols, ...marks] };
}
