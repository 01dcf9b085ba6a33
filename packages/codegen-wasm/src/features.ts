// Which extensions of WebAssembly the code may use. An engine takes or refuses a module whole, and vectors are passed
// differently with SIMD, so a feature that one function asks for holds for all.

import type { CodeGenOptions } from '@tsllvm/codegen';
import { type AttributeSet, DiagnosticError, type Module } from '@tsllvm/ir-core';

/** Those that change the code. */
export const FEATURES = [
  'bulk-memory',
  'bulk-memory-opt',
  'nontrapping-fptoint',
  'sign-ext',
  'simd128',
  'tail-call',
] as const;
export type Feature = (typeof FEATURES)[number];

export const CPUS: Readonly<Record<string, readonly Feature[]>> = {
  mvp: [],
  lime1: ['bulk-memory-opt', 'nontrapping-fptoint', 'sign-ext'],
  generic: ['bulk-memory', 'bulk-memory-opt', 'nontrapping-fptoint', 'sign-ext'],
  'bleeding-edge': FEATURES,
};

export function isWasmTriple(triple: string): boolean {
  return /^wasm32(-|$)/.test(triple);
}

function featuresOf(cpu: string, switches: readonly string[]): Set<Feature> {
  if (!Object.hasOwn(CPUS, cpu))
    throw new DiagnosticError(`'${cpu}' is not a known CPU for WebAssembly; tsllc -mcpu=help lists them`);
  const features = new Set(CPUS[cpu]);
  for (const text of switches) {
    const name = text.replace(/^[-+]/, '').replace(/^relaxed-simd$/, text[0] === '-' ? '' : 'simd128');
    for (const feature of FEATURES) {
      if (feature !== name && feature !== `${name}-opt`) continue;
      if (text[0] === '-') features.delete(feature);
      else features.add(feature);
    }
  }
  return features;
}

/** After -mtriple, a function may still name a CPU of its old target. */
function cpuOf(attributes: AttributeSet): string {
  const cpu = attributes.getString('target-cpu') ?? '';
  return Object.hasOwn(CPUS, cpu) ? cpu : 'generic';
}

/** A module for another CPU says nothing of ours, and gets what all current engines have. */
export function moduleFeatures(module: Module, { cpu, features = [] }: CodeGenOptions): ReadonlySet<Feature> {
  if (!isWasmTriple(module.targetTriple)) return featuresOf(cpu || 'bleeding-edge', features);
  const settings = new Set(module.functions.filter((fn) => !fn.isDeclaration).map((fn) => fn.attributes.fn));
  if (settings.size === 0) return featuresOf(cpu || 'generic', features);
  return new Set(
    [...settings].flatMap((own) => [
      ...featuresOf(cpu || cpuOf(own), [...(own.getString('target-features')?.split(',') ?? []), ...features]),
    ]),
  );
}
