import { isNativeWidth } from '@tsllvm/codegen';
import { form } from '../mc/forms.ts';
import type { X86Selector } from './selector.ts';

/** Clears all but the low `bits` of a register. */
export function zeroExtend(
  selector: X86Selector,
  register: number,
  bits: number,
  result: number = selector.temporary(),
): number {
  if (bits === 8 || bits === 16) return selector.move(form('movzx', 'rr', 32, bits), register, result);
  if (bits === 32) return selector.move(form('mov', 'rr', 32), register, result);
  if (bits < 32) return selector.withImmediate('and', 32, register, 2 ** bits - 1, result);
  return selector.withImmediate('shr', 64, selector.withImmediate('shl', 64, register, 64 - bits), 64 - bits, result);
}

/** Copies bit `bits - 1` of a register to the rest of its low `size` bits. */
export function signExtend(
  selector: X86Selector,
  register: number,
  bits: number,
  size: number,
  result: number = selector.temporary(size),
): number {
  if (isNativeWidth(bits)) return selector.move(form('movsx', 'rr', size, bits), register, result);
  return selector.withImmediate(
    'sar',
    size,
    selector.withImmediate('shl', size, register, size - bits),
    size - bits,
    result,
  );
}
