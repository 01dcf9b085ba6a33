// The vector constants that one instruction makes.

import { form } from '../../mc/forms.ts';
import { encodeFloatImmediate, type MoveStep } from '../../mc/immediates.ts';
import { arrangement } from './emit.ts';

/** A byte at some place in each lane, with zeros around it, or in lanes of 32 bits with ones below it. */
function shiftedByte(mnemonic: string, lane: number, bits: number): MoveStep | undefined {
  const shape = `${arrangement(bits)}, byte`;
  for (let shift = 0; shift < bits; shift += 8) {
    const byte = (lane >>> shift) & 0xff;
    const rest = lane ^ (byte << shift);
    if (rest === 0) return [form(mnemonic, shift === 0 ? shape : `${shape}, lsl #${shift}`), byte];
    if (bits === 32 && shift < 24 && rest === (1 << shift) - 1)
      return [form(mnemonic, `${shape}, msl #${shift}`), byte];
  }
  return undefined;
}

/** An instruction that leaves these 4, 8 or 16 bytes at the start of its register, and its operand. */
export function vectorMove(bytes: Uint8Array): MoveStep | undefined {
  const repeats = (period: number): boolean => bytes.every((byte, index) => byte === bytes[index % period]);
  if (!repeats(8)) return undefined;
  if (bytes.every((byte) => byte === 0 || byte === 0xff))
    return [
      form('movi', 'v.2d, bytemask'),
      [0, 1, 2, 3, 4, 5, 6, 7].reduce((mask, bit) => mask | (bytes[bit % bytes.length] & (1 << bit)), 0),
    ];
  if (repeats(1)) return [form('movi', 'v.16b, byte'), bytes[0]];
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const isSingle = repeats(4);
  const small = encodeFloatImmediate(isSingle ? view.getFloat32(0, true) : view.getFloat64(0, true));
  if (small >= 0) return [form('fmov', isSingle ? 'v.4s, float' : 'v.2d, float'), small];
  if (!isSingle) return undefined;
  const word = view.getInt32(0, true);
  const [bits, ones] = repeats(2) ? [16, 0xffff] : [32, -1];
  return shiftedByte('movi', word & ones, bits) ?? shiftedByte('mvni', ~word & ones, bits);
}
