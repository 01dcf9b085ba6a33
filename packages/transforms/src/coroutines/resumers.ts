// Makes the functions that go on from a suspension. Each is a copy of the whole coroutine with another entry, which
// loads what that suspension kept and jumps to it. Where loaded values meet computed ones, phis are added.

import {
  Attribute,
  BasicBlock,
  type CallInst,
  CallingConvention,
  type CallLike,
  constantInt,
  constantNull,
  createBr,
  createCleanupRet,
  createPhi,
  createRet,
  createSwitch,
  createUnreachable,
  type DebugRecord,
  DebugRecordKind,
  DominatorTree,
  type Instruction,
  Intrinsic,
  type IRFunction,
  integerAttribute,
  Linkage,
  Opcode,
  Placeholder,
  poison,
  TailCallKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { addPredecessorLike, blockOfUse } from '../utils/blocks.ts';
import { cloneFunctionInto, mapForCopyOf } from '../utils/clone.ts';
import { eraseWithOperands } from '../utils/dead-code.ts';
import { insertRecord, recordValue } from '../utils/debug-records.ts';
import { Inserter } from '../utils/inserter.ts';
import { SSAUpdater } from '../utils/ssa-updater.ts';
import { changeToUnreachable, foldTerminator, removeUnreachableBlocks } from '../utils/terminators.ts';
import type { ValueMap } from '../utils/value-map.ts';
import type { Frame } from './frame.ts';
import { Resumer, resumerType } from './handles.ts';
import { funcletOf, type Shape, type Suspension } from './shape.ts';
import { continuationsOf, isUnwinding } from './unwinding.ts';

/** The result of `llvm.coro.suspend` on the way out of a coroutine. */
export const SUSPENDED = -1;

/** What may be true of the ramp, and says nothing of the rest. */
const RAMP_ATTRIBUTES = [
  Attribute.PresplitCoroutine,
  Attribute.AllocKind,
  Attribute.AllocSize,
  Attribute.AlwaysInline,
  Attribute.Memory,
  Attribute.NoRecurse,
  Attribute.NoReturn,
  Attribute.WillReturn,
  'alloc-family',
];

function declareResumer({ fn }: Shape, frame: Frame, kind: Resumer): IRFunction {
  const { context } = fn;
  const resumer = fn.parent!.addFunction(
    `${fn.name}.${Resumer[kind].toLowerCase()}`,
    resumerType(context),
    Linkage.Internal,
  );
  resumer.dsoLocal = true;
  resumer.callingConvention = CallingConvention.Fast;
  resumer.section = fn.section;
  resumer.gc = fn.gc;
  resumer.arguments[0].name = 'frame';
  // Elision reads the frame's size and alignment from here.
  resumer.attributes = context.attributes.emptyList
    .replaceFn(fn.attributes.fn.without(...RAMP_ATTRIBUTES))
    .withParameter(
      0,
      Attribute.NoUndef,
      Attribute.NonNull,
      integerAttribute(Attribute.Alignment, frame.alignment),
      integerAttribute(Attribute.Dereferenceable, frame.size),
    );
  return resumer;
}

/** Replaces an instruction, and all that follows it in its block, by a terminator. */
function endWith(start: Instruction, terminator: Instruction): void {
  const { parent: block, debugLocation } = start;
  changeToUnreachable(start);
  block!.last!.eraseFromParent();
  block!.append(terminator).debugLocation = debugLocation;
}

/** Replaces a call by a constant, and folds the branches on it. */
export function answer(call: Instruction, value: Value): void {
  const branches = (call.users as Instruction[]).filter((user) => user.isTerminator);
  call.replaceAndErase(value);
  for (const branch of branches) foldTerminator(branch.parent!);
}

class ResumerBuilder {
  readonly fn: IRFunction;
  private readonly map: ValueMap;
  private readonly entry: BasicBlock;
  private readonly handle: Value;
  /** Where each suspension goes on. */
  private readonly starts = new Map<Suspension, BasicBlock>();

  constructor(
    private readonly shape: Shape,
    private readonly frame: Frame,
    private readonly kind: Resumer,
  ) {
    const source = shape.fn;
    this.fn = declareResumer(shape, frame, kind);
    this.handle = this.fn.arguments[0];
    this.map = mapForCopyOf(source);
    for (const argument of source.arguments) this.map.set(argument, new Placeholder(argument.type));
    cloneFunctionInto(source, this.fn, this.map);
    this.fn.prefixData = this.fn.prologueData = null;
    this.entry = this.fn.insertBlock(new BasicBlock(source.context, 'entry'), this.fn.entryBlock);
  }

  /** `addresses` compute, in order, where the allocas went. */
  build(addresses: readonly Instruction[]): void {
    const { shape, fn } = this;
    const allocas = this.entry.next!.instructions.filter(
      (alloca) => alloca.opcode === Opcode.Alloca && alloca.arraySize.kind === ValueKind.ConstantInt,
    );
    const everywhere = [...allocas, ...addresses.map((address) => this.copyOf(address))];
    for (const instruction of everywhere) this.entry.append(instruction);
    this.copyOf(shape.begin).replaceAllUsesWith(this.handle);
    this.dispatch();
    if (fn.attachments.length > 0) this.declareAtEntry(new Set(addresses.map((address) => this.copyOf(address))));
    for (const suspension of shape.suspensions) this.enter(suspension);
    this.lowerIntrinsics();
    this.reload();
    for (const argument of shape.fn.arguments) this.map.get(argument).replaceAllUsesWith(poison(argument.type));
    for (const alloca of allocas) if (!alloca.hasUses) alloca.eraseFromParent();
    if (fn.attachments.length > 0) forgetUnavailableVariables(fn);
  }

  private copyOf<T extends Value>(value: T): T {
    return this.map.get(value) as T;
  }

  private dispatch(): void {
    const { fn, entry } = this;
    const { suspensions } = this.shape;
    const { index } = this.frame;
    for (const [number, suspension] of suspensions.entries()) {
      if (suspension.isFinal && this.kind === Resumer.Resume) continue;
      const start = new BasicBlock(fn.context, `coro.resume.${number}`);
      this.starts.set(suspension, fn.insertBlock(start, this.copyOf(suspension.call).parent!.next));
    }
    const [[, first] = [], ...others] = this.starts;
    const end = entry.append(first ? createBr(first) : createUnreachable(fn.context));
    if (others.length === 0) return;
    const at = new Inserter(end);
    const choice = at.insert(
      createSwitch(at.load(index!.type, at.offset(this.handle, index!.offset), index!.alignment, 'index'), first!),
    );
    for (const [suspension, start] of others)
      choice.addCase(constantInt(index!.type, suspensions.indexOf(suspension)), start);
    end.eraseFromParent();
  }

  /** The variables in the frame may have been declared in the ramp's part, which is about to go. */
  private declareAtEntry(addresses: ReadonlySet<Value | null>): void {
    const isInFrame = (record: DebugRecord): boolean =>
      record.kind === DebugRecordKind.Declare && addresses.has(recordValue(record));
    for (const position of this.fn.instructions) {
      const records = position.debugRecords;
      if (position.parent === this.entry || !records?.some(isInFrame)) continue;
      for (const record of records.filter(isInFrame)) insertRecord(record, this.entry.last!);
      const others = records.filter((record) => !isInFrame(record));
      position.debugRecords = others.length > 0 ? others : null;
    }
  }

  private enter(suspension: Suspension): void {
    const call = this.copyOf(suspension.call);
    const block = call.parent!;
    const start = this.starts.get(suspension);
    const suspended = constantInt(call.type, SUSPENDED);
    const outcome = this.kind === Resumer.Resume ? 0 : 1;
    const destination = continuationsOf(call)?.[outcome];
    if (start === undefined) answer(call, suspended);
    else if (destination !== undefined) {
      start.append(createBr(destination)).debugLocation = call.debugLocation;
      addPredecessorLike(destination, start, block);
      answer(call, suspended);
    } else {
      const phi = createPhi(call.type, [suspended, constantInt(call.type, outcome)], [block.singlePredecessor!, start]);
      start.append(createBr(block)).debugLocation = call.debugLocation;
      call.replaceAndErase(phi.insertBefore(call));
    }
  }

  private lowerIntrinsics(): void {
    const { shape, fn } = this;
    const { context } = fn;
    const copies = <T extends CallLike>(calls: readonly T[]): T[] => calls.map((call) => this.copyOf(call));
    for (const free of copies(shape.own(Intrinsic.CoroFree)))
      free.replaceAndErase(this.kind === Resumer.Cleanup ? constantNull(context.ptr) : this.handle);
    for (const question of copies(shape.all(Intrinsic.CoroIsInRamp))) answer(question, context.false);
    for (const end of copies(shape.all(Intrinsic.CoroEnd))) {
      if (end.parent === null) continue;
      const pad = funcletOf(end);
      if (!isUnwinding(end)) endWith(end, createRet(context));
      else if (pad !== undefined) endWith(end, createCleanupRet(pad, null));
      else end.eraseFromParent();
    }
    for (const { last } of fn.blocks)
      if (last!.opcode === Opcode.Ret && last!.returnValue) endWith(last!, createRet(context));
    for (const transfer of copies<CallInst>(shape.transfers)) {
      if (transfer.parent === null) continue;
      transfer.tailCallKind = TailCallKind.MustTail;
      endWith(transfer.next!, createRet(context));
    }
  }

  /** Erases what only the ramp runs, and gives each use of a spilled value the load or definition that reaches it. */
  private reload(): void {
    const spills = [...this.frame.spills].map(([spill, slot]) => {
      const copy = this.copyOf(spill.value);
      const standIn = new Placeholder(copy.type);
      const home = copy.kind === ValueKind.Instruction ? copy.parent : null;
      copy.replaceUsesWithIf(standIn, (use) => blockOfUse(use) !== home);
      return { ...spill, slot, copy, standIn };
    });
    removeUnreachableBlocks(this.fn);
    for (const { value, suspensions, slot, copy, standIn } of spills) {
      const updater = new SSAUpdater(copy.type, value.name);
      if (copy.kind === ValueKind.Instruction && copy.parent !== null) updater.addDefinition(copy.parent, copy);
      const loads: Instruction[] = [];
      for (const suspension of suspensions) {
        const start = this.starts.get(suspension);
        if (start === undefined) continue;
        const at = new Inserter(start.last!);
        loads.push(at.load(copy.type, at.offset(this.handle, slot.offset), slot.alignment, value.name));
        updater.addDefinition(start, loads.at(-1)!);
      }
      for (const use of standIn.uses) updater.rewriteUse(use);
      for (const load of loads) if (!load.hasUses) eraseWithOperands(load);
    }
  }
}

/** A record is no use, so it still names the value from before the suspension, which may not have been computed. */
function forgetUnavailableVariables(fn: IRFunction): void {
  const dominators = new DominatorTree(fn);
  for (const position of fn.instructions) {
    for (const record of position.debugRecords ?? []) {
      const value = recordValue(record);
      if (value !== null && !dominators.isAvailableAt(value, position))
        record.location = fn.context.metadata.ofValue(poison(value.type));
    }
  }
}

export function createResumer(
  shape: Shape,
  frame: Frame,
  kind: Resumer,
  addresses: readonly Instruction[],
): IRFunction {
  const builder = new ResumerBuilder(shape, frame, kind);
  builder.build(addresses);
  return builder.fn;
}
