import { type BasicBlock, constantInt, Opcode, Predicate, type SwitchInst } from '@tsllvm/ir-core';
import type { MachineBlock, MachineEdge } from '../machine/block.ts';
import { Pseudo } from '../machine/function.ts';
import { branchWeights } from './branch-weights.ts';
import { extended, zeroExtended } from './extend.ts';
import { operationSize, type Selector } from './selector.ts';
import { type Cluster, ClusterKind, planSwitch, prefersSignedOrder } from './switch-plan.ts';
import { compareWide } from './wide-integer.ts';

/** Up to this many clusters are tried in turn; more are halved first. */
const LONGEST_CHAIN = 3;

function totalWeight(clusters: readonly Cluster[]): number {
  return clusters.reduce((sum, cluster) => sum + cluster.weight, 0);
}

class SwitchEmitter {
  private readonly size: number;
  private readonly register: number;
  private readonly fallback: MachineBlock;
  private readonly isFallbackUnreachable: boolean;

  constructor(
    private readonly selector: Selector,
    private readonly instruction: SwitchInst,
    private readonly isSigned: boolean,
    private readonly isProfiled: boolean,
  ) {
    const { condition, defaultDestination } = instruction;
    this.size = operationSize(condition.type);
    this.fallback = selector.blockOf(defaultDestination);
    this.isFallbackUnreachable = defaultDestination.firstNonPhi!.opcode === Opcode.Unreachable;
    this.register = extended(selector, condition, this.size, isSigned);
  }

  private compareCondition(relation: 'equal' | 'less', constant: bigint): number {
    const predicate = relation === 'equal' ? Predicate.Eq : this.isSigned ? Predicate.Slt : Predicate.Ult;
    const { condition } = this.instruction;
    if (condition.type.bitWidth > 64)
      return compareWide(this.selector, predicate, condition, constantInt(condition.type, constant));
    return this.selector.compareWithConstant(predicate, this.size, this.register, constant);
  }

  /** Branches to `taken`, or else goes on in `otherwise`, or in a new block if that is null. */
  private branch(condition: number, taken: MachineBlock, otherwise: MachineBlock | null, probability: number): void {
    const next = otherwise ?? this.selector.machine.newBlock();
    this.selector.branch(condition, taken, next, probability, this.isProfiled);
    this.selector.builder.appendTo(next);
  }

  /** The condition less `low`, in all 64 bits if it is in range. */
  private offsetFrom(low: bigint): number {
    const { selector, size, register } = this;
    if (low !== 0n) return selector.operateWithConstant(Opcode.Add, size, register, -low, selector.temporary());
    return zeroExtended(selector, this.instruction.condition, 64);
  }

  private jumpTable({ low, ranges }: Cluster, index: number): void {
    const { selector } = this;
    selector.builder.emit(Pseudo.JumpTable).detail(selector.machine.jumpTables.length).use(index);
    selector.builder.earlyDef(selector.temporary()).earlyDef(selector.temporary());
    selector.builder.block.hasKnownProbabilities = this.isProfiled;
    const edges = new Map<MachineBlock, MachineEdge>();
    const table: MachineEdge[] = [];
    const fillTo = (last: bigint, target: MachineBlock, weight: number): void => {
      if (table.length > last - low) return;
      if (!edges.has(target)) edges.set(target, selector.addEdge(target, 0));
      edges.get(target)!.probability += weight;
      while (table.length <= last - low) table.push(edges.get(target)!);
    };
    for (const range of ranges) {
      fillTo(range.low - 1n, this.fallback, 0.1);
      fillTo(range.high, selector.blockOf(range.destination), range.weight);
    }
    selector.machine.jumpTables.push(table);
  }

  private bitTest({ ranges }: Cluster, base: bigint, index: number): void {
    const { selector } = this;
    const masks = new Map<BasicBlock, bigint>();
    for (const { low, high, destination } of ranges) {
      masks.set(destination, (masks.get(destination) ?? 0n) | (((2n << (high - low)) - 1n) << (low - base)));
    }
    let left = masks.size;
    for (const [destination, mask] of masks) {
      const isSet = selector.testBit(selector.integer(mask), index);
      this.branch(isSet, selector.blockOf(destination), --left === 0 ? this.fallback : null, 0.5);
    }
  }

  /** Tests for one cluster. Other values go on to `next`, unless there can be none. */
  private test(cluster: Cluster, next: MachineBlock | null, probability: number): void {
    const { selector } = this;
    const { kind, low, high } = cluster;
    const destination = selector.blockOf(cluster.ranges[0].destination);
    if (kind === ClusterKind.Range) {
      if (next === null) selector.jump(destination);
      else if (low === high) this.branch(this.compareCondition('equal', low), destination, next, probability);
      else if (this.instruction.condition.type.bitWidth > 64) {
        this.branch(this.compareCondition('less', low), next, null, 0.5);
        this.branch(this.compareCondition('equal', high), destination, null, 0.5);
        this.branch(this.compareCondition('less', high), destination, next, 0.5);
      } else {
        const isWithin = selector.compareWithConstant(Predicate.Ule, this.size, this.offsetFrom(low), high - low);
        this.branch(isWithin, destination, next, probability);
      }
      return;
    }
    // Small cases can be their own bit numbers, if a lower value has nowhere else to go.
    const base = kind === ClusterKind.BitTest && low > 0n && high < 64n && next === this.fallback ? 0n : low;
    const index = this.offsetFrom(base);
    // A table over all values of the type needs no check.
    if (next !== null && high - base < (1n << BigInt(this.instruction.condition.type.bitWidth)) - 1n) {
      this.branch(
        selector.compareWithConstant(Predicate.Ugt, this.size, index, high - base),
        next,
        null,
        1 - probability,
      );
    }
    if (kind === ClusterKind.JumpTable) this.jumpTable(cluster, index);
    else this.bitTest(cluster, base, index);
  }

  search(clusters: readonly Cluster[], fallbackWeight: number): void {
    const { selector } = this;
    let remaining = totalWeight(clusters) + fallbackWeight;
    if (clusters.length > LONGEST_CHAIN) {
      const middle = clusters.length >> 1;
      const lower = selector.machine.newBlock();
      const probability = (totalWeight(clusters.slice(0, middle)) + fallbackWeight / 2) / remaining;
      this.branch(this.compareCondition('less', clusters[middle].low), lower, null, probability);
      this.search(clusters.slice(middle), fallbackWeight / 2);
      selector.builder.appendTo(lower);
      this.search(clusters.slice(0, middle), fallbackWeight / 2);
      return;
    }
    clusters
      .toSorted((left, right) => right.weight - left.weight)
      .forEach((cluster, index) => {
        const isLast = index === clusters.length - 1;
        const next = !isLast ? selector.machine.newBlock() : this.isFallbackUnreachable ? null : this.fallback;
        this.test(cluster, next, cluster.weight / remaining);
        remaining -= cluster.weight;
        if (!isLast) selector.builder.appendTo(next!);
      });
  }
}

export function selectSwitch(selector: Selector, instruction: SwitchInst): void {
  selector.prepareEdges(instruction);
  const weights = branchWeights(instruction, instruction.successorCount);
  const isSigned = prefersSignedOrder(instruction);
  const clusters = planSwitch(
    instruction,
    weights,
    isSigned,
    selector.allowsJumpTables && selector.fn.attributes.fn.getString('no-jump-tables') !== 'true',
  );
  if (clusters.length === 0) selector.jump(selector.blockOf(instruction.defaultDestination));
  else new SwitchEmitter(selector, instruction, isSigned, weights !== null).search(clusters, weights?.[0] ?? 1);
}
