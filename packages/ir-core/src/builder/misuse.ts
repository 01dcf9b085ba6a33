// The checks on what a caller hands to the builders. Callers may be plain JavaScript, so nothing is taken on trust.

import {
  type Context,
  type IRFunction,
  isConstantComposite,
  isGlobalValue,
  type Module,
  type Type,
  TypeNode,
  type Value,
  ValueBase,
  ValueKind,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';

/** A value, or a JavaScript one that becomes a constant where its type is evident. `null` is the null pointer. */
export type Operand = Value | number | bigint | boolean | null;

export function isValue(candidate: unknown): candidate is Value {
  return candidate instanceof ValueBase;
}

/** Any JavaScript value, as a message names it. */
export function describeArgument(argument: unknown): string {
  if (isValue(argument)) {
    if (argument.kind === ValueKind.BasicBlock) return argument.name ? `the block %${argument.name}` : 'a block';
    if (argument.name !== '') return `${isGlobalValue(argument) ? '@' : '%'}${argument.name}`;
    return argument.kind === ValueKind.Instruction
      ? `an unnamed '${argument.opcodeName}'`
      : `a value of type ${argument.type}`;
  }
  if (argument instanceof TypeNode) return `the type ${argument}`;
  if (argument === null || argument === undefined) return String(argument);
  if (typeof argument === 'string') return `the string '${argument.replace(/(?<=^.{40}).{4,}/s, '...')}'`;
  if (typeof argument === 'function') return 'a JavaScript function';
  if (typeof argument !== 'object') return `the ${typeof argument} ${String(argument)}`;
  if (Array.isArray(argument)) return 'an array';
  if (argument instanceof Promise) return 'a promise';
  const className = argument.constructor?.name.replace(/^_/, '');
  return className && className !== 'Object' ? `an instance of ${className}` : 'an object';
}

export function refuse(role: string, expected: string | Type, found: unknown, advice = ''): never {
  throw new UsageError(`${role} must be ${expected}, not ${describeArgument(found)}${advice && `: ${advice}`}`);
}

export function checkType(type: Type, role: string, context?: Context): void {
  if (!(type instanceof TypeNode)) refuse(role, 'a type, such as context.i32', type);
  if (context !== undefined && type.context !== context)
    throw new UsageError(`${role} belongs to another context: use the types of module.context`);
}

/** Whether it was written as `{ ... }`, in this realm or another. */
export function isObjectLiteral(candidate: unknown): candidate is object {
  if (typeof candidate !== 'object' || candidate === null) return false;
  return Object.getPrototypeOf(Object.getPrototypeOf(candidate) ?? candidate) === null;
}

export function checkArray(list: readonly unknown[], role: string): void {
  if (!Array.isArray(list)) refuse(role, 'an array', list);
}

export function checkCallback(callback: unknown, role: string): void {
  if (typeof callback !== 'function') refuse(role, 'a function that builds its code, as in () => ...', callback);
}

/** The builder method that turns one type into the other. */
function conversion(from: Type, to: Type): string | undefined {
  if (from.elementCount !== to.elementCount) return from === to.scalar ? 'splat' : undefined;
  const [source, target] = [from.scalar, to.scalar];
  const isWider = target.bitWidth > source.bitWidth;
  if (target === to.context.i1) return source.isFloatingPoint() ? 'fcmp' : 'isNotNull';
  if (source.isInteger()) {
    if (target.isInteger()) return isWider ? 'sext or zext' : 'trunc';
    return target.isFloatingPoint() ? 'sitofp or uitofp' : target.isPointer() ? 'inttoptr' : undefined;
  }
  if (source.isPointer()) return target.isPointer() ? 'addrspacecast' : 'load or ptrtoint';
  if (!source.isFloatingPoint()) return undefined;
  if (target.isInteger()) return 'fptosi or fptoui';
  return target.isFloatingPoint() ? (isWider ? 'fpext' : 'fptrunc') : undefined;
}

export function checkValueType(value: Value, type: Type, role: string): void {
  if (value.type === type) return;
  if (value.context !== type.context)
    throw new UsageError(`${role} belongs to another context: make it from the types of module.context`);
  const method = conversion(value.type, type);
  const advice = method === undefined ? `give a value of that type` : `convert it with ${method}`;
  throw new UsageError(`${role} must have type ${type}, not ${value.type}: ${advice}`);
}

/** Checks that every global within a constant is one of this module's. */
function checkGlobals(constant: Value, module: Module, role: string): void {
  const reached = new Set([constant]);
  for (const value of reached) {
    if (isConstantComposite(value) && value.isSymbolic) for (const operand of value.operands) reached.add(operand);
    if (!isGlobalValue(value) || value.parent === module) continue;
    const declare = value.kind === ValueKind.Function ? 'getOrInsertFunction' : 'addVariable';
    const problem =
      value.parent === null
        ? 'is in no module: add it with module.add, unless it was erased'
        : `belongs to another module: declare it in this one with module.${declare}`;
    throw new UsageError(`${role}, @${value.name}, ${problem}`);
  }
}

/** Checks that the code of `fn` may refer to `value`. A block may still be on its way into the function. */
export function checkOwner(value: Value, fn: IRFunction, role: string): void {
  let owner: IRFunction | null = fn;
  if (value.kind === ValueKind.Instruction) owner = value.function;
  else if (value.kind === ValueKind.Argument) owner = value.parent;
  else if (value.kind === ValueKind.BasicBlock) owner = value.parent ?? fn;
  else if (isGlobalValue(value) ? value.parent !== fn.parent : isConstantComposite(value))
    checkGlobals(value, fn.parent!, role);

  if (owner === null)
    throw new UsageError(`${role}, ${describeArgument(value)}, is in no function: it was erased or never inserted`);
  if (owner !== fn) {
    const advice = value.kind === ValueKind.BasicBlock ? 'use a block of this one' : 'pass it as an argument';
    const place = owner.parent === fn.parent ? '' : ' of another module';
    throw new UsageError(
      `${role}, ${describeArgument(value)}, belongs to @${owner.name}${place} and not to @${fn.name}: ${advice}`,
    );
  }
  if (value.context !== fn.context)
    throw new UsageError(`${role} belongs to another context: make it from the types of module.context`);
}
