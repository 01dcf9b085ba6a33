// Alias analysis: by address arithmetic, by distinct objects, by escape, by type tags and by scopes.
//
// A value stands for one and the same run-time value in both locations of a query. So an answer about two accesses
// in a loop holds within an iteration; across iterations it holds if either address is invariant.

import {
  AtomicOrdering,
  type Attachments,
  Attribute,
  type CallLike,
  type ControlFlowGraph,
  commonAlignment,
  type DataLayout,
  findAttachment,
  type GlobalVariable,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isGlobalValue,
  type LoadInst,
  MemoryKind,
  MetadataKind,
  ModRef,
  mayWriteMemory,
  memoryAccess,
  NO_ATTACHMENTS,
  Opcode,
  onlyAccessesArgumentMemory,
  type StoreInst,
  TypeKind,
  UNKNOWN_MEMORY_EFFECTS,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { nullArray } from '../../utils/null-array.ts';
import { returnsTwice } from '../legality/control.ts';
import { maximum, minimum } from '../value/bits.ts';
import { isNullValid } from '../value/non-zero.ts';
import { valueRange } from '../value/value-range.ts';
import { isImmutableTag, scopesMayAlias, tagsMayAlias } from './access-tags.ts';
import { EscapeAnalysis } from './capture.ts';
import { MemoryLocation, WHOLE_OBJECT } from './memory-location.ts';
import {
  aliasedArgument,
  isFunctionLocalObject,
  isIdentifiedObject,
  isNoAliasArgument,
  objectSize,
  underlyingObjects,
} from './pointers.ts';

export enum AliasResult {
  No,
  May,
  /** They are known to overlap, from different addresses. */
  Partial,
  /** They start at the same address. */
  Must,
}

function greatestCommonDivisor(a: number, b: number): number {
  let [x, y] = [a, b];
  while (y !== 0) [x, y] = [y, x % y];
  return x;
}

/** Two locations with one base. */
function aliasByOffsets(a: MemoryLocation, b: MemoryLocation): AliasResult {
  const terms = b.terms.length === 0 ? a.terms : a.termsLess(b);
  // `a` starts at `b + distance + terms`.
  const distance = a.offset - b.offset;
  if (terms.length === 0 && distance === 0) return AliasResult.Must;
  if (a.size === WHOLE_OBJECT || b.size === WHOLE_OBJECT) return AliasResult.May;
  if (terms.length === 0) {
    const earlier = distance > 0 ? b : a;
    if (Math.abs(distance) >= earlier.size) return AliasResult.No;
    return earlier.size === Infinity ? AliasResult.May : AliasResult.Partial;
  }
  const isExact = a.isExact && b.isExact;
  let period = 0;
  for (const term of terms) period = greatestCommonDivisor(Math.abs(term.scale), period);
  // A sum that may wrap keeps its remainder only modulo a power of two.
  if (!isExact) period = commonAlignment(1 << 15, period);
  const phase = ((distance % period) + period) % period;
  if (phase >= b.size && period - phase >= a.size) return AliasResult.No;
  if (!isExact || terms.length > 2) return AliasResult.May;

  let least = BigInt(distance);
  let greatest = least;
  for (const { value, isZeroExtended, scale } of terms) {
    const range = valueRange(value, 1);
    if (range.isEmpty) return AliasResult.May;
    const low = range.min(!isZeroExtended) * BigInt(scale);
    const high = range.max(!isZeroExtended) * BigInt(scale);
    least += minimum(low, high);
    greatest += maximum(low, high);
  }
  return least >= b.size || -greatest >= a.size ? AliasResult.No : AliasResult.May;
}

function attachmentsMayAlias(a: Attachments, b: Attachments): boolean {
  if (a.length === 0 || b.length === 0) return true;
  if (!tagsMayAlias(findAttachment(a, MetadataKind.Tbaa), findAttachment(b, MetadataKind.Tbaa))) return false;
  const aScopes = findAttachment(a, MetadataKind.AliasScope);
  if (aScopes !== null && !scopesMayAlias(aScopes, findAttachment(b, MetadataKind.NoAlias))) return false;
  const bScopes = findAttachment(b, MetadataKind.AliasScope);
  return bScopes === null || scopesMayAlias(bScopes, findAttachment(a, MetadataKind.NoAlias));
}

/** Whether a pointer can point into a local object only if that has escaped. */
function isEscapeSource(value: Value): value is Instruction {
  switch (value.opcode) {
    case Opcode.Load:
    case Opcode.IntToPtr:
      return true;
    case Opcode.Call:
    case Opcode.Invoke:
      return aliasedArgument(value) === null;
    case Opcode.ExtractValue:
      return isCallLike(value.aggregate);
    default:
      return false;
  }
}

function isMerge(value: Value): boolean {
  return value.opcode === Opcode.Phi || value.opcode === Opcode.Select;
}

/** What a callee may do through one of its pointer parameters, by that parameter's attributes. */
export function argumentAccess(call: CallLike, index: number): ModRef {
  if (call.hasParameterAttribute(index, Attribute.ByVal)) return ModRef.Read;
  // The contents are lost even if the callee leaves them alone.
  if (call.hasParameterAttribute(index, Attribute.DeadOnReturn)) return ModRef.ReadWrite;
  if (call.hasParameterAttribute(index, Attribute.ReadNone)) return ModRef.None;
  if (call.hasParameterAttribute(index, Attribute.ReadOnly)) return ModRef.Read;
  return call.hasParameterAttribute(index, Attribute.WriteOnly) ? ModRef.Write : ModRef.ReadWrite;
}

/** Whether the object is an argument of the call, with no limit on what is done through it. */
function isHandedOver(object: Value, call: CallLike): boolean {
  for (let index = 0; index < call.argumentCount; index++)
    if (call.operand(index) === object) return argumentAccess(call, index) === ModRef.ReadWrite;
  return false;
}

/** Whether nothing changes the location while the function runs. */
export function isConstantMemory(location: MemoryLocation): boolean {
  const object = location.object;
  if (object.kind === ValueKind.GlobalVariable && object.isConstant) return true;
  if (object.kind === ValueKind.Argument && isNoAliasArgument(object) && object.attributes.has(Attribute.ReadOnly))
    return true;
  return location.tags.length > 0 && isImmutableTag(findAttachment(location.tags, MetadataKind.Tbaa));
}

/** Whether every call of which `writesSharedMemory` holds may change the location. */
export function isSharedMemory(location: MemoryLocation): boolean {
  const { object } = location;
  if (object.kind === ValueKind.GlobalVariable && object.hasLocalLinkage) return false;
  return !isFunctionLocalObject(object) && !isConstantMemory(location);
}

export function writesSharedMemory(call: CallLike): boolean {
  return call.attachments.length === 0 && (memoryAccess(call.memoryEffects, MemoryKind.Other) & ModRef.Write) !== 0;
}

/** Make one for each run of a pass: it remembers addresses, by instruction id, and which objects escape. */
export class AliasAnalysis {
  readonly layout: DataLayout;
  readonly escapes: EscapeAnalysis;
  /** By the id of a load or store. */
  private locations: (MemoryLocation | null)[] | null = null;

  /** With `graph`, an object counts as local until it escapes. The pass may then remove paths but not add any. */
  constructor(
    private readonly fn: IRFunction,
    graph: ControlFlowGraph | null = null,
  ) {
    this.layout = fn.parent!.dataLayout;
    this.escapes = new EscapeAnalysis(fn, graph);
  }

  /** As `MemoryLocation.of`, but remembered while the access keeps its address. */
  locationOf(access: LoadInst | StoreInst): MemoryLocation {
    this.locations ??= nullArray<MemoryLocation>(this.fn.valueIdLimit);
    const locations = this.locations;
    while (locations.length <= access.id) locations.push(null);
    const known = locations[access.id];
    if (known !== null && known.pointer === access.pointer && known.tags === access.attachments && !known.isStale)
      return known;
    const location = MemoryLocation.of(access, this.layout);
    locations[access.id] = location;
    return location;
  }

  alias(a: MemoryLocation, b: MemoryLocation): AliasResult {
    if (a.size === 0 || b.size === 0) return AliasResult.No;
    if (a.base === b.base) {
      const result = aliasByOffsets(a, b);
      if (result !== AliasResult.May) return result;
    }
    if (!attachmentsMayAlias(a.tags, b.tags)) return AliasResult.No;
    if (a.object === b.object) return AliasResult.May;
    if (this.areDistinct(a.object, b.object) || this.cannotFit(a, b.object) || this.cannotFit(b, a.object))
      return AliasResult.No;
    return (isMerge(a.object) || isMerge(b.object)) && this.areAllDistinct(a.object, b.object)
      ? AliasResult.No
      : AliasResult.May;
  }

  mayAlias(a: MemoryLocation, b: MemoryLocation): boolean {
    return this.alias(a, b) !== AliasResult.No;
  }

  /** What `instruction` may do to `location`. An instruction that orders memory may do anything. */
  modRef(instruction: Instruction, location: MemoryLocation): ModRef {
    switch (instruction.opcode) {
      case Opcode.Load:
      case Opcode.Store: {
        if (instruction.ordering > AtomicOrdering.Unordered) return this.synchronisingAccess(instruction, location);
        if (!this.mayAlias(this.locationOf(instruction), location)) return ModRef.None;
        return instruction.opcode === Opcode.Load
          ? ModRef.Read
          : isConstantMemory(location)
            ? ModRef.None
            : ModRef.Write;
      }
      case Opcode.Call:
      case Opcode.Invoke:
      case Opcode.CallBr: {
        const access = this.callAccess(instruction, location);
        return access & ModRef.Write && isConstantMemory(location) ? access & ModRef.Read : access;
      }
      case Opcode.Fence:
      case Opcode.AtomicRMW:
      case Opcode.AtomicCmpXchg:
        return this.synchronisingAccess(instruction, location);
      default:
        return mayWriteMemory(instruction) ? ModRef.ReadWrite : ModRef.None;
    }
  }

  mayModify(instruction: Instruction, location: MemoryLocation): boolean {
    if (instruction.opcode === Opcode.Load && instruction.isSimple) return false;
    return (this.modRef(instruction, location) & ModRef.Write) !== 0;
  }

  mayRead(instruction: Instruction, location: MemoryLocation): boolean {
    if (instruction.opcode === Opcode.Store && instruction.isSimple) return false;
    return (this.modRef(instruction, location) & ModRef.Read) !== 0;
  }

  /** Whether `instruction` may write memory that `call` reads. */
  mayClobberCall(instruction: Instruction, call: CallLike): boolean {
    if (!mayWriteMemory(instruction)) return false;
    if (instruction.opcode === Opcode.Store && instruction.isSimple) {
      return this.callAccess(call, this.locationOf(instruction)) !== ModRef.None;
    }
    if (!onlyAccessesArgumentMemory(call.memoryEffects)) return true;
    for (let index = 0; index < call.argumentCount; index++) {
      const type = call.operand(index).type;
      if (type.scalar.kind !== TypeKind.Pointer) continue;
      if (
        type.kind === TypeKind.Vector ||
        this.mayModify(instruction, MemoryLocation.ofArgument(call, index, this.layout))
      )
        return true;
    }
    return false;
  }

  /** Whether only this function can reach the object, up to and including `position`. */
  isPrivateAt(object: Value, position: Instruction | null): boolean {
    return isFunctionLocalObject(object) && !this.escapes.mayHaveEscaped(object, position);
  }

  private areDistinct(a: Value, b: Value): boolean {
    if (isIdentifiedObject(a) && isIdentifiedObject(b)) return true;
    return this.isOutOfReach(a, b) || this.isOutOfReach(b, a);
  }

  /** Whether `pointer`, which is not `object`, cannot point into it. */
  private isOutOfReach(object: Value, pointer: Value): boolean {
    if (object.kind === ValueKind.ConstantNull)
      return !isNullValid(this.fn, object.type) && isIdentifiedObject(pointer);
    if (object.kind === ValueKind.GlobalVariable) {
      return (
        (pointer.kind === ValueKind.Argument || isEscapeSource(pointer)) && this.escapes.isUnexposedVariable(object)
      );
    }
    if (!isFunctionLocalObject(object)) return false;
    if (pointer.kind === ValueKind.Argument || isGlobalValue(pointer)) return true;
    return isEscapeSource(pointer) && !this.escapes.mayHaveEscaped(object, pointer);
  }

  private areAllDistinct(a: Value, b: Value): boolean {
    const first = underlyingObjects(a);
    const second = first && underlyingObjects(b);
    if (first === null || second === null) return false;
    for (const x of first) for (const y of second) if (x === y || !this.areDistinct(x, y)) return false;
    return true;
  }

  private cannotFit(location: MemoryLocation, object: Value): boolean {
    if (object.opcode !== Opcode.Alloca && object.kind !== ValueKind.GlobalVariable) return false;
    return location.hasKnownSize && objectSize(object, this.layout) < location.size;
  }

  private synchronisingAccess(instruction: Instruction, location: MemoryLocation): ModRef {
    if (isConstantMemory(location)) return ModRef.Read;
    if (location.object.opcode !== Opcode.Alloca || !this.isPrivateAt(location.object, instruction))
      return ModRef.ReadWrite;
    if (instruction.opcode === Opcode.Fence) return ModRef.None;
    const own = new MemoryLocation((instruction as LoadInst).pointer, Infinity, NO_ATTACHMENTS, this.layout);
    return this.mayAlias(own, location) ? ModRef.ReadWrite : ModRef.None;
  }

  private callAccess(call: CallLike, location: MemoryLocation): ModRef {
    const object = location.object;
    switch (call.intrinsic) {
      case Intrinsic.LifetimeStart:
      case Intrinsic.LifetimeEnd: {
        const marked = call.operand(call.argumentCount - 1);
        if (marked === object) return ModRef.ReadWrite;
        const isApart = isMerge(object) ? this.areAllDistinct(marked, object) : this.areDistinct(marked, object);
        return isApart ? ModRef.None : ModRef.ReadWrite;
      }
      case Intrinsic.Stackrestore:
        return object.opcode === Opcode.Alloca && object.isStatic ? ModRef.None : ModRef.ReadWrite;
      case Intrinsic.InvariantStart:
        return ModRef.Read;
    }
    if (object === call) return ModRef.ReadWrite;
    const effects = call.memoryEffects;
    if (!attachmentsMayAlias(call.attachments, location.tags)) return ModRef.None;
    let result = memoryAccess(effects, MemoryKind.Other);
    if (this.mayBeErrno(location)) result |= memoryAccess(effects, MemoryKind.Errno);
    // A callee that is given the object needs no other way to it, which saves finding where it escapes.
    if (effects === UNKNOWN_MEMORY_EFFECTS && object.opcode === Opcode.Alloca && isHandedOver(object, call))
      return ModRef.ReadWrite;
    if (result !== ModRef.None && this.isPrivateAt(object, call)) {
      if (returnsTwice(call) || call.hasBundles) return ModRef.ReadWrite;
      result = ModRef.None;
    }
    if (result !== ModRef.None && object.kind === ValueKind.GlobalVariable && this.cannotName(call, object))
      result = ModRef.None;
    const throughArguments = memoryAccess(effects, MemoryKind.Argument);
    for (let index = 0; index < call.argumentCount && result !== ModRef.ReadWrite; index++) {
      const type = call.operand(index).type;
      if (type.scalar.kind !== TypeKind.Pointer) continue;
      const isCopied = call.attributes.parameter(index).has(Attribute.ByVal);
      const access = isCopied ? ModRef.Read : throughArguments & argumentAccess(call, index);
      if ((access & ~result) === 0) continue;
      if (type.kind === TypeKind.Vector || this.mayAlias(MemoryLocation.ofArgument(call, index, this.layout), location))
        result |= access;
    }
    return result;
  }

  /** Code outside the module reaches an unexposed variable only by calling back, or by letting another thread run. */
  private cannotName(call: CallLike, variable: GlobalVariable): boolean {
    if (
      call.calledFunction?.isDeclaration !== true ||
      !call.hasFnAttribute(Attribute.NoCallback) ||
      !call.hasFnAttribute(Attribute.NoSync)
    )
      return false;
    return this.escapes.isUnexposedVariable(variable);
  }

  private mayBeErrno(location: MemoryLocation): boolean {
    return location.object.opcode !== Opcode.Alloca && !(location.hasKnownSize && location.size > 4);
  }
}
