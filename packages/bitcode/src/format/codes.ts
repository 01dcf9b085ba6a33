// The numbers of the blocks and records in LLVM IR bitcode. They never change meaning between releases.

/** 'B', 'C', 0xC0, 0xDE, read as a little-endian word. */
export const BITCODE_MAGIC = 0xdec04342 | 0;
/** Starts the header that Apple's targets put around bitcode. */
export const WRAPPER_MAGIC = 0x0b17c0de;
export const LLVM_VERSION = 22;
/** Since LLVM 5: operands are relative, and names are in the string table. */
export const MODULE_VERSION = 2;

export enum Block {
  Info = 0,
  Module = 8,
  AttributeLists,
  AttributeGroups,
  Constants,
  Function,
  Identification,
  ValueNames,
  Metadata,
  MetadataAttachments,
  Types,
  UseLists,
  OperandBundleTags = 21,
  MetadataKinds,
  StringTable,
  SyncScopes = 26,
}

export enum IdentificationCode {
  Producer = 1,
  Epoch,
}

export enum ModuleCode {
  Version = 1,
  Triple,
  DataLayout,
  Asm,
  SectionName,
  DependentLibrary,
  GlobalVariable,
  Function,
  OldAlias,
  GcName = 11,
  Comdat,
  ValueNamesOffset,
  Alias,
  UnusedMetadataValues,
  SourceFileName,
  Hash,
  IFunc,
}

export enum AttributeCode {
  List = 2,
  Group,
}

/** What precedes each attribute in a group record. */
export enum AttributeForm {
  Flag,
  Integer,
  Key = 3,
  KeyAndValue,
  TypeOmitted,
  Type,
  Range,
  RangeList,
}

export enum TypeCode {
  Count = 1,
  Void,
  Float,
  Double,
  Label,
  Opaque,
  Integer,
  TypedPointer,
  Half = 10,
  Array,
  Vector,
  X86Fp80,
  Fp128,
  PpcFp128,
  Metadata,
  X86Mmx,
  LiteralStruct,
  Name,
  NamedStruct,
  Function,
  Token,
  BFloat,
  X86Amx,
  Pointer,
  Target,
}

/** The only record of the blocks that hold a list of strings, or one blob. */
export const SOLE_RECORD = 1;

export enum NameCode {
  Value = 1,
  Block,
  Function,
}

export enum MetadataCode {
  OldString = 1,
  Value,
  Node,
  Name,
  DistinctNode,
  Kind,
  Location,
  NamedNode = 10,
  Attachment,
  GenericDebug,
  Subrange,
  Enumerator,
  BasicType,
  File,
  DerivedType,
  CompositeType,
  SubroutineType,
  CompileUnit,
  Subprogram,
  LexicalBlock,
  LexicalBlockFile,
  Namespace,
  TemplateType,
  TemplateValue,
  GlobalVariable,
  LocalVariable,
  Expression,
  ObjCProperty,
  ImportedEntity,
  Module,
  Macro,
  MacroFile,
  Strings,
  GlobalAttachment,
  GlobalVariableExpression,
  IndexOffset,
  Index,
  Label,
  StringType,
  CommonBlock = 44,
  GenericSubrange,
  ArgList,
  AssignId,
  SubrangeType,
  FixedPointType,
}

export enum ConstantCode {
  SetType = 1,
  Null,
  Undef,
  Integer,
  WideInteger,
  Float,
  Aggregate,
  String,
  CString,
  Binary,
  Cast,
  OldGep,
  Select,
  ExtractElement,
  InsertElement,
  ShuffleVector,
  Compare,
  InlineAsmV1,
  ResizingShuffleVector,
  OldInBoundsGep,
  BlockAddress,
  Data,
  InlineAsmV2,
  GepWithInRangeIndex,
  Unary,
  Poison,
  DsoLocalEquivalent,
  InlineAsmV3,
  NoCfi,
  InlineAsm,
  GepWithInRange,
  Gep,
  PtrAuth,
  PtrAuthWithDeactivation,
}

export enum FunctionCode {
  DeclareBlocks = 1,
  Binary,
  Cast,
  ExtractElement = 6,
  InsertElement,
  ShuffleVector,
  Ret = 10,
  Br,
  Switch,
  Invoke,
  Unreachable = 15,
  Phi,
  Alloca = 19,
  Load,
  VAArg = 23,
  ExtractValue = 26,
  InsertValue,
  Compare,
  Select,
  IndirectBr = 31,
  DebugLocationAgain = 33,
  Call,
  DebugLocation,
  Fence,
  OldAtomicRmw = 38,
  Resume,
  AtomicLoad = 41,
  Gep = 43,
  Store,
  AtomicStore,
  CmpXchg,
  LandingPad,
  CleanupRet,
  CatchRet,
  CatchPad,
  CleanupPad,
  CatchSwitch,
  OperandBundle = 55,
  Unary,
  CallBr,
  Freeze,
  AtomicRmw,
  BlockAddressUsers,
  DebugValue,
  DebugDeclare,
  DebugAssign,
  SimpleDebugValue,
  DebugLabel,
  DebugDeclareValue,
}

/** The bits of a call's second operand, around its calling convention. */
export enum CallBit {
  Tail = 1,
  MustTail = 1 << 14,
  ExplicitType = 1 << 15,
  NoTail = 1 << 16,
  HasFastMath = 1 << 17,
}

export const INVOKE_EXPLICIT_TYPE = 1 << 13;

/** In an operand bundle: the next operand is a metadata id. */
export const BUNDLE_METADATA_MARKER = 0x80000000 | 0;
