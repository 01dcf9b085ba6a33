// Builds the vector loop. Its body is one block: accesses come in their old order, all else when it is first
// needed, and branches become masks. Each value has one vector for each of the `parts`.

import {
  type BasicBlock,
  type BranchInst,
  constantAggregate,
  constantInt,
  constantSplat,
  createCondBr,
  createGetElementPtr,
  createPhi,
  Flag,
  filledArray,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  isConstant,
  MetadataKind,
  Opcode,
  type PhiInst,
  Predicate,
  poison,
  type StoreInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { boundsOfType } from '../analysis/evolution/entry-facts.ts';
import type { Recurrence, WrapAssumption } from '../analysis/evolution/evolution.ts';
import type { Linear } from '../analysis/evolution/linear.ts';
import type { Loop } from '../analysis/loops.ts';
import { accessedType } from '../analysis/memory/pointers.ts';
import { isLowMask } from '../analysis/value/bits.ts';
import { Expander } from '../loop/expander.ts';
import { simplifyBlocks } from '../loop/loop-utils.ts';
import { MainLoop } from '../loop/main-loop.ts';
import { distinctPredecessors } from '../utils/blocks.ts';
import { FoldingBuilder, setArgumentAlignment } from '../utils/folding-builder.ts';
import { replaceTerminator } from '../utils/terminators.ts';
import type { Access } from './dependences.ts';
import { fieldOf, hasTrailingGap, type InterleavedGroup } from './interleaving.ts';
import type { VectorShape } from './loop-cost.ts';
import { AccessShape, type LoopPlan, type PlannedAccess } from './loop-plan.ts';
import { finishReduction, startOfLane } from './reductions.ts';
import { emitVectorForm } from './vector-target.ts';

export function splat(builder: FoldingBuilder, value: Value, lanes: number): Value {
  const type = builder.context.vectorType(value.type, lanes);
  if (isConstant(value)) return constantSplat(type, value);
  return builder.shuffle(builder.insertElement(poison(type), value, 0), poison(type), filledArray(lanes, 0));
}

export class LoopEmitter {
  private readonly lanes: number;
  private readonly main: MainLoop;
  private readonly builder: FoldingBuilder;
  /** How many iterations of the old loop have been done. */
  private readonly index: PhiInst;
  private readonly vectors = new Map<Value, Value[]>();
  /** Null where all lanes run. */
  private readonly masks = new Map<BasicBlock, Value[] | null>();
  private readonly starts = new Map<Value, Value>();
  private readonly frozenSteps = new Map<Value, Value>();
  /** The address that each base and step has reached at `index`. */
  private readonly progress: { readonly start: Value; readonly step: bigint; readonly value: Value }[] = [];
  private readonly eachPart: number[];
  /** The scalar stores that are to run only if their lane's condition holds. */
  private readonly guarded: [store: StoreInst, condition: Value][] = [];

  constructor(
    private readonly plan: LoopPlan,
    { lanes, parts }: VectorShape,
  ) {
    const { loop, evolution } = plan;
    for (const phi of loop.header.phis) this.starts.set(phi, phi.incomingValueFor(evolution.preheader)!);
    this.lanes = lanes;
    this.eachPart = Array.from({ length: parts }, (_, part) => part);
    this.main = new MainLoop(evolution, lanes * parts, 'vector', [...plan.groups.values()].some(hasTrailingGap));
    this.builder = new FoldingBuilder(loop.function.parent!).moveToEnd(this.main.body);
    this.index = this.carry(constantInt(this.builder.context.integerType(this.main.iterations.width), 0), 'index');
  }

  emit(): Loop {
    const { plan, main, builder, lanes } = this;
    const { evolution } = plan;
    const group = lanes * this.eachPart.length;
    const countIn = (width: number): Linear => evolution.facts.resize(evolution.exits.backEdgeCount!, width, false);
    const doubts = [
      ...plan.hopeful.assumptions.map((assumption) => this.mayWrap(assumption, countIn(64))),
      ...plan.dependences.emitChecks(main.checks, group, countIn(main.iterations.width)),
    ];
    // An address that the loop never uses may be poison.
    const isUnsafe =
      doubts.length === 0
        ? null
        : main.checks.builder.freeze(doubts.reduce((left, right) => main.checks.builder.or(left, right)));
    for (const [phi, reduction] of plan.reductions) {
      const start = splat(main.setUp.builder, startOfLane(reduction, this.starts.get(phi)!), lanes);
      this.vectors.set(
        phi,
        this.eachPart.map(() => this.carry(start, 'vec.phi')),
      );
    }
    for (const access of plan.accesses.values()) {
      const group = plan.groups.get(access);
      if (group !== undefined) this.emitGroup(group, access);
      else if (plan.widened.has(access.instruction)) this.emitAccess(access);
    }
    for (const instruction of plan.widened) if (!instruction.type.isVoid) this.vectorsOf(instruction);
    for (const [phi, { result }] of plan.reductions) {
      for (const part of this.eachPart)
        (this.vectorsOf(phi)[part] as PhiInst).addIncoming(this.vectorsOf(result)[part], main.body);
    }
    builder.debugLocation = evolution.latch.last!.debugLocation;
    const next = builder.add(this.index, group, Flag.NoUnsignedWrap);
    this.index.addIncoming(next, main.body);
    const isDone = builder.compare(Predicate.Eq, next, main.setUp.expand(main.iterations));

    const after = new Expander(builder.moveToEnd(main.middle));
    const lastValues = new Map<Value, Value>();
    const vectorLoop = main.connect(isDone, isUnsafe, (value) => {
      if (!lastValues.has(value)) lastValues.set(value, this.lastValue(value, after));
      return lastValues.get(value)!;
    });
    this.guardStores(vectorLoop);
    simplifyBlocks([main.preheader, ...vectorLoop.blocks], evolution.layout);
    return vectorLoop;
  }

  private mayWrap({ recurrence, signed }: WrapAssumption, count: Linear): Value {
    const { checks } = this.main;
    const { start, step } = recurrence;
    const { least, greatest } = boundsOfType(start.width, signed);
    const first = this.plan.evolution.facts.resize(start, 64, signed);
    const room = step.constant > 0n ? first.scaled(-1n).offset(greatest) : first.offset(-least);
    const steps = room.dividedBy(step.constant > 0n ? step.constant : -step.constant);
    return checks.builder.compare(Predicate.Ugt, checks.expand(count), checks.expand(steps));
  }

  private guardStores(loop: Loop): void {
    for (const [store, condition] of this.guarded.reverse()) {
      const before = store.parent!;
      const after = before.splitAt(store.next!, 'pred.store.continue');
      const guarded = before.splitAt(store, 'pred.store.if');
      replaceTerminator(before, createCondBr(condition, guarded, after)).debugLocation = store.debugLocation;
      for (const operand of store.operands)
        if (
          operand.kind === ValueKind.Instruction &&
          operand.opcode === Opcode.ExtractElement &&
          operand.hasOneUse &&
          operand.parent === before
        )
          operand.insertBefore(store);
      for (const block of [guarded, after]) loop.info.addBlock(block, loop);
    }
  }

  private emitGroup(group: InterleavedGroup, member: Access): void {
    const { builder, lanes } = this;
    const { factor, members, lowest } = group;
    const isLoad = member.instruction.opcode === Opcode.Load;
    if (member !== members.at(isLoad ? 0 : -1)) return;
    const { alignment } = lowest.instruction;
    const type = builder.context.vectorType(accessedType(member.instruction), lanes * factor);
    const mask = (length: number, pick: (lane: number) => number): number[] =>
      Array.from({ length }, (_, lane) => pick(lane));
    const pointers = this.eachPart.map((part) => this.scalarAt(lowest.address!, part * lanes));
    builder.debugLocation = member.instruction.debugLocation;
    if (isLoad) {
      const wholes = pointers.map((pointer) => builder.load(type, pointer, alignment));
      for (const each of members) {
        const picks = mask(lanes, (lane) => lane * factor + fieldOf(group, each));
        this.vectors.set(
          each.instruction,
          wholes.map((whole) => builder.shuffle(whole, poison(type), picks)),
        );
      }
      return;
    }
    const fields = members
      .toSorted((a, b) => fieldOf(group, a) - fieldOf(group, b))
      .map(({ instruction }) => this.vectorsOf(instruction.operand(0)));
    for (const part of this.eachPart) {
      const [first, second, third, fourth = poison(first.type)] = fields.map((vectors) => vectors[part]);
      const join = (left: Value, right: Value): Value =>
        builder.shuffle(
          left,
          right,
          mask(2 * lanes, (lane) => lane),
        );
      const [left, right] = factor === 2 ? [first, second] : [join(first, second), join(third, fourth)];
      const picks = mask(lanes * factor, (lane) => (lane % factor) * lanes + Math.floor(lane / factor));
      builder.store(builder.shuffle(left, right, picks), pointers[part], alignment);
    }
  }

  /** A phi of the new loop that still lacks its second entry. */
  private carry(start: Value, name: string): PhiInst {
    const { body, preheader } = this.main;
    const phi = createPhi(start.type, [start], [preheader]);
    phi.name = name;
    body.insert(phi, body.firstNonPhi);
    return phi;
  }

  private lastValue(value: Value, after: Expander): Value {
    const { plan, builder } = this;
    if (plan.loop.isInvariant(value)) return value;
    const reduction = [...plan.reductions.values()].find(({ result }) => result === value);
    if (reduction !== undefined)
      return finishReduction(builder, reduction, this.starts.get(reduction.phi)!, this.vectorsOf(value));
    const recurrence = plan.evolution.of(value);
    return recurrence === null
      ? builder.extractElement(this.vectorsOf(value).at(-1)!, this.lanes - 1)
      : this.main.valueAfter(recurrence, 0n, after);
  }

  /** The first iteration does not depend on the step, but zero times poison is poison. */
  private frozenStep(step: Linear): Value {
    const value = this.main.setUp.expand(step);
    if (!this.frozenSteps.has(value)) this.frozenSteps.set(value, this.main.setUp.builder.freeze(value));
    return this.frozenSteps.get(value)!;
  }

  /** The value of a recurrence `offset` iterations into the group. */
  private scalarAt({ start, step }: Recurrence, offset: number): Value {
    const { builder, main } = this;
    if (!step.isConstant || start.base === null) {
      const type = builder.context.integerType(step.width);
      const moved = builder.mul(builder.resize(builder.add(this.index, offset), type), this.frozenStep(step));
      return start.base === null
        ? builder.add(main.setUp.expand(start), moved)
        : builder.offsetPointer(main.setUp.expand(start), moved);
    }
    // Neighbouring accesses share a base and an index, and differ in a displacement.
    const base = main.setUp.expand(start.offset(-start.constant));
    let moved = this.progress.find((known) => known.start === base && known.step === step.constant)?.value;
    if (moved === undefined) {
      const { context } = builder;
      const isScale = step.constant > 0n && step.constant <= 8n && isLowMask(step.constant - 1n);
      const element = isScale ? context.integerType(8 * Number(step.constant)) : context.i8;
      const isExact = isScale && builder.layout.allocSize(element) === Number(step.constant);
      moved = builder.getElementPtr(isExact ? element : context.i8, base, [
        isExact ? this.index : builder.mul(this.index, step.constant),
      ]);
      this.progress.push({ start: base, step: step.constant, value: moved });
    }
    return builder.offsetPointer(moved, start.constant + step.constant * BigInt(offset));
  }

  /** One lane of a value, as a scalar. */
  private laneOf(value: Value, part: number, lane: number): Value {
    const { plan, builder } = this;
    if (plan.loop.isInvariant(value)) return value;
    const recurrence = plan.evolution.of(value);
    if (recurrence !== null) return this.scalarAt(recurrence, part * this.lanes + lane);
    if (!plan.replicated.has(value as Instruction)) return builder.extractElement(this.vectorsOf(value)[part], lane);
    const operands = (value as Instruction).operands.map((operand) => this.laneOf(operand, part, lane));
    const copy = (value as Instruction).clone();
    for (const [index, operand] of operands.entries()) copy.setOperand(index, operand);
    return builder.insert(copy);
  }

  private emitAccess({ instruction, shape, address, isMasked }: PlannedAccess): void {
    const { builder, lanes } = this;
    const { alignment } = instruction;
    const element = accessedType(instruction);
    const type = builder.context.vectorType(element, lanes);
    const stored = instruction.opcode === Opcode.Store ? this.vectorsOf(instruction.value) : null;
    const masks = isMasked ? this.maskOf(instruction.parent!) : null;
    builder.debugLocation = instruction.debugLocation;
    const tagged = <T extends Instruction>(access: T): T => {
      access.setMetadata(MetadataKind.Tbaa, instruction.getMetadata(MetadataKind.Tbaa));
      return access;
    };
    const reverse = (vector: Value): Value =>
      shape === AccessShape.Reversed
        ? builder.shuffle(
            vector,
            poison(type),
            Array.from({ length: lanes }, (_, lane) => lanes - 1 - lane),
          )
        : vector;
    if (shape === AccessShape.Uniform) {
      // No store of the loop reaches it, or there would be no vector loop.
      const { setUp } = this.main;
      const all = splat(
        setUp.builder,
        tagged(setUp.builder.load(element, setUp.expand(address!.start), alignment)),
        lanes,
      );
      this.vectors.set(
        instruction,
        this.eachPart.map(() => all),
      );
      return;
    }
    const results = this.eachPart.map((part): Value => {
      if (shape === AccessShape.Scattered) {
        let vector: Value = poison(type);
        for (let lane = 0; lane < lanes; lane++) {
          const pointer =
            address === null
              ? this.laneOf(instruction.pointer, part, lane)
              : this.scalarAt(address, part * lanes + lane);
          if (stored === null)
            vector = builder.insertElement(vector, tagged(builder.load(element, pointer, alignment)), lane);
          else {
            const condition = masks && builder.extractElement(masks[part], lane);
            const store = tagged(builder.store(builder.extractElement(stored[part], lane), pointer, alignment));
            if (condition !== null) this.guarded.push([store, condition]);
          }
        }
        return vector;
      }
      const pointer = this.scalarAt(address!, part * lanes + (shape === AccessShape.Reversed ? lanes - 1 : 0));
      if (masks === null) {
        return stored === null
          ? reverse(tagged(builder.load(type, pointer, alignment)))
          : tagged(builder.store(reverse(stored[part]), pointer, alignment));
      }
      const callee = getIntrinsicDeclaration(
        builder.module,
        stored === null ? Intrinsic.MaskedLoad : Intrinsic.MaskedStore,
        [type, pointer.type],
      );
      const call = builder.call(
        callee,
        stored === null ? [pointer, masks[part], poison(type)] : [stored[part], pointer, masks[part]],
      );
      setArgumentAlignment(call, stored === null ? 0 : 1, alignment);
      return tagged(call);
    });
    this.vectors.set(instruction, results);
  }

  private maskOf(block: BasicBlock): Value[] | null {
    if (!this.plan.conditional.has(block)) return null;
    if (!this.masks.has(block)) {
      const edges = distinctPredecessors(block).map((source) => this.maskOfEdge(source, block));
      this.masks.set(
        block,
        this.eachPart.map((part) => edges.map((edge) => edge[part]).reduce((a, b) => this.builder.logicalOr(a, b))),
      );
    }
    return this.masks.get(block)!;
  }

  private maskOfEdge(from: BasicBlock, to: BasicBlock): Value[] {
    const { builder } = this;
    const branch = from.last as BranchInst;
    const reached = this.maskOf(from);
    const isAlways = branch.successors.every((successor) => successor === to);
    const conditions = this.vectorsOf(isAlways ? builder.context.true : branch.condition);
    return conditions.map((condition, part) => {
      const taken = branch.successor(0) === to ? condition : builder.not(condition);
      return reached === null ? taken : builder.logicalAnd(reached[part], taken);
    });
  }

  /** With lanes as narrow as the plan says. */
  private vectorsOf(value: Value): Value[] {
    let vectors = this.vectors.get(value);
    if (vectors === undefined) {
      const location = this.builder.debugLocation;
      if (this.plan.loop.isInvariant(value)) {
        const all = splat(this.main.setUp.builder, value, this.lanes);
        vectors = this.eachPart.map(() => all);
      } else {
        this.builder.debugLocation = (value as Instruction).debugLocation;
        vectors = this.widen(value as Instruction);
      }
      this.builder.debugLocation = location;
      this.vectors.set(value, vectors);
    }
    return vectors;
  }

  private widen(instruction: Instruction): Value[] {
    const { plan, builder } = this;
    if (plan.isInduction(instruction)) return this.widenInduction(instruction);
    if (instruction.opcode === Opcode.Phi)
      return instruction.parent === plan.loop.header ? this.widenDelayed(instruction) : this.blend(instruction);
    const bits = plan.narrowed.get(instruction);
    const type = builder.context.vectorType(
      bits === undefined ? instruction.type : builder.context.integerType(bits),
      this.lanes,
    );
    const scalars = instruction.opcode === Opcode.Call ? instruction.arguments : instruction.operands;
    const operands = scalars.map((operand) => this.vectorsOf(operand));
    // A reduction's lanes hold other sums than the scalar loop did, and narrowed operands have lost their high bits.
    const reduction = [...plan.reductions.values()].find(({ chain }) => chain.has(instruction));
    const isLastChoice = reduction?.chain.size === 2 && instruction.opcode === Opcode.Select;
    const isInexact =
      reduction !== undefined ||
      bits !== undefined ||
      scalars.some((operand, index) => operands[index][0].type.scalar !== operand.type);
    const flags = isInexact ? instruction.flags & Flag.Fast : instruction.flags;
    return this.eachPart.map((part) => {
      const inputs = operands.map((vectors) => vectors[part]);
      if (instruction.opcode === Opcode.GetElementPtr)
        return builder.insert(createGetElementPtr(instruction.sourceElementType, inputs[0], [inputs[1]], flags));
      const isResize =
        instruction.opcode === Opcode.Trunc || instruction.opcode === Opcode.ZExt || instruction.opcode === Opcode.SExt;
      if (isResize) return builder.resize(inputs[0], type, instruction.opcode === Opcode.SExt);
      const fitted = inputs.map((input, index) =>
        scalars[index].type === instruction.type && input.type !== type ? builder.resize(input, type) : input,
      );
      // In the scalar loop a later choice replaces poison; here it would stay in its lane, and spoil the result.
      if (isLastChoice) fitted[0] = builder.freeze(fitted[0]);
      return emitVectorForm(builder, instruction, fitted, type, flags);
    });
  }

  private widenInduction(instruction: Instruction): Value[] {
    const { builder, main, lanes } = this;
    const setUp = main.setUp.builder;
    const { start, step } = this.plan.evolution.of(instruction)!;
    const element = builder.context.integerType(step.width);
    const ramp = constantAggregate(
      builder.context.vectorType(element, lanes),
      Array.from({ length: lanes }, (_, lane) => constantInt(element, lane)),
    );
    const offsets = setUp.mul(splat(setUp, this.frozenStep(step), lanes), ramp);
    const origin = main.setUp.expand(start);
    const phi = this.carry(start.base === null ? setUp.add(splat(setUp, origin, lanes), offsets) : offsets, 'vec.ind');
    const stride = splat(setUp, main.setUp.expand(step.scaled(BigInt(lanes))), lanes);
    const values: Value[] = [phi];
    for (const part of this.eachPart) values.push(builder.add(values[part], stride));
    phi.addIncoming(values.pop()!, main.body);
    return start.base === null
      ? values
      : values.map((offset) => builder.insert(createGetElementPtr(builder.context.i8, origin, [offset])));
  }

  /** Each lane gets the value of the lane before it; the first, that of the last lane of the vector before. */
  private widenDelayed(phi: PhiInst): Value[] {
    const { builder, main, lanes } = this;
    const current = this.vectorsOf(phi.incomingValueFor(this.plan.evolution.latch)!);
    const earlier = this.carry(splat(main.setUp.builder, this.starts.get(phi)!, lanes), 'vector.recur');
    earlier.addIncoming(current.at(-1)!, main.body);
    const mask = Array.from({ length: lanes }, (_, lane) => lanes - 1 + lane);
    return current.map((vector, part) => builder.shuffle(current[part - 1] ?? earlier, vector, mask));
  }

  private blend(phi: PhiInst): Value[] {
    let result = this.vectorsOf(phi.operand(0));
    for (let index = 1; index < phi.operandCount; index++) {
      const values = this.vectorsOf(phi.operand(index));
      const masks = this.maskOfEdge(phi.incomingBlocks[index], phi.parent!);
      result = result.map((other, part) => this.builder.select(masks[part], values[part], other));
    }
    return result;
  }
}
