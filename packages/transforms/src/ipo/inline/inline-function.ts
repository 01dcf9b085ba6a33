// Replaces a call by its callee's body. The body is first placed ahead of the call's block, unconnected, and made
// to fit the caller; then it is wired in.

import {
  type AllocaInst,
  type Argument,
  Attribute,
  type BasicBlock,
  type CallInst,
  type CallLike,
  Capture,
  constantInt,
  createAlloca,
  createBr,
  createCall,
  createPhi,
  type DataLayout,
  DominatorTree,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  integerAttribute,
  mayThrow,
  Opcode,
  onlyReadsMemory,
  poison,
  TailCallKind,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { mayBeCaptured } from '../../analysis/memory/capture.ts';
import { knownAlignment } from '../../analysis/memory/pointers.ts';
import { isLifetimeMarker, layoutOf } from '../../analysis/value/match.ts';
import { type CalleeShape, calleeShape, copyBody, type InlinedBody, moveBody } from './body.ts';
import { mergeAttributes } from './compatibility.ts';
import { costBound } from './cost.ts';
import { inlineDebugInfo } from './debug-info.ts';
import { ArgumentScopes, inheritScopes, renewScopes } from './scopes.ts';
import { splitOffHead } from './split.ts';
import { forwardUnwinding } from './unwinding.ts';
import { calleeObstacle, callObstacle, contextObstacle } from './viability.ts';

/** What is worked out once for a callee, however often it is inlined. */
export class CalleeFacts {
  /** Whether inlining pays, by the threshold and the constant arguments. */
  readonly verdicts = new Map<string, boolean>();
  private knownShape: CalleeShape | null = null;
  private knownScopes: ArgumentScopes | null = null;
  private knownObstacle: string | null = null;
  private knownCostBound: number | null = null;

  constructor(private readonly callee: IRFunction) {}

  get shape(): CalleeShape {
    this.knownShape ??= calleeShape(new DominatorTree(this.callee));
    return this.knownShape;
  }

  get scopes(): ArgumentScopes {
    this.knownScopes ??= new ArgumentScopes(this.callee);
    return this.knownScopes;
  }

  get costBound(): number {
    this.knownCostBound ??= costBound(this.callee);
    return this.knownCostBound;
  }

  /** Why a call of it cannot be inlined; empty if it can. */
  obstacleTo(call: CallLike): string {
    this.knownObstacle ??= calleeObstacle(this.callee);
    return callObstacle(call) || this.knownObstacle || contextObstacle(call);
  }
}

function callIntrinsic(
  id: Intrinsic,
  overloads: readonly Type[],
  args: readonly Value[],
  position: Instruction,
): CallInst {
  const callee = getIntrinsicDeclaration(position.function!.parent!, id, overloads);
  const call = createCall(callee.functionType, callee, args).insertBefore(position);
  call.debugLocation = position.debugLocation;
  return call;
}

/** Makes the copy that the call would have made. Returns null if the callee could not tell it from the original. */
function copyByValue(call: CallLike, argument: Argument, layout: DataLayout): AllocaInst | null {
  const type = argument.attributes.getType(Attribute.ByVal);
  if (type === undefined) return null;
  const { context } = call;
  const source = call.operand(argument.index);
  const sourceAlignment = knownAlignment(source, layout);
  const looksTheSame = sourceAlignment >= argument.attributes.alignment && !mayBeCaptured(argument, Capture.Address);
  // LLVM's passes leave `memory(read)` on a function that they have made write to its own copy.
  const staysTheSame = argument.attributes.has(Attribute.ReadOnly) || argument.attributes.has(Attribute.ReadNone);
  if (onlyReadsMemory(call.memoryEffects) && staysTheSame && looksTheSame) return null;
  const alignment = Math.max(argument.attributes.alignment, layout.preferredAlignment(type));
  const copy = createAlloca(type, alignment, null, layout.allocaAddressSpace).insertBefore(
    call.function!.entryBlock.first!,
  );
  copy.name = argument.name;
  callIntrinsic(Intrinsic.LifetimeStart, [copy.type], [copy], call);
  const size = constantInt(context.i64, layout.storeSize(type));
  const transfer = callIntrinsic(
    Intrinsic.Memcpy,
    [copy.type, source.type, size.type],
    [copy, source, size, context.false],
    call,
  );
  transfer.attributes = transfer.attributes
    .withParameter(0, integerAttribute(Attribute.Alignment, alignment))
    .withParameter(1, integerAttribute(Attribute.Alignment, sourceAlignment));
  return copy;
}

/** Moves the callee's fixed frame into the caller's, before `start`, and frees its stack where it returned. */
function placeAllocas(
  call: CallLike,
  body: InlinedBody,
  start: Instruction,
  returns: readonly Instruction[],
  copies: readonly AllocaInst[],
): void {
  const entry = body.blocks[0];
  const unmarked = copies.slice();
  let hasDynamic = false;
  for (const alloca of body.instructions) {
    if (alloca.opcode !== Opcode.Alloca) continue;
    if (alloca.parent !== entry || alloca.arraySize.kind !== ValueKind.ConstantInt || alloca.isInAlloca) {
      hasDynamic = true;
      continue;
    }
    alloca.insertBefore(start);
    if (alloca.isSwiftError || !alloca.hasUses || alloca.users.some(isLifetimeMarker)) continue;
    callIntrinsic(Intrinsic.LifetimeStart, [alloca.type], [alloca], call);
    unmarked.push(alloca);
  }
  const stackType = call.context.pointerType(layoutOf(call).allocaAddressSpace);
  const saved = hasDynamic ? callIntrinsic(Intrinsic.Stacksave, [stackType], [], call) : null;
  for (const exit of returns) {
    for (const alloca of unmarked) callIntrinsic(Intrinsic.LifetimeEnd, [alloca.type], [alloca], exit);
    if (saved !== null) callIntrinsic(Intrinsic.Stackrestore, [stackType], [saved], exit);
  }
}

function adaptCalls(call: CallLike, instructions: readonly Instruction[], hasCopies: boolean): void {
  // `tail` promises not to touch the caller's stack, which is now another caller's.
  const keepsTail = call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.Tail && !hasCopies;
  const neverUnwinds = call.hasFnAttribute(Attribute.NoUnwind);
  for (const inner of instructions) {
    if (inner.opcode !== Opcode.Call) continue;
    if (!keepsTail && inner.tailCallKind === TailCallKind.Tail) inner.tailCallKind = TailCallKind.None;
    if (neverUnwinds && mayThrow(inner)) inner.attributes = inner.attributes.withFn(Attribute.NoUnwind);
  }
}

/** Wires the body in between what comes before the call and the call, and returns what stands for the result. */
function connect(call: CallLike, entry: BasicBlock, returns: readonly Instruction[], calleeName: string): Value | null {
  const tail = call.parent!;
  const records = call.debugRecords;
  call.debugRecords = null;
  if (returns.length === 1 && returns[0].parent === entry) {
    // Straight-line code needs no new block.
    const result = returns[0].operandCount > 0 ? returns[0].operand(0) : null;
    entry.first!.debugRecords = records?.concat(entry.first!.debugRecords ?? []) ?? entry.first!.debugRecords;
    tail.splice(entry.first, call);
    returns[0].eraseFromParent();
    entry.removeFromParent();
    return result;
  }
  const head = splitOffHead(call, tail.name && `${calleeName}.exit`);
  tail.parent!.insertBlock(head, entry);
  head.trailingRecords = records;
  head.splice(entry.first);
  for (const successor of new Set(head.successors)) successor.replacePredecessor(entry, head);
  entry.removeFromParent();
  let result = call.type.isVoid || returns.length !== 1 ? null : returns[0].operand(0);
  if (call.hasUses && returns.length > 1) {
    result = createPhi(
      call.type,
      returns.map((exit) => exit.operand(0)),
      returns.map((exit) => exit.parent!),
    ).insertBefore(call);
    result.name = call.name;
  }
  for (const exit of returns) {
    createBr(tail).insertAfter(exit).debugLocation = exit.debugLocation;
    exit.eraseFromParent();
  }
  return result;
}

/**
 * Inlines a call that has no obstacle, and returns the instructions that came in. With `consumesCallee` the body is
 * taken rather than copied, and the callee must then be erased.
 */
export function inlineViableCall(call: CallLike, facts: CalleeFacts, consumesCallee: boolean): Instruction[] {
  const caller = call.function!;
  const callee = call.calledFunction!;
  const { scopes } = facts;
  const copies: AllocaInst[] = [];
  const args = callee.arguments.map((argument) => {
    const copy = copyByValue(call, argument, layoutOf(call));
    if (copy !== null) copies.push(copy);
    return copy ?? call.operand(argument.index);
  });
  const callerEntry = caller.entryBlock;
  const body = consumesCallee
    ? moveBody(callee, args, caller, call.parent!)
    : copyBody(callee, facts.shape, args, caller, call.parent!);
  const { instructions } = body;
  const returns = instructions.filter((instruction) => instruction.opcode === Opcode.Ret);

  if (!consumesCallee) renewScopes(instructions);
  scopes.apply(call, (original) => body.counterpart(original));
  inheritScopes(call, instructions);
  inlineDebugInfo(call, callee, instructions);
  adaptCalls(call, instructions, copies.length > 0);
  placeAllocas(call, body, callerEntry.first!, returns, copies);
  caller.personality ??= callee.personality;
  caller.gc ||= callee.gc;

  const result = connect(call, body.blocks[0], returns, callee.name);
  if (!call.type.isVoid) call.replaceAllUsesWith(result === null || result === call ? poison(call.type) : result);
  if (call.opcode === Opcode.Invoke) {
    forwardUnwinding(call, instructions);
    call.unwindDestination.removePredecessor(call.parent!);
    createBr(call.normalDestination).insertAfter(call).debugLocation = call.debugLocation;
    dropEmptyPhis(call.unwindDestination);
  }
  call.eraseFromParent();
  return instructions;
}

function dropEmptyPhis(block: BasicBlock): void {
  for (const phi of block.phis) if (phi.operandCount === 0) phi.replaceAndErase(poison(phi.type));
}

/** Replaces a call by a copy of its callee's body. Returns why it cannot; empty if it has. */
export function inlineCall(call: CallLike): string {
  const callee = call.calledFunction!;
  const facts = new CalleeFacts(callee);
  const obstacle = callee === null ? callObstacle(call) : facts.obstacleTo(call);
  if (obstacle !== '') return obstacle;
  const caller = call.function!;
  inlineViableCall(call, facts, false);
  caller.attributes = caller.attributes.replaceFn(mergeAttributes(caller.attributes.fn, callee.attributes.fn));
  return '';
}
