// Makes nodes. It folds constants and tracks how many bits each integer needs, so that the selector can ask for an
// extension wherever one is required, and can spell out wide arithmetic, and pay only for what is not already so.

import { bitLength } from '@tsllvm/ir-core';
import type { Immediate } from '../code/instruction.ts';
import { bitsIn, type Family, type Operation, operation, type ValueType } from '../code/operations.ts';
import { Block, type Edge, ExitKind, NO_NODES, Node } from './graph.ts';

/** A node, or a number that stands for a constant of the other operand's type. */
export type Operand = Node | number | bigint;

const FOLDS: Readonly<Record<string, (a: bigint, b: bigint, bits: number) => bigint>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b, bits) => a << (b & BigInt(bits - 1)),
  shr_s: (a, b, bits) => a >> (b & BigInt(bits - 1)),
  shr_u: (a, b, bits) => BigInt.asUintN(bits, a) >> (b & BigInt(bits - 1)),
};

const LOOK_BACK = 16;

const OPPOSITES: Readonly<Record<string, string>> = { eq: 'ne', ne: 'eq', lt: 'ge', ge: 'lt', gt: 'le', le: 'gt' };

/** The comparison that gives the other answer, if there is one. */
export function oppositeOf({ family, stem, result }: Operation): Operation | null {
  const opposite = OPPOSITES[stem.slice(0, 2)];
  const isTotal = family[0] === 'i' ? stem !== 'eqz' : stem === 'eq' || stem === 'ne';
  return opposite !== undefined && isTotal && result === 'i32' ? operation(family, opposite + stem.slice(2)) : null;
}

function isCommutative(stem: string): boolean {
  return stem === 'add' || stem === 'mul' || stem === 'and' || stem === 'or' || stem === 'xor';
}

function noteBits(node: Node, a: Node, b: Node): Node {
  const shift = b.constant === null ? -1 : Number(b.constant) & (bitsIn(a.type!) - 1);
  const signedBits = Math.max(a.signedBits, b.signedBits);
  switch (node.op.stem) {
    case 'and':
      return node.fits(Math.min(a.activeBits, b.activeBits), false).fits(signedBits, true);
    case 'or':
    case 'xor':
      return node.fits(Math.max(a.activeBits, b.activeBits), false).fits(signedBits, true);
    case 'add':
      return node.fits(Math.max(a.activeBits, b.activeBits) + 1, false).fits(signedBits + 1, true);
    case 'sub':
      return node.fits(signedBits + 1, true);
    case 'mul':
      return node.fits(a.activeBits + b.activeBits, false);
    case 'shl':
      return shift < 0 ? node : node.fits(a.activeBits + shift, false);
    case 'shr_u':
      return node.fits(a.activeBits - Math.max(shift, 0), false);
    case 'shr_s':
      return node.fits(a.signedBits - Math.max(shift, 0), true);
    case 'div_u':
      return node.fits(a.activeBits, false);
    case 'rem_u':
      return node.fits(Math.min(a.activeBits, b.activeBits), false);
    default:
      return node;
  }
}

export class Builder {
  /** In the order in which they were begun. */
  readonly blocks: Block[] = [];
  block!: Block;

  constructor(private readonly hasSignExtension: boolean) {}

  begin(block = new Block()): Block {
    block.index = this.blocks.push(block) - 1;
    this.block = block;
    return block;
  }

  /** For the operations whose result the table does not know. */
  typed(op: Operation, type: ValueType | null, args: readonly Node[], immediate: Immediate = null): Node {
    const node = new Node(op, type, args, immediate, this.block);
    this.block.nodes.push(node);
    return node;
  }

  emit(family: Family, stem: string, args: readonly Node[], immediate: Immediate = null): Node {
    const op = operation(family, stem);
    return this.typed(op, op.result, args, immediate);
  }

  /** An integer, or the bits of a float or vector. */
  constant(type: ValueType, value: number | bigint): Node {
    const bits = bitsIn(type);
    const isInteger = type[0] === 'i';
    const exact = isInteger ? BigInt.asIntN(bits, BigInt(value)) : BigInt.asUintN(bits, BigInt(value));
    const node = new Node(operation(type, 'const'), type, NO_NODES, exact, null);
    if (!isInteger) return node;
    return exact < 0n ? node.fits(bitLength(~exact) + 1, true) : node.fits(bitLength(exact), false);
  }

  private operand(type: ValueType, operand: Operand): Node {
    return typeof operand === 'object' ? operand : this.constant(type, operand);
  }

  /** Integer arithmetic. */
  binary(stem: string, left: Operand, right: Operand, isExact = false): Node {
    const type = (typeof left === 'object' ? left : (right as Node)).type!;
    let a = this.operand(type, left);
    let b = this.operand(type, right);
    if (a.constant !== null && b.constant !== null && stem in FOLDS)
      return this.constant(type, FOLDS[stem](a.constant, b.constant, bitsIn(type)));
    if (a.constant !== null && isCommutative(stem)) [a, b] = [b, a];
    const simpler = b.constant === null ? null : this.simplify(stem, a, b.constant);
    if (simpler !== null) return simpler;
    const node = noteBits(this.derive(type, stem, [a, b], isExact), a, b);
    return node.activeBits === 0 ? this.constant(type, 0) : node;
  }

  /** As `emit`, but it looks whether the block has just computed the same. */
  private derive(type: ValueType, stem: string, args: readonly Node[], isExact = false): Node {
    const [a, b] = args;
    let known = a.lastDerived;
    for (let budget = LOOK_BACK; budget > 0 && known?.block === this.block; budget--, known = known.earlierSibling) {
      if (known.op.stem !== stem || known.type !== type || known.isExact !== isExact) continue;
      if (known.args[1] === b || (b.constant !== null && known.args[1].constant === b.constant)) return known;
    }
    const node = this.emit(type, stem, args);
    node.isExact = isExact;
    node.earlierSibling = a.lastDerived;
    a.lastDerived = node;
    return node;
  }

  private simplify(stem: string, a: Node, b: bigint): Node | null {
    if (stem === 'and') {
      const possible = (1n << BigInt(a.activeBits)) - 1n;
      return (b & possible) === possible ? a : null;
    }
    if (stem !== 'mul') return b === 0n && stem in FOLDS ? a : null;
    if (b === 0n) return this.constant(a.type!, 0);
    return b > 0n && (b & (b - 1n)) === 0n ? this.binary('shl', a, bitLength(b) - 1) : null;
  }

  /** A sum, of which it may be known that it does not wrap. */
  add(a: Node, b: Operand, isExact = false): Node {
    return this.binary('add', a, b, isExact);
  }

  /** Of integers or floats. */
  compare(stem: string, a: Node, right: Operand): Node {
    const b = this.operand(a.type!, right);
    if (b.constant === 0n && a.type![0] === 'i') {
      if (stem === 'eq') return this.isZero(a);
      if (stem === 'lt_u') return this.constant('i32', 0);
      if (stem === 'ne' && a.activeBits <= 1) return this.resize(a, 'i32');
    }
    return this.emit(a.type!, stem, [a, b]).fits(1, false);
  }

  isZero(a: Node): Node {
    if (a.constant !== null) return this.constant('i32', a.constant === 0n ? 1 : 0);
    return this.emit(a.type!, 'eqz', [a]).fits(1, false);
  }

  /** What is zero just when `condition` is, or just when it is not, with the tests for zero taken off. */
  private bareCondition(condition: Node): [bare: Node, isInverted: boolean] {
    let [bare, isInverted] = [condition, false];
    for (; bare.op.family === 'i32'; bare = bare.args[0]) {
      if (bare.op.stem === 'eqz') isInverted = !isInverted;
      else if (bare.op.stem !== 'ne' || bare.args[1].constant !== 0n) break;
    }
    return [bare, isInverted];
  }

  select(condition: Node, ifTrue: Node, ifFalse: Node): Node {
    const [bare, isInverted] = this.bareCondition(condition);
    const [a, b] = isInverted ? [ifFalse, ifTrue] : [ifTrue, ifFalse];
    if (bare.constant !== null) return bare.constant === 0n ? b : a;
    if (a === b || (a.constant !== null && a.constant === b.constant)) return a;
    return this.typed(operation('', 'select'), a.type, [a, b, bare], a.type)
      .fits(Math.max(a.activeBits, b.activeBits), false)
      .fits(Math.max(a.signedBits, b.signedBits), true);
  }

  /** Fills the rest of an integer with the zero or sign extension of its low `bits`. */
  extend(node: Node, bits: number, isSigned: boolean): Node {
    if ((isSigned ? node.signedBits : node.activeBits) <= bits) return node;
    const type = node.type!;
    if (node.constant !== null)
      return this.constant(type, (isSigned ? BigInt.asIntN : BigInt.asUintN)(bits, node.constant));
    if (!isSigned) return this.binary('and', node, (1n << BigInt(bits)) - 1n);
    if (this.hasSignExtension && (bits === 8 || bits === 16 || bits === 32))
      return this.derive(type, `extend${bits}_s`, [node]).fits(bits, true);
    if (bits === 1 && node.activeBits === 1) return this.binary('sub', 0, node).fits(1, true);
    const distance = bitsIn(type) - bits;
    return this.binary('shr_s', this.binary('shl', node, distance), distance);
  }

  /** Between i32 and i64. */
  resize(node: Node, type: ValueType, isSigned = false): Node {
    if (node.type === type) return node;
    const { constant, activeBits, signedBits } = node;
    if (constant !== null) return this.constant(type, isSigned ? constant : BigInt.asUintN(32, constant));
    if (node.op.stem === 'const' && type === 'i32')
      return new Node(operation(type, 'const'), type, NO_NODES, node.immediate, null);
    if (type === 'i64') {
      const whole = node.op.stem === 'wrap_i64' ? node.args[0] : null;
      if (whole !== null && (isSigned ? whole.signedBits : whole.activeBits) <= 32) return whole;
      const wide = this.derive(type, isSigned ? 'extend_i32_s' : 'extend_i32_u', [node]);
      return isSigned && activeBits === 32 ? wide.fits(signedBits, true) : wide.fits(activeBits, false);
    }
    if (node.op.stem.startsWith('extend_i32')) return node.args[0];
    return this.derive(type, 'wrap_i64', [node]).fits(activeBits, false).fits(signedBits, true);
  }

  /** The same bits as another scalar type of that width. */
  reinterpret(node: Node, type: ValueType): Node {
    if (node.type === type) return node;
    if (node.constant !== null) return this.constant(type, node.constant);
    return node.op.stem.startsWith('reinterpret') ? node.args[0] : this.emit(type, `reinterpret_${node.type}`, [node]);
  }

  private end(exit: ExitKind, selector: Node | null, edges: readonly Edge[]): void {
    const { block } = this;
    block.exit = exit;
    block.selector = selector;
    // The caller may use one edge for several blocks.
    block.edges = edges.map(({ to, args }) => ({ to, args }));
    for (const edge of block.edges) edge.to.incoming.push(edge);
  }

  jump(edge: Edge): void {
    this.end(ExitKind.Jump, null, [edge]);
  }

  branch(condition: Node, ifTrue: Edge, ifFalse: Edge): void {
    const [bare, isInverted] = this.bareCondition(condition);
    this.end(ExitKind.Branch, bare, isInverted ? [ifFalse, ifTrue] : [ifTrue, ifFalse]);
  }

  /** The last entry is for all indices beyond the others. */
  table(index: Node, entries: readonly Edge[]): void {
    const edges = new Map([...new Set(entries)].map((edge, position) => [edge, position]));
    this.end(ExitKind.Table, index, [...edges.keys()]);
    this.block.table = entries.map((edge) => edges.get(edge)!);
  }

  /** Runs what `emit` builds only if the condition holds. */
  when(condition: Node, emit: () => void): void {
    const [inside, after] = [edgeToNewBlock(), edgeToNewBlock()];
    this.branch(condition, inside, after);
    this.begin(inside.to);
    emit();
    this.jump(after);
    this.begin(after.to);
  }
}

export function edgeToNewBlock(): Edge {
  return { to: new Block(), args: NO_NODES };
}
