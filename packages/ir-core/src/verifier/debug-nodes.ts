// The rules that debug-info nodes obey beyond the sorts of their fields.

import {
  ChecksumKind,
  DIFlag,
  DISPFlag,
  DW_ATE,
  DW_MACINFO,
  DW_TAG,
  EmissionKind,
  type FieldName,
  FixedPointKind,
  fragmentOf,
  isDILocalScope,
  isDIType,
  isValidExpression,
  MDKind,
  type MDNode,
  type Metadata,
} from '../metadata/index.ts';
import { ValueKind } from '../model/index.ts';
import { checkFieldSorts } from './debug-fields.ts';
import { checkDebugInfo, failDebugInfo, noteAt, type ProblemSubject } from './problem.ts';
import type { ModuleState } from './state.ts';

const POINTER_TAGS = [DW_TAG.pointer_type, DW_TAG.reference_type, DW_TAG.rvalue_reference_type];

/** For the kinds of node whose tag is a field. */
const TAGS: Partial<Record<MDKind, readonly number[]>> = {
  [MDKind.DIBasicType]: [DW_TAG.base_type, DW_TAG.unspecified_type, DW_TAG.string_type],
  [MDKind.DIFixedPointType]: [DW_TAG.base_type],
  [MDKind.DIStringType]: [DW_TAG.string_type],
  [MDKind.DIDerivedType]: [
    DW_TAG.member,
    ...POINTER_TAGS,
    DW_TAG.typedef,
    DW_TAG.const_type,
    DW_TAG.ptr_to_member_type,
    DW_TAG.immutable_type,
    DW_TAG.volatile_type,
    DW_TAG.restrict_type,
    DW_TAG.atomic_type,
    DW_TAG.LLVM_ptrauth_type,
    DW_TAG.variable,
    DW_TAG.inheritance,
    DW_TAG.friend,
    DW_TAG.set_type,
    DW_TAG.template_alias,
  ],
  [MDKind.DICompositeType]: [
    DW_TAG.array_type,
    DW_TAG.structure_type,
    DW_TAG.union_type,
    DW_TAG.enumeration_type,
    DW_TAG.class_type,
    DW_TAG.variant_part,
    DW_TAG.variant,
    DW_TAG.namelist,
  ],
  [MDKind.DITemplateValueParameter]: [
    DW_TAG.template_value_parameter,
    DW_TAG.GNU_template_template_param,
    DW_TAG.GNU_template_parameter_pack,
  ],
  [MDKind.DIImportedEntity]: [DW_TAG.imported_module, DW_TAG.imported_declaration],
};

const SET_ENCODINGS = [DW_ATE.unsigned, DW_ATE.signed, DW_ATE.unsigned_char, DW_ATE.signed_char, DW_ATE.boolean];
const ARRAY_FIELDS: readonly FieldName[] = ['dataLocation', 'associated', 'allocated', 'rank'];
const CHECKSUM_LENGTHS: Readonly<Record<number, number>> = {
  [ChecksumKind.MD5]: 32,
  [ChecksumKind.SHA1]: 40,
  [ChecksumKind.SHA256]: 64,
};

/**
 * Follows `step` from a node for as long as it gives another, and remembers the end for every node on the way.
 * `step` gives the node itself at a proper end, and null at an improper one. A cycle has no end.
 */
function endOfChain(
  ends: Map<MDNode, MDNode | null>,
  start: MDNode,
  step: (node: MDNode) => MDNode | null,
): MDNode | null {
  let end = ends.get(start);
  if (end !== undefined) return end;
  const path: MDNode[] = [];
  for (let node = start; end === undefined; ) {
    ends.set(node, null);
    path.push(node);
    const next = step(node);
    if (next === null || next === node) end = next;
    else {
      end = ends.get(next);
      node = next;
    }
  }
  for (const node of path) ends.set(node, end);
  return end;
}

function towardSubprogram(node: MDNode): MDNode | null {
  if (node.kind === MDKind.DISubprogram) return node;
  if (node.kind === MDKind.DILocation) return node.nodeAt(1) ?? node.nodeAt(0);
  return isDILocalScope(node) ? node.scope : null;
}

/** The subprogram that a local scope is in, or the one whose code a location is in after inlining. */
export function subprogramOf(state: ModuleState, node: MDNode | null): MDNode | null {
  return node === null || node.kind === MDKind.DISubprogram
    ? node
    : endOfChain(state.chainEnds, node, towardSubprogram);
}

function constantOf(metadata: Metadata | null): number | undefined {
  return metadata?.kind === MDKind.Value && metadata.value.kind === ValueKind.ConstantInt
    ? metadata.value.number
    : undefined;
}

function towardSizedType(type: MDNode): MDNode | null {
  if (constantOf(type.size)) return type;
  return type.kind === MDKind.DIDerivedType ? type.baseType : null;
}

export function checkFragment(state: ModuleState, variable: MDNode, expression: MDNode, subject: ProblemSubject): void {
  const fragment = fragmentOf(expression);
  const type = fragment && variable.type && endOfChain(state.sizedTypes, variable.type, towardSizedType);
  if (!type) return;
  const size = constantOf(type.size)!;
  checkDebugInfo(
    fragment.offsetInBits + fragment.sizeInBits <= size,
    subject,
    'this fragment is larger than its variable, or lies outside it',
  );
  checkDebugInfo(fragment.sizeInBits !== size, subject, 'this fragment covers its entire variable');
}

function checkReferenceFlags(node: MDNode): void {
  const passing = DIFlag.TypePassByValue | DIFlag.TypePassByReference;
  checkDebugInfo(
    (node.flags & passing) !== passing,
    node,
    'invalid reference flags: DIFlagTypePassByValue and DIFlagTypePassByReference exclude each other',
  );
  const both = DIFlag.LValueReference | DIFlag.RValueReference;
  checkDebugInfo(
    (node.flags & both) !== both,
    node,
    'invalid reference flags: DIFlagLValueReference and DIFlagRValueReference exclude each other',
  );
}

function isMemberData(data: Metadata): boolean {
  if (data.kind === MDKind.Tuple) return data.operands.length === 1 && data.valueAt(0) !== null;
  return data.kind === MDKind.Value || data.kind === MDKind.String || data.kind === MDKind.DIObjCProperty;
}

function canBeInSet(type: MDNode): boolean {
  if (type.kind === MDKind.DICompositeType) return type.tag === DW_TAG.enumeration_type;
  return (
    type.kind === MDKind.DISubrangeType || (type.kind === MDKind.DIBasicType && SET_ENCODINGS.includes(type.encoding))
  );
}

function checkDerivedType(node: MDNode): void {
  const { tag, extraData } = node;
  if (tag === DW_TAG.variable)
    checkDebugInfo(
      node.flags & DIFlag.StaticMember,
      node,
      'invalid tag: a DIDerivedType is a DW_TAG_variable only as a static member',
    );
  if (extraData !== null) {
    if (tag === DW_TAG.ptr_to_member_type)
      checkDebugInfo(isDIType(extraData), node, "the 'extraData' of a pointer to member must be a type");
    else if (tag === DW_TAG.template_alias)
      checkDebugInfo(
        extraData.kind === MDKind.Tuple,
        node,
        "the 'extraData' of a template alias must be a tuple of template parameters",
      );
    else if (tag === DW_TAG.member || tag === DW_TAG.inheritance || tag === DW_TAG.variable) {
      checkDebugInfo(
        isMemberData(extraData),
        node,
        "the 'extraData' of a member must be a constant, a string, a DIObjCProperty or a tuple of one constant",
      );
    }
  }
  if (tag === DW_TAG.set_type)
    checkDebugInfo(
      node.baseType === null || canBeInSet(node.baseType),
      node,
      'the base type of a set must be an enumeration, a subrange or an integer',
    );
  checkDebugInfo(
    node.dwarfAddressSpace < 0 || POINTER_TAGS.includes(tag),
    node,
    'a DWARF address space only applies to pointer and reference types',
  );
}

function checkCompositeType(node: MDNode): void {
  const { tag, flags, elements } = node;
  checkReferenceFlags(node);
  checkDebugInfo(!(flags & DIFlag.ReservedBit4), node, 'the flag DIBlockByRefStruct is no longer supported');
  if (flags & DIFlag.Vector) {
    checkDebugInfo(
      elements?.operands.length === 1 && elements.nodeAt(0)?.tag === DW_TAG.subrange_type,
      node,
      'a vector type must have one element, a subrange',
    );
  }
  checkDebugInfo(
    tag === DW_TAG.variant_part || node.discriminatorMember === null,
    node,
    "'discriminator' can only appear on a variant part",
  );
  if (tag === DW_TAG.array_type) checkDebugInfo(node.baseType !== null, node, 'an array type must have a base type');
  else
    for (const field of ARRAY_FIELDS)
      if (node.raw(field) !== null) failDebugInfo(node, `'${field}' can only appear in an array type`);
}

function checkSubprogram(state: ModuleState, node: MDNode): void {
  checkDebugInfo(node.file !== null || node.line === 0, node, 'a DISubprogram that has a line must have a file');
  checkReferenceFlags(node);
  for (const retained of (node.retainedNodes?.operands ?? []) as readonly MDNode[]) {
    if (subprogramOf(state, retained.scope) !== node)
      failDebugInfo(
        node,
        'a retained node must be local to the subprogram that retains it',
        noteAt(retained, 'this one is not'),
      );
  }
  if (node.spFlags & DISPFlag.Definition) {
    checkDebugInfo(node.isDistinct, node, 'a subprogram definition must be distinct');
    checkDebugInfo(node.unit !== null, node, 'a subprogram definition must have a compile unit');
  } else {
    checkDebugInfo(node.unit === null, node, 'a subprogram declaration cannot have a compile unit');
    checkDebugInfo(node.declaration === null, node, "a subprogram declaration cannot have a 'declaration'");
    checkDebugInfo(
      !(node.flags & DIFlag.AllCallsDescribed),
      node,
      'DIFlagAllCallsDescribed can only be on a definition',
    );
  }
}

function checkEnclosingScope(node: MDNode, scope: MDNode): void {
  if (scope.kind === MDKind.DISubprogram)
    checkDebugInfo(
      scope.spFlags & DISPFlag.Definition,
      node,
      'this scope points into the type hierarchy: it is a subprogram declaration',
    );
}

function checkGlobalVariableExpression(state: ModuleState, node: MDNode): void {
  const { variable, expression } = node;
  checkDebugNode(state, variable!);
  if (expression === null) return;
  checkDebugNode(state, expression);
  checkFragment(state, variable!, expression, node);
}

function checkFixedPointType(node: MDNode): void {
  checkDebugInfo(
    node.encoding === DW_ATE.signed_fixed || node.encoding === DW_ATE.unsigned_fixed,
    node,
    'a DIFixedPointType must have a fixed-point encoding',
  );
  checkDebugInfo(node.fixedPointKind <= FixedPointKind.Rational, node, 'invalid kind of DIFixedPointType');
  if (node.fixedPointKind === FixedPointKind.Rational)
    checkDebugInfo(node.factor === 0, node, "a rational DIFixedPointType cannot have a 'factor'");
  else
    checkDebugInfo(
      node.numerator === 0 && node.denominator === 0,
      node,
      "only a rational DIFixedPointType can have a 'numerator' and a 'denominator'",
    );
}

export function checkDebugNode(state: ModuleState, node: MDNode): void {
  state.sawDebugInfo = true;
  checkFieldSorts(node);
  if (node.kind === MDKind.DILocation) {
    checkEnclosingScope(node, node.operands[0] as MDNode);
    return;
  }
  if (TAGS[node.kind]?.includes(node.tag) === false) failDebugInfo(node, `invalid tag for a ${node.schema.name}`);
  switch (node.kind) {
    case MDKind.DIExpression:
      checkDebugInfo(
        isValidExpression(node),
        node,
        'invalid expression: an operation is unknown, misplaced or lacks an operand',
      );
      break;
    case MDKind.DILexicalBlock:
    case MDKind.DILexicalBlockFile:
      checkEnclosingScope(node, node.scope!);
      checkDebugInfo(node.line !== 0 || node.column === 0, node, 'a lexical block that has a column must have a line');
      break;
    case MDKind.DIDerivedType:
      checkDerivedType(node);
      break;
    case MDKind.DICompositeType:
      checkCompositeType(node);
      break;
    case MDKind.DISubprogram:
      checkSubprogram(state, node);
      break;
    case MDKind.DISubroutineType:
      checkReferenceFlags(node);
      break;
    case MDKind.DIFixedPointType:
      checkFixedPointType(node);
      break;
    case MDKind.DISubrange:
    case MDKind.DIGenericSubrange:
      checkDebugInfo(
        node.count === null || node.upperBound === null,
        node,
        "a subrange can have only one of 'count' and 'upperBound'",
      );
      checkDebugInfo((constantOf(node.count) ?? 0) >= -1, node, "the 'count' of a subrange must be -1 or more");
      break;
    case MDKind.DIGlobalVariableExpression:
      checkGlobalVariableExpression(state, node);
      break;
    case MDKind.DIGlobalVariable:
      checkDebugInfo(
        !node.isDefinition || node.type !== null,
        node,
        'the definition of a global variable must have a type',
      );
      break;
    case MDKind.DICompileUnit:
      checkDebugInfo(node.isDistinct, node, 'a compile unit must be distinct');
      checkDebugInfo(node.file!.filename !== '', node, 'the file of a compile unit must have a name');
      checkDebugInfo(node.emissionKind <= EmissionKind.DebugDirectivesOnly, node, 'invalid emission kind');
      checkDebugInfo(state.compileUnits.has(node), node, 'this DICompileUnit is not listed in !llvm.dbg.cu');
      break;
    case MDKind.DIFile:
      if (node.checksumKind === 0) break;
      checkDebugInfo(
        node.checksum.length === CHECKSUM_LENGTHS[node.checksumKind],
        node,
        'the checksum has the wrong length for its kind',
      );
      checkDebugInfo(/^[\da-f]*$/i.test(node.checksum), node, 'a checksum must be hexadecimal');
      break;
    case MDKind.DIModule:
      checkDebugInfo(node.name !== '', node, 'a DIModule must have a name');
      break;
    case MDKind.DIMacro:
      checkDebugInfo(
        node.macinfoType === DW_MACINFO.define || node.macinfoType === DW_MACINFO.undef,
        node,
        'a DIMacro must be DW_MACINFO_define or DW_MACINFO_undef',
      );
      checkDebugInfo(node.name !== '', node, 'a DIMacro must have a name');
      break;
    case MDKind.DIMacroFile:
      checkDebugInfo(node.macinfoType === DW_MACINFO.start_file, node, 'a DIMacroFile must be DW_MACINFO_start_file');
      break;
    case MDKind.DIAssignID:
      checkDebugInfo(node.isDistinct, node, 'a DIAssignID must be distinct');
      break;
    case MDKind.GenericDINode:
      checkDebugInfo(node.tag !== 0, node, 'invalid tag for a GenericDINode');
      break;
  }
}
