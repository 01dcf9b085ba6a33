// memcpy, memmove and memset.

import { type CallLike, Intrinsic, ValueKind } from '@tsllvm/ir-core';
import type { Node } from '../graph/graph.ts';
import { callLibrary } from './calls.ts';
import { Place } from './memory.ts';
import type { Part } from './parts.ts';
import type { Selector } from './selector.ts';

/** Engines leave compiled code for `memory.copy`, which costs more than this many loads and stores. */
const MOST_PIECES = 8;

/** Parts that cover that many bytes, or null if it takes too many. The last may overlap the one before. */
function cover({ context }: Selector, length: number, mostPieces = MOST_PIECES): Part[] | null {
  const widest = context.features.has('simd128') ? 16 : 8;
  if (length > mostPieces * widest) return null;
  const parts: Part[] = [];
  for (let done = 0; done < length; ) {
    let size = widest;
    while (size > length || size >= 2 * (length - done)) size /= 2;
    parts.push({
      type: size === 16 ? 'v128' : size === 8 ? 'i64' : 'i32',
      bits: 8 * size,
      offset: Math.min(done, length - size),
    });
    done += size;
  }
  return parts;
}

/** `source` is a byte for `fill`. */
function bulk(selector: Selector, name: string, destination: Node, source: Node, length: Node): void {
  const { builder } = selector;
  const args = [destination, source, length].map((node) => builder.resize(node, 'i32'));
  const emit = (): unknown => builder.emit('memory', name === 'memset' ? 'fill' : 'copy', args);
  if (!selector.has('bulk-memory-opt')) callLibrary(selector, name, args, ['i32']);
  // With nothing to do the pointers may be wild, and the instruction would trap.
  else if (length.constant === null) builder.when(args[2], emit);
  else emit();
}

/** The two must not overlap. */
export function copyBytes(
  selector: Selector,
  destination: Node,
  source: Node,
  length: number,
  alignment: number,
): void {
  const { builder } = selector;
  const parts = cover(selector, length);
  if (parts === null) bulk(selector, 'memcpy', destination, source, builder.constant('i32', length));
  else {
    const [to, from] = [new Place(builder, destination, alignment), new Place(builder, source, alignment)];
    for (const part of parts) to.store(part, from.load(part));
  }
}

export function selectMemoryIntrinsic(selector: Selector, call: CallLike): void {
  const { builder } = selector;
  const { intrinsic } = call;
  const [destination, source] = [selector.one(call.operand(0)), selector.one(call.operand(1))];
  const length = call.operand(2);
  const isFill = intrinsic === Intrinsic.Memset || intrinsic === Intrinsic.MemsetInline;
  const isInline = intrinsic === Intrinsic.MemcpyInline || intrinsic === Intrinsic.MemsetInline;
  const mustUnroll = isInline && !selector.has('bulk-memory-opt');
  const parts =
    length.kind === ValueKind.ConstantInt
      ? cover(selector, Number(length.unsigned), mustUnroll ? 1 << 16 : MOST_PIECES)
      : null;
  if (parts === null) {
    if (mustUnroll) throw selector.unsupported(`@${call.callee.name} of this length without bulk memory`);
    const name = isFill ? 'memset' : intrinsic === Intrinsic.Memmove ? 'memmove' : 'memcpy';
    bulk(selector, name, destination, source, selector.word(length));
    return;
  }
  const isVolatile = selector.one(call.operand(3)).constant !== 0n;
  const placeOf = (pointer: Node, index: number): Place =>
    new Place(builder, pointer, call.attributes.parameter(index).alignment || 1, isVolatile);
  const to = placeOf(destination, 0);
  if (isFill) {
    const word = builder.binary('mul', builder.resize(builder.extend(source, 8, false), 'i64'), 0x0101_0101_0101_0101n);
    const vector = word.constant === 0n ? builder.constant('v128', 0) : builder.emit('i8x16', 'splat', [source]);
    for (const part of parts) to.store(part, part.type === 'v128' ? vector : builder.resize(word, part.type));
    return;
  }
  const from = placeOf(source, 1);
  if (intrinsic === Intrinsic.Memmove) to.storeAll(parts, from.loadAll(parts));
  else for (const part of parts) to.store(part, from.load(part));
}
