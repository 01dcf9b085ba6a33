// `printf`, `scanf` and their families. Each conversion is held against the argument that it gets.

import { type FloatFormat, floatFormats, type Type } from '@tsllvm/ir-core';
import { InvalidConversion, type TypeWidths } from '../c/conversions.ts';
import { type CharacterSource, EOF, type ScanTargets, scanInput } from '../c/input-format.ts';
import { type FormatArguments, formatOutput, type Request } from '../c/output-format.ts';
import { argumentReader } from '../calls/variadic.ts';
import { Unsupported } from '../stops.ts';
import { addressOf, type Datum, type Known } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions, Result } from './call.ts';
import { input, output, streamAt } from './streams.ts';

/** The arguments after a format: those of the call itself, or those of a `va_list`. */
class VariableArguments implements FormatArguments, ScanTargets {
  readonly widths: TypeWidths;
  readonly longDouble: FloatFormat;
  private readonly list: ((type: Type) => Datum) | null;
  private readonly taken: Datum[] = [];

  constructor(
    private readonly call: Call,
    private readonly first: number,
    isList: boolean,
  ) {
    this.widths = call.platform;
    this.longDouble = call.platform.longDouble;
    this.list = isList ? argumentReader(call.machine, call.pointer(first)) : null;
  }

  private take({ index, conversion }: Request, type: Type, fits: (given: Type) => boolean): Known {
    const { call, list, taken } = this;
    const given = call.types[this.first + index];
    if (list !== null) {
      if (index > taken.length) throw new Unsupported(`'${conversion}' out of order, with a 'va_list'`);
      taken[index] ??= list(type);
    } else if (given === undefined) throw call.fault('format', `has no argument for '${conversion}'`);
    else if (!fits(given)) throw call.fault('format', `is given ${given} for '${conversion}', which takes ${type}`);
    const datum = list === null ? call.args[this.first + index] : taken[index];
    return call.machine.pointer(datum, `the argument for '${conversion}' of '${call.name}'`);
  }

  /** Integers and pointers of one size travel alike. */
  private word(request: Request, type: Type, leastWidth: number): Known {
    const { machine } = this.call;
    return this.take(request, type, (given) => {
      const width = given.isInteger() || given.isPointer() ? machine.widthOf(given) : 0;
      return this.call.library.isStrict ? width >= leastWidth && width <= machine.widthOf(type) : width > 0;
    });
  }

  private pointer(request: Request): Known {
    return this.word(request, this.call.machine.context.ptr, this.widths.pointer);
  }

  private floatType({ name }: FloatFormat): Type {
    const { float, double, x86Fp80, fp128, ppcFp128 } = this.call.machine.context;
    return [float, double, x86Fp80, fp128, ppcFp128].find((type) => type.format === name)!;
  }

  integer(request: Request, width: number): bigint {
    if (request.conversion.endsWith('p')) return addressOf(this.pointer(request));
    return addressOf(
      this.word(request, this.call.machine.context.integerType(Math.max(width, this.widths.int)), width),
    );
  }

  float(request: Request, isLong: boolean): { format: FloatFormat; bits: bigint } {
    const format = isLong ? this.longDouble : floatFormats.double;
    const type = this.floatType(format);
    return { format, bits: this.take(request, type, (given) => given === type) as bigint };
  }

  string(request: Request, limit: number, isWide: boolean): string {
    if (isWide) throw new Unsupported(`the conversion '${request.conversion}'`);
    return this.call.stringAt(this.pointer(request), limit);
  }

  storeCount(request: Request, width: number, count: number): void {
    this.storeInteger(request, width, BigInt(count));
  }

  storeInteger(request: Request, width: number, bits: bigint): void {
    this.call.storeInteger(this.pointer(request), width, bits);
  }

  storeFloat(request: Request, format: FloatFormat, bits: bigint): void {
    this.call.memory.store(this.pointer(request), this.floatType(format), bits);
  }

  storeText(request: Request, text: string): void {
    this.call.writeText(this.pointer(request), text);
  }
}

/** What some library gives a meaning, though C does not. */
const EXTENSIONS = /[mCSIZwHD]$|l[cs[]/;

/** The function `name` and its form with a `va_list`. The format is argument `index`. */
function family(
  name: string,
  index: number,
  run: (call: Call, format: string, given: VariableArguments) => Result,
): LibraryFunctions {
  const make =
    (isList: boolean): LibraryFunction =>
    (call) => {
      try {
        return run(call, call.string(index), new VariableArguments(call, index + 1, isList));
      } catch (error) {
        if (!(error instanceof InvalidConversion)) throw error;
        if (error.isTooLarge || EXTENSIONS.test(error.text))
          throw new Unsupported(`the conversion '${error.text}' of '${call.name}'`);
        throw call.fault('format', `has no conversion ${JSON.stringify(error.text)}`);
      }
    };
  return { [name]: make(false), [`v${name}`]: make(true) };
}

function printing(name: string, index: number, emit: (call: Call, text: string) => unknown): LibraryFunctions {
  return family(name, index, (call, format, given) => {
    const text = formatOutput(format, given);
    return emit(call, text) === EOF ? EOF : text.length;
  });
}

function scanning(name: string, index: number, open: (call: Call) => CharacterSource): LibraryFunctions {
  return family(name, index, (call, format, given) => scanInput(format, open(call), given));
}

function sourceOf(text: string): CharacterSource {
  let position = 0;
  return {
    peek: (distance) => (position + distance < text.length ? text.charCodeAt(position + distance) : EOF),
    skip(count) {
      position += count;
    },
  };
}

/** @timeless */
export const FORMAT_FUNCTIONS: LibraryFunctions = {
  ...printing('printf', 0, (call, text) => output(call, 1, text)),
  ...printing('fprintf', 1, (call, text) => output(call, streamAt(call, 0), text)),
  ...printing('dprintf', 1, (call, text) => output(call, call.int(0), text)),
  ...printing('sprintf', 1, (call, text) => call.writeText(call.pointer(0), `${text}\0`)),
  ...printing('snprintf', 2, (call, text) => {
    if (call.size(1) > 0) call.writeText(call.pointer(0), `${text.slice(0, call.size(1) - 1)}\0`);
  }),
  ...printing('asprintf', 1, (call, text) => call.storePointer(call.pointer(0), call.library.duplicate(call, text))),
  ...scanning('scanf', 0, (call) => input(call, 0)),
  ...scanning('fscanf', 1, (call) => input(call, streamAt(call, 0))),
  ...scanning('sscanf', 1, (call) => sourceOf(call.string(0))),
};
