import { parseAssembly } from '@tsllvm/asm-parser';
import { constantBits, constantFromBits, floatFormats, floatIsNaN, foldInstruction, ValueKind } from '@tsllvm/ir-core';
import { describe, expect, test } from 'vitest';
import { Interpreter, ProgramExit, ProgramFault } from '../src/index.ts';

function interpret(text, symbols = {}) {
  const interpreter = new Interpreter();
  for (const [name, value] of Object.entries(symbols)) interpreter.define(name, value);
  interpreter.addModule(parseAssembly(text));
  return interpreter;
}

describe('the short cuts agree with the constant folder', () => {
  const INTEGERS = ['i1', 'i8', 'i16', 'i31', 'i32', 'i33', 'i64', 'i65'];
  const FLOATS = ['half', 'float', 'double'];
  const pairs = (from, to) => from.flatMap((a) => to.map((b) => [a, b]));
  const each = (words, types, make) => pairs(words.split(' '), types).map(([word, type]) => make(word, type));
  const binary = (words, types) => each(words, types, (word, type) => [type, `${word} ${type} %a, %b`]);
  const casts = (words, types) => each(words, types, (word, [from, to]) => [from, `${word} ${from} %a to ${to}`]);
  const calls = (words, types, count) =>
    each(words, types, (word, type) => [
      type,
      `call ${type} @llvm.${word}(${[`${type} %a`, `${type} %b`].slice(0, count)})`,
    ]);
  const rising = (types) => pairs(types, types).filter(([a, b]) => types.indexOf(a) < types.indexOf(b));
  const falling = (types) => rising(types).map(([a, b]) => [b, a]);
  const predicates = (opcode, words) =>
    words
      .split(' ')
      .map((word) => `${opcode}\t${word}`)
      .join(' ');

  const GROUPS = {
    integers: binary('add sub mul udiv sdiv urem srem shl lshr ashr and or xor', [
      ...INTEGERS,
      '<3 x i5>',
      '<2 x i64>',
    ]),
    floats: [...binary('fadd fsub fmul fdiv frem', FLOATS), ...calls('fabs sqrt floor ceil trunc', FLOATS, 1)],
    comparisons: [
      ...binary(predicates('icmp', 'eq ne ugt uge ult ule sgt sge slt sle'), INTEGERS),
      ...binary(predicates('fcmp', 'oeq ogt ole one ord uno ueq ult'), FLOATS),
      ...calls('smax smin umax umin', INTEGERS, 2),
    ],
    casts: [
      ...casts('zext sext', rising(INTEGERS)),
      ...casts('trunc', falling(INTEGERS)),
      ...casts('fpext', rising(FLOATS)),
      ...casts('fptrunc', falling(FLOATS)),
      ...casts('sitofp uitofp', pairs(INTEGERS, FLOATS)),
      ...casts('fptosi fptoui', pairs(FLOATS, INTEGERS)),
    ],
  };

  let state = 1n;
  const random = (bits) => {
    state = BigInt.asUintN(256, state * 0xda942042e4dd58b5da942042e4dd58b5n + 1n);
    return state >> BigInt(256 - bits);
  };
  /** Mostly values at an edge: small, near a power of two, or with the exponent of a whole number. */
  function interesting(width) {
    const power = 1n << (random(8) % BigInt(width + 1));
    const whole = width === 64 ? (1023n + random(6)) << 52n : (127n + random(6)) << 23n;
    const choices = [random(2), random(6), power, power - 1n, -power, random(width), whole + random(23), -1n];
    return BigInt.asUintN(width, choices[Number(random(3))] + (random(3) === 0n ? 1n << BigInt(width - 1) : 0n));
  }

  test.each(Object.keys(GROUPS))('%s', (group) => {
    const body = ([type, operation], index) => {
      const result = / to (.*)/.exec(operation)?.[1] ?? (/^.cmp/.test(operation) ? 'i1' : type);
      return `define void @f${index}(ptr %p, ptr %q, ptr %out) {
        %a = load ${type}, ptr %p
        %b = load ${type}, ptr %q
        %r = ${operation}
        store ${result} %r, ptr %out
        ret void
      }`;
    };
    const module = parseAssembly(GROUPS[group].map(body).join('\n'));
    const interpreter = new Interpreter();
    interpreter.addModule(module);
    const halves = (bits) => BigUint64Array.of(bits, bits >> 64n);
    const mismatches = [];
    let compared = 0;
    for (const [index, [, operation]] of GROUPS[group].entries()) {
      const [{ type }, , instruction] = module.getFunction(`f${index}`).instructions;
      const run = interpreter.getFunction(`f${index}`);
      for (let turn = 0; turn < 80; turn++) {
        const [a, b] = [interesting(type.bitWidth), interesting(type.bitWidth)];
        const operands = [a, b].map((bits) => constantFromBits(type, bits, false));
        const folded = foldInstruction(instruction, module.dataLayout, operands);
        if ([folded, ...(folded.operands ?? [])].some(({ kind }) => kind === ValueKind.Poison)) continue;
        const out = halves(0n);
        run(halves(a), halves(b), out);
        // The sign of a new NaN is the host's.
        const format = floatFormats[folded.type.format];
        const ignored = format && floatIsNaN(format, folded.bits) ? format.signBit : 0n;
        const [got, wanted] = [out[0] | (out[1] << 64n), constantBits(folded, false)];
        if ((got | ignored) !== (wanted | ignored)) mismatches.push({ operation, a, b, got, wanted });
        compared++;
      }
    }
    interpreter.dispose();
    expect(mismatches.slice(0, 5)).toEqual([]);
    expect(compared).toBeGreaterThan(GROUPS[group].length * 40);
  });
});

describe('Interpreter', () => {
  test('takes arrays without a copy, and strings, and gives globals and pointers', () => {
    const interpreter = interpret(`
      @calls = global i64 0
      declare ptr @strchr(ptr, i32)
      @text = constant [4 x i8] c"abc\\00"
      define ptr @find(ptr %wanted, ptr %out) {
        %byte = load i8, ptr %wanted
        %code = zext i8 %byte to i32
        store i32 %code, ptr %out
        atomicrmw add ptr @calls, i64 1 monotonic
        %found = call ptr @strchr(ptr @text, i32 %code)
        ret ptr %found
      }`);
    const find = interpreter.getFunction('find');
    const out = new Int32Array(2);
    interpreter.getGlobal('calls').value = 40n;
    expect(interpreter.readString(find('b', out.subarray(1)))).toBe('bc');
    expect(find('z', out)).toBe(0n);
    expect([...out]).toEqual([122, 98]);
    expect(interpreter.getGlobal('calls').value).toBe(42n);
    expect(() => interpreter.getFunction('fnd')).toThrow("did you mean 'find'");
    interpreter.dispose();
    expect(() => find('a', out)).toThrow('disposed');
  });

  test('calls JavaScript, which may call back, and outlives what is thrown', () => {
    const interpreter = interpret(
      `declare i32 @outer(i32)
      define i32 @inner(i32 %n) {
        %result = call i32 @outer(i32 %n)
        %quotient = sdiv i32 100, %result
        ret i32 %quotient
      }`,
      {
        outer(n) {
          if (n < 0) throw new RangeError('negative');
          return n > 10 ? inner(n - 10) : n;
        },
      },
    );
    const inner = interpreter.getFunction('inner');
    expect(() => inner(-1)).toThrow(RangeError);
    expect(() => inner(0)).toThrow(expect.objectContaining({ signal: 'SIGFPE', backtrace: ['inner'] }));
    expect(() => inner(0)).toThrow(ProgramFault);
    expect(inner(14)).toBe(4);
  });

  test('runs main, and turns exit into an exception after the handlers', () => {
    const seen = [];
    const interpreter = interpret(
      `declare void @exit(i32)
      declare i32 @atexit(ptr)
      declare void @note()
      define i32 @main(i32 %count) {
        call i32 @atexit(ptr @note)
        call void @exit(i32 %count)
        unreachable
      }`,
      { note: () => seen.push('handler') },
    );
    expect(interpreter.runMain(['a', 'b', 'c'])).toBe(3);
    expect(() => interpreter.getFunction('main')(5)).toThrow(ProgramExit);
    expect(seen).toEqual(['handler', 'handler']);
  });

  test('links modules that are added over time', () => {
    const interpreter = interpret('declare i32 @b()\ndefine i32 @a() {\n%r = call i32 @b()\nret i32 %r\n}');
    const b = parseAssembly('define i32 @b() {\nret i32 2\n}');
    expect(() => interpreter.getFunction('a')).toThrow("unresolved symbol 'b'");
    interpreter.addModule(b);
    expect(interpreter.getFunction('a')()).toBe(2);
    expect(() => interpreter.addModule(b)).toThrow("duplicate definition of 'b'");
  });
});
