// A function's definition. Each value is a variable or a part of an expression, each block a label, and each edge the
// assignments of its phis and a `goto`. C may assume that a loop statement ends, but not a loop of `goto`s.

import { type AttributeChecker, findUnknownBundle } from '@tsllvm/codegen';
import {
  type BasicBlock,
  type BranchInst,
  type IndirectBrInst,
  type Instruction,
  Intrinsic,
  type IRFunction,
  Opcode,
  Predicate,
  reversePostOrder,
  type SwitchInst,
} from '@tsllvm/ir-core';
import { Body, bare } from './body.ts';
import { writeCall, writeReturn } from './calls.ts';
import { writeVAArg } from './intrinsics.ts';
import { writeAlloca, writeAtomic, writeLoad, writeStore } from './memory.ts';
import { isStatic } from './names.ts';
import { declarator } from './signatures.ts';
import type { Unit } from './unit.ts';
import { writeValue } from './values.ts';

export class FunctionWriter {
  private readonly body: Body;
  private readonly blocks: BasicBlock[];
  private block!: BasicBlock;
  private next: BasicBlock | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly fn: IRFunction,
    private readonly attributeChecker: AttributeChecker,
  ) {
    unit.owner = fn;
    const reachable = new Set(reversePostOrder(fn));
    this.blocks = fn.blocks.filter((block) => reachable.has(block));
    this.body = new Body(unit, fn);
  }

  write(): string {
    const { unit, fn, body } = this;
    for (const [index, block] of this.blocks.entries()) {
      [this.block, this.next] = [block, this.blocks[index + 1]];
      body.startBlock(block);
      for (let instruction = block.firstNonPhi; instruction !== null; instruction = instruction.next) {
        unit.instruction = instruction;
        if (this.writeInstruction(instruction)) break;
      }
    }
    unit.instruction = null;
    return `\n${isStatic(fn) ? 'static ' : ''}${declarator(body.signature, unit.nameOf(fn), body.parameterNames)} ${body}`;
  }

  /** Returns true if the rest of the block is not needed. */
  // biome-ignore lint/suspicious/noConfusingVoidType: most writers have no result.
  private writeInstruction(instruction: Instruction): boolean | void {
    const { body, unit } = this;
    switch (instruction.opcode) {
      case Opcode.Alloca:
        return writeAlloca(body, instruction);
      case Opcode.Load:
        return writeLoad(body, instruction);
      case Opcode.Store:
        return writeStore(body, instruction);
      case Opcode.Fence:
      case Opcode.AtomicRMW:
      case Opcode.AtomicCmpXchg:
        return writeAtomic(body, instruction);
      case Opcode.VAArg:
        return writeVAArg(body, instruction);
      case Opcode.Call: {
        const bundle = instruction.intrinsic === Intrinsic.None ? findUnknownBundle(instruction) : undefined;
        if (bundle !== undefined) throw unit.unsupported(`a call with the operand bundle "${bundle}"`);
        this.attributeChecker.checkCall(instruction, this.fn);
        return writeCall(body, instruction);
      }
      case Opcode.Ret:
        return writeReturn(body, instruction);
      case Opcode.Unreachable:
        return body.write('cbe_unreachable();');
      case Opcode.Br:
        return this.writeBranch(instruction);
      case Opcode.Switch:
        return this.writeSwitch(instruction);
      case Opcode.IndirectBr:
        return this.writeIndirectBranch(instruction);
      case Opcode.CallBr:
        throw unit.unsupported('inline assembly');
      default:
        if (instruction.isTerminator || instruction.isEHPad)
          throw unit.unsupported(`exception handling ('${instruction.opcodeName}')`);
        return writeValue(body, instruction);
    }
  }

  /** The phis change at once, so one that another reads is saved first. */
  private copies(destination: BasicBlock): string[] {
    const { body } = this;
    const [saves, assignments]: string[][] = [[], []];
    for (const phi of destination.phis) {
      const value = phi.incomingValueFor(this.block)!;
      if (value === phi || !phi.hasUses) continue;
      let text = bare(body.read(value));
      if (value.opcode === Opcode.Phi && value.parent === destination) {
        const saved = body.variable(phi.type);
        saves.push(`${saved} = ${text};`);
        text = saved;
      }
      assignments.push(`${body.read(phi)} = ${text};`);
    }
    return [...saves, ...assignments];
  }

  /** One statement. */
  private jump(destination: BasicBlock): string {
    const statements = [...this.copies(destination), this.body.goto(destination)];
    return statements.length === 1 ? statements[0] : `{ ${statements.join(' ')} }`;
  }

  private writeLastEdge(destination: BasicBlock): void {
    const copies = this.copies(destination);
    for (const copy of copies) this.body.write(copy);
    if (destination !== this.next) this.body.write(this.body.goto(destination));
  }

  private writeBranch(branch: BranchInst): void {
    let [taken, other] = branch.successors;
    if (branch.isConditional) {
      let condition = this.body.read(branch.condition);
      if (taken === this.next) [taken, other, condition] = [other, taken, `!${condition}`];
      this.body.write(`if (${bare(condition)}) ${this.jump(taken)}`);
    }
    this.writeLastEdge(other ?? taken);
  }

  private writeCases(subject: string, cases: readonly (readonly [string, BasicBlock])[]): void {
    const byDestination = new Map<BasicBlock, string>();
    for (const [value, destination] of cases)
      byDestination.set(destination, `${byDestination.get(destination) ?? ''}case ${value}: `);
    this.body.write(`switch (${bare(subject)}) {`);
    for (const [destination, labels] of byDestination) this.body.write(`  ${labels}${this.jump(destination)}`);
    this.body.write('}');
  }

  private writeSwitch(choice: SwitchInst): void {
    const { body, unit } = this;
    const { type } = choice.condition;
    const subject = body.read(choice.condition);
    const cases = Array.from(
      { length: choice.caseCount },
      (_, index) => [body.read(choice.caseValue(index)), choice.caseDestination(index)] as const,
    );
    if (type.bitWidth <= 64) this.writeCases(subject, cases);
    else {
      for (const [value, destination] of cases)
        body.write(`if ${unit.operations.compare(Predicate.Eq, type, subject, value)} ${this.jump(destination)}`);
    }
    this.writeLastEdge(choice.defaultDestination);
  }

  private writeIndirectBranch(branch: IndirectBrInst): void {
    const cases = [...new Set(branch.successors)].map((block) => [`${this.unit.blockNumber(block)}`, block] as const);
    this.writeCases(`(uintptr_t)${this.body.read(branch.pointer)}`, cases);
    this.body.write('cbe_unreachable();');
  }
}
