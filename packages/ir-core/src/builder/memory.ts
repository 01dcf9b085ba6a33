// The builder's memory accesses and addresses, and the members of aggregates and vectors.

import {
  type AllocaInst,
  ATOMIC_OPERATION_NAMES,
  type AtomicCmpXchgInst,
  type AtomicOperation,
  AtomicOrdering,
  type AtomicRMWInst,
  constantAggregate,
  constantString,
  createAlloca,
  createAtomicCmpXchg,
  createAtomicRMW,
  createExtractElement,
  createExtractValue,
  createFence,
  createGetElementPtr,
  createInsertElement,
  createInsertValue,
  createLoad,
  createShuffleVector,
  createStore,
  extractedType,
  type FenceInst,
  type GlobalVariable,
  indexedType,
  isConstant,
  Linkage,
  type LoadInst,
  Opcode,
  poison,
  type StoreInst,
  type StructType,
  splatInteger,
  type Type,
  TypeKind,
  UnnamedAddress,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { ArithmeticBuilder } from './arithmetic.ts';
import { checkArray, checkType, isValue, type Operand, refuse } from './misuse.ts';
import {
  type AtomicOperationName,
  flagsOf,
  fromKeyword,
  type Named,
  type OrderingName,
  orderingOf,
  readOptions,
} from './options.ts';

export interface AllocaOptions {
  /** How many objects of the type; by default one. */
  readonly count?: Operand;
  readonly align?: number;
}

export interface AtomicOptions {
  /** In bytes. By default that of the type, or for an atomic access its size. */
  readonly align?: number;
  readonly volatile?: boolean;
  /** Such as 'singlethread'. By default all threads. */
  readonly syncScope?: string;
}

export interface AccessOptions extends AtomicOptions {
  /** Makes the access atomic. */
  readonly ordering?: OrderingName | AtomicOrdering;
}

export interface GepOptions {
  readonly inbounds?: boolean;
  readonly nusw?: boolean;
  readonly nuw?: boolean;
}

const ATOMIC = ['align', 'volatile', 'syncScope'];
const ACCESS = [...ATOMIC, 'ordering'];

/** The scalar or vector type that a pointer was made to point to, where that shows. */
function pointeeOf(pointer: Value): Type | null {
  let type: Type | null = null;
  if (pointer.opcode === Opcode.Alloca) type = pointer.allocatedType;
  else if (pointer.kind === ValueKind.GlobalVariable) type = pointer.valueType;
  // An offset in bytes says nothing of what lies there.
  else if (pointer.opcode === Opcode.GetElementPtr && pointer.sourceElementType !== pointer.context.i8)
    type = indexedType(pointer.sourceElementType, pointer.indexOperands);
  return type?.isAggregate() ? null : type;
}

export abstract class MemoryBuilder extends ArithmeticBuilder {
  /** Stack memory, reserved each time that this point is reached. For a variable, use `entryAlloca`. */
  alloca(type: Type, options?: Named<AllocaOptions>): AllocaInst {
    const { name, count, align } = readOptions('alloca', options, ['count', 'align']);
    const layout = this.module.dataLayout;
    this.checkSized(type, "the type of 'alloca'");
    const size = count === undefined ? null : this.operandOr(count, this.context.i64, "the count of 'alloca'");
    const alignment = align ?? layout.preferredAlignment(type);
    return this.insertChecked(createAlloca(type, alignment, size, layout.allocaAddressSpace), name);
  }

  /** An alloca at the start of the function, where the optimiser can turn it into a register. */
  entryAlloca(type: Type, options?: Named<AllocaOptions>): AllocaInst {
    const { entryBlock } = this.function;
    return this.savingPosition(() => {
      this.positionAtStart(entryBlock).debugLocation = null;
      return this.alloca(type, options);
    });
  }

  load(type: Type, pointer: Value, options?: Named<AccessOptions>): LoadInst {
    const settings = readOptions('load', options, ACCESS);
    this.checkSized(type, "the type of 'load'");
    const address = this.pointer(pointer, "the address of 'load'");
    const ordering = settings.ordering ? orderingOf(settings.ordering) : AtomicOrdering.NotAtomic;
    return this.access(createLoad(type, address, this.alignment(type, ordering, settings)), ordering, settings);
  }

  /** A JavaScript value takes the type of the alloca, global or `gep` that it is stored to. */
  store(value: Operand, pointer: Value, options?: AccessOptions): StoreInst {
    const settings = readOptions<AccessOptions>('store', options, ACCESS);
    const address = this.pointer(pointer, "the address of 'store', its second argument,");
    const stored = this.stored(value, address, "the value of 'store'");
    const ordering = settings.ordering ? orderingOf(settings.ordering) : AtomicOrdering.NotAtomic;
    const alignment = this.alignment(stored.type, ordering, settings);
    return this.access(createStore(stored, address, alignment), ordering, settings);
  }

  /** `getelementptr`. The first index steps over whole objects of the type, and the others go into it. */
  gep(type: Type, pointer: Value, indices: readonly Operand[], options?: Named<GepOptions>): Value {
    const settings = readOptions('gep', options, ['inbounds', 'nusw', 'nuw']);
    this.checkSized(type, "the source type of 'gep'");
    const base = this.operandOr(pointer, this.context.ptr, "the pointer of 'gep'");
    checkArray(indices, "the indices of 'gep'");
    const offsetType = this.module.dataLayout.indexType(base.type.scalar);
    let outer: Type | undefined;
    const values = indices.map((index, position) => {
      const indexType = outer?.kind === TypeKind.Struct ? this.context.i32 : offsetType;
      const value = this.operandOr(index, indexType, "an index of 'gep'");
      outer = position === 0 ? type : outer?.elementAt(splatInteger(value)?.number ?? 0);
      return value;
    });
    return this.insertOrFold(createGetElementPtr(type, base, values, flagsOf(settings)), settings.name);
  }

  /** The address of a struct's field. */
  structGep(type: StructType, pointer: Value, field: number, options?: Named): Value {
    const { name } = readOptions('structGep', options);
    if (type?.kind !== TypeKind.Struct) refuse("the type of 'structGep'", 'a struct', type, 'use gep');
    return this.gep(type, pointer, [0, field], { name, inbounds: true, nuw: true });
  }

  /** A new private constant that holds the text as UTF-8, and a final zero. */
  globalString(text: string, name = '.str'): GlobalVariable {
    if (typeof text !== 'string') refuse("the text of 'globalString'", 'a string', text);
    const bytes = constantString(this.context, text);
    const variable = this.module.addVariable(name, bytes.type, bytes, Linkage.Private);
    variable.isConstant = true;
    variable.unnamedAddress = UnnamedAddress.Global;
    variable.alignment = 1;
    return variable;
  }

  // Atomics

  fence(ordering: OrderingName | AtomicOrdering, options?: { readonly syncScope?: string }): FenceInst {
    const { syncScope = '' } = readOptions<AtomicOptions>('fence', options, ['syncScope']);
    const fence = createFence(this.context, orderingOf(ordering));
    fence.syncScope = this.context.syncScopeId(syncScope);
    return this.insertChecked(fence);
  }

  /** Gives the old value, and whether it was replaced. */
  cmpxchg(
    pointer: Value,
    expected: Operand,
    replacement: Operand,
    ordering: OrderingName | AtomicOrdering,
    failureOrdering: OrderingName | AtomicOrdering,
    options?: Named<AtomicOptions & { readonly weak?: boolean }>,
  ): AtomicCmpXchgInst {
    const settings = readOptions('cmpxchg', options, [...ATOMIC, 'weak']);
    const address = this.pointer(pointer, "the address of 'cmpxchg'");
    const first = isValue(replacement) ? expected : this.stored(expected, address, "the expected value of 'cmpxchg'");
    const [old, next] = this.pair('cmpxchg', first, replacement);
    const [success, failure] = [orderingOf(ordering), orderingOf(failureOrdering)];
    const exchange = createAtomicCmpXchg(
      address,
      old,
      next,
      this.alignment(old.type, success, settings),
      success,
      failure,
    );
    exchange.isWeak = settings.weak === true;
    return this.access(exchange, success, settings);
  }

  /** Gives the old value. */
  atomicrmw(
    operation: AtomicOperationName | AtomicOperation,
    pointer: Value,
    value: Operand,
    ordering: OrderingName | AtomicOrdering,
    options?: Named<AtomicOptions>,
  ): AtomicRMWInst {
    const settings = readOptions('atomicrmw', options, ATOMIC);
    const code = fromKeyword(operation, ATOMIC_OPERATION_NAMES, "the operation of 'atomicrmw'");
    const address = this.pointer(pointer, "the address of 'atomicrmw'");
    const operand = this.stored(value, address, "the value of 'atomicrmw'");
    const order = orderingOf(ordering);
    const update = createAtomicRMW(code, address, operand, this.alignment(operand.type, order, settings), order);
    return this.access(update, order, settings);
  }

  // Aggregates and vectors

  extractValue(aggregate: Value, indices: number | readonly number[], options?: Named): Value {
    const { name } = readOptions('extractValue', options);
    const path = this.memberPath('extractValue', aggregate, indices);
    return this.insertOrFold(createExtractValue(aggregate, path), name);
  }

  insertValue(aggregate: Value, member: Operand, indices: number | readonly number[], options?: Named): Value {
    const { name } = readOptions('insertValue', options);
    const path = this.memberPath('insertValue', aggregate, indices);
    const value = this.operand(member, extractedType(aggregate.type, path)!, "the new member of 'insertValue'");
    return this.insertOrFold(createInsertValue(aggregate, value, path), name);
  }

  /** A struct, array or vector value from its members. */
  aggregate(type: Type, members: readonly Operand[], options?: Named): Value {
    const { name } = readOptions('aggregate', options);
    this.checkSized(type, "the type of 'aggregate'");
    checkArray(members, "the members of 'aggregate'");
    if (!(type.isAggregate() || type.isVector()) || members.length !== type.elementCount)
      throw new UsageError(`${type} has ${type.elementCount} members, but ${members.length} were given`);
    const values = members.map((member, index) => this.operand(member, type.elementAt(index), `member ${index}`));
    if (values.every(isConstant)) return constantAggregate(type, values);
    const insert = type.isVector() ? this.insertElement : this.insertValue;
    return values.reduce((whole, member, index) => insert.call(this, whole, member, index, name), poison(type));
  }

  extractElement(vector: Value, index: Operand, options?: Named): Value {
    const { name } = readOptions('extractElement', options);
    const lane = this.lane('extractElement', vector, index);
    return this.insertOrFold(createExtractElement(vector, lane), name);
  }

  insertElement(vector: Value, element: Operand, index: Operand, options?: Named): Value {
    const { name } = readOptions('insertElement', options);
    const lane = this.lane('insertElement', vector, index);
    const value = this.operand(element, vector.type.scalar, "the element of 'insertElement'");
    return this.insertOrFold(createInsertElement(vector, value, lane), name);
  }

  /** The mask numbers the lanes of both vectors in a row; -1 gives poison. */
  shuffleVector(left: Value, right: Operand, mask: readonly number[], options?: Named): Value {
    const { name } = readOptions('shuffleVector', options);
    const [first, second] = this.pair('shuffleVector', left, right);
    if (!Array.isArray(mask) || mask.length === 0 || !mask.every(Number.isInteger))
      refuse("the mask of 'shuffleVector'", 'an array of lane numbers', mask);
    return this.insertOrFold(createShuffleVector(first, second, [...mask]), name);
  }

  /** A vector with `value` in each of `length` lanes. */
  splat(value: Value, length: number, options?: Named): Value {
    const { type } = this.value(value, "the value of 'splat'");
    if (type.isVector() || !(type.bitWidth > 0 || type.isPointer())) refuse("the value of 'splat'", 'a scalar', value);
    if (!Number.isInteger(length) || length < 1) refuse("the length of 'splat'", 'a whole number from 1', length);
    const empty = poison(this.context.vectorType(type, length));
    return this.shuffleVector(this.insertElement(empty, value, 0), empty, new Array(length).fill(0), options);
  }

  private checkSized(type: Type, role: string): void {
    checkType(type, role, this.context);
    if (!type.isSized) refuse(role, 'a type with a size', type, type.isAggregate() ? 'call setBody first' : '');
  }

  private stored(operand: Operand, address: Value, role: string): Value {
    const type = isValue(operand) ? null : operand === null ? this.context.ptr : pointeeOf(address);
    const value = type === null ? this.value(operand, role) : this.operand(operand, type, role);
    this.checkSized(value.type, `the type of ${role}`);
    return value;
  }

  private alignment(type: Type, ordering: AtomicOrdering, { align }: AtomicOptions): number {
    const layout = this.module.dataLayout;
    if (align !== undefined || ordering === AtomicOrdering.NotAtomic) return align ?? layout.abiAlignment(type);
    return 2 ** Math.ceil(Math.log2(layout.storeSize(type) || 1));
  }

  private access<Access extends LoadInst | StoreInst | AtomicCmpXchgInst | AtomicRMWInst>(
    access: Access,
    ordering: AtomicOrdering,
    settings: AtomicOptions & { readonly name?: string },
  ): Access {
    access.ordering = ordering;
    access.isVolatile = settings.volatile === true;
    access.syncScope = this.context.syncScopeId(settings.syncScope ?? '');
    return this.insertChecked(access, settings.name);
  }

  private memberPath(method: string, aggregate: Value, indices: number | readonly number[]): number[] {
    const { type } = this.value(aggregate, `the aggregate of '${method}'`);
    if (!type.isAggregate()) {
      const advice = type.isPointer() ? 'use structGep to reach a field in memory' : 'a vector has its own methods';
      throw new UsageError(`'${method}' takes a struct or an array, not ${type}: ${advice}`);
    }
    const path = [indices].flat();
    if (!path.every(Number.isInteger)) refuse(`the indices of '${method}'`, 'JavaScript integers', indices);
    if (path.length === 0 || extractedType(type, path) === null)
      throw new UsageError(`${type} has no member at [${path.join(', ')}]: count from 0`);
    return path;
  }

  private lane(method: string, vector: Value, index: Operand): Value {
    const { type } = this.value(vector, `the vector of '${method}'`);
    if (!type.isVector())
      throw new UsageError(`'${method}' takes a vector, not ${type}: an aggregate has its own methods`);
    if (typeof index === 'number' && !type.isScalable && !(index >= 0 && index < type.length))
      throw new UsageError(`${type} has no lane ${index}: count from 0`);
    return this.operandOr(index, this.context.i64, `the index of '${method}'`);
  }
}
