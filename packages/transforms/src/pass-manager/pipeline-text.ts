// The text of pipelines, as in `-passes='function(sroa,loop(licm)),inline<threshold=100>'`.

import { closestMatch, DiagnosticError, type DiagnosticNote } from '@tsllvm/ir-core';
import { adviceOnPass } from '../pass-names.ts';
import type { OptionValue, Pass, PassGroup, PassKind, Pipeline } from './pass.ts';
import { nestPipeline } from './runner.ts';

/** What the names in a pipeline's text stand for. */
interface PipelineVocabulary {
  /** `name` comes with its parameters first, for those such as `print<loops>` and `default<O2>`, then without. */
  lookup(name: string): Pass | Pipeline | undefined;
  names(): Iterable<string>;
  /** Hears of parameters that a pass does not have. Without it they are errors. */
  warn?(message: string): void;
}

const GROUP_KINDS: ReadonlyMap<string, PassKind> = new Map([
  ['module', 'module'],
  ['cgscc', 'scc'],
  ['function', 'function'],
  ['loop', 'loop'],
  ['loop-mssa', 'loop'],
]);
const MAX_DEPTH = 64;
const MAX_ENTRIES = 10_000;

function failure(message: string, hint?: string): DiagnosticError {
  const notes: DiagnosticNote[] = hint === undefined ? [] : [{ kind: 'hint', message: hint }];
  return new DiagnosticError({ severity: 'error', message, notes });
}

function parseValue(pass: Pass, key: string, text: string | undefined): OptionValue {
  const type = typeof pass.options[key].default;
  if (type === 'boolean' && (text === undefined || text === 'true' || text === 'false')) return text !== 'false';
  if (type === 'number' && text !== undefined && text !== '' && Number.isFinite(Number(text))) return Number(text);
  if (type === 'string' && text !== undefined) return text;
  throw failure(`the parameter '${key}' of the pass '${pass.name}' takes a ${type}`);
}

function configure(pass: Pass, text: string, vocabulary: PipelineVocabulary): Pass {
  const parameters: Record<string, OptionValue> = {};
  for (const parameter of text.split(';').filter((part) => part !== '')) {
    const [, key, value] = /^([^=]*)(?:=(.*))?$/s.exec(parameter)!;
    const negated = key.replace(/^no-/, '');
    if (Object.hasOwn(pass.options, key)) parameters[key] = parseValue(pass, key, value);
    else if (Object.hasOwn(pass.options, negated)) parameters[negated] = parseValue(pass, negated, 'false');
    else {
      const message = `the pass '${pass.name}' has no parameter '${key}'`;
      const known = Object.keys(pass.options).join(', ');
      if (vocabulary.warn === undefined) throw failure(message, known === '' ? undefined : `it has: ${known}`);
      vocabulary.warn(`${message}, which is ignored`);
    }
  }
  return pass.with(parameters);
}

export function parsePipelineText(text: string, vocabulary: PipelineVocabulary): Pipeline {
  const word = /\s*([^,()<>\s]*)(?:<([^<>]*)>)?\s*/y;
  let position = 0;
  const malformed = (expected: string): DiagnosticError =>
    failure(`invalid pipeline '${text}': expected ${expected} at column ${position + 1}`);

  function parseEntry(depth: number): Pipeline {
    word.lastIndex = position;
    const [, name, parameters] = word.exec(text)!;
    if (name === '') throw malformed('a pass name');
    position = word.lastIndex;
    if (text[position] !== '(') return resolve(name, parameters);
    if (depth > MAX_DEPTH) throw failure(`a pipeline may nest ${MAX_DEPTH} deep at most`);
    position++;
    const passes = text[position] === ')' ? [] : parseList(depth + 1);
    if (text[position] !== ')') throw malformed("',' or ')'");
    do position++;
    while (text[position] === ' ');
    const kind = GROUP_KINDS.get(name);
    if (name === 'devirt')
      return [{ kind: 'scc', passes, devirtualizations: Math.min(Number(parameters) || 0, MAX_DEPTH) }];
    if (name === 'if-changed' || name === 'unless-inlined') return [{ kind: 'function', passes, condition: name }];
    if (kind !== undefined) return [{ kind, passes }];
    if (name !== 'repeat') throw failure(`unknown pipeline '${name}(...)'`, 'use module, cgscc, function or loop');
    if (!/^\d+$/.test(parameters ?? '') || Number(parameters) * passes.length > MAX_ENTRIES) {
      throw failure(`'repeat' takes a count, as in repeat<2>(...), for at most ${MAX_ENTRIES} passes in all`);
    }
    return passes.length === 0 ? [] : Array.from({ length: Number(parameters) }, () => passes).flat();
  }

  function resolve(name: string, parameters: string | undefined): Pipeline {
    const spelling = parameters === undefined ? name : `${name}<${parameters}>`;
    const exact = vocabulary.lookup(spelling);
    if (exact !== undefined) return 'kind' in exact ? [exact] : exact;
    const plain = name === 'print' ? undefined : vocabulary.lookup(name);
    if (plain !== undefined && 'kind' in plain) return [configure(plain, parameters!, vocabulary)];
    const match = closestMatch(spelling, vocabulary.names());
    throw failure(
      `unknown pass name '${spelling}'`,
      adviceOnPass(spelling) ?? adviceOnPass(name) ?? (match && `did you mean '${match}'?`),
    );
  }

  function parseList(depth: number): Pipeline {
    const entries: (Pass | PassGroup)[] = [];
    for (; ; position++) {
      for (const entry of parseEntry(depth)) entries.push(entry);
      if (text[position] !== ',') return entries;
    }
  }

  if (text.trim() === '') return [];
  const pipeline = parseList(0);
  if (position < text.length) throw malformed("','");
  return nestPipeline(pipeline);
}

function formatPass({ name, parameters }: Pass): string {
  const parts = Object.entries(parameters).map(([key, value]) =>
    typeof value === 'boolean' ? `${value ? '' : 'no-'}${key}` : `${key}=${value}`,
  );
  return parts.length === 0 ? name : `${name}<${parts.join(';')}>`;
}

function groupName({ kind, devirtualizations, condition }: PassGroup): string {
  if (condition) return condition;
  return devirtualizations ? `devirt<${devirtualizations}>` : kind === 'scc' ? 'cgscc' : kind;
}

/** Text that parses back to the same pipeline. */
export function formatPipeline(pipeline: Pipeline): string {
  const format = (entry: Pass | PassGroup): string =>
    'passes' in entry ? `${groupName(entry)}(${entry.passes.map(format).join(',')})` : formatPass(entry);
  return nestPipeline(pipeline).map(format).join(',');
}

/** The pipeline as an indented tree, a pass a line. */
export function formatPipelineStructure(pipeline: Pipeline): string {
  const titles = { module: 'Module', scc: 'CallGraph SCC', function: 'Function', loop: 'Loop' };
  const format = (entry: Pass | PassGroup, indent: string): string =>
    'passes' in entry
      ? `${indent}${titles[entry.kind]} Pass Manager\n${entry.passes.map((inner) => format(inner, `${indent}  `)).join('')}`
      : `${indent}${formatPass(entry)}${entry.description === '' ? '' : ` - ${entry.description}`}\n`;
  return format({ kind: 'module', passes: nestPipeline(pipeline) }, '');
}
