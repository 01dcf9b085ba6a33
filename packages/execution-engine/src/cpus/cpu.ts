// All that the JIT knows of a processor. It holds on every system; `Convention` has what does not.

import type { Architecture, ObjectFile, Relocation } from '@tsllvm/object';
import type { NativeSignature } from '../executor/executor.ts';
import type { Place } from '../linker/image.ts';
import type { RelocationRules } from '../linker/relocations.ts';

export const STUB_SIZE = 16;
/** Of what `Cpu.probe` writes. */
export const PROBE_WORDS = 16;

export interface Cpu {
  readonly architecture: Architecture;
  /** The names that a host's processor may be given, best first. Any has the last one's features. */
  readonly levels: readonly string[];
  /** Whether an integer division by zero is a fault. */
  readonly checksDivisors: boolean;
  readonly relocations: RelocationRules;
  /** Writes `STUB_SIZE` bytes that jump to any address. */
  writeStub(stub: Place, destination: number): void;
  readonly indirectFunctionSize: number;
  /** Writes a jump through `slot`, and `STUB_SIZE` bytes on, a function that stores `resolver`'s result there. */
  writeIndirectFunction(code: Place, slot: Place, resolver: number): void;
  /** For a processor that reaches thread-local variables by calling a descriptor. */
  readonly descriptors?: Descriptors;
  /** Relocations are against the symbols of `LazySymbol`. */
  lazyStubs(count: number, firstNumber: number): LazyStubs;
  /** Defines `RESOLVER_SYMBOL`. It keeps `errno` and every register, as its function may use any convention. */
  resolver(features: readonly string[]): ObjectFile;
  /** A function that proves that code can run. Its first and fourth argument point to `PROBE_WORDS` 32-bit words. */
  probe(): Uint8Array;
}

export interface Descriptors {
  readonly size: number;
  /** Writes, among code, a descriptor for the variable that lies `offset` bytes after that of the descriptor `block`. */
  write(place: Place, block: readonly number[], offset: number): void;
}

export enum LazySymbol {
  Code,
  Slots,
  Resolver,
}

/** A stub of `STUB_SIZE` bytes for each function, and then what they share. */
export interface LazyStubs {
  readonly bytes: Uint8Array;
  readonly relocations: Relocation[];
  /** For each slot: what makes it point to the code that asks for its function. */
  readonly slotRelocations: Relocation[];
}

/** Where a receiver finds the first guard's words, and its stack. */
export interface GuardPlaces {
  readonly data: number;
  readonly stack: number;
}

/** A system's C calling convention on a processor, as the code of a `CallGuard`, which says what each part does. */
export interface Convention {
  /** Of the registers that are saved for each call under way. */
  readonly recordSize: number;
  /** Whether the system lets code move to a stack of its own. */
  readonly canChangeStack: boolean;
  /** Whether `sret` is passed as any other first argument is. */
  readonly passesResultAddressFirst: boolean;
  /** For a convention that gives a small integer on the stack only its own size: how many integers come before. */
  readonly packsIntegersAfter?: number;
  /** As inline assembly: sets its operand to `GuardWord.Thread`'s value for this thread. */
  readonly threadReader: string;
  /** A multiple of 16. */
  stackBytes(signature: NativeSignature): number;
  guard(): string;
  receiver(signature: NativeSignature, target: bigint, places: GuardPlaces): string;
  /** Enters a receiver with the number that it adds to the arguments. */
  callback(number: number, receiver: number): string;
}

export function countFloats({ parameters }: NativeSignature): number {
  return parameters.filter((type) => type === 'float' || type === 'double').length;
}
