// Makes instructions, in no block and with no checks. Readers and passes use these; `IRBuilder` adds checking,
// folding and insertion for everyone else.

import type { AttributeList } from '../attributes/index.ts';
import { emptyObjectArray } from '../support/arrays.ts';
import type { BasicBlock } from './basic-block.ts';
import { constantInt, splatInteger } from './constant-factory.ts';
import type { Context } from './context.ts';
import { alignmentBits, type CallDetail, InstructionNode, MARKED } from './instruction.ts';
import type { InstructionBase } from './instruction-base.ts';
import type * as I from './instruction-types.ts';
import {
  type AtomicOperation,
  type AtomicOrdering,
  type BinaryOpcode,
  type CastOpcode,
  Opcode,
  Predicate,
} from './opcodes.ts';
import { type FunctionType, type Type, TypeKind, type VectorType } from './types.ts';
import type { Value } from './value.ts';

function make<T extends I.Instruction>(
  opcode: T['opcode'],
  type: Type,
  first: Value | null,
  second: Value | null,
  bits: number,
  detail: unknown,
): T {
  return new InstructionNode(opcode, type, first, second, bits, detail) as InstructionBase as T;
}

function withThird<T extends I.Instruction>(instruction: T, operand: Value): T {
  instruction.appendOperand(operand);
  return instruction;
}

export function createRet(context: Context, value: Value | null = null): I.ReturnInst {
  return make(Opcode.Ret, context.void, value, null, 0, null);
}

export function createBr(destination: BasicBlock): I.BranchInst {
  return make(Opcode.Br, destination.type.context.void, destination, null, 0, null);
}

export function createCondBr(condition: Value, ifTrue: BasicBlock, ifFalse: BasicBlock): I.BranchInst {
  return withThird(make<I.BranchInst>(Opcode.Br, ifTrue.type.context.void, condition, ifTrue, 0, null), ifFalse);
}

export function createSwitch(condition: Value, defaultDestination: BasicBlock): I.SwitchInst {
  return make(Opcode.Switch, condition.type.context.void, condition, defaultDestination, 0, null);
}

export function createIndirectBr(address: Value, destinations: readonly BasicBlock[] = []): I.IndirectBrInst {
  const branch = make<I.IndirectBrInst>(Opcode.IndirectBr, address.type.context.void, address, null, 0, null);
  branch.appendOperands(destinations);
  return branch;
}

export function createUnreachable(context: Context): I.UnreachableInst {
  return make(Opcode.Unreachable, context.void, null, null, 0, null);
}

export function createResume(exception: Value): I.UnaryInst {
  return make(Opcode.Resume, exception.type.context.void, exception, null, 0, null);
}

export function createFNeg(value: Value, flags = 0): I.UnaryInst {
  const negation = make<I.UnaryInst>(Opcode.FNeg, value.type, value, null, 0, null);
  negation.flags = flags;
  return negation;
}

export function createFreeze(value: Value): I.UnaryInst {
  return make(Opcode.Freeze, value.type, value, null, 0, null);
}

export function createBinary(opcode: BinaryOpcode, left: Value, right: Value, flags = 0): I.BinaryInst {
  const binary = make<I.BinaryInst>(opcode, left.type, left, right, 0, null);
  binary.flags = flags;
  return binary;
}

export function createCast(opcode: CastOpcode, value: Value, type: Type, flags = 0): I.CastInst {
  const cast = make<I.CastInst>(opcode, type, value, null, 0, null);
  cast.flags = flags;
  return cast;
}

/** An icmp or an fcmp, by the predicate. */
export function createCompare(predicate: Predicate, left: Value, right: Value, flags = 0): I.CompareInst {
  const opcode = predicate < Predicate.Eq ? Opcode.FCmp : Opcode.ICmp;
  const compare = make<I.CompareInst>(opcode, left.type.withScalar(left.type.context.i1), left, right, predicate, null);
  compare.flags = flags;
  return compare;
}

export function createSelect(condition: Value, ifTrue: Value, ifFalse: Value): I.SelectInst {
  return withThird(make<I.SelectInst>(Opcode.Select, ifTrue.type, condition, ifTrue, 0, null), ifFalse);
}

export function createAlloca(
  type: Type,
  alignment: number,
  arraySize: Value | null = null,
  addressSpace = 0,
): I.AllocaInst {
  const context = type.context;
  const size = arraySize ?? constantInt(context.i32, 1);
  return make(Opcode.Alloca, context.pointerType(addressSpace), size, null, alignmentBits(alignment), type);
}

export function createLoad(type: Type, pointer: Value, alignment: number): I.LoadInst {
  return make(Opcode.Load, type, pointer, null, alignmentBits(alignment), null);
}

export function createStore(value: Value, pointer: Value, alignment: number): I.StoreInst {
  return make(Opcode.Store, value.type.context.void, value, pointer, alignmentBits(alignment), null);
}

export function createFence(context: Context, ordering: AtomicOrdering): I.FenceInst {
  const fence = make<I.FenceInst>(Opcode.Fence, context.void, null, null, 0, null);
  fence.ordering = ordering;
  return fence;
}

export function createAtomicCmpXchg(
  pointer: Value,
  expected: Value,
  newValue: Value,
  alignment: number,
  ordering: AtomicOrdering,
  failureOrdering: AtomicOrdering,
): I.AtomicCmpXchgInst {
  const context = pointer.type.context;
  const type = context.structType([expected.type, context.i1]);
  const exchange = make<I.AtomicCmpXchgInst>(
    Opcode.AtomicCmpXchg,
    type,
    pointer,
    expected,
    alignmentBits(alignment),
    null,
  );
  exchange.ordering = ordering;
  exchange.failureOrdering = failureOrdering;
  return withThird(exchange, newValue);
}

export function createAtomicRMW(
  operation: AtomicOperation,
  pointer: Value,
  value: Value,
  alignment: number,
  ordering: AtomicOrdering,
): I.AtomicRMWInst {
  const update = make<I.AtomicRMWInst>(Opcode.AtomicRMW, value.type, pointer, value, alignmentBits(alignment), null);
  update.operation = operation;
  update.ordering = ordering;
  return update;
}

/** A pointer, or a vector of them if any operand is a vector. */
export function getElementPtrType(pointer: Value, indices: readonly Value[]): Type {
  if (pointer.type.kind !== TypeKind.Vector) {
    for (let index = 0; index < indices.length; index++) {
      if (indices[index].type.kind === TypeKind.Vector) return indices[index].type.withScalar(pointer.type);
    }
  }
  return pointer.type;
}

/** The type that a getelementptr's indices lead to, or null if they lead nowhere. */
export function indexedType(sourceElementType: Type, indices: readonly Value[]): Type | null {
  let type = sourceElementType;
  for (let position = 1; position < indices.length; position++) {
    if (type.kind === TypeKind.Struct) {
      const field = indices[position].type.isScalable ? null : splatInteger(indices[position]);
      if (field === null || field.type.bitWidth !== 32 || field.number < 0 || field.number >= type.elements.length)
        return null;
      type = type.elements[field.number];
    } else if (type.kind === TypeKind.Array || type.kind === TypeKind.Vector) type = type.element;
    else return null;
  }
  return type;
}

export function createGetElementPtr(
  sourceElementType: Type,
  pointer: Value,
  indices: readonly Value[],
  flags = 0,
): I.GetElementPtrInst {
  const type = getElementPtrType(pointer, indices);
  const first = indices.length > 0 ? indices[0] : null;
  const address = make<I.GetElementPtrInst>(Opcode.GetElementPtr, type, pointer, first, 0, sourceElementType);
  if (indices.length === 2) address.appendOperand(indices[1]);
  else if (indices.length > 2) address.appendOperands(indices.slice(1));
  address.flags = flags;
  return address;
}

/** The phi keeps `blocks` as its own array. */
export function createPhi(type: Type, values: readonly Value[] = [], blocks: BasicBlock[] = []): I.PhiInst {
  const phi = make<I.PhiInst>(Opcode.Phi, type, null, null, 0, blocks);
  phi.appendOperands(values);
  return phi;
}

const NO_BUNDLES: CallDetail['bundles'] = [];
const NO_DESTINATIONS: readonly BasicBlock[] = /* @__PURE__ */ emptyObjectArray();

function withInputsAndDestinations(
  args: readonly Value[],
  bundles: readonly I.OperandBundle[] | null,
  destinations: readonly BasicBlock[],
): Value[] {
  const operands = args.slice();
  if (bundles !== null) for (const { inputs } of bundles) for (const input of inputs) operands.push(input);
  for (const destination of destinations) operands.push(destination);
  return operands;
}

function makeCall<T extends I.CallLike>(
  opcode: T['opcode'],
  functionType: FunctionType,
  callee: Value,
  args: readonly Value[],
  destinations: readonly BasicBlock[],
  attributes: AttributeList | null,
  bundles: readonly I.OperandBundle[] | null,
): T {
  const detail: CallDetail = {
    functionType,
    attributes: attributes ?? functionType.context.attributes.emptyList,
    argumentCount: args.length,
    destinationCount: destinations.length,
    bundles: bundles?.length ? bundles.map(({ tag, inputs }) => ({ tag, inputCount: inputs.length })) : NO_BUNDLES,
  };
  const call = make<T>(opcode, functionType.returnType, null, null, 0, detail);
  const isPlain = detail.bundles === NO_BUNDLES && destinations.length === 0;
  call.appendOperands(isPlain ? args : withInputsAndDestinations(args, bundles, destinations), callee);
  return call;
}

export function createCall(
  functionType: FunctionType,
  callee: Value,
  args: readonly Value[],
  attributes: AttributeList | null = null,
  bundles: readonly I.OperandBundle[] | null = null,
): I.CallInst {
  return makeCall(Opcode.Call, functionType, callee, args, NO_DESTINATIONS, attributes, bundles);
}

export function createInvoke(
  functionType: FunctionType,
  callee: Value,
  args: readonly Value[],
  normalDestination: BasicBlock,
  unwindDestination: BasicBlock,
  attributes: AttributeList | null = null,
  bundles: readonly I.OperandBundle[] | null = null,
): I.InvokeInst {
  return makeCall(
    Opcode.Invoke,
    functionType,
    callee,
    args,
    [normalDestination, unwindDestination],
    attributes,
    bundles,
  );
}

/** `destinations` are the default one, then the indirect ones. */
export function createCallBr(
  functionType: FunctionType,
  callee: Value,
  args: readonly Value[],
  destinations: readonly BasicBlock[],
  attributes: AttributeList | null = null,
  bundles: readonly I.OperandBundle[] | null = null,
): I.CallBrInst {
  return makeCall(Opcode.CallBr, functionType, callee, args, destinations, attributes, bundles);
}

export function createVAArg(list: Value, type: Type): I.VAArgInst {
  return make(Opcode.VAArg, type, list, null, 0, null);
}

export function createExtractElement(vector: Value, index: Value): I.ExtractElementInst {
  return make(Opcode.ExtractElement, vector.type.scalar, vector, index, 0, null);
}

export function createInsertElement(vector: Value, value: Value, index: Value): I.InsertElementInst {
  return withThird(make<I.InsertElementInst>(Opcode.InsertElement, vector.type, vector, value, 0, null), index);
}

export function createShuffleVector(left: Value, right: Value, mask: readonly number[]): I.ShuffleVectorInst {
  const { context, element, isScalable } = left.type as VectorType;
  return make(Opcode.ShuffleVector, context.vectorType(element, mask.length, isScalable), left, right, 0, mask);
}

/** The type of the member of a struct or array at `indices`, or null if there is none. */
export function extractedType(aggregate: Type, indices: readonly number[]): Type | null {
  let type = aggregate;
  for (const index of indices) {
    if (!type.isAggregate() || !(index >= 0 && index < type.elementCount)) return null;
    type = type.elementAt(index);
  }
  return type;
}

export function createExtractValue(aggregate: Value, indices: readonly number[]): I.ExtractValueInst {
  return make(Opcode.ExtractValue, extractedType(aggregate.type, indices)!, aggregate, null, 0, indices);
}

export function createInsertValue(aggregate: Value, value: Value, indices: readonly number[]): I.InsertValueInst {
  return make(Opcode.InsertValue, aggregate.type, aggregate, value, 0, indices);
}

export function createLandingPad(type: Type, isCleanup = false): I.LandingPadInst {
  return make(Opcode.LandingPad, type, null, null, isCleanup ? MARKED : 0, null);
}

export function createFuncletPad(
  opcode: I.FuncletPadInst['opcode'],
  parentPad: Value,
  args: readonly Value[],
): I.FuncletPadInst {
  const pad = make<I.FuncletPadInst>(opcode, parentPad.type.context.token, null, null, 0, null);
  pad.appendOperands(args, parentPad);
  return pad;
}

export function createCatchSwitch(
  parentPad: Value,
  unwindDestination: BasicBlock | null,
  handlers: readonly BasicBlock[],
): I.CatchSwitchInst {
  const token = parentPad.type.context.token;
  const dispatch = make<I.CatchSwitchInst>(
    Opcode.CatchSwitch,
    token,
    parentPad,
    unwindDestination,
    unwindDestination ? MARKED : 0,
    null,
  );
  dispatch.appendOperands(handlers);
  return dispatch;
}

export function createCatchRet(pad: Value, destination: BasicBlock): I.CatchReturnInst {
  return make(Opcode.CatchRet, pad.type.context.void, pad, destination, 0, null);
}

export function createCleanupRet(pad: Value, unwindDestination: BasicBlock | null): I.CleanupReturnInst {
  return make(Opcode.CleanupRet, pad.type.context.void, pad, unwindDestination, 0, null);
}
