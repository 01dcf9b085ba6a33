import { parseAssembly, parseWithPositions } from '@tsllvm/asm-parser';
import { describe, expect, test } from 'vitest';
import {
  argumentReader,
  describeStop,
  EndlessLoop,
  Jump,
  jumpTargetOf,
  Machine,
  Poison,
  Stop,
  Undefined,
  UndefinedBehavior,
  Unwinding,
} from '../src/index.ts';

const DECLARATIONS = `
  declare ptr @malloc(i64)
  declare void @free(ptr)
  declare void @throw()
  declare i32 @setjmp()
  declare void @longjmp(i32)
  declare i32 @second(ptr)
  declare i32 @personality(...)`;

function machineFor(module) {
  let target = null;
  const functions = {
    malloc: ([size], { machine }) => machine.memory.allocate('heap', Number(size), 16),
    free: ([pointer], { machine }) => machine.memory.free(pointer, 'malloc'),
    throw() {
      throw new Unwinding({ pointer: 64n, matches: () => false });
    },
    setjmp(_, { machine }) {
      target = jumpTargetOf(machine);
    },
    longjmp([value]) {
      throw new Jump(target, value);
    },
    second([list], { machine }) {
      const next = argumentReader(machine, list);
      next(machine.context.double);
      return next(machine.context.i32);
    },
  };
  return new Machine(module, { findFunction: ({ name }) => functions[name] });
}

/** The result of a body, as a number, 'poison' or 'undef', or the rule that it breaks. */
function run(body, rest = '') {
  const module = parseAssembly(`${rest}${DECLARATIONS}\ndefine i32 @main() personality ptr @personality {${body}}`);
  try {
    const result = machineFor(module).call(module.getFunction('main'), []);
    return result instanceof Poison ? 'poison' : result instanceof Undefined ? 'undef' : Number(result);
  } catch (error) {
    if (error instanceof UndefinedBehavior) return `[${error.rule}]`;
    if (error instanceof EndlessLoop) return 'endless';
    throw error instanceof Stop ? new Error(error.message) : error;
  }
}

const BRANCH = 'br i1 %c, label %yes, label %no  yes: ret i32 1  no: ret i32 0';
const SLOT = '%p = alloca i32';
const store = (attributes, fn = '') => `define void @f(ptr ${attributes} %p) ${fn} { store i32 1, ptr %p  ret void }`;

// biome-ignore format: a case reads best on one line.
const CASES = [
  ['values', [
    ['%x = add nsw i32 2147483647, 1  ret i32 %x', 'poison'],
    ['%x = add nuw i32 2147483647, 1  ret i32 %x', 2 ** 31],
    ['%x = select i1 true, i32 3, i32 poison  ret i32 %x', 3],
    ['%x = sdiv i32 -2147483648, -1  ret i32 %x', '[division]'],
    ['%x = and i32 undef, 0  ret i32 %x', 0],
    [`%c = icmp eq i32 undef, 42  ${BRANCH}`, '[undef]'],
    [`%x = sext i8 undef to i32  %c = icmp eq i32 %x, 97  ${BRANCH}`, '[undef]'],
    [`%x = sext i8 undef to i32  %c = icmp eq i32 %x, 200  ${BRANCH}`, 0],
    [`%x = urem i32 undef, 10  %c = icmp ult i32 %x, 10  ${BRANCH}`, 1],
    ['%x = fadd nnan float 0x7FF8000000000000, 1.0  %y = bitcast float %x to i32  ret i32 %y', 'poison'],
    ['%v = bitcast <4 x i16> <i16 1, i16 0, i16 poison, i16 0> to <2 x i32>  %x = extractelement <2 x i32> %v, i32 0  ret i32 %x', 1],
    ['%x = call i32 @llvm.ctlz.i32(i32 0, i1 true)  ret i32 %x', 'poison'],
  ]],
  ['memory', [
    [`${SLOT}  %x = load i32, ptr %p  ret i32 %x`, 'undef'],
    [`${SLOT}  store i8 5, ptr %p  %x = load i32, ptr %p  %y = and i32 %x, 255  ret i32 %y`, 5],
    [`${SLOT}  store i32 258, ptr %p  %x = load i8, ptr %p  %y = zext i8 %x to i32  ret i32 %y`, 0, 'target datalayout = "E-p:32:32"'],
    [`${SLOT}  %x = load i64, ptr %p, align 4  ret i32 0`, '[out-of-bounds]'],
    [`${SLOT}  %x = load i32, ptr %p, align 8  ret i32 0`, '[align]'],
    [`${SLOT}  %q = getelementptr inbounds i8, ptr %p, i64 5  %x = ptrtoint ptr %q to i32  ret i32 %x`, 'poison'],
    [`${SLOT}  %a = ptrtoint ptr %p to i64  %q = inttoptr i64 %a to ptr  store i32 4, ptr %q  %x = load i32, ptr %p  ret i32 %x`, 4],
    [`${SLOT}  store i32 0, ptr %p  call void @llvm.lifetime.start.p0(ptr %p)  ret i32 0`, '[lifetime]'],
    ['%p = call ptr @malloc(i64 4)  call void @free(ptr %p)  %x = load i32, ptr %p  ret i32 0', '[use-after-free]'],
    [`${SLOT}  store i32 5, ptr %p  %x = load i32, ptr %p, !range !{i32 0, i32 2}, !noundef !{}  ret i32 0`, '[!noundef]'],
    [`${SLOT}  store i32 5, ptr %p, !tbaa !{!1, !1, i64 0}  %x = load float, ptr %p, !tbaa !{!2, !2, i64 0}  ret i32 0`, '[!tbaa]',
      '!0 = !{!"root"}  !1 = !{!"int", !0, i64 0}  !2 = !{!"float", !0, i64 0}'],
    [`${SLOT}  store i32 5, ptr %p, !alias.scope !{!1}  %x = load i32, ptr %p, !noalias !{!1}  ret i32 0`, '[!noalias]',
      '!0 = distinct !{!0}  !1 = distinct !{!1, !0}'],
  ]],
  ['calls', [
    [`${SLOT}  call void @f(ptr %p)  ret i32 0`, '[readonly]', store('readonly')],
    [`${SLOT}  call void @f(ptr %p)  ret i32 0`, '[memory]', store('', 'memory(readwrite, argmem: read)')],
    [`${SLOT}  call void @f(ptr %p)  %x = load i32, ptr %p  ret i32 %x`, 1, store('noalias', 'memory(argmem: write)')],
    [`${SLOT}  call void @f(ptr %p)  %x = load i32, ptr %p  ret i32 %x`, 'poison', store('dead_on_return')],
    [`${SLOT}  tail call void @f(ptr %p)  ret i32 0`, '[tail]', store('')],
    [`${SLOT}  call void @f(ptr %p, ptr %p)  ret i32 0`, '[noalias]',
      'define void @f(ptr noalias %p, ptr %q) { store i32 1, ptr %p  %x = load i32, ptr %q  ret void }'],
    [`${SLOT}  %q = call ptr @f(ptr %p)  store i32 1, ptr %q  ret i32 0`, '[captures]', 'define ptr @f(ptr captures(none) %p) { ret ptr %p }'],
    [`${SLOT}  %q = call ptr @f(ptr %p)  store i32 1, ptr %q  ret i32 0`, 0, 'define ptr @f(ptr captures(ret: address, provenance) %p) { ret ptr %p }'],
    ['invoke void @throw() to label %a unwind label %b  a: ret i32 0  b: %e = landingpad { ptr, i32 } cleanup  ret i32 1', 1],
    [`${SLOT}  %q = call ptr @f(ptr %p, i64 8)  ret i32 0`, '[allocalign]', 'define ptr @f(ptr %p, i64 allocalign %a) { ret ptr %p }'],
    ['call void @throw() nounwind  ret i32 0', '[nounwind]'],
    ['%x = call i32 @setjmp()  %c = icmp eq i32 %x, 0  br i1 %c, label %a, label %b  a: call void @longjmp(i32 7)  unreachable  b: ret i32 %x', 7],
    ['%x = call i32 (...) @f(double 1.0, i32 9)  ret i32 %x', 9,
      'define i32 @f(...) { %l = alloca [3 x ptr]  call void @llvm.va_start.p0(ptr %l)  %x = call i32 @second(ptr %l)  ret i32 %x }'],
    ['br label %a  a: br label %a', 'endless'],
    ['br label %a  a: br label %a, !llvm.loop !0', '[mustprogress]', '!0 = distinct !{!0, !{!"llvm.loop.mustprogress"}}'],
  ]],
];

describe.each(CASES)('%s', (_, cases) => {
  test.each(cases.map(([body, expected, rest]) => ({ body, expected, rest })))('$body', ({ body, expected, rest }) =>
    expect(run(body, rest)).toBe(expected),
  );
});

test('a report has the place of the fault, of the poison, and of each call', () => {
  const { module, locate } = parseWithPositions(`define i32 @f(i32 %x) {
    %y = udiv i32 1, %x
    ret i32 %y
  }
  define i32 @main() {
    %x = shl i32 1, 40
    %y = call i32 @f(i32 %x)
    ret i32 %y
  }`);
  let report = null;
  try {
    machineFor(module).call(module.getFunction('main'), []);
  } catch (stop) {
    report = describeStop(stop, locate);
  }
  expect([report, ...report.notes].map(({ message, location }) => [location?.line, message])).toEqual([
    [2, "undefined behaviour: the divisor of 'udiv' is poison [poison]"],
    [undefined, 'in @f'],
    [6, "the poison comes from here: 'shl' shifts an i32 by 40 bits"],
    [7, 'called from @main'],
  ]);
});
