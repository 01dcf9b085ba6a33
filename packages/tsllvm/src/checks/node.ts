// What the part of the library that needs Node takes.

import type { CompilationGraph, DriverOptions } from '@tsllvm/driver';
import {
  type AddOptions,
  type FunctionOptions,
  Interpreter,
  type InterpreterOptions,
  Jit,
  type JitOptions,
  LinkedGlobal,
} from '@tsllvm/execution-engine';
import { GlobalBase } from '@tsllvm/ir-core';
import type * as library from '../index.ts';
import {
  anyOf,
  bigint,
  binary,
  boolean,
  type Check,
  callback,
  checkedWithin,
  count,
  listOf,
  type Members,
  nullable,
  number,
  oneOf,
  optional,
  options,
  recordOf,
  satisfying,
  shape,
  string,
  view,
} from './check.ts';
import type { ClassChecks, Signatures } from './install.ts';
import { module, type } from './ir-values.ts';
import { features, optimizationLevel, PORTABLE_CLASSES, PORTABLE_SIGNATURES } from './portable.ts';

const name: Check = {
  ...string,
  expected: 'the name of a symbol',
  advise: (given) => (given instanceof GlobalBase ? 'pass its .name' : undefined),
};
const address = satisfying('an address, as a bigint above zero', (given) => typeof given === 'bigint' && given > 0n);
// Native code calls it while the user's code is running already, so it needs no adapting.
const implementation: Check = { ...callback, adapt: undefined };
const definition = anyOf(implementation, { ...bigint, expected: 'a bigint address' });
const ADD_OPTIONS: Members<AddOptions> = {
  tracker: nullable(shape('a ResourceTracker', { remove: implementation })),
};
const addOptions = optional(options(ADD_OPTIONS));
const namedAddOptions = optional(options({ ...ADD_OPTIONS, name: string }));
const typeLike = anyOf(type, { ...string, expected: 'its text' });
const functionOptions = optional(options<FunctionOptions>({ variadic: listOf(typeLike) }));
const viewClass = satisfying(
  'the class of a typed array, such as Float64Array, or DataView',
  (given) => typeof given === 'function' && ('BYTES_PER_ELEMENT' in given || given.name === 'DataView'),
);
const parts = listOf(shape('an object', {}));
const graph = shape('a CompilationGraph', {
  options: optional(recordOf(checkedWithin)),
  rules: optional(parts),
  languages: optional(parts),
  tools: optional(parts),
  edges: optional(parts),
} satisfies Members<CompilationGraph>);

export const SIGNATURES: Signatures<typeof library> = {
  ...PORTABLE_SIGNATURES,
  isJitSupported: {},
  hostTarget: {},
  Jit: {
    options: optional(
      options<JitOptions>({
        optimizationLevel,
        optimize: anyOf(boolean, oneOf('O0', 'O1', 'O2', 'O3', 'Os', 'Oz')),
        transform: callback,
        lazy: boolean,
        cpu: string,
        features,
        remote: boolean,
        timeLimit: number,
        perfMap: boolean,
        gdb: boolean,
        onWarning: callback,
      }),
    ),
  },
  Interpreter: {
    options: optional(options<InterpreterOptions>({ trace: callback, branchLimit: number, onWarning: callback })),
  },
  ProgramExit: { status: number },
  ProgramFault: { signal: string, message: string },
  RemoteExecutionError: {
    termination: shape('{ status } or { signal }', { status: optional(count), signal: optional(count) }),
    timedOut: boolean,
  },
  runDriver: {
    words: anyOf(listOf(string), shape('a parsed command line', { sequence: parts, positionals: listOf(string) })),
    options: optional(options<DriverOptions>({ plugins: listOf(graph), onWarning: callback, log: callback })),
  },
};

const ENGINE_METHODS = {
  loadLibrary: { pathOrName: string },
  has: { name },
  getFunction: { name },
  getGlobal: { name },
  getAddress: { name },
  readMemory: { address, size: count },
  writeMemory: { address, bytes: view },
  readString: { address },
  link: {},
};

export const CLASSES: readonly ClassChecks[] = [
  ...PORTABLE_CLASSES,
  {
    type: Jit,
    name: 'jit',
    methods: {
      ...ENGINE_METHODS,
      addModule: { module, options: addOptions },
      compile: { module },
      addCompiled: { bytes: binary, options: addOptions },
      addObject: { bytes: binary, options: namedAddOptions },
      addArchive: { bytes: binary, options: namedAddOptions },
      getFunction: { name, options: functionOptions },
      functionAt: { address, type: typeLike, options: functionOptions },
      createCallback: { type: typeLike, implementation },
      viewMemory: { address, kind: viewClass, length: count },
      viewStruct: { place: anyOf(address, view), type: typeLike, names: listOf(string) },
      define: { name, value: definition, options: addOptions },
    },
  },
  {
    type: Interpreter,
    name: 'interpreter',
    methods: {
      ...ENGINE_METHODS,
      addModule: { module },
      define: { name, value: definition },
      runMain: { words: optional(listOf(string)) },
    },
  },
  { type: LinkedGlobal, name: 'global', methods: { write: { bytes: view, offset: optional(count) } } },
];
