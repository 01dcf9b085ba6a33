import type { Executor } from '../executor/executor.ts';

/** The symbols that a program finds outside the JIT: in the user's libraries, and then in the system's. */
export abstract class HostSymbols {
  protected readonly userLibraries: number[] = [];
  private readonly found = new Map<string, number>();
  private readonly standIns = new Map<string, number>();

  constructor(protected readonly executor: Executor) {}

  /** Returns a handle for `Executor.findSymbol`. */
  protected abstract open(library: string): number;
  protected abstract findInSystem(name: string): number;
  /** The library and symbol that an address lies in. */
  abstract describe(address: number): string | undefined;
  /** Whether the address is not a variable's. */
  abstract isFunction(address: number): boolean;

  load(library: string): void {
    this.userLibraries.push(this.open(library));
    this.found.clear();
  }

  /** Gives a name that the system's libraries lack, or serve badly, an address of ours. */
  define(name: string, address: number): void {
    this.standIns.set(name, address);
  }

  /** The address of a symbol, or 0. */
  find(name: string): number {
    const address = this.standIns.get(name) ?? this.found.get(name) ?? this.search(name);
    if (address !== 0) this.found.set(name, address);
    return address;
  }

  /** Where the process uses what a system library defines at this address. */
  protected liveAddress(_name: string, address: number): number {
    return address;
  }

  private search(name: string): number {
    const own = this.userLibraries.reduce((address, library) => address || this.executor.findSymbol(library, name), 0);
    const system = this.findInSystem(name);
    // A user's library may find the system's symbols too, through its dependencies.
    return system === 0 || (own !== 0 && own !== system) ? own : this.liveAddress(name, system);
  }
}
