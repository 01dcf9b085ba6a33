// The unwind tables of Windows on x86-64. `.pdata` has an entry for each function, which points at its unwind
// information in `.xdata`: a code for each step of the prologue, last first, then the handler and its data.

import { DiagnosticError } from '@tsllvm/ir-core';
import { Selection } from '../model.ts';
import { CommonRelocation } from '../relocations/common.ts';
import { type ObjectStreamer, type OpenFrame, STEP_FIELDS } from '../streamers/object-streamer.ts';
import { Cfi, type Label, NO_LABEL, type SectionSpec } from '../streamers/streamer.ts';
import { associatedSection, coffSection } from './sections.ts';

// biome-ignore format: a table
enum UWOP {
  PUSH_NONVOL, ALLOC_LARGE, ALLOC_SMALL, SET_FPREG, SAVE_NONVOL, SAVE_NONVOL_FAR, SAVE_XMM128 = 8, SAVE_XMM128_FAR,
}

const VERSION = 1;
/** The handler is called both to find a catch and to unwind. */
const HAS_HANDLER = 3 << 3;
const LONGEST_PROLOGUE = 255;
/** The hardware's numbers for DWARF's first eight registers. */
const HARDWARE_NUMBERS = [0, 2, 1, 3, 6, 7, 5, 4];
const DWARF_XMM0 = 17;

function hardwareNumber(register: number): number {
  return register >= DWARF_XMM0 ? register - DWARF_XMM0 : (HARDWARE_NUMBERS[register] ?? register);
}

/** The operation with its small operand, then the 16-bit words that follow. Null for a directive that has no code. */
function codeOf(directive: Cfi, register: number, offset: number): number[] | null {
  const number = hardwareNumber(register) << 4;
  const scaled = (near: number, far: number, unit: number): number[] =>
    offset / unit <= 0xffff ? [near, offset / unit] : [far, offset & 0xffff, offset >>> 16];
  switch (directive) {
    case Cfi.SehPush:
      return [UWOP.PUSH_NONVOL | number];
    case Cfi.SehAllocate:
      if (offset <= 128) return [UWOP.ALLOC_SMALL | ((offset / 8 - 1) << 4)];
      return scaled(UWOP.ALLOC_LARGE, UWOP.ALLOC_LARGE | (1 << 4), 8);
    case Cfi.SehSetFrame:
      return [UWOP.SET_FPREG];
    case Cfi.SehSave:
      return scaled(UWOP.SAVE_NONVOL | number, UWOP.SAVE_NONVOL_FAR | number, 8);
    case Cfi.SehSaveVector:
      return scaled(UWOP.SAVE_XMM128 | number, UWOP.SAVE_XMM128_FAR | number, 16);
    default:
      return null;
  }
}

/** GNU's linker knows no associative sections. It drops a table with its code because their names end alike. */
function tableSection(name: string, code: SectionSpec, isGnu: boolean): SectionSpec {
  const table = coffSection(name);
  if (code.group === '') return table;
  if (!isGnu || code.selection === Selection.Associative) return associatedSection(table, code.group);
  return { ...table, name: `${name}$${code.group}`, group: code.group, isComdat: true, selection: Selection.Any };
}

export function writeUnwindEntry(
  out: ObjectStreamer,
  { frame, start, end, directives, personality }: OpenFrame,
  writeHandlerData: (() => void) | undefined,
  isGnu: boolean,
): void {
  const code = out.section;
  const imageOffset = (label: Label): void => out.value(4, label, NO_LABEL, 0, CommonRelocation.ImageRelative32);
  out.switchSection(tableSection('.xdata', code, isGnu));
  out.align(4);
  const information = out.here();
  const { writer } = out;
  const header = writer.length;
  writer.append([VERSION | (personality === NO_LABEL ? 0 : HAS_HANDLER), 0, 0, 0]);
  /** Where a step's distance from the start goes, once the code is laid out. */
  const patches: [at: number, step: number][] = [];
  for (let step = directives.length - STEP_FIELDS; step >= 0; step -= STEP_FIELDS) {
    const [directive, register, offset] = directives.slice(step + 2, step + STEP_FIELDS);
    if (directive === Cfi.SehEndPrologue) patches.push([header + 1, step]);
    if (directive === Cfi.SehSetFrame) writer.bytes[header + 3] = hardwareNumber(register) | offset;
    const words = codeOf(directive, register, offset);
    if (words === null) continue;
    patches.push([writer.length, step]);
    for (const [index, word] of words.entries()) writer.integer(2, index === 0 ? word << 8 : word);
  }
  const slots = (writer.length - header - 4) / 2;
  writer.bytes[header + 2] = slots;
  // The codes fill whole words, and the record is never shorter than two.
  writer.zeros(slots === 0 && personality === NO_LABEL ? 4 : 2 * (slots % 2));
  out.whenLaidOut(() => {
    for (const [at, step] of patches) {
      const distance = out.stepOffset(frame, directives, step) - out.offsetOf(start);
      if (distance > LONGEST_PROLOGUE) throw new DiagnosticError('a prologue exceeds the limit of 255 bytes');
      writer.bytes[at] = distance;
    }
  });
  if (personality !== NO_LABEL) imageOffset(personality);
  writeHandlerData?.();

  out.switchSection(tableSection('.pdata', code, isGnu));
  out.align(4);
  for (const label of [start, end, information]) imageOffset(label);
  out.switchSection(code);
}
