import { parseAssembly } from '@tsllvm/asm-parser';
import { DiagnosticError, UsageError } from '@tsllvm/ir-core';
import { ProgramExit } from '@tsllvm/jit-common';
import { describe, expect, test } from 'vitest';
import { WasmJit, WasmTrap } from '../src/index.ts';

function jitWith(texts, options = {}) {
  const output = { 1: '', 2: '' };
  const onOutput = (bytes, stream) => {
    output[stream] += Buffer.from(bytes);
  };
  const jit = new WasmJit({ memorySize: 1 << 24, onOutput, ...options });
  for (const text of [texts].flat()) jit.addModule(parseAssembly(text));
  return Object.assign(jit, { output });
}

function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}

const TRIPLES = ['', 'x86_64-pc-linux-gnu', 'arm64-apple-macosx', 'x86_64-pc-windows-msvc', 'wasm32-unknown-unknown'];

describe.for(TRIPLES)('for the triple "%s"', (triple) => {
  const load = (text, options) => jitWith(`target triple = "${triple}"\n${text}`, options);

  test('values cross calls and callbacks', () => {
    const jit = load(`
      declare i64 @back(i8, i1, float, ptr)
      define i64 @forth(i8 %a, i1 %b, float %c, ptr %d) {
        %sum = add i8 %a, 100
        %r = call i64 @back(i8 %sum, i1 %b, float %c, ptr %d)
        ret i64 %r
      }
      define zeroext i16 @narrow(i16 %x) { %y = mul i16 %x, %x  ret i16 %y }
      define ptr @same(ptr %p) { ret ptr %p }`);
    let seen: unknown[] = [];
    jit.define('back', (a, b, c, d) => {
      seen = [a, b, c, jit.readString(d)];
      return -(2n ** 62n);
    });
    expect(jit.getFunction('forth')(100, true, 0.5, 'héllo')).toBe(-(2n ** 62n));
    expect(seen).toEqual([-56, true, 0.5, 'héllo']);
    expect(jit.getFunction('narrow')(-255)).toBe(65025);
    expect([null, 0xfffffff0n].map((pointer) => jit.getFunction('same')(pointer))).toEqual([0n, 0xfffffff0n]);
    expect(() => jit.getFunction('narrow')(1 << 16)).toThrow("argument 1 of 'narrow' must be an integer that fits i16");
  });

  test('structs, vectors, wide integers and byval cross in both directions', () => {
    const jit = load(`
      declare { i128, half } @back(<3 x i16>, [2 x double])
      declare i32 @atoi(ptr)
      define { i128, half } @forth({ ptr, i8 } %pair, <3 x i16> %lanes, ptr byval(i32) %copy) {
        %p = extractvalue { ptr, i8 } %pair, 0
        %number = load i32, ptr %copy
        store i32 %number, ptr %p
        store i32 0, ptr %copy
        %r = call { i128, half } @back(<3 x i16> %lanes, [2 x double] [double 1.0, double 0.5])
        ret { i128, half } %r
      }`);
    jit.define('back', (lanes, [one, half]) => [BigInt(lanes[2]) << 100n, one + half]);
    const [target, source] = [new Int32Array(1), jit.allocate(Int32Array, 1).fill(7)];
    expect(jit.getFunction('forth')([target, 0], [1, 2, -3], source)).toEqual([-3n << 100n, 1.5]);
    expect([target[0], source[0], jit.getFunction('atoi')('-12')]).toEqual([7, 7, -12]);
    expect(() => jit.getFunction('forth')([null], [], null)).toThrow("argument 1 of 'forth' must have 2 members");
  });

  test('printf is called directly, through a pointer and with a va_list', () => {
    const jit = load(`
      @format = constant [12 x i8] c"%d %lld %g|\\00"
      @print = global ptr @printf
      declare i32 @printf(ptr, ...)
      declare i32 @putchar(...)
      define i32 @main() {
        call i32 (ptr, ...) @printf(ptr @format, i64 -1, i64 -2, double 0.5)
        %print = load ptr, ptr @print
        %length = call i32 (ptr, ...) %print(ptr @format, i32 3, i64 4, double 5.5)
        call i32 (...) @putchar(i8 33)
        ret i32 %length
      }`);
    expect([jit.runMain(), jit.output[1]]).toEqual([8, '-1 -2 0.5|3 4 5.5|!']);
  });
});

const COPY = `
  define void @copy(ptr %to, ptr %from) {
    %first = load i32, ptr %from
    store i32 %first, ptr %to
    %next = getelementptr i32, ptr %from, i64 1
    %second = load i32, ptr %next
    %after = getelementptr i32, ptr %to, i64 1
    store i32 %second, ptr %after
    ret void
  }
  define ptr @same(ptr %p) { ret ptr %p }`;

test('arrays in the memory are not copied, and others are', () => {
  const jit = jitWith(COPY);
  const inside = jit.allocate(Int32Array, 2);
  expect(jit.getFunction('same')(inside)).toBe(BigInt(inside.byteOffset));
  const outside = Int32Array.of(1, 2, 3);
  jit.getFunction('copy')(inside, outside);
  expect([...inside]).toEqual([1, 2]);
  jit.getFunction('copy')(outside.subarray(1), outside);
  expect([...outside]).toEqual([1, 1, 1]);
  jit.free(inside);
  expect(() => jit.free(inside)).toThrow(UsageError);
  expect([...jit.allocate(Int32Array, 2)]).toEqual([0, 0]);
  expect(() => jit.allocate(Float64Array, 1 << 24)).toThrow('do not fit');
  expect(() => jit.readMemory(1n << 24n, 1)).toThrow('outside');
  // Copies are freed: these are more than the memory holds.
  for (let count = 0; count < 30; count++) jit.getFunction('same')(new Uint8Array(1 << 20));
});

test('a trap names the functions, and the JIT goes on', () => {
  const jit = jitWith(`
    declare void @free(ptr)
    declare void @abort()
    declare void @callback()
    define internal i32 @divide(i32 %x) { %y = sdiv i32 7, %x  ret i32 %y }
    define i32 @outer(i32 %x) { %y = call i32 @divide(i32 %x)  %z = add i32 %y, 1  ret i32 %z }
    define i32 @wild() { %x = load i32, ptr inttoptr (i64 2000000000 to ptr)  ret i32 %x }
    define i32 @endless() { %x = call i32 @endless()  %y = add i32 %x, 1  ret i32 %y }
    define void @deep(ptr %p) { %a = alloca [100000 x i8]  store volatile i8 1, ptr %a  call void @deep(ptr %a)  ret void }
    define void @aborts() { call void @abort()  ret void }
    define void @frees() { %a = alloca i64  call void @free(ptr %a)  ret void }
    define void @calls() { call void @callback()  ret void }`);
  const own = new RangeError('mine');
  jit.define('callback', () => {
    throw own;
  });
  const trapOf = (name, ...values) => thrownBy(() => jit.getFunction(name)(...values));
  expect(trapOf('outer', 0)).toBeInstanceOf(WasmTrap);
  expect(trapOf('outer', 0)).toMatchObject({
    message: 'integer division by zero in @divide',
    functions: ['divide', 'outer'],
    signal: 'SIGFPE',
  });
  expect(trapOf('wild').message).toBe('an access outside the memory in @wild');
  expect(trapOf('endless').message).toBe('stack overflow in @endless');
  for (let count = 0; count < 2; count++) expect(trapOf('deep', null).message).toBe('stack overflow in @deep');
  expect(trapOf('aborts')).toMatchObject({ functions: ['aborts'], signal: 'SIGABRT' });
  expect(trapOf('frees').message).toMatch(/not from 'malloc'.* in @frees/);
  expect(trapOf('calls')).toBe(own);
  expect(jit.getFunction('outer')(7)).toBe(2);
});

test('missing symbols are all named before anything runs, and may be given later', () => {
  const jit = jitWith(`
    @count = external global i32
    @llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @early, ptr null }]
    declare i32 @putchar(i32)
    declare i32 @fopen()
    declare void @unused()
    declare extern_weak void @optional()
    define internal void @early() { call i32 @putchar(i32 65)  ret void }
    define i32 @main() {
      %a = call i32 @fopen()
      %b = load i32, ptr @count
      %has = icmp ne ptr @optional, null
      %sum = add i32 %a, %b
      %status = select i1 %has, i32 0, i32 %sum
      ret i32 %status
    }`);
  const error = thrownBy(() => jit.runMain());
  expect(error).toBeInstanceOf(DiagnosticError);
  expect(error.message.match(/'\w+'/g).sort()).toEqual(["'count'", "'fopen'"]);
  expect(jit.output[1]).toBe('');
  const count = jit.allocate(Int32Array, 1).fill(40);
  jit.define('count', BigInt(count.byteOffset));
  jit.define('fopen', () => 2);
  expect([jit.runMain(), jit.output[1]]).toEqual([42, 'A']);
});

test('modules refer to each other in a circle, and to earlier ones', () => {
  const step = (name, other, last) => `
    @steps = linkonce_odr global i32 0
    declare i1 @${other}(i32)
    define i1 @${name}(i32 %n) {
      atomicrmw add ptr @steps, i32 1 monotonic
      %done = icmp eq i32 %n, 0
      br i1 %done, label %end, label %more
    more:
      %m = sub i32 %n, 1
      %r = call i1 @${other}(i32 %m)
      ret i1 %r
    end:
      ret i1 ${last}
    }`;
  const jit = jitWith([step('even', 'odd', true), step('odd', 'even', false)]);
  expect(jit.getFunction('even')(10)).toBe(true);
  const tracker = jit.addModule(parseAssembly(`${step('later', 'odd', true)} @which = global ptr @odd`));
  const later = jit.getFunction('later');
  expect([later(4), jit.getGlobal('steps').value, jit.getGlobal('which').value]).toEqual([
    true,
    16,
    jit.getAddress('odd'),
  ]);
  expect(() => jit.addModule(parseAssembly(step('later', 'odd', true)))).toThrow("'later' is defined twice");
  tracker.remove();
  expect(() => later(1)).toThrow('has been removed');
  jit.addModule(parseAssembly('define i32 @later() { ret i32 9 }'));
  expect(jit.getFunction('later')()).toBe(9);
  jit.addModule(
    parseAssembly('declare double @odd() define double @wrong() { %x = call double @odd() ret double %x }'),
  );
  expect(() => jit.getFunction('wrong')).toThrow("'odd' is declared with another type");
  jit.addModule(parseAssembly('target triple = "wasm32" define void @narrow() { ret void }'));
  expect(() => jit.getFunction('narrow')).toThrow('pointers of 32 bits');
  expect(() => jit.getFunction('evn')).toThrow("did you mean 'even'?");
});

const PROGRAM = `
  @name = constant [5 x i8] c"HOME\\00"
  @llvm.global_dtors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @last, ptr null }]
  declare i32 @puts(ptr)
  declare i32 @getchar()
  declare ptr @getenv(ptr)
  declare void @exit(i32)
  define internal void @last() { call i32 @puts(ptr @name)  ret void }
  define void @leave() { %byte = call i32 @getchar()  call void @exit(i32 %byte)  unreachable }
  define i32 @main(i32 %count, ptr %words) {
    %place = getelementptr ptr, ptr %words, i64 1
    %word = load ptr, ptr %place
    call i32 @puts(ptr %word)
    %value = call ptr @getenv(ptr @name)
    call i32 @puts(ptr %value)
    call void @leave()
    unreachable
  }`;

test('a program has arguments, an environment, input and an end', () => {
  const jit = jitWith(PROGRAM, { stdin: '*', environment: { HOME: '/é' }, optimize: true });
  expect([jit.runMain({ arguments: ['p', 'ü'] }), jit.output[1]]).toEqual([42, 'ü\n/é\nHOME\n']);
  const leave = jitWith(PROGRAM).getFunction('leave');
  expect(thrownBy(leave)).toEqual(new ProgramExit(255));
  expect(() => jit.runMain({ entry: 'start' })).toThrow("no function 'start' to run");
});

test('a definition takes the place of the library, for an intrinsic too', () => {
  const jit = jitWith('define double @f(double %x) { %y = call double @llvm.sin(double %x)  ret double %y }');
  jit.define('sin', (x) => x + 1);
  expect(jit.getFunction('f')(1)).toBe(2);
});

test('a vector shifts by the splat of a vector of one lane', () => {
  const jit = jitWith(`define <4 x i32> @f(<4 x i32> %x, <1 x i32> %count) {
    %counts = shufflevector <1 x i32> %count, <1 x i32> poison, <4 x i32> zeroinitializer
    %y = shl <4 x i32> %x, %counts
    ret <4 x i32> %y
  }`);
  expect(jit.getFunction('f')([1, 2, 3, 4], [2])).toEqual([4, 8, 12, 16]);
});

test('dispose runs the destructors, once', () => {
  const jit = jitWith(PROGRAM);
  const leave = jit.getFunction('leave');
  jit.dispose();
  jit.dispose();
  expect(jit.output[1]).toBe('HOME\n');
  expect(leave).toThrow('disposed');
});
