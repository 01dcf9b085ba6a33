import {
  Attribute,
  BasicBlock,
  type BinaryOpcode,
  type CastOpcode,
  constantElement,
  constantFloat,
  constantInt,
  createAlloca,
  createBinary,
  createCall,
  createCast,
  createCompare,
  createCondBr,
  createExtractElement,
  createExtractValue,
  createGetElementPtr,
  createInsertElement,
  createInsertValue,
  createLoad,
  createPhi,
  createSelect,
  createShuffleVector,
  createStore,
  getIntrinsicDeclaration,
  type Instruction,
  type Intrinsic,
  type IRFunction,
  intrinsicOverloads,
  isConstant,
  type Module,
  Opcode,
  type Predicate,
  poison,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { integerModuleFlag } from '../attributes/module-flags.ts';
import type { LibraryAdapter } from './legality.ts';

/** A value, or a number that stands for a constant of the other operand's type. */
export type Operand = Value | number | bigint;

/** Builds the replacement for one instruction, in front of it. Every method works on scalars and vectors alike. */
export class Rewriter {
  readonly module: Module;
  /** Instructions that are still to be checked, the next one last. */
  readonly pending: Instruction[] = [];
  position!: Instruction;

  constructor(
    readonly fn: IRFunction,
    private readonly adaptLibraryCall?: LibraryAdapter,
  ) {
    this.module = fn.parent!;
  }

  insert<T extends Instruction>(instruction: T): T {
    instruction.insertBefore(this.position).debugLocation = this.position.debugLocation;
    this.pending.push(instruction);
    return instruction;
  }

  constant(type: Type, operand: Operand): Value {
    if (typeof operand === 'object') return operand;
    return type.scalar.isFloatingPoint() ? constantFloat(type, Number(operand)) : constantInt(type, operand);
  }

  binary(opcode: BinaryOpcode, left: Operand, right: Operand): Value {
    const { type } = (typeof left === 'object' ? left : right) as Value;
    return this.insert(createBinary(opcode, this.constant(type, left), this.constant(type, right)));
  }

  add(left: Operand, right: Operand): Value {
    return this.binary(Opcode.Add, left, right);
  }

  sub(left: Operand, right: Operand): Value {
    return this.binary(Opcode.Sub, left, right);
  }

  and(left: Operand, right: Operand): Value {
    return this.binary(Opcode.And, left, right);
  }

  or(left: Operand, right: Operand): Value {
    return this.binary(Opcode.Or, left, right);
  }

  xor(left: Operand, right: Operand): Value {
    return this.binary(Opcode.Xor, left, right);
  }

  shl(value: Value, count: Operand): Value {
    return count === 0 ? value : this.binary(Opcode.Shl, value, count);
  }

  lshr(value: Value, count: Operand): Value {
    return count === 0 ? value : this.binary(Opcode.LShr, value, count);
  }

  /** All ones where the value is negative. */
  signMask(value: Value): Value {
    return this.binary(Opcode.AShr, value, value.type.scalar.bitWidth - 1);
  }

  compare(predicate: Predicate, left: Value, right: Operand): Value {
    return this.insert(createCompare(predicate, left, this.constant(left.type, right)));
  }

  /** At least one of the choices must be a value. */
  select(condition: Value, ifTrue: Operand, ifFalse: Operand): Value {
    const { type } = (typeof ifTrue === 'object' ? ifTrue : ifFalse) as Value;
    return this.insert(createSelect(condition, this.constant(type, ifTrue), this.constant(type, ifFalse)));
  }

  cast(opcode: CastOpcode, value: Value, type: Type): Value {
    return value.type === type ? value : this.insert(createCast(opcode, value, type));
  }

  /** Extends or truncates each integer to `bits`. */
  resize(value: Value, bits: number, isSigned = false): Value {
    const opcode = bits < value.type.scalar.bitWidth ? Opcode.Trunc : isSigned ? Opcode.SExt : Opcode.ZExt;
    return this.cast(opcode, value, value.type.withScalar(value.context.integerType(bits)));
  }

  /** Each lane's bits as an integer. */
  bitsOf(value: Value): Value {
    const { scalar } = value.type;
    const type = value.type.withScalar(value.context.integerType(this.module.dataLayout.sizeInBits(scalar)));
    return this.cast(scalar.isPointer() ? Opcode.PtrToInt : Opcode.BitCast, value, type);
  }

  fromBits(bits: Value, type: Type): Value {
    return this.cast(type.scalar.isPointer() ? Opcode.IntToPtr : Opcode.BitCast, bits, type);
  }

  lane(vector: Value, index: number): Value {
    let source = vector;
    for (
      let budget = 64;
      budget > 0 && source.opcode === Opcode.InsertElement && source.index.kind === ValueKind.ConstantInt;
      budget--
    ) {
      if (source.index.number === index) return source.value;
      source = source.vector;
    }
    return (
      (isConstant(source) && constantElement(source, index)) ||
      this.insert(createExtractElement(source, constantInt(vector.context.i64, index)))
    );
  }

  lanes(vector: Value): Value[] {
    return Array.from({ length: vector.type.elementCount }, (_, index) => this.lane(vector, index));
  }

  /** A vector, struct or array from its members. */
  compose(type: Type, members: readonly Value[]): Value {
    const insert = (whole: Value, member: Value, index: number): Value =>
      this.insert(
        type.isVector()
          ? createInsertElement(whole, member, constantInt(type.context.i64, index))
          : createInsertValue(whole, member, [index]),
      );
    return members.reduce(insert, poison(type));
  }

  member(aggregate: Value, index: number): Value {
    return (
      (isConstant(aggregate) && constantElement(aggregate, index)) ||
      this.insert(createExtractValue(aggregate, [index]))
    );
  }

  shuffle(left: Value, right: Value | null, length: number, source: (lane: number) => number): Value {
    return this.insert(
      createShuffleVector(
        left,
        right ?? poison(left.type),
        Array.from({ length }, (_, lane) => source(lane)),
      ),
    );
  }

  /** Stack memory for the whole run of the function. */
  temporary(type: Type): Value {
    return createAlloca(type, this.module.dataLayout.preferredAlignment(type)).insertBefore(this.fn.entryBlock.first!);
  }

  offset(pointer: Value, bytes: Operand): Value {
    const { i8, i64 } = pointer.context;
    return bytes === 0 ? pointer : this.insert(createGetElementPtr(i8, pointer, [this.constant(i64, bytes)]));
  }

  load(type: Type, pointer: Value): Value {
    return this.insert(createLoad(type, pointer, 1));
  }

  store(value: Value, pointer: Value): void {
    this.insert(createStore(value, pointer, 1));
  }

  intrinsic(id: Intrinsic, result: Type, args: readonly Value[]): Value {
    const type = result.context.functionType(
      result,
      args.map((argument) => argument.type),
    );
    return this.insert(createCall(type, getIntrinsicDeclaration(this.module, id, intrinsicOverloads(id, type)), args));
  }

  /** Calls a function of the C library or of the compiler's run time. */
  library(name: string, result: Type, args: readonly Value[]): Value {
    return this.adaptLibraryCall?.(this, name, result, args) ?? this.call(name, result, args);
  }

  /** Calls a function by its very name and these very types. */
  call(name: string, result: Type, args: readonly Value[]): Value {
    const { context } = result;
    const type = context.functionType(
      result,
      args.map((argument) => argument.type),
    );
    const callee = this.module.getGlobalValue(name) ?? this.module.addFunction(name, type);
    let attributes = context.attributes.emptyList.withFn(Attribute.NoUnwind);
    if (integerModuleFlag(this.module, 'RtLibUseGOT') !== 0) attributes = attributes.withFn(Attribute.NonLazyBind);
    return this.insert(createCall(type, callee, args, attributes));
  }

  /** A loop that runs at least once. `body` maps the carried values to whether to go round again, and their successors. */
  loop(initial: readonly Value[], body: (carried: Value[]) => [again: Value, ...next: Value[]]): Value[] {
    const resume = this.position;
    const before = resume.parent!;
    const after = before.splitAt(resume);
    const block = this.fn.insertBlock(new BasicBlock(resume.context), after);
    before.last!.setSuccessor(0, block);
    const phis = initial.map((value) => block.append(createPhi(value.type, [value], [before])));
    const branch = block.append(createCondBr(resume.context.false, block, after));
    branch.debugLocation = resume.debugLocation;
    this.position = branch;
    const [again, ...next] = body(phis);
    branch.setOperand(0, again);
    for (const [index, phi] of phis.entries()) phi.addIncoming(next[index], block);
    this.pending.push(...phis);
    this.position = resume;
    return next;
  }
}
