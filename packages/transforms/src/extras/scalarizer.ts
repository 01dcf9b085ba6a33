// Each operation on vectors becomes one for each lane. Its results are put together again for the users that stay as
// they are; those that are split in their turn take the lanes directly, and what is then unused goes.

import {
  type BasicBlock,
  constantInt,
  createInsertElement,
  createPhi,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isBinaryInst,
  isCastInst,
  Opcode,
  type PhiInst,
  poison,
  reversePostOrder,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { integerOf } from '../analysis/value/match.ts';
import { isNeverUndef } from '../analysis/value/poison.ts';
import { CFG, functionPass } from '../pass-manager/index.ts';
import { derivedName } from '../utils/blocks.ts';
import { deleteIfDead } from '../utils/dead-code.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

const MAX_LANES = 256;
/** Those that are overloaded on their first argument, and work on each lane alone. @timeless */
const LANEWISE: ReadonlySet<Intrinsic> = new Set([
  ...[Intrinsic.Abs, Intrinsic.Smin, Intrinsic.Smax, Intrinsic.Umin, Intrinsic.Umax, Intrinsic.Fshl, Intrinsic.Fshr],
  ...[Intrinsic.Ctpop, Intrinsic.Ctlz, Intrinsic.Cttz, Intrinsic.Bswap, Intrinsic.Bitreverse],
  ...[Intrinsic.SaddSat, Intrinsic.UaddSat, Intrinsic.SsubSat, Intrinsic.UsubSat],
  ...[Intrinsic.Fabs, Intrinsic.Sqrt, Intrinsic.Fma, Intrinsic.Fmuladd, Intrinsic.Copysign],
  ...[Intrinsic.Minnum, Intrinsic.Maxnum, Intrinsic.Minimum, Intrinsic.Maximum],
  ...[Intrinsic.Floor, Intrinsic.Ceil, Intrinsic.Trunc, Intrinsic.Round, Intrinsic.Rint],
  ...[Intrinsic.Sin, Intrinsic.Cos, Intrinsic.Exp, Intrinsic.Log, Intrinsic.Pow],
]);

/** 0 for any type but a vector of a fixed length. */
const laneCount = (type: Type): number => (type.kind === TypeKind.Vector && !type.isScalable ? type.length : 0);

class Scalarizer {
  private readonly builder: FoldingBuilder;
  private readonly split = new Map<Value, readonly Value[]>();
  /** The lanes that each block has taken out of the vectors that stay whole. */
  private readonly extracted = new Map<BasicBlock, Map<Value, Value[]>>();
  private readonly phis: { readonly whole: PhiInst; readonly lanes: readonly PhiInst[] }[] = [];
  private readonly leftOver: Instruction[] = [];

  constructor(private readonly fn: IRFunction) {
    this.builder = new FoldingBuilder(fn.parent!);
  }

  run(): boolean {
    for (const block of reversePostOrder(this.fn))
      for (const instruction of block.instructions) this.visit(instruction);
    for (const { whole, lanes } of this.phis) {
      for (const [index, source] of whole.incomingBlocks.entries()) {
        for (const [lane, phi] of lanes.entries())
          phi.addIncoming(this.laneOf(whole.operand(index), lane, source.last!), source);
      }
    }
    for (const { whole } of this.phis) whole.eraseFromParent();
    for (const value of this.leftOver) if (value.parent !== null) deleteIfDead(value);
    return this.leftOver.length > 0;
  }

  /** A scalar is the same in every lane. */
  private laneOf(value: Value, lane: number, position: Instruction): Value {
    if (laneCount(value.type) === 0) return value;
    const known = this.split.get(value);
    if (known !== undefined) return known[lane];
    const inBlock = this.extracted.get(position.parent!) ?? new Map<Value, Value[]>();
    const lanes = inBlock.get(value) ?? [];
    this.extracted.set(position.parent!, inBlock.set(value, lanes));
    lanes[lane] ??= this.builder.moveBefore(position).extractElement(value, lane);
    return lanes[lane];
  }

  private visit(instruction: Instruction): void {
    const count = laneCount(instruction.type);
    if (instruction.opcode === Opcode.ExtractElement) {
      const lane = this.split.get(instruction.vector)?.[integerOf(instruction.index)?.number ?? -1];
      if (lane !== undefined) instruction.replaceAndErase(lane);
    } else if (count > 0 && count <= MAX_LANES) {
      if (instruction.opcode === Opcode.Phi) this.splitPhi(instruction, count);
      else {
        const makeLane = this.laneMaker(instruction, count);
        if (makeLane === null) return;
        this.gather(
          instruction,
          Array.from({ length: count }, (_, lane) => makeLane(lane)),
          instruction,
        );
        instruction.eraseFromParent();
      }
    }
  }

  /** Null if the instruction stays whole. */
  private laneMaker(whole: Instruction, count: number): ((lane: number) => Value) | null {
    const builder = FoldingBuilder.before(whole);
    const { flags } = whole;
    const operand = (index: number, lane: number): Value => this.laneOf(whole.operand(index), lane, whole);
    if (isBinaryInst(whole)) return (lane) => builder.binary(whole.opcode, operand(0, lane), operand(1, lane), flags);
    if (isCastInst(whole)) {
      if (laneCount(whole.value.type) !== count) return null;
      return (lane) => builder.cast(whole.opcode, operand(0, lane), whole.type.scalar, flags);
    }
    switch (whole.opcode) {
      case Opcode.FNeg:
        return (lane) => builder.floatNegate(operand(0, lane), flags);
      case Opcode.Freeze:
        return (lane) => builder.freeze(operand(0, lane));
      case Opcode.ICmp:
      case Opcode.FCmp:
        return (lane) => builder.compare(whole.predicate, operand(0, lane), operand(1, lane), flags);
      case Opcode.Select: {
        // One undefined condition must still choose alike for all lanes.
        const { condition } = whole;
        const agreed = laneCount(condition.type) > 0 || isNeverUndef(condition) ? condition : builder.freeze(condition);
        return (lane) => builder.select(this.laneOf(agreed, lane, whole), operand(1, lane), operand(2, lane));
      }
      case Opcode.ShuffleVector: {
        const length = laneCount(whole.operand(0).type);
        const pick = (from: number): Value => operand(from < length ? 0 : 1, from % length);
        return (lane) => (whole.mask[lane] < 0 ? poison(whole.type.scalar) : pick(whole.mask[lane]));
      }
      case Opcode.InsertElement: {
        const index = integerOf(whole.index)?.number ?? count;
        return index >= 0 && index < count ? (lane) => operand(lane === index ? 1 : 0, lane) : null;
      }
      case Opcode.Call:
        if (!LANEWISE.has(whole.intrinsic) || whole.hasBundles) return null;
        return (lane) =>
          builder.intrinsic(
            whole.intrinsic,
            whole.arguments.map((_, index) => operand(index, lane)),
          );
      default:
        return null;
    }
  }

  /** The incoming values follow when all else is split. */
  private splitPhi(whole: PhiInst, count: number): void {
    const position = whole.parent!.firstInsertionPoint;
    const lacksRoom = whole.incomingBlocks.some(({ last }, index) => last!.isEHPad || last === whole.operand(index));
    if (position === null || lacksRoom) return;
    const lanes = Array.from({ length: count }, () => createPhi(whole.type.scalar).insertBefore(whole));
    this.phis.push({ whole, lanes });
    this.gather(whole, lanes, position);
  }

  private gather(whole: Instruction, lanes: readonly Value[], position: Instruction): void {
    let vector: Value = poison(whole.type);
    for (const [index, lane] of lanes.entries()) {
      const isNew = lane.opcode === whole.opcode && (lane as Instruction).name === '';
      if (isNew) (lane as Instruction).name = derivedName(whole, `.i${index}`);
      vector = createInsertElement(vector, lane, constantInt(whole.context.i64, index)).insertBefore(position);
      vector.debugLocation = whole.debugLocation;
    }
    (vector as Instruction).name = whole.name;
    whole.replaceAllUsesWith(vector);
    this.split.set(vector, lanes);
    this.leftOver.push(vector as Instruction);
  }
}

export const scalarizer = functionPass(
  'scalarizer',
  { description: 'Split operations on vectors into one for each lane', preserves: CFG },
  (fn) => new Scalarizer(fn).run(),
);
