// The intrinsics that work lane by lane on numbers.

import {
  allOnes,
  type BitsOperation,
  floatAdd,
  floatFromNumber,
  floatIsInfinite,
  floatIsNaN,
  floatMultiply,
  floatToNumber,
  Intrinsic,
  intrinsicBaseName,
  laneIntrinsic,
  type Type,
} from '@tsllvm/ir-core';
import { type FloatOperation, floatOperation, formatOf } from '../operations/floats.ts';
import { Flow, type LaneOperation, lift, type Site } from '../operations/kernel.ts';
import { freezeLane } from '../operations/operations.ts';
import { visibleAddress } from '../operations/pointers.ts';
import { type Known, type Lane, Pointer, Poison } from '../values.ts';

/** JavaScript's differs from C's where the base is 1 or -1. */
function power(x: number, y: number): number {
  return x === 1 || (x === -1 && Math.abs(y) === Number.POSITIVE_INFINITY) ? 1 : x ** y;
}

/** The functions whose results IEEE 754 does not fix, to the precision of a double. */
const APPROXIMATIONS: ReadonlyMap<Intrinsic, (x: number, y: number) => number> = new Map([
  [Intrinsic.Acos, Math.acos],
  [Intrinsic.Asin, Math.asin],
  [Intrinsic.Atan, Math.atan],
  [Intrinsic.Atan2, Math.atan2],
  [Intrinsic.Cos, Math.cos],
  [Intrinsic.Cosh, Math.cosh],
  [Intrinsic.Exp, Math.exp],
  [Intrinsic.Exp10, (x) => 10 ** x],
  [Intrinsic.Exp2, (x) => 2 ** x],
  [Intrinsic.Log, Math.log],
  [Intrinsic.Log10, Math.log10],
  [Intrinsic.Log2, Math.log2],
  [Intrinsic.Pow, power],
  [Intrinsic.Sin, Math.sin],
  [Intrinsic.Sinh, Math.sinh],
  [Intrinsic.Tan, Math.tan],
  [Intrinsic.Tanh, Math.tanh],
]);

const ON_BITS: ReadonlySet<Intrinsic> = new Set([Intrinsic.Fabs, Intrinsic.Copysign, Intrinsic.IsFpclass]);
/** Where these cannot give the right integer, they give some integer. */
const ROUNDINGS: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.Lround,
  Intrinsic.Llround,
  Intrinsic.Lrint,
  Intrinsic.Llrint,
]);
const PERMUTATIONS: ReadonlySet<Intrinsic> = new Set([Intrinsic.Bswap, Intrinsic.Bitreverse]);
const MAY_GIVE_POISON: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.Abs,
  Intrinsic.Ctlz,
  Intrinsic.Cttz,
  Intrinsic.SshlSat,
  Intrinsic.UshlSat,
]);

function maskOperation({ machine }: Site, type: Type): LaneOperation {
  const width = machine.widthOf(type);
  const kept = allOnes(width) ^ allOnes(machine.layout.indexType(type).bitWidth);
  const compute = (pointer: Known, mask: Known): Lane => {
    const bits = kept | (mask as bigint);
    if (!(pointer instanceof Pointer)) return pointer & bits;
    // The result depends on where the object is, unless the mask keeps all that its alignment leaves open.
    const { address, isPlaced } = pointer.object;
    const start = BigInt(address);
    if (machine.coversAll && !isPlaced && (bits | ((start & -start) - 1n)) !== allOnes(width))
      return visibleAddress(machine, pointer, width);
    return pointer.withAddress(pointer.address & bits);
  };
  return lift(machine, { width, flow: Flow.Bitwise, isTotal: true, compute }, 2);
}

function floatIntrinsic(
  site: Site,
  id: Intrinsic,
  result: Type,
  operands: readonly Type[],
  flags: number,
  exact?: BitsOperation,
): LaneOperation | undefined {
  const format = formatOf(operands[0]) ?? formatOf(result)!;
  const make = (kind: FloatOperation['kind'], compute: BitsOperation, alternative?: BitsOperation): LaneOperation =>
    floatOperation(site, { name: intrinsicBaseName(id), flags, result, operands, kind, compute, alternative });
  const approximate = APPROXIMATIONS.get(id);
  if (approximate !== undefined)
    return make('approximate', (a, b = 0n) =>
      floatFromNumber(format, approximate(floatToNumber(format, a), floatToNumber(format, b))),
    );
  if (exact === undefined) return undefined;
  // Either way is allowed. Unfused is what code for a baseline x86-64 gives.
  if (id === Intrinsic.Fmuladd)
    return make('exact', (a, b, c) => floatAdd(format, floatMultiply(format, a, b), c), exact);
  const isExponent = id === Intrinsic.Frexp && result.isInteger();
  if (!isExponent && !ROUNDINGS.has(id))
    return make(id === Intrinsic.Powi ? 'approximate' : ON_BITS.has(id) ? 'bits' : 'exact', exact);
  const partial = make('exact', (a, b, c) =>
    floatIsNaN(format, a) || floatIsInfinite(format, a) ? undefined : exact(a, b, c),
  );
  return (a, b, c) => (a instanceof Poison ? a : freezeLane(site.machine, partial(a, b, c), result));
}

/** One lane of the result, or of one of its fields. Undefined if the intrinsic is not of this kind. */
export function laneOperationOf(
  site: Site,
  id: Intrinsic,
  resultType: Type,
  operandTypes: readonly Type[],
  flags: number,
  field = 0,
): LaneOperation | undefined {
  const result = resultType.scalar;
  const operands = operandTypes.map((type) => type.scalar);
  if (operands.length === 0) return undefined;
  if (id === Intrinsic.Ptrmask) return maskOperation(site, result);
  if (id === Intrinsic.Sincos)
    return laneOperationOf(site, field === 0 ? Intrinsic.Sin : Intrinsic.Cos, result, operands, flags);
  const exact = laneIntrinsic(id, result, operands, field);
  if (exact === undefined && !APPROXIMATIONS.has(id)) return undefined;
  if (operands[0].isFloatingPoint() || result.isFloatingPoint())
    return floatIntrinsic(site, id, result, operands, flags, exact);
  const compute = (a: bigint, b: bigint, c: bigint): Lane =>
    exact!(a, b, c) ??
    new Poison(
      site.instruction,
      () => `'${intrinsicBaseName(id)}' is poison for ${BigInt.asIntN(operands[0].bitWidth, a)}`,
    );
  const flow = PERMUTATIONS.has(id) ? Flow.Bitwise : Flow.Mixed;
  return lift(
    site.machine,
    { width: result.bitWidth, flow, isTotal: !MAY_GIVE_POISON.has(id), compute },
    operands.length,
  );
}
