import {
  type Argument,
  Attribute,
  type BasicBlock,
  type Instruction,
  type IRFunction,
  isCallLike,
  MemoryKind,
  Opcode,
  TailCallKind,
} from '@tsllvm/ir-core';
import { CFG, functionPass, modulePass, type PassContext } from '../../pass-manager/index.ts';
import { reclassifyMemory } from '../../utils/attributes.ts';
import { isRemovable } from '../../utils/dead-code.ts';
import { redirectTerminator, removeUnreachableBlocks } from '../../utils/terminators.ts';
import { type FunctionState, Liveness, Solver } from './solver.ts';

enum Change {
  None,
  Values,
  Edges,
}

/** Puts what the solver found into a function. */
function applySolution(state: FunctionState, context: PassContext): Change {
  const fn = state.fn;
  if (state.liveness[fn.entryBlock.id] === Liveness.Dead) return Change.None;
  let change = Change.None;
  const replace = (value: Instruction | Argument): boolean => {
    const constant = value.firstUse === null ? null : state.constantOf(value);
    if (constant === null || (value.opcode === Opcode.Call && value.tailCallKind === TailCallKind.MustTail))
      return false;
    value.replaceAllUsesWith(constant);
    context.count('Number of values replaced by constants');
    change = Change.Values;
    return true;
  };
  // What was reached through an argument is now reached by name.
  if (fn.arguments.filter(replace).some(({ type }) => type.scalar.isPointer()))
    reclassifyMemory(fn, MemoryKind.Argument, MemoryKind.Other);
  const decided: BasicBlock[] = [];
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    if (state.liveness[block.id] === Liveness.Dead) continue;
    for (let instruction = block.first, next = instruction; instruction !== null; instruction = next) {
      next = instruction.next;
      if (replace(instruction) && isRemovable(instruction)) instruction.eraseFromParent();
    }
    if (state.takesAll[block.id] === 0 && state.taken[block.id] !== null) decided.push(block);
  }
  if (decided.length === 0) return change;
  for (const block of decided) redirectTerminator(block, state.taken[block.id]!);
  removeUnreachableBlocks(fn);
  return Change.Edges;
}

export const sccp = functionPass(
  'sccp',
  { description: 'Propagate constants along the paths that can run', idempotent: true },
  (fn, context) => {
    const solver = new Solver(context.layout);
    const state = solver.add(fn, false, false);
    solver.solve();
    const change = applySolution(state, context);
    return change === Change.Values ? CFG : change === Change.Edges;
  },
);

/** Whether the function is only ever called, directly and as its own type, by functions that are being solved. */
function hasKnownCallers(fn: IRFunction, context: PassContext): boolean {
  if (!fn.hasLocalLinkage) return false;
  fn.removeDeadConstantUsers();
  for (let use = fn.firstUse; use !== null; use = use.next) {
    const call = use.user;
    if (
      !isCallLike(call) ||
      use.index !== call.operandCount - 1 ||
      call.calledFunction !== fn ||
      !isSolvable(call.function!, context)
    )
      return false;
  }
  return true;
}

function isSolvable(fn: IRFunction, context: PassContext): boolean {
  return !fn.isDeclaration && context.mayOptimize(fn) && !fn.attributes.fn.has(Attribute.Naked);
}

export const ipsccp = modulePass(
  'ipsccp',
  { description: 'Propagate constants through arguments and results', reportsChanges: true },
  (module, context) => {
    module.materializeAll();
    const solver = new Solver(context.layout);
    const states = module.functions
      .filter((fn) => isSolvable(fn, context))
      .map((fn) => solver.add(fn, hasKnownCallers(fn, context), fn.hasExactDefinition && !fn.returnType.isVoid));
    solver.solve();
    let changed = false;
    for (const state of states) {
      const change = applySolution(state, context);
      if (change === Change.None) continue;
      context.invalidate(state.fn, change === Change.Values ? CFG : []);
      changed = true;
    }
    return changed;
  },
);
