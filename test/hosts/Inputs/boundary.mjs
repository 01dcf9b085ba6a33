// What may cross between JavaScript and JIT code, on every host.
import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { Context, Jit, parseAssembly } from 'tsllvm';

const MANY = Array.from({ length: 70 }, (_, index) => index);
const MANY_PARAMETERS = MANY.map((index) => `i32 %p${index}`).join();
const SOURCE = `
  %Point = type { i8, double }
  %Mixed = type { %Point, [2 x i16], <2 x float>, i128, i1 }
  @origin = global %Point { i8 -1, double 2.5 }
  @numbers = global [4 x i32] [i32 1, i32 2, i32 3, i32 4]
  declare %Mixed @host_mixed(%Mixed, i8 zeroext)
  declare i32 @host_many(${MANY_PARAMETERS})
  declare i32 @snprintf(ptr, i64, ptr, ...)
  declare void @qsort(ptr, i64, i64, ptr)
  define %Mixed @mixed(%Mixed %m) {
    %old = extractvalue %Mixed %m, 3
    %new = add i128 %old, 1
    %next = insertvalue %Mixed %m, i128 %new, 3
    %result = call %Mixed @host_mixed(%Mixed %next, i8 zeroext -1)
    ret %Mixed %result
  }
  define i32 @many(${MANY_PARAMETERS}) { %r = call i32 @host_many(${MANY_PARAMETERS})  ret i32 %r }
  define i128 @square(i128 %x) { %y = mul i128 %x, %x  ret i128 %y }
  define <8 x float> @twice(<8 x float> %x) { %y = fadd <8 x float> %x, %x  ret <8 x float> %y }
  define <8 x float> @narrow(<8 x float> %x) "target-cpu"="generic" { %y = fneg <8 x float> %x  ret <8 x float> %y }
  define <3 x i1> @positive(<3 x i8> %x) { %y = icmp sgt <3 x i8> %x, zeroinitializer  ret <3 x i1> %y }
  define half @halve(half %x) { %y = fneg half %x  ret half %y }
  define i32 @last({ ptr, i64 } %slice) {
    %start = extractvalue { ptr, i64 } %slice, 0
    %length = extractvalue { ptr, i64 } %slice, 1
    %end = getelementptr i32, ptr %start, i64 %length
    %at = getelementptr i32, ptr %end, i64 -1
    %value = load i32, ptr %at
    ret i32 %value
  }
  define void @copy(ptr sret([4 x i64]) %out, ptr byval([4 x i64]) %in) {
    %value = load [4 x i64], ptr %in
    store [4 x i64] %value, ptr %out
    store volatile i64 0, ptr %in
    ret void
  }
  define internal double @call(ptr %f, double %x) noinline { %y = call double %f(double %x)  ret double %y }
  define double @apply(double %x, ptr %f) { %y = call double @call(ptr %f, double %x)  ret double %y }
  define i32 @await_flag(ptr %flags) {
  entry:
    store atomic i32 1, ptr %flags seq_cst, align 4
    %second = getelementptr i32, ptr %flags, i64 1
    br label %wait
  wait:
    %flag = load atomic i32, ptr %second seq_cst, align 4
    %is_set = icmp ne i32 %flag, 0
    br i1 %is_set, label %done, label %wait
  done:
    %first = load i32, ptr @numbers
    %sum = add i32 %flag, %first
    ret i32 %sum
  }`;

function create(options) {
  const jit = new Jit(options);
  jit.define('host_mixed', ([point, pair, lanes, wide, flag], byte) => [point, [pair[1], byte], lanes, -wide, !flag]);
  jit.define('host_many', (...values) => values.reduce((sum, value, index) => sum + value * index));
  return jit;
}

function testValues(jit) {
  const mixed = jit.getFunction('mixed');
  const sample = [[-3, 0.5], [1, -2], Float32Array.of(1.5, 2), 1n << 100n, true];
  assert.deepEqual(mixed(sample), [[-3, 0.5], [-2, 255], [1.5, 2], -(1n << 100n) - 1n, false]);
  assert.throws(
    () => mixed(sample.with(0, [1])),
    /member 0 of argument 1 of 'mixed' must have 2 members, but it has 1/,
  );
  assert.throws(
    () => mixed(sample.with(3, 1n << 128n)),
    /member 3 of argument 1 of 'mixed' must be an integer that fits/,
  );
  assert.throws(() => mixed(7), /must be an array of 5 members, but it is 7/);
  assert.equal(jit.getFunction('many')(...MANY), 111895);
  assert.equal(jit.getFunction('square')(-(1n << 60n)), 1n << 120n);
  const eight = MANY.slice(1, 9);
  assert.deepEqual(jit.getFunction('twice')(eight), [2, 4, 6, 8, 10, 12, 14, 16]);
  assert.deepEqual(jit.getFunction('narrow')(eight), [-1, -2, -3, -4, -5, -6, -7, -8]);
  assert.deepEqual(jit.getFunction('positive')([1, -1, 2]), [true, false, true]);
  assert.equal(jit.getFunction('halve')(0.1), -0.0999755859375);
  assert.equal(jit.getFunction('last')([Int32Array.of(5, 6, 7), 3]), 7);
  assert.equal(jit.getFunction('last')([jit.getGlobal('numbers'), 4]), 4);
  const [out, given] = [new BigInt64Array(4), BigInt64Array.of(1n, 2n, 3n, 4n)];
  jit.getFunction('copy')(out, given);
  assert.deepEqual([out, given[0]], [BigInt64Array.of(1n, 2n, 3n, 4n), 1n]);

  const text = Buffer.alloc(32);
  const print = jit.getFunction('snprintf', { variadic: ['i32', 'double', 'ptr', new Context().i64] });
  const size = print(text, 32, '%d %.2f %s %lld', -7, 1.5, 'hé', 1n << 40n);
  assert.equal(text.toString('utf8', 0, size), '-7 1.50 hé 1099511627776');
  assert.throws(() => jit.getFunction('snprintf')(text, 32, '%d', 1), /list the types/);
}

function testFunctions(jit) {
  const [apply, sort] = [jit.getFunction('apply'), jit.getFunction('qsort')];
  assert.equal(
    apply(20, (x) => x + 0.5),
    20.5,
  );
  const numbers = Int32Array.of(3, 1, 2);
  assert.throws(() => sort(numbers, 3, 4, () => 0), /does not show how 'qsort' calls argument 4/);
  const read = (address) => jit.viewStruct(address, '{ i32 }', ['value']).value;
  const compare = jit.createCallback('i32 (ptr, ptr)', (a, b) => read(a) - read(b));
  sort(numbers, 3, 4, compare);
  assert.deepEqual([...numbers], [1, 2, 3]);
  compare.remove();
  assert.throws(() => sort(numbers, 3, 4, compare), /has been removed/);

  assert.equal(jit.functionAt(jit.getAddress('square'), 'i128 (i128)')(3), 9n);
  const swap = jit.createCallback('{ i8, i8 } ({ i8, i8 })', ([a, b]) => [b, a]);
  assert.deepEqual(jit.functionAt(swap.address, '{ i8, i8 } ({ i8, i8 })')([1, 2]), [2, 1]);
  assert.throws(() => jit.functionAt(swap.address, 'i32'), /is not the type of a function/);
  assert.throws(() => jit.functionAt(swap.address, 'int (i32)'), /is not the text of such a type/);
}

function testStructs(jit) {
  const origin = jit.getGlobal('origin');
  const point = jit.viewStruct(origin.address, '{ i8, double }', ['tag', 'x']);
  point.x *= 2;
  assert.deepEqual([{ ...point }, origin.value], [{ tag: -1, x: 5 }, [-1, 5]]);
  origin.value = [4, 0.25];
  assert.equal(point.tag, 4);
  assert.throws(() => Object.assign(point, { tag: 999 }), /the field 'tag' must be an integer that fits i8/);
  const bytes = new Uint8Array(3);
  const packed = jit.viewStruct(bytes, '<{ i8, [1 x i16] }>', ['low', 'high']);
  packed.high = [0x102];
  assert.deepEqual([...bytes], [0, 2, 1]);
  assert.throws(() => packed.high.fill(0), TypeError);
  assert.throws(() => jit.viewStruct(bytes, '{ i8, i16 }', ['low', 'high']), /takes 4 bytes/);
}

async function testThreads(jit, tracker) {
  const apply = jit.getFunction('apply');
  const failure = new Error('from JavaScript');
  const results = await Promise.allSettled(
    MANY.slice(0, 9).map((x) =>
      apply.async(x, (y) => {
        if (y === 4) throw failure;
        return apply(y, (z) => z * 2);
      }),
    ),
  );
  assert.deepEqual(
    results.map(({ value, reason }) => value ?? reason),
    [0, 2, 4, 6, failure, 10, 12, 14, 16],
  );
  assert.equal(await jit.getFunction('square').async(5), 25n);
  await assert.rejects(apply.async(), /takes 2 arguments/);

  // The call ends only if this thread runs meanwhile. By then its code has been removed.
  const numbers = jit.viewMemory(jit.getAddress('numbers'), Int32Array, 4);
  const flags = new Int32Array(2);
  const sum = jit.getFunction('await_flag').async(flags);
  while (Atomics.load(flags, 0) === 0) await setImmediate();
  numbers[0] = 40;
  tracker.remove();
  jit.dispose();
  Atomics.store(flags, 1, 2);
  assert.equal(await sum, 42);
  await setImmediate();
  assert.deepEqual([...numbers], [40, 2, 3, 4]);
}

for (const options of [{}, { lazy: true }, { remote: true }]) {
  const jit = create(options);
  const tracker = jit.addModule(parseAssembly(SOURCE));
  testValues(jit);
  testFunctions(jit);
  testStructs(jit);
  if (options.remote) await assert.rejects(jit.getFunction('square').async(1), /remote JIT has no asynchronous/);
  else await testThreads(jit, tracker);
  jit.dispose();
}

const stored = create({ optimize: true });
stored.addCompiled(new Jit({ optimize: true }).compile(parseAssembly(SOURCE)));
testValues(stored);
testStructs(stored);
stored.dispose();
