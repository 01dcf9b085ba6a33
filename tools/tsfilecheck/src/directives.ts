import { DiagnosticError, type SourceLocation } from '@tsllvm/ir-core';
import { type MatchOptions, Pattern } from './pattern.ts';
import { escapeRegex } from './regex.ts';
import type { Source } from './source.ts';

type DirectiveKind = 'PLAIN' | 'NEXT' | 'SAME' | 'NOT' | 'DAG' | 'LABEL' | 'EMPTY';

export interface Directive {
  readonly kind: DirectiveKind;
  /** As written, such as `CHECK-NEXT`. */
  readonly spelling: string;
  readonly pattern: Pattern;
  /** How many times in a row the pattern must match. */
  readonly count: number;
  readonly location: SourceLocation;
}

interface DirectiveOptions extends MatchOptions {
  readonly prefixes: readonly string[];
  readonly commentPrefixes: readonly string[];
  readonly allowUnusedPrefixes: boolean;
  readonly allowNoDirectives: boolean;
}

/** Runs `action`, and reports a fault in a pattern at the pattern's place. */
export function atPattern<Result>(location: SourceLocation, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw new DiagnosticError({ severity: 'error', message: error.message, location });
  }
}

export function collapseWhitespace(text: string): string {
  return text.replace(/[ \t]+/g, ' ');
}

function checkPrefixes(prefixes: readonly string[]): void {
  prefixes.forEach((prefix, index) => {
    if (!/^[A-Za-z0-9][\w-]*$/.test(prefix)) {
      throw new DiagnosticError(`invalid prefix '${prefix}': use letters, digits, hyphens and underscores`);
    }
    if (prefixes.indexOf(prefix) !== index) throw new DiagnosticError(`prefix '${prefix}' is given twice`);
  });
}

export function parseDirectives(source: Source, options: DirectiveOptions): Directive[] {
  const { prefixes, commentPrefixes } = options;
  checkPrefixes([...prefixes, ...commentPrefixes]);
  const alternatives = (words: readonly string[]): string =>
    words
      .toSorted((a, b) => b.length - a.length)
      .map(escapeRegex)
      .join('|');
  const kinds = 'NEXT|SAME|NOT|DAG|LABEL|EMPTY';
  const suffixes = `(?:-(${kinds}|COUNT-\\w*|NOT-(?:${kinds})|(?:${kinds})-NOT))?(\\{LITERAL\\})?`;
  const marker = new RegExp(
    `(?<![\\w-])(?:(?:${alternatives(commentPrefixes)}):|(${alternatives(prefixes)})${suffixes}:)`,
  );

  const directives: Directive[] = [];
  const unused = new Set(prefixes);
  let hasAnchor = false;
  source.text.split('\n').forEach((lineText, index) => {
    const found = marker.exec(lineText);
    if (!found?.[1]) return;
    const [whole, prefix, suffix = 'PLAIN', literal] = found;
    const spelling = whole.slice(0, -1);
    const rest = lineText.slice(found.index + whole.length);
    const written = options.strictWhitespace && options.fullLines ? rest : rest.replace(/^[ \t]+|[ \t]+$/g, '');
    const column = found.index + whole.length + rest.indexOf(written) + 1;
    const location = { file: source.name, line: index + 1, column, lineText, length: written.length };
    atPattern(location, () => {
      const isCount = suffix.startsWith('COUNT-');
      const count = isCount ? Number(suffix.slice('COUNT-'.length)) : 1;
      const kind = (isCount ? 'PLAIN' : suffix) as DirectiveKind;
      if (!(Number.isInteger(count) && count > 0)) throw new SyntaxError(`invalid count in '${spelling}'`);
      if (kind.includes('-')) throw new SyntaxError(`'${spelling}': -NOT cannot be combined with another suffix`);
      if (kind === 'EMPTY' && written !== '') throw new SyntaxError(`'${spelling}' takes no pattern`);
      if (kind !== 'EMPTY' && written === '') throw new SyntaxError(`'${spelling}' has an empty pattern`);
      if (!hasAnchor && (kind === 'NEXT' || kind === 'SAME' || kind === 'EMPTY')) {
        throw new SyntaxError(`'${spelling}' needs an earlier '${prefix}:' line`);
      }
      const text = options.strictWhitespace ? written : collapseWhitespace(written);
      const matching = kind === 'NOT' ? { ...options, fullLines: false } : options;
      const pattern = new Pattern(text, index + 1, matching, literal !== undefined);
      if (kind === 'LABEL' && pattern.hasVariables) throw new SyntaxError(`'${spelling}' cannot use variables`);
      hasAnchor ||= kind !== 'NOT' && kind !== 'DAG';
      unused.delete(prefix);
      directives.push({ kind, spelling, pattern, count, location });
    });
  });
  if (directives.length === 0 ? !options.allowNoDirectives : unused.size > 0 && !options.allowUnusedPrefixes) {
    const message = `no check lines with prefix ${[...unused].map((prefix) => `'${prefix}:'`).join(', ')}`;
    throw new DiagnosticError({ severity: 'error', file: source.name, message });
  }
  return directives;
}
