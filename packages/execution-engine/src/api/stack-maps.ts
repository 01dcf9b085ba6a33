// Reads LLVM's stack-map section, version 3, as it lies in memory.

import { DiagnosticError } from '@tsllvm/ir-core';

export type StackMapLocation =
  | { readonly kind: 'constant'; readonly size: number; readonly value: bigint }
  | {
      /** The value is in the register, or is its sum with the offset, or lies in memory at that sum. */
      readonly kind: 'register' | 'direct' | 'indirect';
      readonly size: number;
      /** A DWARF number. */
      readonly register: number;
      readonly offset: number;
    };

export interface StackMapRecord {
  readonly id: bigint;
  /** For a statepoint, the return address of its call. */
  readonly address: bigint;
  readonly functionAddress: bigint;
  /** Without the return address on x86-64. Null if it varies. */
  readonly frameSize: number | null;
  readonly locations: readonly StackMapLocation[];
}

export interface StackMap {
  /** Of the section, for a run time that reads it itself. */
  readonly address: bigint;
  readonly size: number;
  readonly records: readonly StackMapRecord[];
}

const VERSION = 3;
const KINDS = ['register', 'direct', 'indirect'] as const;
const [CONSTANT, CONSTANT_INDEX] = [4, 5];
const [HEADER_SIZE, FUNCTION_SIZE, RECORD_HEADER_SIZE, LOCATION_SIZE] = [16, 24, 16, 12];

const aligned = (offset: number): number => Math.ceil(offset / 8) * 8;

function readLocation(view: DataView, at: number, constants: number): StackMapLocation {
  const [kind, size, offset] = [view.getUint8(at), view.getUint16(at + 2, true), view.getInt32(at + 8, true)];
  if (kind === CONSTANT) return { kind: 'constant', size, value: BigInt(offset) };
  if (kind === CONSTANT_INDEX) return { kind: 'constant', size, value: view.getBigInt64(constants + 8 * offset, true) };
  return { kind: KINDS[kind - 1], size, register: view.getUint16(at + 4, true), offset };
}

/** An object that was linked from several has a table for each. */
export function readStackMap(address: number, bytes: Uint8Array): StackMap {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const records: StackMapRecord[] = [];
  for (let at = 0; at < bytes.length; ) {
    if (bytes[at] !== VERSION) throw new DiagnosticError(`stack maps of version ${bytes[at]} are not supported`);
    const functions = at + HEADER_SIZE;
    const constants = functions + FUNCTION_SIZE * view.getUint32(at + 4, true);
    at = constants + 8 * view.getUint32(at + 8, true);
    for (let entry = functions; entry < constants; entry += FUNCTION_SIZE) {
      const [functionAddress, size, count] = [0, 8, 16].map((field) => view.getBigInt64(entry + field, true));
      for (let left = count; left > 0n; left--) {
        const first = at + RECORD_HEADER_SIZE;
        const length = view.getUint16(at + 14, true);
        records.push({
          id: view.getBigUint64(at, true),
          address: functionAddress + BigInt(view.getUint32(at + 8, true)),
          functionAddress,
          frameSize: size < 0n ? null : Number(size),
          locations: Array.from({ length }, (_, index) => readLocation(view, first + LOCATION_SIZE * index, constants)),
        });
        // The registers that are live after a patch point follow.
        at = aligned(first + LOCATION_SIZE * length);
        at = aligned(at + 4 + 4 * view.getUint16(at + 2, true));
      }
    }
  }
  return { address: BigInt(address), size: bytes.length, records };
}
