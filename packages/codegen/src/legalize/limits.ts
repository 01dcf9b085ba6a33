// Which values the code generator takes. It spells out every word and lane of a value, so the work for one
// instruction must be bounded. docs/limits.md lists the limits.

import { type Instruction, type IRFunction, isCallLike, Opcode, type Type, TypeKind } from '@tsllvm/ir-core';
import { unsupported } from '../select/index.ts';

const MOST_BITS = 65_536;
const MOST_LANES = 1024;
const MOST_LEVELS = 512;
const MOST_BYTES = 2 ** 30;
/** Arguments and results go member by member. Other large aggregates are copied as bytes. */
const MOST_PASSED_MEMBERS = 16_384;

function isForeign(type: Type): boolean {
  const { kind } = type.scalar;
  return type.isScalable || kind === TypeKind.X86Amx || kind === TypeKind.TargetExtension || kind === TypeKind.PpcFp128;
}

class LimitChecker {
  instruction: Instruction | null = null;
  private readonly memberCounts = new Map<Type, number>();

  constructor(
    private readonly fn: IRFunction,
    private readonly hasExtendedFloat: boolean,
  ) {}

  refuse(type: Type, excess?: string): never {
    const what = excess === undefined ? `the type ${type}` : `the type ${type}, which exceeds the limit of ${excess},`;
    throw unsupported(what, this.fn, this.instruction);
  }

  check(type: Type, isPassed: boolean): void {
    const members = this.countMembers(type, 0);
    if (!type.isAggregate()) return;
    if (!type.isSized) this.refuse(type);
    if (this.fn.parent!.dataLayout.allocSize(type) > MOST_BYTES) this.refuse(type, '1 GiB for a value');
    if (isPassed && members > MOST_PASSED_MEMBERS)
      this.refuse(type, `${MOST_PASSED_MEMBERS} members for an argument or result`);
  }

  /** Checks each member too. An empty one counts as one. */
  private countMembers(type: Type, level: number): number {
    if (!type.isAggregate()) {
      if (isForeign(type) || (type.scalar.kind === TypeKind.X86Fp80 && !this.hasExtendedFloat)) this.refuse(type);
      if (type.isVector() && type.length > MOST_LANES) this.refuse(type, `${MOST_LANES} lanes`);
      if ((type as Type).bitWidth > MOST_BITS) this.refuse(type, `${MOST_BITS} bits`);
      return 1;
    }
    if (level === MOST_LEVELS) this.refuse(type, `${MOST_LEVELS} levels of nesting`);
    let count = this.memberCounts.get(type);
    if (count === undefined) {
      count =
        type.kind === TypeKind.Array
          ? type.length * this.countMembers(type.element, level + 1)
          : type.elements.reduce((sum, field) => sum + this.countMembers(field, level + 1), 0);
      this.memberCounts.set(type, count || 1);
    }
    return count || 1;
  }
}

/** Throws if the function's signature, or one of `instructions`, has a type that cannot be compiled. */
export function checkTypes(fn: IRFunction, instructions: readonly Instruction[], hasExtendedFloat: boolean): void {
  const checker = new LimitChecker(fn, hasExtendedFloat);
  for (const { type } of [{ type: fn.returnType }, ...fn.arguments]) checker.check(type, true);
  for (const instruction of instructions) {
    checker.instruction = instruction;
    const isPassed =
      isCallLike(instruction) || instruction.opcode === Opcode.LandingPad || instruction.opcode === Opcode.VAArg;
    checker.check(instruction.type, isPassed);
    for (let index = 0; index < instruction.operandCount; index++)
      checker.check(instruction.operand(index).type, isPassed);
    const inMemory = typeInMemory(instruction);
    if (inMemory?.isScalable) checker.refuse(inMemory);
  }
}

/** The type whose size an instruction needs, though it holds no value of it. */
function typeInMemory(instruction: Instruction): Type | null {
  if (instruction.opcode === Opcode.Alloca) return instruction.allocatedType;
  return instruction.opcode === Opcode.GetElementPtr ? instruction.sourceElementType : null;
}
