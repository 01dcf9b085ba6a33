// What the part of the library that needs Node takes.

import type { CompilationGraph, DriverOptions } from '@tsllvm/driver';
import {
  type FunctionOptions,
  Interpreter,
  type InterpreterOptions,
  Jit,
  type JitOptions,
} from '@tsllvm/execution-engine';
import type * as library from '../index.ts';
import type * as portable from '../portable.ts';
import {
  anyOf,
  binary,
  boolean,
  callback,
  checkedWithin,
  count,
  listOf,
  type Members,
  number,
  optional,
  options,
  recordOf,
  shape,
  string,
  view,
} from './check.ts';
import {
  ADD_OPTIONS,
  addOptions,
  address,
  definition,
  ENGINE_METHODS,
  implementation,
  name,
  optimizeLevel,
  viewClass,
} from './engines.ts';
import type { ClassChecks, Signatures } from './install.ts';
import { module, type } from './ir-values.ts';
import { features, optimizationLevel } from './portable.ts';

const namedAddOptions = optional(options({ ...ADD_OPTIONS, name: string }));
const typeLike = anyOf(type, { ...string, expected: 'its text' });
const functionOptions = optional(options<FunctionOptions>({ variadic: listOf(typeLike) }));
const parts = listOf(shape('an object', {}));
const graph = shape('a CompilationGraph', {
  options: optional(recordOf(checkedWithin)),
  rules: optional(parts),
  languages: optional(parts),
  tools: optional(parts),
  edges: optional(parts),
} satisfies Members<CompilationGraph>);

export const NODE_SIGNATURES: Signatures<Omit<typeof library, keyof typeof portable>> = {
  isJitSupported: {},
  hostTarget: {},
  Jit: {
    options: optional(
      options<JitOptions>({
        optimizationLevel,
        optimize: optimizeLevel,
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

export const NODE_CLASSES: readonly ClassChecks[] = [
  {
    type: Jit,
    name: 'jit',
    methods: {
      ...ENGINE_METHODS,
      loadLibrary: { pathOrName: string },
      addModule: { module, options: addOptions },
      compile: { module },
      addCompiled: { bytes: binary, options: addOptions },
      addObject: { bytes: binary, options: namedAddOptions },
      addArchive: { bytes: binary, options: namedAddOptions },
      getFunction: { name, options: functionOptions },
      functionAt: { address, type: typeLike, options: functionOptions },
      createCallback: { type: typeLike, implementation },
      viewMemory: { address, kind: viewClass, length: count },
      getStackMaps: {},
      viewStruct: { place: anyOf(address, view), type: typeLike, names: listOf(string) },
      define: { name, value: definition, options: addOptions },
    },
  },
  {
    type: Interpreter,
    name: 'interpreter',
    methods: {
      ...ENGINE_METHODS,
      loadLibrary: { pathOrName: string },
      addModule: { module },
      define: { name, value: definition },
      runMain: { words: optional(listOf(string)) },
    },
  },
];
