import {
  allOnes,
  FLAG_KEYWORDS,
  Flag,
  integerBinary,
  integerCast,
  integerCompare,
  OPCODE_NAMES,
  Opcode,
  type Predicate,
  signedMinimum,
} from '@tsllvm/ir-core';
import { UndefinedBehavior } from '../stops.ts';
import { badValue } from '../undefined-uses.ts';
import { type Known, type Lane, Poison, Undefined } from '../values.ts';
import { Flow, type Kernel, type LaneOperation, lift, type Site } from './kernel.ts';

/** The keyword of the flag that makes `compute` give poison. */
function brokenFlag(flags: number, compute: (flag: number) => bigint | undefined): string {
  return FLAG_KEYWORDS.find(([flag]) => (flags & flag) === flag && compute(flag) === undefined)![1];
}

function flowOf(opcode: Opcode): Flow {
  if (opcode >= Opcode.And) return Flow.Bitwise;
  return opcode >= Opcode.Shl ? Flow.Shift : opcode <= Opcode.Sub ? Flow.OneToOne : Flow.Mixed;
}

/** `add` to `xor`. */
export function integerBinaryOperation(site: Site, opcode: Opcode, width: number, flags: number): LaneOperation {
  const name = OPCODE_NAMES[opcode];
  const isDivision = opcode >= Opcode.UDiv && opcode <= Opcode.SRem;
  const explain = (a: bigint, b: bigint): string => {
    if (integerBinary(opcode, width, a, b) === undefined) return `'${name}' shifts an i${width} by ${b} bits`;
    const flag = brokenFlag(flags, (only) => integerBinary(opcode, width, a, b, only));
    const [x, y] = [a, b].map((bits) => (flag === 'nsw' ? BigInt.asIntN(width, bits) : bits));
    return `'${flag}' does not hold for '${name}' of ${x} and ${y}`;
  };
  const kernel: Kernel = {
    width,
    flow: flowOf(opcode),
    isTotal: flags === 0 && !isDivision,
    isSimpleOnItself: opcode <= Opcode.Sub,
    compute: (a: bigint, b: bigint) =>
      integerBinary(opcode, width, a, b, flags) ?? new Poison(site.instruction, () => explain(a, b)),
  };
  const operation = lift(site.machine, kernel, 2);
  if (!isDivision) return operation;
  const isSigned = opcode === Opcode.SDiv || opcode === Opcode.SRem;
  const [minusOne, minimum] = [allOnes(width), signedMinimum(width)];
  const mayBe = (lane: Lane, value: bigint): boolean => {
    if (!(lane instanceof Undefined)) return lane === value || lane instanceof Poison;
    const loose = site.machine.coversAll ? lane.mask : lane.freeBits;
    return lane.samples.includes(value) || ((lane.samples[0] ^ value) & ~loose) === 0n;
  };
  return (a, b) => {
    if (b === 0n) throw new UndefinedBehavior('division', `'${name}' divides by zero`);
    if (typeof b !== 'bigint' && mayBe(b, 0n)) throw badValue(b as Poison | Undefined, `the divisor of '${name}'`);
    if (isSigned && mayBe(b, minusOne) && mayBe(a, minimum)) {
      if (typeof a !== 'bigint') throw badValue(a as Poison | Undefined, `what '${name}' divides by -1`);
      throw new UndefinedBehavior('division', `'${name}' of ${-minimum} by -1 overflows`);
    }
    return operation(a, b, 0n);
  };
}

export function integerCompareKernel(site: Site, predicate: Predicate, width: number, flags: number): Kernel {
  const sign = signedMinimum(width);
  const needsSameSign = (flags & Flag.SameSign) !== 0;
  return {
    width: 1,
    flow: Flow.Mixed,
    isTotal: !needsSameSign,
    isSimpleOnItself: true,
    compute(a: Known, b: Known) {
      const [x, y] = [a as bigint, b as bigint];
      if (needsSameSign && (x ^ y) >= sign) {
        const [left, right] = [x, y].map((bits) => BigInt.asIntN(width, bits));
        return new Poison(site.instruction, () => `'samesign' does not hold for ${left} and ${right}`);
      }
      return integerCompare(predicate, width, x, y) ? 1n : 0n;
    },
  };
}

/** `trunc`, `zext` and `sext`. */
export function integerCastOperation(
  site: Site,
  opcode: Opcode,
  from: number,
  to: number,
  flags: number,
): LaneOperation {
  const explain = (a: bigint): string => {
    const flag = brokenFlag(flags, (only) => integerCast(opcode, from, to, a, only));
    return `'${flag}' does not hold for '${OPCODE_NAMES[opcode]}' of ${BigInt.asIntN(from, a)} to i${to}`;
  };
  const kernel: Kernel = {
    width: to,
    flow: opcode === Opcode.SExt ? Flow.Shift : Flow.Bitwise,
    isTotal: flags === 0,
    compute: (a: bigint) => integerCast(opcode, from, to, a, flags) ?? new Poison(site.instruction, () => explain(a)),
  };
  return lift(site.machine, kernel, 1);
}
