// Code as text, in the syntax of LLVM's assembler, indented by nesting.

import { quoteAssemblyString } from '@tsllvm/object';
import {
  type Body,
  type Instruction,
  type MemoryArgument,
  type Reference,
  type Signature,
  signatureText,
} from './instruction.ts';
import { bitsIn, ImmediateKind, type ValueType } from './operations.ts';

/** Deeper code is indented no further, so that a large switch does not make the text quadratic. */
const DEEPEST_INDENT = 24;

export function symbolText(symbol: string, addend = 0): string {
  const name = /^[A-Za-z_.$][\w.$]*$/.test(symbol) ? symbol : quoteAssemblyString(symbol);
  return addend === 0 ? name : `${name}${addend < 0 ? '' : '+'}${addend}`;
}

/** The assembler takes a decimal only if it is exact, so most are in hexadecimal, with the decimal as a comment. */
function floatText(type: ValueType, bits: bigint): string {
  const view = new DataView(new ArrayBuffer(8));
  view.setBigUint64(0, bits, true);
  const sign = bits >> BigInt(bitsIn(type) - 1) === 0n ? '' : '-';
  const value = Math.abs(type === 'f32' ? view.getFloat32(0, true) : view.getFloat64(0, true));
  if (!Number.isFinite(value)) return sign + (Number.isNaN(value) ? 'nan' : 'infinity');
  if (value < 2 ** 24 && Number.isInteger(value * 256)) return sign + (Number.isInteger(value) ? `${value}.0` : value);
  view.setFloat64(0, value);
  const exponent = view.getUint16(0) >> 4;
  const fraction = BigInt.asUintN(52, view.getBigUint64(0))
    .toString(16)
    .padStart(13, '0')
    .replace(/(?<=.)0+$/, '');
  return `${sign}0x${Math.min(exponent, 1)}.${fraction}p${Math.max(exponent, 1) - 1023}\t# ${sign}${value}`;
}

/** The assembler has no way to write a NaN's payload. */
function isUnusualNaN(type: ValueType, bits: bigint): boolean {
  return type === 'f32'
    ? BigInt.asUintN(31, bits) > 0x7f80_0000n && BigInt.asUintN(31, bits) !== 0x7fc0_0000n
    : BigInt.asUintN(63, bits) > 0x7ffn << 52n && BigInt.asUintN(63, bits) !== 0xfffn << 51n;
}

function constantLines(type: ValueType, value: bigint | Reference): string[] {
  if (typeof value !== 'bigint') return [`${type}.const ${symbolText(value.symbol, value.addend)}`];
  if (type === 'v128')
    return [`v128.const ${[0n, 32n, 64n, 96n].map((shift) => BigInt.asIntN(32, value >> shift)).join(', ')}`];
  if (type[0] === 'i') return [`${type}.const ${value}`];
  if (!isUnusualNaN(type, value)) return [`${type}.const ${floatText(type, value)}`];
  const width = bitsIn(type);
  return [`i${width}.const ${BigInt.asIntN(width, value)}`, `${type}.reinterpret_i${width}`];
}

function operandText({ op, immediate }: Instruction): string {
  switch (op.immediate) {
    case ImmediateKind.Index:
      return ` ${immediate}`;
    case ImmediateKind.Labels:
      return ` {${(immediate as number[]).join(', ')}}`;
    case ImmediateKind.Lanes:
      return ` ${(immediate as number[]).join(', ')}`;
    case ImmediateKind.Memory: {
      const { symbol, offset, alignment, lane } = immediate as MemoryArgument;
      const hint = alignment === op.accessSize ? '' : `:p2align=${Math.log2(alignment)}`;
      return ` ${symbol === null ? offset : symbolText(symbol, offset)}${hint}${lane === undefined ? '' : `, ${lane}`}`;
    }
    case ImmediateKind.Function:
    case ImmediateKind.Global:
      return ` ${symbolText((immediate as Reference).symbol)}`;
    case ImmediateKind.Signature:
      return ` ${signatureText(immediate as Signature)}`;
    default:
      return op.family === 'memory' ? (op.stem === 'copy' ? ' 0, 0' : ' 0') : '';
  }
}

export function printBody({ locals, code }: Body): string {
  const lines = locals.length === 0 ? [] : [`.local\t${locals.join(', ')}`];
  const scopes: string[] = [];
  const add = (text: string, depth = scopes.length): unknown =>
    lines.push('  '.repeat(Math.min(depth, DEEPEST_INDENT)) + text);
  for (const each of code) {
    const { name, immediate, result } = each.op;
    if (name === 'end') add(`end_${scopes.pop()}`);
    else if (name === 'else') add(name, scopes.length - 1);
    else if (name === 'select') add(`${each.immediate ?? 'i32'}.select`);
    else if (immediate !== ImmediateKind.Constant) add(name + operandText(each));
    else for (const line of constantLines(result!, each.immediate as bigint | Reference)) add(line);
    if (name === 'block' || name === 'loop' || name === 'if') scopes.push(name);
  }
  return [...lines, 'end_function'].map((line) => `\t${line}\n`).join('');
}
