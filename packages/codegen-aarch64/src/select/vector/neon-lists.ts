// The intrinsics whose instructions name a list of registers: tables, and loads and stores of structures. The allocator
// knows nothing of lists, so their registers are fixed.

import { FIRST_VECTOR_REGISTER } from '@tsllvm/codegen';
import { type CallLike, Intrinsic, Opcode } from '@tsllvm/ir-core';
import type { AArch64Selector } from '../selector.ts';
import { LANE_LETTERS } from './emit.ts';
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
} from './neon-operands.ts';

const LIST_NAME = /\.neon\.(ld|st|tb[lx])[1-4]/;
/** How many instructions to look back over for other lists. */
const REACH = 200;

/** Lists take turns among the quarters of V16 to V31, so that one seldom has to move out of the way of the next. */
function firstRegister(call: CallLike): number {
  let count = 0;
  for (let other = call.previous, reach = REACH; other !== null && reach > 0; other = other.previous, reach--)
    if (other.opcode === Opcode.Call && other.intrinsic === Intrinsic.Unknown && LIST_NAME.test(other.callee.name))
      count++;
  return 28 - 4 * (count % 4);
}

function useList({ builder }: AArch64Selector, registers: readonly number[], first: number): void {
  for (const [index, register] of registers.entries())
    builder.fixedUse(register, FIRST_VECTOR_REGISTER + first + index);
}

function lookUp(mnemonic: string, count: number): NeonHandler {
  return (selector, call) => {
    const [start, first] = [mnemonic === 'tbx' ? 1 : 0, firstRegister(call)];
    if (call.argumentCount !== start + count + 1) refuse(selector, call);
    const opcode = checkedForm(
      selector,
      call,
      mnemonic,
      `${spell(call.type)}, list${count}.${spellLanes(call.operand(start).type)}, ${spell(call.type)}`,
    );
    const sources = call.arguments.map((operand) => inVectorRegister(selector, operand));
    const [result, builder] = [selector.result(call), selector.builder.emit(opcode)];
    if (start === 0) builder.def(result);
    else builder.tied(result, sources[0]);
    if (count === 1) builder.use(sources[start]);
    else builder.immediate(first);
    builder.use(sources[start + count]);
    if (count > 1) useList(selector, sources.slice(start, -1), first);
  };
}

/** The operands are the vectors, unless it only loads; then the lane, if it moves one; then the address. */
function transfer(mnemonic: string, count: number, hasLane = false): NeonHandler {
  return (selector, call) => {
    const isLoad = mnemonic.startsWith('ld');
    const vectors = call.arguments.slice(0, isLoad && !hasLane ? 0 : count);
    const pointer = call.arguments.at(vectors.length + Number(hasLane));
    if (!pointer?.type.isPointer()) refuse(selector, call);
    const type = vectors[0]?.type ?? call.type.subtypes[0] ?? call.type;
    const [bits, lane] = [laneWidth(type), hasLane ? numberOf(call.operand(count)) : undefined];
    const lanes = hasLane ? `${LANE_LETTERS[bits]}[lane${bits}]` : spellLanes(type);
    // Vectors of one lane have nothing to interleave.
    const name = lanes === '1d' ? mnemonic.replace(/\d$/, '1') : mnemonic;
    const opcode = checkedForm(selector, call, name, `list${count}.${lanes}, [xsp]`, lane, 1);
    const sources = vectors.map((vector) => inVectorRegister(selector, vector));
    const [address, first] = [selector.register(pointer), firstRegister(call)];
    const results = Array.from({ length: isLoad ? count : 0 }, () => selector.vectorTemporary());
    const builder = selector.builder.emit(opcode).immediate(first);
    if (lane !== undefined) builder.immediate(lane);
    builder.use(address);
    useList(selector, sources, first);
    for (const [index, result] of results.entries()) builder.fixedDef(result, FIRST_VECTOR_REGISTER + first + index);
    if (isLoad) deliver(selector, call, results);
  };
}

export function listIntrinsics(): [name: string, handler: NeonHandler][] {
  const entries: [string, NeonHandler][] = [];
  for (const count of [1, 2, 3, 4]) {
    for (const mnemonic of ['tbl', 'tbx']) entries.push([mnemonic + count, lookUp(mnemonic, count)]);
    if (count === 1) continue;
    entries.push([`ld${count}r`, transfer(`ld${count}r`, count)]);
    for (const stem of ['ld', 'st'])
      entries.push(
        [stem + count, transfer(stem + count, count)],
        [`${stem}1x${count}`, transfer(`${stem}1`, count)],
        [`${stem}${count}lane`, transfer(stem + count, count, true)],
      );
  }
  return entries;
}
