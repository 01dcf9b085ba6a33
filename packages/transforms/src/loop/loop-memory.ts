import {
  type Attachment,
  type CallInst,
  type Instruction,
  Intrinsic,
  type LoadInst,
  type Metadata,
  MetadataKind,
  ModRef,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  type StoreInst,
} from '@tsllvm/ir-core';
import { Exit, hiddenExits, isSuspension } from '../analysis/legality/control.ts';
import type { Loop } from '../analysis/loops.ts';
import { scopeDomain } from '../analysis/memory/access-tags.ts';
import { AliasAnalysis, isConstantMemory } from '../analysis/memory/alias-analysis.ts';
import { MemoryLocation } from '../analysis/memory/memory-location.ts';
import { accessedType, accessSize } from '../analysis/memory/pointers.ts';
import { declaredScopes } from '../utils/clone.ts';

/** A loop with more writes than this is taken to write anything. */
const MAX_WRITES = 160;
/** How many alias queries one loop may take. */
const MAX_QUERIES = 8000;

/** The accesses of one loop, for questions about invariant locations. */
export class LoopMemory {
  readonly reads: Instruction[] = [];
  readonly writes: Instruction[] = [];
  /** How control may leave the function from within the loop. */
  exits = Exit.None;
  suspends = false;
  private hasScopes = false;
  private readonly declared: readonly (Metadata | null)[];
  private budget = MAX_QUERIES;
  private readonly locations = new Map<Instruction, MemoryLocation>();
  readonly aliases: AliasAnalysis;

  constructor(loop: Loop) {
    this.aliases = new AliasAnalysis(loop.function);
    for (const block of loop.blocks) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (instruction.opcode === Opcode.Call && instruction.intrinsic === Intrinsic.ExperimentalNoaliasScopeDecl)
          this.hasScopes = true;
        else if (mayWriteMemory(instruction)) this.writes.push(instruction);
        else if (mayReadMemory(instruction)) this.reads.push(instruction);
        this.exits |= hiddenExits(instruction);
        this.suspends ||= isSuspension(instruction);
      }
    }
    // Calls are the likeliest to end a search.
    this.writes.sort((a, b) => Number(a.opcode === Opcode.Store) - Number(b.opcode === Opcode.Store));
    this.declared = this.hasScopes ? declaredScopes(loop.blocks) : [];
  }

  /** What an access at an invariant address touches, with only those tags that hold from one iteration to the next. */
  invariantLocation(access: LoadInst | StoreInst): MemoryLocation {
    const isLocal = ({ kind, node }: Attachment): boolean =>
      (kind === MetadataKind.AliasScope || kind === MetadataKind.NoAlias) &&
      node.operands.some((scope) => this.declared.includes(scope));
    if (!this.hasScopes || !access.attachments.some(isLocal)) return this.locationOf(access);
    const { layout } = this.aliases;
    const tags = access.attachments.flatMap((tag) => {
      if (!isLocal(tag)) return [tag];
      // A domain's scopes are all declared at one place, so whole domains drop out.
      const lasting = tag.node.operands.filter(
        (scope) => !this.declared.some((local) => scopeDomain(local) === scopeDomain(scope)),
      );
      return lasting.length === 0 ? [] : [{ kind: tag.kind, node: access.context.metadata.tuple(lasting) }];
    });
    return new MemoryLocation(access.pointer, accessSize(accessedType(access), layout), tags, layout);
  }

  private locationOf(access: LoadInst | StoreInst): MemoryLocation {
    let location = this.locations.get(access);
    if (location === undefined) {
      location = MemoryLocation.of(access, this.aliases.layout);
      this.locations.set(access, location);
    }
    return location;
  }

  /** What an instruction of the loop may do to a location. Once the budget is spent, anything. */
  modRef(instruction: Instruction, location: MemoryLocation): ModRef {
    if (instruction.parent === null) return ModRef.None;
    if (--this.budget < 0) return ModRef.ReadWrite;
    if ((instruction.opcode !== Opcode.Store && instruction.opcode !== Opcode.Load) || !instruction.isSimple) {
      return this.aliases.modRef(instruction, location);
    }
    if (!this.aliases.mayAlias(this.locationOf(instruction), location)) return ModRef.None;
    return instruction.opcode === Opcode.Store ? ModRef.Write : ModRef.Read;
  }

  /** Whether a load from an invariant address gives the same value in each iteration. */
  isUnchanged(load: LoadInst): boolean {
    if (this.writes.length === 0 || load.getMetadata(MetadataKind.InvariantLoad) !== null) return true;
    const location = this.invariantLocation(load);
    if (isConstantMemory(location)) return true;
    return (
      this.writes.length <= MAX_WRITES &&
      this.writes.every((write) => (this.modRef(write, location) & ModRef.Write) === 0)
    );
  }

  /** The same for a call that only reads memory. */
  isUnchangedForCall(call: CallInst): boolean {
    if (!mayReadMemory(call)) return true;
    if (this.writes.length > MAX_WRITES || this.hasScopes) return false;
    return this.writes.every((write) => --this.budget >= 0 && !this.aliases.mayClobberCall(write, call));
  }
}
