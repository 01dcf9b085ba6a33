// Finds which bytes of an alloca each of its uses touches.

import {
  type AllocaInst,
  type CallInst,
  type DataLayout,
  type Instruction,
  type LoadInst,
  Opcode,
  type StoreInst,
} from '@tsllvm/ir-core';
import {
  accessedType,
  accessSize,
  constantOffsetOf,
  isSmallOffset,
  underlyingObject,
} from '../../analysis/memory/pointers.ts';
import {
  isLifetimeMarker,
  isMemorySet,
  isMemoryTransfer,
  isVolatileTransfer,
  transferLength,
} from '../../analysis/value/match.ts';
import { canLoadThroughMerge, isSmallCopy, isSplittableAggregate } from './irregular-uses.ts';

const MAX_SLICES = 2048;
/** Parts of a value are shifted out of an integer of its size, which must stay within what can be compiled. */
const MAX_ACCESS_BYTES = 8192;

export interface Slice {
  readonly begin: number;
  readonly end: number;
  /** A load, a store, a memset, a memcpy or a memmove. */
  readonly access: LoadInst | StoreInst | CallInst;
  /** Whether the access writes the alloca. */
  readonly isWrite: boolean;
}

export enum Obstacle {
  None,
  /** The address is stored in another alloca, whose promotion may remove the obstacle. */
  StoredAddress,
  Lasting,
}

export class AllocaUses {
  readonly slices: Slice[] = [];
  readonly markers: CallInst[] = [];
  /** The addresses within the alloca, each after the one that it is computed from. */
  readonly addresses: Instruction[] = [];
  /** Accesses outside the alloca, or of no bytes. */
  readonly strays: Instruction[] = [];
  /** What must be rewritten before the alloca can be split: aggregate accesses, phis, selects, copies within it. */
  readonly irregular: Instruction[] = [];
  obstacle = Obstacle.None;
  private transfers: Set<CallInst> | null = null;

  constructor(
    readonly alloca: AllocaInst,
    readonly size: number,
    private readonly layout: DataLayout,
  ) {
    const offsets = [0];
    this.addresses.push(alloca);
    for (let at = 0; at < offsets.length; at++) {
      for (let use = this.addresses[at].firstUse; use !== null; use = use.next) {
        const user = use.user as Instruction;
        if (user.opcode === Opcode.GetElementPtr || user.opcode === Opcode.BitCast) {
          const step = user.opcode === Opcode.GetElementPtr ? constantOffsetOf(user, layout) : 0;
          if (!isSmallOffset(offsets[at] + step, user.type, layout) || user.type !== alloca.type)
            this.obstacle = Obstacle.Lasting;
          this.addresses.push(user);
          offsets.push(offsets[at] + step);
        } else if (!this.addUse(user, use.index, offsets[at])) {
          const isKeptLocally =
            user.opcode === Opcode.Store && use.index === 0 && underlyingObject(user.pointer).opcode === Opcode.Alloca;
          this.obstacle = isKeptLocally ? Obstacle.StoredAddress : Obstacle.Lasting;
        }
        if (this.obstacle !== Obstacle.None) return;
      }
    }
  }

  private addUse(user: Instruction, index: number, offset: number): boolean {
    switch (user.opcode) {
      case Opcode.Load:
      case Opcode.Store: {
        if (!user.isSimple || (user.opcode === Opcode.Store && index === 0)) return false;
        const type = accessedType(user);
        if (type.isAggregate()) return isSplittableAggregate(type) && this.addIrregular(user);
        const size = accessSize(type, this.layout);
        return size <= MAX_ACCESS_BYTES && this.addSlice(user, offset, size, user.opcode === Opcode.Store);
      }
      case Opcode.Call: {
        if (isLifetimeMarker(user)) return this.markers.push(user) > 0;
        const id = user.intrinsic;
        if (!(isMemorySet(id) || isMemoryTransfer(id)) || isVolatileTransfer(user) || index > 1) return false;
        // A copy that is met twice goes from the alloca to itself.
        this.transfers ??= new Set();
        if (this.transfers.has(user)) return isSmallCopy(user) && this.addIrregular(user);
        this.transfers.add(user);
        return this.addSlice(user, offset, transferLength(user), index === 0);
      }
      case Opcode.Phi:
      case Opcode.Select:
        return canLoadThroughMerge(user, this.layout) && this.addIrregular(user);
      default:
        return false;
    }
  }

  private addIrregular(user: Instruction): boolean {
    return this.irregular.push(user) <= MAX_SLICES;
  }

  private addSlice(access: Slice['access'], begin: number, length: number, isWrite: boolean): boolean {
    if (length === 0 || begin >= this.size || begin + length <= 0) return this.strays.push(access) > 0;
    return (
      begin >= 0 &&
      begin + length <= this.size &&
      this.slices.push({ begin, end: begin + length, access, isWrite }) <= MAX_SLICES
    );
  }
}
