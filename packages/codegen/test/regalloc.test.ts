import { describe, expect, it } from 'vitest';
import {
  FIRST_VIRTUAL_REGISTER,
  MachineBuilder,
  MachineFunction,
  NO_INSTRUCTION,
  Pseudo,
  printMachineFunction,
  RegisterClass,
} from '../src/machine/index.ts';
import { checkAllocation } from '../src/regalloc/checker.ts';
import { RegisterAllocator } from '../src/regalloc/index.ts';
import { banksOf, execute, generate, Op, toyTarget } from './toy-machine.ts';

const SEEDS = Number(process.env.REGALLOC_SEEDS ?? 300);

function moveCount(fn, block) {
  let count = 0;
  for (let at = block.first; at !== NO_INSTRUCTION; at = fn.next[at]) if (fn.opcode[at] === Pseudo.Move) count++;
  return count;
}

describe('register allocation', () => {
  it.each([true, false])(
    'keeps the behaviour of random functions (optimize: %s)',
    (optimize) => {
      const allocator = new RegisterAllocator(toyTarget);
      const fn = new MachineFunction();
      for (let seed = 1; seed <= SEEDS; seed++) {
        generate(fn, seed);
        const expected = [1, 2, 3].map((input) => execute(fn, input, false));
        allocator.run(fn, banksOf(5 + (seed % 4)), { optimize, verify: true });
        const actual = [1, 2, 3].map((input) => execute(fn, input, true));
        expect(actual, `seed ${seed}`).toEqual(expected);
      }
    },
    600_000,
  );

  it('keeps spill code out of a loop whose call is rare', () => {
    const fn = new MachineFunction();
    const builder = new MachineBuilder(fn);
    const [entry, header, rare, latch, exit] = Array.from({ length: 5 }, () => fn.newBlock());
    const values = Array.from({ length: 4 }, () => fn.newRegister(RegisterClass.Int64));
    builder.appendTo(entry);
    for (const value of values) builder.emit(Op.Mix).def(value);
    builder.jump(header);
    builder.appendTo(header);
    for (const value of values) builder.emit(Op.Observe).use(value);
    builder.branch(0, rare, latch, 0.001);
    builder.appendTo(rare);
    builder.emit(Op.Observe).clobbers(0xff);
    builder.jump(latch);
    builder.appendTo(latch);
    builder.branch(0, header, exit);
    builder.appendTo(exit);
    builder.emit(Pseudo.Unreachable);
    new RegisterAllocator(toyTarget).run(fn, banksOf(5), { optimize: true, verify: true });
    const listing = printMachineFunction(fn, toyTarget);
    expect(moveCount(fn, header) + moveCount(fn, latch), listing).toBe(0);
    expect(listing).not.toMatch(/Observe %\d+:slot/);
  });

  it('has a checker that notices a value overwritten too soon', () => {
    const fn = new MachineFunction();
    const builder = new MachineBuilder(fn);
    const [first, second] = [0, 1].map(() => fn.newRegister(RegisterClass.Int64));
    builder.appendTo(fn.newBlock());
    builder.emit(Op.Mix).def(first).emit(Op.Mix).def(second).emit(Op.Observe).use(first).use(second);
    builder.emit(Pseudo.Unreachable);
    new RegisterAllocator(toyTarget).run(fn, banksOf(5), { optimize: true, verify: true });
    for (let operand = 0; operand < fn.operandCount; operand++) {
      if (fn.operandValue[operand] >= FIRST_VIRTUAL_REGISTER) fn.operandLocation[operand] = 0;
    }
    expect(() => checkAllocation(fn, toyTarget)).toThrow(`%${first} is not in its location`);
  });
});
