import { DiagnosticError } from '@tsllvm/ir-core';
import { CallGuard } from './call-guard.ts';
import {
  alignUp,
  type Executor,
  type NativeFunction,
  type NativeSignature,
  PAGE_SIZE,
  Protection,
  readCString,
  type Word,
} from './executor.ts';
import { isJitSupported } from './host-support.ts';
import { loadKoffi, prototypeOf } from './koffi.ts';

/** MAP_PRIVATE, MAP_ANONYMOUS and MAP_NORESERVE. */
const MAP_SCRATCH = 0x4022;
const MAP_FIXED = 0x10;
/** MREMAP_MAYMOVE and MREMAP_FIXED. */
const MREMAP_REPLACE = 3;
const SYSTEM_FUNCTION: NativeSignature = { result: 'int64', parameters: new Array(6).fill('pointer') };

class InProcessExecutor implements Executor {
  readonly processId = process.pid;
  private readonly koffi = loadKoffi();
  private readonly dlsym = this.koffi.load('libdl.so.2').func('dlsym', 'int64', ['int64', 'str']);
  private readonly systemFunctions = new Map<number | string, NativeFunction>();
  private guard: CallGuard | undefined;

  reserve(size: number, hint: number): number {
    return this.manage('mmap', hint, size, Protection.None, MAP_SCRATCH, -1, 0);
  }

  commit(address: number, size: number, protection: Protection, bytes: Uint8Array): void {
    if (bytes.length > 0) {
      this.manage('mprotect', address, size, Protection.ReadWrite);
      this.write(address, bytes);
      if (protection === Protection.ReadWrite) return;
    }
    this.manage('mprotect', address, size, protection);
  }

  /** The pages are rebuilt elsewhere and moved into place in one step, so they never stop being executable. */
  patchCode(address: number, bytes: Uint8Array): void {
    const start = address - (address % PAGE_SIZE);
    const size = alignUp(address + bytes.length, PAGE_SIZE) - start;
    const copy = this.manage('mmap', 0, size, Protection.ReadWrite, MAP_SCRATCH, -1, 0);
    this.invoke('memcpy', copy, start, size);
    this.write(copy + (address - start), bytes);
    this.manage('mprotect', copy, size, Protection.ReadExecute);
    this.manage('mremap', copy, size, size, MREMAP_REPLACE, start);
  }

  decommit(address: number, size: number): void {
    this.manage('mmap', address, size, Protection.None, MAP_SCRATCH | MAP_FIXED, -1, 0);
  }

  release(address: number, size: number): void {
    this.manage('munmap', address, size);
  }

  read(address: number, size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    this.invoke('memcpy', bytes, address, size);
    return bytes;
  }

  write(address: number, bytes: Uint8Array): void {
    this.invoke('memcpy', address, bytes, bytes.length);
  }

  findSymbol(library: number, name: string): number {
    return Number(this.dlsym(library, name));
  }

  registerUnwindTable(address: number): void {
    this.invoke('__register_frame', address);
  }

  deregisterUnwindTable(address: number): void {
    this.invoke('__deregister_frame', address);
  }

  invoke(
    callee: number | string,
    a: Word = 0,
    b: Word = 0,
    c: Word = 0,
    d: Word = 0,
    e: Word = 0,
    f: Word = 0,
  ): number {
    let call = this.systemFunctions.get(callee);
    if (call === undefined) {
      const address = typeof callee === 'string' ? this.findSymbol(0, callee) : callee;
      if (address === 0) throw new DiagnosticError(`the JIT needs '${callee}', which the system's libraries lack`);
      call = this.koffi.decode(BigInt(address), prototypeOf(SYSTEM_FUNCTION)) as NativeFunction;
      this.systemFunctions.set(callee, call);
    }
    const result = call(a, b, c, d, e, f) as number | bigint;
    // Only an `int` with stray upper bits is too large for a number.
    return typeof result === 'bigint' ? Number(BigInt.asIntN(32, result)) : result;
  }

  bind(address: number, signature: NativeSignature): NativeFunction {
    this.guard ??= new CallGuard(this);
    return this.guard.bind(address, signature);
  }

  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    this.guard ??= new CallGuard(this);
    return this.guard.createCallback(signature, handler);
  }

  releaseCallback(address: number): void {
    this.guard!.releaseCallback(address);
  }

  close(): void {}

  /** Calls one of the functions that manage memory, each of which fails with -1. */
  private manage(name: string, ...words: number[]): number {
    const result = this.invoke(name, ...words);
    if ((result | 0) !== -1) return result;
    const reason = readCString(this, this.invoke('strerror', this.koffi.errno()));
    throw new DiagnosticError(`cannot get ${words[1]} bytes of memory for the program (${name}: ${reason})`);
  }
}

let shared: Executor | undefined;

/** The executor that runs code in this process. */
export function inProcessExecutor(): Executor {
  if (!shared && !isJitSupported())
    throw new DiagnosticError('the JIT runs only on x86-64 Linux with the GNU C library');
  shared ??= new InProcessExecutor();
  return shared;
}
