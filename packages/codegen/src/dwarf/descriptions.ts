// Makes the entry for each debug-info node: types, declarations, namespaces. An entry is made empty when first asked
// for and filled in later from a queue, so that neither cycles nor long chains of types need recursion.

import {
  DIFlag,
  DISPFlag,
  DW_ATE,
  DW_CC,
  DW_OP,
  DW_TAG,
  isDILocalScope,
  isNode,
  MDKind,
  type MDNode,
  type Metadata,
  ValueKind,
} from '@tsllvm/ir-core';
import { pushUleb } from '@tsllvm/object';
import { DW_AT, DW_FORM } from './constants.ts';
import type { Entry } from './entry.ts';
import { encodeOperations } from './expressions.ts';
import type { FileTable } from './files.ts';

const FLAG_ATTRIBUTES: readonly (readonly [DIFlag, DW_AT])[] = [
  [DIFlag.Artificial, DW_AT.artificial],
  [DIFlag.Explicit, DW_AT.explicit],
  [DIFlag.Prototyped, DW_AT.prototyped],
  [DIFlag.Vector, DW_AT.GNU_vector],
  [DIFlag.LValueReference, DW_AT.reference],
  [DIFlag.RValueReference, DW_AT.rvalue_reference],
  [DIFlag.ExportSymbols, DW_AT.export_symbols],
  [DIFlag.NoReturn, DW_AT.noreturn],
  [DIFlag.EnumClass, DW_AT.enum_class],
];
/** `DW_ACCESS` codes, by the low bits of the flags. */
const ACCESSIBILITY = [0, 3, 2, 1];
const DW_VIRTUALITY_virtual = 1;
const SIGNED_ENCODINGS = [DW_ATE.signed, DW_ATE.signed_char, DW_ATE.signed_fixed];
const POINTER_TAGS = [
  DW_TAG.pointer_type,
  DW_TAG.reference_type,
  DW_TAG.rvalue_reference_type,
  DW_TAG.ptr_to_member_type,
];
const BOUNDS = [
  ['lowerBound', DW_AT.lower_bound],
  ['count', DW_AT.count],
  ['upperBound', DW_AT.upper_bound],
  ['stride', DW_AT.byte_stride],
] as const;
/** Bounds the walk through typedefs and qualifiers, which may form a cycle. */
const MAX_TYPE_ALIASES = 1000;

export function nodesOf(list: Metadata | null): MDNode[] {
  return isNode(list) ? list.operands.filter(isNode) : [];
}

function integerOf(metadata: Metadata | null): number {
  return metadata?.kind === MDKind.Value && metadata.value.kind === ValueKind.ConstantInt ? metadata.value.number : 0;
}

export function isSignedType(type: MDNode | null): boolean {
  let inner = type;
  for (let steps = 0; inner?.baseType && !POINTER_TAGS.includes(inner.tag) && steps < MAX_TYPE_ALIASES; steps++)
    inner = inner.baseType;
  return inner?.kind === MDKind.DIBasicType && SIGNED_ENCODINGS.includes(inner.encoding);
}

/** Rust wraps the value in a tuple. */
function addConstant(entry: Entry, attribute: DW_AT, metadata: Metadata | null, type: MDNode | null): void {
  const value = isNode(metadata) ? metadata.valueAt(0) : metadata?.kind === MDKind.Value ? metadata.value : null;
  if (value?.kind === ValueKind.ConstantFloat) entry.constant(attribute, value.bits, false);
  if (value?.kind !== ValueKind.ConstantInt) return;
  const isSigned = isSignedType(type);
  entry.constant(attribute, isSigned ? value.signed : value.unsigned, isSigned);
}

function tagOf(node: MDNode): DW_TAG {
  return node.kind === MDKind.DILocalVariable && node.arg > 0 ? DW_TAG.formal_parameter : node.tag;
}

export class Descriptions {
  private readonly entries = new Map<MDNode, Entry>();
  private readonly unfilled: [Entry, MDNode][] = [];
  /** Subprograms whose parameters come from their variables, not from their type. */
  private readonly withParameters = new Set<Entry>();

  constructor(
    readonly unit: Entry,
    private readonly files: FileTable,
  ) {}

  find(node: MDNode): Entry | undefined {
    return this.entries.get(node);
  }

  /** Says that `entry`, made elsewhere, stands for `node`. */
  register(node: MDNode, entry: Entry): void {
    this.entries.set(node, entry);
  }

  /** A new entry for `node` under `parent`. */
  create(parent: Entry, node: MDNode): Entry {
    const entry = parent.addChild(tagOf(node));
    if (entry.tag === DW_TAG.formal_parameter) this.withParameters.add(parent);
    this.unfilled.push([entry, node]);
    return entry;
  }

  /** The one entry for `node`, within that of its scope. */
  entryFor(node: MDNode): Entry {
    const missing = new Set<MDNode>();
    let parent = this.unit;
    for (let scope: MDNode | null = node; scope !== null && !missing.has(scope); scope = enclosingScope(scope)) {
      const known = this.entries.get(scope);
      if (known !== undefined) parent = known;
      if (known !== undefined || scope.kind === MDKind.DICompileUnit || scope.kind === MDKind.DIFile) break;
      // A block that has no entry by now has no code.
      if (!isDILocalScope(scope) || scope.kind === MDKind.DISubprogram) missing.add(scope);
    }
    for (const scope of [...missing].reverse()) {
      parent = this.create(parent, scope);
      this.entries.set(scope, parent);
    }
    return parent;
  }

  private referenceTo(node: Metadata | null): Entry | null {
    if (!isNode(node) || node.kind < MDKind.DISubrange) return null;
    return this.entries.get(node) ?? this.entryFor(node);
  }

  /** Fills in all entries, and those that they lead to. */
  complete(): void {
    for (const [entry, node] of this.unfilled) this.fill(entry, node);
  }

  private fill(entry: Entry, node: MDNode): void {
    const declaration = node.kind === MDKind.DICommonBlock ? null : node.declaration;
    if (declaration !== null) {
      entry.reference(DW_AT.specification, this.referenceTo(declaration));
      if (declaration.linkageName === '') entry.string(DW_AT.linkage_name, node.linkageName);
      if (node.file !== declaration.file || node.line !== declaration.line) this.addPlace(entry, node);
      if (node.kind === MDKind.DISubprogram) this.addDeducedResult(entry, node, declaration);
      else if (node.type !== declaration.baseType) entry.reference(DW_AT.type, this.referenceTo(node.type));
      return;
    }
    entry.string(DW_AT.name, node.name).string(DW_AT.linkage_name, node.linkageName);
    this.addPlace(entry, node);
    const { flags } = node;
    if (flags !== 0) for (const [flag, attribute] of FLAG_ATTRIBUTES) entry.flag(attribute, flags & flag);
    entry.positive(DW_AT.accessibility, ACCESSIBILITY[flags & DIFlag.Public]);
    if (!POINTER_TAGS.includes(node.tag)) entry.positive(DW_AT.alignment, node.align >>> 3);
    if (node.kind !== MDKind.DISubprogram) entry.reference(DW_AT.type, this.referenceTo(node.type ?? node.baseType));
    this.fillByKind(entry, node);
    for (const parameter of nodesOf(node.templateParams)) this.create(entry, parameter);
  }

  private addPlace(entry: Entry, { file, line }: MDNode): void {
    if (line > 0 && file !== null)
      entry.unsigned(DW_AT.decl_file, this.files.indexOf(file)).unsigned(DW_AT.decl_line, line);
  }

  private fillByKind(entry: Entry, node: MDNode): void {
    switch (node.kind) {
      case MDKind.DIBasicType:
      case MDKind.DIFixedPointType:
      case MDKind.DIStringType:
        if (node.tag === DW_TAG.unspecified_type) break;
        entry.positive(DW_AT.encoding, node.encoding).unsigned(DW_AT.byte_size, Math.ceil(integerOf(node.size) / 8));
        break;
      case MDKind.DIDerivedType:
        if (node.tag === DW_TAG.ptr_to_member_type)
          entry.reference(DW_AT.containing_type, this.referenceTo(node.extraData));
        else if (node.flags & DIFlag.StaticMember) {
          addConstant(
            entry.flag(DW_AT.external).flag(DW_AT.declaration),
            DW_AT.const_value,
            node.extraData,
            node.baseType,
          );
        } else if (node.tag === DW_TAG.member || node.tag === DW_TAG.inheritance) this.addMemberLocation(entry, node);
        break;
      case MDKind.DICompositeType:
        this.fillComposite(entry, node);
        break;
      case MDKind.DISubroutineType:
        // C tells `f()` from `f(void)`; the IR gives the first an unspecified parameter.
        entry.flag(DW_AT.prototyped, !(node.flags & DIFlag.Prototyped) && node.types?.operands[1] !== null);
        this.addSignature(entry, node, true);
        break;
      case MDKind.DISubprogram:
        this.fillSubprogram(entry, node);
        break;
      case MDKind.DISubrange:
      case MDKind.DIGenericSubrange:
      case MDKind.DISubrangeType:
        for (const [field, attribute] of BOUNDS) this.addBound(entry, attribute, node[field]);
        break;
      case MDKind.DIEnumerator: {
        const value = BigInt(node.enumeratorValue);
        entry.constant(DW_AT.const_value, value, value < 0n || (!node.isUnsigned && value < 2n ** 63n));
        break;
      }
      case MDKind.DITemplateTypeParameter:
      case MDKind.DITemplateValueParameter:
        this.addTemplateValue(entry.flag(DW_AT.default_value, node.defaulted), node);
        break;
      case MDKind.DIGlobalVariable:
        entry.flag(DW_AT.external, !node.isLocal).flag(DW_AT.declaration, !node.isDefinition);
        break;
      case MDKind.DINamespace:
        entry.flag(DW_AT.export_symbols, node.exportSymbols);
        break;
      case MDKind.DIImportedEntity:
        entry.reference(DW_AT.import, this.referenceTo(node.entity));
    }
  }

  private addMemberLocation(entry: Entry, node: MDNode): void {
    const offset = integerOf(node.offset);
    if (node.tag === DW_TAG.inheritance && node.flags & DIFlag.Virtual) {
      // The offset says where the virtual table holds the distance to the base.
      const location: number[] = [DW_OP.dup, DW_OP.deref, DW_OP.constu];
      pushUleb(location, offset);
      entry.expression(DW_AT.data_member_location, [...location, DW_OP.minus, DW_OP.deref, DW_OP.plus]);
      entry.unsigned(DW_AT.virtuality, DW_VIRTUALITY_virtual);
    } else if (node.flags & DIFlag.BitField) {
      entry.unsigned(DW_AT.bit_size, integerOf(node.size)).unsigned(DW_AT.data_bit_offset, offset);
    } else {
      entry.unsigned(DW_AT.data_member_location, Math.floor(Math.max(offset, 0) / 8));
    }
  }

  private fillComposite(entry: Entry, node: MDNode): void {
    const { flags, tag } = node;
    entry.flag(DW_AT.declaration, flags & DIFlag.FwdDecl);
    const hasSize =
      tag === DW_TAG.array_type ? flags & DIFlag.Vector : tag !== DW_TAG.variant_part && !(flags & DIFlag.FwdDecl);
    if (hasSize) entry.unsigned(DW_AT.byte_size, Math.ceil(integerOf(node.size) / 8));
    if (flags & DIFlag.TypePassByValue) entry.unsigned(DW_AT.calling_convention, DW_CC.pass_by_value);
    else if (flags & DIFlag.TypePassByReference) entry.unsigned(DW_AT.calling_convention, DW_CC.pass_by_reference);
    entry.reference(DW_AT.containing_type, this.referenceTo(node.vtableHolder));

    // Members that were asked for before their type was filled in go back to their place among the others.
    const early = new Set(entry.children?.splice(0));
    const discriminator = node.discriminatorMember;
    if (discriminator !== null) entry.reference(DW_AT.discr, this.create(entry, discriminator));
    for (const element of nodesOf(node.elements)) {
      if (element.kind === MDKind.DISubprogram || element.flags & DIFlag.StaticMember) {
        const member = this.entryFor(element);
        if (early.delete(member)) entry.children!.push(member);
      } else if (tag !== DW_TAG.variant_part) this.create(entry, element);
      else {
        const variant = entry.addChild(DW_TAG.variant);
        addConstant(variant, DW_AT.discr_value, element.extraData, discriminator);
        this.create(variant, element);
      }
    }
    for (const child of early) entry.children!.push(child);
  }

  private fillSubprogram(entry: Entry, node: MDNode): void {
    const { spFlags } = node;
    const virtuality = spFlags & (DISPFlag.Virtual | DISPFlag.PureVirtual);
    if (virtuality !== 0) {
      const slot: number[] = [DW_OP.constu];
      pushUleb(slot, node.virtualIndex);
      entry.unsigned(DW_AT.virtuality, virtuality).expression(DW_AT.vtable_elem_location, slot);
      entry.reference(DW_AT.containing_type, this.referenceTo(node.containingType));
    }
    entry
      .flag(DW_AT.declaration, !(spFlags & DISPFlag.Definition))
      .flag(DW_AT.external, !(spFlags & DISPFlag.LocalToUnit));
    entry
      .flag(DW_AT.main_subprogram, spFlags & DISPFlag.MainSubprogram)
      .flag(DW_AT.deleted, spFlags & DISPFlag.Deleted);
    if (node.type !== null) this.addSignature(entry, node.type, !this.withParameters.has(entry));
  }

  /** A definition repeats the result type only if its declaration had left that to be deduced. */
  private addDeducedResult(entry: Entry, definition: MDNode, declaration: MDNode): void {
    const result = definition.type?.types?.nodeAt(0) ?? null;
    if (result !== declaration.type?.types?.nodeAt(0)) entry.reference(DW_AT.type, this.referenceTo(result));
    for (const parameter of nodesOf(definition.templateParams)) this.create(entry, parameter);
  }

  private addSignature(entry: Entry, { types }: MDNode, withParameters: boolean): void {
    const [result = null, ...parameters] = types?.operands ?? [];
    entry.reference(DW_AT.type, this.referenceTo(result));
    for (const [index, type] of parameters.entries()) {
      if (!isNode(type)) entry.addChild(DW_TAG.unspecified_parameters);
      else if (withParameters) {
        const parameter = entry.addChild(DW_TAG.formal_parameter).reference(DW_AT.type, this.referenceTo(type));
        parameter.flag(DW_AT.artificial, type.flags & DIFlag.Artificial);
        if (index === 0 && type.flags & DIFlag.ObjectPointer) entry.reference(DW_AT.object_pointer, parameter);
      }
    }
  }

  private addBound(entry: Entry, attribute: DW_AT, bound: Metadata | null): void {
    if (bound === null) return;
    if (bound.kind === MDKind.DIExpression) entry.expression(attribute, encodeOperations(bound.scalars) ?? null);
    else if (isNode(bound)) entry.reference(attribute, this.entries.get(bound) ?? null);
    else if (attribute !== DW_AT.count) entry.constant(attribute, BigInt(integerOf(bound)), true);
    else if (integerOf(bound) >= 0) entry.unsigned(attribute, integerOf(bound));
  }

  private addTemplateValue(entry: Entry, { templateValue: value, type }: MDNode): void {
    if (value?.kind === MDKind.String) entry.add(DW_AT.GNU_template_name, DW_FORM.strp, value.text);
    else if (isNode(value)) for (const parameter of nodesOf(value)) this.create(entry, parameter);
    else addConstant(entry, DW_AT.const_value, value, type);
  }
}

/** The definition of a member lies outside its class. */
function enclosingScope(node: MDNode): MDNode | null {
  return node.kind === MDKind.DISubprogram && node.declaration !== null ? null : node.scope;
}
