import { option, readInput, runTool, writeStderr } from '@tsllvm/cli';
import { bytesToText, DiagnosticError } from '@tsllvm/ir-core';
import { checkInput } from './checker.ts';
import { atPattern, collapseWhitespace, type Directive, parseDirectives } from './directives.ts';
import { evaluate, type MatchOptions, Pattern, type Variables } from './pattern.ts';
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
      const parts = /^(#?\$?[A-Za-z_]\w*)=(.*)$/s.exec(definition);
      if (!parts) throw new SyntaxError('expected -DNAME=text or -D#NAME=number');
      variables.set(parts[1], parts[1][0] === '#' ? evaluate(parts[2], variables, 0) : parts[2]);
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

function dumpInput(input: Source, marked: readonly number[], context: number): string {
  const rows = input.text.split('\n').flatMap((text, index) => {
    if (!marked.some((line) => Math.abs(line - index - 1) <= context)) return [];
    return `${marked.includes(index + 1) ? '>' : ' '}${String(index + 1).padStart(6)}: ${text}\n`;
  });
  return `\nInput around the failure:\n${rows.join('')}`;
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
    'dump-input': option.choice(['fail', 'never'], 'When to show the input around a failure', { default: 'fail' }),
    'dump-input-context': option.integer('How many lines to show on each side of a failure', { default: 10 }),
  },
  run({ options, positionals, report }) {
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
    const mismatches = checkInput(input, directives, {
      implicitNots: options['implicit-check-not'].map((pattern) => implicitNot(pattern, matching)),
      variables: defineVariables(options.D),
      scopeVariables: options['enable-var-scope'],
    });
    if (mismatches.length === 0) return 0;
    for (const { diagnostic } of mismatches) report(diagnostic);
    const lines = mismatches.map(({ line }) => line);
    if (options['dump-input'] === 'fail') writeStderr(dumpInput({ name, text }, lines, options['dump-input-context']));
    return 1;
  },
});
