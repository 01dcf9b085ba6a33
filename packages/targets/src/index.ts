export type {
  LinkedWasm,
  WasmImport,
  WasmLinkOptions,
  WasmPlacement,
  WasmSignature,
  WasmUnit,
} from '@tsllvm/codegen-wasm';
export * from './compile.ts';
export * from './processor.ts';
export * from './registry.ts';
export * from './triples.ts';
