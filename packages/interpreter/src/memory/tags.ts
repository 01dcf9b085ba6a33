// What a call promises about memory. A pointer that is passed with such a promise gets a tag, which every pointer that
// is based on it keeps, in registers and in memory. An access then shows which arguments it is made through.

import {
  Capture,
  capturedOtherwise,
  capturedThroughResult,
  formatMemoryEffects,
  MemoryKind,
  ModRef,
  memoryAccess,
} from '@tsllvm/ir-core';
import type { PointerPromises } from '../calls/contract.ts';
import type { Frame } from '../frame.ts';
import { type Note, UndefinedBehavior } from '../stops.ts';
import { type Place, type Pointer, Poison } from '../values.ts';
import { type Allocation, Lifetime } from './allocation.ts';

/** Only the promises of so many innermost calls are checked at one access, or recursion would take quadratic time. */
const NESTING_LIMIT = 16;
const PAGE_SIZE = 64;

/** A few bits for each byte of an object. */
export class ByteMarks {
  readonly pages: Map<number, Uint8Array> = new Map();

  /** Adds `marks` to a range. Returns true if `test` holds for the marks that one of its bytes then has. */
  add(offset: number, size: number, marks: number, test?: (marks: number) => boolean): boolean {
    let page: Uint8Array | undefined;
    for (let at = offset; at < offset + size; at++) {
      if (page === undefined || at % PAGE_SIZE === 0) {
        page = this.pages.get(at - (at % PAGE_SIZE));
        if (page === undefined) {
          page = new Uint8Array(PAGE_SIZE);
          this.pages.set(at - (at % PAGE_SIZE), page);
        }
      }
      page[at % PAGE_SIZE] |= marks;
      if (test?.(page[at % PAGE_SIZE])) return true;
    }
    return false;
  }
}

// The marks of a tag: a `ModRef` for the accesses through it, and another above it for all other accesses.
const OTHERS = 2;
const conflicts = (marks: number): boolean =>
  (marks & ModRef.ReadWrite) !== 0 &&
  marks >> OTHERS !== 0 &&
  (marks & (ModRef.Write | (ModRef.Write << OTHERS))) !== 0;
const isUnwritten = (marks: number): boolean => (marks & ModRef.Write) === 0;

export class Tag {
  /** Whether its address has been made an integer, so that a pointer from an integer may be based on it. */
  isExposed = false;
  isWatched = false;
  /** The parts of `Capture.Address` that the call has looked at. */
  inspected: Capture = Capture.None;
  marks: ByteMarks | null = null;
  readonly depth: number;
  /** Whether it stems from an integer, so that it may be based on any pointer that is exposed. */
  isFromInteger: boolean;

  constructor(
    /** Null once the call has ended. */
    public frame: Frame | null,
    readonly call: Place,
    readonly promises: PointerPromises,
    /** The argument as it was passed. */
    readonly pointer: Pointer,
    readonly parent: Tag | null,
    /** What the pointer may be used for once the call has ended. */
    readonly rights: Capture,
  ) {
    this.depth = frame?.depth ?? 0;
    this.isFromInteger = parent?.isFromInteger ?? false;
  }

  note(attribute: string): Note {
    const { call, promises } = this;
    if (promises.index < 0) return { place: call, message: "the pointer was stored with '!captures' here" };
    return { place: call, message: `argument ${promises.index + 1} is '${attribute}' here` };
  }

  mark(offset: number, size: number, marks: number, test?: (marks: number) => boolean): boolean {
    this.marks ??= new ByteMarks();
    return this.marks.add(offset, size, marks, test);
  }
}

/** Skips the tags that no longer mean anything, so that a pointer that goes through many calls has a short chain. */
function significant(first: Tag | null): Tag | null {
  let tag = first;
  while (tag !== null && tag.frame === null && tag.rights === Capture.All && !tag.isFromInteger && !tag.isWatched)
    tag = tag.parent;
  return tag;
}

/** Gives an argument of the call in `frame` its tag. */
export function openTag(frame: Frame, promises: PointerPromises, pointer: Pointer, isFromInteger: boolean): Pointer {
  const { call, callee } = frame.contract;
  const rights = capturedOtherwise(promises.captures);
  const tag = new Tag(frame, call ?? callee, promises, pointer, significant(pointer.tag), rights);
  tag.isFromInteger ||= isFromInteger;
  frame.tags ??= [];
  frame.tags.push(tag);
  if (promises.isNoAlias) {
    pointer.object.watchers ??= [];
    pointer.object.watchers.push(tag);
  }
  return pointer.withTag(tag);
}

/** A pointer that the call in `frame` returns, which may capture more than other ways out do. */
export function returnedPointer(frame: Frame, pointer: Pointer): Pointer {
  let tag = pointer.tag;
  let rights: Capture = Capture.All;
  for (; tag !== null && tag.frame === null; tag = tag.parent) rights &= tag.rights;
  if (tag === null || tag.frame !== frame) return pointer;
  rights &= tag.rights | capturedThroughResult(tag.promises.captures);
  const copy = new Tag(null, tag.call, tag.promises, tag.pointer, tag.parent, rights);
  copy.isFromInteger = tag.isFromInteger;
  return pointer.withTag(significant(copy));
}

const STORED: PointerPromises = {
  index: -1,
  access: ModRef.ReadWrite,
  captures: 0,
  isNoAlias: false,
  isNoFree: false,
  isDeadOnReturn: false,
  isDeadOnUnwind: false,
  initializes: [],
  tracksWrites: false,
};

/** The copy of a pointer that a store with `!captures` makes. */
export function restrictedPointer(pointer: Pointer, rights: Capture, store: Place): Pointer {
  return pointer.withTag(new Tag(null, store, STORED, pointer, significant(pointer.tag), rights));
}

/** A copy whose tag promises nothing, and only notes how its address is looked at. */
export function watchedPointer(pointer: Pointer): Pointer {
  const tag = new Tag(null, null, STORED, pointer, pointer.tag, Capture.All);
  tag.isWatched = true;
  return pointer.withTag(tag);
}

export type Departure = 'return' | 'unwind' | 'jump';

export function closeTag(tag: Tag, departure: Departure): void {
  const { promises, pointer } = tag;
  const { object } = pointer;
  if (promises.isNoAlias) {
    object.watchers!.splice(object.watchers!.lastIndexOf(tag), 1);
    if (object.watchers!.length === 0) object.watchers = null;
  }
  if (object.lifetime === Lifetime.Alive && promises.tracksWrites) {
    if (tag.marks !== null || promises.initializes.length > 0) object.version++;
    if (departure === 'return') {
      for (const [start, end] of promises.initializes) {
        for (let at = Math.max(pointer.offset + start, 0); at < Math.min(pointer.offset + end, object.size); at++)
          if (tag.mark(at, 1, 0, isUnwritten)) object.contents.clear(at, 1);
      }
    }
    if (departure !== 'jump' && (promises.isDeadOnReturn || (departure === 'unwind' && promises.isDeadOnUnwind))) {
      const attribute = promises.isDeadOnReturn ? 'dead_on_return' : 'dead_on_unwind';
      const poison = new Poison(tag.call, () => `the memory was written through an argument that is '${attribute}'`);
      for (const [start, page] of tag.marks?.pages ?? [])
        for (const [index, marks] of page.entries())
          if (!isUnwritten(marks)) object.contents.fill(start + index, 1, poison);
    }
  }
  tag.frame = null;
  tag.marks = null;
}

/** What the calls that have ended have left of the pointer. */
export function rightsOf(pointer: Pointer): Capture {
  let rights: Capture = Capture.All;
  for (let tag = pointer.tag; tag !== null; tag = tag.parent) if (tag.frame === null) rights &= tag.rights;
  return rights;
}

/** Notes that the program looks at a part of the address. Returns poison if a call promised not to leak that. */
export function inspectAddress(pointer: Pointer, part: Capture): Poison | null {
  for (let tag = pointer.tag; tag !== null && (tag.inspected & part) !== part; tag = tag.parent) {
    const { call, rights } = tag;
    if (tag.frame !== null || tag.isWatched) tag.inspected |= part;
    else if ((rights & part) !== part)
      return new Poison(call, () => "the address of a pointer is used, though it is not captured by 'captures'");
  }
  return null;
}

export function expose(pointer: Pointer): void {
  for (let tag = pointer.tag; tag !== null && !tag.isExposed; tag = tag.parent) tag.isExposed = true;
}

/** The tag that the call at `depth` gave to the pointer. */
function tagAtDepth(first: Tag | null, depth: number): Tag | null {
  let tag = first;
  while (tag !== null && (tag.frame === null || tag.depth > depth)) tag = tag.parent;
  return tag?.depth === depth ? tag : null;
}

export function verbOf(access: ModRef): string {
  return access === ModRef.Read ? 'read' : 'write';
}

/** One access to memory. */
export interface Access {
  readonly object: Allocation;
  readonly offset: number;
  readonly size: number;
  readonly kind: ModRef;
  readonly tag: Tag | null;
  readonly isFromInteger: boolean;
}

function checkTag(tag: Tag, { object, offset, size, kind }: Access): Poison | null {
  const { promises } = tag;
  const verb = verbOf(kind);
  if (tag.frame === null) {
    const needed = kind === ModRef.Read ? Capture.ReadProvenance : Capture.Provenance;
    if ((tag.rights & needed) === needed) return null;
    const message = `a ${verb} of ${object} through a copy of a pointer that was promised not to be captured`;
    throw new UndefinedBehavior('captures', message, [tag.note('captures(...)')]);
  }
  if (promises.access === ModRef.None || (kind === ModRef.Write && promises.access === ModRef.Read)) {
    const attribute = promises.access === ModRef.None ? 'readnone' : 'readonly';
    const message = `a ${verb} of ${object} through a '${attribute}' argument`;
    throw new UndefinedBehavior(attribute, message, [tag.note(attribute)]);
  }
  if (!promises.tracksWrites) return null;
  if (kind === ModRef.Write) {
    tag.mark(offset, size, ModRef.Write);
    return null;
  }
  const early = (attribute: string): Poison =>
    new Poison(tag.call, () => `memory is read before it is written, through an argument that is '${attribute}'`);
  if (promises.access === ModRef.Write && tag.mark(offset, size, 0, isUnwritten)) return early('writeonly');
  for (const [start, end] of promises.initializes) {
    const from = Math.max(offset, tag.pointer.offset + start);
    const to = Math.min(offset + size, tag.pointer.offset + end);
    if (tag.mark(from, to - from, 0, isUnwritten)) return early('initializes');
  }
  return null;
}

export function brokenEffects(frame: Frame, what: string): UndefinedBehavior {
  const { call, callee, effects } = frame.contract;
  const attribute = `memory(${formatMemoryEffects(effects)})`;
  const notes = [{ place: call ?? callee, message: `this ${call ? 'call' : 'function'} is '${attribute}'` }];
  return new UndefinedBehavior('memory', `${what}, which '${attribute}' does not allow`, notes);
}

function checkEffects(frame: Frame, { object, offset, size, kind, tag, isFromInteger }: Access): Poison | null {
  const { effects, call } = frame.contract;
  const isThroughArgument = tagAtDepth(tag, frame.depth) !== null;
  let allowed = memoryAccess(effects, isThroughArgument ? MemoryKind.Argument : MemoryKind.Other);
  if (isFromInteger) allowed |= memoryAccess(effects, MemoryKind.Argument);
  if (object.family === 'errno') allowed |= memoryAccess(effects, MemoryKind.Errno);
  if (allowed === ModRef.Write) {
    frame.written ??= new Map();
    if (!frame.written.has(object)) frame.written.set(object, new ByteMarks());
    const isEarly = frame.written.get(object)!.add(offset, size, kind, isUnwritten);
    return isEarly
      ? new Poison(call, () => 'memory is read before it is written, in a call that may only write it')
      : null;
  }
  if ((allowed & kind) !== 0) return null;
  throw brokenEffects(frame, `a ${verbOf(kind)} of ${object}${isThroughArgument ? ' through an argument' : ''}`);
}

function checkNoAlias(watcher: Tag, { object, offset, size, kind, tag, isFromInteger }: Access): void {
  const isThrough = tagAtDepth(tag, watcher.depth) === watcher;
  if (!isThrough && isFromInteger && watcher.isExposed) return;
  if (!watcher.mark(offset, size, isThrough ? kind : kind << OTHERS, conflicts)) return;
  const how = isThrough
    ? "through a 'noalias' argument, of memory that the call has also reached by another pointer"
    : "by another pointer, of memory that the call has also reached through a 'noalias' argument";
  const message = `a ${verbOf(kind)} of ${object} ${how}, and has changed`;
  throw new UndefinedBehavior('noalias', message, [watcher.note('noalias'), ...object.notes]);
}

/** Holds an access in `frame` against all promises. Returns poison if that is what a read must give. */
export function checkPromises(frame: Frame, access: Access): Poison | null {
  const { object } = access;
  let poison: Poison | null = null;
  for (let tag = access.tag, count = 0; tag !== null && count < NESTING_LIMIT; tag = tag.parent, count++)
    poison = checkTag(tag, access) ?? poison;
  if (!object.isConstant) {
    let limited = frame.limited;
    for (let count = 0; limited !== null && limited.birth > object.birth && count < NESTING_LIMIT; count++) {
      poison = checkEffects(limited, access) ?? poison;
      limited = limited.caller!.limited;
    }
  }
  if (object.watchers !== null)
    for (const watcher of object.watchers.slice(-NESTING_LIMIT)) checkNoAlias(watcher, access);
  return poison;
}
