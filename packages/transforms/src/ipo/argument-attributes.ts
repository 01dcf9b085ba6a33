// Infers what functions do with their pointer arguments: `captures`, `readonly`, `writeonly` and `readnone`.

import {
  type Argument,
  Attribute,
  type AttributeSet,
  type CallLike,
  Capture,
  capturedOtherwise,
  capturedThroughResult,
  type Instruction,
  Intrinsic,
  type IRFunction,
  integerAttribute,
  isNullValue,
  type LoadInst,
  MemoryKind,
  ModRef,
  memoryAccess,
  Opcode,
  packCaptures,
  type StoreInst,
  type Value,
} from '@tsllvm/ir-core';
import { argumentAccess } from '../analysis/memory/alias-analysis.ts';
import { argumentCaptures } from '../analysis/memory/capture.ts';
import { aliasedArgument } from '../analysis/memory/pointers.ts';
import { isMemorySet, isMemoryTransfer, isVolatileTransfer } from '../analysis/value/match.ts';

const MAX_USES = 400;

interface Usage {
  captured: Capture;
  isReturned: boolean;
  access: ModRef;
  /** Arguments of the same SCC that the pointer is passed as. */
  readonly passedAs: Argument[];
}

/** Returns whether the call's result may be the pointer again. */
function noteCall(call: CallLike, index: number, usage: Usage, scc: ReadonlySet<IRFunction>): boolean {
  if (index === call.operandCount - 1) {
    usage.access |= ModRef.Read;
    return false;
  }
  const id = call.intrinsic;
  if (id === Intrinsic.Assume) return false;
  const isVolatile = (isMemoryTransfer(id) || isMemorySet(id)) && isVolatileTransfer(call);
  if (index >= call.argumentCount || isVolatile) {
    usage.captured = Capture.All;
    return false;
  }
  if (call.hasParameterAttribute(index, Attribute.ByVal)) {
    usage.access |= ModRef.Read;
    return false;
  }
  if (id !== Intrinsic.None && index === 0 && aliasedArgument(call) !== null) return true;
  const callee = call.calledFunction;
  if (callee !== null && scc.has(callee) && index < callee.arguments.length) {
    usage.passedAs.push(callee.arguments[index]);
    return false;
  }
  const captures = argumentCaptures(call, index);
  usage.captured |= capturedOtherwise(captures);
  usage.access |= memoryAccess(call.memoryEffects, MemoryKind.Argument) & argumentAccess(call, index);
  return capturedThroughResult(captures) !== Capture.None && !call.type.isVoid;
}

function findUsage(argument: Argument, scc: ReadonlySet<IRFunction>): Usage {
  const usage: Usage = { captured: Capture.None, isReturned: false, access: ModRef.None, passedAs: [] };
  const pointers: Value[] = [argument];
  let budget = MAX_USES;
  for (let at = 0; at < pointers.length; at++) {
    for (let use = pointers[at].firstUse; use !== null && usage.captured !== Capture.All; use = use.next) {
      const user = use.user as Instruction;
      let derives = false;
      switch (--budget < 0 ? Opcode.None : user.opcode) {
        case Opcode.GetElementPtr:
        case Opcode.Phi:
        case Opcode.Select:
          derives = true;
          break;
        case Opcode.Load:
          if ((user as LoadInst).isVolatile) usage.captured = Capture.All;
          usage.access |= ModRef.Read;
          break;
        case Opcode.Store:
          if (use.index === 0 || (user as StoreInst).isVolatile) usage.captured = Capture.All;
          usage.access |= ModRef.Write;
          break;
        case Opcode.ICmp:
          usage.captured |=
            at === 0 && isNullValue(user.operand(1 - use.index)) ? Capture.AddressIsNull : Capture.Address;
          break;
        case Opcode.Ret:
          usage.isReturned = true;
          break;
        case Opcode.Call:
        case Opcode.Invoke:
          derives = noteCall(user as CallLike, use.index, usage, scc);
          break;
        default:
          usage.captured = Capture.All;
      }
      if (derives && !user.type.isPointer()) usage.captured = Capture.All;
      else if (derives && !pointers.includes(user)) pointers.push(user);
    }
  }
  return usage;
}

/** Joins each usage with those of the arguments that it is passed as. */
function propagate(usages: ReadonlyMap<Argument, Usage>): void {
  const sources = new Map<Usage | undefined, Usage[]>();
  for (const usage of usages.values()) {
    for (const target of usage.passedAs) {
      if (!usages.has(target)) usage.captured = Capture.All;
      else if (!sources.get(usages.get(target))?.push(usage)) sources.set(usages.get(target), [usage]);
    }
  }
  const pending = sources.size === 0 ? [] : [...usages.values()];
  for (let target = pending.pop(); target !== undefined; target = pending.pop()) {
    for (const usage of sources.get(target) ?? []) {
      // The pointer may have been offset on the way, so even a test for null tells of its address.
      const escaped = target.isReturned
        ? Capture.All
        : target.captured & Capture.Address
          ? target.captured | Capture.Address
          : target.captured;
      if ((escaped & ~usage.captured) === 0 && (target.access & ~usage.access) === 0) continue;
      usage.captured |= escaped;
      usage.access |= target.access;
      pending.push(usage);
    }
  }
}

const ACCESS_ATTRIBUTES = [Attribute.ReadNone, Attribute.ReadOnly, Attribute.WriteOnly];

function withUsage(set: AttributeSet, { captured, isReturned, access }: Usage): AttributeSet {
  let result = set;
  const captures = set.captures & packCaptures(captured, isReturned ? Capture.All : captured);
  if (captures !== set.captures) result = result.with(integerAttribute(Attribute.Captures, captures));
  const declared = ACCESS_ATTRIBUTES.findIndex((kind) => set.has(kind)) & ModRef.ReadWrite;
  const known = declared & access;
  // What is done through a copy that escaped is out of sight.
  if ((captured & Capture.Provenance) !== 0 || known === declared) return result;
  result = result.without(...ACCESS_ATTRIBUTES).with(ACCESS_ATTRIBUTES[known]);
  return known & ModRef.Write ? result : result.without(Attribute.Writable, Attribute.Initializes);
}

/** For functions with exact definitions that call each other. */
export function inferArgumentAttributes(scc: ReadonlySet<IRFunction>): void {
  const usages = new Map<Argument, Usage>();
  for (const fn of scc) {
    for (const argument of fn.arguments) {
      const { type, attributes } = argument;
      if (!type.isPointer() || attributes.has(Attribute.InAlloca) || attributes.has(Attribute.Preallocated)) continue;
      usages.set(argument, findUsage(argument, scc));
    }
  }
  propagate(usages);
  for (const [{ parent, index, attributes }, usage] of usages) {
    if (usage.captured !== Capture.All)
      parent.attributes = parent.attributes.replaceParameter(index, withUsage(attributes, usage));
  }
}
