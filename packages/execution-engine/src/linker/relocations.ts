import { X86Relocation } from '@tsllvm/object';

/** What a relocation refers to. */
export enum Target {
  Symbol,
  /** The symbol, or a stub that jumps to it. */
  Call,
  /** The start of the object's table of slots. */
  Table,
  BlockOffset,
  ThreadPointerOffset,
  // A slot in that table, from here on.
  AddressSlot,
  ThreadPointerOffsetSlot,
  /** Two words for `__tls_get_addr`: of the symbol, or of its block. */
  VariableSlot,
  BlockSlot,
}

/** What is subtracted from the target. */
export enum Base {
  Zero,
  Place,
  Table,
}

interface RelocationRule {
  readonly target: Target;
  readonly base: Base;
  readonly size: 1 | 2 | 4 | 8;
  /** The values that fit: from `minimum`, up to but without `limit`. */
  readonly minimum: number;
  readonly limit: number;
}

function rule(target: Target, base: Base, size: RelocationRule['size'], range = 'signed'): RelocationRule {
  const half = size === 8 ? Infinity : 2 ** (size * 8 - 1);
  return { target, base, size, minimum: range === 'unsigned' ? 0 : -half, limit: range === 'signed' ? half : 2 * half };
}

export const RELOCATION_RULES: Readonly<Record<number, RelocationRule | undefined>> = {
  [X86Relocation.Absolute64]: rule(Target.Symbol, Base.Zero, 8),
  [X86Relocation.Absolute32]: rule(Target.Symbol, Base.Zero, 4, 'unsigned'),
  [X86Relocation.Absolute32Signed]: rule(Target.Symbol, Base.Zero, 4),
  [X86Relocation.Absolute16]: rule(Target.Symbol, Base.Zero, 2, 'either'),
  [X86Relocation.Absolute8]: rule(Target.Symbol, Base.Zero, 1, 'either'),
  [X86Relocation.Pc64]: rule(Target.Symbol, Base.Place, 8),
  [X86Relocation.Pc32]: rule(Target.Symbol, Base.Place, 4),
  [X86Relocation.Pc16]: rule(Target.Symbol, Base.Place, 2),
  [X86Relocation.Pc8]: rule(Target.Symbol, Base.Place, 1),
  [X86Relocation.GotOff64]: rule(Target.Symbol, Base.Table, 8),
  [X86Relocation.Plt32]: rule(Target.Call, Base.Place, 4),
  [X86Relocation.PltOff64]: rule(Target.Symbol, Base.Table, 8),
  [X86Relocation.GotPc32]: rule(Target.Table, Base.Place, 4),
  [X86Relocation.GotPc64]: rule(Target.Table, Base.Place, 8),
  [X86Relocation.Got32]: rule(Target.AddressSlot, Base.Table, 4),
  [X86Relocation.Got64]: rule(Target.AddressSlot, Base.Table, 8),
  [X86Relocation.GotPcRel]: rule(Target.AddressSlot, Base.Place, 4),
  [X86Relocation.GotPcRelX]: rule(Target.AddressSlot, Base.Place, 4),
  [X86Relocation.RexGotPcRelX]: rule(Target.AddressSlot, Base.Place, 4),
  [X86Relocation.GotPcRel64]: rule(Target.AddressSlot, Base.Place, 8),
  [X86Relocation.DtpOff32]: rule(Target.BlockOffset, Base.Zero, 4),
  [X86Relocation.DtpOff64]: rule(Target.BlockOffset, Base.Zero, 8),
  [X86Relocation.TpOff32]: rule(Target.ThreadPointerOffset, Base.Zero, 4),
  [X86Relocation.TpOff64]: rule(Target.ThreadPointerOffset, Base.Zero, 8),
  [X86Relocation.GotTpOff]: rule(Target.ThreadPointerOffsetSlot, Base.Place, 4),
  [X86Relocation.TlsGd]: rule(Target.VariableSlot, Base.Place, 4),
  [X86Relocation.TlsLd]: rule(Target.BlockSlot, Base.Place, 4),
};

export function isThreadLocalTarget(target: Target): boolean {
  return target >= Target.BlockOffset && target !== Target.AddressSlot;
}
