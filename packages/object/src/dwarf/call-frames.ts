// Encodes call frame information, and lays it out as `.eh_frame`.

import { ByteWriter, pushSleb, pushUleb } from '../byte-writer.ts';
import type { Frame } from '../streamers/fragment.ts';
import { Cfi } from '../streamers/streamer.ts';
import type { InitialFrame } from '../target.ts';

/** `DW_EH_PE` values: how a pointer is stored in unwind and exception tables. */
export enum PointerEncoding {
  Absolute = 0x00,
  Uleb = 0x01,
  Unsigned4 = 0x03,
  Unsigned8 = 0x04,
  Signed4 = 0x0b,
  Signed8 = 0x0c,
  Relative = 0x10,
  Indirect = 0x80,
  Omitted = 0xff,
}

export function pointerSize(encoding: number): number {
  return (encoding & 7) === 3 ? 4 : (encoding & 7) === 2 ? 2 : 8;
}

// biome-ignore format: a table
enum DW_CFA {
  advance_loc1 = 0x02, advance_loc2 = 0x03, advance_loc4 = 0x04, restore_extended = 0x06, undefined = 0x07,
  same_value = 0x08, register = 0x09, remember_state = 0x0a, restore_state = 0x0b, def_cfa = 0x0c,
  def_cfa_register = 0x0d, def_cfa_offset = 0x0e, offset_extended_sf = 0x11, def_cfa_sf = 0x12,
  def_cfa_offset_sf = 0x13, advance_loc = 0x40, offset = 0x80, restore = 0xc0,
}

/** Turns directives, given in address order, into the instructions of one frame description. */
export class FrameProgram {
  readonly bytes: number[] = [];
  private address = 0;
  private cfaOffset: number;
  private readonly remembered: number[] = [];

  constructor(private readonly initial: InitialFrame) {
    this.cfaOffset = initial.cfaOffset;
  }

  add(address: number, directive: Cfi, register: number, offset: number): void {
    const { bytes } = this;
    this.advance(address);
    switch (directive) {
      case Cfi.DefCfa:
        this.withRegister(offset < 0 ? DW_CFA.def_cfa_sf : DW_CFA.def_cfa, register);
        this.setCfaOffset(offset);
        break;
      case Cfi.DefCfaOffset:
      case Cfi.AdjustCfaOffset: {
        const total = directive === Cfi.DefCfaOffset ? offset : this.cfaOffset + offset;
        bytes.push(total < 0 ? DW_CFA.def_cfa_offset_sf : DW_CFA.def_cfa_offset);
        this.setCfaOffset(total);
        break;
      }
      case Cfi.DefCfaRegister:
        this.withRegister(DW_CFA.def_cfa_register, register);
        break;
      case Cfi.Offset:
      case Cfi.RelOffset:
        this.savedAt(
          register,
          (directive === Cfi.Offset ? offset : offset - this.cfaOffset) / this.initial.dataAlignment,
        );
        break;
      case Cfi.Restore:
        if (register < 0x40) bytes.push(DW_CFA.restore | register);
        else this.withRegister(DW_CFA.restore_extended, register);
        break;
      case Cfi.Undefined:
      case Cfi.SameValue:
        this.withRegister(directive === Cfi.Undefined ? DW_CFA.undefined : DW_CFA.same_value, register);
        break;
      case Cfi.Register:
        this.withRegister(DW_CFA.register, register);
        pushUleb(bytes, offset);
        break;
      case Cfi.RememberState:
        this.remembered.push(this.cfaOffset);
        bytes.push(DW_CFA.remember_state);
        break;
      case Cfi.RestoreState:
        this.cfaOffset = this.remembered.pop() ?? this.cfaOffset;
        bytes.push(DW_CFA.restore_state);
        break;
      case Cfi.Escape:
        bytes.push(offset & 0xff);
    }
  }

  private advance(address: number): void {
    const delta = address - this.address;
    this.address = address;
    if (delta === 0) return;
    if (delta < 0x40) this.bytes.push(DW_CFA.advance_loc | delta);
    else if (delta < 0x100) this.bytes.push(DW_CFA.advance_loc1, delta);
    else if (delta < 0x10000) this.bytes.push(DW_CFA.advance_loc2, delta & 0xff, delta >> 8);
    else this.bytes.push(DW_CFA.advance_loc4, delta & 0xff, (delta >> 8) & 0xff, (delta >> 16) & 0xff, delta >>> 24);
  }

  private withRegister(opcode: DW_CFA, register: number): void {
    this.bytes.push(opcode);
    pushUleb(this.bytes, register);
  }

  private setCfaOffset(offset: number): void {
    this.cfaOffset = offset;
    if (offset < 0) pushSleb(this.bytes, Math.trunc(offset / this.initial.dataAlignment));
    else pushUleb(this.bytes, offset);
  }

  private savedAt(register: number, factored: number): void {
    if (factored >= 0 && register < 0x40) {
      this.bytes.push(DW_CFA.offset | register);
      pushUleb(this.bytes, Math.trunc(factored));
    } else {
      this.withRegister(DW_CFA.offset_extended_sf, register);
      pushSleb(this.bytes, Math.trunc(factored));
    }
  }
}

/** Writes `.eh_frame`, with one common information entry for all frames that can share it. */
export class FrameTable<Place> {
  readonly writer = new ByteWriter();
  /** The pointers that need relocations. */
  readonly pointers: { offset: number; encoding: number; target: Place }[] = [];
  private readonly commonEntries = new Map<Place | undefined, Map<number, number>>();

  /** `codeEncoding` is that of the pointers to functions. */
  constructor(
    private readonly initial: InitialFrame,
    private readonly codeEncoding: number = PointerEncoding.Relative | PointerEncoding.Signed4,
  ) {}

  add(frame: Frame, code: Place, personality: Place | undefined, exceptionTable: Place | undefined): void {
    const { writer } = this;
    const common = this.commonEntry(frame, personality);
    const start = writer.length;
    writer.integer(4, 0);
    writer.integer(4, writer.length - common);
    this.pointer(this.codeEncoding, code);
    writer.integer(pointerSize(this.codeEncoding), frame.size);
    writer.uleb(exceptionTable === undefined ? 0 : pointerSize(frame.exceptionTableEncoding));
    if (exceptionTable !== undefined) this.pointer(frame.exceptionTableEncoding, exceptionTable);
    this.endEntry(start, frame.program);
  }

  private commonEntry(frame: Frame, personality: Place | undefined): number {
    const { writer, initial } = this;
    const { personalityEncoding, exceptionTableEncoding, isSignalFrame } = frame;
    const key = personalityEncoding | (exceptionTableEncoding << 8) | (Number(isSignalFrame) << 16);
    const variants = this.commonEntries.get(personality) ?? new Map<number, number>();
    const known = variants.get(key);
    if (known !== undefined) return known;
    const start = writer.length;
    this.commonEntries.set(personality, variants.set(key, start));

    const hasTable = exceptionTableEncoding !== PointerEncoding.Omitted;
    writer.integer(8, 0);
    writer.byte(1);
    writer.string(`z${personality === undefined ? '' : 'P'}${hasTable ? 'L' : ''}R${isSignalFrame ? 'S' : ''}`);
    writer.uleb(1);
    writer.sleb(initial.dataAlignment);
    writer.byte(initial.returnAddressRegister);
    writer.uleb((personality === undefined ? 0 : 1 + pointerSize(personalityEncoding)) + Number(hasTable) + 1);
    if (personality !== undefined) {
      writer.byte(personalityEncoding);
      this.pointer(personalityEncoding, personality);
    }
    if (hasTable) writer.byte(exceptionTableEncoding);
    writer.byte(this.codeEncoding);
    this.endEntry(start, initial.program);
    return start;
  }

  private pointer(encoding: number, target: Place): void {
    this.pointers.push({ offset: this.writer.length, encoding, target });
    this.writer.integer(pointerSize(encoding), 0);
  }

  private endEntry(start: number, program: readonly number[]): void {
    const { writer } = this;
    writer.append(program);
    writer.padTo(4);
    const end = writer.length;
    writer.length = start;
    writer.integer(4, end - start - 4);
    writer.length = end;
  }
}
