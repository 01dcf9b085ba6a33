// Removes and shortens chains of copies through memory.

import {
  Attribute,
  type BasicBlock,
  type CallInst,
  type CallLike,
  commonAlignment,
  type DataLayout,
  type DominatorTree,
  IN_BOUNDS,
  type Instruction,
  Intrinsic,
  type IRFunction,
  MetadataKind,
  ModRef,
  NO_ATTACHMENTS,
  Opcode,
  type StoreInst,
  type Value,
} from '@tsllvm/ir-core';
import { mayIntroduceCall } from '../../analysis/legality/target.ts';
import { AliasAnalysis, argumentAccess } from '../../analysis/memory/alias-analysis.ts';
import { observesAddress } from '../../analysis/memory/capture.ts';
import { noneBetween } from '../../analysis/memory/memory-dependence.ts';
import { MemoryLocation } from '../../analysis/memory/memory-location.ts';
import { allocaSize, knownAlignment } from '../../analysis/memory/pointers.ts';
import { intrinsicOf, isLifetimeMarker, isVolatileTransfer, transferLength } from '../../analysis/value/match.ts';
import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../../pass-manager/index.ts';
import { argumentAlignment, FoldingBuilder } from '../../utils/folding-builder.ts';
import { changeMemmoveToMemcpy } from '../instcombine/calls.ts';
import { formMemsets } from './memset-formation.ts';
import { TemporaryRemover } from './temporaries.ts';

const MAX_WRITER_DISTANCE = 200;

class CopyOptimizer {
  changed = false;
  private readonly layout: DataLayout;
  private readonly builder: FoldingBuilder;
  private readonly aliases: AliasAnalysis;
  private readonly temporaries: TemporaryRemover;
  private readonly onMerge = (): void => this.count('Number of memsets formed');

  constructor(
    fn: IRFunction,
    private readonly dominators: DominatorTree,
    private readonly context: PassContext,
  ) {
    this.layout = context.layout;
    this.builder = new FoldingBuilder(fn.parent!);
    this.aliases = new AliasAnalysis(fn, dominators.graph);
    this.temporaries = new TemporaryRemover(this.aliases, dominators);
  }

  run(): void {
    for (const block of this.dominators.graph.blocks) {
      for (let instruction = block.first; instruction !== null; ) instruction = this.visit(instruction);
    }
  }

  private count(statistic: string): void {
    this.context.count(statistic);
    this.changed = true;
  }

  /** Returns the instruction to go on with. */
  private visit(instruction: Instruction): Instruction | null {
    // Merging allocas erases their lifetime markers.
    let next = instruction.next;
    while (next !== null && isLifetimeMarker(next)) next = next.next;
    if (instruction.opcode === Opcode.Store)
      return this.copyAggregate(instruction) ?? formMemsets(instruction, this.builder, this.onMerge);
    if (instruction.opcode !== Opcode.Call && instruction.opcode !== Opcode.Invoke) return next;
    const id = instruction.intrinsic;
    if (id === Intrinsic.None) this.forwardArguments(instruction);
    else if (id === Intrinsic.Memset) return formMemsets(instruction, this.builder, this.onMerge);
    else if (
      (id === Intrinsic.Memcpy || id === Intrinsic.Memmove) &&
      instruction.opcode === Opcode.Call &&
      !isVolatileTransfer(instruction)
    ) {
      if (this.context.shouldExecute()) this.visitCopy(instruction);
    }
    return next;
  }

  /** The nearest instruction before `position` that may write the location, or makes its object, along one path. */
  private lastWriter(position: Instruction, location: MemoryLocation): Instruction | null {
    let block: BasicBlock | null = position.parent!;
    let earlier = position.previous;
    for (let budget = MAX_WRITER_DISTANCE; budget > 0 && block !== null; budget--) {
      if (earlier === null) {
        block = block.singlePredecessor;
        earlier = block?.last ?? null;
      } else if (earlier === location.object || this.aliases.mayModify(earlier, location)) return earlier;
      else earlier = earlier.previous;
    }
    return null;
  }

  private isUnchangedBetween(first: Instruction, last: Instruction, location: MemoryLocation): boolean {
    return noneBetween(first, last, MAX_WRITER_DISTANCE, (other) => this.aliases.mayModify(other, location));
  }

  /** A load of a struct or array that is only stored again is a copy. Returns that. */
  private copyAggregate(store: StoreInst): Instruction | null {
    const load = store.value;
    if (load.opcode !== Opcode.Load || !load.type.isAggregate() || !load.isSimple || !store.isSimple || !load.hasOneUse)
      return null;
    const source = MemoryLocation.of(load, this.layout);
    if (
      !source.hasKnownSize ||
      !mayIntroduceCall(store.function!, 'memmove') ||
      !this.isUnchangedBetween(load, store, source)
    )
      return null;
    const copy = this.builder
      .moveBefore(store)
      .transfer(Intrinsic.Memmove, store.pointer, store.alignment, load.pointer, load.alignment, source.size);
    store.eraseFromParent();
    load.eraseFromParent();
    this.count('Number of aggregate stores made copies');
    return copy;
  }

  private untagged(pointer: Value, size: number): MemoryLocation {
    return new MemoryLocation(pointer, size, NO_ATTACHMENTS, this.layout);
  }

  private visitCopy(copy: CallInst): void {
    const size = transferLength(copy);
    const source = this.untagged(copy.operand(1), size);
    const destination = this.untagged(copy.operand(0), size);
    if (copy.intrinsic === Intrinsic.Memmove) {
      if (this.aliases.mayAlias(source, destination)) return;
      changeMemmoveToMemcpy(copy);
      this.count('Number of memmoves made memcpys');
    }

    if (copy.operand(0) === copy.operand(1)) this.erase(copy);
    else if (!this.forwardWriter(copy, source, destination)) {
      if (!this.temporaries.forwardCallSlot(copy) && !this.temporaries.mergeAllocas(copy)) return;
      this.aliases.escapes.forget();
      this.count('Number of temporaries removed');
    }
  }

  private erase(copy: CallInst): boolean {
    copy.eraseFromParent();
    this.count('Number of copies removed');
    return true;
  }

  /** Takes the bytes from where their last writer got them. */
  private forwardWriter(copy: CallInst, source: MemoryLocation, destination: MemoryLocation): boolean {
    const writer = this.lastWriter(copy, source);
    if (writer === null) return false;
    const id = intrinsicOf(writer);
    if (writer.opcode === Opcode.Alloca || (id === Intrinsic.LifetimeStart && writer.operand(0) === source.object))
      return this.erase(copy);
    if (
      writer.opcode !== Opcode.Call ||
      !(id === Intrinsic.Memset || id === Intrinsic.Memcpy) ||
      isVolatileTransfer(writer)
    )
      return false;
    const written = this.untagged(writer.operand(0), transferLength(writer));
    const offset = written.distanceTo(source);
    if (!written.covers(source) && !(offset === 0 && writer.operand(2) === copy.operand(2))) return false;
    const builder = this.builder.moveBefore(copy);
    if (id === Intrinsic.Memset) {
      builder.memset(copy.operand(0), argumentAlignment(copy, 0), writer.operand(1), copy.operand(2));
      return this.erase(copy);
    }
    const original = this.untagged(writer.operand(1), source.size);
    original.offset += offset;
    if (!this.isUnchangedBetween(writer, copy, original)) return false;
    if (original.distanceTo(destination) !== 0) {
      const kind = this.aliases.mayAlias(original, destination) ? Intrinsic.Memmove : Intrinsic.Memcpy;
      // Only the removal of a temporary is worth a slower copy.
      if (kind === Intrinsic.Memmove && source.object.opcode !== Opcode.Alloca) return false;
      const pointer = builder.offsetPointer(writer.operand(1), offset, IN_BOUNDS);
      builder.transfer(
        kind,
        copy.operand(0),
        argumentAlignment(copy, 0),
        pointer,
        commonAlignment(argumentAlignment(writer, 1), offset),
        copy.operand(2),
      );
    }
    return this.erase(copy);
  }

  /** A callee that copies an argument, or only reads it, can have the original of a temporary copy. */
  private forwardArguments(call: CallLike): void {
    for (let index = 0; index < call.argumentCount; index++) {
      const temporary = call.operand(index);
      if (temporary.opcode !== Opcode.Alloca) continue;
      const isCopied = call.hasParameterAttribute(index, Attribute.ByVal);
      if (
        !isCopied &&
        !(
          call.hasParameterAttribute(index, Attribute.NoAlias) &&
          argumentAccess(call, index) === ModRef.Read &&
          !observesAddress(call, index)
        )
      )
        continue;
      const size = allocaSize(temporary, this.layout);
      const copy = Number.isNaN(size) ? null : this.lastWriter(call, this.untagged(temporary, size));
      if (copy?.opcode !== Opcode.Call || copy.intrinsic !== Intrinsic.Memcpy || isVolatileTransfer(copy)) continue;
      const pointer = copy.operand(1);
      if (copy.operand(0) !== temporary || transferLength(copy) !== size || pointer.type !== temporary.type) continue;
      if (Math.max(argumentAlignment(copy, 1), knownAlignment(pointer, this.layout)) < temporary.alignment) continue;
      const original = this.untagged(pointer, size);
      if (!this.isUnchangedBetween(copy, call, original) || (!isCopied && this.aliases.mayModify(call, original)))
        continue;
      call.setOperand(index, pointer);
      call.setMetadata(MetadataKind.NoAlias, null);
      call.setMetadata(MetadataKind.AliasScope, null);
      this.count('Number of arguments forwarded');
    }
  }
}

export const memcpyopt = functionPass(
  'memcpyopt',
  { description: 'Remove copies through memory, and form memsets', preserves: CFG, idempotent: true },
  (fn, context) => {
    const optimizer = new CopyOptimizer(fn, context.get(dominatorAnalysis, fn), context);
    optimizer.run();
    return optimizer.changed;
  },
);
