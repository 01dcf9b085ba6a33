// What a program for Windows gets from static libraries: Microsoft's and MinGW's wrappers around the universal C run
// time, and the compiler's own routines.

import { EXIT_HANDLERS } from '../resident/exit-handlers.ts';
import { THREAD_LOCALS } from '../resident/thread-locals.ts';

/** Microsoft's usual wide specifiers, and standard rounding. */
const PRINTS = 0x24;
const [ENDS_AS_OF_OLD, ENDS_AS_STANDARD] = [1, 2];
/** Microsoft's usual wide specifiers. */
const SCANS = 2;

/** The name, the parameters before the format, and the call of the run time with what comes before its format. */
// biome-ignore format: a table
const FORMATTED: readonly (readonly [name: string, parameters: string, callee: string, options: number, values: string])[] = [
  ['printf', '', 'vfprintf', PRINTS, 'ptr %stdout'],
  ['wprintf', '', 'vfwprintf', PRINTS, 'ptr %stdout'],
  ['fprintf', 'ptr %file,', 'vfprintf', PRINTS, 'ptr %file'],
  ['fwprintf', 'ptr %file,', 'vfwprintf', PRINTS, 'ptr %file'],
  ['sprintf', 'ptr %text,', 'vsprintf', PRINTS | ENDS_AS_OF_OLD, 'ptr %text, i64 -1'],
  ['snprintf', 'ptr %text, i64 %size,', 'vsprintf', PRINTS | ENDS_AS_STANDARD, 'ptr %text, i64 %size'],
  ['_snprintf', 'ptr %text, i64 %size,', 'vsprintf', PRINTS | ENDS_AS_OF_OLD, 'ptr %text, i64 %size'],
  ['_scprintf', '', 'vsprintf', PRINTS | ENDS_AS_STANDARD, 'ptr null, i64 0'],
  ['swprintf', 'ptr %text, i64 %size,', 'vswprintf', PRINTS, 'ptr %text, i64 %size'],
  ['snwprintf', 'ptr %text, i64 %size,', 'vswprintf', PRINTS | ENDS_AS_STANDARD, 'ptr %text, i64 %size'],
  ['scanf', '', 'vfscanf', SCANS, 'ptr %stdin'],
  ['fscanf', 'ptr %file,', 'vfscanf', SCANS, 'ptr %file'],
  ['sscanf', 'ptr %text,', 'vsscanf', SCANS, 'ptr %text, i64 -1'],
  ['swscanf', 'ptr %text,', 'vswscanf', SCANS, 'ptr %text, i64 -1'],
];

function formattedFunctions(): string {
  const declarations = new Map<string, string>();
  const definitions = FORMATTED.map(([name, parameters, callee, options, values]) => {
    const listed = name.replace(/^_?/, '$&v');
    const common = `@__stdio_common_${callee}`;
    declarations.set(callee, `declare i32 ${common}(i64, ptr, ${values.includes('i64') ? 'i64, ' : ''}ptr, ptr, ptr)`);
    const stream = /%std(in|out)/.exec(values);
    return `
define i32 @${listed}(${parameters} ptr %format, ptr %list) {
  ${stream ? `${stream[0]} = call ptr @__acrt_iob_func(i32 ${stream[1] === 'in' ? 0 : 1})` : ''}
  %result = call i32 ${common}(i64 ${options}, ${values}, ptr %format, ptr null, ptr %list)
  ret i32 %result
}

define i32 @${name}(${parameters} ptr %format, ...) {
  %state = alloca ptr
  call void @llvm.va_start.p0(ptr %state)
  %list = load ptr, ptr %state
  %result = call i32 @${listed}(${parameters} ptr %format, ptr %list)
  ret i32 %result
}`;
  });
  return ['declare ptr @__acrt_iob_func(i32)', ...declarations.values(), ...definitions].join('\n');
}

/** MinGW's values for a NaN, an infinity, a zero and a subnormal number, by their bits for `llvm.is.fpclass`. */
const CLASSES = [
  [0x003, 0x0100],
  [0x204, 0x0500],
  [0x060, 0x4000],
  [0x090, 0x4400],
];
const NORMAL = 0x0400;

function classifiers(type: string, bits: number, suffix: string): string {
  const steps = CLASSES.map(
    ([mask, value], step) => `
  %is${step} = call i1 @llvm.is.fpclass.f${bits}(${type} %x, i32 ${mask})
  %class${step} = select i1 %is${step}, i32 ${value}, i32 ${step === 0 ? NORMAL : `%class${step - 1}`}`,
  );
  return `
define i32 @__fpclassify${suffix}(${type} %x) {${steps.join('')}
  ret i32 %class${CLASSES.length - 1}
}

define i32 @__isnan${suffix}(${type} %x) {
  %is_nan = fcmp uno ${type} %x, %x
  %result = zext i1 %is_nan to i32
  ret i32 %result
}

define i32 @__signbit${suffix}(${type} %x) {
  %bits = bitcast ${type} %x to i${bits}
  %is_negative = icmp slt i${bits} %bits, 0
  %result = zext i1 %is_negative to i32
  ret i32 %result
}`;
}

/** Microsoft's headers define these inline. */
function throughDouble(name: string, second: string): string {
  const rest = second && `, ${second} %y`;
  return `
declare double @${name}(double${rest})
define float @${name}f(float %x${rest}) {
  %wide = fpext float %x to double
  %exact = call double @${name}(double %wide${rest})
  %result = fptrunc double %exact to float
  ret float %result
}`;
}

/** The code generator expands a division that is wider still in place. */
function wideDivision(name: string, operation: string): string {
  const extend = operation[0] === 's' ? 'sext' : 'zext';
  return `
define <2 x i64> @${name}(ptr %left, ptr %right) {
  %x = load i128, ptr %left
  %y = load i128, ptr %right
  %wide_x = ${extend} i128 %x to i192
  %wide_y = ${extend} i128 %y to i192
  %wide = ${operation} i192 %wide_x, %wide_y
  %narrow = trunc i192 %wide to i128
  %result = bitcast i128 %narrow to <2 x i64>
  ret <2 x i64> %result
}`;
}

/** Touches each page of the next %rax bytes of the stack, from the top, and keeps every register. */
const STACK_PROBE = `
    .text
    .globl __chkstk, ___chkstk_ms
__chkstk:
___chkstk_ms:
    pushq %rcx
    pushq %rax
    leaq 24(%rsp), %rcx
    jmp 2f
1:  subq $4096, %rcx
    subq $4096, %rax
    testq %rcx, (%rcx)
2:  cmpq $4096, %rax
    jae 1b
    subq %rax, %rcx
    testq %rcx, (%rcx)
    popq %rax
    popq %rcx
    retq`;

/** Reading a fibre-local value would clear the program's last error. */
const THREAD_KEY = `
@key = internal global i32 0

declare i32 @FlsAlloc(ptr)
declare ptr @FlsGetValue(i32)
declare i32 @FlsSetValue(i32, ptr)
declare i32 @GetLastError()
declare void @SetLastError(i32)

define internal void @create_key() {
  %key = call i32 @FlsAlloc(ptr @end_thread)
  store i32 %key, ptr @key
  ret void
}

define internal ptr @get_thread() {
  %error = call i32 @GetLastError()
  %key = load i32, ptr @key
  %thread = call ptr @FlsGetValue(i32 %key)
  call void @SetLastError(i32 %error)
  ret ptr %thread
}

define internal void @set_thread(ptr %thread) {
  %key = load i32, ptr @key
  call i32 @FlsSetValue(i32 %key, ptr %thread)
  ret void
}`;

const SMALL_PARTS = `
@_fltused = global i32 0
@"??_7type_info@@6B@" = constant ptr null

define void @__main() {
  ret void
}`;

export function windowsLibrarySource(): string {
  const divisions = { __divti3: 'sdiv', __udivti3: 'udiv', __modti3: 'srem', __umodti3: 'urem' };
  return [
    ...STACK_PROBE.split('\n').map((line) => `module asm "${line}"`),
    ...[EXIT_HANDLERS, THREAD_LOCALS, THREAD_KEY, SMALL_PARTS, formattedFunctions()],
    ...[classifiers('double', 64, ''), classifiers('float', 32, 'f')],
    ...[throughDouble('fabs', ''), throughDouble('ldexp', 'i32'), throughDouble('frexp', 'ptr')],
    ...Object.entries(divisions).map(([name, operation]) => wideDivision(name, operation)),
  ].join('\n');
}
