// A variable is a struct of byte arrays and pointers, so that its layout is the module's whatever C's would be.

import { visitLeaves } from '@tsllvm/codegen';
import {
  type Constant,
  constantBits,
  decomposeAddress,
  type GlobalVariable,
  isGlobalValue,
  Opcode,
  ValueKind,
} from '@tsllvm/ir-core';
import { stringLiteral } from './names.ts';
import type { Unit } from './unit.ts';

/** The longest string literal that every C compiler takes. */
const LONGEST_STRING = 4095;
const NUMBERS_ON_A_LINE = 24;

export interface Image {
  readonly members: string;
  /** Empty if all is zero. */
  readonly initializer: string;
  /** Statements that store what C has no constant for, such as the difference of two addresses. */
  readonly stores: readonly string[];
}

type Chunk = readonly [offset: number, bytes: Uint8Array];

function bytesOf({ layout }: Unit, leaf: Constant): Uint8Array | null {
  const { isBigEndian } = layout;
  if (leaf.kind === ValueKind.ConstantData) {
    const last = leaf.type.element.bitWidth / 8 - 1;
    return isBigEndian ? leaf.bytes.map((_, index) => leaf.bytes[index ^ last]) : leaf.bytes;
  }
  const size = layout.storeSize(leaf.type);
  const digits = constantBits(leaf, isBigEndian)
    ?.toString(16)
    .padStart(2 * size, '0');
  if (digits === undefined) return null;
  const bytes = Uint8Array.from({ length: size }, (_, index) =>
    Number.parseInt(digits.slice(2 * index, 2 * index + 2), 16),
  );
  return isBigEndian ? bytes : bytes.reverse();
}

/** The address constant of C that a leaf is, if it is one. */
function addressConstant(unit: Unit, leaf: Constant): string | undefined {
  if (unit.layout.sizeInBits(leaf.type) !== unit.layout.pointerBits()) return undefined;
  const isInteger = leaf.kind === ValueKind.ConstantExpression && leaf.operation === Opcode.PtrToInt;
  const pointer = isInteger ? leaf.operands[0] : leaf;
  if (!pointer.type.isPointer()) return undefined;
  const { base, offset } = decomposeAddress(pointer, unit.layout);
  if (base.kind === ValueKind.GlobalAlias && base.hasLocalLinkage && !isGlobalValue(base.aliasee)) return undefined;
  const isNumber = base.kind === ValueKind.ConstantExpression && base.operands[0].kind === ValueKind.ConstantInt;
  if (base.kind === ValueKind.ConstantExpression && !isNumber) return undefined;
  return offset === 0n ? unit.constant(base) : `(char *)${unit.constant(base)} + ${offset}`;
}

/** The chunks' offsets count from the start of the array. */
function arrayInitializer(chunks: readonly Chunk[]): string {
  const [[start, only]] = chunks;
  const text = only.at(-1) === 0 ? only.subarray(0, -1) : only;
  const isText = text.every((byte) => byte >= 9 && byte < 127) && text.length < LONGEST_STRING;
  if (chunks.length === 1 && start === 0 && isText) return stringLiteral(text);
  let [list, position, count] = ['', 0, 0];
  for (const [offset, bytes] of chunks) {
    for (const [index, byte] of bytes.entries()) {
      if (count > 0) list += count % NUMBERS_ON_A_LINE === 0 ? ',\n    ' : ', ';
      list += index === 0 && offset !== position ? `[${offset}] = ${byte}` : byte;
      count++;
    }
    position = offset + bytes.length;
  }
  return `{${list}}`;
}

export function imageOf(unit: Unit, variable: GlobalVariable): Image {
  const { layout } = unit;
  const size = layout.allocSize(variable.valueType);
  if (!Number.isSafeInteger(size)) throw unit.unsupported('a variable of this size');
  const pointerSize = layout.pointerBits() / 8;
  const [members, values, stores]: string[][] = [[], [], []];
  let [start, alignment] = [0, layout.variableAlignment(variable)];
  let chunks: Chunk[] = [];
  const add = (member: string, value: string | undefined): void => {
    if (value !== undefined) values.push(`.f${members.length} = ${value}`);
    members.push(member.replace('#', `f${members.length}`));
  };
  const endBytes = (end: number): void => {
    if (end > start) add(`unsigned char #[${end - start}]`, chunks.length > 0 ? arrayInitializer(chunks) : undefined);
    chunks = [];
  };
  visitLeaves(variable.initializer!, layout, variable, (leaf, offset) => {
    const bytes = bytesOf(unit, leaf);
    if (bytes !== null) {
      chunks.push([offset - start, bytes]);
      return;
    }
    const address = offset % pointerSize === 0 ? addressConstant(unit, leaf) : undefined;
    if (address === undefined) {
      stores.push(unit.types.store(leaf.type, `(char *)&${unit.nameOf(variable)} + ${offset}`, unit.constant(leaf)));
      return;
    }
    endBytes(offset);
    add('cbe_ptr #', address);
    [start, alignment] = [offset + pointerSize, Math.max(alignment, pointerSize)];
  });
  endBytes(size || 1);
  if (stores.length > 0 && variable.isThreadLocal)
    throw unit.unsupported('a thread-local variable with such an initialiser');
  return {
    members: `_Alignas(${alignment}) ${members.join('; ')};`,
    initializer: values.join(',\n  '),
    stores,
  };
}
