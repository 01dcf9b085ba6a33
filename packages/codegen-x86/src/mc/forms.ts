// Looks up instruction forms. An entry of the table is expanded when its mnemonic is first asked for, so a form's
// number holds only within one thread.

import { type Form, FormFlag, type FormInfo, NO_FORM, NO_OPERAND, OperandKind } from './form-info.ts';
import { AVX, type FusedMnemonic, fusedMultiplyAdds } from './table/avx.ts';
import { expandEntry, Family } from './table/expand.ts';
import { INTEGER } from './table/integer.ts';
import { SHA, SSE } from './table/sse.ts';
import { X87 } from './table/x87.ts';

type SseMnemonic = keyof typeof SSE;
export type Mnemonic =
  | keyof typeof INTEGER
  | keyof typeof X87
  | keyof typeof SHA
  | keyof typeof AVX
  | SseMnemonic
  | `v${SseMnemonic}`
  | FusedMnemonic;

type Entries = Readonly<Record<string, string>>;

const infos: FormInfo[] = [];
const byMnemonic = new Map<string, Map<string, Form[]>>();
const NO_SHAPES = new Map<string, Form[]>();
const memoryForms = new Map<number, Form>();
let fused: Entries | undefined;

/** What is known about each form that has been looked up. */
export const FORMS: readonly FormInfo[] = infos;

function expand(mnemonic: string): FormInfo[] {
  const from = (entries: Entries, family: Family, key = mnemonic): FormInfo[] | undefined =>
    Object.hasOwn(entries, key) ? expandEntry(mnemonic, entries[key], family) : undefined;
  if (mnemonic[0] !== 'v') {
    return (
      from(INTEGER, Family.Integer) ?? from(SSE, Family.Sse) ?? from(X87, Family.X87) ?? from(SHA, Family.Sse) ?? []
    );
  }
  const forms = from(AVX, Family.Vex) ?? from(SSE, Family.VexTwin, mnemonic.slice(1));
  if (forms) return forms;
  fused ??= fusedMultiplyAdds();
  return from(fused, Family.Vex) ?? [];
}

function shapesOf(mnemonic: string): ReadonlyMap<string, Form[]> {
  const known = byMnemonic.get(mnemonic);
  if (known !== undefined) return known;
  const shapes = new Map<string, Form[]>();
  for (const info of expand(mnemonic)) {
    const form = infos.push(info) - 1;
    if (!shapes.get(info.shape)?.push(form)) shapes.set(info.shape, [form]);
  }
  if (shapes.size === 0) return NO_SHAPES;
  byMnemonic.set(mnemonic, shapes);
  return shapes;
}

/**
 * The form with these operands, or `NO_FORM`. `shape` has a letter for each operand, in Intel order, with a tied
 * source left out: `r` general register, `x` XMM, `y` YMM, `m` memory, `i` immediate, `l` branch target,
 * `k` condition, `f` x87 register, and the fixed `c` (CL), `z` (XMM0) and `t` (top of the x87 stack).
 * `size` and `secondSize` are the bits of the first two `r` or `m` operands; omit them where there is no choice.
 *
 *     ('add', 'ri', 32)   ('movzx', 'rm', 32, 8)   ('cmovcc', 'rrk', 64)   ('cvtsi2sd', 'xr', 64)   ('vpaddd', 'yym')
 */
export function findForm(mnemonic: Mnemonic, shape: string, size = 0, secondSize = 0): Form {
  const forms = shapesOf(mnemonic).get(shape);
  if (forms === undefined) return NO_FORM;
  for (let index = 0; index < forms.length; index++) {
    const info = infos[forms[index]];
    if ((size === 0 || info.size === size) && (secondSize === 0 || info.secondSize === secondSize)) return forms[index];
  }
  return NO_FORM;
}

/** As `findForm`, for a form that must exist. */
export function form(mnemonic: Mnemonic, shape = '', size = 0, secondSize = 0): Form {
  const found = findForm(mnemonic, shape, size, secondSize);
  if (found === NO_FORM) throw new Error(`no instruction form ${mnemonic} '${shape}' of size ${size}, ${secondSize}`);
  return found;
}

/** Every form of a mnemonic; none if the table lacks it. */
export function formsOf(mnemonic: string): Form[] {
  return [...shapesOf(mnemonic).values()].flat();
}

export function allMnemonics(): Mnemonic[] {
  const twins = Object.keys(SSE).map((name) => `v${name}`);
  const names = [INTEGER, X87, SSE, SHA, AVX, fusedMultiplyAdds()].flatMap(Object.keys);
  return [...new Set([...names, ...twins])] as Mnemonic[];
}

/** The form of `mnemonic` and `shape` whose operands, other than `changed`, are as wide as those of `info`. */
function sibling(info: FormInfo, shape: string, changed: number): Form {
  const sameWidth = (form: Form, at: number): boolean => infos[form].operands[at].bits === info.operands[at].bits;
  const candidates = (shapesOf(info.mnemonic).get(shape) ?? []).filter((form) =>
    info.operands.every((_, at) => at === changed || sameWidth(form, at)),
  );
  return candidates.find((form) => sameWidth(form, changed)) ?? (candidates.length === 1 ? candidates[0] : NO_FORM);
}

function withLetter(shape: string, index: number, letter: string): string {
  return shape.slice(0, index) + letter + shape.slice(index + 1);
}

/**
 * The form that does the same with register operand `index` in memory, or `NO_FORM`. Its `memoryBytes` may be fewer
 * than the register holds, and a result in memory is not zero-extended as one in a 32-bit register is.
 */
export function memoryForm(form: Form, index: number): Form {
  const key = form * 8 + index;
  let found = memoryForms.get(key);
  if (found === undefined) {
    const info = infos[form];
    const isRegister = index < info.operands.length && info.operands[index].kind <= OperandKind.Vector;
    const canFold = isRegister && info.memoryOperand === NO_OPERAND && (info.flags & FormFlag.NoFold) === 0;
    found = canFold ? sibling(info, withLetter(info.shape, index, 'm'), index) : NO_FORM;
    // Such a form clears the rest of a vector register, which a store would not do.
    if (found !== NO_FORM && index === 0 && info.shape[0] === 'x' && infos[found].memoryBytes < 16) found = NO_FORM;
    memoryForms.set(key, found);
  }
  return found;
}

/** The form that takes its last operand, a general register, as an immediate, or `NO_FORM`. */
export function immediateForm(form: Form): Form {
  const info = infos[form];
  const last = info.shape.length - 1;
  if (last < 1 || !'rc'.includes(info.shape[last])) return NO_FORM;
  return findForm(info.mnemonic as Mnemonic, withLetter(info.shape, last, 'i'), info.size);
}

/** The same operation at another width, or `NO_FORM`. */
export function resizedForm(form: Form, size: number): Form {
  const info = infos[form];
  const secondSize = info.secondSize === info.size ? size : info.secondSize;
  return findForm(info.mnemonic as Mnemonic, info.shape, size, secondSize);
}

/** The 128-bit VEX twin of an SSE form. Where the first operand was tied, the twin has one more. */
export function vexForm(form: Form): Form {
  const { mnemonic, shape, size, secondSize } = infos[form];
  const twin = `v${mnemonic}` as Mnemonic;
  const same = findForm(twin, shape, size, secondSize);
  return same !== NO_FORM ? same : findForm(twin, `x${shape.replace('z', 'x')}`, size, secondSize);
}
