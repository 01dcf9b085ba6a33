import { type Label, NO_LABEL, type Streamer } from '@tsllvm/object';
import type { Form } from './form-info.ts';
import { type Condition, Register, Segment } from './registers.ts';

/** What a reference to a symbol stands for, as in `symbol@GOTPCREL`. */
export enum Modifier {
  None,
  Plt,
  GotPcRel,
  GotTpOff,
  TpOff,
  TlsGd,
  TlsLd,
  DtpOff,
  Got,
  GotOff,
  PltOff,
  SecRel32,
  ImgRel,
  Tlvp,
}

export const MODIFIER_NAMES: readonly string[] =
  ',PLT,GOTPCREL,GOTTPOFF,TPOFF,TLSGD,TLSLD,DTPOFF,GOT,GOTOFF,PLTOFF,SECREL32,IMGREL,TLVP'.split(',');

export enum Prefix {
  None = 0,
  Lock = 0xf0,
  RepNe = 0xf2,
  Rep = 0xf3,
  NoTrack = 0x3e,
}

/** One instruction on its way to a streamer. Fill the same record again and again; streamers never keep it. */
export class X86Instruction {
  form: Form = 0;
  prefix: Prefix = Prefix.None;
  /**
   * By the form's operand index: a `Register`, a `Condition`, or the low 32 bits of an immediate. The slots of
   * memory and fixed operands are ignored.
   */
  readonly operands: Int32Array = new Int32Array(5);
  /** The upper half of the immediate of `movabs`. */
  immediateHigh = 0;
  /** Added to the immediate; for a jump or call, the target. */
  immediateSymbol: Label = NO_LABEL;
  immediateModifier: Modifier = Modifier.None;

  /** The memory operand is `segment:[base + index * scale + symbol + displacement]`. */
  segment: Segment = Segment.None;
  base: Register = Register.None;
  index: Register = Register.None;
  scale = 1;
  displacement = 0;
  symbol: Label = NO_LABEL;
  modifier: Modifier = Modifier.None;
  /** Whether the address is computed from 32-bit registers. */
  shortAddress = false;

  /** Starts a new instruction: no prefix, no symbols, an empty address. */
  reset(form: Form): this {
    this.form = form;
    this.prefix = Prefix.None;
    this.immediateHigh = 0;
    this.immediateSymbol = NO_LABEL;
    this.immediateModifier = Modifier.None;
    this.segment = Segment.None;
    this.base = Register.None;
    this.index = Register.None;
    this.scale = 1;
    this.displacement = 0;
    this.symbol = NO_LABEL;
    this.modifier = Modifier.None;
    this.shortAddress = false;
    return this;
  }
}

export type AssemblySyntax = 'att' | 'intel';

/** Takes x86 instructions, to make either machine code or assembly text. */
export interface X86Streamer extends Streamer {
  /** The shortest encoding is chosen here: byte immediates, accumulator forms, short jumps. */
  instruction(instruction: X86Instruction): void;
  jump(target: Label): void;
  jumpIf(condition: Condition, target: Label): void;
  /** Leaves the address of a thread-local variable in RAX, by the padded call to `__tls_get_addr` that linkers expect. */
  threadLocalAddress(symbol: Label, avoidsStub: boolean): void;
}
