// Which definition a name stands for, among the modules, the user's own symbols and the host's libraries.

import { type Diagnostic, DiagnosticError, type GlobalValue, Linkage, type Module } from '@tsllvm/ir-core';
import { importsOf, symbolName } from '../session/prepare-module.ts';

/** A longer list of missing symbols has one cause, such as a missing library. */
const UNRESOLVED_SHOWN = 20;

function isWeak({ linkage }: GlobalValue): boolean {
  return linkage !== Linkage.External;
}

export class Definitions {
  private readonly exported = new Map<string, GlobalValue>();

  get(name: string): GlobalValue | undefined {
    return this.exported.get(name);
  }

  get names(): Iterable<string> {
    return this.exported.keys();
  }

  /** The global that references to `global` reach: a declaration if no module defines it. */
  resolve(global: GlobalValue): GlobalValue {
    return global.hasLocalLinkage ? global : (this.exported.get(symbolName(global)) ?? global);
  }

  /** Adds all of the module's definitions or, if one clashes, none. A weak one that `isInUse` cannot give way. */
  add(module: Module, isInUse: (global: GlobalValue) => boolean): void {
    const sizeOf = (global: GlobalValue): number => global.parent!.dataLayout.allocSize(global.valueType);
    const winners = module.globalValues.filter((global) => {
      const { name, linkage } = global;
      if (global.hasLocalLinkage || global.isDeclarationForLinker || linkage === Linkage.Appending || name === '')
        return false;
      const rival = this.exported.get(symbolName(global));
      if (rival === undefined) return true;
      const mayGiveWay = isWeak(rival) && !isInUse(rival);
      if (linkage === Linkage.Common)
        return mayGiveWay && rival.linkage === Linkage.Common && sizeOf(global) > sizeOf(rival);
      if (isWeak(global) || mayGiveWay) return !isWeak(global);
      const notes = [
        { kind: 'note' as const, message: `it is also defined in ${rival.parent!.name || 'another module'}` },
      ];
      const message = `duplicate definition of '${name}'`;
      throw new DiagnosticError({ severity: 'error', file: module.name || undefined, message, notes });
    });
    for (const global of winners) this.exported.set(symbolName(global), global);
  }

  /** Throws if the modules need symbols that neither they have nor `isExternal` knows. */
  checkImports(modules: readonly Module[], isExternal: (name: string) => boolean): void {
    const diagnostics = modules
      .flatMap(importsOf)
      .filter((global) => global.linkage !== Linkage.ExternalWeak)
      .filter((global) => !this.exported.has(symbolName(global)) && !isExternal(symbolName(global)))
      .map(
        (global): Diagnostic => ({
          severity: 'error',
          file: global.parent!.name || undefined,
          message: `unresolved symbol '${symbolName(global)}'`,
        }),
      );
    const more = diagnostics.splice(UNRESOLVED_SHOWN).length;
    if (more > 0) diagnostics.push({ severity: 'error', message: `${more} more unresolved symbols` });
    if (diagnostics.length > 0) throw new DiagnosticError(diagnostics);
  }
}
