export type { WasmJitOptions } from './options.ts';
export { type MainOptions, WasmSession } from './session.ts';
export { type TrapSignal, WasmTrap } from './traps.ts';
export { WasmJit } from './wasm-jit.ts';
