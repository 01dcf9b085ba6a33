// Strength reduction as textbooks have it: a product or a scaled address that moves by a fixed step becomes an
// induction variable of its own. Unlike LLVM's, it knows nothing of the target's addressing modes.

import { createPhi, type Instruction, isConstant, isInstruction, Opcode, type PhiInst } from '@tsllvm/ir-core';
import { LoopEvolution, type Recurrence } from '../analysis/evolution/evolution.ts';
import { isNeverUndef } from '../analysis/value/poison.ts';
import { Expander } from '../loop/expander.ts';
import { LOOP_PASS, loopInstructions } from '../loop/loop-utils.ts';
import { loopPass } from '../pass-manager/pass.ts';
import { derivedName } from '../utils/blocks.ts';
import { deadCycleOf, deleteIfDead } from '../utils/dead-code.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

/** Each new variable needs a register. */
const MAX_VARIABLES = 16;

function multiplies(instruction: Instruction, { layout }: LoopEvolution): boolean {
  if (instruction.opcode !== Opcode.GetElementPtr)
    return instruction.opcode === Opcode.Mul || instruction.opcode === Opcode.Shl;
  const { indexOperands, sourceElementType: type } = instruction;
  return !indexOperands.every(isConstant) && !type.isScalable && layout.allocSize(type) > 1;
}

/** Where both the start and the step are computed, an undefined value in them could be read two ways. */
function isSteady(recurrence: Recurrence | null): recurrence is Recurrence {
  if (recurrence === null || recurrence.step.isZero) return false;
  return recurrence.step.isConstant || recurrence.start.terms.length === 0;
}

function createVariable(model: Instruction, { start, step }: Recurrence, evolution: LoopEvolution): PhiInst {
  const { loop, preheader, latch } = evolution;
  const expander = Expander.atEndOf(preheader);
  const stride = expander.expand(step);
  const steady = isNeverUndef(stride) ? stride : expander.builder.freeze(stride);
  const phi = createPhi(model.type).insertBefore(loop.header.first!);
  phi.name = derivedName(model, '.iv');
  const builder = FoldingBuilder.before(latch.last!);
  const next = model.type.isPointer() ? builder.offsetPointer(phi, steady) : builder.add(phi, steady);
  if (isInstruction(next)) next.name = derivedName(model, '.next');
  const first = expander.expand(start);
  for (const source of loop.header.predecessors) phi.addIncoming(source === latch ? next : first, source);
  return phi;
}

function eraseIfIdle(phi: PhiInst): void {
  const cycle = phi.parent === null ? null : deadCycleOf(phi);
  if (cycle === null) return;
  const operands = cycle.flatMap((member) => member.operands);
  for (const member of cycle) member.dropAllReferences();
  for (const member of cycle) member.eraseFromParent();
  for (const operand of operands) if (isInstruction(operand) && operand.parent !== null) deleteIfDead(operand);
}

export const loopReduce = loopPass(
  'loop-reduce',
  { ...LOOP_PASS, description: 'Replace multiplications of loop counters by additions' },
  (loop, context) => {
    const evolution = LoopEvolution.for(loop);
    if (evolution === null) return false;
    const reducible = loopInstructions(loop).flatMap((instruction) => {
      const recurrence = multiplies(instruction, evolution) ? evolution.of(instruction) : null;
      return isSteady(recurrence) ? [{ instruction, recurrence }] : [];
    });
    const variables: (Recurrence & { readonly phi: PhiInst })[] = [];
    const replaced: Instruction[] = [];
    for (const { instruction, recurrence } of reducible) {
      let variable = variables.find(
        ({ start, step, phi }) =>
          phi.type === instruction.type && start.equals(recurrence.start) && step.equals(recurrence.step),
      );
      if (variable === undefined) {
        if (variables.length === MAX_VARIABLES) continue;
        variable = { ...recurrence, phi: createVariable(instruction, recurrence, evolution) };
        variables.push(variable);
      }
      instruction.replaceAllUsesWith(variable.phi);
      replaced.push(instruction);
    }
    for (const instruction of replaced) if (instruction.parent !== null) deleteIfDead(instruction);
    if (replaced.length === 0) return false;
    loop.header.phis.forEach(eraseIfIdle);
    context.count('Number of multiplications replaced', replaced.length);
    return true;
  },
);
