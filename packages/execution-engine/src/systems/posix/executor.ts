import { DiagnosticError } from '@tsllvm/ir-core';
import { type NativeFunction, Protection, readCString } from '../../executor/executor.ts';
import { InProcessExecutor } from '../../executor/in-process.ts';
import type { Host } from '../system.ts';
import type { PosixAbi } from './abi.ts';

const MAP_FIXED = 0x10;

export abstract class PosixExecutor extends InProcessExecutor {
  readonly pageSize: number;
  private readonly dlsym: NativeFunction;

  constructor(
    host: Host,
    private readonly abi: PosixAbi,
  ) {
    super(host);
    this.dlsym = this.koffi.load(abi.loader).func('dlsym', 'int64', ['int64', 'str']);
    this.pageSize = this.invoke('getpagesize') | 0;
  }

  reserve(size: number, hint: number): number {
    return this.map(hint, size, Protection.None, 0);
  }

  decommit(address: number, size: number): void {
    this.map(address, size, Protection.None, MAP_FIXED);
  }

  release(address: number, size: number): void {
    this.manage('munmap', address, size);
  }

  findSymbol(library: number, name: string): number {
    return Number(this.dlsym(library || this.abi.globalScope, name));
  }

  protected protect(address: number, size: number, protection: Protection): void {
    this.manage('mprotect', address, size, protection);
  }

  protected map(address: number, size: number, protection: Protection, flags: number): number {
    return this.manage('mmap', address, size, protection, this.abi.scratchMapping | flags, -1, 0);
  }

  /** Calls one of the functions that manage memory, each of which fails with -1. */
  protected manage(name: string, ...words: number[]): number {
    const result = this.invoke(name, ...words);
    if ((result | 0) !== -1) return result;
    const reason = readCString(this, this.invoke('strerror', this.koffi.errno()));
    throw new DiagnosticError(`cannot get ${words[1]} bytes of memory for the program (${name}: ${reason})`);
  }
}
