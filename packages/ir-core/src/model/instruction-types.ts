// Every instruction is an object of one class. These types give each opcode its own members, once code has
// narrowed on `opcode`: the stand-in for LLVM's `isa` and `dyn_cast`. Members that are arrays of values are
// fresh copies; hot code uses the indexed forms.

import type { Attribute, AttributeList, MemoryEffects } from '../attributes/index.ts';
import type { Intrinsic } from '../intrinsics/index.ts';
import type { BasicBlock } from './basic-block.ts';
import type { ConstantInt } from './constants.ts';
import type { IRFunction } from './function.ts';
import type { InstructionBase } from './instruction-base.ts';
import {
  type AtomicOperation,
  type AtomicOrdering,
  type BinaryOpcode,
  type CastOpcode,
  isBinaryOpcode,
  isCastOpcode,
  Opcode,
  type Predicate,
  type TailCallKind,
} from './opcodes.ts';
import type { FunctionType, Type } from './types.ts';
import type { Constant, Value } from './value.ts';

export interface ReturnInst extends InstructionBase {
  readonly opcode: Opcode.Ret;
  readonly returnValue: Value | null;
}

/** Operands: the destination; or the condition and the destinations if true and if false. */
export interface BranchInst extends InstructionBase {
  readonly opcode: Opcode.Br;
  readonly isConditional: boolean;
  /** Only if `isConditional`. */
  readonly condition: Value;
}

/** Operands: the condition, the default, then each case's value and destination. Case N is successor N + 1. */
export interface SwitchInst extends InstructionBase {
  readonly opcode: Opcode.Switch;
  readonly condition: Value;
  readonly defaultDestination: BasicBlock;
  readonly caseCount: number;
  caseValue(index: number): ConstantInt;
  caseDestination(index: number): BasicBlock;
  addCase(value: ConstantInt, destination: BasicBlock): void;
  /** The last case takes the place of the one removed. */
  removeCase(index: number): void;
}

export interface IndirectBrInst extends InstructionBase {
  readonly opcode: Opcode.IndirectBr;
  readonly pointer: Value;
  addDestination(destination: BasicBlock): void;
}

export interface UnreachableInst extends InstructionBase {
  readonly opcode: Opcode.Unreachable;
}

export interface UnaryInst extends InstructionBase {
  readonly opcode: Opcode.FNeg | Opcode.Freeze | Opcode.Resume;
  readonly value: Value;
}

export interface BinaryInst extends InstructionBase {
  readonly opcode: BinaryOpcode;
  readonly left: Value;
  readonly right: Value;
}

export interface CastInst extends InstructionBase {
  readonly opcode: CastOpcode;
  readonly value: Value;
}

export interface CompareInst extends InstructionBase {
  readonly opcode: Opcode.ICmp | Opcode.FCmp;
  predicate: Predicate;
  readonly left: Value;
  readonly right: Value;
}

export interface SelectInst extends InstructionBase {
  readonly opcode: Opcode.Select;
  readonly condition: Value;
  readonly trueValue: Value;
  readonly falseValue: Value;
}

export interface AllocaInst extends InstructionBase {
  readonly opcode: Opcode.Alloca;
  allocatedType: Type;
  readonly arraySize: Value;
  /** In bytes. */
  alignment: number;
  isInAlloca: boolean;
  isSwiftError: boolean;
  /** Of constant size and in the entry block, and so part of the fixed frame. */
  readonly isStatic: boolean;
}

interface Ordered extends InstructionBase {
  ordering: AtomicOrdering;
  /** An index into `context.syncScopes`. */
  syncScope: number;
}

interface MemoryAccess extends Ordered {
  readonly pointer: Value;
  /** In bytes. */
  alignment: number;
  isVolatile: boolean;
  /** Neither volatile nor atomic. */
  readonly isSimple: boolean;
}

export interface LoadInst extends MemoryAccess {
  readonly opcode: Opcode.Load;
}

/** Operands: the value, the pointer. */
export interface StoreInst extends MemoryAccess {
  readonly opcode: Opcode.Store;
  readonly value: Value;
}

export interface FenceInst extends Ordered {
  readonly opcode: Opcode.Fence;
}

/** Operands: the pointer, the expected value, the new value. */
export interface AtomicCmpXchgInst extends MemoryAccess {
  readonly opcode: Opcode.AtomicCmpXchg;
  readonly expected: Value;
  readonly newValue: Value;
  failureOrdering: AtomicOrdering;
  isWeak: boolean;
}

/** Operands: the pointer, the value. */
export interface AtomicRMWInst extends MemoryAccess {
  readonly opcode: Opcode.AtomicRMW;
  operation: AtomicOperation;
  readonly value: Value;
}

/** Operands: the pointer, then the indices. */
export interface GetElementPtrInst extends InstructionBase {
  readonly opcode: Opcode.GetElementPtr;
  sourceElementType: Type;
  readonly pointer: Value;
  readonly indexOperands: Value[];
}

/** Operands: the incoming values. There is an entry for each edge, so a block may appear more than once. */
export interface PhiInst extends InstructionBase {
  readonly opcode: Opcode.Phi;
  /** The phi's own array, parallel to its operands. Entries may be assigned; they are not uses of the blocks. */
  readonly incomingBlocks: BasicBlock[];
  addIncoming(value: Value, block: BasicBlock): void;
  /** The last entry takes the place of the one removed. */
  removeIncoming(index: number): void;
  incomingValueFor(block: BasicBlock): Value | null;
}

export interface OperandBundle {
  readonly tag: string;
  readonly inputs: readonly Value[];
}

/** Operands: the arguments, the inputs of the bundles, the destinations, and last the callee. */
interface CallBase extends InstructionBase {
  callee: Value;
  functionType: FunctionType;
  attributes: AttributeList;
  callingConvention: number;
  /** Argument N is operand N. */
  readonly argumentCount: number;
  readonly arguments: Value[];
  readonly hasBundles: boolean;
  readonly bundles: OperandBundle[];
  /** The callee, if it is a function of the type called. */
  readonly calledFunction: IRFunction | null;
  readonly intrinsic: Intrinsic;
  /** What the call and its callee together allow. */
  readonly memoryEffects: MemoryEffects;
  // Each of these looks at the call and then at the called function.
  hasFnAttribute(attribute: Attribute): boolean;
  hasResultAttribute(attribute: Attribute): boolean;
  hasParameterAttribute(index: number, attribute: Attribute): boolean;
}

export interface CallInst extends CallBase {
  readonly opcode: Opcode.Call;
  tailCallKind: TailCallKind;
}

/** Successors: the normal destination, the unwind destination. */
export interface InvokeInst extends CallBase {
  readonly opcode: Opcode.Invoke;
  readonly normalDestination: BasicBlock;
  readonly unwindDestination: BasicBlock;
}

/** Successors: the default destination, then the indirect ones. */
export interface CallBrInst extends CallBase {
  readonly opcode: Opcode.CallBr;
  readonly normalDestination: BasicBlock;
}

export interface VAArgInst extends InstructionBase {
  readonly opcode: Opcode.VAArg;
  readonly pointer: Value;
}

export interface ExtractElementInst extends InstructionBase {
  readonly opcode: Opcode.ExtractElement;
  readonly vector: Value;
  readonly index: Value;
}

export interface InsertElementInst extends InstructionBase {
  readonly opcode: Opcode.InsertElement;
  readonly vector: Value;
  readonly value: Value;
  readonly index: Value;
}

export interface ShuffleVectorInst extends InstructionBase {
  readonly opcode: Opcode.ShuffleVector;
  readonly left: Value;
  readonly right: Value;
  /** -1 is poison. */
  mask: readonly number[];
}

export interface ExtractValueInst extends InstructionBase {
  readonly opcode: Opcode.ExtractValue;
  readonly aggregate: Value;
  readonly indices: readonly number[];
}

export interface InsertValueInst extends InstructionBase {
  readonly opcode: Opcode.InsertValue;
  readonly aggregate: Value;
  readonly value: Value;
  readonly indices: readonly number[];
}

/** Operands: the clauses. One of array type is a filter, any other a catch. */
export interface LandingPadInst extends InstructionBase {
  readonly opcode: Opcode.LandingPad;
  isCleanup: boolean;
  addClause(clause: Constant): void;
}

/** Operands: the arguments, then the parent. */
export interface FuncletPadInst extends InstructionBase {
  readonly opcode: Opcode.CleanupPad | Opcode.CatchPad;
  readonly parentPad: Value;
  readonly arguments: Value[];
}

/** Operands: the parent, the unwind destination if there is one, then the handlers. */
export interface CatchSwitchInst extends InstructionBase {
  readonly opcode: Opcode.CatchSwitch;
  readonly parentPad: Value;
  readonly unwindDestination: BasicBlock | null;
  readonly handlers: BasicBlock[];
  addDestination(handler: BasicBlock): void;
}

export interface CatchReturnInst extends InstructionBase {
  readonly opcode: Opcode.CatchRet;
  readonly pad: Value;
}

export interface CleanupReturnInst extends InstructionBase {
  readonly opcode: Opcode.CleanupRet;
  readonly pad: Value;
  readonly unwindDestination: BasicBlock | null;
}

export type CallLike = CallInst | InvokeInst | CallBrInst;

export type Instruction =
  | ReturnInst
  | BranchInst
  | SwitchInst
  | IndirectBrInst
  | UnreachableInst
  | UnaryInst
  | BinaryInst
  | CastInst
  | CompareInst
  | SelectInst
  | AllocaInst
  | LoadInst
  | StoreInst
  | FenceInst
  | AtomicCmpXchgInst
  | AtomicRMWInst
  | GetElementPtrInst
  | PhiInst
  | CallLike
  | VAArgInst
  | ExtractElementInst
  | InsertElementInst
  | ShuffleVectorInst
  | ExtractValueInst
  | InsertValueInst
  | LandingPadInst
  | FuncletPadInst
  | CatchSwitchInst
  | CatchReturnInst
  | CleanupReturnInst;

export function isBinaryInst(value: Value): value is BinaryInst {
  return isBinaryOpcode(value.opcode);
}

export function isCastInst(value: Value): value is CastInst {
  return isCastOpcode(value.opcode);
}

export function isCallLike(value: Value): value is CallLike {
  const opcode = value.opcode;
  return opcode === Opcode.Call || opcode === Opcode.Invoke || opcode === Opcode.CallBr;
}
