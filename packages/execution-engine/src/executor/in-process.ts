import { DiagnosticError } from '@tsllvm/ir-core';
import { PROBE_WORDS } from '../cpus/cpu.ts';
import type { Host } from '../systems/system.ts';
import { CallGuard } from './call-guard.ts';
import {
  type Executor,
  type Extent,
  type NativeCall,
  type NativeFunction,
  type NativeSignature,
  Protection,
  type Word,
} from './executor.ts';
import { type Koffi, loadKoffi, prototypeOf } from './koffi.ts';

/** A system function with fewer parameters is given zeros for the rest, so that most share one prototype. */
const PADDED_COUNT = 6;

/** Runs code in this process. Each system adds its ways with memory, symbols and unwinding. */
export abstract class InProcessExecutor implements Executor {
  readonly local: Executor = this;
  readonly processId: number = process.pid;
  abstract readonly pageSize: number;
  readonly canPatchCode: boolean = false;
  protected readonly koffi: Koffi = loadKoffi();
  private readonly systemFunctions = new Map<number | string, NativeFunction>();
  private callGuard: CallGuard | undefined;
  private knownFeatures: readonly string[] | undefined;

  constructor(readonly host: Host) {}

  abstract reserve(size: number, hint: number): number;
  abstract decommit(address: number, size: number): void;
  abstract release(address: number, size: number): void;
  abstract findSymbol(library: number, name: string): number;
  abstract registerUnwindTables(tables: readonly Extent[], base: number): void;
  abstract deregisterUnwindTables(tables: readonly Extent[], base: number): void;
  protected abstract protect(address: number, size: number, protection: Protection): void;
  /** Makes every core see the instructions that were just written. */
  protected abstract publishCode(address: number, size: number): void;

  get guard(): CallGuard {
    this.callGuard ??= new CallGuard(this);
    return this.callGuard;
  }

  /** The first call runs the processor's probe. */
  features(): readonly string[] {
    if (this.knownFeatures) return this.knownFeatures;
    const { cpu, targets } = this.host;
    const probed = new Int32Array(PROBE_WORDS);
    const page = this.reserve(this.pageSize, 0);
    try {
      this.commit(page, this.pageSize, Protection.ReadExecute, cpu.probe());
      this.invoke(page, probed, 0, 0, probed);
    } finally {
      this.systemFunctions.delete(page);
      this.release(page, this.pageSize);
    }
    const found = this.host.findFeatures(probed, this);
    const usable = targets[0].featureNames().filter((name) => found.includes(name));
    this.knownFeatures = usable.map((name) => `+${name}`);
    return this.knownFeatures;
  }

  commit(address: number, size: number, protection: Protection, bytes: Uint8Array): void {
    if (bytes.length > 0) {
      this.protect(address, size, Protection.ReadWrite);
      this.write(address, bytes);
      if (protection === Protection.ReadWrite) return;
    }
    this.protect(address, size, protection);
    if (protection === Protection.ReadExecute && bytes.length > 0) this.publishCode(address, bytes.length);
  }

  patchCode(_address: number, _bytes: Uint8Array): void {
    throw new Error('this system cannot patch code');
  }

  read(address: number, size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    this.invoke('memcpy', bytes, address, size);
    return bytes;
  }

  write(address: number, bytes: Uint8Array): void {
    this.invoke('memcpy', address, bytes, bytes.length);
  }

  invoke(callee: number | string, ...words: Word[]): number {
    while (words.length < PADDED_COUNT) words.push(0);
    let call = this.systemFunctions.get(callee);
    if (call === undefined) {
      const address = typeof callee === 'string' ? this.findSymbol(0, callee) : callee;
      if (address === 0) throw new DiagnosticError(`the JIT needs '${callee}', which the system's libraries lack`);
      const signature: NativeSignature = { result: 'int64', parameters: words.map(() => 'pointer') };
      call = this.koffi.decode(BigInt(address), prototypeOf(signature)) as NativeFunction;
      this.systemFunctions.set(callee, call);
    }
    const result = call(...words) as number | bigint;
    // Only an `int` with stray upper bits is too large for a number.
    return typeof result === 'bigint' ? Number(BigInt.asIntN(32, result)) : result;
  }

  bind(address: number, signature: NativeSignature): NativeCall {
    return this.guard.bind(address, signature);
  }

  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    return this.guard.createCallback(signature, handler);
  }

  releaseCallback(address: number): void {
    this.guard.releaseCallback(address);
  }

  close(): void {}
}
