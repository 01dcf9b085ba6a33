// Removes a copy by letting its source and its destination be the same memory.

import {
  type AllocaInst,
  Attribute,
  type CallInst,
  type DataLayout,
  type DominatorTree,
  type Instruction,
  Intrinsic,
  isCallLike,
  MetadataKind,
  ModRef,
  NO_ATTACHMENTS,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Exit, hiddenExits } from '../../analysis/legality/control.ts';
import { type AliasAnalysis, argumentAccess } from '../../analysis/memory/alias-analysis.ts';
import { observesAddress } from '../../analysis/memory/capture.ts';
import { MemoryLocation } from '../../analysis/memory/memory-location.ts';
import {
  allocaSize,
  isDereferenceable,
  isNoAliasArgument,
  knownAlignment,
  underlyingObject,
} from '../../analysis/memory/pointers.ts';
import { Reachability } from '../../analysis/memory/reachability.ts';
import { isSeenAfterExit } from '../../analysis/memory/visibility.ts';
import { intrinsicOf, isLifetimeMarker, transferLength } from '../../analysis/value/match.ts';
import { mayStartReading } from '../../utils/attributes.ts';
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
        if (observesAddress(instruction, use.index)) return null;
        uses.accesses.push({ instruction, access: argumentAccess(instruction, use.index) });
      } else return null;
    }
  }
  return uses;
}

function isWholeAlloca(pointer: Value, size: number, layout: DataLayout): pointer is AllocaInst {
  return pointer.opcode === Opcode.Alloca && pointer.isStatic && allocaSize(pointer, layout) === size;
}

/** What metadata says of the memory that an access touches, which is now other memory. */
const OBJECT_TAGS = [
  MetadataKind.Tbaa,
  MetadataKind.TbaaStruct,
  MetadataKind.AliasScope,
  MetadataKind.NoAlias,
  MetadataKind.InvariantLoad,
  MetadataKind.InvariantGroup,
];

function dropAliasTags(instruction: Instruction): void {
  for (const kind of OBJECT_TAGS) instruction.setMetadata(kind, null);
}

export class TemporaryRemover {
  private knownReachability: Reachability | null = null;

  constructor(
    private readonly aliases: AliasAnalysis,
    private readonly dominators: DominatorTree,
  ) {}

  private mayReach(from: Instruction, to: Instruction): boolean {
    if (this.aliases.escapes.mayBeReentered) return true;
    this.knownReachability ??= new Reachability(this.dominators.graph);
    return this.knownReachability.mayReach(from, to);
  }

  /** Merges two allocas, one of which starts its life as a copy of the other, unless both are needed after that. */
  mergeAllocas(copy: CallInst): boolean {
    const { layout } = this.aliases;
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
      // On a path that skips the copy, the two hold different things.
      if (!this.dominators.isAvailableAt(copy, instruction) || this.mayReach(instruction, copy)) return false;
      laterAccess |= access;
    }
    for (const { instruction, access } of earlier.accesses) {
      const conflicts =
        (access & ModRef.Write && laterAccess & ModRef.Read) || (access & ModRef.Read && laterAccess & ModRef.Write);
      // One call may not get the same memory twice where it had two.
      const isShared = instruction !== copy && later.accesses.some((other) => other.instruction === instruction);
      if (isShared || (conflicts && instruction !== copy && this.mayReach(copy, instruction))) return false;
    }
    for (const { instruction } of [...later.accesses, ...earlier.accesses]) dropAliasTags(instruction);
    for (const instruction of [copy, ...later.markers, ...earlier.markers]) instruction.eraseFromParent();
    source.alignment = Math.max(source.alignment, destination.alignment);
    if (destination.comesBefore(source)) source.insertBefore(destination);
    destination.replaceAndErase(source);
    return true;
  }

  /** Whether `size` bytes can be written at `pointer` early, and nobody sees them if control takes one of `exits`. */
  private canWriteEarly(pointer: Value, size: number, exits: Exit): boolean {
    const object = underlyingObject(pointer);
    const isOwn =
      object.kind === ValueKind.Argument
        ? object.attributes.has(Attribute.Writable) && isNoAliasArgument(object)
        : object.opcode === Opcode.Alloca;
    return (
      isOwn &&
      isDereferenceable(pointer, size, 1, this.aliases.layout) &&
      !isSeenAfterExit(object, exits, this.aliases.escapes)
    );
  }

  /** Whether nothing has been put into a temporary when `call`, its only writer, starts: not even by an earlier run. */
  private isFreshAt(call: CallInst, markers: readonly CallInst[]): boolean {
    const startsBefore = (marker: CallInst): boolean => marker.parent === call.parent && marker.comesBefore(call);
    return markers.some(startsBefore) || !this.mayReach(call, call);
  }

  /** Where a call fills a temporary that is only copied elsewhere, lets it fill that place itself. */
  forwardCallSlot(copy: CallInst): boolean {
    const { aliases, dominators } = this;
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
    let exits = Exit.None;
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
      exits |= hiddenExits(between);
    }
    // What the call leaves unwritten would keep the old bytes, where the copy gave those of an earlier call.
    if (!this.isFreshAt(call, uses!.markers) || !this.canWriteEarly(destination, size, exits)) return false;
    if (
      aliases.mayRead(call, new MemoryLocation(temporary, size, NO_ATTACHMENTS, layout)) &&
      !mayStartReading(target.object)
    )
      return false;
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
}
