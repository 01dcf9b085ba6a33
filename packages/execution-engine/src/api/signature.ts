// The types that a call across the boundary has: from the IR, or as the user gives them.

import { parseAssembly } from '@tsllvm/asm-parser';
import {
  type AttributeList,
  CallingConvention,
  DiagnosticError,
  type FunctionType,
  formatStructBody,
  type IRFunction,
  isCallLike,
  type Type,
  TypeKind,
  UsageError,
} from '@tsllvm/ir-core';

/** A type, or its text, such as '{ i32, ptr }'. That of a function may have attributes: 'zeroext i8 (ptr, i32)'. */
export type TypeLike = Type | string;

/** A function is one. */
export interface Signature {
  readonly name: string;
  readonly functionType: FunctionType;
  /** The function's own name its processor, which decides how vectors are passed. */
  readonly attributes: AttributeList;
  readonly callingConvention: CallingConvention;
}

/** As text that needs no definitions of named structs. */
export function spell(type: Type): string {
  if (type.kind === TypeKind.Struct) return formatStructBody(type, spell);
  return type.kind === TypeKind.Array ? `[${type.length} x ${spell(type.element)}]` : String(type);
}

const PARSED_LIMIT = 256;
const parsed = new Map<string, IRFunction>();

function parseDeclaration(declaration: string, given: string): IRFunction {
  if (parsed.has(declaration)) return parsed.get(declaration)!;
  if (parsed.size === PARSED_LIMIT) parsed.clear();
  try {
    const [fn] = parseAssembly(declaration).functions;
    return parsed.set(declaration, fn).get(declaration)!;
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    throw new UsageError(`'${given}' is not the text of such a type: ${error.diagnostics[0].message}`);
  }
}

export function typeOf(given: TypeLike): Type {
  if (typeof given !== 'string') return given;
  const { parameters } = parseDeclaration(`declare void @f(${given})`, given).functionType;
  if (parameters.length !== 1) throw new UsageError(`'${given}' is not the text of one type`);
  return parameters[0];
}

/** Where the last pair of parentheses opens, or -1. */
function startOfParameters(text: string): number {
  for (let at = text.length - 1, depth = 0; at >= 0 && text.endsWith(')'); at--) {
    depth += text[at] === ')' ? 1 : text[at] === '(' ? -1 : 0;
    if (depth === 0) return at;
  }
  return -1;
}

export function signatureOf(given: TypeLike, name: string): Signature {
  const start = typeof given === 'string' ? startOfParameters(given.trimEnd()) : -1;
  if (typeof given !== 'string' && given.kind === TypeKind.Function)
    return {
      name,
      functionType: given,
      attributes: given.context.attributes.emptyList,
      callingConvention: CallingConvention.C,
    };
  if (typeof given !== 'string' || start < 0)
    throw new UsageError(`'${given}' is not the type of a function, such as 'i32 (ptr, double)'`);
  const { functionType, attributes, callingConvention } = parseDeclaration(
    `declare ${given.slice(0, start)} @f${given.slice(start)}`,
    given,
  );
  return { name, functionType, attributes, callingConvention };
}

/** How a function calls one of its arguments, itself or in the functions that it passes it to. */
export function signatureOfArgument(fn: IRFunction, index: number): Signature | undefined {
  const reached = new Set(fn.arguments.slice(index, index + 1));
  for (const argument of reached) {
    for (const user of argument.users) {
      if (!isCallLike(user)) continue;
      if (user.callee === argument) {
        const { functionType, callingConvention } = user;
        const attributes = user.attributes.withFn(...user.function!.attributes.fn.entries);
        return { name: `${fn.name}'s callback`, functionType, attributes, callingConvention };
      }
      for (const [at, parameter] of user.calledFunction?.arguments.entries() ?? [])
        if (user.arguments[at] === argument) reached.add(parameter);
    }
  }
  return undefined;
}
