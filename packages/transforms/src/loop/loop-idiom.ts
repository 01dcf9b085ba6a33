// Replaces stores that fill or copy a range of memory by a call of memset, memcpy or memmove before the loop.

import {
  type CallInst,
  constantBits,
  constantInt,
  type DataLayout,
  type Instruction,
  Intrinsic,
  isConstant,
  isNullValue,
  type LoadInst,
  MetadataKind,
  ModRef,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  type StoreInst,
  type Value,
} from '@tsllvm/ir-core';
import { LoopEvolution, type Recurrence, valueInIteration } from '../analysis/evolution/evolution.ts';
import type { Linear } from '../analysis/evolution/linear.ts';
import { everyInstruction } from '../analysis/evolution/trip-count.ts';
import { transfersExecution } from '../analysis/legality/control.ts';
import { mayIntroduceCall } from '../analysis/legality/target.ts';
import type { Loop } from '../analysis/loops.ts';
import { AliasAnalysis } from '../analysis/memory/alias-analysis.ts';

import { lowMask } from '../analysis/value/bits.ts';

import { CFG } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type LoopPass, loopPass } from '../pass-manager/pass.ts';
import { declaredScopes } from '../utils/clone.ts';
import { eraseWithOperands } from '../utils/dead-code.ts';
import { isWholeBytes } from '../utils/folding-builder.ts';
import { Expander } from './expander.ts';
import { deleteDeadPhis, LOOP_PASS, locationInAnyIteration, loopInstructions } from './loop-utils.ts';

const MAX_STORES = 16;
const MAX_ACCESSES = 64;

/** The byte that a value is made of; null if it is not one byte repeated. */
function repeatedByte(value: Value, loop: Loop, layout: DataLayout): Value | null {
  if (value.type === value.context.i8) return loop.isInvariant(value) ? value : null;
  if (!isConstant(value)) return null;
  if (isNullValue(value)) return constantInt(value.context.i8, 0);
  const bits = constantBits(value, false);
  const size = layout.storeSize(value.type);
  return bits !== null && bits === (bits & 0xffn) * (lowMask(8 * size) / 0xffn)
    ? constantInt(value.context.i8, bits)
    : null;
}

/** Stores that between them write all the bytes of one element of an array, in each iteration. */
interface Run {
  readonly stores: StoreInst[];
  /** Of the lowest of them. */
  readonly address: Recurrence;
}

class IdiomFinder {
  private readonly accesses: Instruction[];
  private readonly aliases: AliasAnalysis;
  private readonly hasScopes: boolean;
  private readonly expander: Expander;

  constructor(
    private readonly evolution: LoopEvolution,
    private readonly count: Linear,
    private readonly context: PassContext,
  ) {
    const { loop } = evolution;
    this.accesses = loopInstructions(loop).filter((access) => mayReadMemory(access) || mayWriteMemory(access));
    this.aliases = new AliasAnalysis(loop.function);
    this.hasScopes = declaredScopes(loop.blocks).length > 0;
    this.expander = Expander.atEndOf(evolution.preheader);
  }

  /** Whether nothing in the loop but `ignored` does any of `effect` to what an access covers. */
  private isUndisturbed(access: LoadInst | StoreInst, effect: ModRef, ignored: readonly Instruction[]): boolean {
    const location = locationInAnyIteration(access, this.hasScopes);
    const isHarmless = (other: Instruction): boolean =>
      other.parent === null || ignored.includes(other) || (this.aliases.modRef(other, location) & effect) === 0;
    return this.accesses.length <= MAX_ACCESSES && this.accesses.every(isHarmless);
  }

  private lowestAddress(address: Recurrence): Value {
    const last = this.evolution.facts.resize(this.count, address.step.width, false);
    return this.expander.expand(address.step.constant > 0n ? address.start : valueInIteration(address, last));
  }

  private length({ step }: Recurrence): Value {
    const trips = this.evolution.facts.resize(this.count, step.width, false).offset(1n);
    return this.expander.expand(trips.scaled(step.constant > 0n ? step.constant : -step.constant));
  }

  /** The run that starts with `first`, of those stores that `fits`. */
  private runFrom(first: StoreInst, stores: readonly StoreInst[], fits: (store: StoreInst) => boolean): Run | null {
    const { evolution } = this;
    const address = evolution.of(first.pointer)!;
    const stride = address.step.constant > 0n ? address.step.constant : -address.step.constant;
    const run: Run = { stores: [], address };
    let covered = 0n;
    for (let next: StoreInst | undefined = first; next !== undefined && covered < stride; ) {
      run.stores.push(next);
      covered += BigInt(evolution.layout.storeSize(next.value.type));
      next = stores.find((store) => {
        if (store.parent === null) return false;
        const { start, step } = evolution.of(store.pointer)!;
        return step.equals(address.step) && start.equals(address.start.offset(covered)) && fits(store);
      });
    }
    return covered === stride ? run : null;
  }

  fill(first: StoreInst, stores: readonly StoreInst[]): boolean {
    const { loop, layout } = this.evolution;
    const byte = repeatedByte(first.value, loop, layout);
    const run = byte && this.runFrom(first, stores, (store) => repeatedByte(store.value, loop, layout) === byte);
    if (run === null || !mayIntroduceCall(loop.function, 'memset')) return false;
    if (
      !run.stores.every((store) => this.isUndisturbed(store, ModRef.ReadWrite, run.stores)) ||
      !this.context.shouldExecute()
    )
      return false;
    const call = this.expander.builder.memset(
      this.lowestAddress(run.address),
      first.alignment,
      byte!,
      this.length(run.address),
    );
    this.finish(call, run.stores);
    this.context.count("Number of memset's formed from loop stores");
    return true;
  }

  copy(store: StoreInst): boolean {
    const { evolution } = this;
    const load = store.value;
    if (load.opcode !== Opcode.Load || !load.isSimple || evolution.loop.isInvariant(load)) return false;
    const target = this.runFrom(store, [], () => false)?.address;
    const source = evolution.of(load.pointer);
    if (target === undefined || source === null || !source.step.equals(target.step)) return false;
    // Reading ahead of the writes is what memmove does.
    const lead = source.start.minus(target.start);
    const isMove =
      lead.isConstant && lead.constant * target.step.constant >= target.step.constant ** 2n && load.hasOneUse;
    const own = isMove ? [store, load] : [store];
    if (!this.isUndisturbed(store, ModRef.ReadWrite, own) || !this.isUndisturbed(load, ModRef.Write, isMove ? own : []))
      return false;
    if (!mayIntroduceCall(evolution.loop.function, isMove ? 'memmove' : 'memcpy') || !this.context.shouldExecute())
      return false;
    const [to, from] = [this.lowestAddress(target), this.lowestAddress(source)];
    const id = isMove ? Intrinsic.Memmove : Intrinsic.Memcpy;
    this.finish(this.expander.builder.transfer(id, to, store.alignment, from, load.alignment, this.length(target)), [
      store,
    ]);
    this.context.count("Number of memcpy's and memmove's formed from loop load+stores");
    return true;
  }

  private finish(call: CallInst, stores: readonly StoreInst[]): void {
    call.debugLocation = stores[0].debugLocation;
    for (const store of stores) eraseWithOperands(store);
  }
}

export const loopIdiom: LoopPass = loopPass(
  'loop-idiom',
  { ...LOOP_PASS, preserves: CFG, description: 'Replace loops that fill or copy memory by memset, memcpy or memmove' },
  (loop, context) => {
    const evolution = LoopEvolution.for(loop);
    if (evolution === null || !loop.isInnermost) return false;
    const { latch, layout } = evolution;
    const stores = loopInstructions(loop).filter((store): store is StoreInst => {
      if (store.opcode !== Opcode.Store || !store.isSimple || !isWholeBytes(store.value.type, layout)) return false;
      if (store.value.opcode !== Opcode.Load && !loop.isInvariant(store.value)) return false;
      if (store.getMetadata(MetadataKind.Nontemporal) !== null || !loop.dominates(store.parent!, latch)) return false;
      const step = evolution.of(store.pointer)?.step;
      return step?.isConstant === true && !step.isZero;
    });
    if (stores.length === 0 || stores.length > MAX_STORES) return false;
    const { backEdgeCount, tests } = evolution.exits;
    if (
      backEdgeCount === null ||
      tests.some(({ block }) => block !== latch) ||
      !everyInstruction(loop, transfersExecution)
    )
      return false;
    const finder = new IdiomFinder(evolution, backEdgeCount, context);
    let changed = false;
    for (const store of stores)
      if (store.parent !== null && (finder.fill(store, stores) || finder.copy(store))) changed = true;
    if (changed) deleteDeadPhis(loop.header);
    return changed;
  },
);
