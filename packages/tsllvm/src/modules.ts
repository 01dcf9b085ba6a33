// One call for each step in the life of a module. Unlike the functions beneath them, these verify what they are
// given, and change no module but the one that they are meant to.

import { type ParseOptions, parseAssembly } from '@tsllvm/asm-parser';
import { writeBitcode as encode, isBitcode, readBitcode } from '@tsllvm/bitcode';
import {
  Context,
  checkModule,
  type Diagnostic,
  DiagnosticError,
  type IRFunction,
  Module,
  problemsToDiagnostics,
  Verifier,
  type VerifierProblem,
} from '@tsllvm/ir-core';
import { Linker } from '@tsllvm/ir-tools';
import { adoptMissingLayout, setTarget, type TargetOptions } from '@tsllvm/targets';
import {
  type OptimizationLevel,
  type Pass,
  PassRegistry,
  type PassSettings,
  type Pipeline,
  optimize as runPipeline,
  verifyingObserver,
} from '@tsllvm/transforms';

export interface LinkOptions {
  /** Links only what the destination declares, and what that needs in turn. */
  readonly onlyNeeded?: boolean;
  /** The source's definitions replace the destination's. */
  readonly override?: boolean;
  /** Gives internal linkage to the definitions that the source brings. */
  readonly internalize?: boolean;
  /** Takes warnings, such as of differing target triples. */
  readonly onWarning?: (warning: Diagnostic) => void;
}

export interface OptimizeOptions extends PassSettings {
  /** The machine to optimise for, such as `hostTarget()`. It is written into the module, for the code generator too. */
  readonly target?: TargetOptions;
}

/** Reads assembly text or bitcode, whichever the input holds, and verifies it. */
export function parseModule(input: string | Uint8Array | ArrayBuffer, options: ParseOptions = {}): Module {
  const source = input instanceof ArrayBuffer ? new Uint8Array(input) : input;
  if (typeof source === 'string' || !isBitcode(source)) return parseAssembly(source, options);
  const { fileName, context, verify = true, onWarning } = options;
  const module = readBitcode(source, { fileName, context });
  if (verify) checkModule(module, { file: fileName, warn: onWarning });
  return module;
}

function report(module: Module, problems: readonly VerifierProblem[]): void {
  if (problems.length > 0) throw new DiagnosticError(problemsToDiagnostics(module, problems, { file: module.name }));
}

/** Throws a `DiagnosticError` that lists what is wrong, if anything is. */
export function verifyModule(module: Module): void {
  report(module, new Verifier(module).verifyModule());
}

/** As `verifyModule`, while the rest of the module may be unfinished. */
export function verifyFunction(fn: IRFunction): void {
  report(fn.parent!, new Verifier(fn.parent!).verifyFunction(fn));
}

export function writeBitcode(module: Module): Uint8Array {
  verifyModule(module);
  return encode(module);
}

/** Optimises a module in place, and returns it. `passes` is a level, a pipeline's text, or a list of passes. */
export function optimize(
  module: Module,
  passes: OptimizationLevel | (string & {}) | Pipeline = 'O2',
  options: OptimizeOptions = {},
): Module {
  const { target, ...settings } = options;
  verifyModule(module);
  if (target) setTarget(module, target);
  else adoptMissingLayout(module);
  const observers = [...(settings.observers ?? [])];
  if (typeof passes !== 'string') {
    const builtIn = new PassRegistry();
    observers.push(verifyingObserver(false, (pass: Pass) => builtIn.get(pass.name)?.run !== pass.run));
  }
  return runPipeline(module, passes, { ...settings, observers });
}

function linkCopy(linker: Linker, source: Module, options: LinkOptions): void {
  const { context } = linker.destination;
  linker.link(readBitcode(writeBitcode(source), { context, fileName: source.name }), options);
}

/** A new module, in a new context, that holds copies of all the modules. */
export function linkModules(modules: readonly Module[], options: Pick<LinkOptions, 'onWarning'> = {}): Module {
  const linker = new Linker(new Module('linked', new Context(), ''), options);
  for (const module of modules) linkCopy(linker, module, {});
  return linker.destination;
}

/** Adds a copy of `source` to `destination`, and returns that. After a conflict, nothing has been added. */
export function linkInto(destination: Module, source: Module, options: LinkOptions = {}): Module {
  linkCopy(new Linker(destination, options), source, options);
  return destination;
}
