// Dead store elimination. From each write, a walk goes forward along all paths until the bytes are overwritten, their
// object dies, or something may read them.

import {
  type Attachments,
  Attribute,
  alignTo,
  type BasicBlock,
  type CallInst,
  commonAlignment,
  constantInt,
  filledArray,
  findAttachment,
  IN_BOUNDS,
  type Instruction,
  Intrinsic,
  type IRFunction,
  MetadataKind,
  Opcode,
  type StoreInst,
  ValueKind,
} from '@tsllvm/ir-core';
import { Exit, hiddenExits } from '../analysis/legality/control.ts';
import { AliasAnalysis } from '../analysis/memory/alias-analysis.ts';
import { freedPointer } from '../analysis/memory/allocations.ts';
import { noneBetween } from '../analysis/memory/memory-dependence.ts';
import { MemoryLocation } from '../analysis/memory/memory-location.ts';
import { objectSize } from '../analysis/memory/pointers.ts';
import { diesOnReturn, isSeenAfterExit } from '../analysis/memory/visibility.ts';
import {
  intrinsicOf,
  isMemorySet,
  isMemoryTransfer,
  isVolatileTransfer,
  transferLength,
} from '../analysis/value/match.ts';
import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../pass-manager/index.ts';
import { eraseWithOperands } from '../utils/dead-code.ts';
import { argumentAlignment, FoldingBuilder, setArgumentAlignment } from '../utils/folding-builder.ts';

const MAX_SCANNED_INSTRUCTIONS = 400;
const MAX_SCANNED_BLOCKS = 48;
const MAX_RELOAD_DISTANCE = 100;
/** A memset or memcpy is shortened only by whole multiples of this, so that what is left stays easy to write. */
const TRIM_UNIT = 8;

type Write = StoreInst | CallInst;

enum Fate {
  /** The walk goes on. */
  Open,
  Dead,
  Needed,
}

function isPlainWrite(instruction: Instruction): instruction is Write {
  if (instruction.opcode === Opcode.Store) return instruction.isSimple;
  const id = intrinsicOf(instruction);
  return (isMemorySet(id) || isMemoryTransfer(id)) && !isVolatileTransfer(instruction as CallInst);
}

/** The parts of one write that later ones have overwritten. */
class Coverage {
  private readonly spans: (readonly [begin: number, end: number])[] = [];

  add(begin: number, end: number): void {
    this.spans.push([begin, end]);
  }

  /** The least range that holds all of `size` bytes that are not overwritten. */
  remainder(size: number): readonly [begin: number, end: number] {
    let begin = 0;
    let end = size;
    for (const span of this.spans.sort((a, b) => a[0] - b[0])) if (span[0] <= begin) begin = Math.max(begin, span[1]);
    for (const span of this.spans.sort((a, b) => b[1] - a[1])) if (span[1] >= end) end = Math.min(end, span[0]);
    return [begin, end];
  }
}

class DeadStoreEliminator {
  changed = false;
  private readonly aliases: AliasAnalysis;
  /** By block id: the number of the last walk that entered it. */
  private readonly entered: number[];
  private walkCount = 0;
  // The state of one walk.
  private budget = 0;
  private location!: MemoryLocation;
  /** The ways out after which the object is known not to be seen. */
  private harmlessExits = Exit.None;
  /** Kept only until the walk leaves its first block. */
  private coverage: Coverage | null = null;

  constructor(
    private readonly fn: IRFunction,
    private readonly context: PassContext,
  ) {
    this.aliases = new AliasAnalysis(fn, context.getCached(dominatorAnalysis, fn)?.graph ?? null);
    this.entered = filledArray(fn.blockIdLimit, 0);
  }

  run(): void {
    const writes: Write[] = [];
    for (let block = this.fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        if (isPlainWrite(instruction)) writes.push(instruction);
    }
    // Backward, since a dead copy may be the only reader of an earlier write.
    for (const write of writes.reverse()) {
      if (!(this.writesBack(write) || this.isDead(write)) || !this.context.shouldExecute()) continue;
      eraseWithOperands(write);
      this.context.count('Number of stores removed');
      this.changed = true;
    }
  }

  private writtenBy(write: Write): MemoryLocation {
    return write.opcode === Opcode.Store
      ? this.aliases.locationOf(write)
      : MemoryLocation.ofArgument(write, 0, this.aliases.layout);
  }

  /** Whether a store only puts back what was loaded from there. */
  private writesBack(write: Write): boolean {
    if (write.opcode !== Opcode.Store || write.value.opcode !== Opcode.Load || write.value.pointer !== write.pointer)
      return false;
    const location = this.writtenBy(write);
    return noneBetween(
      write.value,
      write,
      MAX_RELOAD_DISTANCE,
      (other) => other !== write && this.aliases.mayModify(other, location),
    );
  }

  private isDead(write: Write): boolean {
    const location = this.writtenBy(write);
    this.harmlessExits = Exit.None;
    this.location = location;
    this.budget = MAX_SCANNED_INSTRUCTIONS;
    this.coverage = null;
    const fate = this.scan(write.next, true);
    const coverage = this.coverage as Coverage | null;
    if (fate === Fate.Dead || (fate === Fate.Open && this.isDeadAfter(write.parent!))) return true;
    if (coverage === null) return false;
    const [begin, end] = coverage.remainder(location.size);
    if (begin < end && write.opcode === Opcode.Call) this.trim(write, begin, end);
    return begin >= end;
  }

  private isDeadAfter(start: BasicBlock): boolean {
    const walk = ++this.walkCount;
    const { object } = this.location;
    const open = [start];
    let blockCount = 0;
    let hasEnd = false;
    for (let block = open.pop(); block !== undefined; block = open.pop()) {
      const terminator = block.last!;
      for (let index = 0, count = terminator.successorCount; index < count; index++) {
        const successor = terminator.successor(index);
        if (this.entered[successor.id] === walk) continue;
        this.entered[successor.id] = walk;
        // Where the address is computed anew, its values no longer name the bytes that were written.
        if (++blockCount > MAX_SCANNED_BLOCKS || this.location.dependsOn(successor)) return false;
        if (object.kind === ValueKind.Instruction && object.parent === successor) return false;
        const fate = this.scan(successor.first, false);
        if (fate === Fate.Needed) return false;
        if (fate === Fate.Open) open.push(successor);
        else hasEnd = true;
      }
    }
    // A store before an endless loop is there for an interrupt or another thread.
    return hasEnd || this.location.object.opcode === Opcode.Alloca;
  }

  /** Whether the bytes may be seen if control leaves the function at `instruction`. */
  private isSeenOnExit(instruction: Instruction): boolean {
    const exits = hiddenExits(instruction) & ~this.harmlessExits;
    this.harmlessExits |= exits;
    return isSeenAfterExit(this.location.object, exits, this.aliases.escapes);
  }

  /** Looks from `start` to the end of its block. */
  private scan(start: Instruction | null, isFirstBlock: boolean): Fate {
    const { aliases, location } = this;
    for (let instruction = start; instruction !== null; instruction = instruction.next) {
      if (--this.budget < 0) return Fate.Needed;
      switch (instruction.opcode) {
        case Opcode.Ret:
          return diesOnReturn(location.object) ? Fate.Dead : Fate.Needed;
        case Opcode.Unreachable:
          return Fate.Dead;
        case Opcode.Load:
          if (aliases.mayRead(instruction, location)) return Fate.Needed;
          continue;
        case Opcode.Call: {
          const id = instruction.intrinsic;
          if (id === Intrinsic.LifetimeStart || id === Intrinsic.LifetimeEnd) {
            if (instruction.operand(instruction.argumentCount - 1) === location.object) return Fate.Dead;
            continue;
          }
          // Scopes hold within one run of their declaration, and a loop may have led to the next.
          if (id === Intrinsic.ExperimentalNoaliasScopeDecl && !isFirstBlock && hasScopes(location.tags))
            return Fate.Needed;
          if (id === Intrinsic.None && freedPointer(instruction) === location.object) return Fate.Dead;
          break;
        }
      }
      if (aliases.mayRead(instruction, location) || this.isSeenOnExit(instruction)) return Fate.Needed;
      if (!isPlainWrite(instruction)) continue;
      const later = this.writtenBy(instruction);
      if (later.covers(location) || this.coversObject(later)) return Fate.Dead;
      const distance =
        isFirstBlock && later.hasKnownSize && location.hasKnownSize ? location.distanceTo(later) : Number.NaN;
      if (distance < location.size && distance + later.size > 0) {
        this.coverage ??= new Coverage();
        this.coverage.add(distance, distance + later.size);
      }
    }
    return Fate.Open;
  }

  private coversObject(later: MemoryLocation): boolean {
    return later.pointer === this.location.object && later.size === objectSize(later.pointer, this.aliases.layout);
  }

  private trim(call: CallInst, begin: number, end: number): void {
    const length = transferLength(call);
    const from = begin - (begin % Math.max(TRIM_UNIT, argumentAlignment(call, 0)));
    const to = Math.min(alignTo(end, TRIM_UNIT), length);
    if (to - from === length) return;
    const builder = FoldingBuilder.before(call);
    for (const index of isMemorySet(call.intrinsic) ? [0] : [0, 1]) {
      call.setOperand(index, builder.offsetPointer(call.operand(index), from, IN_BOUNDS));
      const alignment = commonAlignment(argumentAlignment(call, index), from);
      call.attributes = call.attributes.withoutParameter(
        index,
        Attribute.Dereferenceable,
        Attribute.DereferenceableOrNull,
      );
      setArgumentAlignment(call, index, alignment);
    }
    call.setOperand(2, constantInt(call.operand(2).type, to - from));
    call.setMetadata(MetadataKind.TbaaStruct, null);
    this.context.count('Number of stores shortened');
    this.changed = true;
  }
}

function hasScopes(tags: Attachments): boolean {
  return findAttachment(tags, MetadataKind.AliasScope) !== null || findAttachment(tags, MetadataKind.NoAlias) !== null;
}

export const dse = functionPass(
  'dse',
  { description: 'Remove stores that nothing reads', preserves: CFG, idempotent: true },
  (fn, context) => {
    const eliminator = new DeadStoreEliminator(fn, context);
    eliminator.run();
    return eliminator.changed;
  },
);
