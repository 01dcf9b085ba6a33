// Superword-level parallelism: straight-line code that does the same to neighbouring elements becomes vector code.
// The search starts from stores to adjacent addresses, and from vectors that are built lane by lane.

import {
  type BasicBlock,
  type InsertElementInst,
  type Instruction,
  isConstant,
  type LoadInst,
  ModRef,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  type StoreInst,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { transfersExecution } from '../analysis/legality/control.ts';
import { AliasAnalysis } from '../analysis/memory/alias-analysis.ts';
import { MemoryLocation } from '../analysis/memory/memory-location.ts';

import { CFG } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type FunctionPass, functionPass } from '../pass-manager/pass.ts';
import { eraseWithOperands } from '../utils/dead-code.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';
import { type BlockScope, BundleKind, lastOf, SlpTree } from './slp-tree.ts';
import { isLaneType, type VectorTarget, vectorTargetAnalysis } from './vector-target.ts';

/** How far an access may be moved, in instructions. */
const MAX_DISTANCE = 200;
/** How many stores are looked at together. */
const WINDOW = 64;

class BlockVectorizer implements BlockScope {
  private readonly locations = new Map<Instruction, MemoryLocation>();
  /** The stores being vectorised, which all move to the last of them. */
  private seeds: readonly StoreInst[] = [];

  constructor(
    readonly block: BasicBlock,
    readonly target: VectorTarget,
    private readonly aliases: AliasAnalysis,
    private readonly context: PassContext,
  ) {}

  locationOf(access: LoadInst | StoreInst): MemoryLocation {
    if (!this.locations.has(access)) this.locations.set(access, MemoryLocation.of(access, this.context.layout));
    return this.locations.get(access)!;
  }

  canSink(accesses: readonly (LoadInst | StoreInst)[]): boolean {
    const last = lastOf(accesses);
    return accesses.every((access) => {
      const isStore = access.opcode === Opcode.Store;
      let budget = MAX_DISTANCE;
      for (let other: Instruction = access; other !== last; ) {
        other = other.next!;
        if (--budget < 0 || (isStore && !transfersExecution(other))) return false;
        // The stores keep their order among themselves, and end up after the loads that feed them.
        if (this.seeds.includes(other as StoreInst)) continue;
        if (!mayWriteMemory(other) && !(isStore && mayReadMemory(other))) continue;
        const isSimple = (other.opcode === Opcode.Load || other.opcode === Opcode.Store) && other.isSimple;
        const location = this.locationOf(access);
        if (
          isSimple
            ? this.aliases.mayAlias(this.locationOf(other as LoadInst), location)
            : this.aliases.modRef(other, location) !== ModRef.None
        )
          return false;
      }
      return true;
    });
  }

  /** `stores` are adjacent, from the lowest address up. */
  private tryStores(stores: readonly StoreInst[]): boolean {
    this.seeds = stores;
    if (!this.canSink(stores)) return false;
    const tree = new SlpTree(
      this,
      stores.map((store) => store.value),
    );
    // The code generator merges stores of constants by itself, where that pays.
    if (tree.root.scalars.every(isConstant) && stores.length < 4) return false;
    if (tree.savings(stores) + stores.length - 1 <= 0.5 || !this.context.shouldExecute()) return false;
    const last = lastOf(stores);
    const vector = tree.vectorize(last);
    FoldingBuilder.before(last).store(vector, stores[0].pointer, stores[0].alignment);
    for (const store of stores) eraseWithOperands(store);
    this.aliases.escapes.forget();
    this.context.count('Number of vector stores formed');
    return true;
  }

  tryBuiltVector(last: InsertElementInst): boolean {
    const inserts: InsertElementInst[] = [];
    for (
      let link: Value = last;
      link.opcode === Opcode.InsertElement && link.index.kind === ValueKind.ConstantInt;
      link = link.vector
    ) {
      if (
        link.index.number in inserts ||
        link.index.unsigned >= last.type.elementCount ||
        !(link === last || link.hasOneUse)
      )
        return false;
      inserts[link.index.number] = link;
    }
    if (Object.keys(inserts).length !== last.type.elementCount) return false;
    this.seeds = [];
    const tree = new SlpTree(
      this,
      inserts.map((insert) => insert.value),
    );
    if (
      tree.root.kind === BundleKind.Gather ||
      tree.savings(inserts) + inserts.length - 1 <= 0.5 ||
      !this.context.shouldExecute()
    )
      return false;
    last.replaceAllUsesWith(tree.vectorize(last));
    eraseWithOperands(last);
    this.aliases.escapes.forget();
    this.context.count('Number of vectors computed whole');
    return true;
  }

  private tryRun(run: readonly StoreInst[]): boolean {
    const size = this.locationOf(run[0]).size;
    let changed = false;
    for (let lanes = this.target.registerBits / (8 * size); lanes >= 2 && lanes * size >= 8; lanes /= 2) {
      for (let start = 0; start + lanes <= run.length; start++) {
        const stores = run.slice(start, start + lanes);
        if (stores.every((store) => store.parent !== null) && this.tryStores(stores)) changed = true;
      }
    }
    return changed;
  }

  vectorize(stores: readonly StoreInst[]): boolean {
    let changed = false;
    for (let remaining = stores; remaining.length > 1; ) {
      const origin = this.locationOf(remaining[0]);
      const type = remaining[0].value.type;
      const placed = remaining.map((store) => ({
        store,
        offset: store.value.type === type ? origin.distanceTo(this.locationOf(store)) : Number.NaN,
      }));
      remaining = placed.filter(({ offset }) => Number.isNaN(offset)).map(({ store }) => store);
      const related = placed.filter(({ offset }) => !Number.isNaN(offset)).sort((a, b) => a.offset - b.offset);
      for (let start = 0, end = 1; start < related.length; start = end++) {
        while (end < related.length && related[end].offset === related[end - 1].offset + origin.size) end++;
        if (end - start > 1 && this.tryRun(related.slice(start, end).map(({ store }) => store))) changed = true;
      }
    }
    return changed;
  }
}

function isStorableLane(type: Type): boolean {
  return isLaneType(type) && type.bitWidth !== 1;
}

function endsBuiltVector({ type, vector, firstUse }: InsertElementInst): boolean {
  const fits = !type.isScalable && type.bitWidth <= 256 && type.elementCount <= 16 && isStorableLane(type.scalar);
  return (
    fits && vector.opcode === Opcode.InsertElement && firstUse !== null && firstUse.user.opcode !== Opcode.InsertElement
  );
}

export const slpVectorizer: FunctionPass = functionPass(
  'slp-vectorizer',
  { description: 'Do the same work on adjacent elements in vector registers', preserves: CFG },
  (fn, context) => {
    let changed = false;
    let aliases: AliasAnalysis | null = null;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      const stores: StoreInst[] = [];
      const built: InsertElementInst[] = [];
      for (let seed = block.first; seed !== null; seed = seed.next) {
        if (seed.opcode === Opcode.Store && seed.isSimple && isStorableLane(seed.value.type)) stores.push(seed);
        else if (seed.opcode === Opcode.InsertElement && endsBuiltVector(seed)) built.push(seed);
      }
      const target = stores.length < 2 && built.length === 0 ? null : context.get(vectorTargetAnalysis, fn);
      if (target === null) continue;
      aliases ??= new AliasAnalysis(fn);
      for (const last of built.reverse())
        if (last.parent !== null && new BlockVectorizer(block, target, aliases, context).tryBuiltVector(last))
          changed = true;
      for (let start = 0; start < stores.length; start += WINDOW) {
        if (new BlockVectorizer(block, target, aliases, context).vectorize(stores.slice(start, start + WINDOW)))
          changed = true;
      }
    }
    return changed;
  },
);
