import { readFileSync, rmSync } from 'node:fs';
import { parseAssembly } from '@tsllvm/asm-parser';
import { writeBitcode } from '@tsllvm/bitcode';
import { bytesToText, printModule, textToBytes } from '@tsllvm/ir-core';
import { readArchive, writeArchive } from '@tsllvm/object';
import { optimize } from '@tsllvm/transforms';
import { afterEach, describe, expect, test } from 'vitest';
import { hostTarget, isJitSupported, Jit, RemoteExecutionError } from '../src/index.ts';

const open = [];
afterEach(() => {
  for (const jit of open.splice(0)) jit.dispose();
});

function create(options, ...texts) {
  const jit = new Jit(options);
  open.push(jit);
  for (const text of texts) jit.addModule(parseAssembly(text));
  return jit;
}

const constant = (name, value) => parseAssembly(`define i32 @${name}() { ret i32 ${value} }`);
const forward = (name, callee) =>
  `declare i32 @${callee}() define i32 @${name}() { %v = call i32 @${callee}()  %w = add i32 %v, 1  ret i32 %w }`;

const SUM = `define i32 @sum(ptr %p, i64 %n) {
  entry: br label %loop
  loop:
    %i = phi i64 [0, %entry], [%next, %loop]  %old = phi i32 [0, %entry], [%sum, %loop]
    %at = getelementptr i32, ptr %p, i64 %i  %x = load i32, ptr %at  %sum = add i32 %old, %x
    %next = add i64 %i, 1  %more = icmp ult i64 %next, %n  br i1 %more, label %loop, label %done
  done: ret i32 %sum
}`;

describe.skipIf(!isJitSupported()).each([{}, { lazy: true }, { remote: true, lazy: true }])('Jit %j', (options) => {
  test('values follow the types in the IR', () => {
    const jit = create(
      options,
      `define i64 @wide(i64 %x) { %y = sub i64 %x, 1  ret i64 %y }
       define i8 @signed(i8 %x) { ret i8 %x }
       define zeroext i8 @unsigned(i8 %x) { ret i8 %x }
       define i1 @not(i1 %x) { %y = xor i1 %x, true  ret i1 %y }
       define ptr @same(ptr %p) { ret ptr %p }
       define void @scale(ptr %p, float %f) {
         %x = load double, ptr %p  %by = fpext float %f to double  %y = fmul double %x, %by
         store double %y, ptr %p  ret void
       }
       define <2 x i32> @vector() { ret <2 x i32> zeroinitializer }
       declare i64 @strlen(ptr)`,
    );
    expect([2n ** 63n - 1n, 0, 2n ** 64n - 1n].map((x) => jit.getFunction('wide')(x))).toEqual([
      2n ** 63n - 2n,
      -1n,
      -2n,
    ]);
    expect([jit.getFunction('signed')(200), jit.getFunction('unsigned')(-1)]).toEqual([-56, 255]);
    expect([jit.getFunction('not')(true), jit.getFunction('not')(false)]).toEqual([false, true]);
    expect([jit.getFunction('same')(null), jit.getFunction('same')(5n)]).toEqual([0n, 5n]);
    expect(jit.getFunction('strlen')('héllo')).toBe(6n);
    const numbers = Float64Array.of(1, 2, 3);
    expect(jit.getFunction('scale')(numbers.subarray(1), 2.5)).toBeUndefined();
    expect([...numbers]).toEqual([1, 5, 3]);

    expect(() => jit.getFunction('signed')(256)).toThrow("argument 1 of 'signed' must be an integer that fits i8");
    expect(() => jit.getFunction('same')([1])).toThrow('it is an instance of Array');
    expect(() => jit.getFunction('wide')()).toThrow("'wide' takes 1 argument, but got 0");
    expect(jit.getFunction('vector')()).toEqual([0, 0]);
    expect(() => jit.getFunction('sigend')).toThrow("did you mean 'signed'?");
  });

  test('modules refer to later ones, and a failed look-up can be retried', () => {
    const jit = create(options, forward('outer', 'inner'));
    expect(() => jit.getFunction('outer')).toThrow("unresolved symbol 'inner'");
    jit.addModule(constant('inner', 41));
    expect(jit.getFunction('outer')()).toBe(42);
    expect(() => jit.addModule(constant('inner', 0))).toThrow("duplicate definition of 'inner'");
  });

  test('callbacks get arguments from registers and the stack, and their exceptions reach the caller', () => {
    const parameters = 'i32 %a, i64 2, i32 3, i32 4, i32 5, i32 6, i32 7, double 8.5, i8 -9, ptr @text';
    const jit = create(
      options,
      `@after = global i32 0
       @text = private constant [3 x i8] c"hi\\00"
       declare double @host(i32, i64, i32, i32, i32, i32, i32, double, i8, ptr)
       define double @run(i32 %a) { %r = call double @host(${parameters})  store i32 %a, ptr @after  ret double %r }`,
    );
    const failure = new Error('from JavaScript');
    const seen = [];
    jit.define('host', (first, ...rest) => {
      if (first === 0) throw failure;
      if (first === 9) return 'text';
      seen.push([...rest.slice(0, -1), jit.readString(rest.at(-1))]);
      return first === 1 ? 0.5 : run(first - 2) + 1;
    });
    const run = jit.getFunction('run');
    expect(run(3)).toBe(1.5);
    expect(seen[0]).toEqual([2n, 3, 4, 5, 6, 7, 8.5, -9, 'hi']);
    expect(() => run(4)).toThrow(failure);
    expect(jit.getGlobal('after').value).toBe(3);
    expect(() => run(9)).toThrow("the result of 'host' must be a number");
    expect(run(1)).toBe(0.5);
    expect(() => jit.addModule(parseAssembly('declare void @host()'))).toThrow('has one signature');
  });

  test('globals are read and written', () => {
    const jit = create(
      options,
      `@count = thread_local global i16 -5
       @pair = global [2 x i32] [i32 1, i32 2]
       @fixed = constant double 1.5
       define i16 @get() { %v = load i16, ptr @count  ret i16 %v }`,
    );
    const count = jit.getGlobal('count');
    count.value += 2;
    expect([count.value, jit.getFunction('get')(), jit.getGlobal('fixed').value]).toEqual([-3, -3, 1.5]);
    const pair = jit.getGlobal('pair');
    pair.write(Int32Array.of(7), 4);
    expect([...new Int32Array(pair.read().buffer)]).toEqual([1, 7]);
    expect(pair.value).toEqual([1, 7]);
    expect(() => pair.write(new Uint8Array(9))).toThrow('do not fit');
    expect(() => jit.getGlobal('fixed').write(new Uint8Array(1))).toThrow('is a constant');
  });

  test('a removed module frees its name at once, and its memory when nothing needs it', () => {
    const jit = create(options);
    const first = jit.addModule(constant('inner', 1));
    const user = jit.addModule(parseAssembly(forward('outer', 'inner')));
    const [inner, outer] = [jit.getFunction('inner'), jit.getFunction('outer')];
    const address = jit.getAddress('inner');
    first.remove();
    expect(() => inner()).toThrow('has been removed');
    const second = jit.addModule(constant('inner', 10));
    expect([jit.getFunction('inner')(), outer()]).toEqual([10, 2]);
    user[Symbol.dispose]();
    second.remove();
    jit.addModule(constant('again', 3));
    expect(jit.getAddress('again')).toBe(address);
  });

  test('constructors run at the first look-up, and destructors on removal, after the running call', () => {
    const events = [];
    const jit = create(options);
    const tracker = jit.addModule(
      parseAssembly(`
        @llvm.global_ctors = appending global [1 x {i32, ptr, ptr}] [{i32, ptr, ptr} {i32 1, ptr @up, ptr null}]
        @llvm.global_dtors = appending global [1 x {i32, ptr, ptr}] [{i32, ptr, ptr} {i32 1, ptr @down, ptr null}]
        declare void @note(i32)
        declare i32 @atexit(ptr)
        define internal void @up() { call void @note(i32 1)  call i32 @atexit(ptr @handler)  ret void }
        define void @run() { call void @note(i32 2)  call void @note(i32 3)  ret void }
        define internal void @handler() { call void @note(i32 4)  ret void }
        define internal void @down() { call void @note(i32 5)  ret void }`),
    );
    jit.define('note', (event) => {
      events.push(event);
      if (event === 2) tracker.remove();
    });
    expect(events).toEqual([]);
    jit.getFunction('run')();
    expect(events).toEqual([1, 2, 3, 4, 5]);
  });

  test('code runs on other threads', () => {
    const jit = create(
      options,
      `declare i32 @pthread_create(ptr, ptr, ptr, ptr)
       declare i32 @pthread_join(i64, ptr)
       define internal ptr @leaf(ptr %p) { %q = getelementptr i8, ptr %p, i64 1  ret ptr %q }
       define internal ptr @worker(ptr %p) { %q = call ptr @leaf(ptr %p)  ret ptr %q }
       define ptr @run(ptr %p) {
         %slot = alloca ptr
         call i32 @pthread_create(ptr %slot, ptr null, ptr @worker, ptr %p)
         %thread = load i64, ptr %slot
         call i32 @pthread_join(i64 %thread, ptr %slot)
         %result = load ptr, ptr %slot
         ret ptr %result
       }`,
    );
    expect(jit.getFunction('run')(41n)).toBe(42n);
  });
});

describe.skipIf(!isJitSupported())('Jit', () => {
  test('a lazy function is compiled at its first call, as the perf map shows', () => {
    const map = `/tmp/perf-${process.pid}.map`;
    const listed = () => readFileSync(map, 'utf8').match(/(?<=^[0-9a-f]+ [0-9a-f]+ ).*/gm);
    rmSync(map, { force: true });
    const jit = create({ lazy: true, perfMap: true }, forward('outer', 'inner'));
    jit.addModule(parseAssembly('define i32 @inner() { ret i32 1 } define void @unused() { ret void }'));
    const outer = jit.getFunction('outer');
    expect(listed()).toBeNull();
    expect(outer() + outer()).toBe(4);
    expect(listed()).toEqual(['outer', 'inner']);
    rmSync(map);
  });

  test('the transform may replace a module', () => {
    const jit = create(
      { transform: (module) => constant(module.functions[0].name, 2) },
      'define i32 @f() { ret i32 1 }',
    );
    expect(jit.getFunction('f')()).toBe(2);
  });

  test.skipIf(process.arch !== 'x64').each([
    [{ cpu: 'haswell' }, 8],
    [{ cpu: 'haswell', features: ['-avx2'] }, 4],
    [{ cpu: 'x86-64' }, 4],
    [{}, isJitSupported() && hostTarget().features.includes('+avx2') ? 8 : 4],
  ])('passes see the processor %j', (options, lanes) => {
    const texts = [];
    create({ ...options, transform: (module) => void texts.push(printModule(optimize(module))) }, SUM);
    expect(texts[0]).toContain(`load <${lanes} x i32>`);
  });

  test('the option optimize runs the passes', () => {
    const jit = create(
      { optimize: true },
      `${SUM} declare void @absent() define internal void @dead() { call void @absent()  ret void }`,
    );
    expect(jit.getFunction('sum')(new Int32Array(99).fill(2), 99)).toBe(198);
  });

  test('an archive gives its members as they are needed, until it is removed', () => {
    const members = [constant('inner', 1), parseAssembly(forward('broken', 'absent')), constant('spare', 5)];
    const archive = writeArchive(members.map((module, at) => ({ name: `${at}.bc`, data: writeBitcode(module) })));
    const jit = create({}, forward('outer', 'inner'));
    const tracker = jit.addArchive(archive);
    expect([jit.getFunction('outer')(), jit.has('broken'), jit.getFunction('spare')()]).toEqual([2, true, 5]);
    jit.link();
    tracker.remove();
    expect(['inner', 'broken', 'spare'].filter((name) => jit.has(name))).toEqual([]);
  });

  test('compiled code is refused if it is damaged or for another machine', () => {
    const jit = create({});
    const bytes = jit.compile(constant('f', 7));
    const withManifest = (changes) => {
      const [{ name, data }, ...rest] = readArchive(bytes);
      const manifest = JSON.stringify({ ...JSON.parse(bytesToText(data)), ...changes });
      return writeArchive([{ name, data: textToBytes(manifest) }, ...rest], { index: false });
    };
    const refusals = [
      [bytes.with(-40, ~bytes.at(-40)), 'is damaged'],
      [bytes.subarray(0, 200), 'malformed archive'],
      [new Uint8Array(3), "not what a JIT's compile() gave"],
      [withManifest({ features: ['warp-drive'] }), 'for a CPU with warp-drive, which this one lacks'],
      [withManifest({ host: 'vax bsd' }), 'compiled for vax bsd'],
      [withManifest({ version: 99 }), 'a later release'],
    ];
    for (const [given, message] of refusals) expect(() => jit.addCompiled(given)).toThrow(message);
    jit.addCompiled(bytes);
    expect(jit.getFunction('f')()).toBe(7);
  });

  test.skipIf(process.arch !== 'x64')('compiled code asks for the features of its CPU, and no more', () => {
    const needs = (options) =>
      JSON.parse(bytesToText(readArchive(create(options).compile(constant('f', 7)))[0].data)).features;
    expect(needs({ cpu: 'x86-64' })).toEqual([]);
    expect(needs({ cpu: 'x86-64', features: ['+ssse3'] })).toEqual(['sse3', 'ssse3']);
    expect(needs({ cpu: 'haswell' })).toContain('avx2');
  });

  test('a module is left as it was, and can be added again', () => {
    const module = parseAssembly(
      'define i32 @f() { %wide = udiv i256 84, 2  %v = trunc i256 %wide to i32  ret i32 %v }',
    );
    const before = printModule(module);
    for (const jit of [create({}), create({ lazy: true })]) {
      jit.addModule(module);
      expect(jit.getFunction('f')()).toBe(42);
    }
    expect(printModule(module)).toBe(before);
  });

  test('a lazy function that cannot be compiled throws at each call', () => {
    const jit = create({ lazy: true }, forward('outer', 'inner'));
    jit.addModule(parseAssembly('define i32 @inner() { %v = call i32 asm "no_such_instruction", "=r"()  ret i32 %v }'));
    const outer = jit.getFunction('outer');
    expect(() => outer()).toThrow('no_such_instruction');
    expect(() => outer()).toThrow('no_such_instruction');
  });

  test("the application's own use of koffi is undisturbed", async () => {
    const jit = create({}, forward('outer', 'inner'));
    jit.define('inner', () => absolute(-4));
    const { default: koffi } = await import('koffi');
    const absolute = koffi.load('libc.so.6').func('int abs(int)');
    expect(jit.getFunction('outer')()).toBe(5);
    expect(koffi.decode(jit.getAddress('outer'), koffi.proto('int', []))()).toBe(5);
  });

  test('an error made by hand names its signal', () => {
    expect(new RemoteExecutionError({ signal: 11 }, false).signal).toBe('SIGSEGV');
  });

  test('misuse throws', () => {
    const jit = create({});
    const module = constant('f', 1);
    jit.addModule(module);
    const f = jit.getFunction('f');
    expect(() => jit.addModule(constant('g', 1), { tracker: create({}).createResourceTracker() })).toThrow(
      'not from this JIT',
    );
    expect(() => new Jit({ timeLimit: 5 })).toThrow('remote: true');
    jit.dispose();
    expect(() => f()).toThrow('disposed');
  });

  test.each([
    ['%v = load volatile i32, ptr null  ret void', { signal: 'SIGSEGV', timedOut: false }],
    ['br label %loop  loop: br label %loop', { timedOut: true }],
    ['call void @exit(i32 3)  ret void', { status: 3 }],
  ])('the host survives %s', (body, outcome) => {
    const timeLimit = outcome.timedOut ? 200 : undefined;
    const jit = create({ remote: true, timeLimit }, `declare void @exit(i32) define void @f() { ${body} }`);
    const f = jit.getFunction('f');
    const error = expect.objectContaining({ name: 'RemoteExecutionError', ...outcome });
    expect(() => f()).toThrow(error);
    expect(() => f()).toThrow(error);
  });
});
