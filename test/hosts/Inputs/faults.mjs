// Faults in JIT code are exceptions, on every host.
import assert from 'node:assert/strict';
import { Jit, ProgramFault, parseAssembly } from 'tsllvm';

const SOURCE = `
  declare void @llvm.trap()
  declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
  declare i32 @host(ptr)
  declare i64 @strtol(ptr, ptr, i32)
  define internal i32 @read(ptr %p) noinline !dbg !3 {
    %value = load volatile i32, ptr %p, !dbg !6
    ret i32 %value, !dbg !5
  }
  define i32 @outer(ptr %p) {
    %value = call i32 @read(ptr %p)
    %more = add i32 %value, 1
    ret i32 %more
  }
  define i32 @divide(i32 %x, i32 %y) { %q = sdiv i32 %x, %y  ret i32 %q }
  define i128 @divide_wide(i128 %x, i128 %y) { %q = urem i128 %x, %y  ret i128 %q }
  define <2 x i32> @divide_lanes(<2 x i32> %x, <2 x i32> %y) { %q = udiv <2 x i32> %x, %y  ret <2 x i32> %q }
  define void @trap() { call void @llvm.trap()  unreachable }
  define i32 @endless() { %value = call i32 @endless()  %more = add i32 %value, 1  ret i32 %more }
  define i32 @leaping() {
    %space = alloca [300000 x i8]
    store volatile i8 0, ptr %space
    %value = call i32 @leaping()
    %more = add i32 %value, 1
    ret i32 %more
  }
  define i32 @wild(ptr %f) { call void %f()  ret i32 1 }
  define i32 @clear(ptr %p, i64 %size) { call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 %size, i1 false)  ret i32 1 }
  define i32 @through_host(ptr %p) { %value = call i32 @host(ptr %p)  %more = add i32 %value, 1  ret i32 %more }
  define i32 @in_library(ptr %p) { call i64 @strtol(ptr %p, ptr null, i32 10)  ret i32 1 }

  !llvm.dbg.cu = !{!0}
  !llvm.module.flags = !{!2}
  !0 = distinct !DICompileUnit(language: DW_LANG_C, file: !1, emissionKind: LineTablesOnly)
  !1 = !DIFile(filename: "a.c", directory: "/")
  !2 = !{i32 2, !"Debug Info Version", i32 3}
  !3 = distinct !DISubprogram(name: "read", file: !1, type: !DISubroutineType(types: !{}), spFlags: DISPFlagDefinition, unit: !0)
  !4 = distinct !DISubprogram(name: "peek", file: !1, type: !DISubroutineType(types: !{}), spFlags: DISPFlagDefinition, unit: !0)
  !5 = !DILocation(line: 12, column: 3, scope: !3)
  !6 = !DILocation(line: 4, column: 9, scope: !4, inlinedAt: !5)`;

const NULL_ACCESS = {
  name: 'ProgramFault',
  message: 'SIGSEGV: an invalid access at address 0x8',
  backtrace: ['peek (a.c:4:9)', 'read (a.c:12:3)', 'outer'],
  stack: /0x8\n {4}at peek \(a.c:4:9\)\n {4}at read \(a.c:12:3\)\n {4}at outer\n/,
};
const has = (name) => (error) => error instanceof ProgramFault && error.backtrace.includes(name);
const FAULTS = [
  ['outer', [8n], NULL_ACCESS],
  ['divide', [1, 0], { signal: 'SIGFPE', backtrace: ['divide'] }],
  ['divide_wide', [1, 0], { signal: 'SIGFPE', backtrace: ['divide_wide'] }],
  [
    'divide_lanes',
    [
      [1, 1],
      [1, 0],
    ],
    { signal: 'SIGFPE', backtrace: ['divide_lanes'] },
  ],
  ['trap', [], { signal: process.arch === 'arm64' ? 'SIGTRAP' : 'SIGILL', backtrace: ['trap'] }],
  ['endless', [], { message: 'SIGSEGV: stack overflow', stack: /overflow\n {4}at endless\n {4}at (?!endless)/ }],
  ['leaping', [], { message: 'SIGSEGV: stack overflow' }],
  ['wild', [null], { message: 'SIGSEGV: an invalid access at address 0x0', backtrace: ['wild'] }],
  ['clear', [null, 1000], has('clear')],
];

/** A function that loads from beyond its memory, which V8 finds out by a signal. */
const OUT_OF_BOUNDS = new WebAssembly.Instance(
  new WebAssembly.Module(
    Buffer.from('0061736d010000000105016000017f03020100050301000107050101660000' + '0a09010700417f2802000b', 'hex'),
  ),
).exports.f;

function create(options, add = (jit, module) => jit.addModule(module)) {
  const jit = new Jit(options);
  jit.define('host', (pointer) => {
    assert.throws(OUT_OF_BOUNDS, WebAssembly.RuntimeError);
    assert.throws(() => jit.getFunction('outer')(8n), NULL_ACCESS);
    return jit.getFunction('outer')(pointer);
  });
  add(jit, parseAssembly(SOURCE));
  return jit;
}

for (const jit of [
  create({}),
  create({ lazy: true }),
  create({}, (it, module) => it.addCompiled(it.compile(module))),
]) {
  for (const [name, values, expected] of FAULTS) {
    assert.throws(() => jit.getFunction(name)(...values), expected, name);
    await assert.rejects(jit.getFunction(name).async(...values), expected, name);
  }
  assert.equal(jit.getFunction('divide')(84, 2), 42);
  assert.deepEqual(jit.getFunction('divide_lanes')([6, 9], [2, 3]), [3, 3]);
  assert.equal(jit.getFunction('through_host')(Int32Array.of(5)), 7);
  assert.throws(() => jit.getFunction('through_host')(8n), NULL_ACCESS);
  assert.throws(OUT_OF_BOUNDS, WebAssembly.RuntimeError);
  jit.dispose();
}

/** Ends the process. */
export const crashInLibrary = () => create({}).getFunction('in_library')(8n);
