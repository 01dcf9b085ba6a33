// The part of the assembler that decides which statements there are: macros, repetition and conditions.

import { type Expressions, parseName } from './expressions.ts';
import { Scanner, type Statement, splitStatements } from './scanner.ts';

const MAX_DEPTH = 100;
const MAX_EXPANDED_CHARACTERS = 1 << 25;
const ARGUMENT = /(?:"(?:[^"\\]|\\.)*"|\([^()]*\)|\s*[-+*/|&<>=]\s*|[^\s,])*/y;
const LEADING_LABELS = /^(?:[\w.$]+:\s*)*/;

export interface Macro {
  readonly parameters: readonly { readonly name: string; readonly fallback: string; readonly takesRest: boolean }[];
  readonly body: readonly Statement[];
}

interface Source {
  readonly statements: readonly Statement[];
  next: number;
  /** For the body of a macro, how many conditions were open when it began; else -1. */
  readonly openConditions: number;
}

enum Branch {
  Taken,
  /** None has been taken yet. */
  Waiting,
  Done,
}

const SIGN_TESTS: Readonly<Record<string, (value: bigint) => boolean>> = {
  '.if': (value) => value !== 0n,
  '.elseif': (value) => value !== 0n,
  '.ifne': (value) => value !== 0n,
  '.ifeq': (value) => value === 0n,
  '.ifgt': (value) => value > 0n,
  '.ifge': (value) => value >= 0n,
  '.iflt': (value) => value < 0n,
  '.ifle': (value) => value <= 0n,
};

function parseArguments(scanner: Scanner): string[] {
  const values: string[] = [];
  while (!scanner.atEnd) {
    values.push(scanner.match(ARGUMENT)!.trim());
    scanner.accept(',');
  }
  return values;
}

function unquote(text: string): string {
  return /^"(?:[^"\\]|\\.)*"$/.test(text) ? text.slice(1, -1) : text;
}

export class Preprocessor {
  private sources: Source[] = [];
  private branches: Branch[] = [];
  private expandedCharacters = 0;
  private macroCalls = 0;

  constructor(
    private readonly file: string,
    private readonly expressions: Expressions,
    private readonly isDefined: (name: string) => boolean,
    readonly macros: Map<string, Macro>,
  ) {}

  start(source: string): void {
    this.sources = [
      { statements: splitStatements(source, this.expressions.syntax.hashStartsComments), next: 0, openConditions: -1 },
    ];
    this.branches = [];
  }

  /** The next statement that no condition hides. */
  next(): Scanner | undefined {
    let scanner: Scanner | undefined;
    for (let source = this.sources.at(-1); source !== undefined; source = this.sources.at(-1)) {
      if (source.next === source.statements.length) {
        this.sources.pop();
        continue;
      }
      scanner = new Scanner(source.statements[source.next++], this.file);
      if ((this.branches.at(-1) ?? Branch.Taken) === Branch.Taken) return scanner;
      const directive = scanner.word()?.toLowerCase() ?? '';
      if (directive.startsWith('.if')) this.branches.push(Branch.Done);
      else this.continueCondition(directive, scanner);
    }
    if (this.branches.length > 0)
      (scanner ?? new Scanner({ text: '', line: 1 }, this.file)).fail('.if has no matching .endif');
    return undefined;
  }

  /** Carries out the statement if it is one of the preprocessor's. */
  handle(name: string, scanner: Scanner): boolean {
    const macro = this.macros.get(name);
    if (macro !== undefined) this.callMacro(macro, scanner);
    else if (name[0] !== '.') return false;
    else if (name.startsWith('.if')) this.branches.push(this.test(name, scanner) ? Branch.Taken : Branch.Waiting);
    else if (name === '.macro') this.defineMacro(scanner);
    else if (name === '.purgem') this.macros.delete(scanner.rest().toLowerCase());
    else if (name === '.exitm') this.leaveMacro(scanner);
    else if (name === '.rept' || name === '.irp' || name === '.irpc') this.repeat(name, scanner);
    else return this.continueCondition(name, scanner);
    return true;
  }

  private test(directive: string, scanner: Scanner): boolean {
    if (directive in SIGN_TESTS) return SIGN_TESTS[directive](this.expressions.absolute(scanner));
    const isNegated = directive.startsWith('.ifn');
    switch (directive.replace(/^\.if(not|n)?/, '')) {
      case 'def':
        return this.isDefined(parseName(scanner) ?? scanner.fail('expected a name')) !== isNegated;
      case 'b':
        return (scanner.rest() === '') !== isNegated;
      case 'c':
      case 'es':
      case 'eqs': {
        const [left = '', right = ''] = parseArguments(scanner);
        return (left === right) !== isNegated;
      }
      default:
        return scanner.fail(`unknown directive '${directive}'`, 0);
    }
  }

  private continueCondition(directive: string, scanner: Scanner): boolean {
    if (directive !== '.else' && directive !== '.elseif' && directive !== '.endif') return false;
    const last = this.branches.pop() ?? scanner.fail(`${directive} without .if`, 0);
    if (directive === '.endif') return true;
    if (last !== Branch.Waiting) scanner.rest();
    const isTaken = last === Branch.Waiting && (directive === '.else' || this.test(directive, scanner));
    this.branches.push(isTaken ? Branch.Taken : last === Branch.Waiting ? last : Branch.Done);
    return true;
  }

  /** Takes the statements up to the one that closes this block. */
  private body(opening: RegExp, closing: RegExp, scanner: Scanner): Statement[] {
    const source = this.sources.at(-1)!;
    const start = source.next;
    for (let depth = 1; source.next < source.statements.length; ) {
      const text = source.statements[source.next++].text.replace(LEADING_LABELS, '');
      if (opening.test(text)) depth++;
      else if (closing.test(text) && --depth === 0) return source.statements.slice(start, source.next - 1);
    }
    return scanner.fail('this block is never closed', 0);
  }

  private defineMacro(scanner: Scanner): void {
    const name = scanner.word()?.toLowerCase() ?? scanner.fail('expected the name of the macro');
    scanner.accept(',');
    const parameters = parseArguments(scanner).map((text) => {
      const [, parameter, qualifier, fallback] =
        /^(\w+)(:\w+)?\s*(?:=\s*(.*))?$/.exec(text) ?? scanner.fail(`invalid parameter '${text}'`);
      return { name: parameter, fallback: unquote(fallback ?? ''), takesRest: qualifier === ':vararg' };
    });
    this.macros.set(name, { parameters, body: this.body(/^\.macro\b/i, /^\.endm(acro)?\b/i, scanner) });
  }

  private callMacro({ parameters, body }: Macro, scanner: Scanner): void {
    const values = new Map(parameters.map(({ name, fallback }) => [name, fallback]));
    const given = parseArguments(scanner);
    for (const [index, text] of given.entries()) {
      const named = /^(\w+)\s*=(?!=)\s*(.*)$/.exec(text);
      const parameter = parameters[index];
      if (named !== null && values.has(named[1])) values.set(named[1], unquote(named[2]));
      else if (parameter === undefined) scanner.fail('too many arguments for this macro', 0);
      else if (parameter.takesRest) {
        values.set(parameter.name, given.slice(index).join(','));
        break;
      } else if (text !== '') values.set(parameter.name, unquote(text));
    }
    values.set('@', `${this.macroCalls++}`);
    this.push(this.substitute(body, values, scanner), this.branches.length, scanner);
  }

  private leaveMacro(scanner: Scanner): void {
    const index = this.sources.findLastIndex(({ openConditions }) => openConditions >= 0);
    if (index < 0) scanner.fail('.exitm outside a macro', 0);
    this.branches.splice(this.sources[index].openConditions);
    this.sources.length = index;
  }

  private repeat(directive: string, scanner: Scanner): void {
    const isCounted = directive === '.rept';
    const parameter = isCounted ? '' : (scanner.word() ?? scanner.fail('expected a parameter'));
    scanner.accept(',');
    const values = isCounted
      ? []
      : directive === '.irp'
        ? parseArguments(scanner).map(unquote)
        : [...unquote(scanner.rest())];
    const count = isCounted ? Number(this.expressions.absolute(scanner)) : Math.max(values.length, 1);
    const body = this.body(/^\.(rept|irpc?)\b/i, /^\.endr\b/i, scanner);
    const statements: Statement[] = [];
    for (let index = 0; index < count && body.length > 0; index++) {
      for (const statement of this.substitute(body, new Map([[parameter, values[index] ?? '']]), scanner))
        statements.push(statement);
    }
    this.push(statements, -1, scanner);
  }

  private substitute(body: readonly Statement[], values: ReadonlyMap<string, string>, scanner: Scanner): Statement[] {
    const spend = (text: string): string => {
      // Each statement counts for more than its length, so that the limit bounds their number too.
      this.expandedCharacters += text.length + 16;
      if (this.expandedCharacters > MAX_EXPANDED_CHARACTERS)
        scanner.fail('macros and repetitions expand beyond the limit of 32 MiB', 0);
      return text;
    };
    return body.flatMap((statement) => {
      if (!spend(statement.text).includes('\\')) return statement;
      const text = statement.text.replace(/\\(\w+|@)(?:\\\(\))?/g, (whole, name) => spend(values.get(name) ?? whole));
      return splitStatements(text, this.expressions.syntax.hashStartsComments).map((part) => ({
        text: part.text,
        line: statement.line,
      }));
    });
  }

  private push(statements: readonly Statement[], openConditions: number, scanner: Scanner): void {
    if (this.sources.length > MAX_DEPTH) scanner.fail(`macros may nest at most ${MAX_DEPTH} deep`, 0);
    this.sources.push({ statements, next: 0, openConditions });
  }
}
