// Makes explicit where a collector may move objects. Each call becomes a statepoint that lists the managed pointers
// that are live across it, and each use of one then takes what the last statepoint before it made of it.

import {
  type AllocaInst,
  Attribute,
  type AttributeList,
  type AttributeSet,
  type BasicBlock,
  type CallLike,
  constantInt,
  createBinary,
  createCast,
  DominatorTree,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  MetadataKind,
  Opcode,
  type Type,
  typeAttribute,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { libraryCallName } from '../analysis/memory/library-functions.ts';
import { isMustTailCall } from '../ipo/globals.ts';
import { derivedName, foldSingleEntryPhis, splitEdge } from '../utils/blocks.ts';
import { pointAfter, replaceCall } from '../utils/calls.ts';
import { liveInBlocks, pointOfUse } from '../utils/flow.ts';
import { entryAlloca, Inserter } from '../utils/inserter.ts';
import { callsIn } from '../utils/intrinsic-calls.ts';
import { promoteAllocas } from '../utils/promote-allocas.ts';
import { removeUnreachableBlocks } from '../utils/terminators.ts';
import { findBasePointers, isManaged } from './base-pointers.ts';

const STRATEGIES = ['statepoint-example', 'coreclr'];
const DEFAULT_ID = 0xabcdef00n;
/** The id, the bytes to patch, the callee, the number of arguments and the flags. */
const HEADER_SIZE = 5;
/** What no longer holds once any call may move or free objects. */
const FUNCTION_PROMISES = [Attribute.Memory, Attribute.NoFree, Attribute.NoSync];
const POINTER_PROMISES = [
  Attribute.Dereferenceable,
  Attribute.DereferenceableOrNull,
  Attribute.NoAlias,
  Attribute.NoFree,
  Attribute.ReadNone,
  Attribute.ReadOnly,
  Attribute.WriteOnly,
];

export function usesStatepoints(fn: IRFunction): boolean {
  return STRATEGIES.includes(fn.gc);
}

function stringAttributeOf(call: CallLike, key: string): string | undefined {
  return call.attributes.fn.getString(key) ?? call.calledFunction?.attributes.fn.getString(key);
}

/** After a `musttail` call the frame is gone. The C library calls no collector. */
function mayCollect(call: Instruction): call is CallLike {
  if (!isCallLike(call) || call.intrinsic !== Intrinsic.None || call.callee.kind === ValueKind.InlineAsm) return false;
  return (
    !isMustTailCall(call) && stringAttributeOf(call, 'gc-leaf-function') === undefined && libraryCallName(call) === ''
  );
}

function holdsManaged(type: Type): boolean {
  return isManaged(type) || (type.isAggregate() && type.subtypes.some(holdsManaged));
}

/** The managed values that are needed after each call, or by its `deopt` bundle. */
function liveValues(fn: IRFunction, calls: readonly CallLike[]): Map<CallLike, Value[]> {
  const live = new Map(calls.map((call) => [call, [] as Value[]]));
  const byBlock = new Map<BasicBlock, CallLike[]>();
  for (const call of calls) if (!byBlock.get(call.parent!)?.push(call)) byBlock.set(call.parent!, [call]);
  for (const value of [...fn.arguments, ...fn.instructions]) {
    if (!holdsManaged(value.type)) continue;
    const blocks = liveInBlocks(value);
    const definition = value.kind === ValueKind.Instruction ? value : null;
    const isUsedAfter = (call: CallLike): boolean =>
      call.parent!.successors.some((next) => blocks.has(next)) ||
      value.uses.some((use) => {
        const point = pointOfUse(use);
        return use.user === call
          ? use.index >= call.argumentCount
          : point.parent === call.parent && call.comesBefore(point);
      });
    for (const block of new Set([definition?.parent ?? fn.entryBlock, ...blocks])) {
      for (const call of byBlock.get(block) ?? []) {
        if ((definition?.parent === block && !definition.comesBefore(call)) || !isUsedAfter(call)) continue;
        if (!isManaged(value.type))
          throw unsupported('an aggregate of managed pointers that lives across a call', fn, call);
        live.get(call)!.push(value);
      }
    }
  }
  return live;
}

/** Gives each edge of an invoke a block of its own, for the relocations. */
function isolateEdges(call: CallLike): void {
  if (call.opcode !== Opcode.Invoke) return;
  if (call.unwindDestination.firstNonPhi!.opcode !== Opcode.LandingPad)
    throw unsupported('a statepoint that unwinds to a funclet', call.function!, call);
  for (const index of [0, 1]) {
    const next = call.successor(index);
    if (next.singlePredecessor === null) splitEdge(call.parent!, next);
    else foldSingleEntryPhis(next);
  }
}

/** Returns the relocations, each with the index of its value in the statepoint's `gc-live`. */
function wrap(call: CallLike, live: readonly Value[], bases: ReadonlyMap<Value, Value>): [CallLike, Relocation[]] {
  const { context, functionType } = call;
  const fn = call.function!;
  if (functionType.isVarArg && !call.type.isVoid)
    throw unsupported('a statepoint for a variadic function that returns a value', fn, call);
  const word = (value: number): Value => constantInt(context.i32, value);
  const number = (key: string): string | undefined => stringAttributeOf(call, key)?.match(/^\d+$/)?.[0];
  const listed = [...new Set(live.flatMap((value) => [value, bases.get(value)!]))];
  const header = [
    constantInt(context.i64, BigInt(number('statepoint-id') ?? DEFAULT_ID)),
    word(Number(number('statepoint-num-patch-bytes') ?? 0)),
    call.callee,
    word(call.argumentCount),
    word(call.bundles.some(({ tag }) => tag === 'gc-transition') ? 1 : 0),
  ];
  let attributes = context.attributes.emptyList
    .replaceFn(call.attributes.fn.without(...FUNCTION_PROMISES, 'statepoint-id', 'statepoint-num-patch-bytes'))
    .withParameter(2, typeAttribute(Attribute.ElementType, functionType));
  for (const [index, set] of call.attributes.parameters.entries())
    attributes = attributes.replaceParameter(HEADER_SIZE + index, set.without(Attribute.Returned));
  const callee = getIntrinsicDeclaration(fn.parent!, Intrinsic.ExperimentalGcStatepoint, [call.callee.type]);
  const bundles = [...call.bundles, ...(listed.length > 0 ? [{ tag: 'gc-live', inputs: listed }] : [])];
  const args = [...header, ...call.arguments, word(0), word(0)];
  const statepoint = replaceCall(call, callee.functionType, callee, args, attributes, bundles);
  const normal = new Inserter(call.opcode === Opcode.Invoke ? call.normalDestination.first! : call);
  const relocate = (at: Inserter, token: Value): Relocation[] =>
    [...listed.entries()].flatMap(([index, value]) => {
      if (isConstant(value)) return [];
      const indices = [listed.indexOf(bases.get(value) ?? value), index].map(word);
      const moved = at.intrinsic(Intrinsic.ExperimentalGcRelocate, [token, ...indices], [value.type]);
      moved.name = derivedName(value, '.relocated');
      return { moved, index };
    });
  const relocations = relocate(normal, statepoint);
  if (call.opcode === Opcode.Invoke) {
    const pad = call.unwindDestination.first!;
    if (pad.type !== context.token && relocations.length > 0)
      throw unsupported('a managed pointer that lives across an invoke whose landingpad is not of type token', fn, pad);
    relocations.push(...relocate(new Inserter(pad.next!), pad));
  }
  if (call.hasUses) {
    const result = normal.intrinsic(Intrinsic.ExperimentalGcResult, [statepoint], [call.type]);
    result.attributes = result.attributes.replaceResult(call.attributes.result);
    result.name = call.name;
    call.replaceAllUsesWith(result);
  }
  call.eraseFromParent();
  return [statepoint, relocations];
}

interface Relocation {
  readonly moved: Instruction;
  readonly index: number;
}

/** Treats each value as a variable that its relocations assign to, and puts those back into SSA form. */
function useRelocations(fn: IRFunction, statepoints: readonly (readonly [CallLike, Relocation[]])[]): void {
  const versions = new Map<Value, Instruction[]>();
  for (const [statepoint, relocations] of statepoints) {
    const listed = statepoint.bundles.at(-1)?.inputs ?? [];
    for (const { moved, index } of relocations)
      if (!versions.get(listed[index])?.push(moved)) versions.set(listed[index], [moved]);
  }
  const variables: AllocaInst[] = [];
  for (const [value, moved] of versions) {
    const variable = entryAlloca(fn, value.type, value.name);
    variables.push(variable);
    const { uses } = value;
    for (const version of [value, ...moved])
      new Inserter(version.kind === ValueKind.Instruction ? pointAfter(version) : variable.next!).store(
        version,
        variable,
      );
    const loads = new Map<Instruction, Value>();
    for (const use of uses) {
      const point = pointOfUse(use);
      if (!loads.has(point)) loads.set(point, new Inserter(point).load(value.type, variable));
      use.user.setOperand(use.index, loads.get(point)!);
    }
  }
  promoteAllocas(fn, variables, () => new DominatorTree(fn));
}

function answerBaseQuestions(fn: IRFunction): void {
  const questions = [Intrinsic.ExperimentalGcGetPointerBase, Intrinsic.ExperimentalGcGetPointerOffset].flatMap((id) =>
    callsIn(fn, id),
  );
  for (const question of questions) {
    const pointer = question.operand(0);
    const base = findBasePointers([pointer]).get(pointer)!;
    const at = new Inserter(question);
    const address = (value: Value): Value => at.insert(createCast(Opcode.PtrToInt, value, question.type));
    question.replaceAndErase(
      question.type.isInteger() ? at.insert(createBinary(Opcode.Sub, address(pointer), address(base))) : base,
    );
  }
}

/** Returns how many statepoints it made. */
export function rewriteStatepoints(fn: IRFunction): number {
  removeUnreachableBlocks(fn);
  answerBaseQuestions(fn);
  const calls = fn.instructions.filter(mayCollect);
  for (const call of calls) isolateEdges(call);
  const live = liveValues(fn, calls);
  const bases = findBasePointers([...new Set([...live.values()].flat())]);
  // Last to first, so that the result of a call is listed wherever it is needed before the call is replaced.
  const order = new DominatorTree(fn).blocksInPreorder().flatMap((block) => block.instructions.filter(mayCollect));
  useRelocations(
    fn,
    order.reverse().map((call) => wrap(call, live.get(call)!, bases)),
  );
  return calls.length;
}

function withoutPromises(list: AttributeList): AttributeList {
  const weaken = (set: AttributeSet): AttributeSet => set.without(...POINTER_PROMISES);
  return list.store.list(list.fn.without(...FUNCTION_PROMISES), weaken(list.result), list.parameters.map(weaken));
}

/** For every function of a module that has statepoints. */
export function dropPromisesOfStillness(fn: IRFunction): void {
  if (fn.intrinsic !== Intrinsic.None) return;
  fn.attributes = withoutPromises(fn.attributes);
  for (const instruction of fn.instructions) {
    if (isCallLike(instruction) && instruction.intrinsic === Intrinsic.None)
      instruction.attributes = withoutPromises(instruction.attributes);
    if (!usesStatepoints(fn)) continue;
    for (const kind of [
      MetadataKind.InvariantLoad,
      MetadataKind.Dereferenceable,
      MetadataKind.DereferenceableOrNull,
      MetadataKind.NoAlias,
    ])
      instruction.setMetadata(kind, null);
  }
}
