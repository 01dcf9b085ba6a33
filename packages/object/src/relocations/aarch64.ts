/**
 * `Relocation.type` on AArch64, numbered as in the processor's ELF ABI. S is the symbol, A the addend, P the place, G the
 * symbol's GOT slot, and Page(x) is x without its low 12 bits.
 */
export enum AArch64Relocation {
  None = 0,
  /** S + A */
  Absolute64 = 257,
  Absolute32 = 258,
  Absolute16 = 259,
  /** S + A - P */
  Relative64 = 260,
  Relative32 = 261,
  Relative16 = 262,
  /** Each 16 bits of S + A, for `movz` and `movk`. Those that end in `Nc` check no overflow. */
  MoveG0 = 263,
  MoveG0Nc = 264,
  MoveG1 = 265,
  MoveG1Nc = 266,
  MoveG2 = 267,
  MoveG2Nc = 268,
  MoveG3 = 269,
  /** S + A - P, for a load of a literal, and for `adr`. */
  Literal19 = 273,
  Address21 = 274,
  /** Page(S + A) - Page(P), for `adrp`. */
  Page21 = 275,
  /** The low 12 bits of S + A, for `add`, and for an access of each size. */
  AddLow12 = 277,
  Access8Low12 = 278,
  Access16Low12 = 284,
  Access32Low12 = 285,
  Access64Low12 = 286,
  Access128Low12 = 299,
  /** S + A - P, for `tbz`, for a conditional branch or `cbz`, for `b` and for `bl`. A stub may stand in for the last two. */
  TestBranch14 = 279,
  Branch19 = 280,
  Jump26 = 282,
  Call26 = 283,
  /** Page(G) - Page(P), and the low bits of G. */
  GotPage21 = 311,
  GotLow12 = 312,
  /** G - Page(GOT), for a load. */
  GotOffset15 = 313,
  /** G + A - P */
  GotRelative32 = 315,
  /** As `Relative32`, but a stub may stand in for S. */
  Plt32 = 314,
  /** As the two for G, of a slot that holds the offset from the thread pointer. */
  GotTpOffPage21 = 541,
  GotTpOffLow12 = 542,
  /** Bits 12 to 23 and bits 0 to 11 of the offset from the thread pointer, for `add`. */
  TpOffHigh12 = 549,
  TpOffLow12 = 550,
  TpOffLow12Nc = 551,
  /** The four instructions that call a thread-local variable's descriptor: `adrp`, `ldr`, `add` and `blr`. */
  TlsDescPage21 = 562,
  TlsDescLoadLow12 = 563,
  TlsDescAddLow12 = 564,
  TlsDescCall = 569,
}
