import { type Instruction, type Value, ValueKind } from '@tsllvm/ir-core';

/** Where everything was written. Valid input never pays for this: a file with an error is parsed again with one. */
export class Tracker {
  /** The blocks and instructions that took a number without being given one. */
  readonly implicit: Set<Value> = new Set();
  /** By value, node, debug record, or the name of named metadata. */
  private readonly definitions = new Map<unknown, number>();
  private readonly operands = new Map<Instruction, (readonly [Value, number])[]>();
  private readonly replacements = new Map<Value, Value>();
  private recentUses: (readonly [Value, number])[] = [];

  define(subject: unknown, offset: number): void {
    if (!this.definitions.has(subject)) this.definitions.set(subject, offset);
  }

  use(value: Value, offset: number): void {
    this.recentUses.push([value, offset]);
  }

  /** Takes the uses since the last instruction as the operands of this one. */
  defineInstruction(instruction: Instruction, offset: number): void {
    this.define(instruction, offset);
    this.operands.set(instruction, this.recentUses);
    this.recentUses = [];
  }

  replace(standIn: Value, definition: Value): void {
    this.replacements.set(standIn, definition);
  }

  /** The offset of a definition, or of one operand of an instruction. */
  offsetOf(subject: unknown, operand = -1): number | undefined {
    const uses = this.operands.get(subject as Instruction);
    const instruction = subject as Instruction;
    if (uses !== undefined && operand >= 0 && operand < instruction.operandCount) {
      const value = instruction.operand(operand);
      const repeats = instruction.operands.slice(0, operand).filter((other) => other === value).length;
      const matches = uses.filter(([used]) => (this.replacements.get(used) ?? used) === value);
      if (matches.length > repeats) return matches[repeats][1];
    }
    // An instruction that the upgrade made is placed at the start of its block.
    const isUpgraded = !this.definitions.has(subject) && instruction?.kind === ValueKind.Instruction;
    return this.definitions.get(isUpgraded ? instruction.parent : subject);
  }
}
