// Landing pads, and the funclets of Windows and WebAssembly.

import { Attribute } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import {
  type BasicBlock,
  type CallLike,
  type CatchSwitchInst,
  constantNull,
  type FuncletPadInst,
  type Instruction,
  isConstant,
  type LandingPadInst,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { findBundle } from './bundles.ts';
import { check, fail, nameOf, noteAt } from './problem.ts';
import type { BodyState } from './state.ts';
import { stripPointerCasts } from './values.ts';

function isFuncletPad(value: Value): value is FuncletPadInst {
  return value.opcode === Opcode.CatchPad || value.opcode === Opcode.CleanupPad;
}

function isScopedPad(value: Value | null): value is FuncletPadInst | CatchSwitchInst {
  return value !== null && (isFuncletPad(value) || value.opcode === Opcode.CatchSwitch);
}

function isNone(value: Value): boolean {
  return value.kind === ValueKind.ConstantNull && value.type.kind === TypeKind.Token;
}

function checkPersonality({ fn }: BodyState, instruction: Instruction): void {
  if (fn.personality !== null) return;
  const hint = "add one after the parameters, such as 'personality ptr @__gxx_personality_v0'";
  fail(instruction, `'${instruction.opcodeName}' must be in a function with a personality`, {
    hint,
    ...noteAt(fn, `${nameOf(fn)} has none`),
  });
}

function checkExceptionType(body: BodyState, instruction: Instruction, type: Type): void {
  body.exceptionType ??= type;
  if (type !== body.exceptionType)
    fail(
      instruction,
      `every landingpad and resume of a function must have one type, and ${type} is not ${body.exceptionType}`,
    );
}

function checkPadPosition(body: BodyState, pad: Instruction): void {
  checkPersonality(body, pad);
  if (pad.parent!.firstNonPhi !== pad)
    fail(pad, `'${pad.opcodeName}' must be the first instruction of its block, after any phis`);
  check(pad.parent !== body.fn.firstBlock, pad, 'an exception-handling pad cannot be in the entry block');
}

function unwindsOnlyTo(terminator: Instruction, block: BasicBlock): boolean {
  return (
    terminator.opcode === Opcode.Invoke &&
    terminator.unwindDestination === block &&
    terminator.normalDestination !== block
  );
}

function checkLandingPad(body: BodyState, pad: LandingPadInst): void {
  check(pad.operandCount > 0 || pad.isCleanup, pad, "a landingpad needs at least one clause, or 'cleanup'");
  for (const { last } of pad.parent!.predecessors) {
    if (!unwindsOnlyTo(last!, pad.parent!))
      fail(
        pad,
        'a block with a landingpad can be reached only by the unwind edge of an invoke',
        noteAt(last!, 'this reaches it otherwise'),
      );
  }
  checkExceptionType(body, pad, pad.type);
  checkPadPosition(body, pad);
  for (let operand = 0; operand < pad.operandCount; operand++) {
    const clause = pad.operand(operand);
    if (clause.type.kind !== TypeKind.Array) {
      if (!clause.type.isPointer() || !isConstant(clause))
        fail(pad, 'a catch clause must be a constant pointer', { operand });
    } else if (clause.kind !== ValueKind.ConstantAggregate && clause.kind !== ValueKind.ConstantNull) {
      fail(pad, 'a filter clause must be an array of constants', { operand });
    }
  }
}

/** Intrinsics that become calls to the Objective-C runtime. */
function becomesCall({ callee }: CallLike): boolean {
  return /^llvm\.objc\.(?!arc\.|clang\.|claim)/.test(callee.name);
}

/** The pad that an unwind edge leaves, or `none`; null if it never unwinds. */
function padLeftBy(terminator: Instruction, target: FuncletPadInst | CatchSwitchInst): Value | null {
  if (terminator.opcode === Opcode.CatchSwitch) return terminator;
  if (terminator.opcode === Opcode.CleanupRet) {
    check(terminator.pad !== target.parentPad, terminator, 'a cleanupret must exit its cleanup');
    return terminator.pad;
  }
  if (terminator.opcode !== Opcode.Invoke || !unwindsOnlyTo(terminator, target.parent!)) {
    fail(
      target,
      'an exception-handling pad can be reached only by an unwind edge',
      noteAt(terminator, 'this reaches it otherwise'),
    );
  }
  if (
    terminator.intrinsic !== Intrinsic.None &&
    terminator.hasFnAttribute(Attribute.NoUnwind) &&
    !becomesCall(terminator)
  )
    return null;
  return findBundle(terminator, 'funclet')?.[0] ?? constantNull(target.context.token);
}

/** Each edge must leave zero or more nested pads, and then enter exactly this one. */
function checkUnwindEdges(target: FuncletPadInst | CatchSwitchInst): void {
  for (const { last } of target.parent!.predecessors) {
    const left = new Set<Value>();
    for (let pad = padLeftBy(last!, target); pad !== null; pad = pad.parentPad) {
      check(pad !== target, last!, 'an exception-handling pad cannot handle exceptions raised within it');
      if (pad === target.parentPad) break;
      check(!isNone(pad), last!, 'an unwind edge may enter only one exception-handling pad');
      check(!left.has(pad), last!, 'this unwind edge goes through a cycle of pads');
      check(isScopedPad(pad), last!, 'the parent of a pad must be a catchpad, cleanuppad or catchswitch');
      left.add(pad);
    }
  }
}

/** The pad that an instruction unwinds to, or null for the caller; undefined if it does not tell. */
function unwindTarget(user: Value): Instruction | null | undefined {
  if (user.opcode === Opcode.CleanupRet || user.opcode === Opcode.Invoke || user.opcode === Opcode.CatchSwitch) {
    // A catchswitch says "to caller" also where it cannot unwind at all.
    if (user.unwindDestination === null) return user.opcode === Opcode.CatchSwitch ? undefined : null;
    const target = user.unwindDestination.firstNonPhi;
    return isScopedPad(target) ? target : undefined;
  }
  check(
    user.opcode === Opcode.Call || user.opcode === Opcode.CatchRet,
    user,
    'a funclet pad cannot be used in this way',
  );
  return undefined;
}

function noteSibling(body: BodyState, pad: FuncletPadInst | CatchSwitchInst, target: Instruction | null): void {
  if (!isScopedPad(target) || target.parentPad !== pad.parentPad) return;
  body.siblingUnwinds ??= new Map();
  body.siblingUnwinds.set(pad, target);
}

/** All edges that unwind out of a funclet, from it or from cleanups within it, must agree on where to. */
function checkFuncletExits(body: BodyState, funclet: FuncletPadInst): void {
  const nested = new Set<Value>([funclet]);
  let exit: { user: Value; target: Instruction | null } | undefined;
  for (const pad of nested) {
    for (const user of pad.users) {
      if (user.opcode === Opcode.CleanupPad) {
        check(!nested.has(user), user, 'a funclet pad cannot be nested within itself');
        nested.add(user);
        continue;
      }
      const target = unwindTarget(user);
      if (target === undefined || (isScopedPad(target) && nested.has(target.parentPad))) continue;
      exit ??= { user, target };
      if (target !== exit.target)
        fail(
          user,
          'all unwind edges out of a funclet must have the same destination',
          noteAt(exit.user, 'this one goes elsewhere'),
        );
    }
  }
  if (exit === undefined) return;
  const parent = funclet.parentPad;
  if (parent.opcode !== Opcode.CatchSwitch) noteSibling(body, funclet, exit.target);
  else if (exit.target !== (parent.unwindDestination?.firstNonPhi ?? null)) {
    fail(
      exit.user,
      'an unwind edge out of a catch must have the same destination as its catchswitch',
      noteAt(parent, 'the catchswitch is here'),
    );
  }
}

function checkCatchPad(pad: FuncletPadInst): void {
  const parent = pad.parentPad;
  const block = pad.parent!;
  check(parent.opcode === Opcode.CatchSwitch, pad, 'a catchpad must be directly within a catchswitch');
  check(
    !block.hasPredecessors || block.uniquePredecessor === parent.parent,
    pad,
    'a block with a catchpad can be reached only from its catchswitch',
  );
  check(parent.unwindDestination !== block, parent, 'a catchswitch cannot unwind to one of its catchpads');
}

function checkNestedPad(pad: FuncletPadInst | CatchSwitchInst): void {
  if (!isNone(pad.parentPad) && !isFuncletPad(pad.parentPad))
    fail(pad, `the parent of a ${pad.opcodeName} must be 'none', a catchpad or a cleanuppad`);
  checkUnwindEdges(pad);
}

function checkScopedDestination(instruction: Instruction, destination: BasicBlock | null): void {
  if (destination === null || isScopedPad(destination.firstNonPhi)) return;
  fail(
    instruction,
    `a ${instruction.opcodeName} must unwind to a block that starts with a catchswitch or a cleanuppad`,
  );
}

export function checkExceptionInstruction(body: BodyState, instruction: Instruction): void {
  switch (instruction.opcode) {
    case Opcode.Invoke: {
      const destination = instruction.unwindDestination;
      if (destination.isEHPad) break;
      fail(
        instruction,
        `the unwind destination ${nameOf(destination)} does not start with an exception-handling instruction`,
        { hint: "start it with a 'landingpad'", ...noteAt(destination, 'the block is here') },
      );
      break;
    }
    case Opcode.LandingPad:
      checkLandingPad(body, instruction);
      break;
    case Opcode.Resume:
      checkPersonality(body, instruction);
      checkExceptionType(body, instruction, instruction.value.type);
      break;
    case Opcode.CatchPad:
    case Opcode.CleanupPad:
      checkPadPosition(body, instruction);
      if (instruction.opcode === Opcode.CatchPad) checkCatchPad(instruction);
      else checkNestedPad(instruction);
      checkFuncletExits(body, instruction);
      break;
    case Opcode.CatchSwitch:
      checkPadPosition(body, instruction);
      checkScopedDestination(instruction, instruction.unwindDestination);
      check(instruction.handlers.length > 0, instruction, 'a catchswitch needs at least one handler');
      check(
        instruction.handlers.every((block) => block.firstNonPhi?.opcode === Opcode.CatchPad),
        instruction,
        'the handlers of a catchswitch must be catchpads',
      );
      checkNestedPad(instruction);
      noteSibling(body, instruction, instruction.unwindDestination?.firstNonPhi ?? null);
      break;
    case Opcode.CatchRet:
      check(instruction.pad.opcode === Opcode.CatchPad, instruction, 'a catchret must be given a catchpad');
      break;
    case Opcode.CleanupRet:
      check(instruction.pad.opcode === Opcode.CleanupPad, instruction, 'a cleanupret must be given a cleanuppad');
      checkScopedDestination(instruction, instruction.unwindDestination);
      break;
  }
}

export function checkSiblingUnwinds(targets: ReadonlyMap<Instruction, Instruction>): void {
  // Each pad is marked with the start of the walk that first reached it.
  const walks = new Map<Instruction, Instruction>();
  for (const start of targets.keys()) {
    let pad: Instruction | undefined = start;
    for (; pad !== undefined && !walks.has(pad); pad = targets.get(pad)) walks.set(pad, start);
    if (pad !== undefined && walks.get(pad) === start)
      fail(pad, "exception-handling pads cannot handle each other's exceptions");
  }
}

function findFuncletBlocks({ fn }: BodyState): Set<BasicBlock> {
  const blocks = new Set(fn.blocks.filter((block) => isFuncletPad(block.firstNonPhi!)));
  for (const { last } of blocks) {
    if (last!.opcode === Opcode.CatchRet) {
      const dispatch = isFuncletPad(last.pad) ? last.pad.parentPad : null;
      if (!isScopedPad(dispatch) || isNone(dispatch.parentPad)) continue;
    }
    for (const successor of last!.successors) if (!successor.isEHPad) blocks.add(successor);
  }
  return blocks;
}

const SCOPED_PERSONALITY =
  /^(__CxxFrameHandler3|_except_handler[34]|__C_specific_handler|ProcessCLRException|__gxx_wasm_personality_v0)$/;

/** Within a funclet, an intrinsic that becomes a call must say which funclet that is. */
export function checkFuncletToken(body: BodyState, call: CallLike): void {
  const { personality } = body.fn;
  if (personality === null || !SCOPED_PERSONALITY.test(stripPointerCasts(personality).name) || !becomesCall(call))
    return;
  body.funcletBlocks ??= findFuncletBlocks(body);
  check(
    !body.funcletBlocks.has(call.parent!) || findBundle(call, 'funclet'),
    call,
    'this intrinsic is called within a funclet, so it needs a "funclet" operand bundle',
  );
}
