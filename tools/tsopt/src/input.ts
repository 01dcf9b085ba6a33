import { isBitcode } from '@tsllvm/bitcode';
import { type InputFile, type ReadModuleOptions, readModule } from '@tsllvm/cli';
import {
  checkFunction,
  checkModule,
  type DominatorTree,
  type IRFunction,
  type Module,
  Verifier,
} from '@tsllvm/ir-core';
import type { PassSettings } from '@tsllvm/transforms';
import type { Command } from './settings.ts';

const namesProcessor = ({ options }: Command): boolean => Boolean(options.mcpu) || options.mattr.length > 0;

/** Only the library has the targets. */
function setProcessor({ options: { mcpu, mattr }, library }: Command, module: Module): void {
  const { triple, cpu, features } =
    mcpu === 'native' ? library.hostTarget!() : { triple: undefined, cpu: mcpu, features: [] };
  library.optimize!(module, [], {
    target: { triple: module.targetTriple || triple, cpu, features: [...features, ...mattr] },
  });
}

export function load(command: Command, input: InputFile, more: ReadModuleOptions = {}): Module {
  const { options, report } = command;
  const verify = !options['disable-verify'];
  const module = readModule(input, { verify, discardValueNames: options['discard-value-names'], report, ...more });
  module.targetTriple = options.mtriple ?? module.targetTriple;
  if (namesProcessor(command)) setProcessor(command, module);
  return module;
}

export interface LoadedInput {
  readonly module: Module;
  /** Each definition must go through this before it is used. Absent where all are read and checked already. */
  readonly readBody?: PassSettings['readBody'];
  /** The one that `readBody` uses. */
  readonly verifier?: Verifier;
}

/** Leaves bitcode's function bodies to be read and checked one by one, where that gives the same result. */
export function loadLazily(command: Command, input: InputFile): LoadedInput {
  if (command.options['disable-verify'] || namesProcessor(command) || !isBitcode(input.bytes))
    return { module: load(command, input) };
  const module = load(command, input, { lazy: true, verify: false });
  const reporting = { file: input.name, warn: command.report };
  // A fault in the debug info of any function costs the whole module its debug info. And where a body has been read
  // already, others may hold the address of one of its blocks, which a pass could delete.
  const needsAll = module.namedMetadata.has('llvm.dbg.cu') || module.functions.some((fn) => fn.firstBlock !== null);
  if (needsAll) module.materializeAll();
  checkModule(module, { ...reporting, bodies: needsAll });
  if (needsAll) return { module };
  const verifier = new Verifier(module);
  const checking = { ...reporting, verifier };
  const readBody = (fn: IRFunction): DominatorTree | null => {
    checkFunction(fn, checking);
    return verifier.dominators;
  };
  return { module, verifier, readBody };
}
