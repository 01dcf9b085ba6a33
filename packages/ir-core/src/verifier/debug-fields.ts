// What sort of metadata each field of a debug-info node may hold.

import {
  DISPFlag,
  DW_TAG,
  type FieldName,
  isDILocalScope,
  isDINode,
  isDIScope,
  isDIType,
  isDIVariable,
  MDKind,
  type MDNode,
  type Metadata,
  type NodeKind,
  schemaOf,
} from '../metadata/index.ts';
import { failDebugInfo, noteAt } from './problem.ts';

interface Sort {
  readonly description: string;
  readonly accepts: (metadata: Metadata | null) => boolean;
}

function required(description: string, accepts: (metadata: Metadata) => boolean): Sort {
  return { description, accepts: (metadata) => metadata !== null && accepts(metadata) };
}

function optional({ description, accepts }: Sort): Sort {
  return { description, accepts: (metadata) => metadata === null || accepts(metadata) };
}

function oneOf(...kinds: MDKind[]): Sort {
  const names = kinds.map((kind) => (kind === MDKind.Value ? 'constant' : MDKind[kind]));
  return required(`a ${names.join(' or ')}`, ({ kind }) => kinds.includes(kind));
}

function listOf({ description, accepts }: Sort): Sort {
  return optional(
    required(
      `a tuple in which each operand is ${description}`,
      (list) => list.kind === MDKind.Tuple && list.operands.every(accepts),
    ),
  );
}

type Fields = Partial<Record<FieldName, Sort>>;

function describeFields(): Partial<Record<MDKind, Fields>> {
  const file = optional(oneOf(MDKind.DIFile));
  const scope = optional(required('a scope', isDIScope));
  const localScope = required('a local scope', isDILocalScope);
  const someType = required('a type', isDIType);
  const type = optional(someType);
  const computed = required(
    'a DIVariable or a DIExpression',
    (bound) => isDIVariable(bound) || bound.kind === MDKind.DIExpression,
  );
  const bound = optional(
    required(
      'a constant, a DIVariable or a DIExpression',
      (value) => value.kind === MDKind.Value || computed.accepts(value),
    ),
  );
  const typeBound = optional(
    required(
      'a constant, a DIVariable, a DIExpression or a DIDerivedType',
      (value) => value.kind === MDKind.DIDerivedType || bound.accepts(value),
    ),
  );
  const constant = optional(oneOf(MDKind.Value));
  const templateParams = listOf(oneOf(MDKind.DITemplateTypeParameter, MDKind.DITemplateValueParameter));
  const macros = listOf(oneOf(MDKind.DIMacro, MDKind.DIMacroFile));
  const isDeclaration = (node: Metadata): boolean =>
    node.kind === MDKind.DISubprogram && !(node.spFlags & DISPFlag.Definition);
  return {
    [MDKind.DILocation]: { scope: localScope, inlinedAt: optional(oneOf(MDKind.DILocation)) },
    [MDKind.DIGlobalVariableExpression]: {
      variable: oneOf(MDKind.DIGlobalVariable),
      expression: optional(oneOf(MDKind.DIExpression)),
    },
    [MDKind.DIMacroFile]: { file, nodes: macros },
    [MDKind.DISubrange]: { count: bound, lowerBound: bound, upperBound: bound, stride: bound },
    [MDKind.DIGenericSubrange]: {
      count: optional(computed),
      lowerBound: computed,
      upperBound: optional(computed),
      stride: computed,
    },
    [MDKind.DITemplateTypeParameter]: { type },
    [MDKind.DITemplateValueParameter]: { type },
    [MDKind.DIGlobalVariable]: { scope, file, type, declaration: optional(oneOf(MDKind.DIDerivedType)) },
    [MDKind.DILocalVariable]: {
      scope: localScope,
      file,
      type: optional(
        required(
          'a type other than a DISubroutineType',
          (node) => isDIType(node) && node.kind !== MDKind.DISubroutineType,
        ),
      ),
    },
    [MDKind.DILabel]: { scope: localScope, file },
    [MDKind.DIObjCProperty]: { type, file },
    [MDKind.DIImportedEntity]: { scope, entity: optional(required('a debug-info node', isDINode)) },
    [MDKind.DICompileUnit]: {
      file: oneOf(MDKind.DIFile),
      enums: listOf(
        required(
          'an enumeration type',
          (node) => node.kind === MDKind.DICompositeType && node.tag === DW_TAG.enumeration_type,
        ),
      ),
      retainedTypes: listOf(
        required('a type or a subprogram declaration', (node) => isDIType(node) || isDeclaration(node)),
      ),
      globals: listOf(oneOf(MDKind.DIGlobalVariableExpression)),
      imports: listOf(oneOf(MDKind.DIImportedEntity)),
      macros,
    },
    [MDKind.DINamespace]: { scope },
    [MDKind.DICommonBlock]: { scope, declaration: optional(oneOf(MDKind.DIGlobalVariable)) },
    [MDKind.DISubprogram]: {
      scope,
      file,
      type: optional(oneOf(MDKind.DISubroutineType)),
      containingType: type,
      templateParams,
      declaration: optional(required('a subprogram declaration', isDeclaration)),
      retainedNodes: listOf(oneOf(MDKind.DILocalVariable, MDKind.DILabel, MDKind.DIImportedEntity)),
      unit: optional(oneOf(MDKind.DICompileUnit)),
      thrownTypes: listOf(someType),
    },
    [MDKind.DILexicalBlock]: { scope: localScope },
    [MDKind.DILexicalBlockFile]: { scope: localScope },
    [MDKind.DIBasicType]: { size: constant },
    [MDKind.DIFixedPointType]: { size: constant },
    [MDKind.DISubrangeType]: {
      baseType: type,
      lowerBound: typeBound,
      upperBound: typeBound,
      stride: bound,
      bias: bound,
      size: constant,
    },
    [MDKind.DIDerivedType]: { scope, file, baseType: type, size: bound },
    [MDKind.DICompositeType]: {
      scope,
      file,
      baseType: type,
      size: bound,
      elements: listOf(required('a node that is not null', () => true)),
      vtableHolder: type,
      templateParams,
      discriminatorMember: optional(oneOf(MDKind.DIDerivedType)),
    },
    [MDKind.DISubroutineType]: { types: listOf(type) },
  };
}

interface FieldRule extends Sort {
  readonly label: string;
  readonly slot: number;
}

let descriptions: Partial<Record<MDKind, Fields>> | undefined;
const rulesByKind = new Map<MDKind, readonly FieldRule[]>();

function buildRules(kind: NodeKind): readonly FieldRule[] {
  descriptions ??= describeFields();
  const rules = Object.entries(descriptions[kind] ?? {}).map(([name, { description, accepts }]) => {
    const { label, slot } = schemaOf(kind).byName.get(name as FieldName)!;
    return { description, accepts, label, slot };
  });
  rulesByKind.set(kind, rules);
  return rules;
}

export function checkFieldSorts(node: MDNode): void {
  const rules = rulesByKind.get(node.kind) ?? buildRules(node.kind);
  for (let index = 0; index < rules.length; index++) {
    const { label, slot, description, accepts } = rules[index];
    const operand = node.operands[slot];
    if (accepts(operand)) continue;
    failDebugInfo(
      node,
      `the '${label}' of a ${node.schema.name} must be ${description}`,
      operand === null ? {} : noteAt(operand, 'it is this'),
    );
  }
}
