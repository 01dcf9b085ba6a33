import { type Type, TypeKind } from '@tsllvm/ir-core';
import { Block, TypeCode } from '../format/codes.ts';
import { PRIMITIVE_TYPE_CODES } from '../format/encodings.ts';
import { typeAbbreviations } from './abbreviations.ts';
import type { WriterState } from './writer-state.ts';

/** Builds a type's record and returns its code. */
function pushTypeRecord(state: WriterState, type: Type): TypeCode {
  const { stream } = state;
  const pushSubtypes = (): void => {
    for (const inner of type.subtypes) state.pushType(inner);
  };
  switch (type.kind) {
    case TypeKind.Integer:
      stream.push(type.bitWidth);
      return TypeCode.Integer;
    case TypeKind.Pointer:
      stream.push(type.addressSpace);
      return TypeCode.Pointer;
    case TypeKind.Function:
      stream.push(Number(type.isVarArg));
      pushSubtypes();
      return TypeCode.Function;
    case TypeKind.Struct:
      if (type.name !== '') stream.emitText(TypeCode.Name, type.name);
      stream.push(Number(type.isPacked));
      pushSubtypes();
      return type.isLiteral ? TypeCode.LiteralStruct : type.isOpaque ? TypeCode.Opaque : TypeCode.NamedStruct;
    case TypeKind.Array:
      stream.pushWide(type.exactLength);
      pushSubtypes();
      return TypeCode.Array;
    case TypeKind.Vector:
      stream.push(type.length);
      pushSubtypes();
      if (type.isScalable) stream.push(1);
      return TypeCode.Vector;
    case TypeKind.TargetExtension:
      stream.emitText(TypeCode.Name, type.name);
      stream.push(type.parameters.length);
      pushSubtypes();
      for (const integer of type.integerParameters) stream.push(integer);
      return TypeCode.Target;
    default:
      return PRIMITIVE_TYPE_CODES[type.kind];
  }
}

export function writeTypes(state: WriterState): void {
  const { stream, types } = state;
  stream.enterBlock(Block.Types, typeAbbreviations(types.all.length));
  stream.push(types.all.length);
  stream.emit(TypeCode.Count);
  for (const type of types.all) stream.emit(pushTypeRecord(state, type));
  stream.leaveBlock();
}
