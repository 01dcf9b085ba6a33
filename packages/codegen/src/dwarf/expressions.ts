// Turns DIExpressions into DWARF location expressions.

import { DW_OP, type Fragment, type MDNode, operationSize, type Scalar } from '@tsllvm/ir-core';
import { pushSleb, pushUleb, pushWideLeb } from '@tsllvm/object';
import type { Expression } from './entry.ts';

/** Where all or part of a variable is: `expression`, applied to the address that `base` computes. */
export interface LocationPart {
  readonly base: Expression;
  readonly expression: MDNode | null;
  readonly fragment: Fragment | null;
}

export function registerOffset(register: number, offset: number): Expression {
  const bytes: number[] = [register < 32 ? DW_OP.breg0 + register : DW_OP.bregx];
  if (register >= 32) pushUleb(bytes, register);
  pushSleb(bytes, offset);
  return bytes;
}

export function symbolAddress(symbol: string, isThreadLocal: boolean): Expression {
  const operand = { symbol, isThreadLocal };
  return isThreadLocal ? [DW_OP.const8u, operand, DW_OP.GNU_push_tls_address] : [DW_OP.addr, operand];
}

/** `expand` gives the code for those of LLVM's own operations that it can. Undefined if another occurs. */
export function encodeOperations(
  elements: readonly Scalar[],
  expand?: (operation: readonly Scalar[]) => Expression | undefined,
): Expression | undefined {
  const bytes: Expression = [];
  for (let at = 0; at < elements.length; at += operationSize(elements[at])) {
    const operation = Number(elements[at]);
    if (operation === DW_OP.LLVM_fragment || operation === DW_OP.LLVM_tag_offset) continue;
    if (operation > 0xff) {
      const code = expand?.(elements.slice(at, at + operationSize(operation)));
      if (code === undefined) return undefined;
      bytes.push(...code);
      continue;
    }
    bytes.push(operation);
    for (let index = 1; index < operationSize(operation); index++) {
      const isBased =
        operation === DW_OP.bregx ? index === 2 : operation >= DW_OP.breg0 && operation < DW_OP.breg0 + 32;
      const isSigned = isBased || operation === DW_OP.consts;
      const operand = BigInt(elements[at + index]);
      if (operation === DW_OP.deref_size) bytes.push(Number(operand & 0xffn));
      else pushWideLeb(bytes as number[], isSigned ? BigInt.asIntN(64, operand) : operand, isSigned);
    }
  }
  return bytes;
}

function piece(bits: number): number[] {
  const bytes: number[] = [bits % 8 === 0 ? DW_OP.piece : DW_OP.bit_piece];
  pushUleb(bytes, bits % 8 === 0 ? bits / 8 : bits);
  if (bits % 8 !== 0) bytes.push(0);
  return bytes;
}

/** The location of a variable, put together from its parts; null if none is known. */
export function encodeLocation(parts: readonly LocationPart[]): Expression | null {
  const location: Expression = [];
  let covered = 0;
  const start = ({ fragment }: LocationPart): number => fragment?.offsetInBits ?? -1;
  for (const { base, expression, fragment } of parts.toSorted((left, right) => start(left) - start(right))) {
    const operations = encodeOperations(expression?.scalars ?? []);
    if (operations === undefined || base.length + operations.length === 0) continue;
    if (fragment === null) return [...base, ...operations];
    if (fragment.offsetInBits < covered) continue;
    if (fragment.offsetInBits > covered) location.push(...piece(fragment.offsetInBits - covered));
    location.push(...base, ...operations, ...piece(fragment.sizeInBits));
    covered = fragment.offsetInBits + fragment.sizeInBits;
  }
  return location.length > 0 ? location : null;
}
