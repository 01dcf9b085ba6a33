import { EdgeKind, type MachineBlock, type MachineEdge } from './block.ts';
import {
  AddressField,
  Base,
  CONSTANT_LOCATION,
  FIRST_SLOT_LOCATION,
  FIRST_VIRTUAL_REGISTER,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_LOCATION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
} from './function.ts';
import type { MachineTarget } from './target.ts';

const BASE_NAMES = ['', 'slot', 'incoming', 'outgoing', 'dynamic', 'symbol', 'table'];
const PSEUDO_NAMES = ['', 'COPY', 'LIVE_IN', 'JUMP', 'BRANCH', 'UNREACHABLE', 'MOVE', 'SWAP', 'START', 'END'];
const EXPANDED_NAMES = ['', 'EXPAND', 'JUMP_TABLE', 'PROLOGUE'];
const ROLE_PREFIXES = ['', 'base ', 'index ', 'tied ', '', '', 'def ', 'early-def ', 'def ', 'def ', 'def '];

function printLocation(target: MachineTarget, location: number): string {
  if (location === CONSTANT_LOCATION) return 'constant';
  return location >= FIRST_SLOT_LOCATION ? `slot${location - FIRST_SLOT_LOCATION}` : target.registerName(location);
}

function printAddress({ addresses }: MachineFunction, address: number): string {
  const base = addresses[address + AddressField.Base];
  const scale = addresses[address + AddressField.Scale];
  const start = base === Base.None ? '' : `${BASE_NAMES[base]}${addresses[address + AddressField.Id]} + `;
  return `${start}${addresses[address + AddressField.Displacement]}${scale > 1 ? `, scale ${scale}` : ''}`;
}

function printOperand(fn: MachineFunction, target: MachineTarget, operand: number): string {
  const kind = fn.operandKind[operand];
  const value = fn.operandValue[operand];
  const location = fn.operandLocation[operand];
  switch (kind) {
    case OperandKind.Immediate:
      return `${value}`;
    case OperandKind.WideImmediate:
      return `${(BigInt(fn.addresses[value + 1]) << 32n) + BigInt(fn.addresses[value] >>> 0)}`;
    case OperandKind.Memory:
      return `[${printAddress(fn, value)}]`;
    case OperandKind.Reference:
      return printAddress(fn, value);
    case OperandKind.Clobbers:
      return `clobbers ${location}:0x${(value >>> 0).toString(16)}`;
  }
  const role = ROLE_PREFIXES[kind];
  if (value < FIRST_VIRTUAL_REGISTER) return role + printLocation(target, value === NO_REGISTER ? location : value);
  return `${role}%${value}${location === NO_LOCATION ? '' : `:${printLocation(target, location)}`}`;
}

export function printMachineInstruction(fn: MachineFunction, target: MachineTarget, instruction: number): string {
  const opcode = fn.opcode[instruction];
  const name = PSEUDO_NAMES[-opcode] || EXPANDED_NAMES[Pseudo.FirstTarget - opcode] || target.opcodeName(opcode);
  const operands: string[] = [];
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    operands.push(printOperand(fn, target, operand));
  }
  if (opcode === Pseudo.Branch) operands.push(`condition ${fn.detail[instruction]}`);
  return `${name} ${operands.join(', ')}`.trimEnd();
}

function printEdge({ to, kind, probability, copies = [] }: MachineEdge): string {
  const notes = [probability.toPrecision(2)];
  if (kind !== EdgeKind.Normal) notes.push(kind === EdgeKind.Unwind ? 'unwind' : 'indirect');
  for (let i = 0; i < copies.length; i += 2) notes.push(`%${copies[i]} = %${copies[i + 1]}`);
  return `bb${to.id} (${notes.join(', ')})`;
}

function printBlock(fn: MachineFunction, target: MachineTarget, block: MachineBlock, lines: string[]): void {
  const facts =
    block.index < 0 ? '' : `  ; frequency ${block.frequency.toPrecision(3)}, depth ${block.loop?.depth ?? 0}`;
  lines.push(`bb${block.id}:${facts}`);
  for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
    lines.push(`  ${printMachineInstruction(fn, target, instruction)}`);
  }
  if (block.successors.length > 0) lines.push(`  -> ${block.successors.map(printEdge).join(', ')}`);
}

export function printMachineFunction(fn: MachineFunction, target: MachineTarget): string {
  const lines = [`machine function ${fn.name}`];
  for (let register = FIRST_VIRTUAL_REGISTER; register < fn.registerCount; register++) {
    const definition = fn.constantDefinition[register];
    if (definition !== NO_INSTRUCTION && fn.operandValue[fn.operandStart[definition]] === register) {
      lines.push(`  constant ${printMachineInstruction(fn, target, definition)}`);
    }
  }
  for (const block of fn.blocks) printBlock(fn, target, block, lines);
  return `${lines.join('\n')}\n`;
}
