import { AArch64Relocation } from '../relocations/aarch64.ts';
import { ARM64_RELOC, CpuType } from './format.ts';
import type { FrameShape, MachOProcessor, RelocationForm } from './processor.ts';

const [FRAME_POINTER, LINK, D0] = [29, 30, 64];
/** The first of each pair of registers that a compact encoding can name, with its bit, from the top of the frame down. */
// biome-ignore format: a table
const PAIRS = [
  [19, 0x1], [21, 0x2], [23, 0x4], [25, 0x8], [27, 0x10], [D0 + 8, 0x100], [D0 + 10, 0x200], [D0 + 12, 0x400], [D0 + 14, 0x800],
];

enum Mode {
  Frameless = 0x0200_0000,
  Dwarf = 0x0300_0000,
  Frame = 0x0400_0000,
}

/** Mach-O's type for each field of an instruction, and whether it is relative. A thread-local's slot leads to its descriptor. */
const FIELDS: Readonly<Record<number, readonly [ARM64_RELOC, boolean]>> = {
  [AArch64Relocation.Call26]: [ARM64_RELOC.BRANCH26, true],
  [AArch64Relocation.Jump26]: [ARM64_RELOC.BRANCH26, true],
  [AArch64Relocation.Page21]: [ARM64_RELOC.PAGE21, true],
  [AArch64Relocation.AddLow12]: [ARM64_RELOC.PAGEOFF12, false],
  [AArch64Relocation.Access8Low12]: [ARM64_RELOC.PAGEOFF12, false],
  [AArch64Relocation.Access16Low12]: [ARM64_RELOC.PAGEOFF12, false],
  [AArch64Relocation.Access32Low12]: [ARM64_RELOC.PAGEOFF12, false],
  [AArch64Relocation.Access64Low12]: [ARM64_RELOC.PAGEOFF12, false],
  [AArch64Relocation.Access128Low12]: [ARM64_RELOC.PAGEOFF12, false],
  [AArch64Relocation.GotPage21]: [ARM64_RELOC.GOT_LOAD_PAGE21, true],
  [AArch64Relocation.GotLow12]: [ARM64_RELOC.GOT_LOAD_PAGEOFF12, false],
  [AArch64Relocation.GotTpOffPage21]: [ARM64_RELOC.TLVP_LOAD_PAGE21, true],
  [AArch64Relocation.GotTpOffLow12]: [ARM64_RELOC.TLVP_LOAD_PAGEOFF12, false],
  [AArch64Relocation.GotRelative32]: [ARM64_RELOC.POINTER_TO_GOT, true],
};

function relocationForm(type: number): RelocationForm | undefined {
  if (type === AArch64Relocation.Absolute64) return { type: ARM64_RELOC.UNSIGNED, size: 8, isRelative: false, bias: 0 };
  return FIELDS[type] && { type: FIELDS[type][0], size: 4, isRelative: FIELDS[type][1] };
}

function compactEncoding({ register, offset, saved }: FrameShape): number | undefined {
  if (register === undefined) return saved.size === 0 && offset < 2 ** 16 ? Mode.Frameless | (offset << 8) : undefined;
  const hasRecord = offset === 16 && saved.get(FRAME_POINTER) === -16 && saved.get(LINK) === -8;
  if (register !== FRAME_POINTER || !hasRecord) return undefined;
  let [encoding, count] = [Mode.Frame, 2];
  for (const [first, bit] of PAIRS) {
    if (saved.get(first) !== -8 * (count + 1) || saved.get(first + 1) !== -8 * (count + 2)) continue;
    encoding |= bit;
    count += 2;
  }
  return count === saved.size ? encoding : undefined;
}

export const MACH_O_ARM64: MachOProcessor = {
  cpuType: CpuType.Arm64,
  cpuSubtype: 0,
  subtractor: ARM64_RELOC.SUBTRACTOR,
  addend: ARM64_RELOC.ADDEND,
  distances: { [AArch64Relocation.Relative32]: 4, [AArch64Relocation.Relative64]: 8 },
  slotRelocation: AArch64Relocation.GotRelative32,
  dwarfEncoding: Mode.Dwarf,
  relocationForm,
  compactEncoding,
};
