// `malloc` and its family, and C++'s `new` and `delete`.

import { UndefinedBehavior } from '../stops.ts';
import type { Known, Pointer } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';
import { throwStandard } from './standard-exceptions.ts';

const ALIGNMENT = 16;

/** Null for a size that no system has. One that is only too large for the checker stops the program. */
export function allocate(call: Call, size: number, alignment = ALIGNMENT, family = 'malloc'): Pointer | 0n {
  if (size >= Math.min(2 ** (call.platform.pointer - 1) - 2 ** 12, 2 ** 40)) {
    call.setError('ENOMEM');
    return 0n;
  }
  const pointer = call.memory.allocate('heap', size, Math.max(alignment, ALIGNMENT));
  pointer.object.family = family;
  return pointer;
}

export function duplicate(call: Call, text: string): Known {
  const pointer = allocate(call, text.length + 1);
  call.writeText(pointer, `${text}\0`);
  return pointer;
}

export function reallocate(call: Call, old: Known, size: number): Known {
  if (old === 0n) return allocate(call, size);
  const { object } = call.memory.checkFree(old, 'malloc');
  const pointer = size === 0 ? 0n : allocate(call, size);
  if (pointer === 0n && size > 0) return 0n;
  call.memory.copy(pointer, old, Math.min(size, object.size), false);
  call.memory.free(old, 'malloc');
  return pointer;
}

function isAlignment(value: number): boolean {
  return Number.isInteger(Math.log2(value));
}

function allocateAligned(call: Call): Known {
  if (isAlignment(call.size(0))) return allocate(call, call.size(1), call.size(0));
  call.setError('EINVAL');
  return 0n;
}

function free(call: Call, family: string, size?: number): void {
  const pointer = call.pointer(0);
  if (pointer === 0n) return;
  const { object } = call.memory.checkFree(pointer, family);
  if (size !== undefined && size !== object.size)
    throw new UndefinedBehavior('invalid-free', `${object} is freed with the size ${size}`, object.notes);
  call.memory.free(pointer, family);
}

/** The operators by their mangled names, for each type that `size_t` may be. */
function operators(): LibraryFunctions {
  const table: Record<string, LibraryFunction> = {};
  for (const [create, destroy, family] of [
    ['nw', 'dl', 'new'],
    ['na', 'da', 'new[]'],
  ]) {
    for (const size of 'jmy') {
      for (const aligned of ['', 'St11align_val_t']) {
        const attempt = (call: Call): Known => allocate(call, call.size(0), aligned ? call.size(1) : 0, family);
        table[`_Z${create}${size}${aligned}`] = (call) => attempt(call) || throwStandard(call, 'bad_alloc');
        table[`_Z${create}${size}${aligned}RKSt9nothrow_t`] = attempt;
        table[`_Z${destroy}Pv${size}${aligned}`] = (call) => free(call, family, call.size(1));
        for (const tag of ['', 'RKSt9nothrow_t'])
          table[`_Z${destroy}Pv${aligned}${tag}`] = (call) => free(call, family);
      }
    }
  }
  return table;
}

export const ALLOCATION_FUNCTIONS: LibraryFunctions = {
  malloc: (call) => allocate(call, call.size(0)),
  calloc(call) {
    const size = call.size(0) * call.size(1);
    const pointer = allocate(call, size);
    if (pointer !== 0n) call.memory.fill(pointer, 0n, size);
    return pointer;
  },
  realloc: (call) => reallocate(call, call.pointer(0), call.size(1)),
  reallocarray: (call) => reallocate(call, call.pointer(0), call.size(1) * call.size(2)),
  aligned_alloc: allocateAligned,
  memalign: allocateAligned,
  posix_memalign(call) {
    const { errors, pointerSize } = call.platform;
    if (!isAlignment(call.size(1)) || call.size(1) < pointerSize) return errors.EINVAL;
    const pointer = allocate(call, call.size(2), call.size(1));
    if (pointer === 0n) return errors.ENOMEM;
    return call.storePointer(call.pointer(0), pointer);
  },
  free: (call) => free(call, 'malloc'),
  malloc_usable_size: (call) => call.pointer(0) !== 0n && call.memory.checkFree(call.pointer(0), 'malloc').object.size,
  strdup: (call) => duplicate(call, call.string(0)),
  strndup: (call) => duplicate(call, call.string(0, call.size(1))),
  ...operators(),
};
