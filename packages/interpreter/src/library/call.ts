// One call of a library function. Front ends declare these functions in many ways, so an integer argument may have
// any width, and the result is given the type that the call has.

import { type FloatFormat, floatFormats, MemoryKind, ModRef, memoryAccess, type Type } from '@tsllvm/ir-core';
import { bytesOf, textOf } from '../c/characters.ts';
import { UndefinedBehavior } from '../stops.ts';
import { addressOf, advance, buildDatum, type Datum, isLane, type Known, type Lane } from '../values.ts';
import type { Caller, CallerMemory, CallSite } from './caller.ts';
import type { CommonLibrary } from './common.ts';
import type { ErrorName, Platform } from './platform.ts';

/** A number or a boolean is an integer. Nothing stands for zero. */
// biome-ignore lint/suspicious/noConfusingVoidType: many of the functions have no result.
export type Result = Datum | number | boolean | void;
export type LibraryFunction<C extends Call = Call> = (call: C) => Result;
export type LibraryFunctions<C extends Call = Call> = Readonly<Record<string, LibraryFunction<C>>>;

export class Call {
  readonly machine: Caller;
  readonly memory: CallerMemory;
  readonly platform: Platform;

  constructor(
    readonly library: CommonLibrary,
    readonly name: string,
    readonly args: readonly Datum[],
    readonly types: readonly Type[],
    readonly site: CallSite,
  ) {
    this.machine = site.machine;
    this.memory = site.machine.memory;
    this.platform = library.platformOf(site.machine);
  }

  /** The same call, less some arguments. */
  without(start: number, count: number): this {
    const { library, name, args, types, site } = this;
    return new Call(library, name, args.toSpliced(start, count), types.toSpliced(start, count), site) as this;
  }

  fault(rule: string, what: string): UndefinedBehavior {
    return new UndefinedBehavior(rule, `'${this.name}' ${what}`);
  }

  private describe(index: number): string {
    return `argument ${index + 1} of '${this.name}'`;
  }

  private lane(index: number, isFloat: boolean): Lane {
    const type = this.types[index];
    if (type === undefined) throw this.fault('signature', `is called without its argument ${index + 1}`);
    if (!isLane(this.args[index]) || type.isFloatingPoint() !== isFloat)
      throw this.fault('signature', `is given a value of type ${type} as argument ${index + 1}`);
    return this.args[index];
  }

  pointer(index: number): Known {
    return this.machine.pointer(this.lane(index, false), this.describe(index));
  }

  unsigned(index: number): bigint {
    return addressOf(this.pointer(index));
  }

  signed(index: number): bigint {
    const bits = this.unsigned(index);
    return BigInt.asIntN(this.machine.widthOf(this.types[index]), bits);
  }

  int(index: number): number {
    return Number(BigInt.asIntN(this.platform.int, this.signed(index)));
  }

  size(index: number): number {
    return Number(this.unsigned(index));
  }

  byte(index: number): number {
    return Number(this.unsigned(index) & 0xffn);
  }

  /** The bits of a floating-point argument. */
  float(index: number): bigint {
    return this.machine.integer(this.lane(index, true), this.describe(index));
  }

  /** That of the first argument that has one, or else of the result. */
  get format(): FloatFormat {
    const type = [...this.types, this.site.resultType].find((candidate) => candidate.isFloatingPoint());
    if (!type?.isFloatingPoint()) throw this.fault('signature', 'is called without a floating-point type');
    return floatFormats[type.format];
  }

  // Memory

  string(index: number, limit?: number): string {
    return this.stringAt(this.pointer(index), limit);
  }

  stringAt(pointer: Known, limit?: number): string {
    return textOf(this.memory.readString(pointer, `a byte that '${this.name}' reads`, limit));
  }

  bytesAt(pointer: Known, size: number): Uint8Array {
    return this.memory.readBytes(pointer, size, `a byte that '${this.name}' reads`);
  }

  writeText(pointer: Known, text: string): void {
    this.memory.writeBytes(pointer, bytesOf(text));
  }

  loadPointer(pointer: Known, offset = 0): Known {
    const lane = this.memory.load(advance(pointer, offset), this.machine.context.ptr);
    return this.machine.pointer(lane, `a pointer that '${this.name}' reads`);
  }

  storePointer(pointer: Known, value: Known): void {
    this.memory.store(pointer, this.machine.context.ptr, value);
  }

  loadInteger(pointer: Known, width: number): bigint {
    const lane = this.memory.load(pointer, this.machine.context.integerType(width));
    return this.machine.integer(lane, `a number that '${this.name}' reads`);
  }

  storeInteger(pointer: Known, width: number, value: bigint | number): void {
    this.memory.store(pointer, this.machine.context.integerType(width), BigInt.asUintN(width, BigInt(value)));
  }

  /** Under `-fno-math-errno`, a declaration says that the function leaves `errno` alone. */
  setError(name: ErrorName): void {
    if ((memoryAccess(this.site.contract.effects, MemoryKind.Errno) & ModRef.Write) !== 0)
      this.library.setError(this.machine, name);
  }

  /** For a function that uses state of the library's own, which `memory(...)` calls `inaccessiblemem`. */
  usesHiddenState(what: string): void {
    this.machine.accessHiddenState(ModRef.Write, `${what}, by '${this.name}'`);
  }

  /** Gives a result the type of the call. */
  finish(result: Result): Datum {
    const { resultType } = this.site;
    if (resultType.isVoid) return 0n;
    if (typeof result === 'object' && !isLane(result)) return result;
    if (!resultType.isInteger() && !resultType.isPointer() && !resultType.isFloatingPoint())
      return buildDatum(resultType, () => 0n);
    if (typeof result === 'object' && resultType.isPointer()) return result;
    const bits = typeof result === 'object' ? addressOf(result as Known) : BigInt(result ?? 0);
    return BigInt.asUintN(this.machine.widthOf(resultType), bits);
  }
}
