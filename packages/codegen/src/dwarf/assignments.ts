// Which debug records are in force at each instruction: those that every path to it passed last. Where the paths give a
// variable different values and a phi joins just those, the variable has the phi. So a pass that makes phis adds no records.

import {
  type BasicBlock,
  type DebugRecord,
  DebugRecordKind,
  type Fragment,
  fragmentOf,
  type Instruction,
  type IRFunction,
  isUndefOrPoison,
  MDKind,
  type MDNode,
  type Metadata,
  reversePostOrder,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { recordsOf } from '@tsllvm/transforms';
import type { AddressFinder, StackVariable } from './stack-variables.ts';

/** Past this many blocks times variables, a record holds only to the end of its block. */
const MAXIMUM_WORK = 20_000_000;
/** Likewise if this many passes over the blocks do not settle it. A nest of loops takes about two for each level. */
const MAXIMUM_ROUNDS = 24;

/** A DILocalVariable, as one inlined call or the function itself has it. */
export interface SourceVariable {
  readonly id: number;
  readonly node: MDNode;
  readonly inlinedAt: MDNode | null;
}

/** What a record says. Records that say the same share one. */
export interface Assignment {
  readonly id: number;
  readonly variable: SourceVariable;
  readonly fragment: Fragment | null;
  readonly values: readonly Value[];
  readonly expression: MDNode;
  /** Whether the expression gives the variable's address rather than its value. */
  readonly isAddress: boolean;
}

/** The assignments of one variable do not overlap. */
export type InForce = Map<SourceVariable, readonly Assignment[]>;

function valuesOf(location: Metadata | null): Value[] {
  const operands = location?.kind === MDKind.DIArgList ? location.operands : [location];
  return operands.flatMap((operand) => (operand?.kind === MDKind.Value ? [operand.value] : []));
}

function areApart(left: Fragment | null, right: Fragment | null): boolean {
  if (left === null || right === null) return false;
  const [low, high] = left.offsetInBits < right.offsetInBits ? [left, right] : [right, left];
  return low.offsetInBits + low.sizeInBits <= high.offsetInBits;
}

/** Narrows `state` to what also holds in `other`. */
export function keepCommon(state: InForce, other: InForce): void {
  for (const [variable, own] of state) {
    const others = other.get(variable);
    if (others === own) continue;
    const common = own.filter((assignment) => others?.includes(assignment));
    if (common.length === 0) state.delete(variable);
    else state.set(variable, common);
  }
}

/** A counter that has been widened starts from a wider constant than its record names. */
function isSameValue(left: Value | undefined, right: Value | null): boolean {
  if (left?.kind !== ValueKind.ConstantInt || right?.kind !== ValueKind.ConstantInt) return left === right;
  return left.signed === right.signed && left.type.bitWidth <= right.type.bitWidth;
}

function areEqual(left: InForce, right: InForce): boolean {
  for (const [variable, own] of left) {
    const others = right.get(variable);
    if (others !== own && (others?.length !== own.length || own.some((each) => !others.includes(each)))) return false;
  }
  return left.size === right.size;
}

/** For each inlined call, the index of the last block that has some of its code. */
function lastBlocksOfCalls(blocks: readonly BasicBlock[]): Map<MDNode, number> {
  const ends = new Map<MDNode, number>();
  for (const [index, block] of blocks.entries()) {
    for (const { debugLocation } of block.instructions) {
      for (let call = debugLocation?.inlinedAt; call && ends.get(call) !== index; call = call.inlinedAt)
        ends.set(call, index);
    }
  }
  return ends;
}

export class Assignments {
  private readonly interned = new Map<string, Assignment>();
  private readonly byRecord = new Map<DebugRecord, Assignment>();
  private entryStates: (InForce | undefined)[] = [];
  /** The instruction last asked about, and the answer. */
  private cursor: Instruction | null = null;
  private state: InForce = new Map();

  /** It leaves out the variables that have only the records of `onStack`. */
  constructor(fn: IRFunction, addressOf: AddressFinder, onStack: readonly StackVariable[]) {
    const settled = new Set(onStack.map(({ record }) => record));
    const records = recordsOf(fn.instructions).filter(({ kind }) => kind !== DebugRecordKind.Label);
    const variables = new Map<string, SourceVariable>();
    const inlinedAt = ({ debugLocation }: DebugRecord): MDNode | null => (debugLocation as MDNode).inlinedAt;
    const keyOf = (record: DebugRecord): string => `${record.variable.id} ${inlinedAt(record)?.id}`;
    for (const record of records) {
      if (settled.has(record) || variables.has(keyOf(record))) continue;
      variables.set(keyOf(record), {
        id: variables.size,
        node: record.variable as MDNode,
        inlinedAt: inlinedAt(record),
      });
    }
    for (const record of records) {
      const variable = variables.get(keyOf(record));
      if (variable === undefined) continue;
      const address = addressOf(record);
      const assignment = this.intern({
        variable,
        fragment: fragmentOf(record.expression as MDNode),
        values: address === null ? valuesOf(record.location) : [address],
        expression: ((address && record.addressExpression) ?? record.expression) as MDNode,
        isAddress: address !== null,
      });
      this.byRecord.set(record, assignment);
    }
    if (variables.size > 0 && variables.size * fn.blockIdLimit <= MAXIMUM_WORK) this.propagate(reversePostOrder(fn));
  }

  get all(): Assignment[] {
    return [...this.interned.values()];
  }

  private intern(said: Omit<Assignment, 'id'>): Assignment {
    const { variable, fragment, values, expression, isAddress } = said;
    const names = values.map((value) => (value.kind <= ValueKind.Argument ? `%${value.id}` : value.handle!.id));
    const key = [variable.id, fragment?.offsetInBits, fragment?.sizeInBits, expression.id, isAddress, names].join();
    if (!this.interned.has(key)) this.interned.set(key, { ...said, id: this.interned.size });
    return this.interned.get(key)!;
  }

  private propagate(blocks: readonly BasicBlock[]): void {
    const exits = new Map<BasicBlock, InForce>();
    const pending = new Set([blocks[0]]);
    const ends = lastBlocksOfCalls(blocks);
    for (let round = 0; round < MAXIMUM_ROUNDS && pending.size > 0; round++) {
      for (const [index, block] of blocks.entries()) {
        if (!pending.delete(block)) continue;
        this.entryStates[block.id] = this.join(block, exits);
        const [known, state] = [exits.get(block), this.at(block.last!)];
        this.cursor = null;
        // After much inlining, most variables belong to calls that are over.
        for (const variable of state.keys())
          if (variable.inlinedAt !== null && (ends.get(variable.inlinedAt) ?? -1) < index) state.delete(variable);
        if (known !== undefined && areEqual(known, state)) continue;
        exits.set(block, state);
        for (const successor of block.successors) pending.add(successor);
      }
    }
    if (pending.size > 0) this.entryStates = [];
  }

  /** Predecessors that have not been reached yet are taken to agree. */
  private join(block: BasicBlock, exits: ReadonlyMap<BasicBlock, InForce>): InForce | undefined {
    const sources = [...new Set(block.predecessors)].filter((source) => exits.has(source));
    const first = exits.get(sources[0]);
    if (first === undefined || sources.length === 1) return first;
    const common = new Map(first);
    for (const source of sources.slice(1)) keepCommon(common, exits.get(source)!);
    const incoming = block.phis.map((phi) => ({ phi, value: phi.incomingValueFor(sources[0]) }));
    for (const [variable, assignments] of incoming.length > 0 ? first : []) {
      for (const model of common.get(variable) === assignments ? [] : assignments) {
        if (model.values.length !== 1 || common.get(variable)?.includes(model)) continue;
        const arrives = (source: BasicBlock, value: Value | null): boolean =>
          exits
            .get(source)!
            .get(variable)
            ?.some(
              ({ values, expression, isAddress }) =>
                isSameValue(values[0], value) && expression === model.expression && !isAddress,
            ) === true;
        const joined = incoming.find(
          ({ phi, value }) =>
            isSameValue(model.values[0], value) &&
            sources.every((source) => arrives(source, phi.incomingValueFor(source))),
        );
        if (joined)
          common.set(variable, [...(common.get(variable) ?? []), this.intern({ ...model, values: [joined.phi] })]);
      }
    }
    return common;
  }

  /** The answer lasts until the next question, which is cheapest about a later instruction of the same block. */
  at(instruction: Instruction): InForce {
    let ahead = this.cursor?.parent === instruction.parent ? this.cursor : null;
    while (ahead !== null && ahead !== instruction) ahead = ahead.next;
    if (ahead === null) {
      this.cursor = null;
      this.state = new Map(this.entryStates[instruction.parent!.id]);
    }
    while (this.cursor !== instruction) {
      this.cursor = this.cursor === null ? instruction.parent!.first! : this.cursor.next!;
      for (const record of this.cursor.debugRecords ?? []) this.apply(this.byRecord.get(record));
    }
    return this.state;
  }

  private apply(assignment: Assignment | undefined): void {
    if (assignment === undefined) return;
    const { variable, fragment } = assignment;
    const kept = this.state.get(variable)?.filter((other) => areApart(other.fragment, fragment)) ?? [];
    // A record with no value only ends the ones before it.
    const isKnown = assignment.values.length > 0 && !assignment.values.some(isUndefOrPoison);
    if (isKnown) kept.push(assignment);
    if (kept.length === 0) this.state.delete(variable);
    else this.state.set(variable, kept);
  }
}
