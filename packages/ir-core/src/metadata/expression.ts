// The structure of a DIExpression's elements.
import { DW_OP } from './dwarf.ts';
import type { Scalar } from './fields.ts';
import type { MDNode } from './metadata.ts';

/** How many elements an operation takes up, itself included. */
export function operationSize(operation: Scalar): number {
  if (operation >= DW_OP.breg0 && operation < DW_OP.breg0 + 32) return 2;
  switch (operation) {
    case DW_OP.LLVM_convert:
    case DW_OP.LLVM_fragment:
    case DW_OP.LLVM_extract_bits_sext:
    case DW_OP.LLVM_extract_bits_zext:
    case DW_OP.bregx:
      return 3;
    case DW_OP.constu:
    case DW_OP.consts:
    case DW_OP.deref_size:
    case DW_OP.plus_uconst:
    case DW_OP.LLVM_tag_offset:
    case DW_OP.LLVM_entry_value:
    case DW_OP.LLVM_arg:
    case DW_OP.regx:
      return 2;
    default:
      return 1;
  }
}

/** The operations that may stand anywhere in an expression. */
const UNRESTRICTED: ReadonlySet<Scalar> = new Set([
  DW_OP.LLVM_implicit_pointer,
  DW_OP.LLVM_convert,
  DW_OP.LLVM_arg,
  DW_OP.LLVM_tag_offset,
  DW_OP.LLVM_extract_bits_sext,
  DW_OP.LLVM_extract_bits_zext,
  DW_OP.constu,
  DW_OP.plus_uconst,
  DW_OP.plus,
  DW_OP.minus,
  DW_OP.mul,
  DW_OP.div,
  DW_OP.mod,
  DW_OP.or,
  DW_OP.and,
  DW_OP.xor,
  DW_OP.shl,
  DW_OP.shr,
  DW_OP.shra,
  DW_OP.deref,
  DW_OP.deref_size,
  DW_OP.xderef,
  DW_OP.lit0,
  DW_OP.not,
  DW_OP.dup,
  DW_OP.regx,
  DW_OP.bregx,
  DW_OP.push_object_address,
  DW_OP.over,
  DW_OP.rot,
  DW_OP.consts,
  DW_OP.eq,
  DW_OP.ne,
  DW_OP.gt,
  DW_OP.ge,
  DW_OP.lt,
  DW_OP.le,
  DW_OP.neg,
  DW_OP.abs,
  DW_OP.drop,
]);

export function isValidExpression(expression: MDNode): boolean {
  const elements = expression.scalars;
  for (let at = 0; at < elements.length; ) {
    const operation = elements[at];
    const next = at + operationSize(operation);
    if (next > elements.length) return false;
    if (operation >= DW_OP.reg0 && operation < DW_OP.breg0 + 32) return true;
    if (operation === DW_OP.LLVM_fragment) return next === elements.length;
    if (operation === DW_OP.LLVM_entry_value) {
      const first = elements[0] === DW_OP.LLVM_arg && elements[1] === 0 ? 2 : 0;
      return at === first && elements[at + 1] === 1;
    }
    if (operation === DW_OP.stack_value) {
      if (next < elements.length && elements[next] !== DW_OP.LLVM_fragment) return false;
    } else if (operation === DW_OP.swap ? elements.length === 1 : !UNRESTRICTED.has(operation)) return false;
    at = next;
  }
  return true;
}

export interface Fragment {
  readonly offsetInBits: number;
  readonly sizeInBits: number;
}

/** The part of a variable that an expression describes, or null for all of it. */
export function fragmentOf(expression: MDNode): Fragment | null {
  const elements = expression.scalars;
  for (let at = 0; at + 2 < elements.length; at += operationSize(elements[at])) {
    if (elements[at] === DW_OP.LLVM_fragment) {
      return { offsetInBits: Number(elements[at + 1]), sizeInBits: Number(elements[at + 2]) };
    }
  }
  return null;
}
