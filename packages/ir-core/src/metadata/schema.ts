// The shape of each debug-info node, described once for the parser, the printer, bitcode and the accessors.
import { DW_MACINFO, DW_TAG } from './dwarf.ts';
import { FIELDS, type FieldInfo, type FieldName, FieldType, type Scalar } from './fields.ts';

/** What a piece of metadata is. Every kind from `Tuple` on is an `MDNode`. */
export enum MDKind {
  String,
  Value,
  Tuple,
  /** Its operands are `ValueAsMetadata`. It appears only as the location of a debug record. */
  DIArgList,
  /** Its elements are its `scalars`. */
  DIExpression,
  DIAssignID,
  DILocation,
  DIGlobalVariableExpression,
  DIMacro,
  DIMacroFile,
  // From here on, LLVM's DINode.
  /** Its DWARF operands follow the header in `operands`. */
  GenericDINode,
  DISubrange,
  DIGenericSubrange,
  DIEnumerator,
  DITemplateTypeParameter,
  DITemplateValueParameter,
  DIGlobalVariable,
  DILocalVariable,
  DILabel,
  DIObjCProperty,
  DIImportedEntity,
  // From here on, scopes.
  DIFile,
  DICompileUnit,
  DINamespace,
  DIModule,
  DICommonBlock,
  DISubprogram,
  DILexicalBlock,
  DILexicalBlockFile,
  // From here on, types.
  DIBasicType,
  DIFixedPointType,
  DIStringType,
  DISubrangeType,
  DIDerivedType,
  DICompositeType,
  DISubroutineType,
}

export type NodeKind = Exclude<MDKind, MDKind.String | MDKind.Value>;

/** Lists are field names with spaces between. */
interface Description {
  /** In printing order. */
  readonly fields: string;
  /** The fields that hold metadata, in LLVM's operand order, which decides how printed nodes are numbered. */
  readonly operands?: string;
  /** Assembly must give these. */
  readonly required?: string;
  /** Printed even when zero, empty or null. */
  readonly always?: string;
  readonly nonNull?: string;
  /** The node's DWARF tag; its default, if `tag` is a field. */
  readonly tag?: number;
  readonly overrides?: Partial<Record<FieldName, Partial<FieldInfo>>>;
}

const BOUNDS = 'count lowerBound upperBound stride';

const DESCRIPTIONS: Partial<Record<MDKind, Description>> = {
  [MDKind.DILocation]: {
    fields: 'line column scope inlinedAt isImplicitCode atomGroup atomRank',
    operands: 'scope inlinedAt',
    required: 'scope',
    always: 'line scope',
    nonNull: 'scope',
  },
  [MDKind.DIGlobalVariableExpression]: {
    fields: 'variable expression',
    operands: 'variable expression',
    required: 'variable expression',
  },
  [MDKind.DIMacro]: {
    fields: 'macinfoType line name macroValue',
    operands: 'name macroValue',
    required: 'macinfoType name',
    always: 'macinfoType',
  },
  [MDKind.DIMacroFile]: {
    fields: 'macinfoType line file nodes',
    operands: 'file nodes',
    required: 'file',
    always: 'file',
    overrides: { macinfoType: { default: DW_MACINFO.start_file } },
  },
  [MDKind.GenericDINode]: { fields: 'tag header', operands: 'header', required: 'tag', always: 'tag' },
  [MDKind.DISubrange]: {
    fields: BOUNDS,
    operands: BOUNDS,
    tag: DW_TAG.subrange_type,
    nonNull: 'count',
    overrides: { count: { min: -1 } },
  },
  [MDKind.DIGenericSubrange]: { fields: BOUNDS, operands: BOUNDS, tag: DW_TAG.generic_subrange },
  [MDKind.DIEnumerator]: {
    fields: 'name enumeratorValue isUnsigned bitWidth',
    operands: 'name',
    required: 'name enumeratorValue',
    always: 'name enumeratorValue',
    tag: DW_TAG.enumerator,
  },
  [MDKind.DITemplateTypeParameter]: {
    fields: 'name type defaulted',
    operands: 'name type',
    required: 'type',
    always: 'type',
    tag: DW_TAG.template_type_parameter,
  },
  [MDKind.DITemplateValueParameter]: {
    fields: 'tag name type defaulted templateValue',
    operands: 'name type templateValue',
    required: 'templateValue',
    always: 'templateValue',
    tag: DW_TAG.template_value_parameter,
  },
  [MDKind.DIGlobalVariable]: {
    fields: 'name linkageName scope file line type isLocal isDefinition declaration templateParams align annotations',
    operands: 'scope name file type linkageName declaration templateParams annotations',
    always: 'scope isLocal isDefinition',
    tag: DW_TAG.variable,
  },
  [MDKind.DILocalVariable]: {
    fields: 'name arg scope file line type flags align annotations',
    operands: 'scope name file type annotations',
    required: 'scope',
    always: 'scope',
    nonNull: 'scope',
    tag: DW_TAG.variable,
  },
  [MDKind.DILabel]: {
    fields: 'scope name file line column isArtificial coroSuspendIdx',
    operands: 'scope name file',
    required: 'scope name file line',
    always: 'scope',
    nonNull: 'scope',
    tag: DW_TAG.label,
  },
  [MDKind.DIObjCProperty]: {
    fields: 'name file line setter getter attributes type',
    operands: 'name file getter setter type',
    tag: DW_TAG.APPLE_property,
  },
  [MDKind.DIImportedEntity]: {
    fields: 'tag name scope entity file line elements',
    operands: 'scope entity name file elements',
    required: 'tag scope',
    always: 'tag scope',
  },
  [MDKind.DIFile]: {
    fields: 'filename directory checksumKind checksum source',
    operands: 'filename directory checksum source',
    required: 'filename directory',
    always: 'filename directory',
    tag: DW_TAG.file_type,
  },
  [MDKind.DICompileUnit]: {
    fields:
      'language sourceLanguageName sourceLanguageVersion file producer isOptimized compilerFlags runtimeVersion ' +
      'splitDebugFilename emissionKind enums retainedTypes globals imports macros dwoId splitDebugInlining ' +
      'debugInfoForProfiling nameTableKind rangesBaseAddress sysroot sdk',
    operands: 'file producer compilerFlags splitDebugFilename enums retainedTypes globals imports macros sysroot sdk',
    required: 'file',
    always: 'file isOptimized runtimeVersion emissionKind',
    nonNull: 'file',
    tag: DW_TAG.compile_unit,
  },
  [MDKind.DINamespace]: {
    fields: 'name scope exportSymbols',
    operands: 'scope name',
    required: 'scope',
    always: 'scope',
    tag: DW_TAG.namespace,
  },
  [MDKind.DIModule]: {
    fields: 'scope name configMacros includePath apinotes file line isDecl',
    operands: 'file scope name configMacros includePath apinotes',
    required: 'scope name',
    always: 'scope',
    tag: DW_TAG.module,
  },
  [MDKind.DICommonBlock]: {
    fields: 'scope declaration name file line',
    operands: 'scope declaration name file',
    required: 'scope',
    always: 'scope declaration',
    tag: DW_TAG.common_block,
  },
  [MDKind.DISubprogram]: {
    fields:
      'name linkageName scope file line type scopeLine containingType virtualIndex thisAdjustment flags spFlags ' +
      'unit templateParams declaration retainedNodes thrownTypes annotations targetFuncName keyInstructions',
    operands:
      'file scope name linkageName type unit declaration retainedNodes containingType templateParams thrownTypes ' +
      'annotations targetFuncName',
    always: 'scope spFlags',
    tag: DW_TAG.subprogram,
  },
  [MDKind.DILexicalBlock]: {
    fields: 'scope file line column',
    operands: 'file scope',
    required: 'scope',
    always: 'scope',
    nonNull: 'scope',
    tag: DW_TAG.lexical_block,
  },
  [MDKind.DILexicalBlockFile]: {
    fields: 'scope file discriminator',
    operands: 'file scope',
    required: 'scope discriminator',
    always: 'scope discriminator',
    nonNull: 'scope',
    tag: DW_TAG.lexical_block,
  },
  [MDKind.DIBasicType]: {
    fields: 'tag name size align dataSize encoding numExtraInhabitants flags',
    operands: 'name size',
    tag: DW_TAG.base_type,
  },
  [MDKind.DIFixedPointType]: {
    fields: 'tag name size align encoding flags fixedPointKind factor numerator denominator',
    operands: 'name size',
    always: 'fixedPointKind',
    tag: DW_TAG.base_type,
  },
  [MDKind.DIStringType]: {
    fields: 'tag name stringLength stringLengthExpression stringLocationExpression size align encoding',
    operands: 'name size stringLength stringLengthExpression stringLocationExpression',
    tag: DW_TAG.string_type,
  },
  [MDKind.DISubrangeType]: {
    fields: 'name scope file line size align flags baseType lowerBound upperBound stride bias',
    operands: 'file scope name size baseType lowerBound upperBound stride bias',
    always: 'baseType',
    tag: DW_TAG.subrange_type,
  },
  [MDKind.DIDerivedType]: {
    fields:
      'tag name scope file line baseType size align offset flags extraData dwarfAddressSpace annotations ptrAuthKey ' +
      'ptrAuthIsAddressDiscriminated ptrAuthExtraDiscriminator ptrAuthIsaPointer ptrAuthAuthenticatesNullValues',
    operands: 'file scope name size offset baseType extraData annotations',
    required: 'tag baseType',
    always: 'tag baseType',
  },
  [MDKind.DICompositeType]: {
    fields:
      'tag name scope file line baseType size align offset numExtraInhabitants flags elements runtimeLang ' +
      'vtableHolder templateParams identifier discriminatorMember dataLocation associated allocated rank annotations ' +
      'specification enumKind bitStride',
    operands:
      'file scope name size offset baseType elements vtableHolder templateParams identifier discriminatorMember ' +
      'dataLocation associated allocated rank annotations specification bitStride',
    required: 'tag',
    always: 'tag',
  },
  [MDKind.DISubroutineType]: {
    fields: 'flags cc types',
    operands: 'types',
    required: 'types',
    always: 'types',
    tag: DW_TAG.subroutine_type,
  },
};

/** One field of one kind of node. */
export interface Field {
  readonly name: FieldName;
  /** What assembly calls it; empty if it is never written. */
  readonly label: string;
  readonly type: FieldType;
  /** Its place in `Schema.fields`. */
  readonly index: number;
  /** Whether `slot` indexes `MDNode.operands`, rather than `MDNode.scalars`. */
  readonly isOperand: boolean;
  readonly slot: number;
  readonly default: number;
  readonly min: Scalar | undefined;
  readonly max: Scalar | undefined;
  readonly spelling: FieldInfo['spelling'];
  readonly isRequired: boolean;
  readonly isAlwaysPrinted: boolean;
  readonly isNonNull: boolean;
}

export class Schema {
  readonly kind: NodeKind;
  /** As in assembly, such as `DILocation`. */
  readonly name: string;
  readonly tag: number;
  /** In printing order. */
  readonly fields: readonly Field[];
  readonly byName: ReadonlyMap<FieldName, Field>;
  /** A bit for each field that assembly must give, by its index. */
  readonly requiredMask: number;
  private readonly defaultOperands: null[] = [];
  private readonly defaultScalars: Scalar[] = [];

  constructor(kind: NodeKind) {
    const description = DESCRIPTIONS[kind] ?? { fields: '' };
    const [names, operands, required, always, nonNull] = [
      description.fields,
      description.operands,
      description.required,
      description.always,
      description.nonNull,
    ].map((list) => (list ? (list.split(' ') as FieldName[]) : []));
    this.kind = kind;
    this.name = MDKind[kind];
    this.tag = description.tag ?? 0;
    this.fields = names.map((name, index) => {
      const info: FieldInfo = { ...FIELDS[name], ...description.overrides?.[name] };
      const isOperand = info.type <= FieldType.Size;
      const initial = name === 'tag' ? this.tag : (info.default ?? 0);
      if (isOperand) this.defaultOperands.push(null);
      else this.defaultScalars.push(initial);
      return {
        name,
        label: info.label ?? name,
        type: info.type,
        index,
        isOperand,
        slot: isOperand ? operands.indexOf(name) : this.defaultScalars.length - 1,
        default: initial,
        min: info.min,
        max: info.max,
        spelling: info.spelling,
        isRequired: required.includes(name),
        isAlwaysPrinted: always.includes(name),
        isNonNull: nonNull.includes(name),
      };
    });
    this.requiredMask = this.fields.reduce((mask, field) => (field.isRequired ? mask | (1 << field.index) : mask), 0);
    this.byName = new Map(this.fields.map((field) => [field.name, field]));
  }

  /** A fresh operand list with every field null. */
  newOperands<T>(): (T | null)[] {
    return this.defaultOperands.slice();
  }

  /** A fresh scalar list with every field at its default. */
  newScalars(): Scalar[] {
    return this.defaultScalars.slice();
  }
}

const schemas: (Schema | null)[] = new Array(MDKind.DISubroutineType + 1).fill(null);

/** Tuples, argument lists, expressions and assignment ids have no named fields. */
export function schemaOf(kind: NodeKind): Schema {
  return schemas[kind] ?? buildSchema(kind);
}

function buildSchema(kind: NodeKind): Schema {
  schemas[kind] = new Schema(kind);
  return schemas[kind];
}
