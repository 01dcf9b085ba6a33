// Reads instructions for the assembler, by trying each template of the mnemonic.

import type { Expressions, Scanner, TargetSyntax } from '@tsllvm/codegen';
import { Cfi, NO_LABEL } from '@tsllvm/object';
import { FORMS, type Form, formsOf, REFERENCE } from './forms.ts';
import { moveSteps } from './immediates.ts';
import type { OperandReader } from './operands.ts';
import { APPLE_MODIFIER_NAMES, MODIFIER_NAMES, type Relocations, type SymbolReference } from './references.ts';
import {
  CONDITION_NAMES,
  canonicalRegisterName,
  conditionNamed,
  dwarfRegisterNamed,
  NEGATE_RETURN_ADDRESS_STATE,
} from './registers.ts';
import type { AArch64Streamer } from './streamers.ts';
import { unscaledMnemonic } from './table/memory.ts';

const FLOAT = /#?\s*[-+]?\d+(\.\d*)?(e[-+]?\d+)?/iy;
const MODIFIER = /:\w+:/y;
/** What an expression cannot start with, though a register list or an address can. */
const NO_EXPRESSION = /^[[\]{},!:]?$/;

// biome-ignore format: a table
const DIRECTIVES: Readonly<Record<string, string>> = {
  '.word': '.long', '.inst': '.long', '.xword': '.quad', '.dword': '.quad', '.align': '.p2align', '.cpu': '.arch',
  '.arch_extension': '.arch', '.variant_pcs': '.extern',
};
/** The instruction that does the same with the opposite constant. */
const NEGATIONS: Readonly<Record<string, string>> = {
  add: 'sub',
  sub: 'add',
  adds: 'subs',
  subs: 'adds',
  cmp: 'cmn',
  cmn: 'cmp',
};

class SourceReader implements OperandReader {
  negates = false;

  constructor(
    private readonly scanner: Scanner,
    private readonly expressions: Expressions,
  ) {}

  word(): string | undefined {
    return this.scanner.word()?.toLowerCase();
  }

  accept(token: string): boolean {
    return this.scanner.accept(token);
  }

  integer(): bigint | undefined {
    const { scanner } = this;
    const start = scanner.position;
    // Without its mark, a name is a register or a keyword unless it has been given a number.
    const isName = !scanner.accept('#') && /[a-z_.]/i.test(scanner.peek());
    const position = scanner.position;
    const mayBeNumber = isName ? this.expressions.equates.has(scanner.word()!) : !NO_EXPRESSION.test(scanner.peek());
    scanner.position = position;
    const value = mayBeNumber ? this.expressions.parse(scanner) : undefined;
    if (value?.terms.size === 0) return this.negates ? -value.constant : value.constant;
    scanner.position = start;
    return undefined;
  }

  float(): number | undefined {
    const text = this.scanner.match(FLOAT);
    return text === undefined ? undefined : Number(text.replace('#', ''));
  }

  /** For what a template spells out. */
  literal(text: string): boolean {
    if (text === ' ' || text === '#') return true;
    if (text === '#0.0') return this.float() === 0;
    if (/^#?\d/.test(text)) return BigInt.asUintN(64, this.integer() ?? 0xbadn) === BigInt(text.replace('#', ''));
    return /^\w/.test(text) ? this.word() === text : this.accept(text);
  }

  reference(relocations: Relocations): SymbolReference | undefined {
    const { scanner, expressions } = this;
    scanner.accept('#');
    const prefix = MODIFIER_NAMES.indexOf(scanner.match(MODIFIER)?.slice(1, -1).toLowerCase() ?? '');
    const mayFollow = prefix === 0 && scanner.text.includes('@', scanner.position);
    if (!(prefix in relocations || mayFollow) || NO_EXPRESSION.test(scanner.peek())) return undefined;
    const value = expressions.parse(scanner);
    const modifier = value.modifier || prefix;
    if (!(modifier in relocations)) return undefined;
    const symbol = expressions.singleLabel(value, scanner);
    return symbol === NO_LABEL ? undefined : { symbol, modifier, addend: Number(value.constant) };
  }
}

export class AArch64Syntax implements TargetSyntax {
  readonly hasWordOperators = false;
  readonly hashStartsComments = false;

  constructor(private readonly out: AArch64Streamer) {}

  modifierNamed(name: string): number | undefined {
    const modifier = this.out.format.name === 'Mach-O' ? APPLE_MODIFIER_NAMES.indexOf(name.toUpperCase()) : -1;
    return modifier < 0 ? undefined : modifier;
  }

  primary(): undefined {}

  commonDirective(name: string): string {
    return DIRECTIVES[name] ?? name;
  }

  dwarfRegister(scanner: Scanner): number | undefined {
    return scanner.keyword(dwarfRegisterNamed);
  }

  statement(spelled: string, scanner: Scanner, expressions: Expressions): boolean {
    if (spelled === '.tlsdesccall')
      this.out.markDescriptorCall(expressions.singleLabel(expressions.parse(scanner), scanner));
    else if (spelled === '.cfi_negate_ra_state') this.out.cfi(Cfi.Escape, 0, NEGATE_RETURN_ADDRESS_STATE);
    else return this.instruction(spelled, scanner, new SourceReader(scanner, expressions));
    return true;
  }

  private instruction(spelled: string, scanner: Scanner, reader: SourceReader): boolean {
    const condition = spelled[0] === 'b' ? conditionNamed(spelled.replace(/^b\.?/, '')) : -1;
    const name = condition >= 0 ? `b.${CONDITION_NAMES[condition]}` : spelled;
    if (formsOf(name).length === 0) return false;
    const start = scanner.position;
    const tryAll = (mnemonic: string): boolean =>
      formsOf(mnemonic).some((opcode) => {
        scanner.position = start;
        return this.tryForm(opcode, scanner, reader);
      });
    if (tryAll(name) || tryAll(unscaledMnemonic(name))) return true;
    scanner.position = start;
    if (name === 'mov' && this.tryConstant(reader)) return true;
    reader.negates = true;
    return (
      (Object.hasOwn(NEGATIONS, name) && tryAll(NEGATIONS[name])) ||
      scanner.fail(`invalid operands for '${spelled}'`, start)
    );
  }

  private tryForm(opcode: Form, scanner: Scanner, reader: SourceReader): boolean {
    const { pieces, relocations } = FORMS[opcode];
    const values: number[] = [];
    let reference: SymbolReference | undefined;
    const matches = pieces.every((piece) => {
      if (typeof piece === 'string') return reader.literal(piece);
      if (piece === REFERENCE) {
        reference = reader.reference(relocations!);
        return reference !== undefined;
      }
      const value = piece.parse(reader);
      return value !== undefined && piece.accepts(value) && values.push(value) > 0;
    });
    if (!matches || !scanner.atEnd) return false;
    this.out.instruction(opcode, values, reference);
    return true;
  }

  /** `mov` of a constant is whichever one instruction can make it. */
  private tryConstant(reader: SourceReader): boolean {
    const [, bank, number] = /^([wx])([12]?\d|30)$/.exec(canonicalRegisterName(reader.word() ?? '')) ?? [];
    const value = bank !== undefined && reader.accept(',') ? reader.integer() : undefined;
    if (value === undefined || (bank === 'w' && (value < -(2 ** 31) || value >= 2 ** 32))) return false;
    const steps = moveSteps(
      Number(BigInt.asIntN(32, value)),
      bank === 'w' ? 0 : Number(BigInt.asIntN(32, value >> 32n)),
    );
    if (steps.length === 1) this.out.instruction(steps[0][0], [Number(number), ...steps[0].slice(1)]);
    return steps.length === 1;
  }
}
