// Passes what an internal function loads through a pointer in place of the pointer. The caller's object then often
// has its address taken no more, and can live in registers.

import {
  type Argument,
  Attribute,
  type CallLike,
  commonAlignment,
  constantInt,
  createGetElementPtr,
  createLoad,
  type DataLayout,
  type Instruction,
  type IRFunction,
  type LoadInst,
  MemoryKind,
  MetadataKind,
  mayHaveSideEffects,
  Opcode,
  onlyReadsMemory,
  type Type,
  type User,
  type Value,
} from '@tsllvm/ir-core';
import { constantOffsetOf, dereferenceableBytes, isDereferenceable, objectSize } from '../analysis/memory/pointers.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type SccPass, sccPass } from '../pass-manager/pass.ts';
import { reclassifyMemory } from '../utils/attributes.ts';
import { deleteIfDead } from '../utils/dead-code.ts';
import { haveSameTarget } from './inline/compatibility.ts';
import { canChangeSignature, changeSignature, type NewParameter } from './signature.ts';

const MAX_PARTS = 2;
const MAX_PARAMETERS = 6;

interface Part {
  readonly offset: number;
  readonly type: Type;
  readonly loads: LoadInst[];
}

/** What is loaded through the argument, if that is all it is used for. */
function loadedParts(argument: Argument, layout: DataLayout): Part[] | null {
  const parts: Part[] = [];
  const pending: [Value, number][] = [[argument, 0]];
  for (const [pointer, offset] of pending) {
    for (let use = pointer.firstUse; use !== null; use = use.next) {
      const user = use.user;
      if (user.opcode === Opcode.GetElementPtr) pending.push([user, offset + constantOffsetOf(user, layout)]);
      else if (user.opcode !== Opcode.Load || !user.isSimple || !(offset >= 0)) return null;
      else {
        // How a vector is passed depends on the features of both functions.
        if (user.type.isAggregate() || user.type.isVector()) return null;
        const part = parts.find((other) => other.offset === offset && other.type === user.type);
        if (part !== undefined) part.loads.push(user);
        else if (parts.push({ offset, type: user.type, loads: [user] }) > MAX_PARTS) return null;
      }
    }
  }
  return parts.sort((left, right) => left.offset - right.offset);
}

/** The loads that are sure to run, before anything is written. */
function leadingLoads(fn: IRFunction): Set<Instruction> {
  const loads = new Set<Instruction>();
  for (let next = fn.entryBlock.first; next !== null && !mayHaveSideEffects(next); next = next.next) {
    if (next.opcode === Opcode.Load) loads.add(next);
  }
  return loads;
}

/** The alignment with which each caller may load the part, or 0 if they may not. */
function safeAlignment(argument: Argument, part: Part, leading: ReadonlySet<Instruction>, layout: DataLayout): number {
  const fn = argument.parent;
  const isUnchanged = argument.attributes.has(Attribute.NoAlias) || argument.attributes.has(Attribute.ByVal);
  if (
    !isUnchanged &&
    !onlyReadsMemory(fn.attributes.fn.memoryEffects) &&
    !part.loads.every((load) => leading.has(load))
  )
    return 0;
  // The alignment of a copy says nothing of the original's.
  if (argument.attributes.has(Attribute.ByVal))
    return part.offset + layout.storeSize(part.type) <= objectSize(argument, layout) ? 1 : 0;
  const certain = part.loads.find((load) => leading.has(load));
  if (certain !== undefined) return certain.alignment;
  const end = part.offset + layout.storeSize(part.type);
  if (end <= dereferenceableBytes(argument, layout))
    return commonAlignment(argument.attributes.alignment || 1, part.offset);
  const isReadable = (call: User): boolean =>
    isDereferenceable((call as CallLike).operand(argument.index), end, 1, layout);
  return fn.users.every(isReadable) ? 1 : 0;
}

function promoteArguments(fn: IRFunction, context: PassContext): boolean {
  if (!fn.hasLocalLinkage || !fn.hasUses || !fn.arguments.some((argument) => argument.type.isPointer())) return false;
  const { layout } = context;
  const loaded = fn.arguments.map((argument) => (argument.type.isPointer() ? loadedParts(argument, layout) : null));
  if (!loaded.some((parts) => parts?.length) || !canChangeSignature(fn, context)) return false;
  // Even how a scalar is passed can depend on the features of both functions.
  const isUnsuited = (caller: IRFunction): boolean =>
    caller === fn || !haveSameTarget(caller.attributes.fn, fn.attributes.fn);
  if (fn.users.some((call) => isUnsuited((call as CallLike).function!))) return false;
  const leading = leadingLoads(fn);
  const parameters: NewParameter[] = [];
  const promoted = new Map<number, Part>();
  let count = fn.arguments.length;
  for (const argument of fn.arguments) {
    const parts = loaded[argument.index] ?? [];
    const alignments = parts.map((part) => safeAlignment(argument, part, leading, layout));
    if (
      parts.length === 0 ||
      alignments.includes(0) ||
      (parts.length > 1 && count + parts.length - 1 > MAX_PARAMETERS)
    ) {
      parameters.push(argument.index);
      continue;
    }
    count += parts.length - 1;
    context.count('Number of pointer arguments promoted');
    parts.forEach((part, index) => {
      promoted.set(parameters.length, part);
      const argumentFor = (call: CallLike): Value => {
        let pointer = call.operand(argument.index);
        const offset = constantInt(layout.indexType(pointer.type), part.offset);
        if (part.offset !== 0) pointer = createGetElementPtr(fn.context.i8, pointer, [offset]).insertBefore(call);
        const load = createLoad(part.type, pointer, alignments[index]).insertBefore(call);
        load.debugLocation = call.debugLocation;
        const certain = part.loads.find((other) => leading.has(other));
        if (certain) load.setMetadata(MetadataKind.Tbaa, certain.getMetadata(MetadataKind.Tbaa));
        return load;
      };
      parameters.push({ type: part.type, name: argument.name && `${argument.name}.${part.offset}.val`, argumentFor });
    });
  }
  if (promoted.size === 0) return false;
  changeSignature(fn, parameters, false, context, (replacement) => {
    for (const [index, { loads }] of promoted) {
      for (const load of loads) {
        const pointer = load.pointer;
        load.replaceAndErase(replacement.arguments[index]);
        deleteIfDead(pointer);
      }
    }
    // A pointer that was loaded is now an argument, and the memory that it leads to is argument memory.
    reclassifyMemory(replacement, MemoryKind.Other, MemoryKind.Argument);
  });
  return true;
}

export const argumentPromotion: SccPass = sccPass(
  'argpromotion',
  { description: 'Pass by value what internal functions only load through a pointer', reportsChanges: true },
  (scc, context) => scc.length === 1 && promoteArguments(scc[0], context),
);
