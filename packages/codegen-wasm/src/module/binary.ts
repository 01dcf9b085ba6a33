// The parts of the binary format that objects and complete modules share.

import { DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { ByteWriter, WASM_MAGIC, WasmExternal, WasmSection } from '@tsllvm/object';
import { fillHoles, type Hole, HoleKind, TYPE_CODES } from '../code/encoder.ts';
import { type Signature, signatureText } from '../code/instruction.ts';
import type { WasmFunction, WasmSymbol } from './model.ts';

export const PAGE_SIZE = 65_536;
export const DEFAULT_MODULE = 'env';
export const FUNCTION_REFERENCE = 0x70;

export interface Import {
  readonly module: string;
  readonly field: string;
  readonly kind: WasmExternal;
  readonly describe: (out: Writer) => void;
}

export interface Export {
  readonly name: string;
  readonly kind: WasmExternal;
  readonly index: number;
}

/** A name must be UTF-8, so any other byte, which the IR holds as a lone surrogate, is spelled out. */
export function validName(name: string): string {
  return name.replace(/\p{Surrogate}/gu, (byte) => `\\${(byte.charCodeAt(0) & 0xff).toString(16).toUpperCase()}`);
}

export class Writer extends ByteWriter {
  name(text: string): void {
    this.sized(textToBytes(validName(text)));
  }

  sized(bytes: Uint8Array): void {
    this.uleb(bytes.length);
    this.append(bytes);
  }

  vector<T>(items: readonly T[], write: (item: T, index: number) => void): void {
    this.uleb(items.length);
    for (const [index, item] of items.entries()) write(item, index);
  }

  /** A section or subsection. */
  part(id: number, write: (out: Writer) => void): void {
    const inner = new Writer();
    write(inner);
    this.byte(id);
    this.sized(inner.view());
  }

  /** An expression that gives an i32. */
  constantExpression(value: number): void {
    this.byte(0x41);
    this.sleb(value | 0);
    this.byte(0x0b);
  }

  /** Of a memory or table that may grow without bound. */
  limits(minimum: number): void {
    this.byte(0);
    this.uleb(minimum);
  }
}

export function tableImport(field: string, size: number): Import {
  const describe = (out: Writer): void => {
    out.byte(FUNCTION_REFERENCE);
    out.limits(size);
  };
  return { module: DEFAULT_MODULE, field, kind: WasmExternal.Table, describe };
}

export function memoryImport(field: string, pages: number): Import {
  return { module: DEFAULT_MODULE, field, kind: WasmExternal.Memory, describe: (out) => out.limits(pages) };
}

export function globalImport(field: string, isMutable: boolean): Import {
  return {
    module: DEFAULT_MODULE,
    field,
    kind: WasmExternal.Global,
    describe: (out) => out.append([TYPE_CODES.i32, Number(isMutable)]),
  };
}

export function importNames({ name, importModule, importName }: WasmSymbol): { module: string; field: string } {
  return { module: importModule ?? DEFAULT_MODULE, field: importName ?? name };
}

/** Writes the sections in their order, and numbers the types and functions. */
export class ModuleWriter {
  private readonly out = new Writer(4096);
  private readonly types = new Map<string, readonly [index: number, signature: Signature]>();
  private readonly indices = new Map<unknown, number>();
  /** How many sections have been written. */
  sectionCount = 0;

  constructor(
    private readonly imported: readonly WasmSymbol[],
    private readonly functions: readonly WasmFunction[],
  ) {
    this.out.append(WASM_MAGIC);
    for (const each of [...imported, ...functions]) {
      this.indices.set(each, this.indices.size);
      this.typeIndex(each.signature!);
    }
    for (const { holes } of functions)
      for (const { kind, signature } of holes) if (kind === HoleKind.Type) this.typeIndex(signature!);
  }

  typeIndex(signature: Signature): number {
    const key = signatureText(signature);
    if (!this.types.has(key)) this.types.set(key, [this.types.size, signature]);
    return this.types.get(key)![0];
  }

  functionIndex(symbol: WasmSymbol): number {
    return this.indices.get(symbol.definition ?? symbol)!;
  }

  section(id: WasmSection, write: (out: Writer) => void): void {
    this.out.part(id, write);
    this.sectionCount++;
  }

  /** It is left out if it would be empty. */
  list<T>(id: WasmSection, items: readonly T[], write: (out: Writer, item: T, index: number) => void): void {
    if (items.length > 0) this.section(id, (out) => out.vector(items, (item, index) => write(out, item, index)));
  }

  custom(name: string, write: (out: Writer) => void): void {
    this.section(WasmSection.Custom, (out) => {
      out.name(name);
      write(out);
    });
  }

  /** The types, the imports and the types of the functions. */
  declarations(others: readonly Import[]): void {
    this.list(WasmSection.Type, [...this.types.values()], (out, [, { parameters, results }]) => {
      out.byte(0x60);
      for (const types of [parameters, results]) out.vector(types, (type) => out.byte(TYPE_CODES[type]));
    });
    const functions = this.imported.map(
      (symbol): Import => ({
        ...importNames(symbol),
        kind: WasmExternal.Function,
        describe: (out) => out.uleb(this.typeIndex(symbol.signature!)),
      }),
    );
    this.list(WasmSection.Import, [...others, ...functions], (out, { module, field, kind, describe }) => {
      out.name(module);
      out.name(field);
      out.byte(kind);
      describe(out);
    });
    this.list(WasmSection.Function, this.functions, (out, { signature }) => out.uleb(this.typeIndex(signature)));
  }

  exports(exports: readonly Export[]): void {
    const names = new Set<string>();
    this.list(WasmSection.Export, exports, (out, { name, kind, index }) => {
      if (names.has(name)) throw new DiagnosticError(`two exports have the name "${name}"`);
      names.add(name);
      out.name(name);
      out.byte(kind);
      out.uleb(index);
    });
  }

  /** `fill` writes what belongs in a hole. Returns the place of each hole in the section. */
  code(fill: (out: Writer, hole: Hole) => void): number[] {
    const places: number[] = [];
    const body = new Writer();
    this.list(WasmSection.Code, this.functions, (out, fn) => {
      const first = places.length;
      body.length = 0;
      fillHoles(fn, body, (hole) => {
        places.push(body.length);
        fill(body, hole);
      });
      out.sized(body.view());
      for (let index = first; index < places.length; index++) places[index] += out.length - body.length;
    });
    return places;
  }

  finish(): Uint8Array {
    return this.out.view().slice();
  }
}
