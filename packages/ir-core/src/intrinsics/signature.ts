// Signatures are written `results <- parameters`; several results make a struct. Each is a type pattern followed by
// its attributes:
//
//   i32, ptr, token, ...                        that type
//   any, anyint, anyfloat, anyvector, anyptr    an overloaded type; these are numbered from the left
//   $0                                          the same as overloaded type 0
//   $0.element, $0/2                            its element type; a vector of half its length
//   $0.i1                                       its shape, scalar or vector, with other elements
//   $0.anyptrs                                  an overloaded vector of as many pointers

import type { Context } from '../model/context.ts';
import { type FunctionType, type Type, TypeKind } from '../model/types.ts';

interface SignatureItem {
  readonly pattern: string;
  readonly attributes: readonly string[];
}

export interface Signature {
  readonly results: readonly SignatureItem[];
  readonly parameters: readonly SignatureItem[];
  readonly isVarArg: boolean;
  readonly overloadCount: number;
}

function isOverloaded({ pattern }: SignatureItem): boolean {
  return pattern.includes('any');
}

export function parseSignature(text: string): Signature {
  const [results, written] = text.split('<-').map((side) =>
    side.split(',').map((item) => {
      const [pattern, ...attributes] = item.trim().split(' ');
      return { pattern, attributes };
    }),
  );
  const parameters = written.filter(({ pattern }) => pattern !== '' && pattern !== '...');
  const overloadCount = [...results, ...parameters].filter(isOverloaded).length;
  return { results, parameters, isVarArg: text.endsWith('...'), overloadCount };
}

function namedType(context: Context, name: string): Type {
  if (name[0] === 'i') return context.integerType(Number(name.slice(1)));
  return name === 'metadata' ? context.metadataType : context[name as 'void' | 'ptr' | 'token' | 'double'];
}

/** The type for a pattern that is not itself overloaded; undefined if the overloaded types allow none. */
function resolve(context: Context, pattern: string, overloads: readonly Type[]): Type | undefined {
  if (pattern[0] !== '$') return namedType(context, pattern);
  const base: Type | undefined = overloads[Number(pattern[1])];
  if (pattern.length === 2 || base === undefined) return base;
  const suffix = pattern.slice(3);
  if (pattern[2] === '.' && suffix !== 'element') return base.withScalar(namedType(context, suffix));
  if (base.kind !== TypeKind.Vector) return undefined;
  if (suffix === 'element') return base.element;
  const length = base.length / Number(suffix);
  return Number.isInteger(length) ? context.vectorType(base.element, length, base.isScalable) : undefined;
}

function matches(pattern: string, type: Type, overloads: readonly Type[]): boolean {
  switch (pattern) {
    case 'any':
      return true;
    case 'anyint':
      return type.scalar.isInteger();
    case 'anyfloat':
      return type.scalar.isFloatingPoint();
    case 'anyvector':
      return type.isVector();
    case 'anyptr':
      return type.isPointer();
    case '$0.anyptrs':
      return type.isVector() && type.element.isPointer() && overloads[0]?.withScalar(type.element) === type;
    default:
      return resolve(type.context, pattern, overloads) === type;
  }
}

type SignatureMatch =
  | { readonly mismatch: null; readonly overloads: readonly Type[] }
  | { readonly mismatch: 'result' | 'parameters' | 'varargs' };

export function matchSignature(signature: Signature, type: FunctionType): SignatureMatch {
  const { returnType } = type;
  let results: readonly Type[] = [returnType];
  if (signature.results.length > 1) {
    const isPlainStruct = returnType.kind === TypeKind.Struct && returnType.isLiteral && !returnType.isPacked;
    if (!isPlainStruct || returnType.elements.length !== signature.results.length) return { mismatch: 'result' };
    results = returnType.elements;
  }
  const items = [...signature.results, ...signature.parameters];
  const types = [...results, ...type.parameters];
  const overloads = types.filter((_, index) => index < items.length && isOverloaded(items[index]));
  const fails = (index: number): boolean =>
    index >= items.length || !matches(items[index].pattern, types[index], overloads);
  // A parameter that is wrong in itself explains more than the result whose type follows from it.
  const dependsOnLater = (index: number): boolean => index < results.length && items[index].pattern[0] === '$';
  let wrong = types.findIndex((_, index) => !dependsOnLater(index) && fails(index));
  if (wrong < 0) wrong = types.findIndex((_, index) => fails(index));
  if (wrong >= 0) return { mismatch: wrong < results.length ? 'result' : 'parameters' };
  if (types.length < items.length) return { mismatch: 'parameters' };
  return type.isVarArg === signature.isVarArg ? { mismatch: null, overloads } : { mismatch: 'varargs' };
}

/** The function type for the given overloaded types; undefined if they do not suit the signature. */
export function instantiateSignature(
  context: Context,
  signature: Signature,
  overloads: readonly Type[],
): FunctionType | undefined {
  if (overloads.length !== signature.overloadCount) return undefined;
  const types: Type[] = [];
  let next = 0;
  for (const item of [...signature.results, ...signature.parameters]) {
    const type = isOverloaded(item) ? overloads[next++] : resolve(context, item.pattern, overloads);
    if (type === undefined || !matches(item.pattern, type, overloads)) return undefined;
    types.push(type);
  }
  const results = types.splice(0, signature.results.length);
  return context.functionType(
    results.length === 1 ? results[0] : context.structType(results),
    types,
    signature.isVarArg,
  );
}

const patternDescriptions: Readonly<Record<string, string>> = {
  any: 'any type',
  anyint: 'an integer or a vector of integers',
  anyfloat: 'a floating-point type or a vector of those',
  anyvector: 'a vector',
  anyptr: 'a pointer',
};

/** The signature for people: `T0 (T0, i1), where T0 is ...`. */
export function describeSignature(signature: Signature): string {
  const clauses: string[] = [];
  const describe = (item: SignatureItem): string => {
    if (isOverloaded(item)) {
      const name = `T${clauses.length}`;
      clauses.push(`${name} is ${patternDescriptions[item.pattern] ?? 'a vector of pointers as long as T0'}`);
      return name;
    }
    return item.pattern
      .replace(/^\$(\d)\.element$/, 'element of T$1')
      .replace(/^\$(\d)\.(\w+)$/, '$2 for each lane of T$1')
      .replace('$', 'T');
  };
  const results = signature.results.map(describe).join(', ');
  const parameters = [...signature.parameters.map(describe), ...(signature.isVarArg ? ['...'] : [])].join(', ');
  const type = `${signature.results.length > 1 ? `{ ${results} }` : results} (${parameters})`;
  return clauses.length === 0 ? type : `${type}, where ${clauses.join(' and ')}`;
}
