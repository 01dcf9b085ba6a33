// The symbols of COFF and Mach-O objects, whatever else they hold.

import { bytesToText, DiagnosticError } from '@tsllvm/ir-core';
import * as coff from '../coff/format.ts';
import * as machO from '../mach-o/format.ts';
import type { LinkerSymbol } from './symbols.ts';

const BIG_SIGNATURE = 0xffff_0000;
const FIRST_DEBUG_TYPE = 0x20;
// biome-ignore format: a table
const MACH_O_LETTERS = new Map([['__text', 'T'], ['__data', 'D'], ['__bss', 'B']]);

function text(bytes: Uint8Array, start: number, limit: number = bytes.length): string {
  const field = bytes.subarray(start, start + limit);
  if (start >= bytes.length) throw new RangeError();
  return bytesToText(field, 0, field.includes(0) ? field.indexOf(0) : field.length);
}

function symbol(name: string, letter: string, isExternal: boolean, value: bigint, isSpecial = false): LinkerSymbol {
  const type = isExternal ? letter : letter.toLowerCase();
  return { name, type, isDefined: letter !== 'U' && letter !== 'w', isExternal, isSpecial, value };
}

function coffSymbols(bytes: Uint8Array, view: DataView, isBig: boolean): LinkerSymbol[] {
  const [headerSize, size] = isBig
    ? [coff.BIG_HEADER_SIZE, coff.BIG_SYMBOL_SIZE]
    : [coff.HEADER_SIZE, coff.SYMBOL_SIZE];
  const [table, count] = [0, 4].map((field) => view.getUint32((isBig ? 48 : 8) + field, true));
  const sectionAt = (at: number): number =>
    isBig ? view.getInt32(at + 12, true) : ((view.getUint16(at + 12, true) + 2) & 0xffff) - 2;
  const letterOf = (section: number): string => {
    const bits = view.getUint32(headerSize + (section - 1) * coff.SECTION_HEADER_SIZE + 36, true);
    return bits & coff.SCN.CODE ? 'T' : bits & coff.SCN.UNINITIALIZED_DATA ? 'B' : bits & coff.SCN.WRITE ? 'D' : 'R';
  };
  const symbols: LinkerSymbol[] = [];
  for (let at = table; at < table + count * size; at += size * (1 + view.getUint8(at + size - 1))) {
    const [section, value, storage] = [sectionAt(at), view.getUint32(at + 8, true), view.getUint8(at + size - 2)];
    const name =
      view.getUint32(at, true) === 0
        ? text(bytes, table + count * size + view.getUint32(at + 4, true))
        : text(bytes, at, 8);
    if (storage === coff.StorageClass.WeakExternal) {
      const hasDefault = sectionAt(table + size * view.getUint32(at + size, true)) > 0;
      symbols.push(symbol(name, hasDefault ? 'W' : 'w', true, 0n));
      continue;
    }
    const letter = section > 0 ? letterOf(section) : section < 0 ? 'A' : value === 0 ? 'U' : 'C';
    const isExternal = storage === coff.StorageClass.External;
    symbols.push(symbol(name, letter, isExternal, BigInt(value), !isExternal && view.getUint8(at + size - 1) > 0));
  }
  return symbols;
}

function machOSymbols(bytes: Uint8Array, view: DataView): LinkerSymbol[] {
  const letters: string[] = [];
  let [table, count, strings] = [0, 0, 0];
  for (let [at, left] = [machO.HEADER_SIZE, view.getUint32(16, true)]; left > 0; left--) {
    const [command, size] = [view.getUint32(at, true), view.getUint32(at + 4, true)];
    if (size < 8) throw new RangeError();
    if (command === machO.LC.SYMTAB)
      [table, count, strings] = [8, 12, 16].map((field) => view.getUint32(at + field, true));
    const sections = command === machO.LC.SEGMENT_64 ? size : 0;
    for (let header = machO.SEGMENT_COMMAND_SIZE; header < sections; header += machO.SECTION_HEADER_SIZE)
      letters.push(MACH_O_LETTERS.get(text(bytes, at + header, machO.NAME_SIZE)) ?? 'S');
    at += size;
  }
  const symbols: LinkerSymbol[] = [];
  for (let at = table; at < table + count * machO.SYMBOL_SIZE; at += machO.SYMBOL_SIZE) {
    const [type, value] = [view.getUint8(at + 4), view.getBigUint64(at + 8, true)];
    const kind = type & machO.N.SECT;
    const letter = kind === machO.N.UNDF ? (value === 0n ? 'U' : 'C') : (letters[view.getUint8(at + 5) - 1] ?? 'A');
    const name = text(bytes, strings + view.getUint32(at, true));
    symbols.push(symbol(name, letter, (type & machO.N.EXT) !== 0, value, type >= FIRST_DEBUG_TYPE));
  }
  return symbols;
}

/** Undefined for any other kind of file. */
export function coffOrMachOSymbols(bytes: Uint8Array, file: string | undefined): LinkerSymbol[] | undefined {
  if (bytes.length < coff.HEADER_SIZE) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isBig =
    view.getUint32(0, true) === BIG_SIGNATURE && coff.BIG_OBJECT_ID.every((byte, at) => bytes[12 + at] === byte);
  try {
    if (view.getUint32(0, true) === machO.MAGIC_64) return machOSymbols(bytes, view);
    return isBig || view.getUint16(0, true) === coff.MACHINE_AMD64 ? coffSymbols(bytes, view, isBig) : undefined;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new DiagnosticError({
      severity: 'error',
      file,
      message: 'malformed object: its symbols lie outside the file',
    });
  }
}
