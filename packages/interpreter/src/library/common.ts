// The part of the C library that works for any machine.

import { type Type, textToBytes } from '@tsllvm/ir-core';
import { bytesOf, textOf } from '../c/characters.ts';
import type { Allocation } from '../memory/allocation.ts';
import type { Datum, Known } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';
import type { Caller } from './caller.ts';
import { CHARACTER_FUNCTIONS } from './characters.ts';
import { FORMAT_FUNCTIONS } from './formats.ts';
import { MATHEMATICAL_FUNCTIONS } from './mathematics.ts';
import { type ErrorName, type Platform, platformOf } from './platform.ts';
import { PROCESS_FUNCTIONS } from './process.ts';
import { STREAM_FUNCTIONS, type StreamHost, Streams, streamVariable } from './streams.ts';
import { STRING_FUNCTIONS } from './strings.ts';
import { UTILITY_FUNCTIONS } from './utilities.ts';

/** The arguments that each fortified function has beyond those of the plain one: where they start, and how many. */
const FORTIFIED_ARGUMENTS: readonly (readonly [RegExp, start: number, count: number])[] = [
  [/^v?printf$/, 0, 1],
  [/^(v?(f|d|as)printf|fgets|fread)$/, 1, 1],
  [/^v?sprintf$/, 1, 2],
  [/^v?snprintf$/, 2, 2],
];

export function commonFunctions(): LibraryFunctions {
  return {
    ...CHARACTER_FUNCTIONS,
    ...FORMAT_FUNCTIONS,
    ...MATHEMATICAL_FUNCTIONS,
    ...PROCESS_FUNCTIONS,
    ...STREAM_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...UTILITY_FUNCTIONS,
  };
}

/** The function that a symbol stands for, under any of the names that systems' headers give it. */
export function findByName<C extends Call>(
  functions: LibraryFunctions<C>,
  symbol: string,
): LibraryFunction<C> | undefined {
  const fortified = /^__(\w+)_chk$/.exec(symbol)?.[1];
  const name = fortified ?? symbol.replace('\x01_', '').replace(/^(__isoc\d\d_|_IO_|__mingw_)|(_unlocked|\$\w+)$/g, '');
  if (!Object.hasOwn(functions, name)) return undefined;
  const run = functions[name];
  const extra = fortified && FORTIFIED_ARGUMENTS.find(([pattern]) => pattern.test(name));
  return extra ? (call) => run(call.without(extra[1], extra[2])) : run;
}

/** What a machine that checks accesses may want to know of an object. */
export type Traits = Partial<Pick<Allocation, 'family' | 'isConstant' | 'refusal'>>;

/** In nanoseconds, but for `epoch`, which is the second at which the program started. */
export interface Clock {
  readonly epoch: number;
  readonly running: number;
  readonly elapsed: number;
  sleep(duration: number): void;
}

export abstract class CommonLibrary {
  readonly streams: Streams;
  /** Whether to stop at what C forbids and real libraries put up with, such as an `i64` for `%d`. */
  abstract readonly isStrict: boolean;
  private platform: Platform | undefined;
  private readonly states = new Map<unknown, unknown>();

  constructor(
    host: StreamHost,
    readonly variables: ReadonlyMap<string, string> = new Map(),
  ) {
    this.streams = new Streams(host);
  }

  /** An object of the library's own, which holds these values. */
  abstract variable(machine: Caller, name: string, type: Type, values: readonly Datum[], traits?: Traits): Known;
  abstract setError(machine: Caller, name: ErrorName): void;
  abstract clockOf(machine: Caller): Clock;
  /** As `strdup`. */
  abstract duplicate(call: Call, text: string): Known;
  /** As `realloc`. */
  abstract reallocate(call: Call, old: Known, size: number): Known;
  /** Lends `use` some memory. */
  abstract borrow(call: Call, size: number, use: (memory: Known) => void): void;

  platformOf(machine: Caller): Platform {
    this.platform ??= platformOf(machine);
    return this.platform;
  }

  /** A part of the library's state, made at its first use. `key` tells the parts apart. */
  state<State>(key: unknown, create: () => State): State {
    if (!this.states.has(key)) this.states.set(key, create());
    return this.states.get(key) as State;
  }

  findVariable(machine: Caller, name: string): Known | undefined {
    const { context } = machine;
    if (name === 'errno') return this.errorNumber(machine);
    if (name === '__libc_single_threaded') return this.variable(machine, name, context.i8, [0n]);
    if (name === 'environ') return this.variable(machine, name, context.ptr, [this.environment(machine)]);
    return streamVariable(this, machine, name);
  }

  text(machine: Caller, name: string, text: string): Known {
    return this.variable(machine, name, machine.context.i8, Array.from(bytesOf(`${text}\0`), BigInt));
  }

  /** As `text`, for any characters. */
  word(machine: Caller, name: string, text: string): Known {
    return this.text(machine, name, textOf(textToBytes(text)));
  }

  environment(machine: Caller): Known {
    return this.state('environ', () => {
      const entries = [...this.variables].map(([name, value]) => this.word(machine, name, `${name}=${value}`));
      return this.variable(machine, 'the environment', machine.context.ptr, [...entries, 0n]);
    });
  }

  /** `argc`, `argv` and `envp`. */
  mainArguments(machine: Caller, words: readonly string[]): Known[] {
    const texts = words.map((word, index) => this.word(machine, `argv[${index}]`, word));
    const list = this.variable(machine, 'argv', machine.context.ptr, [...texts, 0n]);
    return [BigInt(words.length), list, this.environment(machine)];
  }

  errorNumber(machine: Caller): Known {
    const int = machine.context.integerType(this.platformOf(machine).int);
    return this.state('errno', () => this.variable(machine, 'errno', int, [0n], { family: 'errno' }));
  }
}
