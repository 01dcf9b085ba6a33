// `__compact_unwind`, from which the linker makes its table. One word describes a usual frame as it is at any call.

import { type ObjectStreamer, type OpenFrame, STEP_FIELDS } from '../streamers/object-streamer.ts';
import { Cfi, NO_LABEL } from '../streamers/streamer.ts';
import type { InitialFrame } from '../target.ts';
import type { FrameShape, MachOProcessor } from './processor.ts';
import { machOSection } from './sections.ts';

const HAS_EXCEPTION_TABLE = 0x4000_0000;
const POINTER_BYTES = 8;
const AROUND_EPILOGUES = [Cfi.Restore, Cfi.RememberState, Cfi.RestoreState];

/** The frame at its fullest. Undefined if the directives say more than that can. */
function shapeOf(directives: readonly number[], { cfaOffset, program }: InitialFrame): FrameShape | undefined {
  // The initial program starts by naming the stack pointer.
  const stackPointer = program[1];
  const saved = new Map<number, number>();
  let [base, offset, deepest] = [stackPointer, cfaOffset, cfaOffset];
  let framed: [register: number, offset: number] | undefined;
  for (let step = 0; step < directives.length; step += STEP_FIELDS) {
    const [directive, register, value] = directives.slice(step + 2, step + STEP_FIELDS);
    if (directive === Cfi.Offset) {
      if ((saved.get(register) ?? value) !== value) return undefined;
      saved.set(register, value);
    } else if (directive > Cfi.DefCfaOffset && !AROUND_EPILOGUES.includes(directive)) return undefined;
    if (directive === Cfi.DefCfa || directive === Cfi.DefCfaRegister) base = register;
    if (directive === Cfi.DefCfa || directive === Cfi.DefCfaOffset) offset = value;
    if (base === stackPointer) deepest = Math.max(deepest, offset);
    else if (framed !== undefined && (framed[0] !== base || framed[1] !== offset)) return undefined;
    else framed = [base, offset];
  }
  return { register: framed?.[0], offset: framed?.[1] ?? deepest, saved };
}

/** Returns whether the entry leaves it to `.eh_frame`. */
export function writeCompactEntry(out: ObjectStreamer, open: OpenFrame, processor: MachOProcessor): boolean {
  const { start, end, personality, exceptionTable } = open;
  const shape = open.mayBeCompact ? shapeOf(open.directives, out.target.initialFrame) : undefined;
  const encoding = shape && processor.compactEncoding(shape);
  const code = out.section;
  out.switchSection(machOSection('.compact_unwind'));
  out.align(POINTER_BYTES);
  out.value(POINTER_BYTES, start, NO_LABEL, 0, 0);
  out.value(4, end, start, 0, 0);
  const flags = exceptionTable === NO_LABEL ? 0 : HAS_EXCEPTION_TABLE;
  out.integer(4, encoding === undefined ? processor.dwarfEncoding : encoding | flags);
  for (const label of [personality, exceptionTable]) {
    if (label === NO_LABEL || encoding === undefined) out.zeros(POINTER_BYTES);
    else out.value(POINTER_BYTES, label, NO_LABEL, 0, 0);
  }
  out.switchSection(code);
  return encoding === undefined;
}
