// The symbols of a WebAssembly object.

import { bytesToText } from '@tsllvm/ir-core';
import { FileReader } from '../file-reader.ts';
import { WASM_MAGIC, WasmExternal, WasmSection, WasmSubsection, WasmSymbolFlag, WasmSymbolKind } from '../wasm.ts';
import type { LinkerSymbol } from './symbols.ts';

/** Which kind of import an undefined symbol of each kind counts. */
const IMPORT_KINDS: Readonly<Partial<Record<WasmSymbolKind, WasmExternal>>> = {
  [WasmSymbolKind.Function]: WasmExternal.Function,
  [WasmSymbolKind.Global]: WasmExternal.Global,
  [WasmSymbolKind.Tag]: WasmExternal.Tag,
  [WasmSymbolKind.Table]: WasmExternal.Table,
};

class SymbolReader {
  private at = WASM_MAGIC.length;
  /** By kind. */
  private readonly imports: string[][] = [[], [], [], [], []];

  constructor(
    private readonly bytes: Uint8Array,
    private readonly file: FileReader,
  ) {}

  private number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 0x80) {
      this.file.check(this.at < this.bytes.length && scale < 2 ** 70, 'number');
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  private name(): string {
    const length = this.number();
    this.at += length;
    return bytesToText(this.file.slice(this.at - length, length));
  }

  private skip(numbers: number): void {
    for (let left = numbers; left > 0; left--) this.number();
  }

  /** Visits the sections or subsections up to `end`. */
  private parts(end: number, visit: (id: number, end: number) => void): void {
    while (this.at < end) {
      const [id, size] = [this.number(), this.number()];
      const next = this.at + size;
      this.file.check(next <= end, 'section size');
      visit(id, next);
      this.at = next;
    }
  }

  private readImport(): void {
    const [, field, kind] = [this.name(), this.name(), this.number()];
    this.file.check(kind < this.imports.length, 'kind of import');
    this.imports[kind].push(field);
    if (kind === WasmExternal.Table) this.skip(1);
    const hasLimits = kind === WasmExternal.Table || kind === WasmExternal.Memory;
    this.skip(hasLimits ? 1 + (this.number() & 1) : kind === WasmExternal.Function ? 1 : 2);
  }

  private readSymbol(): LinkerSymbol {
    const [kind, flags] = [this.number(), this.number()];
    const isDefined = (flags & WasmSymbolFlag.Undefined) === 0;
    const isExternal = (flags & WasmSymbolFlag.Local) === 0;
    const isSpecial = kind === WasmSymbolKind.Section;
    const index = kind === WasmSymbolKind.Data ? -1 : this.number();
    const isNamed = !isSpecial && (index < 0 || isDefined || (flags & WasmSymbolFlag.ExplicitName) !== 0);
    const name = isNamed ? this.name() : (this.imports[IMPORT_KINDS[kind as WasmSymbolKind] ?? -1]?.[index] ?? '');
    if (index < 0 && isDefined) this.skip(3);
    const letter =
      flags & WasmSymbolFlag.Weak
        ? isDefined
          ? 'W'
          : 'w'
        : !isDefined
          ? 'U'
          : kind === WasmSymbolKind.Function
            ? 'T'
            : 'D';
    return { name, type: isExternal ? letter : letter.toLowerCase(), isDefined, isExternal, isSpecial, value: 0n };
  }

  read(): LinkerSymbol[] {
    const symbols: LinkerSymbol[] = [];
    this.parts(this.bytes.length, (section, end) => {
      if (section === WasmSection.Import) for (let left = this.number(); left > 0; left--) this.readImport();
      if (section !== WasmSection.Custom || this.name() !== 'linking') return;
      this.skip(1);
      this.parts(end, (id) => {
        if (id === WasmSubsection.Symbols)
          for (let left = this.number(); left > 0; left--) symbols.push(this.readSymbol());
      });
    });
    return symbols;
  }
}

/** Undefined for any other kind of file. */
export function wasmSymbols(bytes: Uint8Array, fileName = '<object>'): LinkerSymbol[] | undefined {
  if (!WASM_MAGIC.every((byte, at) => bytes[at] === byte)) return undefined;
  return new SymbolReader(bytes, new FileReader(bytes, fileName, 'WebAssembly')).read();
}
