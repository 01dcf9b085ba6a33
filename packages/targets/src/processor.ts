import { DiagnosticError, type IRFunction, type Module, stringAttribute } from '@tsllvm/ir-core';
import { adoptTarget, targetFor } from './registry.ts';
import { resolveTriple } from './triples.ts';

/** A machine to make code for. */
export interface TargetOptions {
  /** Such as 'aarch64-linux-gnu', or 'native' for this machine. By default the module's own, or else x86-64 Linux. */
  readonly triple?: string;
  /** Such as 'x86-64-v3'. By default the target's baseline, and what each function's attributes add. */
  readonly cpu?: string;
  /** Such as '+avx2' and '-fma'. */
  readonly features?: readonly string[];
}

/** Whether a function says for itself what it runs on. */
export function namesProcessor({ attributes: { fn } }: IRFunction): boolean {
  return fn.getString('target-cpu') !== undefined || fn.getString('target-features') !== undefined;
}

/** The last switch for each feature. */
function mergeSwitches(switches: readonly string[]): string {
  const signed = switches.filter((text) => text !== '').map((text) => (/^[-+]/.test(text) ? text : `+${text}`));
  return [...new Map(signed.map((text) => [text.slice(1), text])).values()].join();
}

/**
 * Writes the machine into the module, where the passes and the code generator find it. A function keeps a CPU that it
 * names, and its own features have the last word.
 */
export function setTarget(
  module: Module,
  { triple, cpu, features = [] }: TargetOptions,
  functions: readonly IRFunction[] = module.functions,
): void {
  if (triple !== undefined) module.targetTriple = resolveTriple(triple);
  const target = adoptTarget(module);
  if (cpu && !target.cpuNames().includes(cpu))
    throw new DiagnosticError(`'${cpu}' is not a known CPU for ${target.description}; tsllc -mcpu=help lists them`);
  for (const fn of functions) {
    if (fn.isDeclaration && !namesProcessor(fn)) continue;
    const own = fn.attributes.fn;
    const settings = {
      'target-cpu': own.getString('target-cpu') ?? cpu,
      'target-features': mergeSwitches([...features, ...(own.getString('target-features') ?? '').split(',')]),
    };
    fn.attributes = fn.attributes.withFn(
      ...Object.entries(settings).flatMap(([key, value]) => (value ? stringAttribute(key, value) : [])),
    );
  }
}

/** For -mcpu=native: a module that names no target is for the host, and any other must be for its architecture. */
export function adoptHost(module: Module, hostTriple: string): void {
  module.targetTriple ||= hostTriple;
  if (targetFor(module.targetTriple).architecture !== targetFor(hostTriple).architecture)
    throw new DiagnosticError(`-mcpu=native is this machine's CPU, which cannot run code for '${module.targetTriple}'`);
}
