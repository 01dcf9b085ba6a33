// Return addresses are out of a program's reach here, but the frames of its callers are not.

import { operation } from '../code/operations.ts';
import { NO_NODES, Node } from '../graph/graph.ts';
import { callLibrary } from './calls.ts';
import { Place } from './memory.ts';
import type { Part } from './parts.ts';
import type { Selector } from './selector.ts';

const CANARY: Part = { type: 'i32', bits: 32, offset: 0 };
/** For a complete module, which has no library to choose one. String functions stop at these bytes. */
const FIXED_CANARY = 0x0aff0d00;

function canary({ builder, context }: Selector): Node {
  if (context.isComplete) return builder.constant('i32', FIXED_CANARY);
  const guard = { symbol: '__stack_chk_guard', addend: 0, signature: null };
  return new Place(builder, new Node(operation('i32', 'const'), 'i32', NO_NODES, guard, null), 4, true).load(CANARY);
}

function slot({ builder, frame }: Selector): Place {
  return new Place(builder, builder.add(frame.base, frame.protectorOffset, true), 4, true);
}

export function storeStackProtector(selector: Selector): void {
  if (selector.frame.protectorOffset >= 0) slot(selector).store(CANARY, canary(selector));
}

export function checkStackProtector(selector: Selector): void {
  const { builder, frame, context } = selector;
  if (frame.protectorOffset < 0) return;
  builder.when(builder.compare('ne', slot(selector).load(CANARY), canary(selector)), () => {
    if (!context.isComplete) callLibrary(selector, '__stack_chk_fail', [], []);
    builder.emit('', 'unreachable', []);
  });
}
