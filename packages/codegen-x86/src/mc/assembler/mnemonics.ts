// From a name in assembly source to the forms that it may mean, and the operands that it leaves unsaid.

import { constantValue } from '@tsllvm/codegen';
import { type Form, FormFlag, OperandKind } from '../form-info.ts';
import { FORMS, formsOf } from '../forms.ts';
import { CONDITION_NAMES, Register } from '../registers.ts';
import { SIZE_SUFFIXES } from '../table/expand.ts';
import { immediateOperand, type ParsedOperand, registerOperand } from './operands.ts';

export interface Meaning {
  readonly forms: readonly Form[];
  /** A condition or an immediate that is spelled in the name, and follows the written operands. */
  readonly implied: ParsedOperand | undefined;
}

function pairs(text: string): ReadonlyMap<string, string> {
  return new Map(text.split(/\s+/).map((pair) => pair.split('=') as [string, string]));
}

const SYNONYMS = pairs(`pushf=pushfq popf=popfq leaveq=leave xlat=xlatb loopz=loope loopnz=loopne wait=fwait ud2a=ud2
  fcompi=fcomip fucompi=fucomip fildq=fildll fistpq=fistpll fisttpq=fisttpll fxsaveq=fxsave64 fxrstorq=fxrstor64
  xsaveq=xsave64 xrstorq=xrstor64 stosd=stosl lodsd=lodsl scasd=scasl movsxd=movsx`);
const CONDITION_SYNONYMS = pairs('c=b nae=b nb=ae nc=ae z=e nz=ne na=be nbe=a pe=p po=np nge=l nl=ge ng=le nle=g');
/** Other mnemonics that have a form of this name. */
const RELATIVES = pairs(`cbtw=cbw cwtl=cwde cltq=cdqe cwtd=cwd cltd=cdq cqto=cqo movsd=movsl cmpsd=cmpsl
  fsub=fsubr fsubr=fsub fdiv=fdivr fdivr=fdiv fsubp=fsubrp fsubrp=fsubp fdivp=fdivrp fdivrp=fdivp`);
/** Mnemonics whose forms serve where none of the name's own fits. */
const FALLBACKS = pairs('mov=movabs movq=movabs movd=movq vmovd=vmovq');
const PREDICATES =
  `eq lt le unord neq nlt nle ord eq_uq nge ngt false neq_oq ge gt true eq_os lt_oq le_oq unord_s neq_us
  nlt_uq nle_uq ord_s eq_us nge_uq ngt_uq false_os neq_os ge_oq gt_oq true_us`.split(/\s+/);

export function conditionNamed(name: string): number {
  return CONDITION_NAMES.indexOf(CONDITION_SYNONYMS.get(name) ?? name);
}

function formsNamed(name: string, isIntel: boolean): Form[] {
  const extension = /^mov([sz])[bwl][wlq]?$/.exec(name);
  const stems = isIntel ? [name] : [name, name.slice(0, -1), name.slice(0, -2), extension ? `mov${extension[1]}x` : ''];
  const forms = [...stems, RELATIVES.get(name) ?? ''].flatMap(formsOf);
  const exact = forms.filter((form) => (isIntel ? FORMS[form].intelName : FORMS[form].attName) === name);
  const loose = forms.filter((form) => {
    const { mnemonic, attName, size, shape } = FORMS[form];
    if (mnemonic === name) return isIntel || shape[0] !== 'f' || !RELATIVES.has(name);
    if (isIntel || mnemonic[0] === 'f') return false;
    // AT&T allows a suffix where the operands would do, and the other way round.
    const isSuffixed = attName === mnemonic && mnemonic + SIZE_SUFFIXES[size] === name;
    return isSuffixed || (extension !== null && attName.slice(0, -1) === name);
  });
  return [...new Set([...exact, ...loose, ...formsOf(FALLBACKS.get(name) ?? '')])];
}

function numbered(forms: readonly Form[], kind: OperandKind, value: number): Meaning {
  return { forms, implied: { ...immediateOperand(constantValue(BigInt(value))), kind } };
}

export function meaningOf(written: string, isIntel: boolean): Meaning {
  const name = SYNONYMS.get(written) ?? written.replace(/^sal(?=[bwlq]?$)/, 'shl');
  const forms = name.endsWith('cc') ? [] : formsNamed(name, isIntel);
  if (forms.length > 0) return { forms, implied: undefined };

  const [, family, rest] = /^(j|set|cmov)(\w+)$/.exec(name) ?? [];
  if (family !== undefined) {
    const suffix = conditionNamed(rest) >= 0 || family === 'j' ? '' : rest.slice(-1);
    const condition = conditionNamed(rest.slice(0, rest.length - suffix.length));
    if (condition >= 0) return numbered(formsNamed(`${family}cc${suffix}`, isIntel), OperandKind.Condition, condition);
  }
  const [, compare, predicate, lanes] = /^(v?cmp)(\w+)([ps][sd])$/.exec(name) ?? [];
  const code = PREDICATES.indexOf(predicate);
  if (code >= 0 && (code < 8 || compare === 'vcmp'))
    return numbered(formsOf(compare + lanes), OperandKind.Immediate, code);
  const [, multiply, first, second] = /^(v?pclmul)([lh])q([lh])qdq$/.exec(name) ?? [];
  if (multiply === undefined) return { forms, implied: undefined };
  return numbered(
    formsOf(`${multiply}qdq`),
    OperandKind.Immediate,
    (first === 'h' ? 1 : 0) | (second === 'h' ? 16 : 0),
  );
}

/** The operands, in Intel order, of a statement that may leave out some of those that `form` has. */
export function completeOperands(form: Form, given: readonly ParsedOperand[]): readonly ParsedOperand[] {
  const { shape, mnemonic, flags, implicitDefs, operands } = FORMS[form];
  const missing = shape.length - given.length;
  const stack = (slot: number): ParsedOperand => registerOperand(OperandKind.X87, Register.St0 + slot, 0);
  if (missing === 0) return given;
  // String instructions may spell out the addresses that they always use.
  if (shape === '' && flags & FormFlag.SideEffects && implicitDefs & ((1 << Register.Rsi) | (1 << Register.Rdi))) {
    return given.some(({ kind, bits }) => kind === OperandKind.Gpr && SIZE_SUFFIXES[bits] !== mnemonic.at(-1))
      ? given
      : [];
  }
  if (shape === 'f' && missing === 1 && !mnemonic.startsWith('fst') && mnemonic !== 'fld') return [stack(1)];
  if (shape === 'tf' && missing > 0) return [stack(0), given[0] ?? stack(1)];
  if (shape === 'ft' && missing > 0 && mnemonic.endsWith('p')) return [given[0] ?? stack(1), stack(0)];
  if (missing !== 1) return given;
  if (mnemonic === 'fnstsw') return [registerOperand(OperandKind.Gpr, Register.Rax, 16)];
  if (mnemonic === 'imul' && shape === 'rri') return [given[0], ...given];
  if (shape.endsWith('z')) return [...given, registerOperand(OperandKind.Vector, Register.Xmm0, 128)];
  if (shape.length === 3 && shape[2] === 'c') return [...given, registerOperand(OperandKind.Gpr, Register.Rcx, 8)];
  const isShift = shape[1] === 'i' && /^(sh[lr]|sar|r[oc][lr])$/.test(mnemonic) && operands.length === 2;
  return isShift ? [...given, immediateOperand(constantValue(1n))] : given;
}
