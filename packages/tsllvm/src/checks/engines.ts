// What the JITs and the interpreter take alike, and the portable JIT's own.

import { GlobalBase } from '@tsllvm/ir-core';
import { type AddOptions, LinkedGlobal } from '@tsllvm/jit-common';
import { type MainOptions, WasmJit } from '@tsllvm/wasm-jit';
import {
  anyOf,
  bigint,
  boolean,
  type Check,
  callback,
  count,
  listOf,
  type Members,
  nullable,
  oneOf,
  optional,
  options,
  satisfying,
  shape,
  string,
  view,
} from './check.ts';
import type { ClassChecks } from './install.ts';
import { module } from './ir-values.ts';

export const name: Check = {
  ...string,
  expected: 'the name of a symbol',
  advise: (given) => (given instanceof GlobalBase ? 'pass its .name' : undefined),
};
export const address = satisfying(
  'an address, as a bigint above zero',
  (given) => typeof given === 'bigint' && given > 0n,
);
// Native code calls it while the user's code is running already, so it needs no adapting.
export const implementation: Check = { ...callback, adapt: undefined };
export const definition = anyOf(implementation, { ...bigint, expected: 'a bigint address' });
export const ADD_OPTIONS: Members<AddOptions> = {
  tracker: nullable(shape('a ResourceTracker', { remove: implementation })),
};
export const addOptions = optional(options(ADD_OPTIONS));
export const viewClass = satisfying(
  'the class of a typed array, such as Float64Array, or DataView',
  (given) => typeof given === 'function' && ('BYTES_PER_ELEMENT' in given || given.name === 'DataView'),
);
export const optimizeLevel = anyOf(boolean, oneOf('O0', 'O1', 'O2', 'O3', 'Os', 'Oz'));

export const ENGINE_METHODS = {
  has: { name },
  getFunction: { name },
  getGlobal: { name },
  getAddress: { name },
  readMemory: { address, size: count },
  writeMemory: { address, bytes: view },
  readString: { address },
  link: {},
};

export const ENGINE_CLASSES: readonly ClassChecks[] = [
  {
    type: WasmJit,
    name: 'jit',
    methods: {
      ...ENGINE_METHODS,
      addModule: { module, options: addOptions },
      define: { name, value: definition, options: addOptions },
      runMain: { options: optional(options<MainOptions>({ entry: string, arguments: listOf(string) })) },
      allocate: { kind: viewClass, length: count },
      viewMemory: { address, kind: viewClass, length: count },
      free: { block: anyOf(view, address) },
    },
  },
  { type: LinkedGlobal, name: 'global', methods: { write: { bytes: view, offset: optional(count) } } },
];
