// The tables that `__CxxFrameHandler3` reads. Every address in them is 32 bits, from the start of the image.

import { type Constant, type ConstantInt, type FuncletPadInst, isGlobalValue } from '@tsllvm/ir-core';
import { CommonRelocation, type Label, NO_LABEL } from '@tsllvm/object';
import type { FunctionEmitter } from '../emit/function-emitter.ts';
import { stripCasts } from '../emit/section-choice.ts';
import type { FuncletStates } from './states.ts';

const MAGIC = 0x19930522;
/** Only calls throw. */
const IS_SYNCHRONOUS = 1;

/** What the tables say of the code. Offsets are from the bottom of a frame. */
export interface FuncletCode {
  /** In address order: where each state starts. That of a call starts just past the label before it. */
  readonly changes: readonly (readonly [label: Label, addend: number, state: number])[];
  /** A word of the function's frame that starts as -2, for the run time's own use. */
  readonly helpOffset: number;
  /** Where a funclet's frame has the address of the function's. */
  readonly parentOffset: number;
  labelOf(funclet: FuncletPadInst): Label;
  /** Where in the function's frame a handler wants the exception, or 0. */
  objectOffset(handler: FuncletPadInst): number;
}

export function emitFuncletTables(
  emitter: FunctionEmitter,
  { states, tryBlocks }: FuncletStates,
  code: FuncletCode,
): void {
  const { out } = emitter;
  const words = (...values: number[]): void => {
    for (const value of values) out.integer(4, value);
  };
  const address = (label: Label, addend = 0): void =>
    label === NO_LABEL ? words(0) : out.value(4, label, NO_LABEL, addend, CommonRelocation.ImageRelative32);
  /** Writes a list's length and address, and returns the label to bind before its entries. */
  const list = (entries: readonly unknown[]): Label => {
    const label = out.newLabel('list');
    words(entries.length);
    address(entries.length === 0 ? NO_LABEL : label);
    return label;
  };
  words(MAGIC);
  const [stateList, tryList, changeList] = [states, tryBlocks, code.changes].map(list);
  words(code.helpOffset, 0, IS_SYNCHRONOUS);

  out.bind(stateList);
  for (const { parent, cleanup } of states) {
    words(parent);
    address(cleanup === null ? NO_LABEL : code.labelOf(cleanup));
  }
  out.bind(tryList);
  const handlerLists = tryBlocks.map(({ low, high, handlersHigh, handlers }) => {
    words(low, high, handlersHigh);
    return list(handlers);
  });
  for (const [index, { handlers }] of tryBlocks.entries()) {
    out.bind(handlerLists[index]);
    for (const handler of handlers) {
      const type = stripCasts(handler.operand(0) as Constant);
      words((handler.operand(1) as ConstantInt).number);
      address(isGlobalValue(type) ? emitter.global(type) : NO_LABEL);
      words(code.objectOffset(handler));
      address(code.labelOf(handler));
      words(code.parentOffset);
    }
  }
  out.bind(changeList);
  for (const [label, addend, state] of code.changes) {
    address(label, addend);
    words(state);
  }
}
