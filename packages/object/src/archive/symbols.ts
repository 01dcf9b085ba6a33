import { isBitcode, readBitcode } from '@tsllvm/bitcode';
import { type GlobalValue, Linkage, type Module, type Value, ValueKind } from '@tsllvm/ir-core';
import { elfSymbols, isElf } from '../elf/symbols.ts';
import type { ArchiveMember } from './archive.ts';
import { coffOrMachOSymbols } from './native-symbols.ts';

/** A symbol as a linker sees it. */ import { wasmSymbols } from './wasm-symbols.ts';

export interface LinkerSymbol {
  readonly name: string;
  /** The letter that `nm` shows, such as `T` for code and `U` for undefined; lower case if local. */
  readonly type: string;
  readonly isDefined: boolean;
  readonly isExternal: boolean;
  /** Kept for the compiler's or debugger's own use: `nm` shows it only with `-a`. */
  readonly isSpecial: boolean;
  /** Undefined in bitcode, which has no addresses yet. */
  readonly value?: bigint;
}

function isCode(global: GlobalValue): boolean {
  const passed = new Set<Value>();
  let value: Value = global;
  while ((value.kind === ValueKind.GlobalAlias || value.kind === ValueKind.ConstantExpression) && !passed.has(value)) {
    passed.add(value);
    value = value.operands[0];
  }
  return value.kind === ValueKind.Function || value.kind === ValueKind.GlobalIFunc;
}

function letterOf(global: GlobalValue): string {
  const { linkage } = global;
  if (global.isDeclarationForLinker) return linkage === Linkage.ExternalWeak ? 'w' : 'U';
  if (linkage >= Linkage.LinkOnceAny && linkage <= Linkage.WeakODR) return 'W';
  if (linkage === Linkage.Common) return 'C';
  const letter = isCode(global) ? 'T' : 'D';
  return global.hasLocalLinkage ? letter.toLowerCase() : letter;
}

/** The labels that module-level assembly exports. */
function assemblySymbols({ inlineAssembly }: Module): LinkerSymbol[] {
  const labels = new Set(Array.from(inlineAssembly.matchAll(/(?:^|;)[ \t]*([\w.$]+):/gm), ([, name]) => name));
  return Array.from(inlineAssembly.matchAll(/\.(globa?l|weak)[ \t]+([\w.$]+)/g))
    .filter(([, , name]) => labels.has(name))
    .map(([, binding, name]) => ({
      name,
      type: binding === 'weak' ? 'W' : 'T',
      isDefined: true,
      isExternal: true,
      isSpecial: false,
    }));
}

/** The symbols of a module, under the names that they will have in an object file. */
export function moduleSymbols(module: Module): LinkerSymbol[] {
  const prefix = ['o', 'x'].includes(module.dataLayout.mangling) ? '_' : '';
  let unnamedCount = 0;
  const symbols = [...module.functions, ...module.variables, ...module.aliases, ...module.ifuncs].map(
    (global): LinkerSymbol => {
      const name = global.name || `__unnamed_${++unnamedCount}`;
      return {
        name: name.startsWith('\x01') ? name.slice(1) : prefix + name,
        type: letterOf(global),
        isDefined: !global.isDeclarationForLinker,
        isExternal: !global.hasLocalLinkage,
        isSpecial: global.linkage === Linkage.Private || name.startsWith('llvm.') || global.section === 'llvm.metadata',
      };
    },
  );
  return symbols.concat(assemblySymbols(module));
}

/** The symbols of a bitcode, ELF, COFF, Mach-O or WebAssembly file; undefined for any other kind of file. */
export function readSymbols(bytes: Uint8Array, fileName?: string, prefer?: 'dynamic'): LinkerSymbol[] | undefined {
  if (isElf(bytes)) return elfSymbols(bytes, fileName, prefer);
  return isBitcode(bytes)
    ? moduleSymbols(readBitcode(bytes, { fileName, lazy: true }))
    : (wasmSymbols(bytes, fileName) ?? coffOrMachOSymbols(bytes, fileName));
}

/** What an archive's index lists for a member; undefined if it is no object. */
export function exportedNames({ data, name }: ArchiveMember): string[] | undefined {
  return readSymbols(data, name)
    ?.filter((symbol) => symbol.isDefined && symbol.isExternal && !symbol.isSpecial)
    .map((symbol) => symbol.name);
}
