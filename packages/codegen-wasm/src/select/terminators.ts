// Branches and switches.

import { type Cluster, ClusterKind, planSwitch, prefersSignedOrder } from '@tsllvm/codegen';
import {
  type BasicBlock,
  type BranchInst,
  type IndirectBrInst,
  type Instruction,
  isUndefOrPoison,
  Opcode,
  type SwitchInst,
} from '@tsllvm/ir-core';
import { blockNumber } from '../context.ts';
import { edgeToNewBlock } from '../graph/builder.ts';
import type { Edge, Node } from '../graph/graph.ts';
import { isNarrowInteger, type Nodes, type Selector } from './selector.ts';
import { compareLimbs } from './wide.ts';

/** The most entries that V8 allows a `br_table`. */
const LARGEST_TABLE = 65_520;
/** Up to this many clusters are tested in a row, and more by halves. */
const LONGEST_ROW = 3;

function edgeTo(selector: Selector, from: BasicBlock, target: BasicBlock): Edge {
  const to = selector.blockOf(target);
  const args: (Node | null)[] = [];
  let entry = 0;
  for (let phi = target.first!; phi.opcode === Opcode.Phi; phi = phi.next!) {
    if (phi.incomingBlocks[entry] !== from) entry = phi.incomingBlocks.indexOf(from);
    const value = phi.operand(entry);
    if (isNarrowInteger(phi.type)) args.push(selector.word(value));
    else for (const node of selector.all(value)) args.push(isUndefOrPoison(value) ? null : node);
  }
  return { to, args };
}

/** The arguments of all are computed here, before any test. */
function edgesOf(selector: Selector, terminator: Instruction): Map<BasicBlock, Edge> {
  return new Map([...new Set(terminator.successors)].map((to) => [to, edgeTo(selector, terminator.parent!, to)]));
}

export function selectBranch(selector: Selector, branch: BranchInst): void {
  const [first, second] = edgesOf(selector, branch).values();
  if (second === undefined) selector.builder.jump(first);
  else selector.builder.branch(selector.word(branch.condition), first, second);
}

export function selectIndirectBranch(selector: Selector, branch: IndirectBrInst): void {
  const { builder } = selector;
  const edges = new Map([...edgesOf(selector, branch)].map(([to, edge]) => [blockNumber(selector.fn, to), edge]));
  if (edges.size === 0) {
    builder.emit('', 'unreachable', []);
    return;
  }
  const numbers = [...edges.keys()].sort((a, b) => a - b);
  const length = numbers.at(-1)! - numbers[0] + 1;
  if (length > LARGEST_TABLE) throw selector.unsupported(`an indirectbr across more than ${LARGEST_TABLE} blocks`);
  const entries = Array.from({ length }, (_, index) => edges.get(numbers[0] + index) ?? edges.get(numbers[0])!);
  builder.table(builder.binary('sub', selector.word(branch.pointer), numbers[0]), entries);
}

class SwitchLowering {
  private readonly edges: Map<BasicBlock, Edge>;
  private readonly otherwise: Edge;
  private readonly isExhaustive: boolean;
  private readonly value: Nodes;

  constructor(
    private readonly selector: Selector,
    instruction: SwitchInst,
    private readonly isSigned: boolean,
  ) {
    this.edges = edgesOf(selector, instruction);
    this.otherwise = this.edges.get(instruction.defaultDestination)!;
    this.isExhaustive = instruction.defaultDestination.firstNonPhi!.opcode === Opcode.Unreachable;
    this.value = selector.extended(instruction.condition, isSigned);
  }

  private compare(stem: string, bound: bigint): Node {
    const { builder } = this.selector;
    const limbs = this.value.map(({ type }, index) => builder.constant(type!, bound >> BigInt(64 * index)));
    return compareLimbs(builder, stem === 'eq' ? stem : `${stem}_${this.isSigned ? 's' : 'u'}`, this.value, limbs);
  }

  private isWithin({ low, high }: Cluster): Node {
    const { builder } = this.selector;
    if (low === high) return this.compare('eq', low);
    if (this.value.length > 1) return builder.binary('and', this.compare('ge', low), this.compare('le', high));
    return builder.compare('le_u', builder.binary('sub', this.value[0], low), high - low);
  }

  /** `miss` is null if the value is known to be one of the cluster's. */
  private test(cluster: Cluster, miss: Edge | null): void {
    const { builder } = this.selector;
    const { kind, low, high, ranges } = cluster;
    if (kind === ClusterKind.Range) {
      const hit = this.edges.get(ranges[0].destination)!;
      if (miss === null) builder.jump(hit);
      else builder.branch(this.isWithin(cluster), hit, miss);
      return;
    }
    // An entry is shorter than a subtraction.
    const start = low > 0n && low < 3n ? 0n : low;
    const entries = new Array<Edge>(Number(high - start) + 1).fill(miss ?? this.otherwise);
    for (const range of ranges)
      entries.fill(this.edges.get(range.destination)!, Number(range.low - start), Number(range.high - start) + 1);
    let index = builder.binary('sub', this.value[0], start);
    if (index.type === 'i64' && miss !== null)
      index = builder.select(
        builder.compare('lt_u', index, entries.length),
        index,
        builder.constant('i64', entries.length),
      );
    builder.table(builder.resize(index, 'i32'), miss === null ? entries : [...entries, miss]);
  }

  /** The depth of its recursion is the logarithm of the number of clusters. */
  lower(clusters: readonly Cluster[]): void {
    const { builder } = this.selector;
    if (clusters.length > LONGEST_ROW) {
      const [middle, below, above] = [clusters.length >> 1, edgeToNewBlock(), edgeToNewBlock()];
      builder.branch(this.compare('lt', clusters[middle].low), below, above);
      builder.begin(below.to);
      this.lower(clusters.slice(0, middle));
      builder.begin(above.to);
      this.lower(clusters.slice(middle));
    } else if (clusters.length > 1) {
      const miss = edgeToNewBlock();
      this.test(clusters[0], miss);
      builder.begin(miss.to);
      this.lower(clusters.slice(1));
    } else if (clusters.length === 1) this.test(clusters[0], this.isExhaustive ? null : this.otherwise);
    else builder.jump(this.otherwise);
  }
}

export function selectSwitch(selector: Selector, instruction: SwitchInst): void {
  const isSigned = instruction.caseCount > 0 && prefersSignedOrder(instruction);
  const allowsTables = selector.fn.attributes.fn.getString('no-jump-tables') !== 'true';
  // A table serves for a bit test too.
  const clusters = planSwitch(instruction, null, isSigned, allowsTables).flatMap((cluster): Cluster[] =>
    allowsTables && cluster.high - cluster.low < LARGEST_TABLE - 4
      ? [cluster]
      : cluster.ranges.map((range) => ({ ...range, kind: ClusterKind.Range, ranges: [range] })),
  );
  new SwitchLowering(selector, instruction, isSigned).lower(clusters);
}
