// The switched-resume lowering. A coroutine becomes its ramp, which makes the frame and runs up to the first
// suspension, and a resumer each for going on and for destroying it.
//
// All that writes to the frame is put into the coroutine before it is copied. Nothing reads a value back but the
// entries of the resumers, so no code touches the frame after a suspension, when another thread may have freed it.

import {
  Attribute,
  type BasicBlock,
  constantAggregate,
  constantInt,
  constantNull,
  createCast,
  createSelect,
  DominatorTree,
  type Instruction,
  Intrinsic,
  type IRFunction,
  Linkage,
  MetadataKind,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { pointAfter } from '../utils/calls.ts';
import { blocksBefore } from '../utils/flow.ts';
import { Inserter } from '../utils/inserter.ts';
import { removeUnreachableBlocks } from '../utils/terminators.ts';
import { Frame, type Slot } from './frame.ts';
import { Resumer, resumerOffset } from './handles.ts';
import { Local, recomputeEarlyAddresses } from './locals.ts';
import { answer, createResumer, SUSPENDED } from './resumers.ts';
import { Shape, type Suspension } from './shape.ts';
import { findSpills } from './spills.ts';
import { isUnwinding } from './unwinding.ts';

function addressOf({ alloca }: Local, slot: Slot, { begin, layout }: Shape): Instruction {
  const at = new Inserter(begin.parent!.last!);
  const slack = Math.max(alloca.alignment - slot.alignment, 0);
  const indexType = layout.indexType(begin.type);
  let address = at.offset(begin, slot.offset + slack, alloca.name) as Instruction;
  if (slack > 0)
    address = at.intrinsic(
      Intrinsic.Ptrmask,
      [address, constantInt(indexType, -alloca.alignment)],
      [begin.type, indexType],
    );
  return address.type === alloca.type ? address : at.insert(createCast(Opcode.AddrSpaceCast, address, alloca.type));
}

/** Returns the instructions that compute the allocas' new addresses. */
function moveLocals(shape: Shape, frame: Frame, early: ReadonlySet<BasicBlock>): Instruction[] {
  const { begin, id, fn } = shape;
  id.setOperand(1, constantNull(id.operand(1).type));
  const addresses = new Map([...frame.locals].map(([local, slot]) => [local, addressOf(local, slot, shape)]));
  const instructions = begin.parent!.instructions.filter((each) => begin.comesBefore(each) && !each.isTerminator);
  for (const [local, address] of addresses) local.moveTo(address, shape, early);
  // Objects of different types now lie at one address, and no lifetime marker keeps their accesses in order.
  if (new Set(frame.locals.values()).size < frame.locals.size)
    for (const instruction of fn.instructions) instruction.setMetadata(MetadataKind.Tbaa, null);
  return instructions;
}

function storeState(shape: Shape, frame: Frame, early: ReadonlySet<BasicBlock>, dominators: DominatorTree): void {
  const { begin, suspensions } = shape;
  const store = (value: Value, slot: Slot, position: Instruction): void => {
    const at = new Inserter(position);
    at.store(value, at.offset(begin, slot.offset), slot.alignment);
  };
  const mark = (suspension: Suspension | undefined, position: Instruction): void => {
    if (suspension?.isFinal ?? true) new Inserter(position).store(constantNull(begin.type), begin);
    if (suspension && frame.index)
      store(constantInt(frame.index.type, suspensions.indexOf(suspension)), frame.index, position);
  };
  const final = suspensions.find(({ isFinal }) => isFinal);
  for (const end of shape.all(Intrinsic.CoroEnd))
    if (isUnwinding(end) && dominators.isAvailableAt(begin, end)) mark(final, end);
  for (const suspension of suspensions) mark(suspension, suspension.save.first!);
  for (const [{ value, stores }, slot] of frame.spills) {
    if (stores !== null) for (const { save } of stores) store(value, slot, save.first!);
    else if (value.kind === ValueKind.Instruction && !early.has(value.parent!)) store(value, slot, pointAfter(value));
    else store(value, slot, begin.parent!.last!);
  }
}

/** The id, with the table of resumers, stays for the sake of elision. */
function finishRamp(shape: Shape, resumers: readonly IRFunction[]): void {
  const { fn, id, begin, layout } = shape;
  const { context } = fn;
  const type = context.arrayType(context.ptr, resumers.length);
  const table = fn.parent!.addVariable(`${fn.name}.resumers`, type, constantAggregate(type, resumers), Linkage.Private);
  table.isConstant = true;
  id.setOperand(2, constantNull(context.ptr));
  id.setOperand(3, table);
  begin.attributes = begin.attributes.withResult(Attribute.NonNull);
  const at = new Inserter(begin.next!);
  const [resume, destroy, cleanup] = resumers;
  at.store(resume, begin);
  const destroyer = cleanup
    ? at.insert(createSelect(at.intrinsic(Intrinsic.CoroAlloc, [id]), destroy, cleanup))
    : destroy;
  at.store(destroyer, at.offset(begin, resumerOffset(layout, Resumer.Destroy)));
  for (const { call } of shape.suspensions) answer(call, constantInt(call.type, SUSPENDED));
  for (const question of shape.all(Intrinsic.CoroIsInRamp)) answer(question, context.true);
  for (const end of shape.all(Intrinsic.CoroEnd)) end.eraseFromParent();
  removeUnreachableBlocks(fn);
  fn.attributes = fn.attributes.withoutFn(Attribute.PresplitCoroutine);
}

/** Returns the new functions, and the size of the frame; null if the function is no switched-resume coroutine. */
export function splitCoroutine(fn: IRFunction): { resumers: IRFunction[]; frameSize: number } | null {
  const shape = Shape.of(fn);
  if (shape === null) return null;
  const dominators = new DominatorTree(fn);
  const early = blocksBefore([shape.begin]);
  recomputeEarlyAddresses(shape, dominators);
  const spills = findSpills(shape);
  const spilled = new Set(spills.map(({ value }) => value));
  const locals = fn.instructions.flatMap((each) =>
    each.opcode === Opcode.Alloca ? new Local(each, shape.layout) : [],
  );
  const framed = new Set(locals.filter((local) => local.needsFrame(shape, spilled)));
  const frame = new Frame(shape, spills, [...framed]);
  for (const local of locals) if (!framed.has(local)) local.dropMarkersIfSuspended(shape);
  const addresses = moveLocals(shape, frame, early);
  storeState(shape, frame, early, dominators);
  for (const size of shape.all(Intrinsic.CoroSize)) size.replaceAndErase(constantInt(size.type, frame.size));
  for (const align of shape.all(Intrinsic.CoroAlign)) align.replaceAndErase(constantInt(align.type, frame.alignment));
  const kinds = [
    Resumer.Resume,
    Resumer.Destroy,
    ...(shape.own(Intrinsic.CoroAlloc).length > 0 ? [Resumer.Cleanup] : []),
  ];
  const resumers = kinds.map((kind) => createResumer(shape, frame, kind, addresses));
  finishRamp(shape, resumers);
  return { resumers, frameSize: frame.size };
}
