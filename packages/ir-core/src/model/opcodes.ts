/** What an instruction does. Every other value has `None`, so `value.opcode === Opcode.Add` narrows any value. */
export enum Opcode {
  None,
  // Terminators
  Ret,
  Br,
  Switch,
  IndirectBr,
  Invoke,
  Resume,
  Unreachable,
  CleanupRet,
  CatchRet,
  CatchSwitch,
  CallBr,
  // Arithmetic
  FNeg,
  Add,
  Sub,
  Mul,
  UDiv,
  SDiv,
  URem,
  SRem,
  Shl,
  LShr,
  AShr,
  And,
  Or,
  Xor,
  FAdd,
  FSub,
  FMul,
  FDiv,
  FRem,
  // Memory
  Alloca,
  Load,
  Store,
  GetElementPtr,
  Fence,
  AtomicCmpXchg,
  AtomicRMW,
  // Casts
  Trunc,
  ZExt,
  SExt,
  FPToUI,
  FPToSI,
  UIToFP,
  SIToFP,
  FPTrunc,
  FPExt,
  PtrToInt,
  PtrToAddr,
  IntToPtr,
  BitCast,
  AddrSpaceCast,
  // The rest
  CleanupPad,
  CatchPad,
  ICmp,
  FCmp,
  Phi,
  Call,
  Select,
  VAArg,
  ExtractElement,
  InsertElement,
  ShuffleVector,
  ExtractValue,
  InsertValue,
  LandingPad,
  Freeze,
}

/** The keyword of each `Opcode`. */
export const OPCODE_NAMES: readonly string[] = `<none>
  ret br switch indirectbr invoke resume unreachable cleanupret catchret catchswitch callbr
  fneg add sub mul udiv sdiv urem srem shl lshr ashr and or xor fadd fsub fmul fdiv frem
  alloca load store getelementptr fence cmpxchg atomicrmw
  trunc zext sext fptoui fptosi uitofp sitofp fptrunc fpext ptrtoint ptrtoaddr inttoptr bitcast addrspacecast
  cleanuppad catchpad icmp fcmp phi call select va_arg extractelement insertelement shufflevector
  extractvalue insertvalue landingpad freeze`.split(/\s+/);

export type BinaryOpcode =
  | Opcode.Add
  | Opcode.Sub
  | Opcode.Mul
  | Opcode.UDiv
  | Opcode.SDiv
  | Opcode.URem
  | Opcode.SRem
  | Opcode.Shl
  | Opcode.LShr
  | Opcode.AShr
  | Opcode.And
  | Opcode.Or
  | Opcode.Xor
  | Opcode.FAdd
  | Opcode.FSub
  | Opcode.FMul
  | Opcode.FDiv
  | Opcode.FRem;

export type CastOpcode =
  | Opcode.Trunc
  | Opcode.ZExt
  | Opcode.SExt
  | Opcode.FPToUI
  | Opcode.FPToSI
  | Opcode.UIToFP
  | Opcode.SIToFP
  | Opcode.FPTrunc
  | Opcode.FPExt
  | Opcode.PtrToInt
  | Opcode.PtrToAddr
  | Opcode.IntToPtr
  | Opcode.BitCast
  | Opcode.AddrSpaceCast;

export function isTerminatorOpcode(opcode: Opcode): boolean {
  return opcode >= Opcode.Ret && opcode <= Opcode.CallBr;
}

export function isBinaryOpcode(opcode: Opcode): opcode is BinaryOpcode {
  return opcode >= Opcode.Add && opcode <= Opcode.FRem;
}

export function isFloatBinaryOpcode(opcode: Opcode): boolean {
  return opcode >= Opcode.FAdd && opcode <= Opcode.FRem;
}

export function isCastOpcode(opcode: Opcode): opcode is CastOpcode {
  return opcode >= Opcode.Trunc && opcode <= Opcode.AddrSpaceCast;
}

export function isCommutativeOpcode(opcode: Opcode): boolean {
  return (
    opcode === Opcode.Add ||
    opcode === Opcode.Mul ||
    opcode === Opcode.FMul ||
    (opcode >= Opcode.And && opcode <= Opcode.FAdd)
  );
}

/** The promises an instruction makes. Dropping any is always safe, and `a.flags & b.flags` holds for both. */
export enum Flag {
  None = 0,
  Reassoc = 1 << 0,
  NoNaNs = 1 << 1,
  NoInfs = 1 << 2,
  NoSignedZeros = 1 << 3,
  AllowReciprocal = 1 << 4,
  AllowContract = 1 << 5,
  ApproxFunc = 1 << 6,
  Fast = (1 << 7) - 1,
  NoUnsignedWrap = 1 << 7,
  NoSignedWrap = 1 << 8,
  Exact = 1 << 9,
  Disjoint = 1 << 10,
  NonNegative = 1 << 11,
  SameSign = 1 << 12,
  /** `nusw` on getelementptr. */
  NoUnsignedSignedWrap = 1 << 13,
  /** Always set together with `NoUnsignedSignedWrap`, which it implies. */
  InBounds = 1 << 14,
}

/** The flags of `getelementptr inbounds`. */
export const IN_BOUNDS: number = Flag.InBounds | Flag.NoUnsignedSignedWrap;

/** Numbered as in LLVM. The bits of a floating-point predicate are: equal, greater, less, unordered. */
export enum Predicate {
  FFalse,
  FOeq,
  FOgt,
  FOge,
  FOlt,
  FOle,
  FOne,
  FOrd,
  FUno,
  FUeq,
  FUgt,
  FUge,
  FUlt,
  FUle,
  FUne,
  FTrue,
  Eq = 32,
  Ne,
  Ugt,
  Uge,
  Ult,
  Ule,
  Sgt,
  Sge,
  Slt,
  Sle,
}

export const FLOAT_PREDICATE_NAMES: readonly string[] =
  'false oeq ogt oge olt ole one ord uno ueq ugt uge ult ule une true'.split(' ');
/** Indexed from `Predicate.Eq`. */
export const INTEGER_PREDICATE_NAMES: readonly string[] = 'eq ne ugt uge ult ule sgt sge slt sle'.split(' ');

export function predicateName(predicate: Predicate): string {
  return predicate < Predicate.Eq
    ? FLOAT_PREDICATE_NAMES[predicate]
    : INTEGER_PREDICATE_NAMES[predicate - Predicate.Eq];
}

/** The predicate that holds exactly when this one does not. */
export function inversePredicate(predicate: Predicate): Predicate {
  if (predicate < Predicate.Eq) return predicate ^ 15;
  return predicate <= Predicate.Ne ? predicate ^ 1 : Predicate.Ugt + ((predicate - Predicate.Ugt) ^ 3);
}

/** The predicate that gives the same answer with the operands exchanged. */
export function swappedPredicate(predicate: Predicate): Predicate {
  if (predicate < Predicate.Eq) return (predicate & 9) | ((predicate & 2) << 1) | ((predicate & 4) >> 1);
  return predicate <= Predicate.Ne ? predicate : Predicate.Ugt + ((predicate - Predicate.Ugt) ^ 2);
}

export function isEqualityPredicate(predicate: Predicate): boolean {
  return predicate === Predicate.Eq || predicate === Predicate.Ne;
}

export function isSignedPredicate(predicate: Predicate): boolean {
  return predicate >= Predicate.Sgt;
}

export function isUnsignedPredicate(predicate: Predicate): boolean {
  return predicate >= Predicate.Ugt && predicate <= Predicate.Ule;
}

export function unsignedPredicate(predicate: Predicate): Predicate {
  return isSignedPredicate(predicate) ? predicate - 4 : predicate;
}

export function signedPredicate(predicate: Predicate): Predicate {
  return isUnsignedPredicate(predicate) ? predicate + 4 : predicate;
}

/** Numbered as in bitcode. */
export enum AtomicOrdering {
  NotAtomic,
  Unordered,
  Monotonic,
  Acquire,
  Release,
  AcquireRelease,
  SequentiallyConsistent,
}

export const ORDERING_NAMES: readonly string[] = [
  '',
  'unordered',
  'monotonic',
  'acquire',
  'release',
  'acq_rel',
  'seq_cst',
];

/** The two scopes that every context has; `Context.syncScopeId` gives ids to others. */
export enum SyncScope {
  SingleThread,
  System,
}

/** Numbered as in bitcode. */
export enum AtomicOperation {
  Xchg,
  Add,
  Sub,
  And,
  Nand,
  Or,
  Xor,
  Max,
  Min,
  UMax,
  UMin,
  FAdd,
  FSub,
  FMax,
  FMin,
  UIncWrap,
  UDecWrap,
  USubCond,
  USubSat,
  FMaximum,
  FMinimum,
}

export const ATOMIC_OPERATION_NAMES: readonly string[] = `xchg add sub and nand or xor max min umax umin
  fadd fsub fmax fmin uinc_wrap udec_wrap usub_cond usub_sat fmaximum fminimum`.split(/\s+/);

export enum TailCallKind {
  None,
  Tail,
  MustTail,
  NoTail,
}
