// A tree of bundles. A bundle is scalar instructions of one block that do the same to the lanes of a vector; its
// operands are bundles again, down to adjacent loads, or to values that have to be put together lane by lane.

import {
  type BasicBlock,
  type Constant,
  type ConstantInt,
  constantAggregate,
  type ExtractElementInst,
  type Instruction,
  Intrinsic,
  isCommutativeOpcode,
  isConstant,
  type LoadInst,
  Opcode,
  poison,
  type StoreInst,
  type Type,
  type Use,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { MemoryLocation } from '../analysis/memory/memory-location.ts';
import { intrinsicOf, isPlainConstant } from '../analysis/value/match.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';
import { splat } from './loop-emitter.ts';
import { emitVectorForm, hasVectorForm, type VectorTarget } from './vector-target.ts';

const MAX_DEPTH = 10;
const MAX_BUNDLES = 48;

export enum BundleKind {
  Operation,
  /** Loads of adjacent elements, in any order. */
  Load,
  Gather,
}

interface Bundle {
  readonly kind: BundleKind;
  readonly scalars: readonly Value[];
  readonly operands: Bundle[];
  /** For loads: the place of each lane's element in memory. */
  readonly order: readonly number[];
  vector: Value | null;
  /** What the vector was inserted before. */
  end: Instruction | null;
}

/** What the trees of one block share. */
export interface BlockScope {
  readonly block: BasicBlock;
  readonly target: VectorTarget;
  locationOf(access: LoadInst | StoreInst): MemoryLocation;
  /** Whether the accesses can all be made where the last of them is. */
  canSink(accesses: readonly (LoadInst | StoreInst)[]): boolean;
}

export function lastOf<T extends Instruction>(instructions: readonly T[]): T {
  return instructions.reduce((last, other) => (last.comesBefore(other) ? other : last));
}

function inputsOf(instruction: Instruction): Value[] {
  return instruction.opcode === Opcode.Call ? instruction.arguments : instruction.operands;
}

/** `fadd` and `fsub`, or `add` and `sub`, can share a bundle: both are done, and a shuffle picks. */
function isAlternate(first: Instruction, other: Instruction): boolean {
  const low = Math.min(first.opcode, other.opcode);
  return (low === Opcode.FAdd || low === Opcode.Add) && Math.abs(first.opcode - other.opcode) === 1;
}

export class SlpTree {
  readonly root: Bundle;
  private readonly bundles: Bundle[] = [];
  /** For each scalar that a vector stands for, the first bundle that holds it. */
  private readonly members = new Map<Value, Bundle>();
  /** The uses by other code that can take a lane of a vector instead. */
  private readonly extracted: Use[] = [];

  constructor(
    private readonly scope: BlockScope,
    values: readonly Value[],
  ) {
    this.root = this.build(values, 0);
  }

  private build(scalars: readonly Value[], depth: number): Bundle {
    const known = this.bundles.find((bundle) => bundle.scalars.every((scalar, lane) => scalar === scalars[lane]));
    if (known !== undefined) return known;
    const isAlike = depth < MAX_DEPTH && this.bundles.length < MAX_BUNDLES && this.areAlike(scalars);
    const instructions = scalars as Instruction[];
    const order = isAlike && scalars[0].opcode === Opcode.Load ? this.memoryOrder(scalars as LoadInst[]) : [];
    const kind =
      order.length > 0
        ? BundleKind.Load
        : isAlike && hasVectorForm(instructions[0])
          ? BundleKind.Operation
          : BundleKind.Gather;
    const bundle: Bundle = { kind, scalars, operands: [], order, vector: null, end: null };
    this.bundles.push(bundle);
    if (kind !== BundleKind.Gather)
      for (const scalar of scalars) if (!this.members.has(scalar)) this.members.set(scalar, bundle);
    if (kind !== BundleKind.Operation) return bundle;
    const inputs = instructions.map(inputsOf);
    for (let lane = 1; lane < inputs.length; lane++) {
      const [[a, b], [c, d]] = [inputs[lane - 1], inputs[lane]];
      const commutes =
        isCommutativeOpcode(instructions[lane].opcode) || intrinsicOf(instructions[lane]) === Intrinsic.Fmuladd;
      if (commutes && this.likeness(a, d, 0) + this.likeness(b, c, 0) > this.likeness(a, c, 0) + this.likeness(b, d, 0))
        inputs[lane].splice(0, 2, d, c);
    }
    for (let index = 0; index < inputs[0].length; index++)
      bundle.operands.push(
        this.build(
          inputs.map((own) => own[index]),
          depth + 1,
        ),
      );
    return bundle;
  }

  private areAlike(scalars: readonly Value[]): boolean {
    const first = scalars[0];
    if (first.kind !== ValueKind.Instruction) return false;
    return scalars.every((other, lane) => {
      if (other.kind !== ValueKind.Instruction || other.parent !== this.scope.block || scalars.indexOf(other) !== lane)
        return false;
      if (other.opcode === Opcode.Load) return first.opcode === Opcode.Load && other.isSimple;
      if (other.opcode === Opcode.Call)
        return (
          first.opcode === Opcode.Call &&
          other.callee === first.callee &&
          (other.intrinsic !== Intrinsic.Abs || other.operand(1) === first.operand(1))
        );
      return first.isSameOperationAs(other) || isAlternate(first, other);
    });
  }

  /** Empty unless the loads can be made as one. */
  private memoryOrder(loads: readonly LoadInst[]): number[] {
    const [first, ...rest] = loads.map((load) => this.scope.locationOf(load));
    const offsets = [0, ...rest.map((location) => first.distanceTo(location) / first.size)];
    const order = offsets.map((offset) => offset - Math.min(...offsets));
    return order.every((_, place) => order.includes(place)) && loads[0].type.bitWidth !== 1 && this.scope.canSink(loads)
      ? order
      : [];
  }

  /** How well two values would do as neighbouring lanes. */
  private likeness(left: Value, right: Value, depth: number): number {
    if (left === right || (isConstant(left) && isConstant(right))) return 2;
    if (left.kind !== ValueKind.Instruction || right.kind !== ValueKind.Instruction || left.opcode !== right.opcode)
      return 0;
    if (left.opcode === Opcode.Load) {
      const location = this.scope.locationOf(left);
      return Math.abs(location.distanceTo(this.scope.locationOf(right as LoadInst))) === location.size ? 4 : 0;
    }
    return (
      1 +
      (depth < 2 && left.operandCount > 0 && right.operandCount > 0
        ? this.likeness(left.operand(0), right.operand(0), depth + 1)
        : 0)
    );
  }

  /** What vector code saves, if the root's scalars go to `consumers` no more. */
  savings(consumers: readonly Instruction[]): number {
    const { target } = this.scope;
    const lanes = this.root.scalars.length;
    const kept = new Set<Value>();
    for (const bundle of this.bundles)
      if (bundle.kind === BundleKind.Gather) for (const scalar of bundle.scalars) kept.add(scalar);
    let saved = 0;
    for (const [member, bundle] of this.members) {
      const others = member.uses.filter(
        ({ user }) => !this.members.has(user) && !consumers.includes(user as Instruction),
      );
      if (others.length === 0) continue;
      const last = lastOf(bundle.scalars as Instruction[]);
      const isLate = ({ user }: Use): boolean =>
        user.opcode === Opcode.Phi ||
        (user as Instruction).parent !== last.parent ||
        last.comesBefore(user as Instruction);
      if (bundle.kind === BundleKind.Load || !others.every(isLate)) kept.add(member);
      else {
        this.extracted.push(...others);
        const isFree =
          others.every(({ user }) => user.opcode === Opcode.InsertElement) ||
          (member === bundle.scalars[0] && member.type.isFloatingPoint());
        saved -= isFree ? 0 : member.type.isFloatingPoint() ? 1 : 2;
      }
    }
    for (const value of kept)
      if (this.members.has(value)) for (const operand of (value as Instruction).operands) kept.add(operand);
    for (const member of this.members.keys()) if (!kept.has(member)) saved += target.scalarCost(member as Instruction);
    const bitsOf = (value: Value): number => (value.type.bitWidth === 1 ? 32 : value.type.bitWidth || 64);
    for (const { kind, scalars, operands, order } of this.bundles) {
      const first = scalars[0] as Instruction;
      if (kind === BundleKind.Load) saved -= order.every((place, lane) => place === lane) ? 1 : 2;
      else if (kind === BundleKind.Gather) saved -= gatherCost(scalars);
      else {
        const isUniform = (value: Value): boolean =>
          operands.some((operand) => operand.scalars.every((scalar) => scalar === value));
        saved -= scalars.every(({ opcode }) => opcode === first.opcode)
          ? target.cost(first, lanes, bitsOf, isUniform)
          : 3;
      }
    }
    return saved;
  }

  /** The root's vector, for use at `position`. Call `savings` first. */
  vectorize(position: Instruction): Value {
    const vector = this.emit(this.root, position);
    const lanes = new Map<Value, Value>();
    for (const { value, user, index } of this.extracted) {
      const bundle = this.members.get(value)!;
      if (!lanes.has(value))
        lanes.set(
          value,
          FoldingBuilder.before(bundle.end!).extractElement(bundle.vector!, bundle.scalars.indexOf(value)),
        );
      user.setOperand(index, lanes.get(value)!);
    }
    return vector;
  }

  /** Emits each vector just after the last of its scalars; a gather goes before `position`. */
  private emit(bundle: Bundle, position: Instruction): Value {
    const { kind, scalars, order } = bundle;
    const type = position.context.vectorType(scalars[0].type, scalars.length);
    if (kind === BundleKind.Gather) return gather(FoldingBuilder.before(position), scalars, type);
    if (bundle.vector !== null) return bundle.vector;
    const instructions = scalars as Instruction[];
    const last = lastOf(instructions);
    const next = last.next!;
    bundle.end = next;
    const operands = bundle.operands.map((operand) => this.emit(operand, next));
    const builder = FoldingBuilder.before(next);
    builder.debugLocation = last.debugLocation;
    if (kind === BundleKind.Load) {
      const lowest = instructions[order.indexOf(0)] as LoadInst;
      const load = builder.load(type, lowest.pointer, lowest.alignment);
      bundle.vector = order.every((place, lane) => place === lane) ? load : builder.shuffle(load, poison(type), order);
      return bundle.vector;
    }
    const [first] = instructions;
    const other = instructions.find(({ opcode }) => opcode !== first.opcode);
    const flags = instructions.reduce((common, each) => common & each.flags, -1);
    bundle.vector = emitVectorForm(builder, first, operands, type, flags);
    if (other === undefined) return bundle.vector;
    const picks = instructions.map(({ opcode }, lane) => (opcode === first.opcode ? lane : lane + scalars.length));
    bundle.vector = builder.shuffle(bundle.vector, emitVectorForm(builder, other, operands, type, flags), picks);
    return bundle.vector;
  }
}

/** The vector that all of the scalars were taken from, if there is one of their number. */
function commonSource(scalars: readonly Value[]): Value | null {
  const source = scalars[0].opcode === Opcode.ExtractElement ? scalars[0].vector : null;
  const isFrom = (scalar: Value): boolean =>
    scalar.opcode === Opcode.ExtractElement &&
    scalar.vector === source &&
    scalar.index.kind === ValueKind.ConstantInt &&
    scalar.index.unsigned < source.type.elementCount;
  return source !== null && !source.type.isScalable && scalars.every(isFrom) ? source : null;
}

function gatherCost(scalars: readonly Value[]): number {
  if (scalars.every(isPlainConstant)) return 0.5;
  if (commonSource(scalars) !== null) return 0;
  const crossing = scalars[0].type.isFloatingPoint() ? 0 : 1;
  if (scalars.every((scalar) => scalar === scalars[0])) return 1 + crossing;
  return scalars.filter((scalar) => !isPlainConstant(scalar)).length * (1 + crossing);
}

function gather(builder: FoldingBuilder, scalars: readonly Value[], type: Type): Value {
  const source = commonSource(scalars);
  if (source !== null)
    return builder.shuffle(
      source,
      poison(source.type),
      scalars.map((scalar) => ((scalar as ExtractElementInst).index as ConstantInt).number),
    );
  if (scalars.every((scalar) => scalar === scalars[0])) return splat(builder, scalars[0], scalars.length);
  const constants = constantAggregate(
    type,
    scalars.map((scalar) => (isPlainConstant(scalar) ? (scalar as Constant) : poison(scalar.type))),
  );
  return scalars.reduce(
    (vector: Value, scalar, lane) => (isPlainConstant(scalar) ? vector : builder.insertElement(vector, scalar, lane)),
    constants,
  );
}
