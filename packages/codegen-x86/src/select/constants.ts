import { Base } from '@tsllvm/codegen';
import type { ConstantExpression } from '@tsllvm/ir-core';
import { X86Pseudo } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { matchAddress } from './address.ts';
import { loadForm } from './memory.ts';
import type { X86Selector } from './selector.ts';
import { isFloatingAddress, labelAddress, poolAddress } from './symbols.ts';
import { vectorForm } from './vector/emit.ts';

export function defineInteger({ builder }: X86Selector, register: number, value: number | bigint): void {
  if (typeof value === 'number' && value >= -(2 ** 31) && value < 2 ** 32) {
    builder.constant(form('mov', 'ri', value < 0 ? 64 : 32), register).immediate(value | 0);
    return;
  }
  const bits = BigInt(value);
  builder.constant(form('movabs', 'ri'), register).wideImmediate(Number(BigInt.asIntN(32, bits)), Number(bits >> 32n));
}

/** Returns false if the load needs a register, and so stands at the current place. */
export function defineVector(selector: X86Selector, register: number, bytes: Uint8Array): boolean {
  const { builder } = selector;
  const bits = bytes.length * 8;
  const isZero = bytes.every((byte) => byte === 0);
  if (isZero || (bits === 128 && bytes.every((byte) => byte === 0xff))) {
    builder.constant(isZero ? X86Pseudo.VectorZero : X86Pseudo.VectorOnes, register);
    return true;
  }
  const address = poolAddress(selector, bytes, bytes.length);
  const opcode = bits >= 128 ? vectorForm(selector, 'movaps', 'xm', bits) : loadForm(selector, bytes.length);
  const isFloating = isFloatingAddress(address);
  (isFloating ? builder.constant(opcode, register) : builder.emit(opcode).def(register)).memory(address);
  return isFloating;
}

export function expressionAddress(selector: X86Selector, expression: ConstantExpression): number {
  const address = matchAddress(selector, expression);
  if (address.base === Base.Symbol && isFloatingAddress(address))
    return labelAddress(selector, address.id, address.displacement);
  address.segment = 0;
  return selector.lea(64, address);
}
