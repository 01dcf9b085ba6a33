// The intrinsics named `llvm.aarch64.neon.*` and `llvm.aarch64.crypto.*`. Most are one instruction, of the same name.

import { isPackedVector, operationSize } from '@tsllvm/codegen';
import { type CallLike, Intrinsic, mayHaveSideEffects, Opcode, type Value } from '@tsllvm/ir-core';
import { FORMS, type Form, findForm, form, NO_FORM } from '../../mc/forms.ts';
import type { AArch64Selector } from '../selector.ts';
import { extractLane } from './elements.ts';
import { emit, LANE_LETTERS, laneShape, packed, update } from './emit.ts';
import { reduceRegister } from './intrinsics.ts';
import { listIntrinsics } from './neon-lists.ts';
import {
  checkedForm,
  deliver,
  inVectorRegister,
  laneWidth,
  type NeonHandler,
  numberOf,
  refuse,
  spell,
  spellLanes,
  wholeOfUpperHalf,
} from './neon-operands.ts';

/** An instruction that `updates` reads its destination, which is the first operand. */
function apply(
  selector: AArch64Selector,
  opcode: Form,
  updates: boolean,
  operands: readonly Value[],
  immediate?: number,
): number {
  const sources = operands.map((operand) => inVectorRegister(selector, operand));
  const { mnemonic, shape } = FORMS[opcode];
  return (updates ? update : emit)(selector, mnemonic, shape, sources, immediate);
}

function shapeOf(call: CallLike, updates: boolean, operands: readonly Value[]): string {
  return (updates ? operands : [call, ...operands]).map(({ type }) => spell(type)).join(', ');
}

/** `shape` is for an instruction whose template is not spelt by the types. */
const instruction =
  (mnemonic: string, updates = false, shape?: string): NeonHandler =>
  (selector, call) => {
    const operands = call.arguments;
    const opcode = checkedForm(selector, call, mnemonic, shape ?? shapeOf(call, updates, operands));
    if (FORMS[opcode].operands.length !== operands.length + Number(!updates)) refuse(selector, call);
    deliver(selector, call, [apply(selector, opcode, updates, operands)]);
  };

/** The last operand is the count, or with `sign` of -1 its opposite. */
const shift =
  (mnemonic: string, direction: 'left' | 'right', updates = false, sign = 1): NeonHandler =>
  (selector, call) => {
    const [operands, count] = [call.arguments.slice(0, -1), sign * numberOf(call.arguments.at(-1)!)];
    const shape = `${shapeOf(call, updates, operands)}, ${direction}${laneWidth(call.type)}`;
    deliver(selector, call, [
      apply(selector, checkedForm(selector, call, mnemonic, shape, count), updates, operands, count),
    ]);
  };

/** A shift by a vector, which has a form of its own for a constant that goes in the usual direction. */
const variableShift =
  (mnemonic: string): NeonHandler =>
  (selector, call) => {
    const [count, bits] = [numberOf(call.arguments.at(-1)!), laneWidth(call.type)];
    const saturates = mnemonic.includes('q');
    if (saturates && count >= 0 && count < bits) shift(mnemonic, 'left')(selector, call);
    else if (!saturates && count < 0 && count >= -bits)
      shift(mnemonic.replace(/l$/, 'r'), 'right', false, -1)(selector, call);
    else instruction(mnemonic)(selector, call);
  };

/** A scalar goes straight to its general register, which may differ in width. */
const toInteger =
  (mnemonic: string): NeonHandler =>
  (selector, call) => {
    const { type } = call.operand(0);
    if (type.isVector() || !call.type.isInteger() || laneWidth(type) < 32) instruction(mnemonic)(selector, call);
    else {
      const opcode = checkedForm(selector, call, mnemonic, `${call.type.bitWidth > 32 ? 'x' : 'w'}, ${spell(type)}`);
      selector.move(opcode, selector.register(call.operand(0)), selector.result(call));
    }
  };

const pairwiseLong =
  (mnemonic: string): NeonHandler =>
  (selector, call) =>
    instruction(mnemonic, false, `v.${spellLanes(call.type)}, ${spell(call.operand(0).type)}`)(selector, call);

/** The operands of a multiplication into wider lanes, and the suffix of its mnemonic for reading upper halves. */
function longOperands(call: CallLike): [operands: readonly Value[], suffix: string] {
  const wholes = call.arguments.map(wholeOfUpperHalf);
  return wholes.every((whole) => whole !== null) ? [wholes, '2'] : [call.arguments, ''];
}

const long =
  (mnemonic: string): NeonHandler =>
  (selector, call) => {
    const [operands, suffix] = longOperands(call);
    const opcode = checkedForm(selector, call, mnemonic + suffix, shapeOf(call, false, operands));
    deliver(selector, call, [apply(selector, opcode, false, operands)]);
  };

const byLane =
  (mnemonic: string): NeonHandler =>
  (selector, call) => {
    if (call.argumentCount !== 3) refuse(selector, call);
    const [[left, right, lane], lanes] = [call.arguments, spell(call.type)];
    checkedForm(selector, call, mnemonic, `${lanes}, ${lanes}, ${lanes}`);
    const duplicate = checkedForm(
      selector,
      call,
      'dup',
      `${lanes}, ${laneShape(laneWidth(call.type))}`,
      numberOf(lane),
    );
    const factor = apply(selector, duplicate, false, [right], numberOf(lane));
    deliver(selector, call, [packed(selector, mnemonic, lanes, selector.register(left), factor)]);
  };

/** Such as `saddv`, `uaddlv` and `fmaxv`. An integer is extended as the first letter says. */
const across =
  (name: string): NeonHandler =>
  (selector, call) => {
    const vector = call.operand(0);
    const [from, total, isLong] = [laneWidth(vector.type), vector.type.bitWidth, name.endsWith('lv')];
    const stem = name.slice(/^[su]addv$/.test(name) ? 1 : 0, -1);
    const lanes = spell(vector.type);
    checkedForm(selector, call, isLong ? 'smax' : stem, `${lanes}, ${lanes}, ${lanes}`);
    if (!isPackedVector(vector.type)) refuse(selector, call);
    const [source, bits, result] = [selector.register(vector), isLong ? 2 * from : from, selector.result(call)];
    let reduced: number;
    if (!isLong) reduced = reduceRegister(selector, stem, source, from, total);
    else if (lanes === 'v.2s') reduced = emit(selector, `${stem}p`, 'v.1d, v.2s', [source]);
    else reduced = emit(selector, name, `${LANE_LETTERS[bits]}, ${lanes}`, [source]);
    if (name[0] === 's' && bits < call.type.bitWidth)
      selector.compute(form('smov', `$, ${laneShape(bits)}`, operationSize(call.type)), result, [reduced], 0);
    else extractLane(selector, bits, reduced, 0, result);
  };

// biome-ignore format: a table
function makeHandlers(): Map<string, NeonHandler> {
  const all = (names: string, handler: (name: string) => NeonHandler): [string, NeonHandler][] =>
    names.split(/\s+/).map((name) => [name, handler(name)]);
  return new Map([
    ...all(`abs addhn addp cls fabd facge facgt faddp fcvtxn fmax fmaxnm fmaxnmp fmaxp fmin fminnm fminnmp fminp fmulx frecpe frecps frecpx
      frintn frsqrte frsqrts pmul raddhn rsubhn sabd shadd shsub smax smaxp smin sminp sqabs sqadd sqdmulh sqneg sqrdmulh sqrshl sqsub sqxtn
      sqxtun srhadd subhn uabd uhadd uhsub umax umaxp umin uminp uqadd uqrshl uqsub uqxtn urecpe urhadd ursqrte aesmc aesimc sha1h`,
      (name) => instruction(name)),
    ...all('suqadd usqadd sdot udot sqrdmlah sqrdmlsh aese aesd sha1su0 sha1su1 sha256su0 sha256su1', (name) => instruction(name, true)),
    ...all('sha1c sha1p sha1m', (name) => instruction(name, true, 'q, s, v.4s')),
    ...all('sha256h sha256h2', (name) => instruction(name, true, 'q, q, v.4s')),
    ...all('eor3s eor3u bcaxs bcaxu', (name) => instruction(name.slice(0, -1), false, 'v.16b, v.16b, v.16b, v.16b')),
    ...all('scalar.sqxtn scalar.sqxtun scalar.uqxtn', (name) => instruction(name.slice('scalar.'.length))),
    ...all('smull umull pmull sqdmull', long),
    ...all('saddlp uaddlp', pairwiseLong),
    ...all('sshl ushl srshl urshl sqshl uqshl', variableShift),
    ...all('rshrn sqshrn sqshrun sqrshrn sqrshrun uqshrn uqrshrn', (name) => shift(name, 'right')),
    ...all('fcvtas fcvtau fcvtms fcvtmu fcvtns fcvtnu fcvtps fcvtpu fcvtzs fcvtzu', toInteger),
    ...all('saddv uaddv saddlv uaddlv smaxv umaxv sminv uminv faddv fmaxv fminv fmaxnmv fminnmv', across),
    ...all('sqdmulh.lane sqdmulh.laneq sqrdmulh.lane sqrdmulh.laneq', (name) => byLane(name.split('.')[0])),
    ['sqshlu', shift('sqshlu', 'left')], ['vsli', shift('sli', 'left', true)], ['vsri', shift('sri', 'right', true)],
    ['vcvtfp2fxs', shift('fcvtzs', 'right')], ['vcvtfp2fxu', shift('fcvtzu', 'right')],
    ['vcvtfxs2fp', shift('scvtf', 'right')], ['vcvtfxu2fp', shift('ucvtf', 'right')],
    ['vcvtfp2hf', instruction('fcvtn')], ['vcvthf2fp', instruction('fcvtl')],
    ['sqdmulls.scalar', instruction('sqdmull')], ['pmull64', instruction('pmull', false, 'v.1q, v.1d, v.1d')],
    ...listIntrinsics(),
  ]);
}

let handlers: Map<string, NeonHandler> | undefined;

/** Without the prefix and the overloads; empty for any other intrinsic. */
function nameOf({ callee }: CallLike): string {
  return /^llvm\.aarch64\.(?:neon|crypto|sisd)\.(.*?)(?:\.(?:v\d+)?(?:i|f|bf|p)\d+)*$/.exec(callee.name)?.[1] ?? '';
}

/** Refuses any other intrinsic. */
export function selectNeonIntrinsic(selector: AArch64Selector, call: CallLike): void {
  handlers ??= makeHandlers();
  const handler = handlers.get(nameOf(call));
  if (handler === undefined || call.argumentCount === 0) refuse(selector, call);
  handler(selector, call);
}

/** The instructions that add an intrinsic's result to their destination, and that subtract it. */
// biome-ignore format: a table
const ACCUMULATING: ReadonlyMap<string, readonly string[]> = new Map([
  ['smull', ['smlal', 'smlsl']], ['umull', ['umlal', 'umlsl']], ['sabd', ['saba']], ['uabd', ['uaba']], ['saddlp', ['sadalp']], ['uaddlp', ['uadalp']],
]);

/** The sum or difference in one instruction, if `term` is such an intrinsic; else null. */
export function tryAccumulateIntrinsic(
  selector: AArch64Selector,
  isAdd: boolean,
  sum: Value,
  term: Value,
): number[] | null {
  if (term.opcode !== Opcode.Call || term.intrinsic !== Intrinsic.Unknown || mayHaveSideEffects(term)) return null;
  const mnemonic = ACCUMULATING.get(nameOf(term))?.[isAdd ? 0 : 1];
  if (mnemonic === undefined) return null;
  const [operands, suffix] = mnemonic.includes('ml') ? longOperands(term) : [term.arguments, ''];
  const opcode = findForm(mnemonic + suffix, shapeOf(term, false, operands));
  return opcode === NO_FORM ? null : [apply(selector, opcode, true, [sum, ...operands])];
}
