// LLVM's stack-map section, version 3: a header, the functions, the large constants, and then a record for each site.
// The records go into the fragments of their functions. The rest is made last, as a fragment that is put first.

import { type IRFunction, unsupported } from '@tsllvm/ir-core';
import { type Fragment, type Label, NO_LABEL, SectionFlag } from '@tsllvm/object';
import type { EmitContext } from './context.ts';

export enum LocationKind {
  Register = 1,
  /** The address of a slot. */
  Direct,
  /** What a slot holds. */
  Indirect,
  Constant,
  ConstantIndex,
}

export interface StackMapSite {
  readonly id: bigint;
  /** Bytes of no-ops: those that follow a stack map, or that take the place of a statepoint's call. */
  readonly padding: number;
  readonly locations: readonly {
    readonly kind: LocationKind;
    readonly size: number;
    readonly slot: number;
    readonly value: bigint;
  }[];
}

/** Where a function's slots are. */
export interface StackMapFrame {
  /** Without the return address; null if it varies. */
  readonly size: number | null;
  /** A DWARF number. */
  readonly register: number;
  readonly slotOffsets: readonly number[];
}

const VERSION = 3;
const SYMBOL = '__LLVM_StackMaps';
const MOST_LOCATIONS = 0xffff;

export class StackMapTable {
  private functions: { readonly fn: IRFunction; readonly size: number | null; readonly count: number }[] = [];
  private constants = new Map<bigint, number>();

  constructor(private readonly context: EmitContext) {}

  /** Writes the records of the function whose fragment is open. */
  addFunction(
    fn: IRFunction,
    start: Label,
    frame: StackMapFrame,
    sites: readonly (readonly [Label, StackMapSite])[],
  ): void {
    const { out } = this.context.target;
    this.functions.push({ fn, size: frame.size, count: sites.length });
    this.enterSection();
    for (const [label, { id, locations }] of sites) {
      if (locations.length > MOST_LOCATIONS) throw unsupported(`a stack map of more than ${MOST_LOCATIONS} values`, fn);
      out.integer(8, id);
      out.value(4, label, start, 0, 0);
      out.integer(2, 0);
      out.integer(2, locations.length);
      for (const { kind, size, slot, value } of locations) {
        const isLarge = BigInt.asIntN(32, value) !== value;
        if (isLarge && !this.constants.has(value)) this.constants.set(value, this.constants.size);
        out.integer(2, isLarge ? LocationKind.ConstantIndex : kind);
        out.integer(2, size);
        out.integer(4, slot < 0 ? 0 : frame.register);
        out.integer(4, isLarge ? this.constants.get(value)! : slot < 0 ? Number(value) : frame.slotOffsets[slot]);
      }
      // Padding, no live registers, and padding.
      out.zeros(locations.length % 2 === 0 ? 8 : 12);
    }
  }

  /** What must come before the records that were written since the last call. */
  takeHead(): Fragment[] {
    const { functions, constants } = this;
    const { target, symbols, module, rules } = this.context;
    const { out } = target;
    if (functions.length === 0) return [];
    [this.functions, this.constants] = [[], new Map()];
    out.begin('stackmaps');
    this.enterSection();
    // A module may find its own table by declaring it.
    out.bind(out.symbol(module.getGlobalValue(SYMBOL) === null ? SYMBOL : rules.symbolPrefix + SYMBOL));
    for (const word of [
      VERSION,
      functions.length,
      constants.size,
      functions.reduce((sum, { count }) => sum + count, 0),
    ])
      out.integer(4, word);
    for (const { fn, size, count } of functions) {
      out.value(8, symbols.symbol(fn), NO_LABEL, 0, 0);
      out.integer(8, BigInt(size ?? -1));
      out.integer(8, count);
    }
    for (const value of constants.keys()) out.integer(8, value);
    return [out.finish()];
  }

  private enterSection(): void {
    const { out } = this.context.target;
    const section = out.format.section('.llvm_stackmaps');
    // LLVM's assembler takes it only as read-only.
    out.switchSection(out.isText ? { ...section, flags: section.flags & ~SectionFlag.Write } : section);
    out.align(8);
  }
}
