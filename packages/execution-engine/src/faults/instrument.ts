// Makes sure that two kinds of fault happen in the JIT's own code, where they can be recovered from.

import {
  Attribute,
  type BinaryInst,
  constantNull,
  createCall,
  createCast,
  createCompare,
  createCondBr,
  createFreeze,
  createUnreachable,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isConstant,
  isNullValue,
  Linkage,
  type Module,
  Opcode,
  Predicate,
  stringAttribute,
  type Value,
} from '@tsllvm/ir-core';
import type { Host } from '../systems/system.ts';

/** A function that traps in place of a division. */
export const DIVISION_TRAP = '<division by zero>';
const DIVISIONS = [Opcode.UDiv, Opcode.SDiv, Opcode.URem, Opcode.SRem];

function divisionTrap(module: Module): IRFunction {
  const known = module.getFunction(DIVISION_TRAP);
  if (known) return known;
  const trap = getIntrinsicDeclaration(module, Intrinsic.Trap);
  const fn = module.addFunction(DIVISION_TRAP, trap.functionType, Linkage.Internal);
  fn.dsoLocal = true;
  fn.attributes = fn.attributes.withFn(Attribute.Cold, Attribute.NoReturn);
  const block = fn.appendBlock();
  block.append(createCall(trap.functionType, trap, []));
  block.append(createUnreachable(module.context));
  return fn;
}

function checkDivisor(division: BinaryInst): void {
  const head = division.parent!;
  const { context } = division;
  const trap = divisionTrap(head.parent!.parent!);
  const tail = head.splitAt(division);
  head.terminator!.eraseFromParent();
  let isZero: Value = head.append(
    createCompare(Predicate.Eq, head.append(createFreeze(division.right)), constantNull(division.type)),
  );
  if (division.type.isVector()) {
    const lanes = context.integerType(division.type.length);
    isZero = head.append(
      createCompare(Predicate.Ne, head.append(createCast(Opcode.BitCast, isZero, lanes)), constantNull(lanes)),
    );
  }
  const failure = head.parent!.appendBlock();
  failure.append(createCall(trap.functionType, trap, [])).debugLocation = division.debugLocation;
  failure.append(createUnreachable(context));
  head.append(createCondBr(isZero, failure, tail));
}

/** A wide division is a library's, and not every processor faults at a narrow one. */
function isUnchecked(instruction: Instruction, { cpu }: Host): instruction is BinaryInst {
  if (!DIVISIONS.includes(instruction.opcode)) return false;
  const { right, type } = instruction as BinaryInst;
  if (isConstant(right) && !isNullValue(right)) return false;
  return !cpu.checksDivisors || type.scalar.bitWidth > 64;
}

export function exposeFaults(module: Module, host: Host): void {
  // A large frame could otherwise step over the end of the stack. On Windows all code probes.
  const probe = host.system.name === 'windows' ? undefined : stringAttribute('probe-stack', 'inline-asm');
  for (const fn of module.functions) {
    if (fn.isDeclaration) continue;
    if (probe) fn.attributes = fn.attributes.withFn(probe);
    for (const instruction of fn.instructions) if (isUnchecked(instruction, host)) checkDivisor(instruction);
  }
}
