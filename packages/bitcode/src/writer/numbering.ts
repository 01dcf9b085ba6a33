// Gives types, attributes, globals and constants the numbers by which records name them.

import {
  type AttributeList,
  type AttributeSet,
  type Constant,
  type Context,
  constantAggregate,
  constantExpression,
  constantInt,
  constantNull,
  isConstantComposite,
  isGlobalValue,
  Opcode,
  poison,
  type Type,
  UsageError,
  type Value,
  ValueKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { FUNCTION_ATTRIBUTE_INDEX } from '../format/encodings.ts';

/** A number for each id of a dense space, 0 at first. It grows, since writing makes a few constants and types. */
export class IdTable {
  private numbers: Int32Array;

  constructor(size: number) {
    this.numbers = new Int32Array(size + 64);
  }

  get(id: number): number {
    return id < this.numbers.length ? this.numbers[id] : 0;
  }

  set(id: number, number: number): void {
    if (id >= this.numbers.length) {
      const numbers = new Int32Array(id * 2);
      numbers.set(this.numbers);
      this.numbers = numbers;
    }
    this.numbers[id] = number;
  }
}

const IN_PROGRESS = -1;

export class TypeNumbering {
  /** Each comes after the types within it. */
  readonly all: Type[] = [];
  private readonly numbers: IdTable;

  constructor(context: Context) {
    this.numbers = new IdTable(context.typeIdLimit);
  }

  /** Returns its number. */
  add(type: Type): number {
    return (this.numbers.get(type.id) || this.addNew(type)) - 1;
  }

  private addNew(root: Type): number {
    const { numbers } = this;
    const stack = [root];
    while (stack.length > 0) {
      const type = stack[stack.length - 1];
      const state = numbers.get(type.id);
      if (state === 0) {
        numbers.set(type.id, IN_PROGRESS);
        for (const inner of type.subtypes) if (numbers.get(inner.id) === 0) stack.push(inner);
      } else {
        stack.pop();
        if (state === IN_PROGRESS) numbers.set(type.id, this.all.push(type));
      }
    }
    return this.all.length;
  }

  of(type: Type): number {
    return this.numbers.get(type.id) - 1;
  }
}

export interface AttributeGroup {
  readonly index: number;
  readonly set: AttributeSet;
}

/** Both lists and groups count from 1. */
export class AttributeNumbering {
  /** Each list as the numbers of its groups. */
  readonly lists: number[][] = [];
  readonly groups: AttributeGroup[] = [];
  private readonly listNumbers = new IdTable(256);
  private readonly groupNumbers = new Map<number, number>();

  constructor(private readonly types: TypeNumbering) {}

  /** Returns its number. */
  add(list: AttributeList): number {
    return this.listNumbers.get(list.id) || (list.isEmpty ? 0 : this.addNew(list));
  }

  private addNew(list: AttributeList): number {
    const groups: number[] = [];
    for (let index = FUNCTION_ATTRIBUTE_INDEX; index <= list.parameters.length; index++) {
      const set = index > 0 ? list.parameters[index - 1] : index === 0 ? list.result : list.fn;
      if (!set.isEmpty) groups.push(this.addGroup(index, set));
    }
    this.listNumbers.set(list.id, this.lists.push(groups));
    return this.lists.length;
  }

  private addGroup(index: number, set: AttributeSet): number {
    const key = set.id * 2 ** 24 + index;
    let number = this.groupNumbers.get(key);
    if (number === undefined) {
      number = this.groups.push({ index, set });
      this.groupNumbers.set(key, number);
      for (const { type } of set.entries) if (type !== null) this.types.add(type);
    }
    return number;
  }

  of(list: AttributeList): number {
    return this.listNumbers.get(list.id);
  }
}

/** A shufflevector's mask is an operand in bitcode. */
export function maskConstant(mask: readonly number[], { context, isScalable }: Type): Constant {
  const type = context.vectorType(context.i32, mask.length, isScalable);
  if (isScalable) return mask[0] === 0 ? constantNull(type) : poison(type);
  return constantAggregate(
    type,
    mask.map((lane) => (lane < 0 ? poison(context.i32) : constantInt(context.i32, lane))),
  );
}

const NO_OPERANDS: readonly Value[] = [];

const isNumber = ({ kind }: Value): boolean => kind === ValueKind.ConstantInt || kind === ValueKind.ConstantFloat;

/** The values that a constant's record names, which are not always the operands that it has in memory. */
export function recordOperands(constant: Value): readonly Value[] {
  if (!isConstantComposite(constant)) return NO_OPERANDS;
  const { operands, context } = constant;
  if (constant.kind === ValueKind.BlockAddress) return [operands[0]];
  if (constant.kind === ValueKind.ConstantExpression && constant.operation === Opcode.ShuffleVector) {
    return [...operands, maskConstant(constant.details.mask!, constant.type)];
  }
  if (constant.kind !== ValueKind.ConstantSplat) return operands;
  const type = constant.type as VectorType;
  if (isNumber(operands[0])) return NO_OPERANDS;
  if (!type.isScalable) return operands;
  // Those of a shufflevector that spreads the first lane.
  const first = constantExpression(Opcode.InsertElement, type, [
    poison(type),
    constant.operands[0],
    constantInt(context.i64, 0),
  ]);
  return [first, poison(type), constantNull(type.withScalar(context.i32))];
}

/**
 * Numbers globals, constants and inline assembly. The module lists them all, where LLVM gives each function a list of
 * its own: most functions use the same few constants, and a lazy reader knows at once which blocks have their address
 * taken.
 */
export class ConstantNumbering {
  /** By number. */
  readonly all: Value[] = [];
  private readonly numbers: IdTable;
  private readonly userCounts: IdTable;

  constructor(
    context: Context,
    private readonly types: TypeNumbering,
  ) {
    this.numbers = new IdTable(context.constantIdLimit);
    this.userCounts = new IdTable(context.constantIdLimit);
  }

  addGlobal(global: Value): void {
    this.numbers.set(global.id, this.all.push(global));
    this.types.add(global.type);
  }

  /** Numbers a constant and those within it. */
  add(constant: Value): void {
    if (this.numbers.get(constant.id) === 0) this.addNew(constant);
  }

  /** Once for each function that uses the constant. */
  addForFunction(constant: Value): void {
    this.add(constant);
    this.userCounts.set(constant.id, this.userCounts.get(constant.id) + 1);
  }

  private addNew(root: Value): void {
    const { all, numbers, types } = this;
    numbers.set(root.id, all.push(root));
    for (let index = all.length - 1; index < all.length; index++) {
      const constant = all[index];
      if (isGlobalValue(constant)) throw new UsageError(`@${constant.name} is used in the module but is no part of it`);
      types.add(constant.type);
      if (constant.kind === ValueKind.InlineAsm) types.add(constant.functionType);
      else if (constant.kind === ValueKind.ConstantExpression && constant.operation === Opcode.GetElementPtr)
        types.add(constant.details.sourceElementType!);
      for (const operand of recordOperands(constant))
        if (numbers.get(operand.id) === 0) numbers.set(operand.id, all.push(operand));
    }
  }

  /**
   * Puts the constants from `start` on in their order. The commonest come last, since an operand is a distance back,
   * and those about as common are grouped by type, since each change of type costs a record.
   */
  arrange(start: number): void {
    const { all, types, userCounts } = this;
    const groups = new Map<number, Value[]>();
    for (const constant of all.splice(start)) {
      const key = (32 - Math.clz32(userCounts.get(constant.id))) * types.all.length + types.of(constant.type);
      const group = groups.get(key);
      if (group === undefined) groups.set(key, [constant]);
      else group.push(constant);
    }
    for (const key of Float64Array.from(groups.keys()).sort())
      for (const constant of groups.get(key)!) this.numbers.set(constant.id, all.push(constant));
  }

  of(constant: Value): number {
    return this.ofId(constant.id);
  }

  ofId(id: number): number {
    return this.numbers.get(id) - 1;
  }
}
