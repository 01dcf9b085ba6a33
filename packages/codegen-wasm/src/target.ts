import type { AttributeRule, Target } from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import { WasmBackend } from './backend.ts';
import { CPUS, FEATURES, isWasmTriple } from './features.ts';

/** What WebAssembly makes of attributes and flags, beyond or in place of the common rows. */
const WASM_ATTRIBUTE_RULES: readonly AttributeRule[] = [
  { treatment: 'honoured', names: '"wasm-import-module" "wasm-import-name" "wasm-export-name" "no-prototype"' },
  // They are about machine code, which here is the engine's business.
  {
    treatment: 'harmless',
    names: `nonlazybind "frame-pointer" "probe-stack" "stack-probe-size" "stackrealign" noredzone uwtable
      !"RtLibUseGOT" !"override-stack-alignment"`,
  },
  {
    treatment: 'refused',
    names: `naked "patchable-function-entry" "patchable-function-prefix" !func_sanitize swiftasync swifterror swiftself
      +atomics +exception-handling`,
  },
];

function refuseNativeObject(): never {
  throw new DiagnosticError("WebAssembly's assembly can be written but not read: assemble it with clang or llvm-mc");
}

/** @timeless */
export const WASM32: Target = {
  architecture: 'wasm32',
  description: 'WebAssembly',
  triple: 'wasm32-unknown-unknown',
  dataLayout: 'e-m:e-p:32:32-p10:8:8-p20:8:8-i64:64-i128:128-n32:64-S128-ni:1:10:20',
  attributeRules: WASM_ATTRIBUTE_RULES,
  matchesTriple: (triple) => isWasmTriple(triple) && !triple.includes('emscripten'),
  cpuNames: () => Object.keys(CPUS),
  featureNames: () => [...FEATURES],
  createBackend: (job) => new WasmBackend(job),
  assemble: refuseNativeObject,
  writeObject: refuseNativeObject,
};
