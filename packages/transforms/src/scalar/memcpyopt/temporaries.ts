// Removes a copy by letting its source and its destination be the same memory.

import {
  type AllocaInst,
  Attribute,
  type CallInst,
  Capture,
  type DataLayout,
  type DominatorTree,
  type Instruction,
  Intrinsic,
  isCallLike,
  MetadataKind,
  ModRef,
  mayThrow,
  NO_ATTACHMENTS,
  Opcode,
  packCaptures,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type AliasAnalysis, argumentAccess } from '../../analysis/memory/alias-analysis.ts';
import { argumentCaptures } from '../../analysis/memory/capture.ts';
import { MemoryLocation } from '../../analysis/memory/memory-location.ts';
import { allocaSize, isDereferenceable, knownAlignment, underlyingObject } from '../../analysis/memory/pointers.ts';
import type { Reachability } from '../../analysis/memory/reachability.ts';
import { intrinsicOf, isLifetimeMarker, transferLength } from '../../analysis/value/match.ts';
import { argumentAlignment } from '../../utils/folding-builder.ts';

const MAX_OBJECT_USES = 128;
const MAX_CALL_DISTANCE = 64;

interface ObjectUses {
  readonly markers: CallInst[];
  readonly accesses: { readonly instruction: Instruction; readonly access: ModRef }[];
}

/** All that touches an alloca, if none of it keeps or compares the address. */
function accessesOf(alloca: AllocaInst): ObjectUses | null {
  const uses: ObjectUses = { markers: [], accesses: [] };
  const pending: Instruction[] = [alloca];
  let budget = MAX_OBJECT_USES;
  for (let pointer = pending.pop(); pointer !== undefined; pointer = pending.pop()) {
    for (let use = pointer.firstUse; use !== null; use = use.next) {
      const instruction = use.user as Instruction;
      if (--budget < 0) return null;
      if (instruction.opcode === Opcode.GetElementPtr) pending.push(instruction);
      else if (isLifetimeMarker(instruction)) uses.markers.push(instruction as CallInst);
      else if (instruction.opcode === Opcode.Load && instruction.isSimple)
        uses.accesses.push({ instruction, access: ModRef.Read });
      else if (instruction.opcode === Opcode.Store && instruction.isSimple && use.index === 1)
        uses.accesses.push({ instruction, access: ModRef.Write });
      else if (isCallLike(instruction) && use.index < instruction.argumentCount) {
        const isKept =
          argumentCaptures(instruction, use.index) & packCaptures(Capture.Provenance) ||
          instruction.hasParameterAttribute(use.index, Attribute.Returned);
        if (isKept && !instruction.hasParameterAttribute(use.index, Attribute.ByVal)) return null;
        uses.accesses.push({ instruction, access: argumentAccess(instruction, use.index) });
      } else return null;
    }
  }
  return uses;
}

function isWholeAlloca(pointer: Value, size: number, layout: DataLayout): pointer is AllocaInst {
  return pointer.opcode === Opcode.Alloca && pointer.isStatic && allocaSize(pointer, layout) === size;
}

function dropAliasTags(instruction: Instruction): void {
  for (const kind of [MetadataKind.Tbaa, MetadataKind.TbaaStruct, MetadataKind.AliasScope, MetadataKind.NoAlias])
    instruction.setMetadata(kind, null);
}

/** Merges two allocas, one of which starts its life as a copy of the other, unless both are needed after that. */
export function mergeAllocas(copy: CallInst, reachability: () => Reachability, layout: DataLayout): boolean {
  const destination = copy.operand(0);
  const source = copy.operand(1);
  const size = transferLength(copy);
  if (
    !isWholeAlloca(destination, size, layout) ||
    !isWholeAlloca(source, size, layout) ||
    destination.type !== source.type
  )
    return false;
  const later = accessesOf(destination);
  const earlier = later && accessesOf(source);
  if (later === null || earlier === null) return false;
  let laterAccess = ModRef.None;
  for (const { instruction, access } of later.accesses) {
    if (instruction === copy) continue;
    if (reachability().mayReach(instruction, copy)) return false;
    laterAccess |= access;
  }
  for (const { instruction, access } of earlier.accesses) {
    const conflicts =
      (access & ModRef.Write && laterAccess & ModRef.Read) || (access & ModRef.Read && laterAccess & ModRef.Write);
    // One call may not get the same memory twice where it had two.
    const isShared = instruction !== copy && later.accesses.some((other) => other.instruction === instruction);
    if (isShared || (conflicts && instruction !== copy && reachability().mayReach(copy, instruction))) return false;
  }
  for (const { instruction } of [...later.accesses, ...earlier.accesses]) dropAliasTags(instruction);
  for (const instruction of [copy, ...later.markers, ...earlier.markers]) instruction.eraseFromParent();
  source.alignment = Math.max(source.alignment, destination.alignment);
  if (destination.comesBefore(source)) source.insertBefore(destination);
  destination.replaceAndErase(source);
  return true;
}

/** Whether `size` bytes can be written at `pointer` early, and nobody sees them if the function then unwinds. */
function canWriteEarly(pointer: Value, size: number, mayUnwind: boolean, layout: DataLayout): boolean {
  const object = underlyingObject(pointer);
  if (!isDereferenceable(pointer, size, 1, layout)) return false;
  if (object.kind !== ValueKind.Argument) return object.opcode === Opcode.Alloca;
  const { attributes } = object;
  return (
    attributes.has(Attribute.Writable) &&
    attributes.has(Attribute.NoAlias) &&
    (!mayUnwind || attributes.has(Attribute.DeadOnUnwind))
  );
}

/** Where a call fills a temporary that is only copied elsewhere, lets it fill that place itself. */
export function forwardCallSlot(copy: CallInst, aliases: AliasAnalysis, dominators: DominatorTree): boolean {
  const { layout } = aliases;
  const destination = copy.operand(0);
  const temporary = copy.operand(1);
  const size = transferLength(copy);
  const uses =
    isWholeAlloca(temporary, size, layout) && destination.type === temporary.type ? accessesOf(temporary) : null;
  const call =
    uses?.accesses.length === 2
      ? uses.accesses.find(({ instruction }) => instruction !== copy)?.instruction
      : undefined;
  if (
    call?.opcode !== Opcode.Call ||
    call.parent !== copy.parent ||
    !call.comesBefore(copy) ||
    !call.arguments.includes(temporary)
  )
    return false;

  const target = new MemoryLocation(destination, size, NO_ATTACHMENTS, layout);
  let lifetimeStart: Instruction | null = null;
  let mayUnwind = false;
  let budget = MAX_CALL_DISTANCE;
  for (let between: Instruction = call; between !== copy; between = between.next!) {
    if (--budget < 0) return false;
    if (
      intrinsicOf(between) === Intrinsic.LifetimeStart &&
      between.operand(0) === target.object &&
      lifetimeStart === null
    )
      lifetimeStart = between;
    else if (aliases.modRef(between, target) !== ModRef.None) return false;
    mayUnwind ||= mayThrow(between);
  }
  // What the call leaves unwritten would keep the old bytes, where the copy gave those of an earlier call.
  const isFresh = uses!.markers.length > 0 || call.parent!.previous === null;
  if (!isFresh || !canWriteEarly(destination, size, mayUnwind, layout)) return false;
  const needsMove = !dominators.isAvailableAt(destination, call);
  if (
    needsMove &&
    (destination.opcode !== Opcode.GetElementPtr ||
      !destination.operands.every((operand) => dominators.isAvailableAt(operand, call)))
  )
    return false;
  const { alignment } = temporary as AllocaInst;
  if (Math.max(argumentAlignment(copy, 0), knownAlignment(destination, layout)) < alignment) {
    if (destination.opcode !== Opcode.Alloca) return false;
    destination.alignment = alignment;
  }
  if (needsMove) (destination as Instruction).insertBefore(call);
  lifetimeStart?.insertBefore(call);
  call.replaceUsesOfWith(temporary, destination);
  dropAliasTags(call);
  copy.eraseFromParent();
  return true;
}
