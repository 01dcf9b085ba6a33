// What LangRef adds to IEEE 754: fast-math flags, the bits of a NaN, and the treatment of denormals.

import {
  classifyFloat,
  Flag,
  FloatClass,
  type FloatFormat,
  floatFormats,
  floatNaN,
  floatToNumber,
  quietBit,
  type Type,
} from '@tsllvm/ir-core';
import { Unsupported } from '../stops.ts';
import { type Lane, mapTyped, type Operation, type Origin, Poison, undefinedBits, undefinedLane } from '../values.ts';
import { anyOf, Flow, type LaneOperation, lift, type Site } from './kernel.ts';

/** The flags that allow an expression to be rewritten. */
const REWRITES = Flag.Reassoc | Flag.AllowReciprocal | Flag.AllowContract | Flag.ApproxFunc;

const FUNCTION_FLAGS: readonly (readonly [attribute: string, flag: Flag])[] = [
  ['no-nans-fp-math', Flag.NoNaNs],
  ['no-infs-fp-math', Flag.NoInfs],
  ['no-signed-zeros-fp-math', Flag.NoSignedZeros],
];

export function formatOf(type: Type): FloatFormat | null {
  const { scalar } = type;
  if (!scalar.isFloatingPoint()) return null;
  if (!floatFormats[scalar.format].hasArithmetic) throw new Unsupported(`arithmetic on ${scalar}`);
  return floatFormats[scalar.format];
}

export interface FloatOperation {
  /** For reports. */
  readonly name: string;
  readonly flags: number;
  readonly result: Type;
  readonly operands: readonly Type[];
  /**
   * `bits` only copies bits, as `fneg` does. `compare` and `exact` are fixed by IEEE 754, and `approximate` is not.
   * The optimiser may drop an `exact` operation that changes nothing, and with it the flushing of a denormal.
   */
  readonly kind: 'bits' | 'compare' | 'exact' | 'approximate';
  /** Undefined is poison. */
  readonly compute: (...operands: bigint[]) => bigint | undefined;
  /** Another result that is allowed. */
  readonly alternative?: (...operands: bigint[]) => bigint | undefined;
}

/**
 * Whether a value is so plain that sums and products of such values are exact. Then every way to rewrite an expression
 * gives the same result, so that even fast-math code can be tested.
 */
function isModest(format: FloatFormat, bits: bigint): boolean {
  const scale = 2 ** Math.floor(Math.min(format.precision, 53) / 4);
  const value = floatToNumber(format, bits);
  if (value === 0) return (classifyFloat(format, bits) & FloatClass.Zero) !== 0;
  return Math.abs(value) < scale && Number.isInteger(value * scale) && (format.width <= 64 || (bits & 0xfffn) === 0n);
}

/** As an exponent. */
function isSmall(bits: bigint, { scalar }: Type): boolean {
  return Math.abs(Number(BigInt.asIntN(scalar.bitWidth, bits))) <= 64;
}

function denormalMode({ fn }: Site, format: FloatFormat | null, side: 'output' | 'input'): string {
  const attributes = fn?.attributes.fn;
  const special = format?.name === 'float' ? attributes?.getString('denormal-fp-math-f32') : undefined;
  const [output, input = output] = (special ?? attributes?.getString('denormal-fp-math') ?? 'ieee').split(',');
  return (side === 'input' ? input : output) || 'ieee';
}

/** What a value may be taken as in a denormal mode. The first is what the mode asks for. */
function flushed(format: FloatFormat, bits: bigint, mode: string): bigint[] {
  if (mode === 'ieee' || (classifyFloat(format, bits) & FloatClass.Subnormal) === 0) return [bits];
  const signed = bits & format.signBit;
  return mode === 'dynamic' ? [bits, signed, 0n] : [mode === 'preserve-sign' ? signed : 0n, bits];
}

export function floatOperation(site: Site, operation: FloatOperation): LaneOperation {
  const { machine, instruction } = site;
  const { name, kind, compute } = operation;
  const { coversAll } = machine;
  const output = formatOf(operation.result);
  const inputs = operation.operands.map(formatOf);
  const width = machine.widthOf(operation.result.scalar);
  let { flags } = operation;
  for (const [attribute, flag] of coversAll ? FUNCTION_FLAGS : [])
    if (site.fn?.attributes.fn.getString(attribute) === 'true') flags |= flag;
  const forbidden = (flags & Flag.NoNaNs ? FloatClass.NaN : 0) | (flags & Flag.NoInfs ? FloatClass.Infinity : 0);
  const isLoose = kind === 'approximate' || (kind === 'exact' && (flags & REWRITES) !== 0);
  const inputModes = inputs.map((format) => (kind === 'bits' ? 'ieee' : denormalMode(site, format, 'input')));
  const outputMode = kind === 'bits' ? 'ieee' : denormalMode(site, output, 'output');
  const choice: Origin = { place: instruction, explain: () => `'${name}' may give several results` };
  const outOfRange = new Poison(instruction, () => `the result of '${name}' does not fit its type`);

  const broken = (format: FloatFormat | null, bits: bigint, what: string): Poison | null => {
    const found = format === null || forbidden === 0 ? 0 : classifyFloat(format, bits) & forbidden;
    if (found === 0) return null;
    const [flag, value] = found & FloatClass.NaN ? ['nnan', 'a NaN'] : ['ninf', 'infinite'];
    return new Poison(instruction, () => `${what} of '${name} ${flag}' is ${value}`);
  };
  const isAllModest = (operands: readonly bigint[], result: bigint | undefined): boolean =>
    operands.every((bits, index) =>
      inputs[index] === null ? isSmall(bits, operation.operands[index]) : isModest(inputs[index], bits),
    ) &&
    (output === null || isModest(output, result ?? 0n));

  const readings = (bits: bigint, index: number): bigint[] => {
    const format = inputs[index];
    if (format === null) return [bits];
    const values = flushed(format, bits, inputModes[index]);
    if (kind === 'compare') return inputModes[index] === 'dynamic' ? values : [values[0]];
    if (flags & Flag.NoSignedZeros && values.some((value) => (value & ~format.signBit) === 0n))
      values.push(0n, format.signBit);
    if (kind !== 'bits' && classifyFloat(format, bits) === FloatClass.SignalingNaN)
      values.push(bits | quietBit(format));
    return values;
  };
  const allowedResults = (operands: readonly bigint[], result: bigint | undefined): Lane[] => {
    if (result === undefined) return [outOfRange];
    if (output === null) return [result];
    const poison = broken(output, result, 'the result');
    if (poison !== null) return [poison];
    if (kind !== 'bits' && classifyFloat(output, result) & FloatClass.NaN) {
      // Any sign, with the preferred payload or that of an operand.
      let mask = output.signBit | (result ^ floatNaN(output));
      for (const [index, format] of inputs.entries()) {
        const found = format === null ? 0 : classifyFloat(format, operands[index]);
        if (found & FloatClass.NaN && format === output) mask |= operands[index] ^ floatNaN(output);
        else if (found === FloatClass.SignalingNaN) mask |= quietBit(output) | 1n;
      }
      return [undefinedBits(floatNaN(output), mask, choice, true)];
    }
    const values = flushed(output, result, outputMode);
    const hasLooseSign = (flags & Flag.NoSignedZeros) !== 0 || (isLoose && (flags & REWRITES) !== 0);
    return hasLooseSign && values.some((value) => (value & ~output.signBit) === 0n)
      ? [...values, 0n, output.signBit]
      : values;
  };
  const cover = (operands: readonly bigint[]): Lane => {
    const ways = operands.reduce<bigint[][]>(
      (chosen, bits, index) => chosen.flatMap((way) => readings(bits, index).map((reading) => [...way, reading])),
      [[]],
    );
    const results = ways.flatMap((way) => [
      ...allowedResults(way, compute(...way)),
      ...(operation.alternative ? allowedResults(way, operation.alternative(...way)) : []),
    ]);
    const result = anyOf(machine, results, width, choice, true);
    if (kind === 'exact' && !machine.hasRounded) machine.hasRounded = !isAllModest(operands, compute(...operands));
    if (!isLoose || result instanceof Poison) return result;
    machine.hasApproximated = true;
    return isAllModest(operands, compute(...operands)) ? result : undefinedLane(width, choice, true);
  };
  const run = (operands: readonly bigint[]): Lane => {
    const result = compute(
      ...operands.map((bits, index) => (inputs[index] ? flushed(inputs[index], bits, inputModes[index])[0] : bits)),
    );
    if (isLoose && !machine.hasApproximated && !isAllModest(operands, result)) machine.hasApproximated = true;
    return result === undefined ? outOfRange : (broken(output, result, 'the result') ?? result);
  };
  const checked = (...operands: bigint[]): Lane => {
    for (const [index, format] of inputs.entries()) {
      const poison = broken(format, operands[index], 'an operand');
      if (poison !== null) return poison;
    }
    return coversAll ? cover(operands) : run(operands);
  };
  const isPlain = !coversAll && forbidden === 0 && !isLoose && inputModes.every((mode) => mode === 'ieee');
  const kernel = {
    width,
    flow: kind === 'bits' && (flags & Flag.NoSignedZeros) === 0 ? Flow.Bitwise : Flow.Mixed,
    isTotal: forbidden === 0 && (output !== null || width === 1),
    compute: isPlain ? (a: bigint, b: bigint, c: bigint): Lane => compute(a, b, c) ?? outOfRange : checked,
  };
  return lift(machine, kernel, inputs.length);
}

/** What fast-math flags do to the result of a `phi`, a `select` or a call. Null if nothing. */
export function resultFlagsOperation(site: Site, name: string, type: Type, flags: number): Operation | null {
  if ((flags & (Flag.NoNaNs | Flag.NoInfs | Flag.NoSignedZeros)) === 0) return null;
  let scalar = type;
  while (scalar.subtypes.length > 0) [scalar] = scalar.subtypes;
  const compute = (bits: bigint): bigint => bits;
  const apply = floatOperation(site, { name, flags, result: scalar, operands: [scalar], kind: 'bits', compute });
  return (datum) => mapTyped(type, datum, (lane) => apply(lane, 0n, 0n));
}
