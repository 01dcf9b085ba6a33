// The types and immediate fields of each instruction.

import {
  type AllocaInst,
  ATOMIC_OPERATION_NAMES,
  type AtomicCmpXchgInst,
  AtomicOperation,
  AtomicOrdering,
  type AtomicRMWInst,
  type BinaryInst,
  type CompareInst,
  type ExtractValueInst,
  extractedType,
  type GetElementPtrInst,
  type InsertValueInst,
  type Instruction,
  isBinaryInst,
  isCastInst,
  type LoadInst,
  Opcode,
  ORDERING_NAMES,
  Predicate,
  type ReturnInst,
  type SelectInst,
  type ShuffleVectorInst,
  type StoreInst,
  type SwitchInst,
  SyncScope,
  splatInteger,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { isPowerOfTwo } from '../numeric/index.ts';
import { checkCall, checkSwiftErrorUses } from './calls.ts';
import { checkCast } from './constants.ts';
import { checkExceptionInstruction } from './exceptions.ts';
import { check, fail, nameOf, noteAt } from './problem.ts';
import type { BodyState } from './state.ts';
import { findUnstorableType, haveSameShape, isTokenLike } from './types.ts';

function failOperand(
  instruction: Instruction,
  index: number,
  role: string,
  expected: Type | string,
  hint?: string,
): never {
  const found = instruction.operand(index).type;
  fail(instruction, `the ${role} of '${instruction.opcodeName}' must be ${expected}, not ${found}`, {
    operand: index,
    hint,
  });
}

function expectType(instruction: Instruction, index: number, role: string, expected: Type): void {
  if (instruction.operand(index).type !== expected) failOperand(instruction, index, role, expected);
}

function expectPointer(instruction: Instruction, index: number): void {
  if (instruction.operand(index).type.kind !== TypeKind.Pointer)
    failOperand(instruction, index, 'address', 'a pointer');
}

function expectResult(instruction: Instruction, expected: Type): void {
  if (instruction.type !== expected)
    fail(
      instruction,
      `the result of this '${instruction.opcodeName}' must have type ${expected}, not ${instruction.type}`,
    );
}

function expectBlock(instruction: Instruction, index: number): void {
  if (instruction.operand(index).kind !== ValueKind.BasicBlock)
    failOperand(instruction, index, 'destination', 'a block');
}

function checkReturn({ fn }: BodyState, instruction: ReturnInst): void {
  const value = instruction.returnValue;
  if (value === null ? fn.returnType.isVoid : value.type === fn.returnType && !value.type.isVoid) return;
  const hint = fn.returnType.isVoid
    ? "write 'ret void', or give the function a return type"
    : `return a value of type ${fn.returnType}`;
  fail(instruction, `this returns ${value?.type ?? 'void'}, but ${nameOf(fn)} returns ${fn.returnType}`, {
    hint,
    ...noteAt(fn, 'the return type is declared here'),
  });
}

function checkSwitch(instruction: SwitchInst): void {
  const type = instruction.condition.type;
  if (type.kind !== TypeKind.Integer) failOperand(instruction, 0, 'condition', 'an integer');
  expectBlock(instruction, 1);
  const cases = new Set<Value>();
  for (let index = 2; index < instruction.operandCount; index += 2) {
    const value = instruction.operand(index);
    if (value.kind !== ValueKind.ConstantInt || value.type !== type)
      failOperand(instruction, index, 'case value', `a constant of type ${type}`);
    if (cases.has(value)) fail(instruction, `duplicate case value ${value.signed} in this switch`, { operand: index });
    cases.add(value);
    expectBlock(instruction, index + 1);
  }
}

function checkBinary(instruction: BinaryInst): void {
  const { type, opcode } = instruction;
  if (instruction.right.type !== instruction.left.type)
    failOperand(instruction, 1, 'second operand', `${instruction.left.type} like the first`);
  expectResult(instruction, instruction.left.type);
  if (opcode < Opcode.FAdd) {
    if (type.scalar.kind !== TypeKind.Integer) failOperand(instruction, 0, 'operands', 'integers');
  } else if (!type.scalar.isFloatingPoint()) failOperand(instruction, 0, 'operands', 'floating-point values');
}

function checkCompare(instruction: CompareInst): void {
  const { type } = instruction.left;
  const { scalar } = type;
  if (instruction.right.type !== type) failOperand(instruction, 1, 'second operand', `${type} like the first`);
  const { predicate } = instruction;
  if (instruction.opcode === Opcode.ICmp) {
    if (scalar.kind !== TypeKind.Integer && scalar.kind !== TypeKind.Pointer)
      failOperand(instruction, 0, 'operands', 'integers or pointers');
    check(predicate >= Predicate.Eq && predicate <= Predicate.Sle, instruction, "invalid predicate for 'icmp'");
  } else {
    if (!scalar.isFloatingPoint()) failOperand(instruction, 0, 'operands', 'floating-point values');
    check(predicate <= Predicate.FTrue, instruction, "invalid predicate for 'fcmp'");
  }
}

function checkSelect(instruction: SelectInst): void {
  const { type, context } = instruction;
  expectResult(instruction, instruction.trueValue.type);
  expectType(instruction, 2, 'second value', type);
  check(type.kind !== TypeKind.Token, instruction, "the values of 'select' cannot be tokens");
  if (instruction.condition.type !== context.i1) expectType(instruction, 0, 'condition', type.withScalar(context.i1));
}

function checkAlloca({ shared }: BodyState, instruction: AllocaInst): void {
  const { allocatedType, arraySize, type } = instruction;
  if (!allocatedType.isSized) fail(instruction, `cannot allocate the unsized type ${allocatedType}`);
  const unstorable = findUnstorableType(allocatedType, 'local');
  if (unstorable !== undefined) fail(instruction, `an alloca cannot hold the target extension type ${unstorable}`);
  if (arraySize.type.kind !== TypeKind.Integer) failOperand(instruction, 0, 'element count', 'an integer');
  if (instruction.isSwiftError) {
    check(allocatedType.isPointer(), instruction, 'a swifterror alloca must hold a pointer');
    check(splatInteger(arraySize)?.unsigned === 1n, instruction, 'a swifterror alloca cannot be an array allocation');
    checkSwiftErrorUses(instruction);
  }
  if (shared.isAmdGpu)
    check(type.isPointer() && type.addressSpace === 5, instruction, 'an alloca on AMDGPU must be in addrspace(5)');
}

function checkAtomicSize({ shared }: BodyState, instruction: Instruction, type: Type): void {
  const bits = shared.layout.sizeInBits(type);
  if (bits < 8 || !isPowerOfTwo(BigInt(bits)))
    fail(instruction, `an atomic access must be a power of two of whole bytes, and ${type} has ${bits} bits`);
}

function refuseOrdering(instruction: Instruction, ordering: AtomicOrdering, role = 'ordering'): never {
  fail(
    instruction,
    `'${instruction.opcodeName}' cannot have ${ordering === AtomicOrdering.NotAtomic ? `no ${role}` : `the ${role} ${ORDERING_NAMES[ordering]}`}`,
  );
}

function checkAccess(body: BodyState, instruction: LoadInst | StoreInst, pointerIndex: number, type: Type): void {
  if (instruction.pointer.type.kind !== TypeKind.Pointer) expectPointer(instruction, pointerIndex);
  if (!type.isSized) fail(instruction, `cannot ${instruction.opcodeName} the unsized type ${type}`);
  if (!instruction.isSimple || instruction.syncScope !== SyncScope.System) checkSpecialAccess(body, instruction, type);
}

function checkSpecialAccess(body: BodyState, instruction: LoadInst | StoreInst, type: Type): void {
  const { ordering } = instruction;
  if (ordering === AtomicOrdering.NotAtomic) {
    check(instruction.syncScope === SyncScope.System, instruction, 'only an atomic access can have a syncscope');
    return;
  }
  const refused = instruction.opcode === Opcode.Load ? AtomicOrdering.Release : AtomicOrdering.Acquire;
  if (ordering === refused || ordering === AtomicOrdering.AcquireRelease) refuseOrdering(instruction, ordering);
  const { scalar } = type;
  if ((!scalar.isInteger() && !scalar.isPointer() && !scalar.isFloatingPoint()) || type.isScalable) {
    fail(
      instruction,
      `an atomic ${instruction.opcodeName} must have an integer, pointer, floating-point or fixed vector type, not ${type}`,
    );
  }
  checkAtomicSize(body, instruction, type);
}

function checkCompareExchange(body: BodyState, instruction: AtomicCmpXchgInst): void {
  const { ordering, failureOrdering } = instruction;
  const { type } = instruction.expected;
  expectPointer(instruction, 0);
  if (!type.isInteger() && !type.isPointer()) failOperand(instruction, 1, 'value', 'an integer or a pointer');
  expectType(instruction, 2, 'new value', type);
  if (ordering < AtomicOrdering.Monotonic) refuseOrdering(instruction, ordering);
  if (
    failureOrdering < AtomicOrdering.Monotonic ||
    failureOrdering === AtomicOrdering.Release ||
    failureOrdering === AtomicOrdering.AcquireRelease
  ) {
    refuseOrdering(instruction, failureOrdering, 'failure ordering');
  }
  checkAtomicSize(body, instruction, type);
}

function checkReadModifyWrite(body: BodyState, instruction: AtomicRMWInst): void {
  const { operation, ordering, type } = instruction;
  const name = ATOMIC_OPERATION_NAMES[operation];
  expectPointer(instruction, 0);
  expectResult(instruction, instruction.value.type);
  check(name !== undefined, instruction, "unknown operation in 'atomicrmw'");
  if (ordering < AtomicOrdering.Monotonic) refuseOrdering(instruction, ordering);
  if (operation === AtomicOperation.Xchg) {
    if (!type.isInteger() && !type.isFloatingPoint() && !type.isPointer())
      failOperand(instruction, 1, 'value', 'an integer, floating-point value or pointer');
  } else if (name.startsWith('f')) {
    if (!type.scalar.isFloatingPoint() || type.isScalable)
      failOperand(instruction, 1, `'${name}' value`, 'floating-point, or a fixed vector of that');
  } else if (!type.isInteger()) failOperand(instruction, 1, `'${name}' value`, 'an integer');
  checkAtomicSize(body, instruction, type);
}

function stepIntoStruct(instruction: GetElementPtrInst, index: number, type: Type): Type {
  const field = splatInteger(instruction.operand(index));
  if (field === null || field.type.bitWidth !== 32 || instruction.operand(index).type.isScalable) {
    fail(instruction, `an index into the struct ${type} must be an i32 constant`, {
      operand: index,
      hint: 'fields differ in type and size, so only an array can be indexed by a variable',
    });
  }
  if (field.number < 0 || field.number >= type.elementCount)
    fail(instruction, `${type} has no field ${field.number}`, { operand: index });
  return type.elementAt(field.number);
}

function checkGetElementPtr(instruction: GetElementPtrInst): void {
  const base = instruction.operand(0).type;
  const result = instruction.type;
  let type = instruction.sourceElementType;
  if (base.scalar.kind !== TypeKind.Pointer) failOperand(instruction, 0, 'base', 'a pointer or a vector of pointers');
  if (!type.isSized) fail(instruction, `cannot index into the unsized type ${type}`);
  if (type.kind === TypeKind.Struct)
    check(!type.isScalable, instruction, 'cannot index into a struct that holds scalable vectors');
  let expected = base;
  for (let index = 1; index < instruction.operandCount; index++) {
    const indexType = instruction.operand(index).type;
    if (indexType.kind !== TypeKind.Integer) {
      if (indexType.scalar.kind !== TypeKind.Integer) failOperand(instruction, index, 'indices', 'integers');
      if (expected.isVector() && !haveSameShape(expected, indexType))
        failOperand(instruction, index, 'vector indices', 'as long as its other vectors');
      expected = indexType.withScalar(base.scalar);
    }
    if (index === 1) continue;
    if (type.kind === TypeKind.Struct) type = stepIntoStruct(instruction, index, type);
    else if (type.kind === TypeKind.Array || type.kind === TypeKind.Vector) type = type.element;
    else
      fail(instruction, `too many indices: ${type} has no members`, {
        operand: index,
        hint: 'the first index steps over whole objects; to go through a pointer, load it first',
      });
  }
  if (result !== expected) expectResult(instruction, expected);
}

function checkElementAccess(instruction: Instruction): void {
  const vector = instruction.operand(0).type;
  const last = instruction.operandCount - 1;
  if (!vector.isVector()) failOperand(instruction, 0, 'first operand', 'a vector');
  if (!instruction.operand(last).type.isInteger()) failOperand(instruction, last, 'index', 'an integer');
  if (instruction.opcode === Opcode.InsertElement) expectType(instruction, 1, 'element', vector.element);
  expectResult(instruction, instruction.opcode === Opcode.InsertElement ? vector : vector.element);
}

function checkShuffle(instruction: ShuffleVectorInst): void {
  const { type } = instruction.left;
  const { mask } = instruction;
  if (!type.isVector()) failOperand(instruction, 0, 'operands', 'vectors');
  expectType(instruction, 1, 'second operand', type);
  check(
    mask.length > 0 && mask.every((lane) => lane >= -1 && lane < 2 * type.length),
    instruction,
    "the mask of 'shufflevector' selects a lane that its operands do not have",
  );
  if (type.isScalable)
    check(
      mask.every((lane) => lane <= 0 && lane === mask[0]),
      instruction,
      'the mask for scalable vectors must be zeroinitializer or poison',
    );
  expectResult(instruction, type.context.vectorType(type.element, mask.length, type.isScalable));
}

function checkMemberAccess(instruction: ExtractValueInst | InsertValueInst): void {
  const { aggregate, indices } = instruction;
  const member = indices.length === 0 ? null : extractedType(aggregate.type, indices);
  if (member === null) fail(instruction, `the indices [${indices.join(', ')}] lead to no member of ${aggregate.type}`);
  if (instruction.opcode === Opcode.InsertValue) expectType(instruction, 1, 'new member', member);
  expectResult(instruction, instruction.opcode === Opcode.InsertValue ? aggregate.type : member);
}

function checkRareInstruction(body: BodyState, instruction: Instruction): void {
  switch (instruction.opcode) {
    case Opcode.IndirectBr:
      expectPointer(instruction, 0);
      for (let index = 1; index < instruction.operandCount; index++) expectBlock(instruction, index);
      break;
    case Opcode.FNeg:
      if (!instruction.value.type.scalar.isFloatingPoint())
        failOperand(instruction, 0, 'operand', 'a floating-point value');
      expectResult(instruction, instruction.value.type);
      break;
    case Opcode.Freeze:
      expectResult(instruction, instruction.value.type);
      break;
    case Opcode.Fence:
      if (instruction.ordering < AtomicOrdering.Acquire) refuseOrdering(instruction, instruction.ordering);
      break;
    case Opcode.AtomicCmpXchg:
      checkCompareExchange(body, instruction);
      break;
    case Opcode.AtomicRMW:
      checkReadModifyWrite(body, instruction);
      break;
    case Opcode.ExtractElement:
    case Opcode.InsertElement:
      checkElementAccess(instruction);
      break;
    case Opcode.ShuffleVector:
      checkShuffle(instruction);
      break;
    case Opcode.ExtractValue:
    case Opcode.InsertValue:
      checkMemberAccess(instruction);
      break;
    case Opcode.VAArg:
      check(
        instruction.type.isFirstClass && instruction.type.kind !== TypeKind.Metadata,
        instruction,
        "'va_arg' must give a first-class value",
      );
      break;
    case Opcode.Unreachable:
      break;
    default:
      for (let edge = 0; edge < instruction.successorCount; edge++)
        expectBlock(instruction, instruction.successorOperand(edge));
      if (instruction.opcode === Opcode.Invoke || instruction.opcode === Opcode.CallBr) checkCall(body, instruction);
      checkExceptionInstruction(body, instruction);
  }
}

export function checkInstruction(body: BodyState, instruction: Instruction): void {
  switch (instruction.opcode) {
    case Opcode.Load:
      checkAccess(body, instruction, 0, instruction.type);
      break;
    case Opcode.Store:
      checkAccess(body, instruction, 1, instruction.operand(0).type);
      break;
    case Opcode.GetElementPtr:
      checkGetElementPtr(instruction);
      break;
    case Opcode.Br:
      if (instruction.operandCount > 1) {
        const { type } = instruction.condition;
        if (type.bitWidth !== 1 || type.kind !== TypeKind.Integer)
          failOperand(instruction, 0, 'condition', 'i1', "compare it with zero first, using 'icmp ne'");
        expectBlock(instruction, 1);
      }
      expectBlock(instruction, instruction.operandCount - 1);
      break;
    case Opcode.Call:
      checkCall(body, instruction);
      break;
    case Opcode.ICmp:
    case Opcode.FCmp:
      checkCompare(instruction);
      break;
    case Opcode.Phi:
      if (
        !instruction.type.isFirstClass ||
        isTokenLike(instruction.type) ||
        instruction.type.kind === TypeKind.Metadata
      ) {
        fail(instruction, `a phi cannot have type ${instruction.type}`);
      }
      check(
        instruction.debugRecords === null || instruction.debugRecords.length === 0,
        instruction,
        'debug records cannot come before a phi',
      );
      break;
    case Opcode.Alloca:
      checkAlloca(body, instruction);
      break;
    case Opcode.Ret:
      checkReturn(body, instruction);
      break;
    case Opcode.Select:
      checkSelect(instruction);
      break;
    case Opcode.Switch:
      checkSwitch(instruction);
      break;
    default:
      if (isBinaryInst(instruction)) checkBinary(instruction);
      else if (isCastInst(instruction))
        checkCast(body.shared.layout, instruction.opcode, instruction.operand(0).type, instruction.type, instruction);
      else checkRareInstruction(body, instruction);
  }
}
