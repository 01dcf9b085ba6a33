// Assembles source in the GNU assembler's language into a streamer. A target supplies the instructions.

import { DiagnosticError } from '@tsllvm/ir-core';
import type { ObjectStreamer, SectionSpec } from '@tsllvm/object';
import { buildDirectives, type Directive } from './directives.ts';
import { type ExpressionSyntax, Expressions, parseName } from './expressions.ts';
import { Preprocessor } from './macros.ts';
import type { Scanner } from './scanner.ts';

export interface TargetSyntax extends ExpressionSyntax {
  /** Assembles the statement that starts with `name`, in lower case. Returns false if there is no such instruction. */
  statement(name: string, scanner: Scanner, expressions: Expressions): boolean;
  /** Picks the usual syntax or the other, for a target that has two. */
  chooseDialect?(isAlternate: boolean): void;
  /** The name under which a directive is known, where this target spells or means it differently. */
  commonDirective?(name: string): string;
  /** Reads the name of a register, if one comes next. */
  dwarfRegister(scanner: Scanner): number | undefined;
}

const NUMBERED_LABEL = /\d+\s*:/y;
const PSEUDO_PREFIX = /\{\w+\}/y;

const directiveTables = new Map<string, ReadonlyMap<string, Directive>>();

/** Serves one fragment: its labels, macros and constants last from one piece of source to the next. */
export class Assembler {
  readonly expressions: Expressions;
  previousSection: SectionSpec | undefined;
  private readonly preprocessor: Preprocessor;
  private readonly savedSections: [current: SectionSpec, previous: SectionSpec | undefined][] = [];

  /** It starts with the macros and plain numbers that `outer` has defined. */
  constructor(
    readonly out: ObjectStreamer,
    readonly syntax: TargetSyntax,
    file: string,
    outer?: Assembler,
  ) {
    const numbers = [...(outer?.expressions.equates ?? [])].filter(([, { terms }]) => terms.size === 0);
    this.expressions = new Expressions(out, syntax, new Map(numbers));
    const isDefined = (name: string): boolean => this.expressions.equates.has(name) || out.isBound(out.symbol(name));
    this.preprocessor = new Preprocessor(file, this.expressions, isDefined, new Map(outer?.preprocessor.macros));
  }

  assemble(source: string): void {
    this.preprocessor.start(source);
    for (let scanner = this.preprocessor.next(); scanner !== undefined; scanner = this.preprocessor.next()) {
      try {
        this.statement(scanner);
      } catch (error) {
        // The streamer's complaints come without a place.
        if (error instanceof DiagnosticError && error.diagnostics[0].location === undefined)
          scanner.fail(error.message, 0);
        throw error;
      }
    }
  }

  private statement(scanner: Scanner): void {
    const { out, expressions } = this;
    while (!scanner.atEnd) {
      const start = scanner.position;
      const numbered = scanner.match(NUMBERED_LABEL);
      if (numbered !== undefined) {
        expressions.defineNumbered(numbered.slice(0, -1).trim());
        continue;
      }
      // These choose among encodings that mean the same.
      if (scanner.match(PSEUDO_PREFIX)) continue;
      const name = parseName(scanner) ?? scanner.fail('expected a label, a directive or an instruction');
      if (scanner.accept(':')) {
        out.bind(out.symbol(name));
        continue;
      }
      if (scanner.accept('=')) expressions.equate(name, expressions.parse(scanner), scanner);
      else if (!this.operation(name.toLowerCase(), scanner)) {
        scanner.fail(`unknown or unsupported ${name[0] === '.' ? 'directive' : 'instruction'} '${name}'`, start);
      }
      if (!scanner.atEnd) scanner.fail('unexpected text at the end of the statement');
    }
  }

  private operation(name: string, scanner: Scanner): boolean {
    if (this.preprocessor.handle(name, scanner)) return true;
    const { format } = this.out;
    if (!directiveTables.has(format.name)) directiveTables.set(format.name, buildDirectives(format));
    const directives = directiveTables.get(format.name)!;
    const directive = directives.get(this.syntax.commonDirective?.(name) ?? name);
    directive?.(this, scanner);
    return directive !== undefined || this.syntax.statement(name, scanner, this.expressions);
  }

  enter(section: SectionSpec): void {
    this.previousSection = this.out.section;
    this.out.switchSection(section);
  }

  pushSection(section: SectionSpec): void {
    this.savedSections.push([this.out.section, this.previousSection]);
    this.enter(section);
  }

  popSection(scanner: Scanner): void {
    const [current, previous] = this.savedSections.pop() ?? scanner.fail('.popsection without .pushsection', 0);
    this.out.switchSection(current);
    this.previousSection = previous;
  }
}
