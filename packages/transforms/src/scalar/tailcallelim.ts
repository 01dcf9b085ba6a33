// Marks the calls at the end of a function that need nothing of its frame, and turns those of the function itself
// into a loop.

import {
  Attribute,
  BasicBlock,
  type BinaryInst,
  type BinaryOpcode,
  type CallInst,
  createBinary,
  createBr,
  createPhi,
  Intrinsic,
  type IRFunction,
  isBinaryInst,
  isCommutativeOpcode,
  isFloatBinaryOpcode,
  mayReadMemory,
  Opcode,
  poison,
  TailCallKind,
  type Value,
} from '@tsllvm/ir-core';
import { isCoroutine, returnsTwice } from '../analysis/legality/control.ts';
import { belongsToEntry } from '../analysis/legality/placement.ts';
import { isSafeToSpeculate } from '../analysis/legality/speculation.ts';
import { EscapeAnalysis } from '../analysis/memory/capture.ts';
import { underlyingObjects } from '../analysis/memory/pointers.ts';
import { identityOf } from '../analysis/simplify/select.ts';
import { intrinsicOf, otherOperand } from '../analysis/value/match.ts';
import { CFG, dominatorAnalysis, functionPass } from '../pass-manager/index.ts';
import { derivedName, valueOnEdge } from '../utils/blocks.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';
import { simplifyPhis } from '../utils/promote-allocas.ts';
import { removeEdge, removeUnreachableBlocks, replaceTerminator } from '../utils/terminators.ts';

const MAX_FRAME_OBJECTS = 32;
const MAX_TRAILING_INSTRUCTIONS = 8;

/** A call after which the function only computes its result and returns. */
interface TailSite {
  readonly call: CallInst;
  /** What is returned on this path. */
  readonly result: Value | null;
}

function isReturnOnly(block: BasicBlock): boolean {
  let instruction = block.firstNonPhi!;
  while (intrinsicOf(instruction) === Intrinsic.LifetimeEnd) instruction = instruction.next!;
  return instruction.opcode === Opcode.Ret;
}

function findTailSite(block: BasicBlock): TailSite | null {
  const last = block.last!;
  const exit =
    last.opcode === Opcode.Br && !last.isConditional && isReturnOnly(last.successor(0)) ? last.successor(0) : block;
  const ret = exit.last!;
  if (ret.opcode !== Opcode.Ret) return null;
  let instruction = last.previous;
  for (
    let budget = MAX_TRAILING_INSTRUCTIONS;
    instruction !== null && budget > 0;
    budget--, instruction = instruction.previous
  ) {
    if (
      intrinsicOf(instruction) === Intrinsic.LifetimeEnd ||
      (isSafeToSpeculate(instruction) && !mayReadMemory(instruction))
    )
      continue;
    if (instruction.opcode !== Opcode.Call) return null;
    return {
      call: instruction,
      result: ret.returnValue !== null && exit !== block ? valueOnEdge(ret.returnValue, block, exit) : ret.returnValue,
    };
  }
  return null;
}

/** The allocas and copied arguments; null if the frame is too much to reason about, or must outlive all calls. */
function frameObjects(fn: IRFunction): Value[] | null {
  const objects: Value[] = fn.arguments.filter(
    ({ attributes }) =>
      attributes.has(Attribute.ByVal) || attributes.has(Attribute.InAlloca) || attributes.has(Attribute.Preallocated),
  );
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      if (
        instruction.opcode === Opcode.Alloca &&
        (!instruction.isStatic || objects.push(instruction) > MAX_FRAME_OBJECTS)
      )
        return null;
      if (returnsTwice(instruction) || intrinsicOf(instruction) === Intrinsic.Frameaddress) return null;
    }
  }
  return objects;
}

function mayUseFrame(call: CallInst, objects: readonly Value[], escapes: () => EscapeAnalysis): boolean {
  if (objects.length === 0) return false;
  const mayPointIn = (argument: Value): boolean =>
    argument.type.scalar.isPointer() &&
    (underlyingObjects(argument)?.some(
      (object) => objects.includes(object) || object.opcode === Opcode.GetElementPtr,
    ) ??
      true);
  return call.arguments.some(mayPointIn) || objects.some((object) => escapes().mayHaveEscaped(object, call));
}

/** The `add`, `mul` or bitwise operation that alone stands between a recursive call and the return of its result. */
function accumulatorOf({ call, result }: TailSite): BinaryInst | null {
  if (
    result === null ||
    !isBinaryInst(result) ||
    !isCommutativeOpcode(result.opcode) ||
    isFloatBinaryOpcode(result.opcode)
  )
    return null;
  return call.hasOneUse && call.firstUse!.user === result && result.hasOneUse && result.parent === call.parent
    ? result
    : null;
}

function isEliminable(site: TailSite, fn: IRFunction): boolean {
  const { call, result } = site;
  if (
    call.calledFunction !== fn ||
    call.tailCallKind !== TailCallKind.Tail ||
    call.hasBundles ||
    call.callingConvention !== fn.callingConvention
  )
    return false;
  return result === null ? true : result === call ? call.hasOneUse : accumulatorOf(site) !== null;
}

/** Whether a jump to the top of the body is as good as a call of the function. */
function canRestart(fn: IRFunction): boolean {
  if (fn.functionType.isVarArg || fn.isInterposable || isCoroutine(fn)) return false;
  return !fn.attributes.hasOnParameter(Attribute.SwiftError) && !fn.entryBlock.instructions.some(belongsToEntry);
}

function makeLoop(fn: IRFunction, sites: readonly TailSite[], opcode: BinaryOpcode | null): void {
  const header = fn.entryBlock;
  const entry = fn.insertBlock(new BasicBlock(fn.context, header.name), header);
  header.name = 'tailrecurse';
  for (const instruction of header.instructions) if (instruction.opcode === Opcode.Alloca) entry.append(instruction);
  entry.append(createBr(header));
  const top = header.first!;
  const phis = fn.arguments.map((argument) => {
    const phi = createPhi(argument.type).insertBefore(top);
    phi.name = derivedName(argument, '.tr');
    argument.replaceAllUsesWith(phi);
    phi.addIncoming(argument, entry);
    // These spoke of one level of the recursion, and would now speak of all.
    fn.attributes = fn.attributes.withoutParameter(argument.index, Attribute.NoAlias);
    return phi;
  });
  const total =
    opcode === null ? null : createPhi(fn.returnType, [identityOf(opcode, fn.returnType)!], [entry]).insertBefore(top);
  const builder = new FoldingBuilder(fn.parent!);
  for (const site of sites) {
    const { call } = site;
    const block = call.parent!;
    const step = site.result === call ? null : accumulatorOf(site);
    for (let index = 0; index < phis.length; index++) phis[index].addIncoming(call.operand(index), block);
    const term = step && otherOperand(step, step.opcode, call);
    total?.addIncoming(
      term === null ? total : builder.moveBefore(block.last!).insert(createBinary(opcode!, total, term)),
      block,
    );
    for (const successor of block.successors) removeEdge(block, successor);
    replaceTerminator(block, createBr(header));
    // A `ret` in a block of its own, which is now out of reach, may still use it.
    if (step !== null && step.parent !== null) step.replaceAndErase(poison(step.type));
    if (call.parent !== null) call.replaceAndErase(poison(call.type));
  }
  removeUnreachableBlocks(fn);
  for (let block = fn.firstBlock; total !== null && block !== null; block = block.next) {
    const ret = block.last!;
    if (ret.opcode === Opcode.Ret) ret.setOperand(0, builder.moveBefore(ret).binary(opcode!, total, ret.returnValue!));
  }
  simplifyPhis(phis, null);
}

export const tailcallelim = functionPass(
  'tailcallelim',
  { description: 'Mark tail calls, and turn tail recursion into loops', idempotent: true },
  (fn, context) => {
    const sites: TailSite[] = [];
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      const site = findTailSite(block);
      if (site !== null) sites.push(site);
    }
    const objects =
      sites.length === 0 || fn.attributes.fn.getString('disable-tail-calls') === 'true' ? null : frameObjects(fn);
    if (objects === null) return false;
    let escapes: EscapeAnalysis | null = null;
    const getEscapes = (): EscapeAnalysis => {
      escapes ??= new EscapeAnalysis(fn, context.get(dominatorAnalysis, fn).graph);
      return escapes;
    };
    let marked = false;
    for (const { call } of sites) {
      if (
        call.tailCallKind !== TailCallKind.None ||
        call.hasBundles ||
        call.intrinsic === Intrinsic.Stackrestore ||
        mayUseFrame(call, objects, getEscapes)
      )
        continue;
      call.tailCallKind = TailCallKind.Tail;
      marked = true;
    }
    const canLoop =
      objects.every((object) => object.opcode === Opcode.Alloca) &&
      !sites.some(({ call }) => call.tailCallKind === TailCallKind.MustTail);
    const recursive = canLoop ? sites.filter((site) => isEliminable(site, fn)) : [];
    if (recursive.length === 0 || !canRestart(fn)) return marked && CFG;
    const opcodeOf = (site: TailSite): BinaryOpcode | null =>
      site.result === site.call ? null : (accumulatorOf(site)?.opcode ?? null);
    const opcode = recursive.map(opcodeOf).find((each) => each !== null) ?? null;
    const chosen = recursive.filter((site) => (opcodeOf(site) ?? opcode) === opcode);
    makeLoop(fn, chosen, opcode);
    context.count('Number of tail calls removed', chosen.length);
    return true;
  },
);
