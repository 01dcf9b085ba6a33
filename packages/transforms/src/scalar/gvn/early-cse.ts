// A quick clean-up with no alias analysis. Memory has a generation that moves on at each write and each join; a value
// that was loaded or stored is good for as long as the generation stays.

import {
  type BasicBlock,
  type CallInst,
  type DominatorTree,
  type Instruction,
  Intrinsic,
  type IRFunction,
  type LoadInst,
  MetadataKind,
  mayWriteMemory,
  Opcode,
  type StoreInst,
  type Value,
} from '@tsllvm/ir-core';
import { transfersExecution } from '../../analysis/legality/control.ts';
import { accessedType } from '../../analysis/memory/pointers.ts';
import { intrinsicOf } from '../../analysis/value/match.ts';

import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../../pass-manager/index.ts';
import { mergeInstructionFacts } from '../../utils/metadata.ts';
import { isLocal, ScopedTable } from '../../utils/scoped-table.ts';
import { isMergeableCall } from './expression-table.ts';
import { RedundancyWalk } from './redundancy-walk.ts';

interface Access {
  readonly instruction: LoadInst | StoreInst;
  readonly generation: number;
}

class EarlyCse extends RedundancyWalk {
  private readonly accesses: ScopedTable<Access>;
  /** Constant addresses take keys after the function's own values. */
  private readonly constantKeys = new Map<Value, number>();
  private readonly firstConstantKey: number;
  private readonly callGenerations = new Map<Instruction, number>();
  /** By depth: the generation at the end of the block now at that depth. */
  private readonly generations: number[] = [];
  private depth = 0;
  private generationCount = 0;
  /** A store of this block that nothing has read yet. */
  private unreadStore: StoreInst | null = null;

  constructor(fn: IRFunction, dominators: DominatorTree, context: PassContext) {
    super(fn, dominators, context);
    this.accesses = new ScopedTable(fn.valueIdLimit);
    this.firstConstantKey = fn.valueIdLimit;
  }

  private get generation(): number {
    return this.generations[this.depth];
  }

  protected enterBlock(block: BasicBlock, depth: number): void {
    this.accesses.enter(depth);
    this.depth = depth;
    this.generations[depth] = block.singlePredecessor === null ? ++this.generationCount : this.generations[depth - 1];
    this.unreadStore = null;
  }

  protected visitNewExpression(instruction: Instruction): void {
    if (instruction.opcode === Opcode.Call && !transfersExecution(instruction)) this.unreadStore = null;
  }

  protected visitEffect(instruction: Instruction): void {
    if (instruction.opcode === Opcode.Load && instruction.isSimple) this.visitLoad(instruction);
    else if (instruction.opcode === Opcode.Store && instruction.isSimple) this.visitStore(instruction);
    else if (instruction.opcode === Opcode.Call && isMergeableCall(instruction)) this.visitReadingCall(instruction);
    else if (intrinsicOf(instruction) !== Intrinsic.ExperimentalNoaliasScopeDecl) {
      this.unreadStore = null;
      if (mayWriteMemory(instruction)) this.generations[this.depth] = ++this.generationCount;
    }
  }

  private keyOf(pointer: Value): number {
    if (isLocal(pointer)) return pointer.id;
    if (!this.constantKeys.has(pointer)) this.constantKeys.set(pointer, this.firstConstantKey + this.constantKeys.size);
    return this.constantKeys.get(pointer)!;
  }

  /** What is known to lie at the address of an access, as its type. */
  private contentsAt(access: LoadInst | StoreInst): Value | null {
    const known = this.accesses.get(this.keyOf(access.pointer));
    if (known === null || known.instruction.parent === null || accessedType(known.instruction) !== accessedType(access))
      return null;
    if (known.generation !== this.generation && access.getMetadata(MetadataKind.InvariantLoad) === null) return null;
    return known.instruction.opcode === Opcode.Load ? known.instruction : known.instruction.value;
  }

  private remember(instruction: LoadInst | StoreInst): void {
    this.accesses.set(this.keyOf(instruction.pointer), { instruction, generation: this.generation });
  }

  private visitLoad(load: LoadInst): void {
    const value = this.contentsAt(load);
    if (value === null || !this.context.shouldExecute()) {
      this.remember(load);
      this.unreadStore = null;
      return;
    }
    if (value.opcode === Opcode.Load && value.pointer === load.pointer) mergeInstructionFacts(value, load, false);
    this.replace(load, value, 'Number of loads removed');
  }

  private visitStore(store: StoreInst): void {
    if (this.contentsAt(store) === store.value) {
      this.eraseStore(store);
      return;
    }
    const earlier = this.unreadStore;
    if (earlier !== null && earlier.pointer === store.pointer && earlier.value.type === store.value.type)
      this.eraseStore(earlier);
    this.generations[this.depth] = ++this.generationCount;
    this.remember(store);
    this.unreadStore = store;
  }

  private eraseStore(store: StoreInst): void {
    store.eraseFromParent();
    this.context.count('Number of stores removed');
    this.changed = true;
  }

  private visitReadingCall(call: CallInst): void {
    const earlier = this.expressions.findOrAdd(call, true);
    if (earlier !== null && this.callGenerations.get(earlier) === this.generation) {
      mergeInstructionFacts(earlier, call, false);
      this.replace(call, earlier, 'Number of calls removed');
      this.expressions.findOrAdd(earlier, true);
    } else {
      this.callGenerations.set(call, this.generation);
      this.unreadStore = null;
    }
  }
}

export const earlyCse = functionPass(
  'early-cse',
  {
    description: 'Remove plainly repeated expressions, loads and stores',
    preserves: CFG,
    idempotent: true,
    options: { memssa: { default: false, help: "Accepted for LLVM's pipelines; gvn looks past writes here" } },
  },
  (fn, context) => {
    const walk = new EarlyCse(fn, context.get(dominatorAnalysis, fn), context);
    walk.run();
    return walk.changed;
  },
);
