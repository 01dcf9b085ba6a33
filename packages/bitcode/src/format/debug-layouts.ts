// Where each field of a debug-info node stands in its record. The reader and the writer both follow this table.

import { type Field, type FieldName, FieldType, MDKind, type NodeKind, type Schema, schemaOf } from '@tsllvm/ir-core';
import { MetadataCode } from './codes.ts';

/** How one field is stored. */
export enum Storing {
  /** One more than a metadata id, or 0 for null. */
  Reference,
  /** A reference to a string. */
  String,
  /** A metadata id. */
  RequiredReference,
  /** A reference if the header has `sizeBit`; before LLVM 21, a number. */
  Size,
  Boolean,
  Unsigned,
  Wide,
  /** Sign-extended to 64 bits. */
  Signed,
  /** Absent is 64 ones. */
  OptionalWide,
  /** Absent is 32 ones. */
  Optional,
  /** One more than the value, or 0 if absent. */
  Successor,
  /** Always 0. */
  Unused,
  /** The `language`, or the `sourceLanguageName` with bit 63 set. */
  Language,
  /** All of `POINTER_AUTH_BITS`. */
  PointerAuth,
}

interface Description {
  readonly kind: NodeKind;
  /** Field names, in record order after the header. A shorter record leaves the rest at their defaults. */
  readonly columns: string;
  /** The header's version bits, of which a record must have all but `sizeBit`. Bit 0 says `distinct`. */
  readonly version?: number;
  readonly sizeBit?: number;
  /** A boolean field kept in bit 1 of the header. */
  readonly headerField?: FieldName;
}

const BOUNDS = 'count lowerBound upperBound stride';

const DESCRIPTIONS: Partial<Record<MetadataCode, Description>> = {
  [MetadataCode.Location]: {
    kind: MDKind.DILocation,
    columns: 'line column scope inlinedAt isImplicitCode atomGroup atomRank',
  },
  // The DWARF operands follow.
  [MetadataCode.GenericDebug]: { kind: MDKind.GenericDINode, columns: 'tag - header' },
  [MetadataCode.Subrange]: { kind: MDKind.DISubrange, version: 4, columns: BOUNDS },
  [MetadataCode.GenericSubrange]: { kind: MDKind.DIGenericSubrange, columns: BOUNDS },
  // The words of the value follow.
  [MetadataCode.Enumerator]: {
    kind: MDKind.DIEnumerator,
    version: 4,
    headerField: 'isUnsigned',
    columns: 'bitWidth name',
  },
  [MetadataCode.BasicType]: {
    kind: MDKind.DIBasicType,
    sizeBit: 2,
    columns: 'tag name size align encoding flags numExtraInhabitants dataSize',
  },
  // The numerator and denominator follow.
  [MetadataCode.FixedPointType]: {
    kind: MDKind.DIFixedPointType,
    sizeBit: 2,
    columns: 'tag name size align encoding flags fixedPointKind factor',
  },
  [MetadataCode.StringType]: {
    kind: MDKind.DIStringType,
    sizeBit: 2,
    columns: 'tag name stringLength stringLengthExpression stringLocationExpression size align encoding',
  },
  [MetadataCode.SubrangeType]: {
    kind: MDKind.DISubrangeType,
    sizeBit: 2,
    columns: 'name file line scope size align flags baseType lowerBound upperBound stride bias',
  },
  [MetadataCode.DerivedType]: {
    kind: MDKind.DIDerivedType,
    sizeBit: 2,
    columns:
      'tag name file line scope baseType size align offset flags extraData dwarfAddressSpace annotations ptrAuthKey',
  },
  [MetadataCode.CompositeType]: {
    kind: MDKind.DICompositeType,
    version: 2,
    sizeBit: 4,
    columns:
      'tag name file line scope baseType size align offset flags elements runtimeLang vtableHolder templateParams ' +
      'identifier discriminatorMember dataLocation associated allocated rank annotations numExtraInhabitants ' +
      'specification enumKind bitStride',
  },
  [MetadataCode.SubroutineType]: { kind: MDKind.DISubroutineType, version: 2, columns: 'flags types cc' },
  [MetadataCode.File]: { kind: MDKind.DIFile, columns: 'filename directory checksumKind checksum source' },
  [MetadataCode.CompileUnit]: {
    kind: MDKind.DICompileUnit,
    columns:
      'language file producer isOptimized compilerFlags runtimeVersion splitDebugFilename emissionKind enums ' +
      'retainedTypes - globals imports dwoId macros splitDebugInlining debugInfoForProfiling nameTableKind ' +
      'rangesBaseAddress sysroot sdk sourceLanguageVersion',
  },
  [MetadataCode.Subprogram]: {
    kind: MDKind.DISubprogram,
    version: 6,
    columns:
      'scope name linkageName file line type scopeLine containingType spFlags virtualIndex flags unit templateParams ' +
      'declaration retainedNodes thisAdjustment thrownTypes annotations targetFuncName keyInstructions',
  },
  [MetadataCode.LexicalBlock]: { kind: MDKind.DILexicalBlock, columns: 'scope file line column' },
  [MetadataCode.LexicalBlockFile]: { kind: MDKind.DILexicalBlockFile, columns: 'scope file discriminator' },
  [MetadataCode.CommonBlock]: { kind: MDKind.DICommonBlock, columns: 'scope declaration name file line' },
  [MetadataCode.Namespace]: { kind: MDKind.DINamespace, headerField: 'exportSymbols', columns: 'scope name' },
  [MetadataCode.Macro]: { kind: MDKind.DIMacro, columns: 'macinfoType line name macroValue' },
  [MetadataCode.MacroFile]: { kind: MDKind.DIMacroFile, columns: 'macinfoType line file nodes' },
  [MetadataCode.Module]: {
    kind: MDKind.DIModule,
    columns: 'file scope name configMacros includePath apinotes line isDecl',
  },
  [MetadataCode.TemplateType]: { kind: MDKind.DITemplateTypeParameter, columns: 'name type defaulted' },
  [MetadataCode.TemplateValue]: {
    kind: MDKind.DITemplateValueParameter,
    columns: 'tag name type defaulted templateValue',
  },
  [MetadataCode.GlobalVariable]: {
    kind: MDKind.DIGlobalVariable,
    version: 4,
    columns: 'scope name linkageName file line type isLocal isDefinition declaration templateParams align annotations',
  },
  [MetadataCode.LocalVariable]: {
    kind: MDKind.DILocalVariable,
    version: 2,
    columns: 'scope name file line type arg flags align annotations',
  },
  [MetadataCode.Label]: {
    kind: MDKind.DILabel,
    headerField: 'isArtificial',
    columns: 'scope name file line column coroSuspendIdx',
  },
  // The elements follow.
  [MetadataCode.Expression]: { kind: MDKind.DIExpression, version: 6, columns: '' },
  [MetadataCode.GlobalVariableExpression]: { kind: MDKind.DIGlobalVariableExpression, columns: 'variable expression' },
  [MetadataCode.ObjCProperty]: {
    kind: MDKind.DIObjCProperty,
    columns: 'name file line setter getter attributes type',
  },
  [MetadataCode.ImportedEntity]: {
    kind: MDKind.DIImportedEntity,
    columns: 'tag scope entity line name file elements',
  },
  [MetadataCode.AssignId]: { kind: MDKind.DIAssignID, columns: '' },
};

/** The fields packed into one operand of a derived type, with the shift and width of each. */
export const POINTER_AUTH_BITS: readonly (readonly [name: FieldName, shift: number, width: number])[] = [
  ['ptrAuthKey', 0, 4],
  ['ptrAuthIsAddressDiscriminated', 4, 1],
  ['ptrAuthExtraDiscriminator', 5, 16],
  ['ptrAuthIsaPointer', 21, 1],
  ['ptrAuthAuthenticatesNullValues', 22, 1],
];

const IRREGULAR: Partial<Record<FieldName, Storing>> = {
  coroSuspendIdx: Storing.OptionalWide,
  enumKind: Storing.Optional,
  dwarfAddressSpace: Storing.Successor,
  thisAdjustment: Storing.Signed,
  factor: Storing.Signed,
  language: Storing.Language,
  ptrAuthKey: Storing.PointerAuth,
};

function storingOf(kind: NodeKind, field: Field | undefined): Storing {
  if (field === undefined) return Storing.Unused;
  if (kind === MDKind.DILocation && field.name === 'scope') return Storing.RequiredReference;
  if (field.type === FieldType.String) return Storing.String;
  if (field.isOperand) return field.type === FieldType.Size ? Storing.Size : Storing.Reference;
  if (field.type === FieldType.Boolean) return Storing.Boolean;
  return IRREGULAR[field.name] ?? (field.type === FieldType.Wide ? Storing.Wide : Storing.Unsigned);
}

export class DebugLayout {
  readonly kind: NodeKind;
  readonly schema: Schema;
  readonly version: number;
  readonly sizeBit: number;
  /** The scalar slot of the header's field, or -1. */
  readonly headerSlot: number;
  /** For each column. */
  readonly fields: readonly (Field | undefined)[];
  readonly storings: Uint8Array;
  readonly slots: Uint8Array;

  constructor(
    readonly code: MetadataCode,
    { kind, columns, version = 0, sizeBit = 0, headerField }: Description,
  ) {
    this.kind = kind;
    this.schema = schemaOf(kind);
    this.version = version;
    this.sizeBit = sizeBit;
    this.headerSlot = headerField === undefined ? -1 : this.slotOf(headerField);
    this.fields = columns === '' ? [] : columns.split(' ').map((name) => this.schema.byName.get(name as FieldName));
    this.storings = Uint8Array.from(this.fields, (field) => storingOf(kind, field));
    this.slots = Uint8Array.from(this.fields, (field) => field?.slot ?? 0);
  }

  slotOf(name: FieldName): number {
    return this.schema.byName.get(name)!.slot;
  }
}

const byCode: (DebugLayout | undefined)[] = new Array(MetadataCode.FixedPointType + 1).fill(undefined);
const byKind: (DebugLayout | undefined)[] = new Array(MDKind.DISubroutineType + 1).fill(undefined);

/** Undefined for a record that is not a debug-info node. */
export function layoutForCode(code: MetadataCode): DebugLayout | undefined {
  const description = DESCRIPTIONS[code];
  if (description === undefined) return undefined;
  byCode[code] ??= new DebugLayout(code, description);
  return byCode[code];
}

export function layoutForKind(kind: NodeKind): DebugLayout {
  byKind[kind] ??= findLayout(kind);
  return byKind[kind];
}

function findLayout(kind: NodeKind): DebugLayout {
  const [code] = Object.entries(DESCRIPTIONS).find(([, description]) => description.kind === kind)!;
  return layoutForCode(Number(code))!;
}
