// The linker thinks in ELF's terms. An object of another format is put in those terms as it comes in.

import { DiagnosticError, type Module } from '@tsllvm/ir-core';
import { type Architecture, type ObjectFile, readCoffObject, readElfObject, readMachOObject } from '@tsllvm/object';
import { COFF } from './coff.ts';
import { MACH_O } from './mach-o.ts';

export interface Format {
  /** Takes out of a module what only the format's own linker would understand. */
  adaptModule?(module: Module): void;
  /** A symbol's name as C spells it. */
  plainName(symbol: string): string;
  /** In place. */
  adopt(object: ObjectFile): ObjectFile;
}

const ELF: Format = { plainName: (symbol) => symbol, adopt: (object) => object };

/** Of the objects that the module's target makes. */
export function formatOf({ dataLayout: { text } }: Module): Format {
  return text.includes('m:w') ? COFF : text.includes('m:o') ? MACH_O : ELF;
}

/** By the first bytes of an object file. */
export function formatOfObject(bytes: Uint8Array): Format {
  const magic = Buffer.from(bytes.subarray(0, 4)).toString('hex');
  return magic === 'cffaedfe' ? MACH_O : magic.startsWith('6486') || magic === '0000ffff' ? COFF : ELF;
}

/** Reads a relocatable object of any format, whatever the host's. Its calling convention is the user's affair. */
export function readObject(bytes: Uint8Array, name: string, architecture: Architecture): ObjectFile {
  const format = formatOfObject(bytes);
  if (format === ELF) return readElfObject(bytes, name, architecture);
  if (format === MACH_O) return MACH_O.adopt(readMachOObject(bytes, name, architecture));
  if (process.platform === 'win32') return COFF.adopt(readCoffObject(bytes, name));
  throw new DiagnosticError({ severity: 'error', file: name, message: 'a COFF object can be run only on Windows' });
}
