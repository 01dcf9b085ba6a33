import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { checkModule, closestMatch, type Diagnostic, type GlobalValue, type Module, UsageError } from '@tsllvm/ir-core';

export interface ModuleOptions {
  /** Runs on the JIT's copy of each module as it is added. It may change the copy, or return another module. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a transform that works in place returns nothing.
  readonly transform?: (module: Module) => Module | void;
  readonly onWarning?: (diagnostic: Diagnostic) => void;
}

/** The copy's context is freed with it. */
const copyWithContext = (module: Module): Module => readBitcode(writeBitcode(module), { fileName: module.name });

/** A verified and transformed copy of a module, which `prepare` has made fit for the JIT. */
export function adoptModule(
  module: Module,
  options: ModuleOptions,
  prepare: (copy: Module) => void,
  duplicate = copyWithContext,
): Module {
  const { transform, onWarning } = options;
  const verify = (subject: Module): Module => {
    subject.materializeAll();
    checkModule(subject, { file: subject.name || undefined, warn: onWarning });
    return subject;
  };
  // Compiling rewrites the IR, so it works on a copy.
  const copy = (subject: Module): Module => duplicate(verify(subject));
  const first = copy(module);
  prepare(first);
  if (!transform) return first;
  const result = transform(first) ?? first;
  const final = result === first ? verify(result) : copy(result);
  prepare(final);
  return final;
}

/** `names` are the symbols that the JIT does have. */
export function noSuchSymbol(name: string, modules: Iterable<Module>, names: Iterable<string>): UsageError {
  const isLocal = [...modules].some((module) => module.getGlobalValue(name)?.isDeclaration === false);
  const match = closestMatch(name, names);
  const advice = isLocal
    ? 'give it external linkage'
    : match
      ? `did you mean '${match}'?`
      : 'add a module that defines it';
  return new UsageError(`the JIT has no symbol '${name}': ${advice}`);
}

export function wrongKind(name: string, global: GlobalValue | undefined, kind: string): UsageError {
  return new UsageError(
    global ? `'${name}' is not a ${kind}` : `the type of '${name}' is unknown: add a module that declares it`,
  );
}
