import { checkModule, DiagnosticError, Linkage, type Module, ValueKind } from '@tsllvm/ir-core';
import type { Executor } from '../executor/executor.ts';
import { RemoteExecutionError, RemoteExecutor } from '../executor/remote.ts';
import { makeBlocking } from '../executor/streams.ts';
import { readObject } from '../formats/format.ts';
import { provenExecutor } from '../host.ts';
import type { Linker, StartupCall } from '../linker/linker.ts';
import type { Unit } from '../linker/unit.ts';
import { indexArchive } from '../session/archives.ts';
import { type CodeOptions, Session } from '../session/session.ts';
import { processFor } from './processes.ts';
import { type CrashListener, ProgramThread } from './program-thread.ts';

export interface Program extends CodeOptions, CrashListener {
  /** Verified, but for bodies that are still unread. They are used up. */
  readonly modules: readonly Module[];
  readonly objects: readonly { readonly name: string; readonly bytes: Uint8Array }[];
  readonly archives: readonly { readonly name: string; readonly bytes: Uint8Array }[];
  readonly libraries: readonly string[];
  readonly entry: string;
  /** `argv`, from the program's name on. */
  readonly arguments: readonly string[];
  /** Whether to compile each function at its first call. By default a module of many functions is. */
  readonly lazy?: boolean;
  /** Run the code in a child process. */
  readonly remote?: boolean;
}

/** Below this, compiling unused functions costs about as much as setting up stubs does. */
const LAZY_FUNCTION_COUNT = 24;
/** These make a child process without running fork handlers, so nothing could be compiled for the child. */
const UNANNOUNCED_FORKS = ['_Fork', 'clone'];

/** Checks the entry function's type, makes it visible, and returns the bits of its result that are the status. */
export function prepareEntry({ modules, entry }: Program): number {
  const candidates = modules
    .flatMap((module) => module.getGlobalValue(entry) ?? [])
    .filter((global) => !global.isDeclaration);
  const fn = candidates.find((global) => !global.hasLocalLinkage) ?? candidates[0];
  if (fn === undefined) return -1;
  if (fn.hasLocalLinkage) fn.linkage = Linkage.External;
  const fail = (problem: string): DiagnosticError =>
    new DiagnosticError({ severity: 'error', file: fn.parent!.name, message: `cannot run '${entry}': ${problem}` });
  if (fn.kind === ValueKind.GlobalVariable) throw fail('it is a variable, not a function');
  if (fn.kind !== ValueKind.Function) return -1;
  const { parameters, returnType } = fn.functionType;
  const isArgument = parameters.every((type, index) =>
    index === 0 ? type.isInteger() && type.bitWidth <= 64 : type.isPointer(),
  );
  if (parameters.length > 3 || !isArgument || returnType.isAggregate()) {
    throw fail(
      `its type is '${fn.functionType}', but it must take a leading part of (i32, ptr, ptr) and return a scalar`,
    );
  }
  return returnType.isInteger() ? 2 ** Math.min(returnType.bitWidth, 8) - 1 : 0;
}

function wantsLaziness(program: Program, module: Module): boolean {
  if (program.modules.some((other) => UNANNOUNCED_FORKS.some((name) => other.getFunction(name)?.isDeclaration)))
    return false;
  return program.lazy ?? module.functions.filter((fn) => !fn.isDeclaration).length >= LAZY_FUNCTION_COUNT;
}

/** Boehm's collector finds the variables of what the system has loaded, and must be told of the rest. */
function rootRegistrations({ host, units }: Linker): StartupCall[] {
  const addRoots = host.find('GC_add_roots');
  const variables = addRoots === 0 ? [] : [...units].flatMap((unit) => unit.variables);
  return variables.map(({ address, size }) => ({ address: addRoots, words: [address, address + size, 0] }));
}

function run(executor: Executor, program: Program): never {
  const { modules, entry } = program;
  makeBlocking([0, 1, 2]);
  const session = new Session(executor, program);
  const { linker } = session;
  for (const module of modules) session.prepare(module);
  const statusMask = prepareEntry(program);
  const thread = new ProgramThread(session, program);
  for (const library of program.libraries) linker.host.load(library);
  const addObject = (bytes: Uint8Array, name: string): Unit =>
    session.addObject(name, readObject(bytes, name, executor.host.cpu.architecture));
  const addModule = (module: Module): void => {
    checkModule(module, { file: module.name, warn: program.onWarning });
    session.prepare(module);
    session.addModule(module, false);
  };
  const objects = program.objects.map(({ name, bytes }) => addObject(bytes, name));
  for (const { name, bytes } of program.archives)
    session.addArchive(name, indexArchive(bytes, name, { addObject, addModule }));

  // Whether a missing symbol is really needed shows only once every function is compiled.
  const isLazy = modules.map((module) => wantsLaziness(program, module) && session.canResolve(module, modules));
  if (isLazy.includes(true)) session.enableLazyCompilation(true);
  const units = modules.map((module, index) => session.addModule(module, isLazy[index]));
  linker.symbols.demand(entry);
  const main = linker.symbols.get(entry);
  if (!main)
    throw new DiagnosticError({ severity: 'error', file: modules[0].name, message: `no function '${entry}' to run` });
  linker.link([...new Set([...units, ...objects, main.unit])]);

  const mainArguments = thread.process.installArguments(program.arguments);
  const calls = [
    ...rootRegistrations(linker),
    ...linker.takeStartupCalls(),
    { address: main.address, words: mainArguments },
  ];
  try {
    return thread.run(
      calls.map(({ address, words = mainArguments }) => ({ address, words })),
      statusMask,
    );
  } catch (error) {
    if (error instanceof RemoteExecutionError) throw error;
    // A function failed to compile. The program's exit handlers cannot run, but what it has printed is kept.
    thread.process.flushOutput();
    if (!program.remote) process.on('exit', (status) => executor.invoke('_exit', status));
    throw error;
  }
}

/** Runs a program as if it were this process, which ends as the program does. */
export function runProgram(program: Program): never {
  const local = provenExecutor();
  if (!program.remote) return run(local, program);
  try {
    return run(new RemoteExecutor(local), program);
  } catch (error) {
    if (!(error instanceof RemoteExecutionError)) throw error;
    if (error.signalNumber !== undefined) processFor(local).die(error.signalNumber);
    return process.exit(error.status ?? 1);
  }
}
