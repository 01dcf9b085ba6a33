// `malloc` and its family, and C++'s `new` and `delete`.

import { UndefinedBehavior } from '../stops.ts';
import type { Known, Pointer } from '../values.ts';
import type { CheckedCall, CheckedFunction, CheckedFunctions } from './library.ts';
import { throwStandard } from './standard-exceptions.ts';

const ALIGNMENT = 16;

/** Null for a size that no system has. One that is only too large for the checker stops the program. */
export function allocate(call: CheckedCall, size: number, alignment = ALIGNMENT, family = 'malloc'): Pointer | 0n {
  if (size >= Math.min(2 ** (call.platform.pointer - 1) - 2 ** 12, 2 ** 40)) {
    call.setError('ENOMEM');
    return 0n;
  }
  const pointer = call.memory.allocate('heap', size, Math.max(alignment, ALIGNMENT));
  pointer.object.family = family;
  return pointer;
}

/** Calls the program's own definition of a library function, as the library would. Undefined if it has none. */
function callReplacement({ machine }: CheckedCall, name: string, args: readonly Known[]): Known | undefined {
  const own = machine.module.getGlobalValue(name);
  if (own === null || own.isDeclarationForLinker || own.hasLocalLinkage) return undefined;
  return machine.pointer(machine.call(machine.pointerTo(own), args), `the result of '${name}'`);
}

export function duplicate(call: CheckedCall, text: string): Known {
  const pointer = callReplacement(call, 'malloc', [BigInt(text.length + 1)]) ?? allocate(call, text.length + 1);
  call.writeText(pointer, `${text}\0`);
  return pointer;
}

export function reallocate(call: CheckedCall, old: Known, size: number): Known {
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

function allocateAligned(call: CheckedCall): Known {
  if (isAlignment(call.size(0))) return allocate(call, call.size(1), call.size(0));
  call.setError('EINVAL');
  return 0n;
}

function free(call: CheckedCall, family: string, size?: number): void {
  const pointer = call.pointer(0);
  if (pointer === 0n) return;
  const { object } = call.memory.checkFree(pointer, family);
  if (size !== undefined && size !== object.size)
    throw new UndefinedBehavior('invalid-free', `${object} is freed with the size ${size}`, object.notes);
  call.memory.free(pointer, family);
}

/** The forms of `new` and `delete` that a program leaves alone use those that it replaces. */
function create(call: CheckedCall, names: readonly string[], isAligned: boolean, family: string): Known {
  const args = isAligned ? [call.unsigned(0), call.unsigned(1)] : [call.unsigned(0)];
  for (const name of names) {
    const pointer = callReplacement(call, name, args);
    if (pointer !== undefined) return pointer;
  }
  return allocate(call, call.size(0), isAligned ? call.size(1) : 0, family);
}

export function destroy(call: CheckedCall, names: readonly string[], family: string, size?: number): void {
  const args = call.args.map((_, index) => call.pointer(index));
  if (names.some((name) => callReplacement(call, name, args) !== undefined)) return;
  // The library's `delete` is `free`, which suits a replaced `new` that calls `malloc`.
  const isReplaced = call.library.state(destroy, () =>
    call.machine.module.functions.some(({ name, isDeclaration }) => !isDeclaration && /^_Znw[jmy]$/.test(name)),
  );
  const isPlain = isReplaced && call.memory.resolve(args[0])?.object.family === 'malloc';
  free(call, isPlain ? 'malloc' : family, isPlain ? undefined : size);
}

/** The operators by their mangled names, for each type that `size_t` may be. */
function operators(): CheckedFunctions {
  const table: Record<string, CheckedFunction> = {};
  for (const [making, ending, family] of [
    ['nw', 'dl', 'new'],
    ['na', 'da', 'new[]'],
  ]) {
    for (const size of 'jmy') {
      for (const aligned of ['', 'St11align_val_t']) {
        const news = [making, 'nw'].map((form) => `_Z${form}${size}${aligned}`);
        const deletes = [ending, 'dl'].map((form) => `_Z${form}Pv${aligned}`);
        const attempt = (call: CheckedCall): Known => create(call, news, aligned !== '', family);
        table[news[0]] = (call) => attempt(call) || throwStandard(call, 'bad_alloc');
        table[`${news[0]}RKSt9nothrow_t`] = attempt;
        table[deletes[0]] = (call) => destroy(call, deletes, family);
        table[`${deletes[0]}RKSt9nothrow_t`] = table[deletes[0]];
        table[`_Z${ending}Pv${size}${aligned}`] = (call) => destroy(call.without(1, 1), deletes, family, call.size(1));
      }
    }
  }
  // The members of `std::allocator<char>`, which has no state.
  for (const member of ['C1Ev', 'C2Ev', 'C1ERKS_', 'C2ERKS_', 'D1Ev', 'D2Ev']) table[`_ZNSaIcE${member}`] = () => {};
  return table;
}

export const ALLOCATION_FUNCTIONS: CheckedFunctions = {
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
