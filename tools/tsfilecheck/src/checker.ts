import type { Diagnostic, DiagnosticNote, SourceLocation } from '@tsllvm/ir-core';
import { atPattern, type Directive } from './directives.ts';
import type { Variables } from './expression.ts';
import type { Match } from './pattern.ts';
import { countNewlines, locate, type Source } from './source.ts';

interface CheckOptions {
  /** Excluded wherever a CHECK-NOT could stand. */
  readonly implicitNots: readonly Directive[];
  readonly variables: Variables;
  /** Each label forgets the variables whose names do not start with `$`. */
  readonly scopeVariables: boolean;
  /** Whether two CHECK-DAG lines may match the same text. */
  readonly allowsOverlap: boolean;
  /** Hears of each directive that holds: with where it matched, or for an excluded one where the search began. */
  readonly onSuccess?: (directive: Directive, place: SourceLocation) => void;
}

class Mismatch {
  constructor(
    readonly diagnostic: Diagnostic,
    /** The line of the input that is most worth showing. */
    readonly line: number,
  ) {}
}

/** How far a failed search looks for the line that was probably meant. */
const NEAR_MISS_RANGE = 8192;

function letterPairs(text: string): Set<string> {
  return new Set(Array.from(text.slice(1), (_, index) => text.slice(index, index + 2)));
}

class Checker {
  constructor(
    private readonly input: Source,
    private readonly options: CheckOptions,
  ) {}

  /** Labels are matched first and cut the input into regions, so that one failure does not hide the next. */
  checkAll(directives: readonly Directive[]): Mismatch[] {
    const mismatches: Mismatch[] = [];
    const attempt = (action: () => void): boolean => {
      try {
        action();
        return true;
      } catch (error) {
        if (!(error instanceof Mismatch)) throw error;
        mismatches.push(error);
        return false;
      }
    };
    const { variables, scopeVariables } = this.options;
    const { length } = this.input.text;
    let start = 0;
    let region: Directive[] = [];
    for (const directive of directives) {
      region.push(directive);
      if (directive.kind !== 'LABEL') continue;
      let end = start;
      const findLabel = (): void => {
        end = this.expect(directive, start, length).end;
      };
      if (!attempt(findLabel)) return mismatches;
      attempt(() => this.checkRegion(region, start, end));
      if (scopeVariables) for (const name of variables.keys()) if (!name.includes('$')) variables.delete(name);
      start = end;
      region = [];
    }
    attempt(() => this.checkRegion(region, start, length));
    return mismatches;
  }

  private checkRegion(directives: readonly Directive[], start: number, end: number): void {
    let position = start;
    let excluded = [...this.options.implicitNots];
    const advance = (matchStart: number, matchEnd: number): void => {
      this.exclude(excluded, position, matchStart);
      excluded = [];
      position = matchEnd;
    };
    for (let index = 0; index < directives.length; index++) {
      const directive = directives[index];
      if (directive.kind === 'NOT') {
        excluded.push(directive);
      } else if (directive.kind === 'DAG') {
        const matches = [this.expectDisjoint(directive, position, end, [])];
        while (directives[index + 1]?.kind === 'DAG') {
          matches.push(this.expectDisjoint(directives[++index], position, end, matches));
        }
        matches.sort((a, b) => a.start - b.start);
        advance(
          matches[0].start,
          matches.reduce((last, { end }) => Math.max(last, end), 0),
        );
      } else {
        const first = this.expect(directive, position, end);
        let last = first;
        for (let seen = 1; seen < directive.count; seen++) last = this.expect(directive, last.end, end, seen);
        this.checkLine(directive, position, first);
        this.succeed(directive, first);
        advance(first.start, last.end);
        excluded.push(...this.options.implicitNots);
      }
    }
    advance(end, end);
  }

  private find(directive: Directive, start: number, end: number): Match | undefined {
    const { text } = this.input;
    if (directive.kind !== 'EMPTY') {
      return atPattern(directive.location, () => directive.pattern.find(text, start, end, this.options.variables));
    }
    const at = text.slice(start, end).search(/\n(?=\n|$)/);
    return at < 0 ? undefined : { start: start + at + 1, end: start + at + 1, captures: new Map() };
  }

  private expect(directive: Directive, start: number, end: number, seen = 0): Match {
    const match = this.find(directive, start, end);
    if (!match) throw this.notFound(directive, start, end, seen);
    for (const [name, value] of match.captures) this.options.variables.set(name, value);
    return match;
  }

  private expectDisjoint(directive: Directive, start: number, end: number, taken: readonly Match[]): Match {
    for (let from = start; ; ) {
      const match = this.expect(directive, from, end);
      const overlap = taken.find((other) => other.start < match.end && match.start < other.end);
      if (!overlap || this.options.allowsOverlap) return this.succeed(directive, match);
      from = overlap.end;
    }
  }

  private succeed(directive: Directive, match: Match): Match {
    this.options.onSuccess?.(directive, locate(this.input, match.start, match.end - match.start));
    return match;
  }

  private exclude(directives: readonly Directive[], start: number, end: number): void {
    for (const directive of directives) {
      const match = this.find(directive, start, end);
      if (match) throw this.mismatch(directive, 'excluded string found in input', [this.note('found here', match)]);
      this.options.onSuccess?.(directive, locate(this.input, start));
    }
  }

  private checkLine(directive: Directive, previousEnd: number, match: Match): void {
    const { kind } = directive;
    if (kind !== 'NEXT' && kind !== 'EMPTY' && kind !== 'SAME') return;
    const lines = countNewlines(this.input.text, previousEnd, match.start);
    if (lines === (kind === 'SAME' ? 0 : 1)) return;
    const problem = kind === 'SAME' ? 'is not on the same line as' : 'is not on the line after';
    throw this.mismatch(directive, `${problem} the previous match`, [
      this.note('the match is here', match),
      this.note('the previous match ended here', { start: previousEnd, end: previousEnd }),
    ]);
  }

  private notFound(directive: Directive, start: number, end: number, seen: number): Mismatch {
    const notes = directive.pattern.uses.flatMap((name): DiagnosticNote[] => {
      const value = this.options.variables.get(name);
      return typeof value === 'string' ? [{ kind: 'note', message: `with ${name} equal to "${value}"` }] : [];
    });
    notes.push(this.note('scanning from here', { start, end: start }));
    const nearMiss = this.nearMiss(directive.pattern.text, start, Math.min(end, start + NEAR_MISS_RANGE));
    if (nearMiss !== undefined)
      notes.push(this.note('possible intended match here', { start: nearMiss, end: nearMiss }));
    const progress = directive.count > 1 ? ` (found ${seen} of ${directive.count})` : '';
    return this.mismatch(directive, `expected string not found in input${progress}`, notes);
  }

  /** The start of the line that shares the most pairs of letters with the pattern's fixed text. */
  private nearMiss(pattern: string, start: number, end: number): number | undefined {
    const wanted = letterPairs(pattern.replace(/\{\{.*?\}\}|\[\[.*?\]\]/g, ''));
    let best: number | undefined;
    let bestShared = wanted.size / 2;
    for (const line of this.input.text.slice(start, end).matchAll(/\S.*/g)) {
      const shared = [...letterPairs(line[0])].filter((pair) => wanted.has(pair)).length;
      if (shared <= bestShared) continue;
      best = start + line.index;
      bestShared = shared;
    }
    return best;
  }

  private note(message: string, { start, end }: Pick<Match, 'start' | 'end'>): DiagnosticNote {
    return { kind: 'note', message, location: locate(this.input, start, end - start) };
  }

  private mismatch({ spelling, location }: Directive, problem: string, notes: DiagnosticNote[]): Mismatch {
    const diagnostic: Diagnostic = { severity: 'error', message: `${spelling}: ${problem}`, location, notes };
    return new Mismatch(diagnostic, notes.at(-1)!.location!.line);
  }
}

export function checkInput(input: Source, directives: readonly Directive[], options: CheckOptions): Mismatch[] {
  return new Checker(input, options).checkAll(directives);
}
