// The program's objects, and the checks that every access goes through.

import { Attribute, ModRef, type Type } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { LimitReached, UndefinedBehavior, Unsupported } from '../stops.ts';
import { badValue } from '../undefined-uses.ts';
import {
  buildDatum,
  type Datum,
  isKnown,
  type Known,
  type Lane,
  type Place,
  Pointer,
  Poison,
  Undefined,
} from '../values.ts';
import { AccessHistory, type AliasClaims, checkInvariants } from './access-metadata.ts';
import { Allocation, type AllocationKind, bytes, Lifetime } from './allocation.ts';
import { FRAGMENT, PLAIN, UNINITIALIZED } from './contents.ts';
import type { Codec } from './encoding.ts';
import { Region } from './region.ts';
import { checkPromises, verbOf } from './tags.ts';

/** Hears of each access that is about to be checked. `type` is null for a copy or a fill. */
export type AccessObserver = (pointer: Pointer, size: number, kind: ModRef, type: Type | null) => void;

export class Memory {
  /** What pointers that are computed from null point into. */
  readonly nowhere: Allocation = new Allocation('null', 0, 0, null, 0);
  readonly stack: Region;
  readonly heap: Region;
  private readonly globals: Region;
  /** The objects that the environment has made, at addresses of its own choosing. */
  readonly placed: Region;
  observer: AccessObserver | null = null;
  /** Answers about pairs of `!tbaa` tags. */
  readonly excludedTypes: Map<number, boolean> = new Map();
  /** Set by `reach`: what the read gives in place of the contents. */
  private veil: Poison | null = null;

  constructor(
    private readonly machine: Machine,
    addressBits: number,
    private readonly objectLimit: number,
  ) {
    const eighth = 2 ** (addressBits - 3);
    this.placed = new Region('address space', eighth / 8, eighth);
    this.globals = new Region('address space', eighth, 1.5 * eighth);
    this.stack = new Region('stack', 1.5 * eighth, 1.5 * eighth + Math.min(eighth / 2, 2 ** 28));
    this.heap = new Region('heap', 2 * eighth, 4 * eighth);
    this.nowhere.isPlaced = true;
  }

  // Objects

  /** Uninitialised. A stack object ends with the innermost frame of IR. */
  allocate(kind: AllocationKind, size: number, alignment: number, place: Place = this.machine.instruction): Pointer {
    const region = kind === 'stack' ? this.stack : kind === 'heap' ? this.heap : this.globals;
    const address = region.reserve(size, alignment);
    if (size > this.objectLimit) throw new LimitReached(`an object of ${bytes(size)} is too large`);
    const object = new Allocation(kind, address, size, place, region === this.globals ? 0 : ++this.machine.clock);
    region.add(object);
    return new Pointer(object, 0);
  }

  /** Checks that a pointer is to the start of a heap object that `family` made. Null is not allowed. */
  checkFree(lane: Lane, family: string): Pointer {
    if (!isKnown(lane)) throw badValue(lane, 'the pointer that is freed');
    const pointer = this.resolve(lane);
    if (pointer === null) throw new UndefinedBehavior('invalid-free', 'the pointer that is freed points to no object');
    const { object } = pointer;
    const invalid = (rule: string, message: string): UndefinedBehavior =>
      new UndefinedBehavior(rule, message, object.notes);
    if (object.kind !== 'heap') throw invalid('invalid-free', `${object} is freed, but is not on the heap`);
    if (object.lifetime === Lifetime.Ended) throw invalid('double-free', `${object} is freed twice`);
    if (pointer.offset !== 0)
      throw invalid('invalid-free', `a pointer to offset ${pointer.offset} of ${object} is freed`);
    if (object.family !== family && object.family !== '')
      throw invalid('invalid-free', `${object} from '${object.family}' is freed as if from '${family}'`);
    return pointer;
  }

  free(lane: Lane, family: string): void {
    const pointer = this.checkFree(lane, family);
    const { object } = pointer;
    for (let tag = pointer.tag; tag !== null; tag = tag.parent) {
      if (tag.frame !== null && tag.promises.isNoFree)
        throw new UndefinedBehavior('nofree', `${object} is freed through a 'nofree' argument`, [tag.note('nofree')]);
    }
    this.machine.breakPromise(Attribute.NoFree, `${object} is freed`, object.birth);
    object.end(this.machine.instruction);
    this.heap.release();
    this.machine.effectCount++;
  }

  /** Ends all but the first `count` stack objects. */
  popStack(count: number): void {
    const { objects } = this.stack;
    if (objects.length <= count) return;
    const { instruction } = this.machine;
    for (let index = count; index < objects.length; index++) objects[index].end(instruction);
    this.stack.truncate(count);
  }

  /** Forgets every object but the globals. */
  reset(): void {
    this.stack.truncate(0);
    this.heap.truncate(0);
    this.placed.truncate(0);
  }

  /** A pointer that was made from an integer may reach whichever object is at its address. */
  resolve(pointer: Known): Pointer | null {
    if (typeof pointer !== 'bigint') return pointer;
    const address = Number(pointer);
    const object =
      this.stack.find(address) ?? this.heap.find(address) ?? this.globals.find(address) ?? this.placed.find(address);
    return object === null ? null : new Pointer(object, address - object.address);
  }

  // Checks

  /** Whether so many bytes may be read without trapping. */
  isDereferenceable(pointer: Known, size: number): boolean {
    const resolved = this.resolve(pointer);
    if (resolved === null) return false;
    const { object, offset } = resolved;
    if (object.refusal !== '') return true;
    return object.lifetime !== Lifetime.Ended && offset >= 0 && offset + size <= object.size;
  }

  /** Where all choices are covered, it must be so wherever the object is. */
  isAligned({ object, offset }: Pointer, alignment: number): boolean {
    if ((object.address + offset) % alignment !== 0) return false;
    return !this.machine.coversAll || object.isPlaced || offset % alignment === 0;
  }

  private invalidAccess(lane: Known, pointer: Pointer | null, size: number, kind: ModRef): UndefinedBehavior {
    const access = `a ${verbOf(kind)} of ${bytes(size)}`;
    if (pointer === null || pointer.object === this.nowhere) {
      if (lane === 0n || pointer !== null) return new UndefinedBehavior('null', `${access} through a null pointer`);
      return new UndefinedBehavior('provenance', `${access} at 0x${lane.toString(16)}, where there is no object`);
    }
    const { object, offset } = pointer;
    const fault = (rule: string, message: string): UndefinedBehavior =>
      new UndefinedBehavior(rule, `${access} ${message}`, object.notes);
    if (object.lifetime === Lifetime.Ended && object.kind === 'heap')
      return fault('use-after-free', `in ${object} that has been freed`);
    if (object.lifetime !== Lifetime.Alive) return fault('lifetime', `in ${object}, outside its lifetime`);
    if (offset < 0 || offset + size > object.size)
      return fault('out-of-bounds', `at offset ${offset} of ${object}, which has ${bytes(object.size)}`);
    if (object.isConstant && kind === ModRef.Write) return fault('constant', `in ${object}, which is constant`);
    return fault('tail', `in ${object}, from a call that its owner has marked 'tail'`);
  }

  /** Checks an access, and returns the pointer with its object. */
  reach(lane: Lane, size: number, alignment: number, kind: ModRef, type: Type | null = null): Pointer {
    if (!isKnown(lane)) throw badValue(lane, `the address of a ${verbOf(kind)}`);
    const pointer = this.resolve(lane);
    if (pointer === null) throw this.invalidAccess(lane, pointer, size, kind);
    const { object, offset, tag } = pointer;
    if (object.refusal !== '') throw new Unsupported(object.refusal);
    this.observer?.(pointer, size, kind, type);
    const isWrite = kind === ModRef.Write;
    const isInside = offset >= 0 && offset + size <= object.size;
    this.veil = null;
    if (object.lifetime === Lifetime.Dormant && isInside && !isWrite)
      this.veil = new Poison(this.machine.instruction, () => `${object} is read outside its lifetime`);
    else if (object.lifetime !== Lifetime.Alive || !isInside || (isWrite && object.isConstant))
      throw this.invalidAccess(lane, pointer, size, kind);
    if (object.owner?.isInTailCall) throw this.invalidAccess(lane, pointer, size, kind);
    if (alignment > 1 && !this.isAligned(pointer, alignment)) {
      const message = `a ${verbOf(kind)} with 'align ${alignment}' at offset ${offset} of ${object} is misaligned`;
      throw new UndefinedBehavior('align', message, object.notes);
    }
    const { frame } = this.machine;
    if (tag !== null || object.watchers !== null || (frame.limited !== null && frame.limited.birth > object.birth)) {
      const isFromInteger = typeof lane === 'bigint' || tag?.isFromInteger === true;
      this.veil = checkPromises(frame, { object, offset, size, kind, tag, isFromInteger }) ?? this.veil;
    }
    return pointer;
  }

  private afterRead({ object, offset }: Pointer, size: number, claims: AliasClaims | null): void {
    if (claims === null || object.isConstant) return;
    const { machine } = this;
    object.history?.check(machine, claims, offset, size, false);
    if (!machine.coversAll && claims.scopes.length + claims.excluded.length === 0) return;
    object.history ??= new AccessHistory();
    object.history.add(machine, claims, offset, size, false);
  }

  private afterWrite({ object, offset }: Pointer, size: number, claims: AliasClaims | null): void {
    const { machine } = this;
    object.version++;
    machine.effectCount++;
    if (object.invariants !== null) checkInvariants(object, offset, size, machine.coversAll);
    if (claims !== null) object.history?.check(machine, claims, offset, size, true);
    if (!machine.coversAll) object.history?.forget(offset, size);
    if (claims === null) return;
    object.history ??= new AccessHistory();
    object.history.add(machine, claims, offset, size, true);
  }

  // Accesses

  read(lane: Lane, codec: Codec, alignment: number, claims: AliasClaims | null): Datum {
    const pointer = this.reach(lane, codec.size, alignment, ModRef.Read, codec.type);
    const { veil } = this;
    if (veil !== null) return buildDatum(codec.type, () => veil);
    this.afterRead(pointer, codec.size, claims);
    return codec.read(pointer.object.contents, pointer.offset, pointer.object);
  }

  write(lane: Lane, codec: Codec, datum: Datum, alignment: number, claims: AliasClaims | null): void {
    const pointer = this.reach(lane, codec.size, alignment, ModRef.Write, codec.type);
    codec.write(pointer.object.contents, pointer.offset, datum);
    this.afterWrite(pointer, codec.size, claims);
  }

  load(pointer: Lane, type: Type, alignment = 1): Datum {
    return this.read(pointer, this.machine.codecOf(type), alignment, null);
  }

  store(pointer: Lane, type: Type, datum: Datum, alignment = 1): void {
    this.write(pointer, this.machine.codecOf(type), datum, alignment, null);
  }

  /** As `memmove`, or as `llvm.memcpy` unless `mayOverlap`: then the ranges are apart or the same. */
  copy(target: Lane, source: Lane, size: number, mayOverlap: boolean, claims: AliasClaims | null = null): void {
    if (size === 0) return;
    const from = this.reach(source, size, 1, ModRef.Read);
    const { veil } = this;
    const to = this.reach(target, size, 1, ModRef.Write);
    const distance = Math.abs(to.offset - from.offset);
    if (!mayOverlap && to.object === from.object && distance !== 0 && distance < size) {
      const message = `a copy of ${bytes(size)} from offset ${from.offset} to offset ${to.offset} of ${to.object} overlaps`;
      throw new UndefinedBehavior('overlap', message, to.object.notes);
    }
    this.afterRead(from, size, claims);
    if (veil !== null) to.object.contents.fill(to.offset, size, veil);
    else to.object.contents.copy(to.offset, from.object.contents, from.offset, size);
    this.afterWrite(to, size, claims);
  }

  fill(target: Lane, byte: Lane, size: number, claims: AliasClaims | null = null): void {
    if (size === 0) return;
    const pointer = this.reach(target, size, 1, ModRef.Write);
    pointer.object.contents.fill(pointer.offset, size, byte);
    this.afterWrite(pointer, size, claims);
  }

  writeBytes(target: Lane, data: ArrayLike<number>): void {
    if (data.length === 0) return;
    const pointer = this.reach(target, data.length, 1, ModRef.Write);
    pointer.object.contents.setBytes(pointer.offset, data);
    this.afterWrite(pointer, data.length, null);
  }

  /** No byte may be poison, nor as a rule undefined. `use` names them, as in "a byte that 'puts' reads". */
  readBytes(source: Lane, size: number, use: string, freezesUndefined = false): Uint8Array {
    if (size === 0) return new Uint8Array(0);
    const { object, offset } = this.reach(source, size, 1, ModRef.Read);
    if (this.veil !== null) throw badValue(this.veil, use);
    const data = new Uint8Array(size);
    for (let index = 0; index < size; index++) {
      const cell = object.contents.cells[offset + index];
      if (cell !== UNINITIALIZED && cell < FRAGMENT) data[index] = cell - PLAIN;
      else {
        const byte = this.machine.codecOf(this.machine.context.i8).read(object.contents, offset + index, object);
        data[index] = Number(
          freezesUndefined && byte instanceof Undefined ? byte.samples[0] : this.machine.integer(byte, use),
        );
      }
    }
    return data;
  }

  /** The bytes before the first zero, and at most `limit`. */
  readString(source: Lane, use: string, limit: number = Number.POSITIVE_INFINITY): Uint8Array {
    if (limit === 0) return new Uint8Array(0);
    const { object, offset } = this.reach(source, 1, 1, ModRef.Read);
    let length = 0;
    while (length < limit && offset + length < object.size && object.contents.cells[offset + length] !== PLAIN)
      length++;
    // Bad bytes are reported before the lack of an end, as a program would meet them first.
    const data = this.readBytes(source, length, use);
    const end = data.indexOf(0);
    if (end < 0 && length < limit) this.reach(source, length + 1, 1, ModRef.Read);
    return end < 0 ? data : data.subarray(0, end);
  }
}
