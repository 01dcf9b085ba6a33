// Prints a program of as many functions as the argument says, as a front end would write it. Each has a loop and
// calls an earlier one, and only one of them divides.
const count = Number(process.argv[2]);
const OPERATIONS = ['add', 'xor', 'mul', 'sub', 'or'];

const step = (index) => `
define internal i32 @step${index}(i32 %seed) {
entry:
  %state = alloca i32
  %turn = alloca i32
  store i32 %seed, ptr %state
  store i32 0, ptr %turn
  br label %head
head:
  %i = load i32, ptr %turn
  %limit = load volatile i32, ptr @limit
  %more = icmp ult i32 %i, %limit
  br i1 %more, label %body, label %done
body:
  %old = load i32, ptr %state
  %cell = getelementptr [4 x i32], ptr @table, i32 0, i32 %i
  %entry.value = load i32, ptr %cell
  %operand = or i32 %entry.value, ${2 * index + 1}
  %mixed = ${index === count >> 1 ? 'udiv' : OPERATIONS[index % 5]} i32 %old, %operand
  %odd = trunc i32 %mixed to i1
  br i1 %odd, label %spill, label %next
spill:
  store i32 %mixed, ptr %cell
  br label %next
next:
  %new = add i32 %mixed, ${(index * 7919) | 1}
  store i32 %new, ptr %state
  %following = add i32 %i, 1
  store i32 %following, ptr %turn
  br label %head
done:
  %last = load i32, ptr %state
  %result = ${index % 4 === 0 ? 'add i32 %last, 1' : `call i32 @step${index - 1}(i32 %last)`}
  ret i32 %result
}`;

const indices = Array.from({ length: count }, (_, index) => index);
const use = (index) => `  %r${index} = call i32 @step${index}(i32 ${1000003 * (index + 1)})
  call i32 (ptr, ...) @printf(ptr @format, i32 %r${index})`;
console.log(`@limit = global i32 4
@table = global [4 x i32] [i32 3, i32 14, i32 15, i32 92]
@format = constant [4 x i8] c"%u\\0A\\00"
declare i32 @printf(ptr, ...)
${indices.map(step).join('\n')}

define i32 @main() {
${indices
  .filter((index) => index % 4 === 3)
  .map(use)
  .join('\n')}
  ret i32 0
}`);
