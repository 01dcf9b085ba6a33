// Written from Apple's manual pages and headers. It has never run.

import type { ObjectFile } from '@tsllvm/object';
import { type Executor, readWords } from '../../executor/executor.ts';
import type { Call, Runtime } from '../../program/process.ts';
import { aarch64MacRuntime, x86MacRuntime } from '../../program/runtimes.precomputed.ts';
import type { SavedRegisters } from '../posix/abi.ts';
import { PosixProcess } from '../posix/process.ts';
import { MACHINE_CONTEXT, MACOS_PROCESS_ABI, REGISTERS } from './abi.ts';

/** `proc_pidinfo`'s flavour, the size of its answer, and the offset there of the number of threads. */
const [TASK_INFORMATION, TASK_INFORMATION_SIZE, THREAD_COUNT] = [4, 96, 84];

export class MacProcess extends PosixProcess {
  private nodeThreadCount = 0;

  constructor(executor: Executor) {
    super(executor, MACOS_PROCESS_ABI);
  }

  runtime(): ObjectFile {
    return this.executor.host.cpu.architecture === 'aarch64' ? aarch64MacRuntime() : x86MacRuntime();
  }

  override attach(runtime: Runtime): void {
    super.attach(runtime);
    this.nodeThreadCount = this.countThreads();
  }

  protected hasThreads(): boolean {
    return this.countThreads() > this.nodeThreadCount;
  }

  flushOutput(): void {
    this.executor.invoke('fflush', this.readVariable(MACOS_PROCESS_ABI.stdout));
  }

  protected setName(_name: number, shortName: number): void {
    this.executor.invoke('setprogname', shortName);
  }

  protected savedRegisters(context: number): SavedRegisters {
    const [machine] = readWords(this.executor, context + MACHINE_CONTEXT, 1);
    const { stack, code, link } = REGISTERS[this.executor.host.cpu.architecture];
    return { stack: machine + stack, code: machine + code, link: link && machine + link };
  }

  protected flushCalls(): Call[] {
    return [this.systemCall('fflush', 0)];
  }

  private countThreads(): number {
    const answer = new DataView(new ArrayBuffer(TASK_INFORMATION_SIZE));
    this.executor.invoke('proc_pidinfo', this.executor.processId, TASK_INFORMATION, 0, answer, TASK_INFORMATION_SIZE);
    return answer.getInt32(THREAD_COUNT, true);
  }
}
