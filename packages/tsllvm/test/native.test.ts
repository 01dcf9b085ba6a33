// What running code needs from the process around it: its streams, its threads and its stack. Each case is a program.

import { spawnSync } from 'node:child_process';
import { realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { library } from './library.ts';
import { linkedProject, ROOT, writeFiles } from './project.ts';

const project = linkedProject();
symlinkSync(
  realpathSync(join(ROOT, 'packages/execution-engine/node_modules/koffi')),
  join(project, 'node_modules/koffi'),
);

const PRELUDE = `
  const { isMainThread, parentPort, Worker } = require('node:worker_threads');
  const { Interpreter, Jit, parseAssembly } = require('tsllvm');
  const load = (engine, text) => (engine.addModule(parseAssembly(text)), engine);`;

/** All that the program and the rest of the shell command print. */
function outputOf(program, command = 'node program.cjs') {
  writeFiles(project, { 'program.cjs': PRELUDE + program });
  const options = { cwd: project, encoding: 'utf8', timeout: 50_000, killSignal: 'SIGKILL' };
  const { stdout, stderr, status } = spawnSync('bash', ['-c', command], options);
  return `${stdout}${stderr}${status === 0 ? '' : `status ${status}`}`.trim();
}

const ENGINES = ['new Jit()', 'new Jit({ remote: true })', 'new Interpreter()'];
const inWorker = (body) => `if (isMainThread) new Worker(__filename); else { ${body} }`;

describe.skipIf(!library.isJitSupported())('native code', () => {
  // A write that is larger than a pipe stops short on a non-blocking one, however quick the reader is.
  const SIZE = 1 << 22;
  const writer = (engine) => `
    const engine = ${engine};
    engine.define('touch', () => void (process.stdout, process.stderr));
    load(engine, \`declare void @touch() declare i64 @write(i32, ptr, i64)
      define void @f(i32 %to, ptr %p) { call void @touch() call i64 @write(i32 %to, ptr %p, i64 ${SIZE}) ret void }\`);
    for (const stream of [1, 2]) engine.getFunction('f')(stream, new Uint8Array(${SIZE}));`;
  const COUNT = 'node program.cjs 2> >(wc -c >&2) | wc -c';

  test.for(ENGINES)('%s waits for a pipe that a callback touches', (engine) => {
    expect(outputOf(writer(engine), COUNT)).toBe(`${SIZE}\n${SIZE}`);
  });

  test('waits for a pipe that was touched before, in a worker too', () => {
    expect(outputOf(`process.stdout; process.stderr; ${writer('new Jit()')}`, COUNT)).toBe(`${SIZE}\n${SIZE}`);
    expect(outputOf(inWorker(writer('new Jit()')), COUNT)).toBe(`${SIZE}\n${SIZE}`);
  });

  test.for(ENGINES)('%s waits for its input', (engine) => {
    const program = `process.stdin;
      const get = load(${engine}, 'declare i32 @getchar() define i32 @f() { %c = call i32 @getchar() ret i32 %c }').getFunction('f');
      require('node:fs').writeFileSync('ready', ''); console.log(get());`;
    const late = 'rm -f ready; (until [ -e ready ]; do sleep 0.1; done; sleep 0.2; echo A) | node program.cjs';
    expect(outputOf(program, late)).toBe('65');
  });

  test('a child flushes what it has buffered when its host ends', () => {
    const program = `
      const jit = load(new Jit({ remote: true }), \`@stdout = external global ptr  @buffer = global [99 x i8] zeroinitializer
        declare i32 @setvbuf(ptr, ptr, i32, i64) declare i32 @puts(ptr)
        define void @f() { %s = load ptr, ptr @stdout  call i32 @setvbuf(ptr %s, ptr @buffer, i32 0, i64 99)  ret void }\`);
      jit.getFunction('f')(); jit.getFunction('puts')('kept');`;
    expect(outputOf(program)).toBe('kept');
  });

  test('a worker gets no warnings about descriptors', () => {
    const body = `for (const remote of [false, true]) {
      const jit = load(new Jit({ remote }), '@t = thread_local global i32 5 define i32 @f() { %x = load i32, ptr @t ret i32 %x }');
      console.log(jit.getFunction('f')());
      jit.dispose();
    }`;
    expect(outputOf(inWorker(body))).toBe('5\n5');
  });

  const spinning = (engine, callback, whenSpinning) => `
    if (isMainThread) {
      const worker = new Worker(__filename).once('message', () => ${whenSpinning}).on('exit', (status) => console.log(status));
    } else {
      const engine = ${engine};
      let calls = 0;
      engine.define('turn', () => { if (++calls === 9) ${callback}; });
      load(engine, 'declare void @turn() define void @f() { br label %l  l: call void @turn() br label %l }').getFunction('f')();
    }`;

  test.for(ENGINES)('a worker can be ended while %s calls JavaScript', (engine) => {
    expect(outputOf(spinning(engine, 'parentPort.postMessage(0)', 'worker.terminate()'))).toBe('1');
    expect(outputOf(spinning(engine, 'process.exit(7)', '0'))).toBe('7');
  });

  test.for(['', "koffi.load('libc.so.6');"])('the stack holds 12 MiB after "%s"', (use) => {
    const program = `const koffi = require('koffi'); ${use}
      const words = Array.from({ length: 9 }, (_, index) => 'i32 %a' + index).join();
      const jit = load(new Jit({ optimizationLevel: 0 }), \`declare i32 @back(\${words})
        define i32 @deep(\${words}) {
          %room = alloca [4194304 x i8]
          store volatile i8 1, ptr %room
          %result = call i32 @back(\${words})
          %kept = load volatile i8, ptr %room
          %one = zext i8 %kept to i32
          %sum = add i32 %result, %one
          ret i32 %sum
        }
        define i32 @through(ptr %p) { %x = call i32 %p() ret i32 %x }\`);
      jit.define('back', (depth, ...rest) => { if (depth < 0) throw 'thrown'; return depth ? deep(depth - 1, ...rest) : rest[7]; });
      const deep = jit.getFunction('deep');
      try { deep(-1, 1, 2, 3, 4, 5, 6, 7, 8); } catch (error) { console.log(error); }
      console.log(deep(2, 1, 2, 3, 4, 5, 6, 7, 80));
      console.log(jit.getFunction('through')(koffi.register(() => 42, koffi.pointer(koffi.proto('int', [])))));`;
    expect(outputOf(program)).toBe('thrown\n83\n42');
  });

  const { Interpreter, Jit, parseAssembly, UsageError } = library;

  test('there may be more callbacks than koffi has entry points', () => {
    const names = Array.from({ length: 8200 }, (_, index) => `c${index}`);
    const jit = new Jit();
    const wide = Array.from({ length: 64 }, (_, index) => `i32 ${index}`);
    jit.addModule(
      parseAssembly(`declare i32 @wide(${wide.map(() => 'i32')})
      define i32 @f() { %x = call i32 @wide(${wide}) ret i32 %x }`),
    );
    jit.define('wide', (...values) => values[63]);
    for (const [index, name] of names.entries()) jit.define(name, (value) => value + index);
    jit.addModule(
      parseAssembly(`${names.map((name) => `declare i32 @${name}(i32)`).join('\n')}
      @all = constant [${names.length} x ptr] [${names.map((name) => `ptr @${name}`)}]`),
    );
    jit.link();
    expect([jit.getFunction('c0')(1), jit.getFunction('c8199')(1), jit.getFunction('f')()]).toEqual([1, 8200, 63]);
    jit.dispose();
  });

  test.for([
    ['Jit', () => new Jit()],
    ['a remote Jit', () => new Jit({ remote: true })],
    ['Interpreter', () => new Interpreter()],
  ])('%s gives up a call whose buffer is taken away', async ([, create]) => {
    const engine = create();
    let change = () => {};
    engine.define('change', () => void change());
    engine.addModule(
      parseAssembly(
        'declare void @change() define void @f(ptr %p) { call void @change() store i8 7, ptr %p ret void }',
      ),
    );
    const run = (argument, action) => {
      change = action;
      engine.getFunction('f')(argument);
    };
    const buffer = new ArrayBuffer(8, { maxByteLength: 1 << 20 });
    run(new Uint8Array(buffer), () => buffer.resize(1 << 16));
    expect(new Uint8Array(buffer)[0]).toBe(7);
    const view = new DataView(buffer, 8, 8);
    expect(() => run(view, () => buffer.resize(0))).toThrow("'change' shrank or detached the buffer that 'f' has");
    expect(() => run(view, () => {})).toThrow('has no memory');
    const plain = new ArrayBuffer(8);
    expect(() => run(plain, () => structuredClone(plain, { transfer: [plain] }))).toThrow(UsageError);
    expect(() => run(plain, () => {})).toThrow('has no memory');
    const foreign = (await import('node:vm')).runInNewContext('new ArrayBuffer(1)');
    run(foreign, () => {});
    expect(new Uint8Array(foreign)[0]).toBe(7);
    engine.dispose();
  });
});

describe.skipIf(!library.isJitSupported() || process.platform !== 'linux')('a fault', () => {
  const CRASH = `declare i32 @pthread_create(ptr, ptr, ptr, ptr) declare i32 @pthread_join(i64, ptr) declare void @abort()
    define ptr @crash(ptr %p) { store volatile i8 0, ptr %p  ret ptr null }
    define i32 @give_up() { call void @abort()  ret i32 0 }
    declare i32 @fork() declare i32 @wait(ptr)
    define i32 @in_child(ptr %status) {
      %child = call i32 @fork()
      %is_child = icmp eq i32 %child, 0
      %place = select i1 %is_child, ptr null, ptr %status
      call ptr @crash(ptr %place)
      call i32 @wait(ptr %status)
      %word = load i32, ptr %status
      ret i32 %word
    }
    define void @on_thread() {
      %slot = alloca i64
      call i32 @pthread_create(ptr %slot, ptr null, ptr @crash, ptr null)
      %thread = load i64, ptr %slot
      call i32 @pthread_join(i64 %thread, ptr null)
      ret void
    }`;
  const JIT = `const jit = load(new Jit(), ${JSON.stringify(CRASH)});`;
  const ending = (body) => outputOf(JIT + body, 'ulimit -c 0; (node program.cjs 2>&1; echo "status $?") 2>/dev/null');

  test("on the code's own thread, or in a library, is reported and fatal", () => {
    expect(ending("jit.getFunction('on_thread')()")).toMatch(/^tsllvm: fatal SIGSEGV.*\n {4}at crash\nstatus 139$/);
    expect(ending("jit.getFunction('give_up')()")).toMatch(/SIGABRT.*at abort \(.*at give_up\n.*status 134$/s);
  });

  test('ends a forked child, which must not return to JavaScript', () => {
    const program = "console.log(jit.getFunction('in_child')(new Int32Array(1)) & 127)";
    expect(ending(program)).toMatch(/^tsllvm: fatal SIGSEGV.*at in_child\n.*\n11\nstatus 0$/s);
  });

  test('that has nothing to do with the JIT is left to Node', () => {
    expect(ending("process.kill(process.pid, 'SIGSEGV'); setTimeout(() => {}, 9000)")).toBe('status 139');
    expect(ending('jit.readMemory(8n, 1)')).toBe('status 139');
  });

  test('is an exception in a worker, and in its parent afterwards', () => {
    const program = `const attempt = () => { try { jit.getFunction('crash')(null) } catch (error) { console.log(error.signal) } };
      if (isMainThread) new Worker(__filename).on('exit', attempt); else attempt();`;
    expect(ending(program)).toBe('SIGSEGV\nSIGSEGV\nstatus 0');
  });
});
