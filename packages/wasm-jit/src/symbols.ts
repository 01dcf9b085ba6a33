// Which of the things added to a JIT defines each name.

import { DiagnosticError, type GlobalValue, Linkage, type Module } from '@tsllvm/ir-core';
import type { AnyFunction } from '@tsllvm/jit-common';

/** A module, or one symbol that `define` gave. */
export interface Unit {
  /** For messages. */
  readonly name: string;
  readonly module?: Module;
  readonly value?: AnyFunction | bigint;
  /** Once it is linked: the address of each of its symbols. */
  addresses?: ReadonlyMap<string, number>;
  isRemoved?: boolean;
}

/** Whether other modules can see it. */
export function isSymbol(global: GlobalValue): boolean {
  return !global.hasLocalLinkage && !global.name.startsWith('llvm.') && global.name !== '';
}

function isWeak({ module }: Unit, name: string): boolean {
  return module !== undefined && module.getGlobalValue(name)!.linkage !== Linkage.External;
}

export class SymbolTable {
  /** In the order in which they were added. */
  readonly units = new Set<Unit>();
  readonly owners = new Map<string, Unit>();

  /** A strong definition takes the place of a weak one, unless that is linked. On a clash, nothing is added. */
  add(unit: Unit, names: readonly string[]): Unit {
    const won = names.filter((name) => {
      const owner = this.owners.get(name);
      if (owner === undefined || isWeak(unit, name)) return owner === undefined;
      if (isWeak(owner, name)) return owner.addresses === undefined;
      throw new DiagnosticError(`the symbol '${name}' is defined twice: by '${owner.name}' and by '${unit.name}'`);
    });
    for (const name of won) this.owners.set(name, unit);
    this.units.add(unit);
    return unit;
  }

  remove(unit: Unit): void {
    unit.isRemoved = true;
    this.units.delete(unit);
    for (const [name, owner] of this.owners) {
      if (owner !== unit) continue;
      const heir = [...this.units].find(({ module }) => {
        const global = module?.getGlobalValue(name);
        return global && isSymbol(global) && !global.isDeclarationForLinker;
      });
      if (heir !== undefined && heir.addresses === undefined) this.owners.set(name, heir);
      else this.owners.delete(name);
    }
  }

  get modules(): Module[] {
    return [...this.units].flatMap(({ module }) => module ?? []);
  }

  /** The modules that are yet to be linked, among these and all that they refer to. */
  unlinkedFrom(roots: readonly Unit[]): Unit[] {
    const isWaiting = (unit: Unit | undefined): unit is Unit =>
      unit?.module !== undefined && unit.addresses === undefined;
    const reached = new Set(roots.filter(isWaiting));
    for (const { module } of reached) {
      for (const global of module!.globalValues) {
        const owner = isSymbol(global) && global.hasUses ? this.owners.get(global.name) : undefined;
        if (isWaiting(owner)) reached.add(owner);
      }
    }
    return [...this.units].filter((unit) => reached.has(unit));
  }
}
