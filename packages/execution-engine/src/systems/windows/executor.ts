import { DiagnosticError } from '@tsllvm/ir-core';
import { type Extent, type NativeFunction, Protection } from '../../executor/executor.ts';
import { InProcessExecutor } from '../../executor/in-process.ts';
import type { Host } from '../system.ts';
import { FunctionTable } from './function-table.ts';
import { lastError, wide } from './text.ts';

const [MEM_COMMIT, MEM_RESERVE, MEM_DECOMMIT, MEM_RELEASE] = [0x1000, 0x2000, 0x4000, 0x8000];
const PROTECTIONS: Readonly<Record<Protection, number>> = {
  [Protection.None]: 1,
  [Protection.Read]: 2,
  [Protection.ReadWrite]: 4,
  [Protection.ReadExecute]: 0x20,
};
/** Windows has no global scope. `kernelbase` has the functions that wait on an address. */
const OWN_LIBRARIES = ['ucrtbase.dll', 'kernel32.dll', 'kernelbase.dll', 'ntdll.dll'];
const FROM_SYSTEM_FOLDER = 0x800;
export const CURRENT_PROCESS = -1;

export class WindowsExecutor extends InProcessExecutor {
  readonly pageSize: number = 4096;
  private readonly getAddress: NativeFunction;
  private readonly libraries: number[];
  /** By base. */
  private readonly tables = new Map<number, FunctionTable>();

  constructor(host: Host) {
    super(host);
    const kernel = this.koffi.load('kernel32.dll');
    const load = kernel.func('LoadLibraryExW', 'int64', ['void *', 'void *', 'uint32']);
    this.getAddress = kernel.func('GetProcAddress', 'int64', ['int64', 'str']);
    this.libraries = OWN_LIBRARIES.map((name) => Number(load(wide(name), null, FROM_SYSTEM_FOLDER)));
    // Looking it up could itself change the error.
    this.invoke('GetLastError');
  }

  reserve(size: number, hint: number): number {
    const none = PROTECTIONS[Protection.None];
    const wanted = hint && this.invoke('VirtualAlloc', hint, size, MEM_RESERVE, none);
    return wanted || this.check('VirtualAlloc', size, this.invoke('VirtualAlloc', 0, size, MEM_RESERVE, none));
  }

  decommit(address: number, size: number): void {
    this.invoke('VirtualFree', address, size, MEM_DECOMMIT);
  }

  release(address: number): void {
    this.invoke('VirtualFree', address, 0, MEM_RELEASE);
  }

  findSymbol(library: number, name: string): number {
    if (library !== 0) return Number(this.getAddress(library, name));
    return this.libraries.reduce((address, own) => address || (own && this.findSymbol(own, name)), 0);
  }

  registerUnwindTables(tables: readonly Extent[], base: number): void {
    if (!this.tables.has(base)) this.tables.set(base, new FunctionTable(this, base));
    this.tables.get(base)!.add(tables);
  }

  deregisterUnwindTables(tables: readonly Extent[], base: number): void {
    if (!this.tables.get(base)!.remove(tables)) this.tables.delete(base);
  }

  protected protect(address: number, size: number, protection: Protection): void {
    this.check(
      'VirtualAlloc',
      size,
      this.invoke('VirtualAlloc', address, size, MEM_COMMIT, PROTECTIONS[Protection.ReadWrite]),
    );
    if (protection === Protection.ReadWrite) return;
    this.check(
      'VirtualProtect',
      size,
      this.invoke('VirtualProtect', address, size, PROTECTIONS[protection], new Uint32Array(1)) | 0,
    );
  }

  protected publishCode(address: number, size: number): void {
    this.invoke('FlushInstructionCache', CURRENT_PROCESS, address, size);
  }

  private check(name: string, size: number, result: number): number {
    if (result !== 0) return result;
    throw new DiagnosticError(`cannot get ${size} bytes of memory for the program (${name}: ${lastError(this)})`);
  }
}
