// Combines instructions into fewer, cheaper or canonical ones. One sweep in reverse post-order tries the rules of each
// instruction's opcode; whatever a change may affect is looked at again before the sweep goes on. An
// instruction that is as an earlier run left it is passed over.

import {
  type BasicBlock,
  type Instruction,
  type IRFunction,
  OPCODE_NAMES,
  Opcode,
  printInstruction,
  printValue,
  reversePostOrder,
  ValueKind,
} from '@tsllvm/ir-core';
import { simplifyInstruction } from '../../analysis/simplify/instruction.ts';
import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../../pass-manager/index.ts';
import { isRemovable, isTriviallyDead } from '../../utils/dead-code.ts';
import { ADD_RULES, SUB_RULES } from './add-sub.ts';
import { ADDRESS_RULES } from './addresses.ts';
import { AND_RULES, OR_RULES, XOR_RULES } from './bitwise.ts';
import { CALL_RULES, INVOKE_RULES } from './calls.ts';
import { BITCAST_RULES, INT_TO_PTR_RULES, PTR_TO_INT_RULES, SEXT_RULES, TRUNC_RULES, ZEXT_RULES } from './casts.ts';
import { Combiner, type Rule } from './combiner.ts';
import { ICMP_RULES } from './compare.ts';
import { BRANCH_RULES, FREEZE_RULES, SWITCH_RULES, sinkToUser } from './control.ts';
import {
  FADD_RULES,
  FCMP_RULES,
  FDIV_RULES,
  FMUL_RULES,
  FNEG_RULES,
  FPEXT_RULES,
  FPTRUNC_RULES,
  FROM_FLOAT_RULES,
  FSUB_RULES,
  TO_FLOAT_RULES,
} from './floats.ts';
import {
  EXTRACT_ELEMENT_RULES,
  EXTRACT_VALUE_RULES,
  INSERT_ELEMENT_RULES,
  INSERT_VALUE_RULES,
  SHUFFLE_RULES,
} from './members.ts';
import { ALLOCA_RULES, LOAD_RULES, STORE_RULES } from './memory.ts';
import { MUL_RULES, SDIV_RULES, SREM_RULES, UDIV_RULES, UREM_RULES } from './mul-div.ts';
import { PHI_RULES } from './phis.ts';
import { SELECT_RULES } from './selects.ts';
import { ASHR_RULES, LSHR_RULES, SHL_RULES } from './shifts.ts';

/** Rules that undo each other would otherwise never stop. No real function comes near this. */
const MAX_CHANGES_PER_INSTRUCTION = 64;

type AnyRule = Rule<never>;

let table: (readonly AnyRule[])[] | undefined;

/** The rules of each opcode, in the order in which they are tried. */
export function combinerRules(): readonly (readonly AnyRule[])[] {
  if (table !== undefined) return table;
  const rules: Partial<Record<Opcode, readonly AnyRule[]>> = {
    [Opcode.Add]: ADD_RULES,
    [Opcode.Sub]: SUB_RULES,
    [Opcode.Mul]: MUL_RULES,
    [Opcode.UDiv]: UDIV_RULES,
    [Opcode.SDiv]: SDIV_RULES,
    [Opcode.URem]: UREM_RULES,
    [Opcode.SRem]: SREM_RULES,
    [Opcode.Shl]: SHL_RULES,
    [Opcode.LShr]: LSHR_RULES,
    [Opcode.AShr]: ASHR_RULES,
    [Opcode.And]: AND_RULES,
    [Opcode.Or]: OR_RULES,
    [Opcode.Xor]: XOR_RULES,
    [Opcode.ICmp]: ICMP_RULES,
    [Opcode.Select]: SELECT_RULES,
    [Opcode.Trunc]: TRUNC_RULES,
    [Opcode.ZExt]: ZEXT_RULES,
    [Opcode.SExt]: SEXT_RULES,
    [Opcode.PtrToInt]: PTR_TO_INT_RULES,
    [Opcode.IntToPtr]: INT_TO_PTR_RULES,
    [Opcode.BitCast]: BITCAST_RULES,
    [Opcode.FNeg]: FNEG_RULES,
    [Opcode.FAdd]: FADD_RULES,
    [Opcode.FSub]: FSUB_RULES,
    [Opcode.FMul]: FMUL_RULES,
    [Opcode.FDiv]: FDIV_RULES,
    [Opcode.FCmp]: FCMP_RULES,
    [Opcode.FPTrunc]: FPTRUNC_RULES,
    [Opcode.FPExt]: FPEXT_RULES,
    [Opcode.SIToFP]: TO_FLOAT_RULES,
    [Opcode.UIToFP]: TO_FLOAT_RULES,
    [Opcode.FPToSI]: FROM_FLOAT_RULES,
    [Opcode.FPToUI]: FROM_FLOAT_RULES,
    [Opcode.Alloca]: ALLOCA_RULES,
    [Opcode.Load]: LOAD_RULES,
    [Opcode.Store]: STORE_RULES,
    [Opcode.GetElementPtr]: ADDRESS_RULES,
    [Opcode.Phi]: PHI_RULES,
    [Opcode.Call]: CALL_RULES,
    [Opcode.Invoke]: INVOKE_RULES,
    [Opcode.ExtractValue]: EXTRACT_VALUE_RULES,
    [Opcode.InsertValue]: INSERT_VALUE_RULES,
    [Opcode.ExtractElement]: EXTRACT_ELEMENT_RULES,
    [Opcode.InsertElement]: INSERT_ELEMENT_RULES,
    [Opcode.ShuffleVector]: SHUFFLE_RULES,
    [Opcode.Br]: BRANCH_RULES,
    [Opcode.Switch]: SWITCH_RULES,
    [Opcode.Freeze]: FREEZE_RULES,
  };
  table = OPCODE_NAMES.map((_, opcode) => rules[opcode as Opcode] ?? []);
  return table;
}

const OPERAND_CHANGED = -1;

/** What `settled` holds once no rule applies. Rules ask whether a value has one use, so that is part of it. */
function settledMark({ firstUse }: Instruction): number {
  return firstUse === null ? 1 : firstUse.next === null ? 2 : 3;
}

/** Whether a rule may come to apply through changes elsewhere in the function. */
function dependsOnUsers(instruction: Instruction): boolean {
  if (instruction.opcode === Opcode.Call) return instruction.calledFunction?.isDeclaration === true;
  return instruction.opcode === Opcode.Alloca || instruction.opcode === Opcode.Phi;
}

class CombinerRun {
  changes = 0;
  private readonly rules = combinerRules();
  private readonly combiner: Combiner;
  private readonly limit: number;

  constructor(
    fn: IRFunction,
    private readonly order: readonly BasicBlock[],
    private readonly context: PassContext,
  ) {
    this.combiner = new Combiner(fn, order);
    this.limit = MAX_CHANGES_PER_INSTRUCTION * (fn.valueIdLimit + 16);
  }

  sweep(): void {
    const { combiner } = this;
    const instructions: Instruction[] = [];
    for (const block of this.order)
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        instructions.push(instruction);
    for (let index = 0; index < instructions.length; index++) {
      const instruction = instructions[index];
      if (instruction.parent === null) continue;
      if (instruction.settled === settledMark(instruction) && !dependsOnUsers(instruction)) {
        combiner.markVisited(instruction);
        continue;
      }
      // Rules look through operands, so the users of what has changed get another look too.
      if (instruction.settled !== OPERAND_CHANGED) {
        for (let use = instruction.firstUse; use !== null; use = use.next) {
          const user = use.user as Instruction;
          if (user.settled !== 0) user.settled = OPERAND_CHANGED;
        }
      }
      for (let next: Instruction | undefined = instructions[index]; next !== undefined; next = combiner.nextPending()) {
        combiner.markVisited(next);
        if (next.parent === null || !combiner.isReachable(next.parent) || !this.visit(next)) continue;
        if (++this.changes < this.limit) continue;
        this.context.count('Number of functions whose combining was cut short');
        return;
      }
    }
  }

  private visit(instruction: Instruction): boolean {
    const { combiner, context } = this;
    if (isTriviallyDead(instruction)) {
      combiner.erase(instruction);
      return true;
    }
    if (!context.shouldExecute()) return false;
    const before = context.isDebugging ? printInstruction(instruction) : '';
    const firstNewId = combiner.fn.valueIdLimit;
    let result = instruction.firstUse === null ? null : simplifyInstruction(instruction, combiner.layout);
    if (result === null) {
      const rules = this.rules[instruction.opcode];
      combiner.moveBefore(instruction);
      for (let index = 0; result === null && index < rules.length; index++)
        result = rules[index](instruction as never, combiner);
      if (result === null) {
        instruction.settled = settledMark(instruction);
        return sinkToUser(instruction, combiner);
      }
    }
    if (context.isDebugging)
      context.debug(
        () =>
          `${before.trim()}  =>  ${result === instruction && instruction.parent === null ? 'erased' : printValue(result).trim()}`,
      );
    if (result !== instruction) {
      if (result.kind === ValueKind.Instruction && result.id >= firstNewId && result.name === '')
        result.name = instruction.name;
      combiner.revisitUsers(instruction);
      instruction.replaceAllUsesWith(result);
      if (isRemovable(instruction)) combiner.erase(instruction);
    } else if (instruction.parent !== null) {
      combiner.revisitUsers(instruction);
      combiner.revisit(instruction);
    }
    return true;
  }
}

export const instcombine = functionPass(
  'instcombine',
  {
    description: 'Combine instructions into fewer or canonical ones',
    preserves: CFG,
    idempotent: true,
    counter: 'instcombine-visit',
  },
  (fn, context) => {
    const run = new CombinerRun(
      fn,
      context.getCached(dominatorAnalysis, fn)?.graph.blocks ?? reversePostOrder(fn),
      context,
    );
    run.sweep();
    context.count('Number of instructions combined', run.changes);
    return run.changes > 0;
  },
);
