// Units are entered when added and linked when first needed, together with every unit that they reach, so they may
// come in any order and refer to each other in cycles. A batch is linked whole or not at all.

import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import {
  type ObjectFile,
  type ObjectSymbol,
  type Section,
  SpecialSection,
  SymbolBinding,
  SymbolType,
} from '@tsllvm/object';
import { STUB_SIZE } from '../cpus/cpu.ts';
import { alignUp, type Executor, type Extent, Protection } from '../executor/executor.ts';
import type { HostSymbols } from './host-symbols.ts';
import { addressOf, Image, isUnwindTable, type Segment } from './image.ts';
import { byPriority, listedFunctions, type PrioritizedFunction, RESOLVER_PRIORITY } from './initializers.ts';
import { PageAllocator, type Pages, Pool } from './memory.ts';
import { relocate } from './relocate.ts';
import { DSO_HANDLE, type Environment, Scope } from './scope.ts';
import { collectDefinitions, SymbolTable } from './symbol-table.ts';
import { loadThreadLocalBlock } from './thread-local.ts';
import type { CodeRange, Definition, Unit } from './unit.ts';

/** A call that must be made before linked code is used. Without `words`, it takes the arguments of `main`. */
export interface StartupCall {
  readonly address: number;
  readonly words?: readonly number[];
}

export interface LinkerClient {
  /** An object that defines a routine which a static linker would have taken from an archive. */
  findSupport(name: string): ObjectFile | undefined;
  /** Told of each image once its batch is in memory. */
  onLinked(scope: Scope, functions: readonly CodeRange[]): void;
}

/** A longer list of missing symbols has one cause, such as a missing library. */
const UNRESOLVED_SHOWN = 20;

function unresolvedError(unresolved: readonly (readonly [Scope, ObjectSymbol])[]): DiagnosticError {
  const distinct = [...new Map(unresolved.map(([{ unit }, { name }]) => [name, unit.name]))];
  const diagnostics = distinct.slice(0, UNRESOLVED_SHOWN).map(
    ([name, file]): Diagnostic => ({
      severity: 'error',
      file: file || undefined,
      message: `unresolved symbol '${name}'`,
    }),
  );
  const more = distinct.length - diagnostics.length;
  if (more > 0) diagnostics.push({ severity: 'error', message: `${more} more unresolved symbols` });
  return new DiagnosticError(diagnostics);
}

/** Returns what undoes it, which keeps no image alive. */
function registerUnwindTables(executor: Executor, tables: readonly Extent[], base: number): () => void {
  executor.registerUnwindTables(tables, base);
  return () => executor.deregisterUnwindTables(tables, base);
}

export class Linker implements Environment {
  readonly symbols = new SymbolTable();
  readonly host: HostSymbols;
  /** All that are not yet freed. */
  readonly units = new Set<Unit>();
  readonly allocator: PageAllocator;
  private readonly awaitingRelease = new Set<Unit>();
  private readonly startupCalls: StartupCall[] = [];
  private linkedCount = 0;
  /** Whether any unit has ever had finalisers. */
  hasFinalizers = false;

  constructor(
    readonly executor: Executor,
    private readonly client: LinkerClient,
    wantsLowAddresses = true,
  ) {
    this.host = executor.host.system.createSymbols(executor);
    this.allocator = new PageAllocator(executor, wantsLowAddresses);
  }

  add(unit: Unit): Unit {
    this.symbols.add(unit);
    this.units.add(unit);
    return unit;
  }

  /** Links the units and what they need. Constructors run in the order given, after those of what they need. */
  link(roots: readonly Unit[]): void {
    this.linkBatch(roots, []);
  }

  /** Links the body of a lazy function into its unit, and returns the body's address. */
  linkBody(body: Definition, object: ObjectFile): number {
    const scope = this.createScope(body.unit, object, body);
    this.linkBatch([], [scope]);
    return scope.addressOfOwn(object.symbols.findIndex(({ name }) => name === body.symbol.name));
  }

  takeStartupCalls(): StartupCall[] {
    return this.startupCalls.splice(0);
  }

  /** Forgets the units' names at once. `releaseRemoved` frees their memory. */
  remove(units: readonly Unit[]): void {
    for (const unit of units) {
      if (unit.isRemoved) continue;
      unit.isRemoved = true;
      this.symbols.remove(unit);
      this.awaitingRelease.add(unit);
    }
  }

  /** Finalises and frees the removed units that no remaining unit refers to. */
  releaseRemoved(finalize: (unit: Unit) => void): void {
    const kept = new Set(
      [...this.awaitingRelease].filter((unit) => unit.isHeld || [...unit.dependents].some((user) => !user.isRemoved)),
    );
    for (const unit of kept) for (const needed of unit.dependencies) if (needed.isRemoved) kept.add(needed);
    const released = [...this.awaitingRelease].filter((unit) => !kept.has(unit)).sort((a, b) => b.order - a.order);
    for (const unit of released) this.awaitingRelease.delete(unit);
    try {
      for (const unit of released) finalize(unit);
    } finally {
      for (const unit of released) this.discard(unit);
    }
  }

  /** Frees a unit that has no names, or no longer, and that nothing uses. It may be freed already. */
  discard(unit: Unit): void {
    if (!this.units.delete(unit)) return;
    unit.onRelease?.();
    this.unload(unit);
  }

  releaseAll(): void {
    this.allocator.releaseAll();
  }

  /** The function, or else the library, that holds an address. */
  describe(address: number): string | undefined {
    for (const { functions } of this.units) {
      const found = functions.find((range) => address >= range.address && address < range.address + range.size);
      if (found) return found.name;
    }
    return this.host.describe(address);
  }

  private createScope(unit: Unit, object: ObjectFile, body?: Definition): Scope {
    return new Scope(this, unit, new Image(this.executor.host.cpu, object, unit.name, body !== undefined), body);
  }

  private linkBatch(roots: readonly Unit[], bodies: readonly Scope[]): void {
    const fresh = new Set<Unit>();
    const scopes = [...bodies];
    const include = (unit: Unit): void => {
      if (unit.isLinked || fresh.has(unit)) return;
      unit.prepare?.();
      fresh.add(unit);
      for (const object of unit.objects) scopes.push(this.createScope(unit, object));
    };
    for (const unit of roots.toReversed()) include(unit);

    const unresolved: [Scope, ObjectSymbol][] = [];
    for (const scope of scopes) {
      const missing = scope.findDefinitions();
      for (const symbol of missing) {
        const support = this.addSupport(scope.unit, symbol.name);
        if (support) scopes.push(this.createScope(scope.unit, support));
      }
      for (const symbol of missing.length > 0 ? scope.findDefinitions() : missing) {
        if (symbol.binding !== SymbolBinding.Weak) unresolved.push([scope, symbol]);
      }
      for (const definition of scope.definitions) if (definition) include(definition.unit);
    }
    if (unresolved.length > 0) throw unresolvedError(unresolved);

    scopes.reverse();
    try {
      this.load(scopes);
    } catch (error) {
      for (const unit of fresh) this.unload(unit);
      throw error;
    }
    for (const unit of [...fresh].reverse()) {
      unit.isLinked = true;
      unit.order = ++this.linkedCount;
      unit.objects = [];
    }
    const listed = scopes.map((scope) => this.register(scope));
    for (const [index, scope] of scopes.entries()) this.client.onLinked(scope, listed[index]);
  }

  private addSupport(unit: Unit, name: string): ObjectFile | undefined {
    const object = unit.definitions.has(name) ? undefined : this.client.findSupport(name);
    if (!object) return undefined;
    collectDefinitions(unit, object, false);
    unit.objects = [...unit.objects, object];
    return object;
  }

  private load(scopes: readonly Scope[]): void {
    const { executor } = this;
    for (const scope of scopes) this.place(scope);
    // A template may hold addresses, and code needs to know the block that is made from the template.
    const isFixed = scopes.some(({ image }) => image.needsFixedThreadLocal);
    for (const scope of scopes) if (scope.image.threadLocal.size > 0) this.loadThreadLocal(scope, isFixed);

    const constructors: (PrioritizedFunction & StartupCall)[] = [];
    const destructors: (PrioritizedFunction & { unit: Unit })[] = [];
    for (const scope of scopes) {
      const { image, unit } = scope;
      for (const [symbol, { code, slot }] of image.indirectFunctions) {
        image.cpu.writeIndirectFunction(code, slot, scope.addressInSection(symbol));
        const words = [executor.host.system.hardwareCapabilities?.(executor) ?? 0, 0, 0];
        constructors.push({ address: addressOf(code) + STUB_SIZE, words, priority: RESOLVER_PRIORITY });
      }
      for (const segment of image.segments) relocate(image, segment, scope);
      for (const segment of image.segments) {
        if (segment.size === 0) continue;
        if (scope.body) this.poolFor(unit, segment).store(segment.address, segment.bytes);
        else
          executor.commit(
            segment.address,
            alignUp(segment.size, this.executor.pageSize),
            segment.protection,
            segment.bytes,
          );
      }
      for (const entry of listedFunctions(image, 'init')) constructors.push(entry);
      for (const entry of listedFunctions(image, 'fini')) destructors.push({ ...entry, unit });
    }
    // Registered first, the destructors run after every exit handler that the code itself registers.
    for (const { address, unit } of byPriority(destructors)) {
      unit.hasFinalizers = true;
      this.startupCalls.push({ address: this.host.find('__cxa_atexit'), words: [address, 0, unit.handle] });
    }
    for (const { address, words } of byPriority(constructors)) this.startupCalls.push({ address, words });
  }

  /** Gives the image memory, and its definitions their addresses. */
  private place(scope: Scope): void {
    const { image, unit } = scope;
    if (scope.body) {
      image.base = unit.pages[0].region.start;
      for (const segment of image.segments) {
        if (segment.size > 0) segment.address = this.poolFor(unit, segment).allocate(segment.size, segment.alignment);
      }
      return;
    }
    let size = 0;
    const offsets = image.segments.map((segment) => {
      const offset = alignUp(size, Math.max(segment.alignment, this.executor.pageSize));
      size = offset + segment.size;
      return offset;
    });
    const { start, region } = this.allocate(unit, size, Math.max(...image.segments.map(({ alignment }) => alignment)));
    image.base = region.start;
    for (const [index, segment] of image.segments.entries()) segment.address = start + offsets[index];
    this.forEachOwnDefinition(scope, (definition, index) => {
      definition.address = definition.callAddress = scope.addressOfOwn(index);
    });
  }

  private loadThreadLocal(scope: Scope, isFixed: boolean): void {
    const { image, unit } = scope;
    relocate(image, image.threadLocal, scope);
    const block = loadThreadLocalBlock(this.executor, image, image.threadLocal, isFixed);
    unit.cleanups.push(block.release);
    scope.threadLocal = block;
    this.forEachOwnDefinition(scope, (definition, index) => {
      if (scope.isOwnThreadLocal(index)) definition.threadLocal = block;
    });
  }

  private forEachOwnDefinition({ image, unit }: Scope, action: (definition: Definition, index: number) => void): void {
    image.object.symbols.forEach((symbol, index) => {
      const definition = unit.definitions.get(symbol.name);
      if (definition?.symbol === symbol) action(definition, index);
    });
  }

  /** Records what a loaded image depends on, and tells the unwinder of it. Returns its functions. */
  private register(scope: Scope): CodeRange[] {
    const { image, unit } = scope;
    for (const definition of scope.definitions) {
      if (!definition || definition.unit === unit) continue;
      unit.imports.set(definition.symbol.name, definition);
      unit.dependencies.add(definition.unit);
      definition.unit.dependents.add(unit);
    }
    const extentsOf = (isWanted: (section: Section) => boolean): Extent[] =>
      image.object.sections.flatMap((section, index) => {
        const place = image.sections[index];
        return place && isWanted(section) ? { address: addressOf(place), size: section.size } : [];
      });
    unit.stackMaps.push(...extentsOf(({ name }) => name.endsWith('llvm_stackmaps')));
    if (image.writable.size > 0) unit.variables.push({ address: image.writable.address, size: image.writable.size });
    const tables = extentsOf(isUnwindTable);
    if (tables.length > 0) unit.cleanups.push(registerUnwindTables(this.executor, tables, image.base));
    const functions: CodeRange[] = [];
    image.object.symbols.forEach(({ name, type, size, section }, index) => {
      if (name === DSO_HANDLE && section === SpecialSection.Undefined) unit.hasFinalizers = true;
      if (type !== SymbolType.Function || size === 0 || section < 0) return;
      const range = { name, address: scope.addressOfOwn(index), size };
      functions.push(range);
      unit.functions.push(range);
    });
    this.hasFinalizers ||= unit.hasFinalizers;
    return functions;
  }

  private allocate(unit: Unit, size: number, alignment: number): Pages {
    const pages = this.allocator.allocate(size, alignment, unit.pages[0]);
    unit.pages.push(pages);
    return pages;
  }

  private poolFor(unit: Unit, { protection }: Segment): Pool {
    if (!unit.pools) {
      const grow = (size: number, alignment: number): Pages => this.allocate(unit, size, alignment);
      const code = new Pool(this.executor, Protection.ReadExecute, grow);
      unit.pools = { code, writable: new Pool(this.executor, Protection.ReadWrite, grow) };
    }
    return protection === Protection.ReadWrite ? unit.pools.writable : unit.pools.code;
  }

  private unload(unit: Unit): void {
    for (const needed of unit.dependencies) needed.dependents.delete(unit);
    unit.dependencies.clear();
    for (const cleanup of unit.cleanups.splice(0).reverse()) cleanup();
    for (const pages of unit.pages.splice(0)) this.allocator.free(pages);
  }
}
