import {
  Context,
  checkModule,
  type Diagnostic,
  DiagnosticError,
  Module,
  type SourceLocation,
  type Value,
} from '@tsllvm/ir-core';
import { type ForeignInput, recognizeBinary, recognizeLanguage } from './foreign-input.ts';
import { hint } from './lexer.ts';
import { parseModule } from './module.ts';
import { Parser } from './parser.ts';
import { Source } from './source.ts';
import { Tracker } from './tracker.ts';

export interface ParseOptions {
  /** Names the module, and the input in diagnostics. By default `<string>`. */
  readonly fileName?: string;
  /** By default a new one. */
  readonly context?: Context;
  /** Whether to run the verifier, whose errors then have a line and column too. By default true. */
  readonly verify?: boolean;
  /** Hears of what is wrong but not fatal, such as broken debug info, which is dropped. */
  readonly onWarning?: (warning: Diagnostic) => void;
}

function foreignInputError(file: string, input: ForeignInput): DiagnosticError {
  const message = `this is ${input.what}, not LLVM assembly`;
  return new DiagnosticError({ severity: 'error', file, message, notes: [hint(input.hint)] });
}

interface InternalOptions extends ParseOptions {
  /** Stands if the input gives no data layout. */
  readonly dataLayout?: string;
}

function parse(source: Source, options: InternalOptions, tracker: Tracker | null): Module {
  const module = new Module(source.file, options.context ?? new Context(), options.dataLayout ?? '');
  const parser = new Parser(source, module, tracker);
  parseModule(parser);
  if (options.verify ?? true) {
    const locate = (subject: unknown, operand: number): SourceLocation | undefined => {
      const offset = tracker?.offsetOf(subject, operand);
      return offset === undefined ? undefined : parser.locate(offset);
    };
    checkModule(module, { file: source.file, locate, warn: options.onWarning });
  }
  return module;
}

/**
 * As `parseAssembly`, but slower, since it keeps where each instruction and global was written. `locate` gives
 * undefined for what is not in the text.
 */
export function parseWithPositions(
  input: string | Uint8Array,
  options: InternalOptions = {},
): { module: Module; locate: (value: Value) => SourceLocation | undefined } {
  const tracker = new Tracker();
  const module = parseTracked(input, options, tracker);
  const locate = (value: Value): SourceLocation | undefined => {
    const offset = tracker.offsetOf(value);
    return offset === undefined ? undefined : new Source(input, module.name).locate(offset);
  };
  return { module, locate };
}

/** Reads LLVM assembly of any release, in UTF-8, UTF-16 or UTF-32. Throws a `DiagnosticError` if it is invalid. */
export function parseAssembly(input: string | Uint8Array, options: ParseOptions = {}): Module {
  return parseTracked(input, options, null);
}

function parseTracked(input: string | Uint8Array, options: InternalOptions, tracker: Tracker | null): Module {
  const file = options.fileName ?? '<string>';
  const binary = typeof input === 'string' ? null : recognizeBinary(input);
  if (binary !== null) throw foreignInputError(file, binary);
  const source = new Source(input, file);
  try {
    return parse(source, options, tracker);
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    const language = recognizeLanguage(source.bytes);
    if (language !== null) throw foreignInputError(file, language);
    // The same error again, now with its related places.
    parse(source, { verify: options.verify }, new Tracker());
    throw error;
  }
}
