// Modules that are large in one way each. Optimising must not make them trivial.

const lines = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('\n');
const OPERATIONS = ['add', 'xor', 'mul', 'sub'];

/** Each has its largest size, and a function from a size to the module's text. */
export const LARGE_INPUTS = {
  'one block': [
    200_000,
    (n) => `define i32 @f(i32 %v0, i32 %y, ptr %p) {
${lines(n, (i) => {
  if (i % 8 === 6)
    return `%p${i} = getelementptr i32, ptr %p, i64 ${i % 1000}\n%v${i + 1} = load i32, ptr %p${i}\nstore i32 %v${i}, ptr %p${i}`;
  return `%v${i + 1} = ${OPERATIONS[i % 4]} i32 %v${i}, ${i < 3 ? '%y' : `%v${i - 3}`}`;
})}
ret i32 %v${n}\n}`,
  ],

  'chain of blocks': [
    50_000,
    (n) => `declare i32 @next(i32)
define i32 @f(i32 %v0) {
br label %b0
${lines(n, (i) => `b${i}:\n%v${i + 1} = call i32 @next(i32 %v${i})\n%c${i} = icmp slt i32 %v${i + 1}, ${i}\nbr i1 %c${i}, label %fail, label %b${i + 1}`)}
b${n}:\nret i32 %v${n}
fail:\nret i32 -1\n}`,
  ],

  'switch cases': [
    50_000,
    (n) => `declare void @use(i32, i32)
define void @f(i32 %x, i32 %y) {
switch i32 %x, label %done [${lines(n, (i) => `i32 ${i * 3 + (i >> 8) * 5000}, label %b${i}`)}]
${lines(n, (i) => `b${i}:\ncall void @use(i32 ${(i * 7919) % 10007}, i32 %y)\nbr label %done`)}
done:\nret void\n}`,
  ],

  'live values': [
    5_000,
    (n) => `declare i1 @again()
define void @f(ptr %p) {
${lines(n, (i) => `%v${i} = load volatile i64, ptr %p`)}
br label %loop
loop:
${lines(n, (i) => `%w${i} = phi i64 [ %v${i}, %0 ], [ %x${i}, %loop ]`)}
${lines(n, (i) => `%x${i} = ${OPERATIONS[i % 4]} i64 %w${i}, %w${(i + 1) % n}`)}
%more = call i1 @again()
br i1 %more, label %loop, label %done
done:
${lines(n, (i) => `store volatile i64 %x${i}, ptr %p`)}
ret void\n}`,
  ],

  allocas: [
    20_000,
    (n) => `declare void @escape(ptr)
define i32 @f(i32 %s0, i1 %c) {
${lines(n, (i) => `%a${i} = alloca i32`)}
${lines(n, (i) => `store i32 ${i}, ptr %a${i}`)}
br i1 %c, label %change, label %done
change:
${lines(n, (i) => (i % 2 ? `call void @escape(ptr %a${i})` : `store i32 %s0, ptr %a${i}`))}
br label %done
done:
${lines(n, (i) => `%v${i} = load i32, ptr %a${i}\n%s${i + 1} = ${OPERATIONS[i % 4]} i32 %s${i}, %v${i}`)}
ret i32 %s${n}\n}`,
  ],

  'phi predecessors': [
    10_000,
    (n) => `declare i32 @next()
define i32 @f() {
br label %b0
${lines(n, (i) => `b${i}:\n%v${i} = call i32 @next()\n%c${i} = icmp ugt i32 %v${i}, ${i}\nbr i1 %c${i}, label %done, label %b${i + 1}`)}
b${n}:\nbr label %done
done:\n%r = phi i32 ${lines(n, (i) => `[ %v${i}, %b${i} ],`)} [ 0, %b${n} ]\nret i32 %r\n}`,
  ],

  functions: [
    50_000,
    (n) => `declare i32 @f0(i32)
${lines(n, (i) => `define i32 @f${i + 1}(i32 %x) {\n%y = mul i32 %x, %x\n%z = call i32 @f${i}(i32 %y)\n%r = xor i32 %z, ${i}\nret i32 %r\n}`)}`,
  ],

  initialiser: [50_000_000, (n) => `@bytes = global [${n} x i8] c"${'0123456789'.repeat(n / 10)}"`],

  'metadata chain': [
    100_000,
    (n) => `!chain = !{!0}\n${lines(n, (i) => `!${i} = !{i32 ${i}, !${i + 1}}`)}\n!${n} = !{}`,
  ],

  'nested loops': [
    2_000,
    (n) => `declare i32 @next(i32)
define void @f(i32 %i0) {
br label %h0
h0:\nbr label %h1
${lines(n, (i) => `h${i + 1}:\n%i${i + 1} = phi i32 [ 0, %h${i} ], [ %j${i + 1}, %l${i + 1} ]\nbr label %h${i + 2}`)}
h${n + 1}:\nbr label %l${n}
${lines(n, (i) => `l${i + 1}:\n%j${i + 1} = call i32 @next(i32 %i${i + 1})\n%c${i} = icmp slt i32 %j${i + 1}, %i${i}\nbr i1 %c${i}, label %h${i + 1}, label %l${i}`)}
l0:\nret void\n}`,
  ],

  'loops in a row': [
    5_000,
    (n) => `define i32 @f(ptr %p, i64 %n, i32 %t0) {
br label %e0
${lines(
  n,
  (i) => `e${i}:\nbr label %l${i}
l${i}:\n%i${i} = phi i64 [ ${i}, %e${i} ], [ %j${i}, %l${i} ]\n%s${i} = phi i32 [ %t${i}, %e${i} ], [ %t${i + 1}, %l${i} ]
%p${i} = getelementptr inbounds i32, ptr %p, i64 %i${i}\n%v${i} = load i32, ptr %p${i}\n%t${i + 1} = add i32 %s${i}, %v${i}
%j${i} = add nsw i64 %i${i}, 1\n%c${i} = icmp slt i64 %j${i}, %n\nbr i1 %c${i}, label %l${i}, label %e${i + 1}`,
)}
e${n}:\nret i32 %t${n}\n}`,
  ],

  'use chain': [
    100_000,
    (n) => `define ptr @f(ptr %p0, i64 %x0, i1 %c0) {
${lines(n / 4, (i) => `%x${i + 1} = udiv i64 %x${i}, 3\n%c${i + 1} = icmp eq ptr %p${i}, null\n%q${i} = getelementptr i8, ptr %p${i}, i64 %x${i}\n%p${i + 1} = select i1 %c${i}, ptr %q${i}, ptr %p0`)}
ret ptr %p${n / 4}\n}`,
  ],

  invokes: [
    20_000,
    (n) => `declare i32 @next(i32)
declare void @destroy(i32)
declare i32 @__gxx_personality_v0(...)
define i32 @f(i32 %v0) personality ptr @__gxx_personality_v0 {
${lines(n, (i) => `b${i}:\n%v${i + 1} = invoke i32 @next(i32 %v${i}) to label %b${i + 1} unwind label %pad${i}`)}
b${n}:\nret i32 %v${n}
${lines(n, (i) => `pad${i}:\n%e${i} = landingpad { ptr, i32 } cleanup\ncall void @destroy(i32 %v${i})\nbr label %resume`)}
resume:\n%e = phi { ptr, i32 } ${lines(n, (i) => `${i ? ',' : ''}[ %e${i}, %pad${i} ]`)}\nresume { ptr, i32 } %e\n}`,
  ],

  'values across blocks': [
    10_000,
    (n) => `declare i32 @next(i32)
define void @f(ptr %p) {
${lines(n, (i) => `b${i}:\n%v${i} = load volatile i32, ptr %p\n%c${i} = icmp slt i32 %v${i}, ${i}\nbr i1 %c${i}, label %t${i}, label %b${i + 1}\nt${i}:\ncall i32 @next(i32 %v${i})\nbr label %b${i + 1}`)}
b${n}:
${lines(n, (i) => `store volatile i32 %v${i}, ptr %p`)}
ret void\n}`,
  ],

  'variables and branches': [
    10_000,
    (n) => `declare i32 @next(i32)
define i32 @f(i32 %x) {
%sum = alloca i32\nstore i32 %x, ptr %sum
${lines(n, (i) => `%a${i} = alloca i32`)}
br label %b0
${lines(
  n,
  (
    i,
  ) => `b${i}:\n%v${i} = load i32, ptr %sum\nstore i32 %v${i}, ptr %a${i}\n%c${i} = icmp slt i32 %v${i}, ${i}\nbr i1 %c${i}, label %t${i}, label %j${i}
t${i}:\n%w${i} = call i32 @next(i32 %v${i})\nstore i32 %w${i}, ptr %a${i}\nbr label %j${i}
j${i}:\n%u${i} = load i32, ptr %a${i}\n%s${i} = xor i32 %u${i}, %x\nstore i32 %s${i}, ptr %sum\nbr label %b${i + 1}`,
)}
b${n}:\n%r = load i32, ptr %sum\nret i32 %r\n}`,
  ],

  'calls to inline': [
    20_000,
    (n) => `declare i32 @next(i32)
${lines(n, (i) => `define internal i32 @g${i}(i32 %x) {\n%c = icmp eq i32 %x, ${i}\nbr i1 %c, label %a, label %b\na:\n%y = call i32 @next(i32 %x)\nret i32 %y\nb:\nret i32 %x\n}`)}
define i32 @f(i32 %v0) {
${lines(n, (i) => `%v${i + 1} = call i32 @g${i}(i32 %v${i})`)}
ret i32 %v${n}\n}`,
  ],

  'chain of globals': [
    100_000,
    (n) => `${lines(n, (i) => `@g${i + 1} = internal constant { i32, ptr } { i32 ${i}, ptr @g${i} }`)}
@g0 = external global i8\n@head = global ptr @g${n}`,
  ],
};
