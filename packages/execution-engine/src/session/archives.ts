import { isBitcode, readBitcode } from '@tsllvm/bitcode';
import type { Module } from '@tsllvm/ir-core';
import { readArchive, readSymbols } from '@tsllvm/object';
import { formatOfObject } from '../formats/format.ts';

/** Where the members of a static library go once they are needed. */
export interface MemberSink {
  addObject(bytes: Uint8Array, name: string): void;
  /** It is not yet verified. */
  addModule(module: Module): void;
}

function definedNames(bytes: Uint8Array, name: string): string[] {
  if (isBitcode(bytes)) {
    const { globalValues } = readBitcode(bytes, { fileName: name, lazy: true });
    return globalValues
      .filter((each) => !each.isDeclarationForLinker && !each.hasLocalLinkage)
      .map((each) => each.name);
  }
  const symbols = readSymbols(bytes, name)?.filter(({ isDefined, isExternal }) => isDefined && isExternal) ?? [];
  return symbols.map((symbol) => formatOfObject(bytes).plainName(symbol.name));
}

/** For each symbol of an archive, what adds the first member that defines it. Other kinds of member are passed over. */
export function indexArchive(bytes: Uint8Array, fileName: string, sink: MemberSink): Map<string, () => void> {
  const index = new Map<string, () => void>();
  for (const member of readArchive(bytes, fileName)) {
    const name = `${fileName}(${member.name})`;
    const add = (): void => {
      if (isBitcode(member.data)) sink.addModule(readBitcode(member.data, { fileName: name }));
      else sink.addObject(member.data, name);
    };
    for (const symbol of definedNames(member.data, name)) if (!index.has(symbol)) index.set(symbol, add);
  }
  return index;
}
