/**
 * After allocation, lets blocks that end alike and go to the same places share one copy of their common tail.
 *
 * Blocks are visited last to first and looked up by a hash of their ending. So when two blocks turn out to be wholly
 * the same, their predecessors, which come next, are seen to have the same successor, and whole regions merge in one pass.
 */
import { EdgeKind, type MachineBlock, type MachineLoop } from './block.ts';
import {
  AddressField,
  CONSTANT_LOCATION,
  InstructionFlag,
  LAST_REGISTER_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
} from './function.ts';

/** The instructions, a jump aside, that repay the extra jump to a shared tail. */
const MINIMUM_TAIL = 3;
/** A block that runs in this share of its loop's iterations gets no extra jump. */
const HOT_IN_LOOP = 1 / 8;

function mix(hash: number, value: number): number {
  return (Math.imul(hash, 0x01000193) ^ value) & 0x3fffffff;
}

function isAddress(kind: OperandKind): boolean {
  return kind >= OperandKind.WideImmediate && kind <= OperandKind.Reference;
}

/** Equal for operands that are written alike, as far as one number can tell. */
function summarize(fn: MachineFunction, operand: number): number {
  const kind = fn.operandKind[operand];
  const value = fn.operandValue[operand];
  if (isAddress(kind))
    return fn.addresses[value + AddressField.Id] ^ (fn.addresses[value + AddressField.Displacement] << 8);
  if (kind > LAST_REGISTER_KIND) return value;
  const location = fn.operandLocation[operand];
  return location === CONSTANT_LOCATION ? ~fn.constantDefinition[value] : location;
}

function areAlike(fn: MachineFunction, first: number, second: number): boolean {
  const { opcode, operandStart, operandEnd, operandKind, operandValue, addresses } = fn;
  const flags = fn.flags[first];
  const offset = operandStart[second] - operandStart[first];
  if (opcode[first] !== opcode[second] || fn.detail[first] !== fn.detail[second] || opcode[first] === Pseudo.LiveIn)
    return false;
  if (
    (flags ^ fn.flags[second]) & (InstructionFlag.Call | InstructionFlag.Return) ||
    flags & (InstructionFlag.ReturnsTwice | InstructionFlag.Unique)
  )
    return false;
  if (operandEnd[second] - operandEnd[first] !== offset) return false;
  for (let operand = operandStart[first]; operand < operandEnd[first]; operand++) {
    const other = operand + offset;
    if (operandKind[operand] !== operandKind[other] || summarize(fn, operand) !== summarize(fn, other)) return false;
    for (let field = 0; field < AddressField.Count && isAddress(operandKind[operand]); field++) {
      if (addresses[operandValue[operand] + field] !== addresses[operandValue[other] + field]) return false;
    }
  }
  return true;
}

class TailMerger {
  /** By index: the tails split from a block, the last one first. */
  readonly tails: (MachineBlock[] | undefined)[];
  private readonly fn: MachineFunction;
  private readonly byEnding = new Map<number, MachineBlock>();

  constructor(fn: MachineFunction) {
    this.fn = fn;
    this.tails = new Array(fn.blocks.length);
  }

  visit(block: MachineBlock): void {
    const { byEnding } = this;
    const { successors } = block;
    if (successors.length > 2) return;
    for (let i = 0; i < successors.length; i++) {
      const edge = successors[i];
      if (edge.kind !== EdgeKind.Normal) return;
      if (edge.to.index > block.index && this.isEmpty(edge.to)) edge.to = edge.to.successors[0].to;
    }
    while (!this.isEmpty(block)) {
      const ending = this.hashEnding(block);
      const other = byEnding.get(ending);
      if (other === undefined) byEnding.set(ending, block);
      if (other === undefined || !this.merge(block, other, ending) || block.first === block.last) return;
    }
  }

  private isEmpty(block: MachineBlock): boolean {
    return block.first === block.last && this.fn.opcode[block.last] === Pseudo.Jump && block.label < 0;
  }

  private hashEnding({ successors, last }: MachineBlock): number {
    const { fn } = this;
    let hash = 0;
    for (let i = 0; i < successors.length; i++) hash = mix(hash, successors[i].to.id);
    let instruction = fn.opcode[last] === Pseudo.Jump ? fn.previous[last] : last;
    for (let count = 0; count < MINIMUM_TAIL && instruction !== NO_INSTRUCTION; count++) {
      hash = mix(hash, fn.opcode[instruction]);
      for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
        hash = mix(hash, summarize(fn, operand));
      }
      instruction = fn.previous[instruction];
    }
    return hash;
  }

  /** Makes `block` jump into `other` where the two become the same. */
  private merge(block: MachineBlock, other: MachineBlock, ending: number): boolean {
    const { fn } = this;
    const { successors, loop } = block;
    if (loop !== other.loop || block.hasFrame !== other.hasFrame || successors.length !== other.successors.length)
      return false;
    if (block === other || other.index === 0 || successors.some(({ to }, i) => to !== other.successors[i].to))
      return false;
    let own = block.last;
    let shared = NO_INSTRUCTION;
    let length = fn.opcode[own] === Pseudo.Jump ? -1 : 0;
    for (let theirs = other.last; own !== NO_INSTRUCTION && theirs !== NO_INSTRUCTION; theirs = fn.previous[theirs]) {
      if (!areAlike(fn, own, theirs)) break;
      shared = theirs;
      own = fn.previous[own];
      length++;
    }
    const isWhole = own === NO_INSTRUCTION && shared === other.first;
    const isHot =
      loop !== undefined && Math.max(block.frequency, other.frequency) >= loop.header.frequency * HOT_IN_LOOP;
    if (isWhole ? isHot && successors.length > 1 : isHot || length < MINIMUM_TAIL) return false;

    const tail = shared === other.first && other.label < 0 ? other : this.split(other, shared, ending);
    const total = tail.frequency + block.frequency;
    tail.successors.forEach((edge, i) => {
      edge.probability = (edge.frequency + successors[i].frequency) / total;
    });
    tail.frequency = total;
    tail.isMerged = true;
    block.last = own;
    if (own === NO_INSTRUCTION) block.first = NO_INSTRUCTION;
    block.successors = [];
    this.jump(block, tail);
    return true;
  }

  private split(block: MachineBlock, first: number, ending: number): MachineBlock {
    const tail = this.fn.splitBlock(block, first);
    tail.index = block.index;
    tail.loop = block.loop;
    tail.frequency = block.frequency;
    tail.hasFrame = block.hasFrame;
    this.jump(block, tail);
    this.tails[block.index] ??= [];
    const siblings = this.tails[block.index]!;
    const position = siblings.indexOf(block);
    siblings.splice(position < 0 ? siblings.length : position, 0, tail);
    this.byEnding.set(ending, tail);
    if (block.first !== block.last) this.byEnding.set(this.hashEnding(block), block);
    return tail;
  }

  private jump(block: MachineBlock, target: MachineBlock): void {
    this.fn.insert(block, this.fn.newInstruction(Pseudo.Jump, 0), NO_INSTRUCTION);
    block.addEdge(target);
  }
}

/** Takes and leaves the blocks in analysis order. Their predecessors are left stale. */
export function mergeTails(fn: MachineFunction, loops: readonly MachineLoop[]): void {
  const count = fn.blocks.length;
  if (count < 4) return;
  const merger = new TailMerger(fn);
  for (let index = count - 1; index > 0; index--) merger.visit(fn.blocks[index]);
  if (fn.blocks.length === count) return;

  const blocks: MachineBlock[] = [];
  const ends = new Int32Array(count);
  for (let index = 0; index < count; index++) {
    blocks.push(fn.blocks[index]);
    for (const tail of merger.tails[index]?.reverse() ?? []) blocks.push(tail);
    ends[index] = blocks.length - 1;
  }
  for (let index = 0; index < blocks.length; index++) blocks[index].index = index;
  for (const loop of loops) loop.lastIndex = ends[loop.lastIndex];
  fn.blocks = blocks;
}
