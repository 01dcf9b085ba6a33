/**
 * `Relocation.type` on x86-64, numbered as in the processor's ABI, which has the most kinds of any format. S is the
 * symbol, A the addend, P the place, G the symbol's GOT slot.
 */
export enum X86Relocation {
  None = 0,
  /** S + A */
  Absolute64 = 1,
  /** S + A - P */
  Pc32 = 2,
  /** G - GOT + A */
  Got32 = 3,
  /** As `Pc32`, but a stub may stand in for S. */
  Plt32 = 4,
  /** G + A - P */
  GotPcRel = 9,
  Absolute32 = 10,
  Absolute32Signed = 11,
  Absolute16 = 12,
  Pc16 = 13,
  Absolute8 = 14,
  Pc8 = 15,
  /** The offset within the module's thread-local block. */
  DtpOff64 = 17,
  /** The offset from the thread pointer. */
  TpOff64 = 18,
  /** The argument of `__tls_get_addr` for S, less P. */
  TlsGd = 19,
  /** The argument of `__tls_get_addr` for the module's block, less P. */
  TlsLd = 20,
  DtpOff32 = 21,
  /** A GOT slot that holds the offset from the thread pointer, less P. */
  GotTpOff = 22,
  TpOff32 = 23,
  Pc64 = 24,
  /** S + A - GOT */
  GotOff64 = 25,
  /** GOT + A - P */
  GotPc32 = 26,
  Got64 = 27,
  GotPcRel64 = 28,
  GotPc64 = 29,
  /** The address of S or its stub, less GOT. */
  PltOff64 = 31,
  /** As `GotPcRel`, where the linker may rewrite the instruction. */
  GotPcRelX = 41,
  RexGotPcRelX = 42,
}
