import { isBitcode } from '@tsllvm/bitcode';
import { type InputFile, readModule } from '@tsllvm/cli';
import { checkFunction, checkModule, type IRFunction, type Module, Verifier } from '@tsllvm/ir-core';
import type { Command } from './settings.ts';

export function load({ options, report }: Command, input: InputFile, lazy = false): Module {
  const verify = !options['disable-verify'];
  const module = readModule(input, { verify, lazy, discardValueNames: options['discard-value-names'], report });
  module.targetTriple = options.mtriple ?? module.targetTriple;
  return module;
}

interface LazyInput {
  readonly module: Module;
  /** Each definition must go through this before it is used. Absent where there is nothing left to check. */
  readonly readBody?: (fn: IRFunction) => void;
}

/** Leaves bitcode's function bodies to be read and checked one by one. */
export function loadLazily(command: Command, input: InputFile): LazyInput {
  const module = load(command, input, true);
  if (command.options['disable-verify'] || !isBitcode(input.bytes)) return { module };
  const reporting = { file: input.name, warn: command.report };
  // A fault in the debug info of any function costs the whole module its debug info. And where a body has been read
  // already, others may hold the address of one of its blocks, which a pass could delete.
  if (module.namedMetadata.has('llvm.dbg.cu') || module.functions.some((fn) => fn.firstBlock !== null)) {
    checkModule(module, reporting);
    return { module };
  }
  const verifier = new Verifier(module);
  return { module, readBody: (fn) => checkFunction(fn, { ...reporting, verifier }) };
}
