// The `llvm.x86.*` intrinsics. Most are one instruction whose operands are the call's, so rules that turn a name into
// a mnemonic are enough: the instruction table supplies the form.

import { Address, FIRST_VECTOR_REGISTER, RegisterClass, zeroExtended } from '@tsllvm/codegen';
import { type CallLike, type ConstantInt, type Value, ValueKind } from '@tsllvm/ir-core';
import { CompoundCondition } from '../machine/index.ts';
import {
  Condition,
  Feature,
  FORMS,
  type Form,
  FormFlag,
  form,
  formsOf,
  type Mnemonic,
  type OperandInfo,
  OperandKind,
  OperandRole,
  Register,
} from '../mc/index.ts';
import { matchAddress } from './address.ts';
import { setOnCondition } from './conditional.ts';
import { toVectorRegister } from './memory.ts';
import type { X86Selector } from './selector.ts';

/** From the name without `llvm.x86.`, its extension and its width. A name that no rule matches loses its dots. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(ps[lr][la])i\.([wdq])$/, '$1$2'],
  [/^pmulh(u?)\.w$/, 'pmulh$1w'],
  [/^pmadd\.ub\.sw$/, 'pmaddubsw'],
  [/^pshuf\.b$/, 'pshufb'],
  [/^ldu\.dq$/, 'lddqu'],
  [/^maskmov\.dqu$/, 'maskmovdqu'],
  [/^(cvtt?s[sd]2si)64$/, '$1'],
  [/^vpermilvar\.(p[sd])$/, 'permil$1'],
  [/^mask(?:load|store)\.(p[sd])$/, 'maskmov$1'],
  [/^mask(?:load|store)\.([dq])$/, 'pmaskmov$1'],
  [/^gather\.([dq])\.([dq])$/, 'pgather$1$2'],
  [/^v(.*)$/, '$1'],
  [/^crc32\..*$/, 'crc32'],
  [/^(bextr|bzhi|pdep|pext|rdrand|rdseed|[rw][dr][fg]sbase)\.\d+$/, '$1'],
  [/^(pcmp[ei]str)([im])128$/, '$1$2'],
  [/^(pcmp[ei]str)i[acosz]128$/, '$1i'],
  [/^(u?comi)(?:eq|neq|lt|le|gt|ge)\.(s[sd])$/, '$1$2'],
];

/** The intrinsics that give a flag, by how their names end. */
const FLAG_RESULTS: readonly (readonly [RegExp, number])[] = [
  [/comieq/, CompoundCondition.EqualAndNoParity],
  [/comineq/, CompoundCondition.NotEqualOrParity],
  [/comi[lg]t|testnzc|stria128/, Condition.A],
  [/comi[lg]e/, Condition.AE],
  [/testz|striz128/, Condition.E],
  [/testc|stric128/, Condition.B],
  [/strio128/, Condition.O],
  [/stris128/, Condition.S],
];

/** The intrinsics whose two operands are in the other order from the instruction's. */
const REVERSED = /comil[te]|maskload|\.perm(d|ps)$/;

function mnemonicOf(name: string): string {
  const bare = name.replace(/^(sse\d*|ssse3|avx2?|aesni|bmi|fma)\./, '').replace(/\.(128|256)$/, '');
  const plain = bare.replace(/^(v?p?test)(z|c|nzc)/, '$1');
  const [pattern, spelling] = SPELLINGS.find(([rule]) => rule.test(plain)) ?? [/$/, ''];
  return plain
    .replace(pattern, spelling)
    .replaceAll('.', '')
    .replace(/^(fm(?:addsub|subadd))/, '$1213');
}

/** Whether the operand can be this value. */
function suits({ kind, bits }: OperandInfo, { type, kind: valueKind }: Value): boolean {
  if (kind === OperandKind.Immediate) return valueKind === ValueKind.ConstantInt;
  if (kind === OperandKind.Memory) return type.isPointer();
  if (kind === OperandKind.Gpr) return type.isInteger() && type.bitWidth === bits;
  return kind === OperandKind.Vector && type.isVector() && Math.max(type.bitWidth, 128) === bits;
}

/** The value for each of the form's operands, with the call itself for a result; null if the form does not fit. */
function assign(opcode: Form, call: CallLike, args: readonly Value[], definesResult: boolean): Value[] | null {
  const { operands, flags } = FORMS[opcode];
  const hasDestination = definesResult && operands[0]?.role === OperandRole.Def;
  const values = hasDestination ? [call, ...args] : args.slice();
  // Scalar instructions that merge into a destination are given their one operand twice.
  if (definesResult && values.length === operands.length - 1 && args.length === 1) values.push(args[0]);
  const fits = values.length === operands.length && operands.every((operand, index) => suits(operand, values[index]));
  return fits && (flags & FormFlag.Compact) === 0 ? values : null;
}

function emitForm(selector: X86Selector, opcode: Form, call: CallLike, values: readonly Value[]): void {
  const { builder } = selector;
  const { operands } = FORMS[opcode];
  const sources = operands.map(({ kind }, index) => {
    const value = values[index];
    if (kind === OperandKind.Memory) return matchAddress(selector, value);
    return kind === OperandKind.Immediate
      ? (value as ConstantInt).number
      : value === call
        ? selector.result(call)
        : selector.register(value);
  });
  builder.emit(opcode);
  operands.forEach(({ kind, role, fixed }, index) => {
    const source = sources[index];
    if (source instanceof Address) builder.memory(source);
    else if (kind === OperandKind.Immediate) builder.immediate((source << 24) >> 24);
    else if (fixed >= 0) builder.fixedUse(source, FIRST_VECTOR_REGISTER);
    else if (role === OperandRole.UseDef) builder.tied(selector.result(call), source);
    else if (role === OperandRole.Def) builder.def(source);
    else builder.use(source);
  });
}

/** Joins EDX and EAX, where the instruction just begun leaves its result. */
function defineFromPair(selector: X86Selector, call: CallLike): void {
  const [low, high] = [selector.temporary(), selector.temporary()];
  selector.builder.fixedDef(low, Register.Rax).fixedDef(high, Register.Rdx);
  selector.binary('or', 64, low, selector.withImmediate('shl', 64, high, 32), selector.result(call));
}

export function readTimeStamp(selector: X86Selector, call: CallLike): void {
  selector.builder.emit(form('rdtsc'));
  defineFromPair(selector, call);
}

function selectWithCarry(selector: X86Selector, call: CallLike, mnemonic: Mnemonic): void {
  const { builder } = selector;
  const [carry, left, right] = call.arguments.map((argument) => selector.register(argument));
  builder
    .emit(form('add', 'ri', 8))
    .tied(selector.temporary(8), carry)
    .immediate(-1);
  builder
    .emit(form(mnemonic, 'rr', call.operand(1).type.bitWidth))
    .tied(selector.result(call) + 1, left)
    .use(right);
  setOnCondition(selector, Condition.B, selector.result(call));
}

function selectGather(selector: X86Selector, call: CallLike, mnemonic: string): void {
  const [otherwise, base, indices, mask] = call.arguments.slice(0, 4).map((argument) => selector.register(argument));
  const [dataBits, indexBits] = [call.type.bitWidth, call.operand(2).type.bitWidth];
  const opcode = formsOf(`v${mnemonic}`).find(
    (each) => FORMS[each].operands[0].bits === dataBits && FORMS[each].vectorIndexBits === indexBits,
  );
  if (opcode === undefined) throw selector.unsupported(`the intrinsic @${call.callee.name}`);
  const address = Object.assign(new Address().atRegister(base), {
    indexRegister: indices,
    scale: (call.operand(4) as ConstantInt).number,
  });
  // The three vector registers must differ, which fixed ones ensure.
  const [data, lanes] = [FIRST_VECTOR_REGISTER, FIRST_VECTOR_REGISTER + 1];
  const ownIndices = selector.like(indices);
  selector.move(form('vmovaps', indexBits === 256 ? 'yy' : 'xx'), indices, ownIndices);
  address.indexRegister = ownIndices;
  selector.builder
    .emit(opcode)
    .fixedUse(otherwise, data)
    .memory(address)
    .fixedUse(mask, lanes)
    .fixedDef(selector.result(call), data)
    .fixedDef(selector.like(mask), lanes);
}

/** The intrinsics whose operands or results are not simply their instruction's. Returns whether this is one. */
function trySelectSpecial(selector: X86Selector, call: CallLike, mnemonic: string): boolean {
  const { builder } = selector;
  if (mnemonic === 'rdtsc') readTimeStamp(selector, call);
  else if (mnemonic === 'rdtscp') {
    builder.emit(form('rdtscp')).fixedDef(selector.result(call) + 1, Register.Rcx);
    defineFromPair(selector, call);
  } else if (mnemonic === 'xgetbv' || mnemonic === 'rdpmc') {
    const index = selector.register(call.operand(0));
    builder.emit(form(mnemonic)).fixedUse(index, Register.Rcx);
    defineFromPair(selector, call);
  } else if (mnemonic === 'rdrand' || mnemonic === 'rdseed') {
    builder.emit(form(mnemonic, 'r', call.type.elementAt(0).bitWidth)).def(selector.result(call));
    setOnCondition(selector, Condition.B, selector.result(call) + 1);
  } else if (mnemonic === 'maskmovdqu') {
    const [data, mask, pointer] = call.arguments.map((argument) => selector.register(argument));
    builder.emit(selector.sse(mnemonic, 'xx')).use(data).use(mask).fixedUse(pointer, Register.Rdi);
  } else if (/^(addcarry|subborrow)/.test(mnemonic))
    selectWithCarry(selector, call, mnemonic[0] === 'a' ? 'adc' : 'sbb');
  else if (/^p?gather/.test(mnemonic)) selectGather(selector, call, mnemonic);
  // We place these ourselves, where no live value is harmed.
  else return mnemonic === 'zeroupper' || mnemonic === 'zeroall';
  return true;
}

function selectStringComparison(
  selector: X86Selector,
  call: CallLike,
  mnemonic: Mnemonic,
  flag: number | undefined,
): void {
  const { builder } = selector;
  const hasLengths = call.argumentCount === 5;
  const registers = call.arguments.slice(0, -1).map((argument) => selector.register(argument));
  builder
    .emit(selector.sse(mnemonic, 'xxi'))
    .use(registers[0])
    .use(registers[hasLengths ? 2 : 1])
    .immediate((call.arguments.at(-1) as ConstantInt).number);
  if (hasLengths) builder.fixedUse(registers[1], Register.Rax).fixedUse(registers[3], Register.Rdx);
  builder.fixedDef(
    flag === undefined ? selector.result(call) : selector.temporary(),
    mnemonic.endsWith('m') ? FIRST_VECTOR_REGISTER : Register.Rcx,
  );
}

/** A shift by a count that is not an immediate takes it in a vector register. */
function selectShiftByScalar(selector: X86Selector, call: CallLike, mnemonic: string): void {
  const [source, count] = [
    selector.register(call.operand(0)),
    toVectorRegister(selector, zeroExtended(selector, call.operand(1), 32), 32),
  ];
  if (selector.machine.registerClass[source] !== RegisterClass.Vector256)
    selector.sseBinary(mnemonic as Mnemonic, source, count, selector.result(call));
  else
    selector
      .pure(form(`v${mnemonic}` as Mnemonic, 'yyx'))
      .def(selector.result(call))
      .use(source)
      .use(count);
}

export function selectTargetIntrinsic(selector: X86Selector, call: CallLike): void {
  const { name } = call.callee;
  const refuse = (why = ''): never => {
    throw selector.unsupported(`the intrinsic @${name}${why}`);
  };
  if (!name.startsWith('llvm.x86.') || /^llvm\.x86\.(avx512|avx10|mmx|xop|sse4a)/.test(name)) refuse();
  const mnemonic = mnemonicOf(name.slice('llvm.x86.'.length));
  const args = call.arguments;
  if ([call, ...args].some(({ type }) => type.isVector() && type.bitWidth > selector.subtarget.vectorBits))
    refuse(' without AVX');
  if (trySelectSpecial(selector, call, mnemonic)) return;
  const flag = FLAG_RESULTS.find(([rule]) => rule.test(name))?.[1];
  if (/\.ps[lr][la]i\./.test(name) && (args[1].kind !== ValueKind.ConstantInt || args[1].unsigned > 255))
    selectShiftByScalar(selector, call, mnemonic);
  else if (mnemonic.startsWith('pcmp') && mnemonic.includes('str'))
    selectStringComparison(selector, call, mnemonic as Mnemonic, flag);
  else {
    if (REVERSED.test(name)) args.reverse();
    const candidates = [...(selector.has(Feature.Avx) ? formsOf(`v${mnemonic}`) : []), ...formsOf(mnemonic)];
    const definesResult = flag === undefined && !call.type.isVoid;
    const opcode = candidates.find((each) => assign(each, call, args, definesResult) !== null) ?? refuse();
    emitForm(selector, opcode, call, assign(opcode, call, args, definesResult)!);
  }
  if (flag !== undefined) setOnCondition(selector, flag, selector.result(call));
}
