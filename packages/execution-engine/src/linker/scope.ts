import { type ObjectSymbol, SpecialSection, SymbolBinding, SymbolType } from '@tsllvm/object';
import type { Executor } from '../executor/executor.ts';
import type { HostSymbols } from './host-symbols.ts';
import { addressOf, type Image } from './image.ts';
import type { Binding, Resolver } from './relocate.ts';
import { isThreadLocalTarget, Target } from './relocations.ts';
import type { SymbolTable } from './symbol-table.ts';
import { loadThreadLocalBlock, type ThreadLocalBlock } from './thread-local.ts';
import type { Definition, Unit } from './unit.ts';

export interface Environment {
  readonly executor: Executor;
  readonly symbols: SymbolTable;
  readonly host: HostSymbols;
}

export const DSO_HANDLE = '__dso_handle';
const IMAGE_BASE = '__ImageBase';
const OFFSET_TABLE = '_GLOBAL_OFFSET_TABLE_';

/** Whether the linker itself defines the name, for each unit. */
export function isLinkerDefined(name: string): boolean {
  return name === DSO_HANDLE || name === OFFSET_TABLE || name === IMAGE_BASE;
}

function at(address: number, threadLocal?: ThreadLocalBlock): Binding {
  return { address, callAddress: address, threadLocal };
}

/** Binds the symbols of one image: to itself, to its unit, to the JIT's other units, or to the host's libraries. */
export class Scope implements Resolver {
  /** The definitions that the image calls, and those whose address it takes. */
  readonly called = new Set<Definition>();
  readonly addressed = new Set<Definition>();
  threadLocal: ThreadLocalBlock | undefined;
  private readonly bindings: (Binding | undefined)[];
  /** By symbol: the named definition that it stands for, if any. */
  readonly definitions: (Definition | undefined)[] = [];

  /** `body`: the lazy function whose body the image holds. */
  constructor(
    private readonly environment: Environment,
    readonly unit: Unit,
    readonly image: Image,
    readonly body?: Definition,
  ) {
    this.bindings = new Array(image.object.symbols.length);
  }

  /** Looks up the image's symbols by name, and returns those that nothing defines. */
  findDefinitions(): ObjectSymbol[] {
    const { symbols, host } = this.environment;
    return this.image.object.symbols.filter((symbol, index) => {
      const { name, section, binding } = symbol;
      const isUndefined = section === SpecialSection.Undefined;
      const isByName = isUndefined || (binding !== SymbolBinding.Local && this.image.isReferenced[index] === 1);
      if (isUndefined && binding === SymbolBinding.Global && !this.unit.definitions.has(name)) symbols.demand(name);
      const definition = isByName ? symbols.find(name, this.unit) : undefined;
      this.definitions[index] = definition;
      if (definition || !isUndefined || isLinkerDefined(name) || this.sectionBounds(name).length > 0) return false;
      return host.find(name) === 0;
    });
  }

  /** The address of a symbol that the image defines. */
  addressOfOwn(index: number): number {
    const { image } = this;
    const { section, value } = image.object.symbols[index];
    if (section === SpecialSection.Absolute) return value;
    const special = image.commons.get(index) ?? image.indirectFunctions.get(index)?.code;
    return special ? addressOf(special) : this.addressInSection(index);
  }

  addressInSection(index: number): number {
    const { section, value } = this.image.object.symbols[index];
    const place = this.image.sections[section];
    return place ? addressOf(place) + value : 0;
  }

  isOwnThreadLocal(index: number): boolean {
    return this.image.sections[this.image.object.symbols[index].section]?.segment === this.image.threadLocal;
  }

  bindingOf(index: number, target: Target): Binding {
    const definition = this.definitions[index];
    if (definition) {
      (target === Target.Call ? this.called : this.addressed).add(definition);
      // A lazy function's address stays that of its stub, but it may call itself directly.
      if (definition !== this.body || target !== Target.Call) return definition;
    }
    this.bindings[index] ??= this.bind(index, target);
    return this.bindings[index];
  }

  isFunction(index: number): boolean {
    const definition = this.definitions[index];
    if (definition) return definition.symbol.type === SymbolType.Function;
    return this.environment.host.isFunction(this.bindings[index]!.address);
  }

  private bind(index: number, target: Target): Binding {
    const { image, unit } = this;
    const { executor, host } = this.environment;
    const { name, section } = image.object.symbols[index];
    if (section !== SpecialSection.Undefined) {
      return at(this.addressOfOwn(index), this.isOwnThreadLocal(index) ? this.threadLocal : undefined);
    }
    if (name === IMAGE_BASE) return at(image.base);
    if (isLinkerDefined(name)) return at(name === DSO_HANDLE ? unit.handle : image.readOnly.address);
    const bounds = this.sectionBounds(name);
    if (bounds.length > 0) return at(name.startsWith('__start_') ? bounds[0] : bounds.at(-1)!);
    if (!isThreadLocalTarget(target)) return at(host.find(name));
    const block = loadThreadLocalBlock(executor, image, name, image.needsFixedThreadLocal);
    unit.cleanups.push(block.release);
    return at(0, block);
  }

  /** For `__start_NAME` and `__stop_NAME`: where each section of that name starts and ends. */
  private sectionBounds(symbolName: string): number[] {
    const wanted = /^__(?:start|stop)_(\w+)$/.exec(symbolName)?.[1];
    if (wanted === undefined) return [];
    return this.image.object.sections.flatMap(({ name, size }, index) => {
      const place = this.image.sections[index];
      return name === wanted && place ? [addressOf(place), addressOf(place) + size] : [];
    });
  }
}
