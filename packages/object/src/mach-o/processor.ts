import type { CpuType } from './format.ts';

/** How one relocation of the model is written. */
export interface RelocationForm {
  readonly type: number;
  readonly size: 4 | 8;
  readonly isRelative: boolean;
  /** What the field holds beyond the addend. Without this the field is an instruction, and is left alone. */
  readonly bias?: number;
}

/** The state of a frame between its prologue and its epilogues. Registers have their DWARF numbers. */
export interface FrameShape {
  /** The canonical frame address is this register plus this offset. No register stands for the stack pointer. */
  readonly register: number | undefined;
  readonly offset: number;
  /** Where each saved register is, from that address. */
  readonly saved: ReadonlyMap<number, number>;
}

/** What Mach-O must know of a processor. */
export interface MachOProcessor {
  readonly cpuType: CpuType;
  readonly cpuSubtype: number;
  /** Mach-O's types for the symbol that is subtracted, and for the addend of an instruction, if there is one. */
  readonly subtractor: number;
  readonly addend?: number;
  /** The model's types for the distance from a data word to a symbol, with their sizes, and to its slot. */
  readonly distances: Readonly<Record<number, 4 | 8>>;
  readonly slotRelocation: number;
  /** The compact unwind encoding that sends the unwinder to `.eh_frame`. */
  readonly dwarfEncoding: number;
  /** `bytes` is the section, and `at` the field. Undefined if Mach-O has no such relocation. */
  relocationForm(type: number, bytes: Uint8Array, at: number, isInCode: boolean): RelocationForm | undefined;
  compactEncoding(shape: FrameShape): number | undefined;
}
