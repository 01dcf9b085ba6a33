// Finds the intrinsics that make a function a coroutine, and cuts its blocks so that each suspension, and each point
// from which it counts as suspended, is at the start of one.

import {
  type AllocaInst,
  Attribute,
  type BasicBlock,
  type CallInst,
  type CallLike,
  constantNull,
  type DataLayout,
  DiagnosticError,
  DominatorTree,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isNullValue,
  Opcode,
  quoteName,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { pointAfter, replaceCall } from '../utils/calls.ts';
import { entryAlloca, Inserter } from '../utils/inserter.ts';
import { removeUnreachableBlocks } from '../utils/terminators.ts';
import { callResume, isUnsplit } from './handles.ts';
import { continuationsOf, isUnwinding } from './unwinding.ts';

export interface Suspension {
  /** The first instruction of its block. */
  readonly call: CallLike;
  /** From the start of this block another thread may resume the coroutine, so the frame must be ready. */
  readonly save: BasicBlock;
  readonly isFinal: boolean;
}

const AWAITS = [Intrinsic.CoroAwaitSuspendVoid, Intrinsic.CoroAwaitSuspendBool, Intrinsic.CoroAwaitSuspendHandle];

/** Whether what is live at the start of these blocks, or is `value` and goes to their phis, is needed on resumption. */
export function isNeededAfter({ call }: Suspension, live: ReadonlySet<BasicBlock>, value?: Value): boolean {
  const block = call.parent!;
  const isNeededIn = (next: BasicBlock): boolean =>
    live.has(next) || next.phis.some((phi) => phi.incomingValueFor(block) === value);
  return live.has(block) && (continuationsOf(call)?.some(isNeededIn) ?? true);
}

export function funcletOf(call: CallLike): Value | undefined {
  return call.bundles.find(({ tag }) => tag === 'funclet')?.inputs[0];
}

export class Shape {
  readonly layout: DataLayout;
  readonly id: CallLike;
  /** Its result is the frame. It ends its block, but for the branch. */
  readonly begin: CallLike;
  readonly promise: AllocaInst | null;
  readonly suspensions: Suspension[];
  /** The calls that resume another coroutine in place of returning. */
  readonly transfers: CallInst[] = [];
  private readonly calls = new Map<Intrinsic, CallLike[]>();
  /** The blocks that end a resumed run. */
  private readonly lastBlocks = new Set<BasicBlock>();

  /** Null if the function has no coroutine of its own of the switched-resume kind. */
  static of(fn: IRFunction): Shape | null {
    removeUnreachableBlocks(fn);
    const ids = fn.instructions.filter(
      (id): id is CallInst => id.opcode === Opcode.Call && id.intrinsic === Intrinsic.CoroId && isUnsplit(id),
    );
    return ids.length === 0 ? null : new Shape(fn, ids);
  }

  private constructor(
    readonly fn: IRFunction,
    ids: readonly CallLike[],
  ) {
    this.layout = fn.parent!.dataLayout;
    for (const call of fn.instructions) {
      if (isCallLike(call) && !this.calls.get(call.intrinsic)?.push(call)) this.calls.set(call.intrinsic, [call]);
    }
    [this.id] = ids;
    const begins = this.own(Intrinsic.CoroBegin);
    if (ids.length > 1 || begins.length !== 1)
      throw this.malformed('must call @llvm.coro.id and @llvm.coro.begin once');
    [this.begin] = begins;
    const promise = this.id.operand(1);
    if (promise.opcode !== Opcode.Alloca && !isNullValue(promise))
      throw this.malformed('needs an alloca as its promise');
    this.promise = promise.opcode === Opcode.Alloca ? promise : null;
    this.check();

    for (const alloca of fn.entryBlock.instructions.reverse())
      if (alloca.opcode === Opcode.Alloca && alloca.isStatic) alloca.insertBefore(fn.entryBlock.first!);
    for (const frame of this.all(Intrinsic.CoroFrame)) frame.replaceAndErase(this.begin);
    this.copyArguments();
    for (const suspend of this.all(Intrinsic.CoroSuspend)) this.noteOldTransfer(suspend);
    for (const id of AWAITS) for (const call of this.all(id)) this.lowerAwait(call);
    this.begin.parent!.splitAt(this.begin.next!, 'coro.body');
    const ends = this.all(Intrinsic.CoroEnd).filter((end) => !isUnwinding(end) || funcletOf(end));
    for (const end of ends) end.parent!.splitAt(end.next!, 'coro.ramp');
    this.suspensions = this.cutSuspensions();
    for (const end of ends) this.lastBlocks.add(end.parent!);
  }

  all(id: Intrinsic): readonly CallLike[] {
    return this.calls.get(id) ?? [];
  }

  /** Without those that came with the ramp of another coroutine. */
  own(id: Intrinsic): CallLike[] {
    return this.all(id).filter((call) => call.operand(0) === this.id);
  }

  /** Whether a run that started with a resumption can take this edge. */
  isTakenWhenResumed(from: BasicBlock, to: BasicBlock): boolean {
    const branch = from.last!;
    if (branch.opcode !== Opcode.Br) return true;
    if (!branch.isConditional) return !this.lastBlocks.has(from);
    const { condition } = branch;
    return !isCallLike(condition) || condition.intrinsic !== Intrinsic.CoroIsInRamp || branch.successor(1) === to;
  }

  private malformed(rule: string): DiagnosticError {
    return new DiagnosticError(`the coroutine @${quoteName(this.fn.name)} ${rule}`);
  }

  private check(): void {
    const suspends = this.all(Intrinsic.CoroSuspend);
    const flags = [...suspends, ...this.all(Intrinsic.CoroEnd)].map((call) => call.operand(1));
    if ([this.id.operand(0), ...flags].some(({ kind }) => kind !== ValueKind.ConstantInt))
      throw this.malformed('needs constants for its alignment, and for whether it is final or unwinding');
    if (suspends.filter((call) => !isNullValue(call.operand(1))).length > 1)
      throw this.malformed('has more than one final suspension');
    const saves = suspends.map((call) => call.operand(0)).filter(isCallLike);
    if (new Set(saves).size < saves.length) throw this.malformed('needs an @llvm.coro.save for each suspension');
    const dominators = new DominatorTree(this.fn);
    for (const call of [...suspends, ...saves, ...this.all(Intrinsic.CoroFrame)]) {
      if (!dominators.isAvailableAt(this.begin, call))
        throw this.malformed(`can reach @${call.callee.name} without @llvm.coro.begin`);
    }
    const [root] = this.all(Intrinsic.Gcroot);
    if (root !== undefined) throw unsupported('@llvm.gcroot in a coroutine', this.fn, root);
  }

  /** The memory of a `byval` argument goes when the ramp returns. */
  private copyArguments(): void {
    for (const argument of this.fn.arguments) {
      const type = argument.attributes.getType(Attribute.ByVal);
      if (type === undefined || !argument.hasUses) continue;
      const copy = entryAlloca(this.fn, type, argument.name, argument.attributes.alignment);
      argument.replaceAllUsesWith(copy);
      let first = copy.next!;
      while (first.opcode === Opcode.Alloca && first.isStatic) first = first.next!;
      new Inserter(first).copy(copy, argument, this.layout.allocSize(type));
    }
  }

  /** Before LLVM 19, symmetric transfer was a resumption between a save and its suspension. */
  private noteOldTransfer(suspend: CallLike): void {
    const call = suspend.previous;
    if (call?.opcode !== Opcode.Call || !isCallLike(suspend.operand(0))) return;
    const { callee } = call;
    const resumes =
      isCallLike(callee) && callee.intrinsic === Intrinsic.CoroSubfnAddr && isNullValue(callee.operand(1));
    const exit = suspend.next!.opcode === Opcode.Switch ? suspend.next!.successor(0).firstNonPhi! : null;
    if (resumes && exit?.opcode === Opcode.Call && exit.intrinsic === Intrinsic.CoroEnd) this.transfers.push(call);
  }

  private lowerAwait(site: CallLike): void {
    const { context } = site;
    const [awaiter, handle, wrapper] = site.arguments;
    const transfers = site.intrinsic === Intrinsic.CoroAwaitSuspendHandle;
    const type = context.functionType(transfers ? context.ptr : site.type, [context.ptr, context.ptr]);
    const attributes = context.attributes.emptyList.replaceFn(site.attributes.fn);
    const call = replaceCall(site, type, wrapper, [awaiter, handle], attributes, site.bundles);
    if (wrapper.kind === ValueKind.Function) call.callingConvention = wrapper.callingConvention;
    if (!transfers) site.replaceAllUsesWith(call);
    site.eraseFromParent();
    if (transfers) this.transfers.push(callResume(new Inserter(pointAfter(call)), call));
  }

  private cutSuspensions(): Suspension[] {
    const suspensions = this.all(Intrinsic.CoroSuspend).map((call, index) => {
      const token = call.operand(0);
      const first = isCallLike(token) ? token : call;
      const save = first.parent!.splitAt(first, `coro.save.${index}`);
      call.parent!.splitAt(call, `coro.suspend.${index}`);
      call.setOperand(0, constantNull(token.type));
      return { call, save, isFinal: !isNullValue(call.operand(1)) };
    });
    for (const save of this.all(Intrinsic.CoroSave)) save.eraseFromParent();
    return suspensions;
  }
}
