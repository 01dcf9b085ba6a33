import { CommonRelocation } from '../relocations/common.ts';
import { X86Relocation } from '../relocations/x86-64.ts';
import { CpuType, X86_64_RELOC } from './format.ts';
import type { FrameShape, MachOProcessor, RelocationForm } from './processor.ts';

const MOV_OPCODE = 0x8b;
const DWARF_RBP = 6;
/** The registers that a compact encoding can name, from 1, by their DWARF numbers. */
const COMPACT_REGISTERS = [3, 12, 13, 14, 15];

enum Mode {
  Frame = 0x0100_0000,
  Frameless = 0x0200_0000,
  Dwarf = 0x0400_0000,
}

/** These count from the end of the field. */
function relative(type: X86_64_RELOC): RelocationForm {
  return { type, size: 4, isRelative: true, bias: 4 };
}

function relocationForm(type: number, bytes: Uint8Array, at: number, isInCode: boolean): RelocationForm | undefined {
  switch (type) {
    case X86Relocation.Absolute64:
      return { type: X86_64_RELOC.UNSIGNED, size: 8, isRelative: false, bias: 0 };
    case X86Relocation.Plt32:
      return relative(X86_64_RELOC.BRANCH);
    case X86Relocation.Pc32:
      return isInCode ? relative(X86_64_RELOC.SIGNED) : undefined;
    case X86Relocation.RexGotPcRelX:
      return relative(bytes[at - 2] === MOV_OPCODE ? X86_64_RELOC.GOT_LOAD : X86_64_RELOC.GOT);
    case X86Relocation.GotPcRel:
    case X86Relocation.GotPcRelX:
      return relative(X86_64_RELOC.GOT);
    case CommonRelocation.DescriptorSlot32:
      return relative(X86_64_RELOC.TLV);
    default:
      return undefined;
  }
}

function compactEncoding({ register, offset, saved }: FrameShape): number | undefined {
  if (register === undefined) return saved.size === 0 && offset < 2048 ? Mode.Frameless | (offset << 13) : undefined;
  if (register !== DWARF_RBP || offset !== 16 || saved.get(DWARF_RBP) !== -16) return undefined;
  // The others lie in a row below the frame pointer, and are listed from the lowest.
  const count = saved.size - 1;
  let encoding = Mode.Frame | (count << 16);
  for (const [other, place] of saved) {
    if (other === DWARF_RBP) continue;
    const [number, position] = [COMPACT_REGISTERS.indexOf(other) + 1, count + 2 + place / 8];
    if (number === 0 || !(position >= 0 && position < count)) return undefined;
    encoding |= number << (3 * position);
  }
  return encoding;
}

export const MACH_O_X86_64: MachOProcessor = {
  cpuType: CpuType.X86_64,
  cpuSubtype: 3,
  subtractor: X86_64_RELOC.SUBTRACTOR,
  distances: { [X86Relocation.Pc32]: 4, [X86Relocation.Pc64]: 8 },
  slotRelocation: X86Relocation.GotPcRel,
  dwarfEncoding: Mode.Dwarf,
  relocationForm,
  compactEncoding,
};
