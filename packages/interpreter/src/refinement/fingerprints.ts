// Tells whether types, constants and functions are alike in two modules, which need not share a context.

import {
  type GlobalValue,
  type IRFunction,
  isCallLike,
  isConstant,
  isConstantComposite,
  isGlobalValue,
  isNode,
  type Metadata,
  MetadataKind,
  type Module,
  PartPrinter,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

/** As the type's text, with no names of structs. */
export function typeShape(type: Type): string {
  if (type.kind === TypeKind.Struct) return `${type.isPacked ? '<' : ''}{${type.elements.map(typeShape)}}`;
  if (type.kind === TypeKind.Function) return `(${type.subtypes.map(typeShape)}${type.isVarArg ? '...' : ''})`;
  return type.kind === TypeKind.Array ? `[${type.length} x ${typeShape(type.element)}]` : String(type);
}

/** The globals that a global names, in its body or its initialiser. */
export function referencesOf(global: GlobalValue): Set<GlobalValue> {
  const instructions = global.kind === ValueKind.Function ? global.instructions : [];
  const values = new Set<Value>([
    ...global.operands,
    ...instructions.flatMap(({ operands }) => operands.filter(isConstant)),
  ]);
  const globals = new Set<GlobalValue>();
  for (const value of values) {
    if (isGlobalValue(value)) globals.add(value);
    else if (isConstantComposite(value)) for (const operand of value.operands) values.add(operand);
  }
  return globals;
}

/** The numbers of attribute groups and metadata nodes, which mean nothing outside their module. */
const NUMBERS = /, !dbg !\d+| [#!]\d+/g;

export class Fingerprints {
  private readonly printer: PartPrinter;

  constructor(module: Module) {
    this.printer = new PartPrinter(module);
  }

  /** Equal for two globals if they mean the same, given that those they name do. */
  of(global: GlobalValue): string {
    if (global.kind !== ValueKind.Function)
      return this.printer
        .value(global)
        .replace(/ (local_)?unnamed_addr/, '')
        .replace(NUMBERS, '');
    const { attributes, functionType, callingConvention, isInterposable } = global;
    const sets = [attributes.fn, attributes.result, ...global.arguments.map((argument) => argument.attributes)];
    return [typeShape(functionType), callingConvention, isInterposable, ...sets, ...this.body(global)].join('\n');
  }

  private body(fn: IRFunction): string[] {
    const seen = new Map<Metadata, number>();
    const expand = (metadata: Metadata | null, depth: number): string => {
      if (!isNode(metadata)) return metadata === null ? '' : this.printer.metadata(metadata);
      if (seen.has(metadata) || depth > 8) return `^${seen.get(metadata)}`;
      seen.set(metadata, seen.size);
      return `{${metadata.operands.map((operand) => expand(operand, depth + 1))}}`;
    };
    return fn.blocks.flatMap((block) => [
      this.printer.operand(block),
      ...block.instructions.map((instruction) => {
        const attached = instruction.attachments.filter(({ kind }) => kind !== MetadataKind.DIAssignID);
        const attributes = isCallLike(instruction) ? instruction.attributes.fn : '';
        return `${this.printer.value(instruction).replace(NUMBERS, '')} ${attributes} ${attached.map(({ node }) => expand(node, 0))}`;
      }),
    ]);
  }
}

/** The globals of `before` that differ in `after`, or that name one that does, however indirectly. */
export function changedGlobals(before: Module, after: Module): Set<GlobalValue> {
  const [old, fresh] = [new Fingerprints(before), new Fingerprints(after)];
  const changed = new Set<GlobalValue>();
  const users = new Map<GlobalValue, GlobalValue[]>(before.globalValues.map((global) => [global, []]));
  for (const global of before.globalValues) {
    const other = after.getGlobalValue(global.name);
    if (other === null || old.of(global) !== fresh.of(other)) changed.add(global);
    for (const used of referencesOf(global)) users.get(used)?.push(global);
  }
  for (const global of changed) for (const user of users.get(global)!) changed.add(user);
  return changed;
}
