// Runs a whole program under the interpreter, as if it were this process.

import type * as os from 'node:os';
import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { requireLate } from '../executor/koffi.ts';
import { makeBlocking } from '../executor/streams.ts';
import { formatFrames } from '../program/crash-report.ts';
import { type Program, prepareEntry } from '../program/run-program.ts';
import { ProgramFault } from './faults.ts';
import { NOTHING, prototypeFor } from './host/carriers.ts';
import type { Machine } from './machine.ts';
import { Session } from './session.ts';

const CHANGED_BY_NODE = ['SIGINT', 'SIGTERM', 'SIGUSR1', 'SIGPIPE', 'SIGXFSZ'] as const;
const DEFAULT_ACTION = 0;
const [FULLY_BUFFERED, LINE_BUFFERED] = [0, 1];
const STDOUT_BUFFER_SIZE = 4096;

function signalNumber(name: NodeJS.Signals): number {
  return requireLate<typeof os>('node:os').constants.signals[name];
}

/** Undoes what Node has done to the process. With a trace, lines of output keep their place among its lines. */
function restoreProcess({ host, memory }: Machine, name: number, isTraced: boolean): void {
  if (process.platform === 'win32') return;
  makeBlocking([0, 1, 2]);
  for (const signal of CHANGED_BY_NODE) host.invoke('signal', signalNumber(signal), DEFAULT_ACTION);
  const stdout = host.symbols.find('stdout') || host.symbols.find('__stdoutp');
  const mode = isTraced || (host.invoke('isatty', 1) | 0) === 1 ? LINE_BUFFERED : FULLY_BUFFERED;
  host.invoke('setvbuf', memory.readPointer(stdout), memory.allocate(STDOUT_BUFFER_SIZE, 1), mode, STDOUT_BUFFER_SIZE);
  const slash = host.invoke('strrchr', name, '/'.charCodeAt(0));
  const names = { program_invocation_name: name, program_invocation_short_name: slash === 0 ? name : slash + 1 };
  for (const [variable, text] of Object.entries(names))
    if (host.symbols.find(variable) !== 0) memory.writePointer(host.symbols.find(variable), text);
}

function run(session: Session, program: Program, isTraced: boolean): never {
  const { modules, entry } = program;
  const { host, memory } = session.machine;
  const statusMask = prepareEntry(program);
  for (const library of program.libraries) host.symbols.load(library);
  if (host.symbols.find('GC_disable') !== 0) {
    host.invoke('GC_disable');
    const message = "Boehm's collector cannot see the interpreter's values, so it is disabled and frees nothing";
    program.onWarning?.({ severity: 'warning', message });
  }
  for (const module of modules) session.add(module);
  const main = session.definitions.get(entry);
  if (!main)
    throw new DiagnosticError({ severity: 'error', file: modules[0].name, message: `no function '${entry}' to run` });
  const words = session.mainArguments(program.arguments.map(textToBytes));
  restoreProcess(session.machine, memory.readPointer(words[1]), isTraced);
  if (host.symbols.find('__cxa_atexit') !== 0) {
    // For native code that calls `exit` itself, as `err` does.
    const call = (): void => session.runExitHandlers();
    host.invoke('__cxa_atexit', session.register({ prototype: prototypeFor(NOTHING, []), call }), 0, 0);
  }
  session.link(words);
  return session.exit(session.callAddress(session.addressOf(main), words) & statusMask, 'normal');
}

/** `runProgram` without machine code. Of the code generator's options, none has a meaning here. */
export function interpretProgram(program: Program, trace?: (line: string) => void): never {
  const [native] = [...program.objects, ...program.archives];
  if (native) throw new DiagnosticError(`the interpreter does not support object files or archives ('${native.name}')`);
  if (program.remote) throw new DiagnosticError('the interpreter does not support running in a child process');
  // Node's own exit handlers are skipped: its threads are still running.
  const end = (status: number, flushes: boolean): never => {
    if (flushes) session.flushStreams();
    return session.machine.host.invoke('_exit', status & 0xff) as never;
  };
  const session: Session = new Session({ trace, onWarning: program.onWarning }, end);
  const { host } = session.machine;
  try {
    return run(session, program, trace !== undefined);
  } catch (error) {
    session.flushStreams();
    process.on('exit', (status) => end(status, false));
    if (!(error instanceof ProgramFault)) throw error;
    program.onCrash(`the program crashed with ${error.signal}: ${error.message}`);
    program.onBacktrace(formatFrames(error.backtrace));
    const signal = signalNumber(error.signal) ?? signalNumber('SIGABRT');
    host.invoke('signal', signal, DEFAULT_ACTION);
    host.invoke('raise', signal);
    return end(128 + signal, false);
  }
}
