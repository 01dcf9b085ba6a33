// Intrinsics that stand for ordinary atomic instructions.

import {
  AtomicOperation,
  AtomicOrdering,
  BasicBlock,
  type BinaryOpcode,
  type CallLike,
  type ConstantInt,
  constantInt,
  createAtomicRMW,
  createBinary,
  createBr,
  createCast,
  createCompare,
  createCondBr,
  createGetElementPtr,
  createLoad,
  createPhi,
  createSelect,
  createStore,
  Intrinsic,
  Opcode,
  Predicate,
  unsupported,
  type Value,
} from '@tsllvm/ir-core';
import { Inserter } from '../utils/inserter.ts';

/** A copy or fill of elements that no other thread sees half written. It becomes a loop, and so needs no run time. */
export function lowerElementWise(call: CallLike): void {
  const { context, intrinsic } = call;
  const [destination, source, length] = call.arguments;
  const size = (call.operand(3) as ConstantInt).number;
  const type = context.integerType(8 * size);
  const before = call.parent!;
  const after = before.splitAt(call);
  const [test, body] = [0, 1].map(() => before.parent!.insertBlock(new BasicBlock(context), after));
  before.last!.setSuccessor(0, test);
  const done = test.append(createPhi(length.type, [constantInt(length.type, 0)], [before]));
  test.append(createCondBr(test.append(createCompare(Predicate.Ult, done, length)), body, after));
  const at = new Inserter(body.append(createBr(test)));
  const next = at.insert(createBinary(Opcode.Add, done, constantInt(length.type, size)));
  done.addIncoming(next, body);
  let offset: Value = done;
  if (intrinsic === Intrinsic.MemmoveElementUnorderedAtomic && source.type === destination.type) {
    const goesDown = at.insert(createCompare(Predicate.Ugt, destination, source));
    offset = at.insert(createSelect(goesDown, at.insert(createBinary(Opcode.Sub, length, next)), done));
  }
  const element = (pointer: Value): Value => at.insert(createGetElementPtr(context.i8, pointer, [offset]));
  let value = source;
  if (intrinsic !== Intrinsic.MemsetElementUnorderedAtomic) {
    value = at.insert(createLoad(type, element(source), size));
    value.ordering = AtomicOrdering.Unordered;
  } else if (size > 1) {
    const ones = constantInt(type, 2n ** BigInt(8 * size) / 255n);
    value = at.insert(createBinary(Opcode.Mul, at.insert(createCast(Opcode.ZExt, source, type)), ones));
  }
  at.insert(createStore(value, element(destination), size)).ordering = AtomicOrdering.Unordered;
  call.eraseFromParent();
}

const UPDATES: Readonly<Record<string, readonly [AtomicOperation, BinaryOpcode]>> = {
  add: [AtomicOperation.Add, Opcode.Add],
  sub: [AtomicOperation.Sub, Opcode.Sub],
  and: [AtomicOperation.And, Opcode.And],
  or: [AtomicOperation.Or, Opcode.Or],
  xor: [AtomicOperation.Xor, Opcode.Xor],
};

/** By x86's number for a condition: how the new value compares with zero. LLVM makes no others. */
const CONDITIONS: Readonly<Record<number, Predicate>> = {
  4: Predicate.Eq,
  5: Predicate.Ne,
  8: Predicate.Slt,
  9: Predicate.Sge,
};
const BIT_UPDATES: Readonly<Record<string, AtomicOperation>> = {
  bts: AtomicOperation.Or,
  btc: AtomicOperation.Xor,
  btr: AtomicOperation.And,
};

/** `llvm.x86.atomic.*`, which LLVM's code generator makes of an atomic update whose result is only tested. */
export function lowerFlagAtomic(call: CallLike): void {
  const [operation, variant] = call.callee.name.split('.').slice(3);
  const [pointer, operand, condition] = call.arguments;
  const at = new Inserter(call);
  const update = (kind: AtomicOperation, value: Value): Value =>
    at.insert(createAtomicRMW(kind, pointer, value, value.type.bitWidth / 8, AtomicOrdering.SequentiallyConsistent));
  const binary = (opcode: BinaryOpcode, left: Value, right: Value): Value =>
    at.insert(createBinary(opcode, left, right));
  const test = (predicate: Predicate, value: Value): Value =>
    at.insert(
      createCast(Opcode.ZExt, at.insert(createCompare(predicate, value, constantInt(value.type, 0))), call.type),
    );
  const predicate = CONDITIONS[(condition as ConstantInt | undefined)?.number ?? -1];
  const isWellFormed = pointer?.type.isPointer() && operand?.type.isInteger() && call.type.isInteger();
  if (isWellFormed && variant === 'cc' && Object.hasOwn(UPDATES, operation) && predicate !== undefined) {
    const [kind, opcode] = UPDATES[operation];
    call.replaceAndErase(test(predicate, binary(opcode, update(kind, operand), operand)));
  } else if (isWellFormed && Object.hasOwn(BIT_UPDATES, operation)) {
    // With a fixed position the result is the old bit in its place; with a variable one, 0 or 1.
    const { type } = variant === 'rm' ? operand : call;
    const position = variant === 'rm' ? operand : constantInt(type, (operand as ConstantInt).number);
    const bit = binary(Opcode.Shl, constantInt(type, 1), position);
    const old = update(
      BIT_UPDATES[operation],
      operation === 'btr' ? binary(Opcode.Xor, bit, constantInt(type, -1)) : bit,
    );
    const kept = binary(Opcode.And, old, bit);
    call.replaceAndErase(variant === 'rm' ? test(Predicate.Ne, kept) : kept);
  } else throw unsupported(`this use of @${call.callee.name}`, call.function!, call);
}
