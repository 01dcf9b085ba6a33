// What passes tell a program's author of the changes that they made, and of those that they could not make.

import type { Instruction, IRFunction } from '@tsllvm/ir-core';

export interface Remark {
  readonly kind: 'passed' | 'missed';
  readonly pass: string;
  readonly message: string;
  readonly function: IRFunction;
  /** The call, or the first instruction of the loop. The pass may be about to erase it. */
  readonly instruction: Instruction;
  /** In the program's own source, from debug info. */
  readonly position?: { readonly file: string; readonly line: number; readonly column: number };
}

/** Phis and hoisted code have no line, so that of a later instruction in the block stands in. */
export function sourcePosition(instruction: Instruction): Remark['position'] {
  for (let next: Instruction | null = instruction; next !== null; next = next.next) {
    const location = next.debugLocation;
    if (location?.line)
      return { file: location.scope?.file?.filename || '<unknown>', line: location.line, column: location.column };
  }
  return undefined;
}
