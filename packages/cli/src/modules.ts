import { parseAssembly } from '@tsllvm/asm-parser';
import { isBitcode, readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { type Context, checkModule, type Diagnostic, type Module, printModuleToChunks } from '@tsllvm/ir-core';
import { checkBinaryOutput, type InputFile, readInput, writeOutput } from './files.ts';

export interface ReadModuleOptions {
  /** By default true. */
  readonly verify?: boolean;
  /** Leave bitcode's function bodies unread. Whoever reads one must verify it, with `checkFunction`. */
  readonly lazy?: boolean;
  /** Drop the names of local values in bitcode. */
  readonly discardValueNames?: boolean;
  readonly context?: Context;
  /** Takes warnings. */
  readonly report?: (diagnostic: Diagnostic) => void;
}

/** Reads a module from a path ('-' for standard input) or a file already read, as text or bitcode by its content. */
export function readModule(source: string | InputFile, options: ReadModuleOptions = {}): Module {
  const { name: fileName, bytes } = typeof source === 'string' ? readInput(source) : source;
  const { verify = true, lazy = false, discardValueNames, context, report } = options;
  if (!isBitcode(bytes)) return parseAssembly(bytes, { fileName, context, verify, onWarning: report });
  const module = readBitcode(bytes, { fileName, context, lazy, discardValueNames });
  if (verify) checkModule(module, { file: fileName, bodies: !lazy, warn: report });
  return module;
}

/** Writes a module as bitcode, or as `text`. Bitcode goes to a terminal only with `force`. */
export function writeModule(
  path: string,
  module: Module,
  options: { readonly text?: boolean; readonly force?: boolean } = {},
): void {
  if (!options.text) checkBinaryOutput(path, 'bitcode', options.force === true);
  writeOutput(path, options.text ? printModuleToChunks(module) : writeBitcode(module));
}
