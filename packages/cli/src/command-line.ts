// LLVM's conventions differ from yargs's: one dash starts a long name, order and repeats matter, and a value may
// look like an option. So the words are first resolved against the option table, and yargs's parser then sees only
// the unambiguous form `--name=value`.

import { closestMatch, DiagnosticError, type DiagnosticNote } from '@tsllvm/ir-core';
import parseWithYargs from 'yargs-parser';
import type { Option, OptionTable, OptionValues } from './options.ts';
import { isResponseFile, readResponseFile } from './response-file.ts';

/** One use of an option. `name` is the declared name, and a flag's value is 'true' or 'false'. */
export interface Occurrence {
  readonly name: string;
  readonly value: string;
  /** How many positional arguments came before it. */
  readonly position: number;
}

export interface CommandLine<Table extends OptionTable> {
  /** The value of each option. Those that were added at run time are there too, untyped. */
  readonly options: OptionValues<Table> & Readonly<Record<string, unknown>>;
  /** The options as given: in order, with repeats. */
  readonly sequence: readonly Occurrence[];
  readonly positionals: readonly string[];
  /** The first positional argument, or '-' for standard input. */
  readonly input: string;
}

interface ScanRules {
  /** The words after the first positional argument are positional too, whatever they look like. */
  readonly stopAtPositional?: boolean;
  /** Unknown options are skipped: plugins have yet to declare theirs. */
  readonly lenient?: boolean;
  /** What to say of an unknown option, in place of the closest match. */
  readonly advice?: (name: string) => string | undefined;
}

interface ScannedWords {
  readonly sequence: readonly Occurrence[];
  readonly positionals: readonly string[];
}

const BOOLEANS: Readonly<Record<string, string>> = { true: 'true', '1': 'true', false: 'false', '0': 'false' };

function commandLineError(message: string, hint?: string): DiagnosticError {
  const notes: DiagnosticNote[] = hint === undefined ? [] : [{ kind: 'hint', message: hint }];
  return new DiagnosticError({ severity: 'error', message, notes });
}

function checkValue(name: string, declared: Option, value: string): string {
  const invalid = (expected: string, hint?: string): DiagnosticError =>
    commandLineError(`invalid value '${value}' for option '-${name}': expected ${expected}`, hint);
  if (declared.kind === 'flag') {
    if (!Object.hasOwn(BOOLEANS, value.toLowerCase())) throw invalid('true or false');
    return BOOLEANS[value.toLowerCase()];
  }
  if (declared.kind === 'integer' && !(/^(-?\d+|0x[\da-f]+)$/i.test(value) && Number.isSafeInteger(Number(value)))) {
    throw invalid('an integer');
  }
  if (declared.choices && !declared.choices.includes(value)) {
    const match = closestMatch(value, declared.choices);
    throw invalid(`one of ${declared.choices.join(', ')}`, match && `did you mean '${match}'?`);
  }
  return value;
}

/** Finds the option that `body`, a word without its dashes, names, and the value attached to it. */
function resolve(body: string, table: OptionTable, names: Map<string, string>): [string, string?] | undefined {
  const equals = body.indexOf('=');
  const exact = names.get(equals < 0 ? body : body.slice(0, equals));
  if (exact !== undefined) return equals < 0 ? [exact] : [exact, body.slice(equals + 1)];
  let longest = '';
  for (const [spelling, name] of names) {
    if (table[name].prefix && spelling.length > longest.length && body.startsWith(spelling)) longest = spelling;
  }
  return longest === '' ? undefined : [names.get(longest)!, body.slice(longest.length)];
}

export function scanWords(words: readonly string[], table: OptionTable, rules: ScanRules = {}): ScannedWords {
  const names = new Map<string, string>();
  for (const name in table) {
    names.set(name, name);
    for (const alias of table[name].aliases ?? []) names.set(alias, name);
  }
  const sequence: Occurrence[] = [];
  const positionals: string[] = [];
  const pending = words.toReversed();
  let optionsEnded = false;
  while (pending.length > 0) {
    const word = pending.pop()!;
    if (!optionsEnded && isResponseFile(word)) {
      for (const inner of readResponseFile(word.slice(1)).reverse()) pending.push(inner);
    } else if (optionsEnded || word === '-' || word[0] !== '-') {
      positionals.push(word);
      optionsEnded ||= rules.stopAtPositional === true;
    } else if (word === '--') {
      optionsEnded = true;
    } else {
      const body = word.slice(word[1] === '-' ? 2 : 1);
      const found = resolve(body, table, names);
      if (!found) {
        if (rules.lenient) continue;
        const [unknown] = body.split('=');
        const match = closestMatch(unknown, names.keys());
        const hint = match === undefined ? "'-help' lists the options" : `did you mean '-${match}'?`;
        throw commandLineError(`unknown option '${word}'`, rules.advice?.(unknown) ?? hint);
      }
      const [name, attached] = found;
      const declared = table[name];
      const value = attached ?? (declared.kind === 'flag' ? 'true' : (declared.implicit ?? pending.pop()));
      if (value === undefined) throw commandLineError(`option '${word}' needs a value`);
      for (const part of declared.commaSeparated ? value.split(',') : [value]) {
        sequence.push({ name, value: checkValue(name, declared, part), position: positionals.length });
      }
    }
  }
  return { sequence, positionals };
}

function parseValues(sequence: readonly Occurrence[], table: OptionTable): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const name in table) values[name] = table[name].default;
  if (sequence.length === 0) return values;
  const given = [...new Set(sequence.map(({ name }) => name))];
  const ofKind = (...kinds: Option['kind'][]): string[] => given.filter((name) => kinds.includes(table[name].kind));
  // The quotes are for the parser to strip, as it would otherwise strip any that belong to the value.
  const spell = ({ name, value }: Occurrence): string =>
    table[name].kind === 'flag' || table[name].kind === 'integer' ? `--${name}=${value}` : `--${name}="${value}"`;
  const parsed = parseWithYargs(sequence.map(spell), {
    boolean: ofKind('flag'),
    string: ofKind('string', 'list', 'integer'),
    configuration: { 'boolean-negation': false, 'camel-case-expansion': false, 'dot-notation': false },
  });
  for (const name of given) {
    const all: unknown[] = [parsed[name]].flat();
    const { kind } = table[name];
    values[name] = kind === 'list' ? all : kind === 'integer' ? Number(all.at(-1)) : all.at(-1);
  }
  return values;
}

export function parseCommandLine<Table extends OptionTable>(
  words: readonly string[],
  table: Table,
  rules?: ScanRules,
): CommandLine<Table> {
  const { sequence, positionals } = scanWords(words, table, rules);
  const options = parseValues(sequence, table) as CommandLine<Table>['options'];
  return { options, sequence, positionals, input: positionals[0] ?? '-' };
}
