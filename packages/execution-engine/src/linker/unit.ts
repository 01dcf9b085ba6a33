import { type ObjectFile, type ObjectSymbol, SpecialSection, SymbolBinding } from '@tsllvm/object';
import type { Extent } from '../executor/executor.ts';
import type { Pages, Pool } from './memory.ts';
import type { Binding } from './relocate.ts';
import type { ThreadLocalBlock } from './thread-local.ts';

/** A symbol that a unit defines. Its addresses are known once the unit is linked. */
export class Definition implements Binding {
  address = 0;
  callAddress = 0;
  threadLocal: ThreadLocalBlock | undefined = undefined;

  constructor(
    readonly unit: Unit,
    readonly symbol: ObjectSymbol,
    readonly isWeak: boolean,
  ) {}
}

export interface CodeRange {
  readonly name: string;
  readonly address: number;
  readonly size: number;
}

export function isWeakDefinition({ binding, section }: ObjectSymbol, object: ObjectFile): boolean {
  if (binding === SymbolBinding.Local) return false;
  const inComdat = section >= 0 && object.groups[object.sections[section].group]?.isComdat === true;
  return binding === SymbolBinding.Weak || section === SpecialSection.Common || inComdat;
}

/** What is linked and removed as one: the objects of a module, an object file, or a symbol from JavaScript. */
export class Unit {
  /** Its definitions by name. Local ones are here only if it shares them. */
  readonly definitions = new Map<string, Definition>();
  /** What its references to other units were bound to. Functions that it compiles later get the same. */
  readonly imports = new Map<string, Definition>();
  readonly dependencies = new Set<Unit>();
  readonly dependents = new Set<Unit>();
  readonly pages: Pages[] = [];
  readonly functions: CodeRange[] = [];
  /** Where its variables are, and its stack-map sections. */
  readonly variables: Extent[] = [];
  readonly stackMaps: Extent[] = [];
  /** Run in reverse order when the unit is freed. */
  readonly cleanups: (() => void)[] = [];
  pools: { readonly code: Pool; readonly writable: Pool } | undefined;
  /** Whether it binds to the host's libraries alone, and to no other unit. */
  isIsolated = false;
  isLinked = false;
  /** Units are finalised in the reverse of this order, in which they were initialised. */
  order = 0;
  isRemoved = false;
  /** Whether a call on another thread, which began before the unit was removed, may still be in it. */
  isHeld = false;
  /** Whether the C library may hold exit handlers under the unit's handle. */
  hasFinalizers = false;
  /** Called just before the unit is linked, when it may still set the values of its absolute symbols. */
  prepare: (() => void) | undefined;
  /** Called when the unit is gone for good. */
  onRelease: (() => void) | undefined;

  /** `sharesLocals`: its objects are parts of one module, and refer to each other's local symbols by name. */
  constructor(
    readonly name: string,
    public objects: readonly ObjectFile[],
    readonly sharesLocals = false,
  ) {}

  /** The unit's `__dso_handle`. */
  get handle(): number {
    return this.pages[0].start;
  }
}
