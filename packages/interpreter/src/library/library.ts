// A model of the common C library, which checks how it is used. It is the environment of one machine.

import { type GlobalVariable, type InlineAsm, type IRFunction, Linkage, type Type, ValueKind } from '@tsllvm/ir-core';
import { bytesOf } from '../c/characters.ts';
import type { Environment, External, Machine } from '../machine.ts';
import { PLAIN } from '../memory/contents.ts';
import { type Datum, type Known, Pointer } from '../values.ts';
import { ALLOCATION_FUNCTIONS } from './allocation.ts';
import { Call, type LibraryFunction, type LibraryFunctions } from './call.ts';
import { CHARACTER_FUNCTIONS } from './characters.ts';
import { EXCEPTION_FUNCTIONS } from './exceptions.ts';
import { FORMAT_FUNCTIONS } from './formats.ts';
import { MATHEMATICAL_FUNCTIONS } from './mathematics.ts';
import { type ErrorName, type Platform, platformOf } from './platform.ts';
import { PROCESS_FUNCTIONS } from './process.ts';
import { STANDARD_EXCEPTION_FUNCTIONS, standardVirtualTable } from './standard-exceptions.ts';
import { STREAM_FUNCTIONS, type StreamHost, Streams, streamVariable } from './streams.ts';
import { STRING_FUNCTIONS } from './strings.ts';
import { THREAD_FUNCTIONS } from './threads.ts';
import { UTILITY_FUNCTIONS } from './utilities.ts';

let functions: LibraryFunctions | undefined;

/** The arguments that each fortified function has beyond those of the plain one: where they start, and how many. */
const FORTIFIED_ARGUMENTS: readonly (readonly [RegExp, start: number, count: number])[] = [
  [/^v?printf$/, 0, 1],
  [/^(v?(f|d|as)printf|fgets|fread)$/, 1, 1],
  [/^v?sprintf$/, 1, 2],
  [/^v?snprintf$/, 2, 2],
];

function findByName(symbol: string): LibraryFunction | undefined {
  functions ??= {
    ...ALLOCATION_FUNCTIONS,
    ...CHARACTER_FUNCTIONS,
    ...EXCEPTION_FUNCTIONS,
    ...FORMAT_FUNCTIONS,
    ...MATHEMATICAL_FUNCTIONS,
    ...PROCESS_FUNCTIONS,
    ...STANDARD_EXCEPTION_FUNCTIONS,
    ...STREAM_FUNCTIONS,
    ...STRING_FUNCTIONS,
    ...THREAD_FUNCTIONS,
    ...UTILITY_FUNCTIONS,
  };
  const fortified = /^__(\w+)_chk$/.exec(symbol)?.[1];
  const name = fortified ?? symbol.replace('\x01_', '').replace(/^(__isoc\d\d_|_IO_|__mingw_)|(_unlocked|\$\w+)$/g, '');
  if (!Object.hasOwn(functions, name)) return undefined;
  const run = functions[name];
  const extra = fortified && FORTIFIED_ARGUMENTS.find(([pattern]) => pattern.test(name));
  return extra ? (call) => run(call.without(extra[1], extra[2])) : run;
}

export class CLibrary implements Environment {
  readonly streams: Streams;
  private platform: Platform | undefined;
  private readonly states = new Map<unknown, unknown>();
  /** The functions that have an address, though the module does not declare them. */
  private readonly unnamed = new Map<unknown, External>();

  constructor(host: StreamHost) {
    this.streams = new Streams(host);
  }

  platformOf(machine: Machine): Platform {
    this.platform ??= platformOf(machine);
    return this.platform;
  }

  /** A part of the library's state, made at its first use. `key` tells the parts apart. */
  state<State>(key: unknown, create: () => State): State {
    if (!this.states.has(key)) this.states.set(key, create());
    return this.states.get(key) as State;
  }

  /** The function of this name, if it is modelled. */
  find(name: string, run: LibraryFunction | undefined = findByName(name)): External | undefined {
    if (run === undefined) return undefined;
    return (args, site) => {
      const call = new Call(this, name, args, site.types, site);
      return call.finish(run(call));
    };
  }

  findFunction(callee: IRFunction | InlineAsm): External | undefined {
    if (callee.kind === ValueKind.InlineAsm) return undefined;
    // A body from a header may reach into the library's own data.
    const isLibrarys = callee.isDeclaration || callee.linkage === Linkage.AvailableExternally;
    return isLibrarys ? this.find(callee.name) : undefined;
  }

  findIndirect(pointer: Known): External | undefined {
    return pointer instanceof Pointer && pointer.offset === 0 ? this.unnamed.get(pointer.object) : undefined;
  }

  findGlobal(global: GlobalVariable | IRFunction, machine: Machine): Known | undefined {
    if (global.kind === ValueKind.Function || !global.isDeclaration) return undefined;
    if (global.name === 'errno') return this.errorNumber(machine);
    const { context } = machine;
    if (global.name === '__libc_single_threaded') return this.variable(machine, global.name, context.i8, [0n]);
    if (global.name === 'environ') return this.variable(machine, global.name, context.ptr, [this.environment(machine)]);
    return streamVariable(this, machine, global.name) ?? standardVirtualTable(this, machine, global.name);
  }

  /** A pointer through which the program can call `run`. */
  addressOf(machine: Machine, name: string, run: LibraryFunction): Pointer {
    const pointer = machine.memory.allocate('code', 0, 16, null);
    this.unnamed.set(pointer.object, this.find(name, run)!);
    return pointer;
  }

  /** An object of the library's own, which holds these values. No promise of the program's covers setting it up. */
  variable(machine: Machine, name: string, type: Type, values: readonly Datum[]): Pointer {
    const size = machine.layout.allocSize(type);
    const pointer = machine.memory.allocate('global', size * values.length, 16, null);
    pointer.object.name = name;
    pointer.object.contents.cells.fill(PLAIN);
    for (const [index, value] of values.entries())
      machine.codecOf(type).write(pointer.object.contents, index * size, value);
    return pointer;
  }

  text(machine: Machine, name: string, text: string): Pointer {
    return this.variable(machine, name, machine.context.i8, Array.from(bytesOf(`${text}\0`), BigInt));
  }

  /** It is empty. */
  environment(machine: Machine): Pointer {
    return this.state('environ', () => this.variable(machine, 'the environment', machine.context.ptr, [0n]));
  }

  errorNumber(machine: Machine): Pointer {
    return this.state('errno', () => {
      const pointer = this.variable(machine, 'errno', machine.context.integerType(this.platformOf(machine).int), [0n]);
      pointer.object.family = 'errno';
      return pointer;
    });
  }

  setError(machine: Machine, name: ErrorName): void {
    const { int, errors } = this.platformOf(machine);
    const { object } = this.errorNumber(machine);
    machine.codecOf(machine.context.integerType(int)).write(object.contents, 0, BigInt(errors[name]));
    object.version++;
  }
}
