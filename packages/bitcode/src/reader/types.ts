import { emptyObjectArray, MAX_NESTING_DEPTH, type StructType, type Type, TypeKind } from '@tsllvm/ir-core';
import { Entry } from '../bitstream/bitstream-reader.ts';
import { TypeCode } from '../format/codes.ts';
import { PRIMITIVE_TYPE_CODES } from '../format/encodings.ts';
import type { ReaderState } from './reader-state.ts';

const canBeStored = ({ kind }: Type): boolean =>
  kind !== TypeKind.Void &&
  kind !== TypeKind.Label &&
  kind !== TypeKind.Metadata &&
  kind !== TypeKind.Function &&
  kind !== TypeKind.Token;

class TypeReader {
  /** Identified structs that were used before their record. No other type may be. */
  private readonly awaited = new Map<number, StructType>();
  /** How deep each type nests, not counting what lies within identified structs. */
  private readonly depths: number[] = [];
  private depth = 0;
  private name = '';

  constructor(private readonly state: ReaderState) {}

  read(): void {
    const { state } = this;
    const { stream, types } = state;
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      if (code === TypeCode.Name) this.name = stream.text();
      else if (code !== TypeCode.Count) {
        this.depth = 0;
        const type = this.readType(code);
        if (this.awaited.has(types.length)) state.fail(`${type} is used before it is defined`);
        if (this.depth > MAX_NESTING_DEPTH) state.fail(`types nest deeper than the limit of ${MAX_NESTING_DEPTH}`);
        types.push(type);
        this.depths.push(this.depth);
      }
    }
    for (const id of this.awaited.keys()) state.type(id);
  }

  private typeAt(index: number): Type {
    const { state } = this;
    state.need(index + 1, 'a type');
    const id = state.stream.operands[index];
    if (id < state.types.length) {
      const type = state.type(id);
      this.depth = Math.max(this.depth, this.depths[id] + 1);
      return type;
    }
    const struct = this.awaited.get(id) ?? state.context.createStruct();
    this.awaited.set(id, struct);
    return struct;
  }

  private typesFrom(start: number, end: number = this.state.stream.length): Type[] {
    const types = emptyObjectArray<Type>();
    for (let index = start; index < end; index++) types.push(this.typeAt(index));
    return types;
  }

  private element(type: Type): Type {
    if (!canBeStored(type)) this.state.fail(`an aggregate cannot hold ${type}`);
    return type;
  }

  private members(): Type[] {
    this.state.need(1, 'a struct type');
    return this.typesFrom(1).map((type) => this.element(type));
  }

  private identifiedStruct(): StructType {
    const { context, types } = this.state;
    const struct = this.awaited.get(types.length) ?? context.createStruct();
    this.awaited.delete(types.length);
    context.renameStruct(struct, this.name);
    this.name = '';
    this.depth = 0;
    return struct;
  }

  private readType(code: TypeCode): Type {
    const state: ReaderState = this.state;
    const { context, stream } = state;
    const first = state.optional(0);
    switch (code) {
      case TypeCode.Integer:
        return context.integerType(first);
      case TypeCode.Pointer:
        return context.pointerType(state.addressSpace(first));
      case TypeCode.TypedPointer:
        state.hasTypedPointers = true;
        state.containedTypeIds.set(state.types.length, [first]);
        return context.pointerType(state.addressSpace(state.optional(1)));
      case TypeCode.X86Mmx:
        return context.vectorType(context.i64, 1);
      case TypeCode.Function: {
        const result = this.typeAt(1);
        const parameters = this.typesFrom(2);
        const isValid = (type: Type): boolean => type.kind !== TypeKind.Function && type.kind !== TypeKind.Void;
        if (result.kind === TypeKind.Function || !parameters.every(isValid)) state.fail('invalid function type');
        if (state.hasTypedPointers) {
          state.containedTypeIds.set(state.types.length, Array.from(stream.operands.subarray(2, stream.length)));
        }
        return context.functionType(result, parameters, first !== 0);
      }
      case TypeCode.LiteralStruct:
        return context.structType(this.members(), first !== 0);
      case TypeCode.NamedStruct: {
        const members = this.members();
        const struct = this.identifiedStruct();
        struct.setBody(members, first !== 0);
        return struct;
      }
      case TypeCode.Opaque:
        return this.identifiedStruct();
      case TypeCode.Array:
        return context.arrayType(this.element(this.typeAt(1)), stream.bigUnsigned(0));
      case TypeCode.Vector: {
        const element = this.typeAt(1);
        const isScalar = element.isInteger() || element.isFloatingPoint() || element.isPointer();
        if (first === 0 || !(isScalar || element.kind === TypeKind.TargetExtension)) state.fail('invalid vector type');
        return context.vectorType(element, first >>> 0, state.optional(2) !== 0);
      }
      case TypeCode.Target: {
        state.need((first >>> 0) + 1, 'a target extension type');
        const integers = Array.from(stream.operands.subarray(first + 1, stream.length), (number) => number >>> 0);
        const type = context.targetExtensionType(this.name, this.typesFrom(1, first + 1), integers);
        this.name = '';
        return type;
      }
      default: {
        const kind = PRIMITIVE_TYPE_CODES.indexOf(code);
        if (kind < 0) state.fail(`unknown type record ${code}`);
        return context.primitiveTypes[kind];
      }
    }
  }
}

export function readTypes(state: ReaderState): void {
  if (state.types.length > 0) state.fail('the module has two type tables');
  new TypeReader(state).read();
}
