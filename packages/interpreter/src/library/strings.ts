// <string.h>. Each function reads no further than C says that it does.

import { ModRef } from '@tsllvm/ir-core';
import { toLower } from '../c/characters.ts';
import { UndefinedBehavior } from '../stops.ts';
import { addressOf, advance, type Known, Pointer } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';

const NO_LIMIT = Number.POSITIVE_INFINITY;

/** The index of the first of `limit` bytes that passes the test, or -1. */
function search(call: Call, start: Known, limit: number, test: (byte: number) => boolean): number {
  for (let index = 0; index < limit; index++) if (test(call.bytesAt(advance(start, index), 1)[0])) return index;
  return -1;
}

function pointerInto(start: Known, index: number): Known {
  return index < 0 ? 0n : advance(start, index);
}

function compare(call: Call, limit: number, endsAtZero: boolean, fold = (byte: number): number => byte): number {
  const [left, right] = [call.pointer(0), call.pointer(1)];
  for (let index = 0; index < limit; index++) {
    const a = fold(call.bytesAt(advance(left, index), 1)[0]);
    const b = fold(call.bytesAt(advance(right, index), 1)[0]);
    if (a !== b || (endsAtZero && a === 0)) return a - b;
  }
  return 0;
}

/** Both ranges must be there, wherever the first difference is. */
function compareMemory(call: Call): number {
  const size = call.size(2);
  if (size > 0) for (const index of [0, 1]) call.memory.reach(call.pointer(index), size, 1, ModRef.Read);
  return compare(call, size, false);
}

/** Writes text that came from argument 1, of which `read` bytes were read, and returns where it ends. */
function copyText(call: Call, target: Known, text: string, read = text.length): Known {
  const distance = addressOf(target) - call.unsigned(1);
  if (call.library.isStrict && distance < read && -distance < text.length) {
    const notes = target instanceof Pointer ? target.object.notes : [];
    throw new UndefinedBehavior('overlap', `the source and the destination of '${call.name}' overlap`, notes);
  }
  call.writeText(target, text);
  return advance(target, text.length);
}

/** `strncpy` and `stpncpy`, which fill up with zeros. */
function copyPadded(call: Call): Known {
  const text = call.string(1, call.size(2));
  const end = copyText(call, call.pointer(0), text);
  call.memory.fill(end, 0n, call.size(2) - text.length);
  return end;
}

function append(call: Call, limit: number): void {
  const text = call.string(1, limit);
  copyText(call, advance(call.pointer(0), call.string(0).length), `${text}\0`, Math.min(text.length + 1, limit));
}

/** `strlcpy` and `strlcat`, which return the length that they would have liked to make. */
function copyBounded(call: Call, start: number): number {
  const text = call.string(1);
  const room = call.size(2) - start;
  if (room > 0) copyText(call, advance(call.pointer(0), start), `${text.slice(0, room - 1)}\0`);
  return start + text.length;
}

/** The length of the start of a string whose bytes are all in the set, or all not. */
function span(call: Call, start: Known, set: string, isInside: boolean): number {
  return search(call, start, NO_LIMIT, (byte) => byte === 0 || set.includes(String.fromCharCode(byte)) !== isInside);
}

/** Ends the token at `start`, and returns where the rest begins; null if the string has ended. */
function cutToken(call: Call, start: Known): Known {
  const end = advance(start, span(call, start, call.string(1), false));
  if (call.bytesAt(end, 1)[0] === 0) return 0n;
  call.writeText(end, '\0');
  return advance(end, 1);
}

function nextToken(call: Call, saved: () => Known, save: (rest: Known) => void): Known {
  const from = call.pointer(0) || saved();
  const start = from && advance(from, span(call, from, call.string(1), true));
  const isEmpty = start === 0n || call.bytesAt(start, 1)[0] === 0;
  save(isEmpty ? 0n : cutToken(call, start));
  return isEmpty ? 0n : start;
}

function findCharacter(call: Call, givesEnd: boolean): Known {
  const wanted = call.byte(1);
  const found = advance(
    call.pointer(0),
    search(call, call.pointer(0), NO_LIMIT, (byte) => byte === wanted || byte === 0),
  );
  return givesEnd || call.bytesAt(found, 1)[0] === wanted ? found : 0n;
}

/** For the functions that return their destination. */
function returningFirst(action: (call: Call) => unknown): LibraryFunction {
  return (call) => {
    action(call);
    return call.pointer(0);
  };
}

const copyMemory = (call: Call): void => call.memory.copy(call.pointer(0), call.pointer(1), call.size(2), false);
const clear: LibraryFunction = (call) => call.memory.fill(call.pointer(0), 0n, call.size(1));
const firstOf: LibraryFunction = (call) => findCharacter(call, false);
const lastOf: LibraryFunction = (call) =>
  pointerInto(call.pointer(0), `${call.string(0)}\0`.lastIndexOf(String.fromCharCode(call.byte(1))));

/** @timeless */
export const STRING_FUNCTIONS: LibraryFunctions = {
  memcpy: returningFirst(copyMemory),
  mempcpy(call) {
    copyMemory(call);
    return advance(call.pointer(0), call.size(2));
  },
  memccpy(call) {
    const index = search(call, call.pointer(1), call.size(3), (byte) => byte === call.byte(2));
    call.memory.copy(call.pointer(0), call.pointer(1), index < 0 ? call.size(3) : index + 1, false);
    return index < 0 ? 0n : advance(call.pointer(0), index + 1);
  },
  memmove: returningFirst((call) => call.memory.copy(call.pointer(0), call.pointer(1), call.size(2), true)),
  bcopy: (call) => call.memory.copy(call.pointer(1), call.pointer(0), call.size(2), true),
  memset: returningFirst((call) => call.memory.fill(call.pointer(0), BigInt(call.byte(1)), call.size(2))),
  memset_pattern16(call) {
    for (let done = 0; done < call.size(2); done += 16)
      call.memory.copy(advance(call.pointer(0), done), call.pointer(1), Math.min(16, call.size(2) - done), false);
  },
  bzero: clear,
  explicit_bzero: clear,
  memcmp: compareMemory,
  bcmp: compareMemory,
  memchr(call) {
    const wanted = call.byte(1);
    return pointerInto(
      call.pointer(0),
      search(call, call.pointer(0), call.size(2), (byte) => byte === wanted),
    );
  },
  memrchr: (call) =>
    pointerInto(call.pointer(0), call.bytesAt(call.pointer(0), call.size(2)).lastIndexOf(call.byte(1))),

  strlen: (call) => call.string(0).length,
  strnlen: (call) => call.string(0, call.size(1)).length,
  wcslen(call) {
    const width = call.platform.wideCharacter;
    let length = 0;
    while (call.loadInteger(advance(call.pointer(0), (length * width) / 8), width) !== 0n) length++;
    return length;
  },
  strcpy: returningFirst((call) => copyText(call, call.pointer(0), `${call.string(1)}\0`)),
  stpcpy: (call) => advance(copyText(call, call.pointer(0), `${call.string(1)}\0`), -1),
  strncpy: returningFirst(copyPadded),
  stpncpy: copyPadded,
  strcat: returningFirst((call) => append(call, NO_LIMIT)),
  strncat: returningFirst((call) => append(call, call.size(2))),
  strlcpy: (call) => copyBounded(call, 0),
  strlcat: (call) => copyBounded(call, call.string(0, call.size(2)).length),
  strxfrm: (call) => copyBounded(call, 0),
  strcmp: (call) => compare(call, NO_LIMIT, true),
  strcoll: (call) => compare(call, NO_LIMIT, true),
  strncmp: (call) => compare(call, call.size(2), true),
  strcasecmp: (call) => compare(call, NO_LIMIT, true, toLower),
  strncasecmp: (call) => compare(call, call.size(2), true, toLower),
  strchr: firstOf,
  index: firstOf,
  strchrnul: (call) => findCharacter(call, true),
  strrchr: lastOf,
  rindex: lastOf,
  strstr: (call) => pointerInto(call.pointer(0), call.string(0).indexOf(call.string(1))),
  strspn: (call) => span(call, call.pointer(0), call.string(1), true),
  strcspn: (call) => span(call, call.pointer(0), call.string(1), false),
  strpbrk(call) {
    const found = advance(call.pointer(0), span(call, call.pointer(0), call.string(1), false));
    return call.bytesAt(found, 1)[0] === 0 ? 0n : found;
  },
  strtok(call) {
    const state = call.library.state('strtok', () => ({ rest: 0n as Known }));
    return nextToken(
      call,
      () => state.rest,
      (rest) => Object.assign(state, { rest }),
    );
  },
  strtok_r: (call) =>
    nextToken(
      call,
      () => call.loadPointer(call.pointer(2)),
      (rest) => call.storePointer(call.pointer(2), rest),
    ),
  strsep(call) {
    const start = call.loadPointer(call.pointer(0));
    if (start !== 0n) call.storePointer(call.pointer(0), cutToken(call, start));
    return start;
  },
};
