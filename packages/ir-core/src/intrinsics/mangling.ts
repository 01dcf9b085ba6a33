import { type Type, TypeKind } from '../model/types.ts';
import type { Intrinsic } from './ids.ts';
import { intrinsicBaseName } from './lookup.ts';

const floatSuffixes: Readonly<Record<string, string>> = {
  half: 'f16',
  bfloat: 'bf16',
  float: 'f32',
  double: 'f64',
  x86_fp80: 'f80',
  fp128: 'f128',
  ppc_fp128: 'ppcf128',
};

/** The suffix that stands for a type in the name of an overloaded intrinsic, such as `v4f32`. */
function mangleType(type: Type): string {
  if (type.isFloatingPoint()) return floatSuffixes[type.format];
  switch (type.kind) {
    case TypeKind.Pointer:
      return `p${type.addressSpace}`;
    case TypeKind.Array:
      return `a${type.exactLength}${mangleType(type.element)}`;
    case TypeKind.Vector:
      return `${type.isScalable ? 'nx' : ''}v${type.length}${mangleType(type.element)}`;
    case TypeKind.Struct:
      return type.isLiteral ? `sl_${type.elements.map(mangleType).join('')}s` : `s_${type.name}s`;
    case TypeKind.Function:
      return `f_${type.subtypes.map(mangleType).join('')}${type.isVarArg ? 'vararg' : ''}f`;
    case TypeKind.TargetExtension:
      return `t${[type.name, ...type.parameters.map(mangleType), ...type.integerParameters].join('_')}t`;
    case TypeKind.Void:
      return 'isVoid';
    case TypeKind.Metadata:
      return 'Metadata';
    case TypeKind.X86Amx:
      return 'x86amx';
    default:
      return type.toString();
  }
}

/** Whether the type holds a struct with no name, so that its suffix does not identify it. */
export function hasAmbiguousSuffix(type: Type): boolean {
  return type.kind === TypeKind.Struct && !type.isLiteral ? type.name === '' : type.subtypes.some(hasAmbiguousSuffix);
}

/** The full name for the given overloaded types, such as `llvm.memcpy.p0.p0.i64`. */
export function intrinsicName(id: Intrinsic, overloads: readonly Type[] = []): string {
  return [intrinsicBaseName(id), ...overloads.map(mangleType)].join('.');
}
