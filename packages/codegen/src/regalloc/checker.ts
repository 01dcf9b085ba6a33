/**
 * Proves an allocation right, after regalloc2's checker: each use must find its value in the location that it was given.
 * States only shrink, so a use that fails on the way to the fixed point fails there too.
 */
import type { MachineBlock } from '../machine/block.ts';
import {
  CONSTANT_LOCATION,
  FIRST_SLOT_LOCATION,
  LAST_USE_KIND,
  type MachineFunction,
  OperandKind,
  Pseudo,
} from '../machine/function.ts';
import { printMachineInstruction } from '../machine/printer.ts';
import type { MachineTarget } from '../machine/target.ts';
import { ANYWHERE, type Holdings, isTransfer, ValueFlow } from './value-flow.ts';

class Checker extends ValueFlow {
  constructor(
    fn: MachineFunction,
    private readonly target: MachineTarget,
  ) {
    super(fn);
  }

  protected override visit(block: MachineBlock, instruction: number, state: Holdings): void {
    const { fn } = this;
    const first = fn.operandStart[instruction];
    if (!isTransfer(fn, instruction)) this.checkOperands(block, instruction, state);
    else if (
      fn.opcode[instruction] === Pseudo.Move &&
      Math.min(fn.operandLocation[first], fn.operandLocation[first + 1]) >= FIRST_SLOT_LOCATION
    )
      this.fail(block, instruction, 'moves between slots');
  }

  private checkOperands(block: MachineBlock, instruction: number, state: Holdings): void {
    const { operandKind, operandValue, operandLocation, registerClass } = this.fn;
    const operands = this.registerOperands(instruction);
    for (const operand of operands) {
      const register = operandValue[operand];
      const location = operandLocation[operand];
      const kind = operandKind[operand];
      const inRegister = location >= 0 && location < FIRST_SLOT_LOCATION;
      if (inRegister && location >> 5 !== registerClass[register] >> 3) {
        this.fail(block, instruction, `%${register} is in the wrong bank`);
      }
      if (kind === OperandKind.TiedUse && location !== operandLocation[operand - 1]) {
        this.fail(block, instruction, `%${register} is not where its tied definition is`);
      }
      if (kind > LAST_USE_KIND) {
        const clashes = (other: number): boolean =>
          other !== operand &&
          operandLocation[other] === location &&
          (operandKind[other] > LAST_USE_KIND ||
            (kind === OperandKind.EarlyDef && this.locationsOf(state, operandValue[other]) !== ANYWHERE));
        if (operands.some(clashes)) this.fail(block, instruction, `%${register} shares its location`);
        continue;
      }
      const locations = this.locationsOf(state, register);
      const wanted = location === CONSTANT_LOCATION ? this.nameOf(register) : location;
      if (locations !== ANYWHERE && !locations?.includes(wanted)) {
        this.fail(block, instruction, `%${register} is not in its location`);
      }
    }
  }

  private fail(block: MachineBlock, instruction: number, problem: string): never {
    const text = printMachineInstruction(this.fn, this.target, instruction);
    throw new Error(`bad register allocation in @${this.fn.name}, bb${block.id}: ${problem}: ${text}`);
  }
}

/** Throws if the allocation is wrong. The function must still have its Copy instructions. */
export function checkAllocation(fn: MachineFunction, target: MachineTarget): void {
  new Checker(fn, target).run();
}
