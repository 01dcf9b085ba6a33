import type { IRFunction } from '../model/function.ts';
import type { Module } from '../model/module.ts';
import type { FunctionType, Type } from '../model/types.ts';
import { UsageError } from '../support/errors.ts';
import { intrinsicAttributes } from './attributes.ts';
import type { Intrinsic } from './ids.ts';
import { intrinsicBaseName, intrinsicSignature, isKnownIntrinsic } from './lookup.ts';
import { hasAmbiguousSuffix, intrinsicName } from './mangling.ts';
import { describeSignature, instantiateSignature, matchSignature } from './signature.ts';

/** The overloaded types of an intrinsic of this type; undefined if it is unknown or the type does not match. */
export function intrinsicOverloads(id: Intrinsic, type: FunctionType): readonly Type[] | undefined {
  if (!isKnownIntrinsic(id)) return undefined;
  const match = matchSignature(intrinsicSignature(id), type);
  return match.mismatch === null ? match.overloads : undefined;
}

/** Unnamed structs all have the same suffix, so a number tells their intrinsics apart. */
function nameInModule(module: Module, id: Intrinsic, overloads: readonly Type[], type: FunctionType): string {
  const name = intrinsicName(id, overloads);
  if (!overloads.some(hasAmbiguousSuffix)) return name;
  for (let number = 0; ; number++) {
    const existing = module.getFunction(`${name}.${number}`);
    if (existing === null || existing.functionType === type) return `${name}.${number}`;
  }
}

/** The name that an intrinsic of this type must have; undefined if it is unknown or the type does not match. */
export function canonicalIntrinsicName(module: Module, id: Intrinsic, type: FunctionType): string | undefined {
  const overloads = intrinsicOverloads(id, type);
  return overloads && nameInModule(module, id, overloads, type);
}

/** Finds or adds the declaration for the given overloaded types: `[ptr, ptr, i64]` for `llvm.memcpy.p0.p0.i64`. */
export function getIntrinsicDeclaration(module: Module, id: Intrinsic, overloads: readonly Type[] = []): IRFunction {
  if (!isKnownIntrinsic(id))
    throw new UsageError('only a known intrinsic can be declared by id: declare others by name');
  const signature = intrinsicSignature(id);
  const type = instantiateSignature(module.context, signature, overloads);
  if (type === undefined) {
    throw new UsageError(
      `${intrinsicBaseName(id)} cannot be overloaded on [${overloads.join(', ')}]: its type is ${describeSignature(signature)}`,
    );
  }
  const name = nameInModule(module, id, overloads, type);
  let fn = module.getFunction(name);
  if (fn === null) {
    fn = module.addFunction(name, type);
    fn.attributes = intrinsicAttributes(id, type);
  }
  return fn;
}
