// What the interpreter needs to know of the system that it runs on, and its libraries' symbols.

import type { Target } from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import { type Koffi, loadKoffi } from '../../executor/koffi.ts';
import { inProcessExecutor, isJitSupported } from '../../host.ts';
import type { HostSymbols } from '../../linker/host-symbols.ts';

type Library = ReturnType<Koffi['load']>;

/** The calling conventions that differ in what the interpreter does by itself, rather than through koffi. */
export type Convention = 'x86-64' | 'aarch64' | 'other';

const SYSTEM_LIBRARIES: Readonly<Record<string, readonly string[]>> = {
  darwin: ['libSystem.B.dylib', 'libc++.1.dylib'],
  win32: ['msvcrt.dll', 'ucrtbase.dll', 'kernel32.dll'],
  freebsd: ['libc.so.7', 'libm.so.5', 'libc++.so.1', 'libgcc_s.so.1'],
  linux: ['libc.so.6', 'libm.so.6', 'libstdc++.so.6', 'libgcc_s.so.1', 'libatomic.so.1'],
};

function tryLoad(name: string | null): Library[] {
  try {
    return [loadKoffi().load(name)];
  } catch {
    return [];
  }
}

function addressIn(libraries: readonly Library[], name: string): number {
  for (const library of libraries) {
    try {
      return Number(loadKoffi().address(library.symbol(name)));
    } catch {
      // Not in this one.
    }
  }
  return 0;
}

/** `HostSymbols` for any system that koffi runs on. See there for why the global scope comes second. */
class PortableSymbols {
  private readonly userLibraries: Library[] = [];
  private readonly systemLibraries = (SYSTEM_LIBRARIES[process.platform] ?? ['libc.so', 'libm.so']).flatMap(tryLoad);
  private readonly globalScope = process.platform === 'win32' ? [] : tryLoad(null);

  load(library: string): void {
    try {
      this.userLibraries.push(loadKoffi().load(library));
    } catch (error) {
      throw new DiagnosticError(`cannot load library '${library}': ${(error as Error).message}`);
    }
  }

  find(name: string): number {
    const own = addressIn(this.userLibraries, name);
    const system = addressIn(this.systemLibraries, name);
    return system === 0 || (own !== 0 && own !== system) ? own : addressIn(this.globalScope, name) || system;
  }
}

type SystemFunction = (...words: (number | Uint8Array)[]) => number | bigint;

export class Host {
  readonly koffi: Koffi = loadKoffi();
  readonly pointerBits: number = 8 * this.koffi.sizeof('void *');
  readonly isX86: boolean = process.arch === 'x64' || process.arch === 'ia32';
  readonly convention: Convention =
    process.platform === 'win32'
      ? 'other'
      : process.arch === 'x64'
        ? 'x86-64'
        : process.arch === 'arm64' && process.platform !== 'darwin'
          ? 'aarch64'
          : 'other';
  /** The JIT's, where modules and symbols need no help from its code. */
  private readonly executor = process.platform === 'linux' && isJitSupported() ? inProcessExecutor() : undefined;
  readonly targets: readonly Target[] | undefined = this.executor?.host.targets;
  readonly symbols: Pick<HostSymbols, 'load' | 'find'> =
    this.executor?.host.system.createSymbols(this.executor) ?? new PortableSymbols();
  private readonly systemFunctions = new Map<string, SystemFunction>();

  /** For a module that has none. */
  get dataLayout(): string {
    const { koffi, pointerBits } = this;
    const [integer, float] = [8 * koffi.alignof('int64'), 8 * koffi.alignof('double')];
    return `e-p:${pointerBits}:${pointerBits}-i64:${integer}-f64:${float}-i128:128-f80:${pointerBits === 64 ? 128 : 32}`;
  }

  /** Calls a function of the C library whose parameters are integers and pointers. An `int` result needs `| 0`. */
  invoke(name: string, ...words: (number | Uint8Array)[]): number {
    let call = this.systemFunctions.get(name);
    if (call === undefined) {
      const address = this.symbols.find(name);
      if (address === 0)
        throw new DiagnosticError(`the interpreter needs '${name}', which the system's libraries lack`);
      const prototype = this.koffi.proto(
        'uintptr',
        words.map(() => 'void *'),
      );
      call = this.koffi.decode(BigInt(address), prototype) as SystemFunction;
      this.systemFunctions.set(name, call);
    }
    const result = call(...words);
    return typeof result === 'bigint' ? Number(BigInt.asIntN(32, result)) : result;
  }
}
