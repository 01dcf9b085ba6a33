// Brings a callee's body into its caller, as a copy or by taking the blocks themselves.

import {
  BasicBlock,
  type ControlFlowGraph,
  constantInt,
  constantNull,
  createBr,
  createPhi,
  type DataLayout,
  type DebugRecord,
  type DominatorTree,
  foldInstruction,
  type Instruction,
  type IRFunction,
  isCallLike,
  isConstant,
  isNullValue,
  MDKind,
  type Metadata,
  mayHaveSideEffects,
  Opcode,
  type PhiInst,
  poison,
  type Value,
  type ValueAsMetadata,
  ValueKind,
} from '@tsllvm/ir-core';
import { isAllOnes } from '../../analysis/value/match.ts';
import { nullArray } from '../../utils/null-array.ts';
import { removeUnreachableBlocks } from '../../utils/terminators.ts';

/** The place of the callee's instructions once they are in the caller. */
export interface InlinedBody {
  readonly instructions: Instruction[];
  /** The first is the entry. Nothing branches to it yet. */
  readonly blocks: BasicBlock[];
  /** What an instruction of the callee has become; null if it was dead. */
  counterpart(original: Instruction): Value | null;
}

/** Takes the blocks of a function that has no other use. */
export function moveBody(
  callee: IRFunction,
  args: readonly Value[],
  caller: IRFunction,
  before: BasicBlock,
): InlinedBody {
  // Placed ahead of the caller's entry, one of these could become the entry.
  if (callee.firstBlock !== callee.lastBlock) removeUnreachableBlocks(callee);
  const body = { instructions: callee.instructions, blocks: callee.blocks, counterpart: (own: Instruction) => own };
  for (const block of body.blocks) caller.insertBlock(block, before);
  for (const argument of callee.arguments) argument.replaceAllUsesWith(args[argument.index]);
  return body;
}

/** The one successor that a terminator can take when its condition is `condition`; null if there are more. */
export function knownSuccessor(terminator: Instruction, condition: Value): BasicBlock | null {
  if (condition.kind !== ValueKind.ConstantInt) return null;
  if (terminator.opcode === Opcode.Br) return terminator.successor(condition.number === 0 ? 1 : 0);
  if (terminator.opcode !== Opcode.Switch) return null;
  for (let index = 0; index < terminator.caseCount; index++) {
    if (terminator.caseValue(index) === condition) return terminator.caseDestination(index);
  }
  return terminator.defaultDestination;
}

/** Copies in reverse post-order, folding constants on the way, and leaves out the blocks that this makes dead. */
class PruningCopier implements InlinedBody {
  readonly instructions: Instruction[] = [];
  readonly blocks: BasicBlock[] = [];
  private readonly values: (Value | null)[];
  /** By block id: the copy, made when the first edge to it is. */
  private readonly copies: (BasicBlock | null)[];
  /** By block id: the only successor of a block whose branch was folded. */
  private readonly foldedTo: (BasicBlock | null)[];
  private readonly phis: PhiInst[] = [];
  private readonly layout: DataLayout;

  constructor(
    private readonly callee: IRFunction,
    args: readonly Value[],
  ) {
    this.layout = callee.parent!.dataLayout;
    this.values = nullArray<Value>(callee.valueIdLimit);
    this.copies = nullArray<BasicBlock>(callee.blockIdLimit);
    this.foldedTo = this.copies.slice();
    for (const argument of callee.arguments) this.values[argument.id] = args[argument.index];
  }

  copy({ graph, isReducible }: CalleeShape, caller: IRFunction, before: BasicBlock): void {
    this.map(this.callee.entryBlock);
    for (let place = 0; place < graph.blocks.length; place++) {
      const block = graph.blocks[place];
      const copy = this.copies[block.id];
      if (copy === null) continue;
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (instruction.debugRecords !== null) {
          const records = instruction.debugRecords.map((record) => record.clone());
          copy.trailingRecords = copy.trailingRecords?.concat(records) ?? records;
        }
        if (instruction.opcode === Opcode.Phi) this.copyPhi(instruction, copy, graph);
        else this.copyInstruction(instruction, copy, isReducible);
      }
    }
    for (let block = this.callee.firstBlock; block !== null; block = block.next) {
      const copy = this.copies[block.id];
      if (copy !== null) this.blocks.push(caller.insertBlock(copy, before));
    }
    for (const phi of this.phis) this.fillPhi(phi);
    for (const { debugRecords } of this.instructions) {
      for (const record of debugRecords ?? NO_RECORDS) {
        record.location = this.mapLocation(record.location);
        record.address = this.mapLocation(record.address);
      }
    }
  }

  counterpart(original: Instruction): Value | null {
    return this.values[original.id];
  }

  private map(value: Value): Value {
    if (value.kind <= ValueKind.Argument) return this.values[value.id] ?? poison(value.type);
    if (value.kind !== ValueKind.BasicBlock) return value;
    this.copies[value.id] ??= new BasicBlock(value.type.context, value.name === '' ? '' : `${value.name}.i`);
    return this.copies[value.id]!;
  }

  private mapLocation(location: Metadata | null): Metadata | null {
    const store = this.callee.context.metadata;
    if (location?.kind === MDKind.Value) return store.ofValue(this.map(location.value));
    if (location?.kind !== MDKind.DIArgList) return location;
    return store.argList(location.operands.map((operand) => this.mapLocation(operand) as ValueAsMetadata));
  }

  private isLiveEdge(from: BasicBlock, to: BasicBlock): boolean {
    return this.copies[from.id] !== null && (this.foldedTo[from.id] ?? to) === to;
  }

  private copyPhi(phi: PhiInst, copy: BasicBlock, graph: ControlFlowGraph): void {
    const place = graph.indexOf(phi.parent!);
    let only: Value | null = null;
    let index = 0;
    for (; index < phi.operandCount; index++) {
      const source = phi.incomingBlocks[index];
      if (graph.indexOf(source) >= place) break;
      if (!this.isLiveEdge(source, phi.parent!)) continue;
      const value = this.map(phi.operand(index));
      if ((only ?? value) !== value) break;
      only = value;
    }
    if (index === phi.operandCount && only !== null) this.values[phi.id] = only;
    else {
      const merge = createPhi(phi.type);
      merge.flags = phi.flags;
      merge.debugLocation = phi.debugLocation;
      this.add(phi, merge, copy);
      this.phis.push(phi);
    }
  }

  private fillPhi(phi: PhiInst): void {
    const merge = this.values[phi.id] as PhiInst;
    for (let index = 0; index < phi.operandCount; index++) {
      const source = phi.incomingBlocks[index];
      if (!this.isLiveEdge(source, phi.parent!)) continue;
      const copy = this.copies[source.id]!;
      // Several edges of a switch may have been folded into one.
      if (this.foldedTo[source.id] !== null && merge.incomingBlocks.includes(copy)) continue;
      merge.addIncoming(this.map(phi.operand(index)), copy);
    }
  }

  private copyInstruction(instruction: Instruction, copy: BasicBlock, mayPrune: boolean): void {
    if (instruction.isTerminator && instruction.operandCount > 1 && mayPrune && !isCallLike(instruction)) {
      const target = knownSuccessor(instruction, this.map(instruction.operand(0)));
      if (target !== null) {
        this.foldedTo[instruction.parent!.id] = target;
        this.add(instruction, createBr(this.map(target) as BasicBlock), copy).debugLocation = instruction.debugLocation;
        return;
      }
    }
    const operands = new Array<Value>(instruction.operandCount);
    let hasNewConstant = false;
    let { settled } = instruction;
    for (let index = 0; index < operands.length; index++) {
      const operand = instruction.operand(index);
      operands[index] = this.map(operand);
      if (operand.kind === ValueKind.Argument || operands[index].opcode !== operand.opcode) settled = 0;
      if (operands[index] !== operand && isConstant(operands[index])) hasNewConstant = true;
    }
    if (hasNewConstant && !instruction.isTerminator && !instruction.type.isVoid) {
      const folded = foldWithOperands(instruction, operands, this.layout);
      if (folded !== null) {
        this.values[instruction.id] = folded;
        return;
      }
    }
    const clone = this.add(instruction, instruction.clone(), copy);
    for (let index = 0; index < operands.length; index++) {
      if (operands[index] !== instruction.operand(index)) clone.setOperand(index, operands[index]);
    }
    // Among copies of its old operands, there is no more to be done with it than there was in the callee.
    clone.settled = settled;
  }

  private add(original: Instruction, instruction: Instruction, block: BasicBlock): Instruction {
    if (original.name !== '') instruction.name = original.name.endsWith('.i') ? original.name : `${original.name}.i`;
    this.values[original.id] = block.append(instruction);
    this.instructions.push(instruction);
    return instruction;
  }
}

const NO_RECORDS: readonly DebugRecord[] = [];

/** What an instruction comes to when some of its operands are known to be constants; null if that is not simpler. */
export function foldWithOperands(
  instruction: Instruction,
  operands: readonly Value[],
  layout: DataLayout,
): Value | null {
  const first = operands[0];
  switch (instruction.opcode) {
    case Opcode.Select:
      if (first.kind === ValueKind.ConstantInt) return operands[first.number === 0 ? 2 : 1];
      break;
    case Opcode.And:
    case Opcode.Mul:
      if (isNullValue(first) || isNullValue(operands[1])) return constantNull(instruction.type);
      break;
    case Opcode.Or:
      if (isAllOnes(first) || isAllOnes(operands[1])) return constantInt(instruction.type, -1);
      break;
    case Opcode.Call:
      if (mayHaveSideEffects(instruction)) return null;
  }
  return foldInstruction(instruction, layout, operands);
}

/** What copying needs to know of a callee's blocks. */
export interface CalleeShape {
  readonly graph: ControlFlowGraph;
  /** Otherwise a block may turn out live after its turn, so nothing is pruned. */
  readonly isReducible: boolean;
}

export function calleeShape(tree: DominatorTree): CalleeShape {
  const { graph } = tree;
  const { start, targets } = graph.successors;
  for (let node = 0; node < graph.blocks.length; node++) {
    for (let edge = start[node]; edge < start[node + 1]; edge++) {
      if (targets[edge] <= node && !tree.indexDominates(targets[edge], node)) return { graph, isReducible: false };
    }
  }
  return { graph, isReducible: true };
}

export function copyBody(
  callee: IRFunction,
  shape: CalleeShape,
  args: readonly Value[],
  caller: IRFunction,
  before: BasicBlock,
): InlinedBody {
  const copier = new PruningCopier(callee, args);
  copier.copy(shape, caller, before);
  return copier;
}
