// All that the attributes of a call and of its callee promise, worked out once for each pair.

import {
  Attribute,
  type AttributeList,
  type AttributeSet,
  attributeTable,
  type CallLike,
  Capture,
  type IRFunction,
  type MemoryEffects,
  MemoryKind,
  ModRef,
  memoryAccess,
  packCaptures,
  type Type,
  UNKNOWN_MEMORY_EFFECTS,
} from '@tsllvm/ir-core';
import { attributeClaims, type Constraint, constraintOf } from '../constraints.ts';
import type { Frame } from '../frame.ts';
import type { Machine } from '../machine.ts';
import { UndefinedBehavior } from '../stops.ts';

/** What a call promises about the accesses through one pointer argument. */
export interface PointerPromises {
  readonly index: number;
  readonly access: ModRef;
  /** The payload of `captures`. */
  readonly captures: number;
  readonly isNoAlias: boolean;
  readonly isNoFree: boolean;
  readonly isDeadOnReturn: boolean;
  readonly isDeadOnUnwind: boolean;
  readonly initializes: readonly (readonly [start: number, end: number])[];
  readonly tracksWrites: boolean;
}

export interface ParameterContract {
  readonly constraint: Constraint | null;
  /** Null if the argument needs no tag. */
  readonly promises: PointerPromises | null;
  readonly byValue: {
    readonly type: Type;
    readonly size: number;
    readonly alignment: number;
    readonly knownAlignment: number;
  } | null;
  /** How many bytes `writable` or `sret` says may be written. */
  readonly writableSize: number;
}

export interface Contract {
  readonly call: CallLike | null;
  readonly callee: IRFunction | null;
  readonly parameters: readonly ParameterContract[];
  readonly result: Constraint | null;
  /** The index of the `returned` argument, or -1. */
  readonly returned: number;
  /** That of the `allocalign` one. */
  readonly aligning: number;
  readonly effects: MemoryEffects;
  readonly limitsEffects: boolean;
  /** The `promiseBit` of each of the call's attributes. */
  readonly promises: number;
}

const PROMISES = [
  Attribute.NoFree,
  Attribute.NoSync,
  Attribute.WillReturn,
  Attribute.NoReturn,
  Attribute.NoUnwind,
  Attribute.NoRecurse,
];

export function promiseBit(attribute: Attribute): number {
  return 1 << PROMISES.indexOf(attribute);
}

export function promises(contract: Contract, attribute: Attribute): boolean {
  return (contract.promises & promiseBit(attribute)) !== 0;
}

const CAPTURES_ALL = /* @__PURE__ */ packCaptures(Capture.All);

function pointerPromises(sets: readonly AttributeSet[], index: number, isNeeded: boolean): PointerPromises | null {
  const has = (attribute: Attribute): boolean => sets.some((set) => set.has(attribute));
  let access = has(Attribute.ReadNone) ? ModRef.None : ModRef.ReadWrite;
  if (has(Attribute.ReadOnly)) access &= ModRef.Read;
  if (has(Attribute.WriteOnly)) access &= ModRef.Write;
  const captures = sets.reduce((mask, set) => mask & set.captures, CAPTURES_ALL);
  const initializes = sets
    .flatMap((set) => set.get(Attribute.Initializes)?.ranges ?? [])
    .map(({ lower, upper }) => [Number(BigInt.asIntN(64, lower)), Number(BigInt.asIntN(64, upper))] as const);
  const [isNoAlias, isNoFree] = [has(Attribute.NoAlias), has(Attribute.NoFree)];
  const [isDeadOnReturn, isDeadOnUnwind] = [has(Attribute.DeadOnReturn), has(Attribute.DeadOnUnwind)];
  const tracksWrites = access === ModRef.Write || initializes.length > 0 || isDeadOnReturn || isDeadOnUnwind;
  if (!(isNeeded || tracksWrites || isNoAlias || isNoFree) && access === ModRef.ReadWrite && captures === CAPTURES_ALL)
    return null;
  return { index, access, captures, isNoAlias, isNoFree, isDeadOnReturn, isDeadOnUnwind, initializes, tracksWrites };
}

function effectsOf(call: CallLike | null, callee: IRFunction | null): MemoryEffects {
  const own = call?.hasBundles ? UNKNOWN_MEMORY_EFFECTS : callee?.attributes.fn.memoryEffects;
  return (call?.memoryEffects ?? UNKNOWN_MEMORY_EFFECTS) & (own ?? UNKNOWN_MEMORY_EFFECTS);
}

/** Either may be missing: TypeScript makes calls too, and the environment answers some that have no known callee. */
export function contractOf(machine: Machine, call: CallLike | null, callee: IRFunction | null): Contract {
  const { layout } = machine;
  const isSameType = call === null || callee === null || call.functionType.returnType === callee.returnType;
  const lists = [call?.attributes, callee?.attributes].filter((list) => list !== undefined);
  const effects = effectsOf(call, callee);
  const tellsArguments = memoryAccess(effects, MemoryKind.Argument) !== memoryAccess(effects, MemoryKind.Other);
  const site = { machine, instruction: call, fn: callee?.isDeclaration === false ? callee : (call?.function ?? null) };
  const name = callee === null ? 'the call' : `@${callee.name}`;
  const types = (call?.arguments ?? callee?.arguments ?? []).map(({ type }) => type);
  const parameters = types.map((type, index): ParameterContract => {
    const agrees = (list: AttributeList): boolean =>
      list === call?.attributes || callee!.arguments[index]?.type === type;
    const sets = lists.filter(agrees).map((list) => list.parameter(index));
    const claims = attributeClaims(sets);
    const typeOf = (attribute: Attribute): Type | undefined =>
      sets.find((set) => set.has(attribute))?.getType(attribute);
    const [copied, result] = [typeOf(Attribute.ByVal), typeOf(Attribute.StructRet)];
    const alignment = Math.max(0, ...sets.map((set) => set.alignment));
    const isWritable = sets.some((set) => set.has(Attribute.Writable));
    const resultSize = result === undefined ? 0 : layout.storeSize(result);
    const sized = { ...claims, dereferenceable: Math.max(claims.dereferenceable, machine.coversAll ? resultSize : 0) };
    return {
      constraint: constraintOf(site, type, sized, `argument ${index + 1} of ${name}`),
      promises: type.isPointer() ? pointerPromises(sets, index, tellsArguments) : null,
      byValue: copied
        ? {
            type: copied,
            size: layout.allocSize(copied),
            alignment: alignment || layout.abiAlignment(copied),
            knownAlignment: alignment || 1,
          }
        : null,
      writableSize: isWritable ? Math.max(claims.dereferenceable, resultSize) : 0,
    };
  });
  const resultType = call?.type ?? callee?.returnType;
  const resultClaims = attributeClaims(
    (isSameType ? lists : lists.slice(0, 1)).map(({ result }) => result),
    call,
  );
  const [returned, aligning] = [Attribute.Returned, Attribute.AllocAlign].map(
    (attribute) => lists.map((list) => list.findParameter(attribute)).find((index) => index >= 0) ?? -1,
  );
  const has = (attribute: Attribute): boolean => lists.some((list) => list.fn.has(attribute));
  return {
    call,
    callee,
    parameters,
    result: resultType ? constraintOf(site, resultType, resultClaims, `the result of ${name}`) : null,
    returned: types[returned] === resultType ? returned : -1,
    aligning,
    effects,
    limitsEffects: effects !== UNKNOWN_MEMORY_EFFECTS,
    promises: PROMISES.reduce((mask, attribute) => mask | (has(attribute) ? promiseBit(attribute) : 0), 0),
  };
}

/** `what` happened within the call in `frame`, whose attribute forbids it. */
export function brokenAttribute({ contract }: Frame, attribute: Attribute, what: string): UndefinedBehavior {
  const { keyword } = attributeTable[attribute];
  const isOnCall = contract.call?.attributes.fn.has(attribute) === true || contract.callee === null;
  const place = isOnCall ? contract.call : contract.callee;
  const notes = [{ place, message: `this ${isOnCall ? 'call' : 'function'} is '${keyword}'` }];
  return new UndefinedBehavior(keyword, `${what}, which '${keyword}' does not allow`, notes);
}
