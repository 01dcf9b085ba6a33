export type { WasmBackend } from './backend.ts';
export type { Signature as WasmSignature } from './code/instruction.ts';
export { isWasmTriple } from './features.ts';
export type { LinkedWasm, WasmImport, WasmLinkOptions, WasmPlacement, WasmUnit } from './module/linker.ts';
export { WASM32 } from './target.ts';
