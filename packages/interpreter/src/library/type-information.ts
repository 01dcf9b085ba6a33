// C++'s `type_info` objects, as the Itanium ABI lays them out: which handler takes an exception, and `dynamic_cast`.

import { type GlobalVariable, ValueKind } from '@tsllvm/ir-core';
import { addressOf, advance, type Known } from '../values.ts';
import type { CheckedCall } from './library.ts';

/** The standard library's exceptions, whose descriptions are not in the module, each with its base. */
export const STANDARD_EXCEPTIONS: Readonly<Record<string, string | null>> = {
  exception: null,
  bad_alloc: 'exception',
  bad_array_new_length: 'bad_alloc',
  bad_cast: 'exception',
  bad_typeid: 'exception',
  bad_function_call: 'exception',
  logic_error: 'exception',
  domain_error: 'logic_error',
  invalid_argument: 'logic_error',
  length_error: 'logic_error',
  out_of_range: 'logic_error',
  runtime_error: 'exception',
  overflow_error: 'runtime_error',
  range_error: 'runtime_error',
  underflow_error: 'runtime_error',
};

export function mangleStandard(name: string): string {
  return `St${name.length}${name}`;
}

export function standardExceptionOf(mangled: string): string | undefined {
  const name = /^St\d+(\w+)$/.exec(mangled)?.[1];
  return name !== undefined && Object.hasOwn(STANDARD_EXCEPTIONS, name) ? name : undefined;
}

/** A type, by its mangled name. `description` is null for one that the library defines. */
export interface CxxType {
  readonly name: string;
  readonly description: Known | null;
}

const [IS_VIRTUAL, IS_PUBLIC] = [1n, 2n];

function variableAt(call: CheckedCall, pointer: Known): GlobalVariable | undefined {
  const place = call.memory.resolve(pointer)?.object.place;
  return place?.kind === ValueKind.GlobalVariable ? place : undefined;
}

export function typeAt(call: CheckedCall, pointer: Known): CxxType {
  const variable = variableAt(call, pointer);
  const name = (variable?.name ?? call.memory.resolve(pointer)?.object.name ?? '').replace(/^_ZTI/, '');
  const isDescribed = variable?.isDeclaration === false && variable.name.startsWith('_ZTI');
  // Other languages use these calls with objects of their own, of which only the address counts.
  return { name: name || String(addressOf(pointer)), description: isDescribed ? pointer : null };
}

/** As in `si_class`, from the name of the description's own virtual table. */
function kindOf(call: CheckedCall, description: Known): string | undefined {
  const table = variableAt(call, call.loadPointer(description));
  return /__cxxabiv1\d+__(\w+)_type_info/.exec(table?.name ?? '')?.[1];
}

function signedAt(call: CheckedCall, pointer: Known, width: number): bigint {
  return BigInt.asIntN(width, call.loadInteger(pointer, width));
}

interface Subobject {
  readonly type: CxxType;
  readonly pointer: Known;
  readonly isPublic: boolean;
}

function directBases(call: CheckedCall, { name, description }: CxxType, pointer: Known): Subobject[] {
  const { pointerSize: size, long } = call.platform;
  if (description === null) {
    const base = STANDARD_EXCEPTIONS[standardExceptionOf(name) ?? 'exception'];
    return base ? [{ type: { name: mangleStandard(base), description }, pointer, isPublic: true }] : [];
  }
  const kind = kindOf(call, description);
  const typeFrom = (offset: number): CxxType => typeAt(call, call.loadPointer(description, offset));
  if (kind === 'si_class') return [{ type: typeFrom(2 * size), pointer, isPublic: true }];
  const count = kind === 'vmi_class' ? Number(call.loadInteger(advance(description, 2 * size + 4), 32)) : 0;
  return Array.from({ length: count }, (_, index) => {
    const entry = 2 * size + 8 + 2 * size * index;
    const flags = signedAt(call, advance(description, entry + size), long);
    let offset = Number(flags >> 8n);
    if (flags & IS_VIRTUAL && pointer !== 0n)
      offset = Number(signedAt(call, advance(call.loadPointer(pointer), offset), 8 * size));
    return {
      type: typeFrom(entry),
      pointer: pointer && advance(pointer, offset),
      isPublic: (flags & IS_PUBLIC) !== 0n,
    };
  });
}

/** The object itself and all its bases, once for each path to them. */
function subobjects(call: CheckedCall, type: CxxType, pointer: Known): Subobject[] {
  const found: Subobject[] = [{ type, pointer, isPublic: true }];
  for (const outer of found)
    for (const base of directBases(call, outer.type, outer.pointer))
      found.push({ ...base, isPublic: outer.isPublic && base.isPublic });
  return found;
}

/** The pointer of the candidates, if they are all one object and some path to it is public. */
function unambiguous(candidates: readonly Subobject[]): Known | undefined {
  const isOne = new Set(candidates.map(({ pointer }) => addressOf(pointer))).size === 1;
  return isOne ? candidates.find(({ isPublic }) => isPublic)?.pointer : undefined;
}

function convertToBase(call: CheckedCall, from: CxxType, to: CxxType, pointer: Known): Known | undefined {
  return unambiguous(subobjects(call, from, pointer).filter(({ type }) => type.name === to.name));
}

/** What a pointer type points to, and its qualifiers. */
function pointeeOf(call: CheckedCall, { name, description }: CxxType): [CxxType, qualifiers: string] | undefined {
  const match = /^P([rVK]*)(.+)$/.exec(name);
  if (match === null) return undefined;
  const pointee = description && typeAt(call, call.loadPointer(description, 3 * call.platform.pointerSize));
  return [pointee || { name: match[2], description: null }, match[1]];
}

/** What a handler is given for the thrown object; undefined if it does not take it. */
export function matchHandler(call: CheckedCall, thrown: CxxType, handler: CxxType, object: Known): Known | undefined {
  const [from, to] = [pointeeOf(call, thrown), pointeeOf(call, handler)];
  if (to === undefined) return from === undefined ? convertToBase(call, thrown, handler, object) : undefined;
  if (thrown.name === 'Dn') return 0n;
  if (from === undefined || [...from[1]].some((qualifier) => !to[1].includes(qualifier))) return undefined;
  const pointer = call.loadPointer(object);
  return to[0].name === 'v' ? pointer : convertToBase(call, from[0], to[0], pointer);
}

/** A cast down to the class that holds the source, or else across from it. */
export function dynamicCast(call: CheckedCall, pointer: Known, source: CxxType, target: CxxType): Known {
  const size = call.platform.pointerSize;
  const table = call.loadPointer(pointer);
  const whole = advance(pointer, Number(signedAt(call, advance(table, -2 * size), 8 * size)));
  const all = subobjects(call, typeAt(call, call.loadPointer(table, -size)), whole);
  const hasSource = (parts: readonly Subobject[]): boolean =>
    parts.some(
      (part) => part.isPublic && part.type.name === source.name && addressOf(part.pointer) === addressOf(pointer),
    );
  const targets = all.filter(({ type }) => type.name === target.name);
  const holders = targets.filter((each) => hasSource(subobjects(call, each.type, each.pointer)));
  const below = unambiguous(holders.map((holder) => ({ ...holder, isPublic: true })));
  return below ?? (hasSource(all) ? unambiguous(targets) : undefined) ?? 0n;
}
