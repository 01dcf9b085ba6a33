import { Address, Base } from '@tsllvm/codegen';
import { vectorAccess } from '../machine/accesses.ts';
import { AArch64Pseudo } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { encodeFloatImmediate } from '../mc/immediates.ts';
import type { AArch64Selector } from './selector.ts';
import { vectorMove } from './vector/constants.ts';

export function defineInteger({ builder }: AArch64Selector, register: number, value: number | bigint): void {
  const [low, high] =
    typeof value === 'number'
      ? [value | 0, Math.floor(value / 2 ** 32)]
      : [Number(BigInt.asIntN(32, value)), Number(value >> 32n)];
  builder.constant(AArch64Pseudo.Constant, register).wideImmediate(low, high);
}

export function defineVector({ builder, emitter }: AArch64Selector, register: number, bytes: Uint8Array): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const number = bytes.length === 4 ? view.getFloat32(0, true) : bytes.length === 8 ? view.getFloat64(0, true) : 0;
  const small = encodeFloatImmediate(number);
  const step = small >= 0 ? [form('fmov', bytes.length === 4 ? 's, float' : 'd, float'), small] : vectorMove(bytes);
  if (step !== undefined) builder.constant(step[0], register).immediate(step[1]);
  else {
    const address = new Address().at(Base.Symbol, emitter.constant(bytes, bytes.length));
    builder.constant(vectorAccess('ldr', bytes.length), register).memory(address);
  }
}
