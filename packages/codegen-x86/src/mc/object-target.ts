import {
  CommonRelocation,
  type Fixup,
  NO_RELOCATION,
  type ObjectTarget,
  RelocationClass,
  X86Relocation,
} from '@tsllvm/object';
import { Modifier } from './instruction.ts';

/** The code of an unconditional branch. Those of the others are their conditions. */
export const ALWAYS = 16;

/** The no-ops that Intel and AMD recommend, by length. */
const NOPS: readonly (readonly number[])[] = [
  [],
  [0x90],
  [0x66, 0x90],
  [0x0f, 0x1f, 0],
  [0x0f, 0x1f, 0x40, 0],
  [0x0f, 0x1f, 0x44, 0, 0],
  [0x66, 0x0f, 0x1f, 0x44, 0, 0],
  [0x0f, 0x1f, 0x80, 0, 0, 0, 0],
  [0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
  [0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
  [0x66, 0x2e, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
  [0x66, 0x66, 0x2e, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
];

/** The relocations of four and of eight bytes. */
const RELOCATIONS: Readonly<Record<Modifier, readonly [number, number]>> = {
  [Modifier.None]: [X86Relocation.Absolute32, X86Relocation.Absolute64],
  [Modifier.Plt]: [X86Relocation.Plt32, NO_RELOCATION],
  [Modifier.GotPcRel]: [X86Relocation.GotPcRel, X86Relocation.GotPcRel64],
  [Modifier.GotTpOff]: [X86Relocation.GotTpOff, NO_RELOCATION],
  [Modifier.TpOff]: [X86Relocation.TpOff32, X86Relocation.TpOff64],
  [Modifier.TlsGd]: [X86Relocation.TlsGd, NO_RELOCATION],
  [Modifier.TlsLd]: [X86Relocation.TlsLd, NO_RELOCATION],
  [Modifier.DtpOff]: [X86Relocation.DtpOff32, X86Relocation.DtpOff64],
  [Modifier.Got]: [X86Relocation.Got32, X86Relocation.Got64],
  [Modifier.GotOff]: [NO_RELOCATION, X86Relocation.GotOff64],
  [Modifier.PltOff]: [NO_RELOCATION, X86Relocation.PltOff64],
  [Modifier.SecRel32]: [CommonRelocation.SectionRelative32, NO_RELOCATION],
  [Modifier.ImgRel]: [CommonRelocation.ImageRelative32, NO_RELOCATION],
  [Modifier.Tlvp]: [CommonRelocation.DescriptorSlot32, NO_RELOCATION],
};

const RELATIVE: Readonly<Record<number, X86Relocation>> = {
  [X86Relocation.Absolute8]: X86Relocation.Pc8,
  [X86Relocation.Absolute16]: X86Relocation.Pc16,
  [X86Relocation.Absolute32]: X86Relocation.Pc32,
  [X86Relocation.Absolute64]: X86Relocation.Pc64,
  [X86Relocation.Plt32]: X86Relocation.Plt32,
};

function classify(type: X86Relocation): RelocationClass {
  switch (type) {
    case X86Relocation.Plt32:
    case X86Relocation.Pc32:
    case X86Relocation.Pc64:
    case X86Relocation.Pc16:
    case X86Relocation.Pc8:
      return RelocationClass.Relative;
    case X86Relocation.Absolute64:
    case X86Relocation.Absolute32:
    case X86Relocation.Absolute32Signed:
    case X86Relocation.Absolute16:
    case X86Relocation.Absolute8:
      return RelocationClass.Absolute;
    default:
      return type >= X86Relocation.DtpOff64 && type <= X86Relocation.TpOff32
        ? RelocationClass.ThreadLocal
        : RelocationClass.Symbolic;
  }
}

export function store32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

function longBranchSize(code: number): number {
  return code === ALWAYS ? 5 : 6;
}

function writeBranch(bytes: Uint8Array, at: number, code: number, size: number, distance: number): void {
  if (size === 2) {
    bytes[at] = code === ALWAYS ? 0xeb : 0x70 + code;
    bytes[at + 1] = distance - size;
    return;
  }
  bytes[at] = code === ALWAYS ? 0xe9 : 0x0f;
  if (code !== ALWAYS) bytes[at + 1] = 0x80 + code;
  store32(bytes, at + size - 4, distance - size);
}

export const X86_OBJECT_TARGET: ObjectTarget = {
  architecture: 'x86-64',
  // The frame's address is RSP + 8, and the return address lies just below it.
  initialFrame: { returnAddressRegister: 16, dataAlignment: -8, cfaOffset: 8, program: [0x0c, 7, 8, 0x80 | 16, 1] },
  dataRelocation(size: number, modifier: Modifier): number {
    if (size >= 4) return RELOCATIONS[modifier][size >> 3];
    return modifier !== Modifier.None ? NO_RELOCATION : size === 2 ? X86Relocation.Absolute16 : X86Relocation.Absolute8;
  },
  relativeRelocation: (type: number): number => RELATIVE[type] ?? NO_RELOCATION,
  classify,
  writeNops(bytes: Uint8Array, start: number, count: number): void {
    for (let at = start; at < start + count; ) {
      const nop = NOPS[Math.min(start + count - at, NOPS.length - 1)];
      for (let index = 0; index < nop.length; index++) bytes[at++] = nop[index];
    }
  },
  shortBranchSize: 2,
  longBranchSize,
  isShortBranch: (distance: number): boolean => distance - 2 >= -128 && distance - 2 < 128,
  writeBranch,
  writeFarBranch(bytes: Uint8Array, at: number, code: number, symbol: number): Fixup {
    const size = longBranchSize(code);
    writeBranch(bytes, at, code, size, size);
    return { offset: at + size - 4, size: 4, type: X86Relocation.Plt32, symbol, minus: -1, addend: -4 };
  },
};
