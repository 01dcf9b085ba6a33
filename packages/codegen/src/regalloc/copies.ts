/** Before allocation: copies between single definitions disappear, and phis become parallel copies. */
import { filled, scratch } from '../machine/arrays.ts';
import { EdgeKind, type MachineBlock, type MachineEdge } from '../machine/block.ts';
import { newJumpBlock } from '../machine/control-flow.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_LOCATION,
  OperandKind,
  Pseudo,
} from '../machine/function.ts';

enum Definitions {
  None,
  One,
  Phi,
  Many,
}

export class CopyPropagation {
  /** For each register, how it is defined. */
  private definitions = new Uint8Array(1024);
  private source = new Int32Array(1024);

  /** Replaces each register that is only a copy by its source. The copies are left copying a register to itself. */
  run(fn: MachineFunction): void {
    this.countDefinitions(fn);
    this.source = scratch(this.source, fn.registerCount);
    const { source, definitions } = this;
    const { opcode, operandStart, operandKind, operandValue, registerClass } = fn;
    for (let register = 0; register < fn.registerCount; register++) source[register] = register;
    let changed = false;
    for (let instruction = 0; instruction < fn.instructionCount; instruction++) {
      if (opcode[instruction] !== Pseudo.Copy) continue;
      const destination = operandValue[operandStart[instruction]];
      const copied = operandValue[operandStart[instruction] + 1];
      if (destination < FIRST_VIRTUAL_REGISTER || copied < FIRST_VIRTUAL_REGISTER) continue;
      const original = this.resolve(copied);
      if (registerClass[original] < registerClass[destination]) registerClass[original] = registerClass[destination];
      if (definitions[destination] === Definitions.One && definitions[original] !== Definitions.Many) {
        source[destination] = original;
        changed = true;
      }
    }
    if (!changed) return;
    for (let operand = 0; operand < fn.operandCount; operand++) {
      if (operandKind[operand] > LAST_REGISTER_KIND) continue;
      const register = operandValue[operand];
      if (source[register] !== register) operandValue[operand] = this.resolve(register);
    }
    for (let i = 0; i < fn.blocks.length; i++) {
      const { successors } = fn.blocks[i];
      for (let j = 0; j < successors.length; j++) {
        const { copies } = successors[j];
        if (copies !== undefined) for (let k = 1; k < copies.length; k += 2) copies[k] = this.resolve(copies[k]);
      }
    }
  }

  hasOneDefinition(register: number): boolean {
    return this.definitions[register] === Definitions.One;
  }

  resolve(register: number): number {
    const { source } = this;
    let current = register;
    while (source[current] !== current) current = source[current] = source[source[current]];
    return current;
  }

  private countDefinitions(fn: MachineFunction): void {
    this.definitions = filled(this.definitions, fn.registerCount, Definitions.None);
    const { definitions } = this;
    const { operandKind, operandValue } = fn;
    for (let i = 0; i < fn.blocks.length; i++) {
      const { successors } = fn.blocks[i];
      for (let j = 0; j < successors.length; j++) {
        const { copies } = successors[j];
        if (copies !== undefined) for (let k = 0; k < copies.length; k += 2) definitions[copies[k]] = Definitions.Phi;
      }
    }
    for (let operand = 0; operand < fn.operandCount; operand++) {
      const kind = operandKind[operand];
      if (kind <= LAST_USE_KIND || kind > LAST_REGISTER_KIND) continue;
      const register = operandValue[operand];
      definitions[register] = definitions[register] === Definitions.None ? Definitions.One : Definitions.Many;
    }
  }
}

function insertCopies(fn: MachineFunction, block: MachineBlock, copies: readonly number[], before: number): void {
  fn.insert(block, fn.newInstruction(Pseudo.Copy, 0), before);
  for (let i = 0; i < copies.length; i += 2) {
    fn.addOperand(OperandKind.CopyDef, copies[i], NO_LOCATION);
    fn.addOperand(OperandKind.CopyUse, copies[i + 1], NO_LOCATION);
  }
}

function firstInsertionPoint(fn: MachineFunction, block: MachineBlock): number {
  return fn.opcode[block.first] === Pseudo.LiveIn ? fn.next[block.first] : block.first;
}

/** The instruction at which control leaves the block along its Unwind and Indirect edges. */
function sideExitOf(fn: MachineFunction, block: MachineBlock): number {
  for (let instruction = block.last; instruction !== NO_INSTRUCTION; instruction = fn.previous[instruction]) {
    if (fn.flags[instruction] & InstructionFlag.SideExit) return instruction;
  }
  return block.last;
}

function lowerOnEdge(fn: MachineFunction, edge: MachineEdge, copies: readonly number[]): void {
  let block = edge.from;
  if (block.successors.length > 1 || fn.opcode[block.last] !== Pseudo.Jump) {
    block = newJumpBlock(fn, edge.to);
    edge.to = block;
  }
  insertCopies(fn, block, copies, block.last);
}

/** The block keeps its address for its one indirect edge; the other edges go past it, to a new block with its code. */
function isolateIndirectEdge(fn: MachineFunction, block: MachineBlock, indirect: MachineEdge): void {
  const body = fn.splitBlock(block, firstInsertionPoint(fn, block));
  body.isCold = block.isCold;
  fn.insert(block, fn.newInstruction(Pseudo.Jump, 0), NO_INSTRUCTION);
  block.addEdge(body);
  if (indirect.copies !== undefined) insertCopies(fn, block, indirect.copies, block.last);
  for (const edge of block.predecessors) {
    if (edge === indirect) continue;
    edge.to = body;
    if (edge.copies !== undefined) lowerOnEdge(fn, edge, edge.copies);
  }
}

/** No code can go on these edges, so the values travel in fresh registers, set before it is known where control goes. */
function lowerThroughTemporaries(fn: MachineFunction, block: MachineBlock): void {
  const temporaries = new Map<number, number>();
  for (const edge of block.predecessors) {
    const { copies } = edge;
    if (copies === undefined) continue;
    for (let i = 0; i < copies.length; i += 2) {
      if (!temporaries.has(copies[i])) temporaries.set(copies[i], fn.newRegister(fn.registerClass[copies[i]]));
      copies[i] = temporaries.get(copies[i])!;
    }
    if (edge.kind === EdgeKind.Normal) lowerOnEdge(fn, edge, copies);
    else insertCopies(fn, edge.from, copies, sideExitOf(fn, edge.from));
  }
  insertCopies(fn, block, [...temporaries].flat(), firstInsertionPoint(fn, block));
}

/** Turns the copies on edges into instructions. Needs predecessors, and leaves them stale if it adds blocks. */
export function lowerPhis(fn: MachineFunction): void {
  for (let i = 1, count = fn.blocks.length; i < count; i++) {
    const block = fn.blocks[i];
    const { predecessors } = block;
    let hasPhis = false;
    let rigidCount = 0;
    let rigid = predecessors[0];
    for (let j = 0; j < predecessors.length; j++) {
      const edge = predecessors[j];
      if (edge.copies !== undefined) hasPhis = true;
      if (edge.kind !== EdgeKind.Normal) {
        rigid = edge;
        rigidCount++;
      }
    }
    if (!hasPhis) continue;
    if (predecessors.length === 1) insertCopies(fn, block, rigid.copies!, firstInsertionPoint(fn, block));
    else if (rigidCount === 1 && rigid.kind === EdgeKind.Indirect) isolateIndirectEdge(fn, block, rigid);
    else if (rigidCount > 0) lowerThroughTemporaries(fn, block);
    else for (const edge of predecessors) if (edge.copies !== undefined) lowerOnEdge(fn, edge, edge.copies);
    for (let j = 0; j < predecessors.length; j++) predecessors[j].copies = undefined;
  }
}
