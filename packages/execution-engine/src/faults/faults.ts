// Turns faults in the JIT's code into exceptions. `runtime.ts` is the native side.

import type { ObjectFile } from '@tsllvm/object';
import { getWord, readCString, wordsToBytes } from '../executor/executor.ts';
import { GuardWord } from '../executor/guard-data.ts';
import type { InProcessExecutor } from '../executor/in-process.ts';
import { type FaultSignal, ProgramFault } from '../interpreter/faults.ts';
import type { Linker } from '../linker/linker.ts';
import type { Scope } from '../linker/scope.ts';
import type { CodeRange, Unit } from '../linker/unit.ts';
import { hexadecimal } from '../program/crash-report.ts';
import { linkResident, residentSymbols } from '../session/resident-library.ts';
import type { Host } from '../systems/system.ts';
import { DIVISION_TRAP } from './instrument.ts';
import {
  aarch64LinuxFaults,
  aarch64MacFaults,
  windowsFaults,
  x86LinuxFaults,
  x86MacFaults,
} from './runtimes.precomputed.ts';
import { BOUNDARY, createBlock, FRAME_BREAK, PLAIN_ROUTINES } from './table.ts';

function runtimeFor({ system, cpu }: Host): ObjectFile {
  if (system.name === 'windows') return windowsFaults();
  if (cpu.architecture === 'aarch64') return system.name === 'macos' ? aarch64MacFaults() : aarch64LinuxFaults();
  return system.name === 'macos' ? x86MacFaults() : x86LinuxFaults();
}

function causeOf(signal: FaultSignal, state: DataView): string {
  if (getWord(state, GuardWord.IsOverflow) !== 0) return 'stack overflow';
  if (signal === 'SIGFPE') return 'a division by zero, or one that overflows';
  if (signal === 'SIGILL' || signal === 'SIGTRAP') return 'a trap or an illegal instruction';
  return `an invalid access at address ${hexadecimal(state.getBigUint64(GuardWord.FaultAddress, true))}`;
}

let installed: Faults | undefined;

/** One for each JavaScript thread. Its handlers stay for the life of the process, as later ones may call them. */
export class Faults {
  private readonly linker: Linker;
  private readonly runtime: Unit;

  static of(executor: InProcessExecutor): Faults {
    installed ??= new Faults(executor);
    return installed;
  }

  private constructor(readonly executor: InProcessExecutor) {
    const resident = residentSymbols(executor);
    [this.linker, this.runtime] = linkResident(executor, '<fault runtime>', runtimeFor(executor.host));
    const routines = PLAIN_ROUTINES.map((name) => resident.get(name) ?? executor.findSymbol(0, name));
    executor.write(this.address('plain_routines'), wordsToBytes(routines));
    executor.write(this.address('guards'), wordsToBytes([executor.guard.first.data]));
    executor.guard.describeFault = (state) => this.errorFor(state);
    executor.invoke(this.threadPreparer);
    executor.invoke(this.address('install'));
  }

  /** A function that a thread must call before it can survive a stack overflow. */
  get threadPreparer(): number {
    return this.address('enter_thread');
  }

  /** Makes a linked image known, for as long as its unit lasts. */
  add(scope: Scope, functions: readonly CodeRange[]): void {
    const bytes = createBlock(scope, functions);
    const block = this.executor.invoke(this.address('add_block'), bytes, bytes.length);
    scope.unit.cleanups.push(() => this.executor.invoke(this.address('remove_block'), block));
  }

  private address(name: string): number {
    return this.runtime.definitions.get(`__tsllvm_${name}`)!.address;
  }

  private framesAt(address: number): string[] {
    const text = this.executor.invoke(this.address('describe'), address);
    if (text !== 0) return readCString(this.executor, text).split(FRAME_BREAK);
    return [this.linker.host.describe(address) ?? hexadecimal(address)];
  }

  private errorFor(state: DataView): ProgramFault {
    this.executor.invoke(this.threadPreparer);
    const backtrace: string[] = [];
    for (let depth = 0; depth < getWord(state, GuardWord.FrameCount); depth++) {
      const frames = this.framesAt(getWord(state, GuardWord.Frames + 8 * depth));
      if (frames[0] === BOUNDARY) break;
      backtrace.push(...frames);
    }
    let signal = readCString(this.executor, getWord(state, GuardWord.Signal)) as FaultSignal;
    if (backtrace[0] === DIVISION_TRAP) {
      backtrace.shift();
      signal = 'SIGFPE';
    }
    const error = new ProgramFault(signal, `${signal}: ${causeOf(signal, state)}`);
    error.backtrace = backtrace;
    const shown = backtrace.filter((frame, depth) => frame !== backtrace[depth - 1]);
    error.stack = error.stack?.replace(error.message, () => [error.message, ...shown].join(FRAME_BREAK));
    return error;
  }
}
