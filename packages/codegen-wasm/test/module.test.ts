import { parseAssembly } from '@tsllvm/asm-parser';
import { describe, expect, test } from 'vitest';
import { compileToWasmUnit } from '../../targets/src/index.ts';
import { compile, instantiate, X86 } from './instantiate.ts';

const names = (entries) => entries.map(({ module, name }) => (module === undefined ? name : `${module}.${name}`));

describe('a complete module', () => {
  test('exports external definitions, and imports the declarations that it uses', () => {
    const module = compile(`
      @counter = global i32 5
      @hidden = internal global i32 0
      @other = alias i32 (), ptr @f
      declare i32 @plain()
      declare i32 @unused()
      declare i32 @renamed() "wasm-import-module"="host" "wasm-import-name"="answer"
      define internal i32 @helper() { %x = call i32 @renamed() ret i32 %x }
      define i32 @f() { %x = call i32 @plain() %y = call i32 @helper() %z = add i32 %x, %y ret i32 %z }
      define internal i32 @g() "wasm-export-name"="gee" { %x = load i32, ptr @counter ret i32 %x }`);
    expect(names(WebAssembly.Module.imports(module))).toEqual(['host.answer', 'env.plain']);
    const { exports } = new WebAssembly.Instance(module, { env: { plain: () => 2 }, host: { answer: () => 40 } });
    expect(Object.keys(exports)).toEqual(['memory', '__stack_pointer', '__heap_base', 'counter', 'f', 'gee', 'other']);
    new Int32Array(exports.memory.buffer, exports.counter.value)[0]++;
    expect([exports.f(), exports.other(), exports.gee()]).toEqual([42, 42, 6]);
  });

  test('names its functions in a stack trace', () => {
    const { outer } = instantiate(`define internal void @"inner one"() { call void @llvm.trap() unreachable }
      define void @outer() { call void @"inner one"() ret void }`);
    expect(() => outer()).toThrow(expect.objectContaining({ stack: expect.stringMatching(/inner one.*\n.*outer/) }));
  });

  test('takes the address of a declared variable as a global, in code and in data', () => {
    const memory = new WebAssembly.Memory({ initial: 1 });
    const { f } = instantiate(
      `@theirs = external global [2 x i32]
      @second = global ptr getelementptr (i32, ptr @theirs, i32 1)
      define i32 @f() { %p = load ptr, ptr @second %a = load i32, ptr %p %b = load i32, ptr @theirs %c = sub i32 %a, %b ret i32 %c }`,
      { importMemory: true, stackSize: 1024 },
      { env: { memory, theirs: 4000 } },
    );
    new Int32Array(memory.buffer, 4000).set([8, 50]);
    expect(f()).toBe(42);
  });

  test('makes a missing weak symbol null', () => {
    const { f } = instantiate(`@v = extern_weak global i32 declare extern_weak void @w()
      define i32 @f(i1 %calls) {
        br i1 %calls, label %call, label %done
        call: call void @w() br label %done
        done: %x = or i32 ptrtoint (ptr @v to i32), ptrtoint (ptr @w to i32) ret i32 %x }`);
    expect(f(0)).toBe(0);
    expect(() => f(1)).toThrow(WebAssembly.RuntimeError);
  });

  test('runs constructors by priority, and leaves destructors to the host', () => {
    const log = [];
    const entries = (...priorities) =>
      `[2 x {i32, ptr, ptr}] [${priorities.map((each) => `{i32, ptr, ptr} {i32 ${each}, ptr @f${each}, ptr null}`)}]`;
    const exports = instantiate(
      `@llvm.global_ctors = appending global ${entries(2, 1)} @llvm.global_dtors = appending global ${entries(3, 4)}
      declare void @note(i32) ${[1, 2, 3, 4].map((each) => `define internal void @f${each}() { call void @note(i32 ${each}) ret void }`).join('\n')}`,
      {},
      { env: { note: (value) => log.push(value) } },
    );
    expect(log).toEqual([1, 2]);
    exports.__wasm_call_dtors();
    expect(log).toEqual([1, 2, 4, 3]);
  });

  test('traps when the stack overflows, before it reaches a variable', () => {
    const { f, memory, v } = instantiate(
      `@v = global i32 7
      define void @f() { %a = alloca [256 x i32] call void @llvm.memset(ptr %a, i8 1, i32 1024, i1 true) call void @f() ret void }`,
      { stackSize: 8192 },
    );
    expect(() => f()).toThrow(/out of bounds/);
    expect(new Int32Array(memory.buffer, v.value)[0]).toBe(7);
  });

  test('stops at a smashed canary', () => {
    const { f } = instantiate(
      'define void @f(i32 %n) sspstrong { %a = alloca [8 x i8] call void @llvm.memset(ptr %a, i8 1, i32 %n, i1 true) ret void }',
    );
    f(8);
    expect(() => f(9)).toThrow(/unreachable/);
  });

  test('shares a memory and a table with others', () => {
    const env = {
      memory: new WebAssembly.Memory({ initial: 1 }),
      __indirect_function_table: new WebAssembly.Table({ element: 'anyfunc', initial: 8 }),
      __stack_pointer: new WebAssembly.Global({ value: 'i32', mutable: true }, 4096),
    };
    const load = (source, placement, more) => {
      const { bytes, addresses } = compileToWasmUnit(parseAssembly(X86 + source)).link({ placement });
      return {
        addresses,
        ...new WebAssembly.Instance(new WebAssembly.Module(bytes), { env: { ...env, ...more } }).exports,
      };
    };
    const first = load('@n = global i32 40 define i32 @two() { ret i32 2 }', { dataBase: 4096, tableBase: 1 });
    const second = load(
      `@n = external global i32 declare i32 @two() @p = global ptr @two
      define i32 @f() { %f = load ptr, ptr @p %x = call i32 %f() %y = load i32, ptr @n %z = add i32 %x, %y ret i32 %z }
      define ptr @address() { ret ptr @two }`,
      { dataBase: 8192, tableBase: 2, slotOf: (name) => first.addresses.get(name) },
      { two: first.two, n: first.addresses.get('n') },
    );
    expect([second.f(), second.address(), second.addresses.get('p')]).toEqual([42, 1n, 8192]);
  });
});

describe.each([
  ['wasm32', ''],
  ['x86-64', X86],
  ['AArch64', 'target triple = "aarch64-linux-gnu"\n'],
])('with the layout of %s', (_, header) => {
  const run = (source, options = {}) => instantiate(header + source, options);

  test('a pointer keeps all its bits and its size', () => {
    const { f } = run(`define i64 @f(i64 %x) {
      %a = alloca [2 x ptr] %p = inttoptr i64 %x to ptr %second = getelementptr ptr, ptr %a, i64 1
      store ptr %p, ptr %second %q = load volatile ptr, ptr %second %y = ptrtoint ptr %q to i64
      %size = ptrtoint ptr getelementptr (ptr, ptr null, i32 1) to i64 %z = add i64 %y, %size ret i64 %z }`);
    expect(f(2n ** 40n + 16n)).toBe(header === '' ? 20n : 2n ** 40n + 24n);
  });

  test('an offset is left to the access only if the sum cannot wrap', () => {
    const { f } = run(`@table = constant [2 x i32] [i32 5, i32 6]
      define i32 @f(i64 %i) {
        %below = getelementptr i8, ptr @table, i64 -2000000 %p = getelementptr i8, ptr %below, i64 2000004
        %a = load i32, ptr %p
        %q = getelementptr inbounds i32, ptr getelementptr inbounds (i8, ptr @table, i64 4), i64 %i
        %b = load i32, ptr %q %c = mul i32 %a, %b ret i32 %c }`);
    expect([f(-1n), f(0n)]).toEqual([30, 36]);
  });

  test('variable arguments, copies and results in memory', () => {
    const { f } = run(`
      define internal { i64, double } @sum(ptr byval([3 x i64]) %copy, ...) {
        %list = alloca [32 x i8], align 8 %again = alloca [32 x i8], align 8
        call void @llvm.va_start(ptr %list)
        %a = va_arg ptr %list, i32
        call void @llvm.va_copy(ptr %again, ptr %list)
        %b = va_arg ptr %again, i128
        %c = va_arg ptr %again, double
        %d = load i64, ptr %copy store i64 0, ptr %copy
        %high = lshr i128 %b, 64 %e = trunc i128 %high to i64 %g = sext i32 %a to i64 %h = add i64 %e, %g %i = add i64 %h, %d
        %r = insertvalue { i64, double } poison, i64 %i, 0 %s = insertvalue { i64, double } %r, double %c, 1
        ret { i64, double } %s }
      define double @f() {
        %own = alloca [3 x i64] store i64 100, ptr %own
        %r = call { i64, double } (ptr, ...) @sum(ptr byval([3 x i64]) %own, i32 -1, i128 u0x50000000000000000, double 0.5)
        %a = extractvalue { i64, double } %r, 0 %b = extractvalue { i64, double } %r, 1 %kept = load i64, ptr %own
        %c = add i64 %a, %kept %d = sitofp i64 %c to double %e = fadd double %b, %d ret double %e }`);
    expect(f()).toBe(204.5);
  });

  test('a dynamic or over-aligned frame is given back', () => {
    const { f, __stack_pointer } = run(
      `define internal void @touch(ptr %p) { store i8 1, ptr %p ret void }
      define i32 @f(i32 %n) {
        %a = alloca i8, align 256 %b = alloca i8, i32 %n, align 64
        call void @touch(ptr %a) call void @touch(ptr %b)
        %x = ptrtoint ptr %a to i32 %y = ptrtoint ptr %b to i32 %i = and i32 %x, 255 %j = and i32 %y, 63 %k = or i32 %i, %j ret i32 %k }`,
      { stackSize: 5008 },
    );
    expect([f(3), f(1000), __stack_pointer.value]).toEqual([0, 0, 5008]);
  });

  test('tail calls take no stack', () => {
    const { even } = run(
      `@next = global ptr @even
      define i32 @even(i32 %n) { %z = icmp eq i32 %n, 0 br i1 %z, label %yes, label %on
        yes: ret i32 1
        on: %m = sub i32 %n, 1 %r = musttail call i32 @odd(i32 %m) ret i32 %r }
      define i32 @odd(i32 %n) { %a = alloca i32 store volatile i32 %n, ptr %a %z = icmp eq i32 %n, 0 br i1 %z, label %no, label %on
        no: ret i32 0
        on: %m = sub i32 %n, 1 %f = load ptr, ptr @next %r = musttail call i32 %f(i32 %m) ret i32 %r }`,
      { features: ['+tail-call'], optimizationLevel: 0 },
    );
    expect([even(1_000_000), even(999_999)]).toEqual([1, 0]);
  });

  test("a call of another type follows the callee's", () => {
    const { f } = run(`define internal i64 @g(i64 %a, i32 %b) { %c = zext i32 %b to i64 %d = add i64 %a, %c ret i64 %d }
      define i32 @f() { %r = call i32 (...) @g(i32 40, i32 2, double 1.0) ret i32 %r }`);
    expect(f()).toBe(42);
  });

  test('a copy of no bytes does not look at its pointers', () => {
    const { f } = run(
      'define void @f(i32 %n) { call void @llvm.memcpy(ptr inttoptr (i32 -1 to ptr), ptr null, i32 %n, i1 false) ret void }',
    );
    f(0);
    expect(() => f(1)).toThrow(/out of bounds/);
  });

  test.each([1, 3, 7, 13, 31, 64, 65, 200])('memmove and memset of %i bytes touch just those', (length) => {
    const { f, memory, buffer } = run(`@buffer = global [512 x i8] zeroinitializer
      define void @f(i8 %x) {
        call void @llvm.memmove(ptr getelementptr (i8, ptr @buffer, i32 2), ptr @buffer, i32 ${length}, i1 false)
        call void @llvm.memset(ptr getelementptr (i8, ptr @buffer, i32 257), i8 %x, i32 ${length}, i1 false) ret void }`);
    const expected = Uint8Array.from({ length: 512 }, (_, index) => index);
    const bytes = new Uint8Array(memory.buffer, buffer.value, 512);
    bytes.set(expected);
    f(0x1ab);
    expect(bytes).toEqual(expected.copyWithin(2, 0, length).fill(0xab, 257, 257 + length));
  });

  test('atomics are plain accesses, and an invoke is a call', () => {
    const { f } = run(`@v = thread_local global i32 5 declare i32 @personality(...)
      define internal i32 @g() { %old = atomicrmw add ptr @v, i32 2 seq_cst fence acquire ret i32 %old }
      define i32 @f() personality ptr @personality {
        %a = invoke i32 @g() to label %ok unwind label %pad
        ok: %miss = cmpxchg ptr @v, i32 5, i32 0 seq_cst seq_cst %hit = cmpxchg ptr @v, i32 7, i32 30 seq_cst seq_cst
        %b = load atomic i32, ptr @v acquire, align 4 %c = extractvalue { i32, i1 } %hit, 0 %d = add i32 %a, %b %e = add i32 %c, %d ret i32 %e
        pad: %p = landingpad { ptr, i32 } cleanup resume { ptr, i32 } %p }`);
    expect(f()).toBe(42);
  });
});
