// Two modules that include one header each define its structs, and a context keeps them apart as `%struct.S` and
// `%struct.S.0`. Left so, a call would not have the type of its callee, and could not be inlined.

import {
  type Constant,
  canonicalIntrinsicName,
  type FunctionType,
  findStructs,
  type IRFunction,
  type Module,
  type StructType,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { ValueMap } from '@tsllvm/transforms';

const stemOf = ({ name }: StructType): string => name.replace(/(\.\d+)+$/, '');

function hasBody(struct: StructType, members: readonly Type[], isPacked: boolean): boolean {
  const { elements } = struct;
  return (
    struct.isPacked === isPacked &&
    elements.length === members.length &&
    elements.every((type, index) => type === members[index])
  );
}

/** Gives each struct of a module to be linked the type that has its name and body in the destination. */
export class TypeMerger {
  /** The destination's structs, by their names without suffix. */
  private readonly structs = new Map<string, StructType[]>();
  private readonly merged = new Map<Type, Type>();

  constructor(destination: Module) {
    for (const struct of findStructs(destination)) this.adopt(struct);
  }

  private adopt(struct: StructType): Type {
    const stem = stemOf(struct);
    if (!this.structs.has(stem)) this.structs.set(stem, []);
    this.structs.get(stem)!.push(struct);
    this.merged.set(struct, struct);
    return struct;
  }

  private map(root: Type): Type {
    const { merged } = this;
    const stack = [root];
    while (stack.length > 0) {
      const type = stack[stack.length - 1];
      const unmerged = merged.has(type) ? [] : type.subtypes.filter((inner) => !merged.has(inner));
      for (const inner of unmerged) stack.push(inner);
      if (unmerged.length > 0) continue;
      stack.pop();
      if (!merged.has(type))
        merged.set(
          type,
          this.rebuild(
            type,
            type.subtypes.map((inner) => merged.get(inner)!),
          ),
        );
    }
    return merged.get(root)!;
  }

  private rebuild(type: Type, inner: readonly Type[]): Type {
    const { context } = type;
    switch (type.kind) {
      case TypeKind.Struct:
        return type.isLiteral ? context.structType(inner, type.isPacked) : this.mergeStruct(type, inner);
      case TypeKind.Array:
        return context.arrayType(inner[0], type.exactLength);
      case TypeKind.Function:
        return context.functionType(inner[0], inner.slice(1), type.isVarArg);
      case TypeKind.TargetExtension:
        return context.targetExtensionType(type.name, inner, type.integerParameters);
      default:
        return type;
    }
  }

  private mergeStruct(struct: StructType, members: readonly Type[]): Type {
    const namesakes = this.structs.get(stemOf(struct)) ?? [];
    const isNamed = struct.name !== '';
    if (struct.isOpaque) return isNamed && namesakes.length > 0 ? namesakes[0] : this.adopt(struct);
    const equal = namesakes.find((other) => !other.isOpaque && hasBody(other, members, struct.isPacked));
    if (equal !== undefined) return equal;
    // Only an opaque struct that the members do not lead to can take them as its body.
    const opaque = isNamed
      ? namesakes.find((other) => other.isOpaque && members.every((member) => member.isSized))
      : undefined;
    // The new members have the layout of the old, so whatever else uses the struct is not disturbed.
    (opaque ?? struct).setBody(members, struct.isPacked);
    return opaque ?? this.adopt(struct);
  }

  /** Changes the types throughout `source`. */
  apply(source: Module): void {
    if (findStructs(source).filter((struct) => this.map(struct) !== struct).length === 0) return;
    const mapType = (type: Type): Type => this.merged.get(type) ?? this.map(type);
    const map = new ValueMap(source.context, { mapType });
    for (const global of source.globalValues) {
      global.valueType = mapType(global.valueType);
      for (let index = 0; index < 3; index++) {
        const operand = global.operand(index);
        if (operand !== null) global.setOperand(index, map.get(operand) as Constant);
      }
    }
    for (const fn of source.functions) retype(fn, map);
  }
}

function retype(fn: IRFunction, map: ValueMap): void {
  const type = fn.valueType as FunctionType;
  if (type !== fn.functionType) {
    // The one place where a function's type changes: for an equal one, together with all its calls.
    (fn as { functionType: FunctionType }).functionType = type;
    for (const argument of fn.arguments) argument.type = type.parameters[argument.index];
    fn.name = canonicalIntrinsicName(fn.parent!, fn.intrinsic, type) ?? fn.name;
  }
  fn.attributes = map.mapAttributes(fn.attributes);
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next)
      map.remapInstruction(instruction);
  }
}
