// Every field of the debug-info nodes. A name means the same thing, and has the same type, in each node that has it.
import { SPELLINGS, type Spelling } from './constants.ts';

/** An exact integer: a number whenever it is a safe one, so that equal values are `===`. */
export type Scalar = number | bigint;

export function toScalar(value: bigint): Scalar {
  return value >= -9007199254740991n && value <= 9007199254740991n ? Number(value) : value;
}

export enum FieldType {
  // Held in `MDNode.operands`.
  /** An `MDString`, or null for none. */
  String,
  /** A node, in valid IR. */
  Node,
  /** Any metadata. */
  Any,
  /** A node or an i64 constant, written as a signed number. */
  Bound,
  /** A node or an i64 constant, written as an unsigned number and left out when zero. */
  Size,
  // Held in `MDNode.scalars`.
  /** 0 or 1. */
  Boolean,
  Integer,
  /** An integer that may need a bigint. */
  Wide,
  Enumeration,
  Flags,
}

export interface FieldInfo<T extends FieldType = FieldType> {
  readonly type: T;
  /** The label in assembly, where it is not the field's name; empty for a field that is never written. */
  readonly label?: string;
  readonly min?: Scalar;
  readonly max?: Scalar;
  readonly spelling?: Spelling;
  /** The value of a scalar that is left out, if not 0. */
  readonly default?: number;
}

const UINT32_MAX = 0xffffffff;

const string = { type: FieldType.String } as const;
const node = { type: FieldType.Node } as const;
const any = { type: FieldType.Any } as const;
const bound = { type: FieldType.Bound } as const;
const size = { type: FieldType.Size } as const;
const boolean = { type: FieldType.Boolean } as const;
const uint32 = { type: FieldType.Integer, min: 0, max: UINT32_MAX } as const;
const uint16 = { type: FieldType.Integer, min: 0, max: 0xffff } as const;
const int32 = { type: FieldType.Integer, min: -0x80000000, max: 0x7fffffff } as const;
const uint64 = { type: FieldType.Wide, min: 0, max: 0xffffffffffffffffn } as const;
const unbounded = { type: FieldType.Wide } as const;

function enumeration(spelling: Spelling, max: number): FieldInfo<FieldType.Enumeration> {
  return { type: FieldType.Enumeration, spelling, min: 0, max };
}

/** @timeless */
export const FIELDS = {
  align: uint32,
  allocated: any,
  annotations: node,
  apinotes: string,
  arg: uint16,
  associated: any,
  atomGroup: uint64,
  atomRank: { type: FieldType.Integer, min: 0, max: 0xff },
  attributes: uint32,
  baseType: node,
  bias: bound,
  bitStride: any,
  /** The width in bits of `enumeratorValue`. */
  bitWidth: { ...uint32, label: '', default: 64 },
  cc: enumeration(SPELLINGS.callingConvention, 0xff),
  checksum: string,
  checksumKind: { ...enumeration(SPELLINGS.checksumKind, 3), label: 'checksumkind' },
  column: uint16,
  compilerFlags: { ...string, label: 'flags' },
  configMacros: string,
  containingType: node,
  coroSuspendIdx: { ...uint32, default: -1 },
  count: bound,
  dataLocation: any,
  dataSize: uint32,
  debugInfoForProfiling: boolean,
  declaration: node,
  defaulted: boolean,
  denominator: unbounded,
  directory: string,
  discriminator: uint32,
  discriminatorMember: { ...node, label: 'discriminator' },
  dwarfAddressSpace: { ...uint32, default: -1 },
  dwoId: uint64,
  elements: node,
  emissionKind: enumeration(SPELLINGS.emissionKind, 3),
  encoding: enumeration(SPELLINGS.encoding, 0xff),
  entity: node,
  /** Negative only where `isUnsigned` is false. */
  enumeratorValue: { ...unbounded, label: 'value' },
  enumKind: { ...enumeration(SPELLINGS.enumKind, 1), default: -1 },
  enums: node,
  exportSymbols: boolean,
  expression: { ...node, label: 'expr' },
  extraData: any,
  factor: int32,
  file: node,
  filename: string,
  fixedPointKind: { ...enumeration(SPELLINGS.fixedPointKind, 2), label: 'kind' },
  flags: { type: FieldType.Flags, spelling: SPELLINGS.flags, min: 0, max: UINT32_MAX },
  getter: string,
  globals: node,
  header: string,
  identifier: string,
  imports: node,
  includePath: string,
  inlinedAt: node,
  isArtificial: boolean,
  isDecl: boolean,
  isDefinition: { ...boolean, default: 1 },
  isImplicitCode: boolean,
  isLocal: boolean,
  isOptimized: boolean,
  isUnsigned: boolean,
  keyInstructions: boolean,
  language: enumeration(SPELLINGS.language, 0xffff),
  line: uint32,
  linkageName: string,
  lowerBound: bound,
  macinfoType: { ...enumeration(SPELLINGS.macinfo, 0xff), label: 'type' },
  macros: node,
  macroValue: { ...string, label: 'value' },
  name: string,
  nameTableKind: enumeration(SPELLINGS.nameTableKind, 3),
  nodes: node,
  numerator: unbounded,
  numExtraInhabitants: { ...uint32, label: 'num_extra_inhabitants' },
  offset: size,
  producer: string,
  ptrAuthAuthenticatesNullValues: boolean,
  ptrAuthExtraDiscriminator: uint16,
  ptrAuthIsAddressDiscriminated: boolean,
  ptrAuthIsaPointer: boolean,
  ptrAuthKey: { type: FieldType.Integer, min: 0, max: 7 },
  rangesBaseAddress: boolean,
  rank: bound,
  retainedNodes: node,
  retainedTypes: node,
  runtimeLang: enumeration(SPELLINGS.language, 0xffff),
  runtimeVersion: uint32,
  scope: node,
  scopeLine: uint32,
  sdk: string,
  setter: string,
  size,
  /** Unlike other strings, an empty `MDString` differs from none. */
  source: string,
  /** Where this is not 0, it stands in place of `language`. */
  sourceLanguageName: enumeration(SPELLINGS.languageName, 0xffff),
  sourceLanguageVersion: uint32,
  specification: node,
  spFlags: { type: FieldType.Flags, spelling: SPELLINGS.subprogramFlags, min: 0, max: UINT32_MAX },
  splitDebugFilename: string,
  splitDebugInlining: { ...boolean, default: 1 },
  stride: bound,
  stringLength: node,
  stringLengthExpression: node,
  stringLocationExpression: node,
  sysroot: string,
  tag: enumeration(SPELLINGS.tag, 0xffff),
  targetFuncName: string,
  templateParams: node,
  templateValue: { ...any, label: 'value' },
  thisAdjustment: int32,
  thrownTypes: node,
  type: node,
  types: node,
  unit: node,
  upperBound: bound,
  variable: { ...node, label: 'var' },
  virtualIndex: uint32,
  vtableHolder: node,
} as const satisfies Record<string, FieldInfo>;

export type FieldName = keyof typeof FIELDS;
