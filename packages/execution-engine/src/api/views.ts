// Native memory as JavaScript objects.

import { type DataLayout, TypeKind, UsageError } from '@tsllvm/ir-core';
import { type ByteAccess, codecFor, type JitData, type ViewClass } from '@tsllvm/jit-common';
import { viewOf } from '../executor/executor.ts';
import { loadKoffi } from '../executor/koffi.ts';
import type { PageAllocator } from '../linker/memory.ts';
import { type TypeLike, typeOf } from './signature.ts';

let collected: FinalizationRegistry<() => void> | undefined;

/** If the memory is the JIT's own, it stays for as long as the view does. */
export function viewMemory<View extends ArrayBufferView>(
  allocator: PageAllocator,
  address: number,
  kind: ViewClass<View>,
  length: number,
): View {
  const size = length * (kind.BYTES_PER_ELEMENT ?? 1);
  const buffer = size === 0 ? new ArrayBuffer(0) : loadKoffi().view(BigInt(address), size);
  collected ??= new FinalizationRegistry((unpin) => unpin());
  collected.register(buffer, allocator.pin(address, size));
  return new kind(buffer);
}

/** A change to a copy would be lost without a word. */
function freeze(value: JitData): JitData {
  if (typeof value !== 'object') return value;
  for (const member of value) freeze(member);
  return Object.freeze(value);
}

function accessTo(view: ArrayBufferView): ByteAccess {
  const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
  return {
    read: (offset, size) => bytes.subarray(offset, offset + size),
    write: (offset, given) => bytes.set(given, offset),
  };
}

/** An object whose properties read and write the fields of a struct, at an address in `memory` or in a buffer. */
export function viewStruct(
  memory: ByteAccess,
  layout: DataLayout,
  place: bigint | ArrayBufferView,
  given: TypeLike,
  names: readonly string[],
): object {
  const type = typeOf(given);
  if (type.kind !== TypeKind.Struct || !type.isSized) throw new UsageError(`${type} is not a struct with a body`);
  if (names.length !== type.elements.length || new Set(names).size < names.length)
    throw new UsageError(`${type} needs a name for each of its ${type.elements.length} fields, and none twice`);
  if (typeof place !== 'bigint' && place.byteLength < layout.storeSize(type))
    throw new UsageError(`${type} takes ${layout.storeSize(type)} bytes, but the view has ${place.byteLength}`);
  const [access, start] = typeof place === 'bigint' ? [memory, Number(place)] : [accessTo(place), 0];
  const struct = {};
  for (const [index, name] of names.entries()) {
    const field = type.elements[index];
    const codec = codecFor(field, layout);
    if (!codec) throw new UsageError(`the field '${name}' holds ${field}, which has no JavaScript value`);
    const [address, size] = [start + layout.elementOffset(type, index), layout.storeSize(field)];
    Object.defineProperty(struct, name, {
      enumerable: true,
      get: () => freeze(codec.read(viewOf(access.read(address, size)), 0)),
      set(value: unknown) {
        const bytes = new Uint8Array(size);
        codec.write(viewOf(bytes), 0, value, () => `the field '${name}'`);
        access.write(address, bytes);
      },
    });
  }
  Object.defineProperty(struct, Symbol.for('nodejs.util.inspect.custom'), { value: () => ({ ...struct }) });
  return Object.preventExtensions(struct);
}
