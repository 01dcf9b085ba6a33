// Describes the pieces of a split variable to the debugger.

import { type AllocaInst, type DebugRecord, DW_OP, fragmentOf, isNode, MDKind, type MDNode } from '@tsllvm/ir-core';
import { integerOf } from '../../analysis/value/match.ts';
import { withoutFragment } from '../../utils/debug-records.ts';

const MAX_TYPEDEF_DEPTH = 32;

/** In bits; 0 if it is not known. */
function variableSize(variable: MDNode): number {
  let type = variable.raw('type');
  for (let depth = 0; isNode(type) && depth < MAX_TYPEDEF_DEPTH; depth++, type = type.raw('baseType')) {
    const size = type.raw('size');
    const bits = size?.kind === MDKind.Value ? (integerOf(size.value)?.number ?? 0) : 0;
    if (bits > 0) return bits;
  }
  return 0;
}

/** The declaration of the bytes from `begin` to `end` of a declared alloca, which now live in `piece`. */
export function declarePiece(
  declaration: DebugRecord,
  piece: AllocaInst,
  begin: number,
  end: number,
): DebugRecord | null {
  const metadata = piece.type.context.metadata;
  const expression = declaration.expression as MDNode;
  const whole = fragmentOf(expression) ?? { offsetInBits: 0, sizeInBits: variableSize(declaration.variable as MDNode) };
  const size = Math.min(8 * end, whole.sizeInBits) - 8 * begin;
  if (size <= 0 || withoutFragment(expression).length > 0) return null;
  const record = declaration.clone();
  record.location = metadata.ofValue(piece);
  if (size < whole.sizeInBits)
    record.expression = metadata.expression([DW_OP.LLVM_fragment, whole.offsetInBits + 8 * begin, size]);
  return record;
}
