import type { IRFunction, Module } from '@tsllvm/ir-core';
import { adoptModule, type ModuleOptions } from '@tsllvm/jit-common';
import { namesProcessor, setTarget } from '@tsllvm/targets';
import { cloneModule, type OptimizationLevel, optimize } from '@tsllvm/transforms';
import { exposeFaults } from '../faults/instrument.ts';
import { hostTarget } from '../host.ts';
import type { CodeOptions, Session } from '../session/session.ts';

export interface JitOptions extends CodeOptions, ModuleOptions {
  /** Optimise each module for the JIT's processor, after any `transform`. True stands for 'O2'. */
  readonly optimize?: boolean | OptimizationLevel;
  /** Compile each function at its first call, and not when its module is added. */
  readonly lazy?: boolean;
  /** Run the code in a child process, so that its crash is an exception here. */
  readonly remote?: boolean;
  /** With `remote`: the milliseconds after which a call is given up, and the child process ended. */
  readonly timeLimit?: number;
}

export function processorOf({ cpu = 'native', features = [] }: JitOptions): { cpu: string; features: string[] } {
  const base = cpu === 'native' ? hostTarget() : { cpu, features: [] };
  return { cpu: base.cpu, features: [...base.features, ...features] };
}

/** The copy of a module that is compiled. Passes see the processor, and so use all of its vectors. */
export function copyToCompile(module: Module, session: Session, options: JitOptions): Module {
  const aim = (copy: Module, isMeant: (fn: IRFunction) => boolean): void =>
    setTarget(copy, processorOf(options), copy.functions.filter(isMeant));
  const prepare = (copy: Module): void => {
    session.prepare(copy);
    if (options.transform) aim(copy, (fn) => !namesProcessor(fn));
  };
  // A clone takes a tenth of the time, but shares the context, which keeps whatever is added to it.
  const addsLittle = !options.transform && !module.namedMetadata.has('llvm.dbg.cu');
  const final = adoptModule(module, options, prepare, addsLittle ? cloneModule : undefined);
  if (options.optimize) {
    aim(final, () => true);
    const declarations = final.globalValues.filter((global) => global.isDeclaration);
    optimize(final, typeof options.optimize === 'string' ? options.optimize : 'O2');
    // One that nothing uses still tells the type of a symbol to look up.
    for (const global of declarations) if (!final.getGlobalValue(global.name)) final.add(global);
    session.prepare(final);
  }
  exposeFaults(final, session.executor.host);
  return final;
}
