// The forms of the instruction table. A mnemonic's rows are read when it is first used.

import { isRegisterName, makeOperandType, type OperandType } from './operands.ts';
import { REFERENCES, type Relocations } from './references.ts';
import { FLOAT_TABLE } from './table/float.ts';
import { INTEGER_TABLE } from './table/integer.ts';
import { MEMORY_TABLE } from './table/memory.ts';
import { neonTables } from './table/neon.ts';
import { FormFlag, type Row, type Table } from './table/rows.ts';
import { makeVectorOperandType } from './vector-operands.ts';

/** An index into `FORMS`. */
export type Form = number;
export const NO_FORM: Form = -1;

/** In a template's pieces, the place of its reference. */
export const REFERENCE = Symbol('reference');

export interface FormInfo {
  readonly mnemonic: string;
  /** The template without its `@` positions. */
  readonly shape: string;
  readonly bits: number;
  readonly flags: FormFlag;
  /** Text, operands, and perhaps the reference. */
  readonly pieces: readonly (string | OperandType | typeof REFERENCE)[];
  readonly operands: readonly OperandType[];
  readonly relocations: Relocations | undefined;
}

const REGISTER_FIELDS = [0, 5, 16, 10];
const WORD = /(#(?=[us]\d))?[a-z][\w.*]*(@[\d+]+)?|#?\d[\w.]*|[^a-z\d]/g;

// These only grow, and what they hold never changes.
export const FORMS: FormInfo[] = [];
const formsByMnemonic = new Map<string, Form[]>();
const formsByShape = new Map<string, Map<string, Form[]>>();
const operandTypes = new Map<string, OperandType | undefined>();

let allTables: readonly Table[] | undefined;

function tables(): readonly Table[] {
  allTables ??= [INTEGER_TABLE, MEMORY_TABLE, FLOAT_TABLE, ...neonTables()];
  return allTables;
}

function readRow(mnemonic: string, [template, bits, flags = FormFlag.None]: Row): FormInfo {
  const pieces: FormInfo['pieces'][number][] = [];
  let relocations: Relocations | undefined;
  let registerCount = 0;
  for (const [word] of template.matchAll(WORD)) {
    const [name, given] = word.split('@');
    const place = isRegisterName(name) ? `${given ?? REGISTER_FIELDS[registerCount]}` : given;
    if (isRegisterName(name)) registerCount++;
    const key = `${name}@${place}`;
    if (!operandTypes.has(key)) {
      const positions = place?.split('+').map(Number) ?? [];
      operandTypes.set(key, makeOperandType(name, positions) ?? makeVectorOperandType(name, positions[0]));
    }
    const isReference = Object.hasOwn(REFERENCES, name);
    if (isReference) relocations = REFERENCES[name];
    pieces.push(isReference ? REFERENCE : (operandTypes.get(key) ?? word));
  }
  const operands = pieces.filter((piece) => typeof piece === 'object');
  return { mnemonic, shape: template.replace(/@[\d+]+/g, ''), bits: bits | 0, flags, pieces, operands, relocations };
}

export function mnemonics(): string[] {
  return [...new Set(tables().flatMap((table) => Object.keys(table)))];
}

export function formsOf(mnemonic: string): readonly Form[] {
  let forms = formsByMnemonic.get(mnemonic);
  if (forms === undefined) {
    const rows = tables().flatMap((table) => (Object.hasOwn(table, mnemonic) ? table[mnemonic]() : []));
    forms = rows.map((row) => FORMS.push(readRow(mnemonic, row)) - 1);
    if (forms.length > 0) formsByMnemonic.set(mnemonic, forms);
  }
  return forms;
}

/** The form with this shape, where `$` is `w` or `x` for a `size` of 32 or 64; or NO_FORM. */
export function findForm(mnemonic: string, shape = '', size = 64): Form {
  let shapes = formsByShape.get(mnemonic);
  if (shapes === undefined) {
    shapes = new Map();
    formsByShape.set(mnemonic, shapes);
  }
  let both = shapes.get(shape);
  if (both === undefined) {
    both = ['w', 'x'].map((letter) => {
      const wanted = shape.replaceAll('$', letter);
      return formsOf(mnemonic).find((each) => FORMS[each].shape === wanted) ?? NO_FORM;
    });
    shapes.set(shape, both);
  }
  return both[size > 32 ? 1 : 0];
}

export function form(mnemonic: string, shape = '', size = 64): Form {
  const found = findForm(mnemonic, shape, size);
  if (found === NO_FORM) throw new Error(`the instruction table has no '${mnemonic} ${shape}'`);
  return found;
}

/** The instruction's word, with zeros for its reference. */
export function encodeInstruction({ bits, operands }: FormInfo, values: readonly number[]): number {
  let word = bits;
  for (let index = 0; index < operands.length; index++) word |= operands[index].encode(values[index]);
  return word;
}

export function printInstruction({ mnemonic, pieces }: FormInfo, values: readonly number[], reference = ''): string {
  let text = pieces.length > 0 ? `${mnemonic}\t` : mnemonic;
  let index = 0;
  for (const piece of pieces)
    text += typeof piece === 'string' ? piece : piece === REFERENCE ? reference : piece.print(values[index++]);
  return text;
}
