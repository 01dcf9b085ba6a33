// The names, bindings and visibility of a module's symbols.

import {
  type BasicBlock,
  type GlobalValue,
  type IRFunction,
  Linkage,
  type Module,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import { type Label, PRIVATE_PREFIX, type Streamer, SymbolBinding, SymbolVisibility } from '@tsllvm/object';
import { integerModuleFlag } from '../attributes/module-flags.ts';
import type { FormatRules } from './formats/rules.ts';
import type { EmitOptions } from './options.ts';

/** Starts a name that is to be used exactly as the rest of it reads. */
const VERBATIM = '\x01';
const VISIBILITIES = [SymbolVisibility.Default, SymbolVisibility.Hidden, SymbolVisibility.Protected];
const NO_BLOCKS: ReadonlyMap<BasicBlock, number> = new Map();

export class Symbols {
  private readonly unnamed = new Map<GlobalValue, number>();
  private readonly takenBlocks = new Map<IRFunction, Map<BasicBlock, number>>();
  /** Whether the code may end up in a shared library. */
  private readonly mayBeShared: boolean;

  constructor(
    private readonly module: Module,
    private readonly out: Streamer,
    private readonly options: EmitOptions,
    private readonly rules: FormatRules,
  ) {
    this.mayBeShared =
      rules.allowsInterposition &&
      options.relocationModel !== 'static' &&
      !options.exportLocals &&
      integerModuleFlag(module, 'PIE Level') === 0;
  }

  nameOf(global: GlobalValue): string {
    const { name } = global;
    if (name.startsWith(VERBATIM)) return name.slice(1);
    const plain = this.rules.symbolPrefix + (name === '' ? `__unnamed_${this.numberOf(global)}` : name);
    return global.linkage === Linkage.Private && !this.options.exportLocals ? this.rules.privatePrefix + plain : plain;
  }

  private numberOf(global: GlobalValue): number {
    if (!this.unnamed.has(global)) {
      for (const other of this.module.globalValues) {
        if (other.name === '' && !this.unnamed.has(other)) this.unnamed.set(other, this.unnamed.size + 1);
      }
    }
    return this.unnamed.get(global)!;
  }

  symbol(global: GlobalValue): Label {
    return this.out.symbol(this.nameOf(global));
  }

  /** A linker refuses direct references to a symbol that a shared library exports, so code goes by a local name. */
  private hasLocalAlias(global: GlobalValue): boolean {
    return (
      this.mayBeShared &&
      global.dsoLocal &&
      global.linkage === Linkage.External &&
      global.visibility === Visibility.Default &&
      global.kind !== ValueKind.GlobalIFunc &&
      global.comdat === null &&
      !global.isThreadLocal &&
      !global.isDeclaration
    );
  }

  /** The symbol by which code refers to the global. */
  reference(global: GlobalValue): Label {
    return this.hasLocalAlias(global)
      ? this.out.symbol(`${PRIVATE_PREFIX}${this.nameOf(global)}$local`)
      : this.symbol(global);
  }

  /** Gives the symbol of a definition its binding and visibility. */
  define(global: GlobalValue): Label {
    const { out } = this;
    const symbol = this.symbol(global);
    if (global.hasLocalLinkage) {
      this.shareBetweenFragments(symbol);
      return symbol;
    }
    out.setVisibility(symbol, VISIBILITIES[global.visibility]);
    const isStrong = global.linkage === Linkage.External || global.linkage === Linkage.Appending;
    if (global.linkage !== Linkage.Common)
      out.setBinding(symbol, isStrong ? SymbolBinding.Global : this.rules.weakBinding(global));
    return symbol;
  }

  /** Defines the global's names at the current position. */
  bind(global: GlobalValue): void {
    this.out.bind(this.symbol(global));
    if (this.hasLocalAlias(global)) this.out.bind(this.reference(global));
  }

  assign(global: GlobalValue, target: Label, offset: number): void {
    this.out.assign(this.symbol(global), target, offset);
    if (this.hasLocalAlias(global)) this.out.assign(this.reference(global), target, offset);
  }

  /** Describes a symbol that this fragment uses and another object defines. */
  declare(global: GlobalValue): Label {
    const symbol = this.symbol(global);
    this.out.declare(symbol, global.linkage === Linkage.ExternalWeak);
    if (this.rules.allowsInterposition) this.out.setVisibility(symbol, VISIBILITIES[global.visibility]);
    return symbol;
  }

  shareBetweenFragments(symbol: Label): void {
    if (!this.options.exportLocals) return;
    this.out.setBinding(symbol, SymbolBinding.Global);
    this.out.setVisibility(symbol, SymbolVisibility.Hidden);
  }

  /** The blocks that a `blockaddress` names, numbered in the function's order. */
  addressTakenBlocks(fn: IRFunction): ReadonlyMap<BasicBlock, number> {
    let numbers = this.takenBlocks.get(fn);
    if (numbers !== undefined) return numbers;
    let taken: Set<unknown> | undefined;
    for (let use = fn.firstUse; use !== null; use = use.next) {
      if (use.user.kind !== ValueKind.BlockAddress) continue;
      taken ??= new Set();
      taken.add(use.user.operands[1]);
    }
    if (taken === undefined) return NO_BLOCKS;
    numbers = new Map();
    for (const block of fn.blocks) if (taken.has(block)) numbers.set(block, numbers.size);
    this.takenBlocks.set(fn, numbers);
    return numbers;
  }

  blockAddress(fn: IRFunction, block: BasicBlock): Label {
    const name = `${this.nameOf(fn)}$block${this.addressTakenBlocks(fn).get(block)}`;
    return this.out.symbol(this.options.exportLocals ? name : PRIVATE_PREFIX + name);
  }
}

/** The labels of the globals that one fragment refers to. It describes each external one as it meets it. */
export class References {
  private readonly declared = new Map<GlobalValue, Label>();

  constructor(readonly symbols: Symbols) {}

  inData(global: GlobalValue): Label {
    return global.isDeclarationForLinker ? this.external(global) : this.symbols.symbol(global);
  }

  inCode(global: GlobalValue): Label {
    return global.isDeclarationForLinker ? this.external(global) : this.symbols.reference(global);
  }

  private external(global: GlobalValue): Label {
    let label = this.declared.get(global);
    if (label === undefined) {
      label = this.symbols.declare(global);
      this.declared.set(global, label);
    }
    return label;
  }
}
