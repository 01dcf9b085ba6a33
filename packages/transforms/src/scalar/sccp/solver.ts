// Sparse conditional constant propagation (Wegman and Zadeck), within one function or across a module. Every value
// starts out unknown and every block dead; a value then becomes one constant, and at last varying.

import {
  type Argument,
  Attribute,
  type BasicBlock,
  type CallLike,
  type Constant,
  type DataLayout,
  filledArray,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  isUndefOrPoison,
  Opcode,
  type PhiInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { simplifyInstruction } from '../../analysis/simplify/instruction.ts';
import { nullArray } from '../../utils/null-array.ts';
import { isLocal } from '../../utils/scoped-table.ts';
import { destinationFor } from '../../utils/threading.ts';

/** Unknown so far, a constant, or varying. */
type State = Constant | null | typeof VARYING;
const VARYING = 0;
/** A phi with more operands is taken to vary, since each change to one of them looks at them all. */
const MAX_PHI_OPERANDS = 128;

function meet(old: State, added: State): State {
  if (old === null || old === added) return added;
  if (added === null || old === VARYING) return old;
  if (added === VARYING) return added;
  // An undefined value may be taken to be the other one, unless that is poison.
  if (isUndefOrPoison(added)) return old.kind === ValueKind.Poison ? added : old;
  return isUndefOrPoison(old) ? added : VARYING;
}

export enum Liveness {
  Dead,
  Queued,
  Visited,
}

export class FunctionState {
  /** By value id. */
  readonly values: State[];
  /** By block id: its `Liveness`, the one successor that it goes to so far, and whether it may go to any. */
  readonly liveness: number[];
  readonly taken: (BasicBlock | null)[];
  readonly takesAll: number[];
  result: State = null;

  constructor(
    readonly fn: IRFunction,
    /** Whether all calls are known, so that they decide the arguments. */
    readonly tracksArguments: boolean,
    readonly tracksResult: boolean,
  ) {
    this.values = nullArray<State>(fn.valueIdLimit);
    this.liveness = filledArray(fn.blockIdLimit, 0);
    this.takesAll = filledArray(fn.blockIdLimit, 0);
    this.taken = nullArray<BasicBlock>(fn.blockIdLimit);
  }

  stateOf(value: Value): State {
    return isLocal(value) ? this.values[value.id] : isConstant(value) ? value : VARYING;
  }

  constantOf(value: Instruction | Argument): Constant | null {
    return this.values[value.id] || null;
  }
}

export class Solver {
  private readonly states = new Map<IRFunction, FunctionState>();
  private readonly blocks: BasicBlock[] = [];
  private readonly instructions: Instruction[] = [];
  private current: FunctionState | null = null;

  constructor(private readonly layout: DataLayout) {}

  add(fn: IRFunction, tracksArguments: boolean, tracksResult: boolean): FunctionState {
    const state = new FunctionState(fn, tracksArguments, tracksResult);
    this.states.set(fn, state);
    if (!tracksArguments) {
      state.values.fill(VARYING, 0, fn.arguments.length);
      this.markLive(state, fn.entryBlock);
    }
    return state;
  }

  solve(): void {
    // A call whose callee never returns stays unknown, and so does all that depends on it; that code cannot run.
    for (;;) {
      const instruction = this.instructions.pop();
      if (instruction !== undefined) {
        this.visit(this.stateFor(instruction.parent!), instruction);
        continue;
      }
      const block = this.blocks.pop();
      if (block === undefined) return;
      const state = this.stateFor(block);
      for (let each = block.first; each !== null; each = each.next) this.visit(state, each);
      state.liveness[block.id] = Liveness.Visited;
      // What reached the block's own phis and calls while it was being visited.
      this.takeEdge(state, block);
      if (state.tracksResult || state.tracksArguments) this.revisitSelfCalls(state, block);
    }
  }

  private revisitSelfCalls(state: FunctionState, block: BasicBlock): void {
    for (let each = block.first; each !== null; each = each.next) {
      if (!isCallLike(each) || each.callee !== state.fn) continue;
      for (const instruction of block.instructions) this.instructions.push(instruction);
      return;
    }
  }

  private stateFor(block: BasicBlock): FunctionState {
    if (this.current?.fn !== block.parent) this.current = this.states.get(block.parent!)!;
    return this.current;
  }

  private markLive(state: FunctionState, block: BasicBlock): void {
    if (state.liveness[block.id] !== Liveness.Dead) return;
    state.liveness[block.id] = Liveness.Queued;
    this.blocks.push(block);
  }

  private update(state: FunctionState, value: Instruction | Argument, added: State): void {
    const merged = meet(state.values[value.id], added);
    if (merged === state.values[value.id]) return;
    state.values[value.id] = merged;
    for (let use = value.firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      if (state.liveness[user.parent!.id] !== Liveness.Visited) continue;
      // A call passes its arguments on even when its own result varies.
      if (state.values[user.id] !== VARYING || isCallLike(user)) this.instructions.push(user);
    }
  }

  private takeEdge(state: FunctionState, to: BasicBlock): void {
    if (state.liveness[to.id] !== Liveness.Visited) this.markLive(state, to);
    else
      for (let phi = to.first; phi?.opcode === Opcode.Phi; phi = phi.next)
        if (state.values[phi.id] !== VARYING) this.instructions.push(phi);
  }

  private visitTerminator(state: FunctionState, terminator: Instruction): void {
    const id = terminator.parent!.id;
    if (state.takesAll[id] === 1) return;
    if (terminator.opcode === Opcode.Switch || (terminator.opcode === Opcode.Br && terminator.isConditional)) {
      const condition = state.stateOf(terminator.condition);
      if (condition === null) return;
      const only = condition === VARYING ? null : destinationFor(terminator, condition);
      if (only !== null && (state.taken[id] ?? only) === only) {
        state.taken[id] = only;
        this.takeEdge(state, only);
        return;
      }
    }
    state.takesAll[id] = 1;
    for (let index = 0, count = terminator.successorCount; index < count; index++)
      this.takeEdge(state, terminator.successor(index));
  }

  private visitPhi(state: FunctionState, phi: PhiInst): void {
    let merged: State = phi.operandCount > MAX_PHI_OPERANDS ? VARYING : null;
    for (let index = 0; index < phi.operandCount && merged !== VARYING; index++) {
      const source = phi.incomingBlocks[index].id;
      if (state.takesAll[source] === 1 || state.taken[source] === phi.parent)
        merged = meet(merged, state.stateOf(phi.operand(index)));
    }
    this.update(state, phi, merged);
  }

  private visitCall(state: FunctionState, call: CallLike): void {
    const callee = call.calledFunction;
    const target = callee === null ? undefined : this.states.get(callee);
    if (target?.tracksArguments) {
      this.markLive(target, target.fn.entryBlock);
      for (const argument of target.fn.arguments) {
        const isCopy =
          argument.attributes.has(Attribute.ByVal) ||
          argument.attributes.has(Attribute.InAlloca) ||
          argument.attributes.has(Attribute.Preallocated);
        this.update(target, argument, isCopy ? VARYING : state.stateOf(call.operand(argument.index)));
      }
    }
    if (call.type.isVoid) return;
    this.update(state, call, target?.tracksResult ? target.result : VARYING);
  }

  private visitReturn(state: FunctionState, value: Value): void {
    const merged = meet(state.result, state.stateOf(value));
    if (merged === state.result) return;
    state.result = merged;
    for (let use = state.fn.firstUse; use !== null; use = use.next) {
      const call = use.user;
      if (
        isCallLike(call) &&
        call.parent !== null &&
        this.states.get(call.function!)?.liveness[call.parent.id] === Liveness.Visited
      )
        this.instructions.push(call);
    }
  }

  private visit(state: FunctionState, instruction: Instruction): void {
    switch (instruction.opcode) {
      case Opcode.Phi:
        this.visitPhi(state, instruction);
        return;
      case Opcode.Store:
        return;
      case Opcode.Ret:
        if (state.tracksResult && instruction.returnValue !== null) this.visitReturn(state, instruction.returnValue);
        return;
      case Opcode.Call:
        if (instruction.intrinsic !== Intrinsic.None) break;
        this.visitCall(state, instruction);
        return;
      case Opcode.Invoke:
      case Opcode.CallBr:
        this.visitCall(state, instruction);
        this.visitTerminator(state, instruction);
        return;
    }
    if (instruction.isTerminator) this.visitTerminator(state, instruction);
    if (!instruction.type.isVoid && state.values[instruction.id] !== VARYING)
      this.update(state, instruction, this.evaluate(state, instruction));
  }

  private evaluate(state: FunctionState, instruction: Instruction): State {
    let hasNewConstant = false;
    let isAllConstant = true;
    for (let index = 0; index < instruction.operandCount; index++) {
      const operand = instruction.operand(index);
      if (!isLocal(operand)) continue;
      const own = state.values[operand.id];
      if (own === null) return null;
      if (own === VARYING) isAllConstant = false;
      else hasNewConstant = true;
    }
    if ((!hasNewConstant && !isAllConstant) || instruction.isTerminator || instruction.isEHPad) return VARYING;
    const operands = instruction.operands.map((operand) => state.stateOf(operand) || operand);
    // A `freeze` of what is only undefined so far must not settle on another value than it may get later.
    if (instruction.opcode === Opcode.Freeze && operands[0] !== instruction.value) return VARYING;
    const result = simplifyInstruction(instruction, this.layout, operands);
    return result !== null && isConstant(result) ? result : VARYING;
  }
}
