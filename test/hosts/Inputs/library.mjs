// What `Jit` must do on every host. It is a plain script, so that another host's Node can run it. It ends in a crash.
import assert from 'node:assert/strict';
import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Jit, optimize, parseAssembly } from 'tsllvm';

// Once koffi has been used, its small stack stays, and the JIT must bring its own.
if (process.argv[2] === 'koffi-first') {
  const koffi = createRequire(new URL('../../../packages/execution-engine/', import.meta.url))('koffi');
  koffi.load(null).func('int abs(int)')(-1);
}

const TYPES = [...new Array(10).fill('i32'), ...new Array(10).fill('double'), 'float', 'i64', 'i32'];
const VALUES = TYPES.map((type, index) => (type === 'i64' ? 1n << 40n : type === 'i32' ? -index : index + 0.5));
const PARAMETERS = TYPES.map((type, index) => `${type} %p${index}`).join(', ');

const ON_THREAD =
  process.platform === 'win32'
    ? `declare ptr @CreateThread(ptr, i64, ptr, ptr, i32, ptr)
       declare i32 @WaitForSingleObject(ptr, i32)
       define void @on_thread(ptr %out) {
         %thread = call ptr @CreateThread(ptr null, i64 0, ptr @worker, ptr %out, i32 0, ptr null)
         call i32 @WaitForSingleObject(ptr %thread, i32 -1)
         ret void
       }`
    : `declare i32 @pthread_create(ptr, ptr, ptr, ptr)
       declare i32 @pthread_join(i64, ptr)
       define void @on_thread(ptr %out) {
         %slot = alloca i64
         call i32 @pthread_create(ptr %slot, ptr null, ptr @worker, ptr %out)
         %thread = load i64, ptr %slot
         call i32 @pthread_join(i64 %thread, ptr null)
         ret void
       }`;

const SOURCE = `
  @llvm.global_ctors = appending global [1 x {i32, ptr, ptr}] [{i32, ptr, ptr} {i32 1, ptr @up, ptr null}]
  @llvm.global_dtors = appending global [1 x {i32, ptr, ptr}] [{i32, ptr, ptr} {i32 1, ptr @down, ptr null}]
  @padding = thread_local global [3 x i64] [i64 1, i64 2, i64 3], align 64
  @count = thread_local global i32 40
  @format = private constant [8 x i8] c"%d %.1f\\00"
  declare void @note(i32)
  declare double @host(${TYPES})
  declare i32 @atexit(ptr)
  declare i32 @snprintf(ptr, i64, ptr, ...)
  define internal void @up() { call void @note(i32 1)  call i32 @atexit(ptr @handler)  ret void }
  define internal void @handler() { call void @note(i32 2)  ret void }
  define internal void @down() { call void @note(i32 3)  ret void }
  define double @pass_on(${PARAMETERS}) {
    %result = call double @host(${PARAMETERS})
    %sum = fadd double %result, %p10
    ret double %sum
  }
  define i32 @step() {
    %old = load i32, ptr @count
    %by = load i32, ptr getelementptr (i64, ptr @padding, i64 1)
    %new = add i32 %old, %by
    store i32 %new, ptr @count
    ret i32 %new
  }
  define internal ptr @worker(ptr %out) { %value = call i32 @step()  store i32 %value, ptr %out  ret ptr null }
  ${ON_THREAD}
  define i32 @print(ptr %text) {
    %size = call i32 (ptr, i64, ptr, ...) @snprintf(ptr %text, i64 5, ptr @format, i32 7, double 12.5)
    ret i32 %size
  }
  define i32 @deep(i32 %size) {
    %space = alloca i8, i32 %size
    store volatile i8 1, ptr %space
    call void @note(i32 0)
    ret i32 %size
  }
  define i128 @quotient(i128 %x, i128 %y) noinline { %q = sdiv i128 %x, %y  ret i128 %q }
  define i64 @divide(i64 %by) {
    %y = sext i64 %by to i128
    %q = call i128 @quotient(i128 -1180591620717411303424, i128 %y)
    %narrow = trunc i128 %q to i64
    ret i64 %narrow
  }
`;

for (const options of [{}, { lazy: true }, { lazy: true, remote: true }]) {
  const jit = new Jit(options);
  const notes = [];
  const failure = new Error('from JavaScript');
  jit.define('note', (note) => void notes.push(note));
  jit.define('host', (first, ...rest) => {
    assert.deepEqual(rest, VALUES.slice(1));
    if (first === 1) throw failure;
    return first === 0 ? 1 : passOn(first - 2, ...rest);
  });
  const tracker = jit.addModule(parseAssembly(SOURCE));
  const passOn = jit.getFunction('pass_on');
  assert.equal(passOn(2, ...VALUES.slice(1)), 22);
  assert.throws(() => passOn(3, ...VALUES.slice(1)), failure);
  assert.equal(passOn(...VALUES.with(0, 0)), 11.5);

  jit.getGlobal('count').value += 10;
  const out = new Int32Array(1);
  jit.getFunction('on_thread')(out);
  assert.deepEqual([out[0], jit.getFunction('step')()], [42, 52]);

  const text = Buffer.alloc(6, '*');
  assert.deepEqual([jit.getFunction('print')(text), text.toString()], [6, '7 12\0*']);
  assert.equal(jit.getFunction('deep')(12 << 20), 12 << 20);
  assert.equal(jit.getFunction('divide')(1024n), -(2n ** 60n));
  tracker.remove();
  assert.deepEqual(notes, [1, 0, 2, 3]);

  const square = parseAssembly('define i32 @square(i32 %x) { %y = mul i32 %x, %x  ret i32 %y }');
  jit.addModule(optimize(square, 'O2'));
  assert.equal(jit.getFunction('square')(12), 144);
  if (options.remote) {
    jit.addModule(parseAssembly('define void @crash() { store volatile i32 0, ptr null  ret void }'));
    assert.throws(jit.getFunction('crash'), { name: 'RemoteExecutionError', signal: 'SIGSEGV' });
  }
  jit.dispose();
}
await import('./boundary.mjs');
const { crashInLibrary } = await import('./faults.mjs');
writeSync(1, 'the library works\n');
// CHECK:      the library works
// CHECK:      tsllvm: fatal SIGSEGV
// CHECK:      at in_library
// CHECK-NOT:  survived
try {
  crashInLibrary();
} finally {
  writeSync(1, 'survived\n');
}
