import { forceColor, formatDiagnostic, option, readInput, runTool, usesColor, writeStderr } from '@tsllvm/cli';
import { bytesToText, DiagnosticError, type SourceLocation } from '@tsllvm/ir-core';
import { checkInput } from './checker.ts';
import { atPattern, collapseWhitespace, type Directive, parseDirectives } from './directives.ts';
import { evaluate, type Variables } from './expression.ts';
import { type MatchOptions, Pattern, parseSubstitution } from './pattern.ts';
import type { Source } from './source.ts';

function readSource(path: string): Source {
  const { name, bytes } = readInput(path);
  return { name, text: bytesToText(bytes).replaceAll('\r\n', '\n') };
}

function onCommandLine<Result>(text: string, action: (location: Directive['location']) => Result): Result {
  const location = { file: '<command line>', line: 1, column: 1, lineText: text, length: text.length };
  return atPattern(location, () => action(location));
}

function defineVariables(definitions: readonly string[]): Variables {
  const variables: Variables = new Map();
  for (const definition of definitions) {
    onCommandLine(definition, () => {
      const [, name, text] = /^((?:#(?:%[^,]*,)?)?\$?[A-Za-z_]\w*)=(.*)$/s.exec(definition) ?? [];
      if (name === undefined) throw new SyntaxError('expected -DNAME=text or -D#NAME=number');
      const piece = name[0] === '#' ? parseSubstitution(`${name}:`) : undefined;
      if (piece?.kind !== 'number') variables.set(name, text);
      else {
        const { value, format } = evaluate(text, variables, 0);
        variables.set(`#${piece.defines}`, { value, format: piece.format ?? format });
      }
    });
  }
  return variables;
}

function implicitNot(text: string, options: MatchOptions): Directive {
  return onCommandLine(text, (location) => {
    const pattern = new Pattern(text, 0, { ...options, fullLines: false });
    return { kind: 'NOT', spelling: '-implicit-check-not', pattern, count: 1, location };
  });
}

/** `notes` go under their lines. */
function dumpInput(
  input: Source,
  marked: readonly number[],
  context: number,
  notes: ReadonlyMap<number, string>,
): string {
  const rows = input.text.split('\n').flatMap((text, index) => {
    if (context !== Infinity && !marked.some((line) => Math.abs(line - index - 1) <= context)) return [];
    return `${marked.includes(index + 1) ? '>' : ' '}${String(index + 1).padStart(6)}: ${text}\n${notes.get(index + 1) ?? ''}`;
  });
  return `\n${context === Infinity ? 'Input was' : 'Input around the failure'}:\n${rows.join('')}`;
}

function describeSuccess({ kind, spelling, location }: Directive, place: SourceLocation): string {
  const isExcluded = kind === 'NOT';
  const message = `${spelling}: ${isExcluded ? 'excluded string not found' : 'expected string found'} in input`;
  const notes = [{ kind: 'note', message: isExcluded ? 'scanning from here' : 'found here', location: place } as const];
  return formatDiagnostic('tsfilecheck', { severity: 'remark', message, location, notes }, usesColor(2));
}

runTool({
  name: 'tsfilecheck',
  overview: 'checks text against the patterns in a file',
  usage: '<check-file>',
  errorStatus: 2,
  options: {
    'check-prefixes': option.list('Prefixes of check lines (default: CHECK)', {
      aliases: ['check-prefix'],
      commaSeparated: true,
    }),
    'comment-prefixes': option.list('Prefixes of lines to ignore (default: COM, RUN)', { commaSeparated: true }),
    'input-file': option.string('The text to check', { default: '-' }),
    'implicit-check-not': option.list('A pattern to exclude between all matches'),
    'match-full-lines': option.flag('Each pattern must cover a whole line'),
    'strict-whitespace': option.flag('Do not treat all runs of spaces and tabs as equal'),
    'ignore-case': option.flag('Match without regard to case'),
    'allow-empty': option.flag('Accept empty input'),
    'allow-unused-prefixes': option.flag('Accept prefixes that no line uses'),
    'enable-var-scope': option.flag('Forget variables at each label, unless they start with $'),
    D: option.list('Define a variable: -DNAME=text or -D#NAME=number', { prefix: true }),
    'dump-input': option.choice(['always', 'fail', 'never'], 'When to show the input', { default: 'fail' }),
    'dump-input-filter': option.choice(
      ['all', 'annotation-full', 'annotation', 'error'],
      "Which lines to show: with 'error' those around a failure, and otherwise all",
    ),
    v: option.flag('Say where each pattern matched'),
    vv: option.flag('Also say which excluded patterns were not found'),
    color: option.flag('Colour the messages, or with =false do not'),
    'allow-deprecated-dag-overlap': option.flag('Let CHECK-DAG lines match the same text'),
    'dump-input-context': option.integer('How many lines to show on each side of a failure', { default: 10 }),
  },
  run({ options, positionals, sequence, report }) {
    if (sequence.some(({ name }) => name === 'color')) forceColor(options.color);
    if (positionals.length === 0) throw new DiagnosticError('no check file given');
    const orDefault = (given: readonly string[], ...fallback: string[]): readonly string[] =>
      given.length > 0 ? given : fallback;
    const matching = {
      strictWhitespace: options['strict-whitespace'],
      fullLines: options['match-full-lines'],
      ignoreCase: options['ignore-case'],
    };
    const directives = parseDirectives(readSource(positionals[0]), {
      ...matching,
      prefixes: orDefault(options['check-prefixes'], 'CHECK'),
      commentPrefixes: orDefault(options['comment-prefixes'], 'COM', 'RUN'),
      allowUnusedPrefixes: options['allow-unused-prefixes'],
      allowNoDirectives: options['implicit-check-not'].length > 0 && options['check-prefixes'].length === 0,
    });
    const { name, text } = readSource(options['input-file']);
    if (text === '' && !options['allow-empty']) {
      throw new DiagnosticError({ severity: 'error', file: name, message: 'input is empty' });
    }
    const input = { name, text: matching.strictWhitespace ? text : collapseWhitespace(text) };
    const notes = new Map<number, string>();
    const onSuccess = (directive: Directive, place: SourceLocation): void => {
      const { kind, spelling, location } = directive;
      if (kind === 'NOT' && !options.vv) return;
      if (options['dump-input'] !== 'always') writeStderr(describeSuccess(directive, place));
      if (kind !== 'NOT')
        notes.set(place.line, `${notes.get(place.line) ?? ''}${' '.repeat(9)}^ ${spelling} of line ${location.line}\n`);
    };
    const mismatches = checkInput(input, directives, {
      implicitNots: options['implicit-check-not'].map((pattern) => implicitNot(pattern, matching)),
      variables: defineVariables(options.D),
      scopeVariables: options['enable-var-scope'],
      allowsOverlap: options['allow-deprecated-dag-overlap'],
      onSuccess: options.v || options.vv ? onSuccess : undefined,
    });
    for (const { diagnostic } of mismatches) report(diagnostic);
    const lines = mismatches.map(({ line }) => line);
    const { 'dump-input': when, 'dump-input-filter': filter = when === 'always' ? 'all' : 'error' } = options;
    if (when === 'always' || (when === 'fail' && lines.length > 0))
      writeStderr(
        dumpInput({ name, text }, lines, filter === 'error' ? options['dump-input-context'] : Infinity, notes),
      );
    return lines.length > 0 ? 1 : 0;
  },
});
