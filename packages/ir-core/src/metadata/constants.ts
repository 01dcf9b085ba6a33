// The enumerations that debug-info fields hold, and their spellings in assembly.
import {
  DW_APPLE_ENUM_KIND,
  DW_ATE,
  DW_CC,
  DW_LANG,
  DW_LNAME,
  DW_MACINFO,
  DW_OP,
  DW_TAG,
  DW_VIRTUALITY,
} from './dwarf.ts';

export enum DIFlag {
  Zero = 0,
  Private = 1,
  Protected = 2,
  Public = 3,
  FwdDecl = 1 << 2,
  AppleBlock = 1 << 3,
  ReservedBit4 = 1 << 4,
  Virtual = 1 << 5,
  Artificial = 1 << 6,
  Explicit = 1 << 7,
  Prototyped = 1 << 8,
  ObjcClassComplete = 1 << 9,
  ObjectPointer = 1 << 10,
  Vector = 1 << 11,
  StaticMember = 1 << 12,
  LValueReference = 1 << 13,
  RValueReference = 1 << 14,
  ExportSymbols = 1 << 15,
  SingleInheritance = 1 << 16,
  MultipleInheritance = 2 << 16,
  VirtualInheritance = 3 << 16,
  IntroducedVirtual = 1 << 18,
  BitField = 1 << 19,
  NoReturn = 1 << 20,
  TypePassByValue = 1 << 22,
  TypePassByReference = 1 << 23,
  EnumClass = 1 << 24,
  Thunk = 1 << 25,
  NonTrivial = 1 << 26,
  BigEndian = 1 << 27,
  LittleEndian = 1 << 28,
  AllCallsDescribed = 1 << 29,
  NameIsSimplified = 1 << 30,
  IndirectVirtualBase = (1 << 2) | (1 << 5),
}

export enum DISPFlag {
  Zero = 0,
  Virtual = 1,
  PureVirtual = 2,
  LocalToUnit = 1 << 2,
  Definition = 1 << 3,
  Optimized = 1 << 4,
  Pure = 1 << 5,
  Elemental = 1 << 6,
  Recursive = 1 << 7,
  MainSubprogram = 1 << 8,
  Deleted = 1 << 9,
  ObjCDirect = 1 << 11,
}

export enum EmissionKind {
  NoDebug,
  FullDebug,
  LineTablesOnly,
  DebugDirectivesOnly,
}

enum NameTableKind {
  Default,
  GNU,
  None,
  Apple,
}

export enum ChecksumKind {
  MD5 = 1,
  SHA1,
  SHA256,
}

export enum FixedPointKind {
  Binary,
  Decimal,
  Rational,
}

/** The keywords for the members of one enumeration. */
export class Spelling {
  private table: Map<string, number> | null = null;

  constructor(
    /** What a member is called in messages. */
    readonly description: string,
    readonly prefix: string,
    /** A function, so that a bundle that defers its tables makes these only if it meets debug info. */
    private readonly members: () => Readonly<Record<number, string>>,
    /** Members that stand for a run of 32, told apart by the number that ends the name. */
    private readonly runs: readonly number[] = [],
  ) {}

  nameOf(value: number): string | undefined {
    const name = this.members()[value];
    if (name !== undefined) return this.prefix + name;
    const run = this.runs.find((first) => value > first && value < first + 32);
    return run === undefined ? undefined : this.prefix + this.members()[run].slice(0, -1) + (value - run);
  }

  /** Every keyword, with its value. */
  get keywords(): ReadonlyMap<string, number> {
    if (this.table === null) {
      const values = Object.values<string | number>(this.members()).filter((value) => typeof value === 'number');
      for (const first of this.runs) for (let offset = 1; offset < 32; offset++) values.push(first + offset);
      this.table = new Map(values.map((value) => [this.nameOf(value)!, value]));
    }
    return this.table;
  }
}

/** @timeless */
export const SPELLINGS = {
  tag: new Spelling('DWARF tag', 'DW_TAG_', () => DW_TAG),
  operation: new Spelling('DWARF op', 'DW_OP_', () => DW_OP, [DW_OP.lit0, DW_OP.reg0, DW_OP.breg0]),
  encoding: new Spelling('DWARF type attribute encoding', 'DW_ATE_', () => DW_ATE),
  language: new Spelling('DWARF language', 'DW_LANG_', () => DW_LANG),
  languageName: new Spelling('DWARF source language name', 'DW_LNAME_', () => DW_LNAME),
  callingConvention: new Spelling('DWARF calling convention', 'DW_CC_', () => DW_CC),
  virtuality: new Spelling('DWARF virtuality code', 'DW_VIRTUALITY_', () => DW_VIRTUALITY),
  enumKind: new Spelling('DWARF enum kind code', 'DW_APPLE_ENUM_KIND_', () => DW_APPLE_ENUM_KIND),
  macinfo: new Spelling('DWARF macinfo type', 'DW_MACINFO_', () => DW_MACINFO),
  flags: new Spelling('debug info flag', 'DIFlag', () => DIFlag),
  subprogramFlags: new Spelling('subprogram debug info flag', 'DISPFlag', () => DISPFlag),
  emissionKind: new Spelling('emission kind', '', () => EmissionKind),
  nameTableKind: new Spelling('nameTable kind', '', () => NameTableKind),
  checksumKind: new Spelling('checksum kind', 'CSK_', () => ChecksumKind),
  fixedPointKind: new Spelling('fixed-point kind', '', () => FixedPointKind),
} as const;
