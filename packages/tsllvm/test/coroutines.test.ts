import { expect, test } from 'vitest';
import { Random } from '../../../test/differential/random.ts';
import { results, start } from './fixture.ts';
import { library } from './library.ts';

const { checkProgram, IRBuilder, optimize, parseAssembly, UsageError, verifyModule } = library;

test('a generator yields to a loop, which may leave early', () => {
  const { module, context, args, builder } = start('i32', 'i32');
  const { i32, ptr } = context;
  const squares = module.addFunction('squares', context.functionType(ptr, [i32]));
  const inner = new IRBuilder(squares.appendBlock());
  inner.generator(i32, (generator) => {
    inner.forRange(0, squares.arguments[0], (i) => {
      inner.ifThen(inner.icmp('eq', i, 50), () => generator.finish());
      generator.yield(inner.mul(i, i));
    });
    generator.yield(1000);
  });
  const total = builder.alloca(i32);
  builder.store(library.constantOf(i32, 0), total);
  builder.forYielded(builder.call(squares, args), i32, (value, loop) => {
    builder.store(builder.add(builder.load(i32, total), value), total);
    builder.ifThen(builder.and(builder.icmp('eq', args[0], 7), builder.icmp('eq', value, 4)), () => loop.break());
  });
  builder.ret(builder.load(i32, total));
  verifyModule(module);
  const expected = [1000, 1014, 5, 40425];
  expect(results(module, [[0], [4], [7], [99]])).toEqual([expected, expected]);
  expect(String(optimize(module).getFunction('f'))).not.toMatch(/malloc|alloca/);
});

test('a generator must return its handle', () => {
  const { builder, context } = start('i32');
  expect(() => builder.generator(context.i32, () => {})).toThrow(UsageError);
});

const LIMIT = { stepLimit: 100_000 };

/** A function of random control flow, as a coroutine or with a call in place of each suspension. */
function program(seed, isCoroutine) {
  const random = new Random(seed);
  let count = 0;
  const name = () => `%t${count++}`;
  const variable = () => `%v${random.below(6)}`;
  const read = (lines, pointer = variable()) => {
    const value = name();
    lines.push(`${value} = load i64, ptr ${pointer}`);
    return value;
  };
  const suspension = (lines, mayDecline) => {
    const [token, skips, outcome, label] = [name(), name(), name(), `s${count}`];
    if (isCoroutine && mayDecline) lines.push(`${token} = call token @llvm.coro.save(ptr null)`);
    if (mayDecline) {
      lines.push(
        `${skips} = trunc i64 ${read(lines)} to i1`,
        `br i1 ${skips}, label %${label}.on, label %${label}`,
        `${label}:`,
      );
    }
    const callee = isCoroutine ? `@llvm.coro.suspend(token ${mayDecline ? token : 'none'}, i1 false)` : '@pause()';
    lines.push(`${outcome} = call i8 ${callee}`);
    lines.push(`switch i8 ${outcome}, label %leave [i8 0, label %${label}.on i8 1, label %destroy]`, `${label}.on:`);
  };
  const statement = (lines, depth) => {
    const kind = random.below(depth < 2 ? 6 : 5);
    const result = name();
    if (kind < 2) suspension(lines, random.chance(40));
    else if (kind === 2) lines.push(`call void @show(i64 ${read(lines)})`);
    else if (kind < 5) {
      lines.push(`${result} = ${random.pick('add sub xor')} i64 ${read(lines)}, ${read(lines)}`);
      lines.push(`store i64 ${result}, ptr ${variable()}`);
    } else {
      const object = `%scoped${depth}${random.below(2)}`;
      lines.push(`call void @llvm.lifetime.start.p0(ptr ${object})`, `store i64 ${read(lines)}, ptr ${object}`);
      if (random.chance(50)) lines.push(`store volatile ptr ${object}, ptr @escaped`);
      statement(lines, depth + 1);
      lines.push(
        `store i64 ${read(lines, object)}, ptr ${variable()}`,
        `call void @llvm.lifetime.end.p0(ptr ${object})`,
      );
    }
  };
  const lines = [];
  for (let block = 0; block < 6; block++) {
    lines.push(`b${block}:`);
    for (let left = random.below(4); left >= 0; left--) statement(lines, 0);
    const choice = name();
    lines.push(`${choice} = call i32 @choose(i64 ${read(lines)})`);
    lines.push(
      `switch i32 ${choice}, label %b${(block + 1) % 6} [i32 0, label %b${random.below(6)} i32 2, label %last]`,
    );
  }
  lines.push('last:');
  suspension(lines, false);
  lines.push('br label %last', 'destroy:');
  lines.push(`call void @show(i64 ${read(lines)})`);
  const only = (text) => (isCoroutine ? text : '');
  return `
    @format = constant [5 x i8] c"%lx \\00"
    @fuel = global i32 0
    @pauses = global i32 0
    @escaped = global ptr null
    declare i32 @printf(ptr, ...)
    declare ptr @malloc(i64)
    declare void @free(ptr)
    define void @show(i64 %x) noinline {
      call i32 (ptr, ...) @printf(ptr @format, i64 %x)
      ret void
    }
    define i32 @choose(i64 %x) noinline {
      %old = atomicrmw add ptr @fuel, i32 1 monotonic
      %spent = icmp ugt i32 %old, 40
      %low = trunc i64 %x to i32
      %sum = add i32 %low, %old
      %bit = and i32 %sum, 1
      %choice = select i1 %spent, i32 2, i32 %bit
      ret i32 %choice
    }
    define i8 @pause() noinline {
      %old = atomicrmw add ptr @pauses, i32 1 monotonic
      %over = icmp ugt i32 %old, ${5 + random.below(30)}
      %outcome = zext i1 %over to i8
      ret i8 %outcome
    }
    define ptr @body(i64 %a, i64 %b) ${only('presplitcoroutine')} {
      ${['v0', 'v1', 'v2', 'v3', 'v4', 'v5', 'scoped00', 'scoped01', 'scoped10', 'scoped11'].map((each) => `%${each} = alloca i64`).join('\n')}
      ${['%a', '%b', 3, 17, -5, 1234].map((value, index) => `store i64 ${value}, ptr %v${index}`).join('\n')}
      ${only(`%id = call token @llvm.coro.id(i32 0, ptr null, ptr null, ptr null)
        %size = call i64 @llvm.coro.size.i64()
        %memory = call ptr @malloc(i64 %size)
        %frame = call ptr @llvm.coro.begin(token %id, ptr %memory)`)}
      br label %b0
      ${lines.join('\n')}
      ${only('%owned = call ptr @llvm.coro.free(token %id, ptr %frame)  call void @free(ptr %owned)')}
      br label %leave
    leave:
      ${only('call void @llvm.coro.end(ptr null, i1 false, token none)')}
      ret ptr ${isCoroutine ? '%frame' : 'null'}
    }
    define i32 @main() {
      %handle = call ptr @body(i64 1001, i64 77)
      ${only(`br label %ask
      ask:
        %outcome = call i8 @pause()
        switch i8 %outcome, label %stop [i8 0, label %more]
      more:
        call void @llvm.coro.resume(ptr %handle)
        br label %ask
      stop:
        call void @llvm.coro.destroy(ptr %handle)`)}
      ret i32 0
    }`;
}

test('a split coroutine does what its body would do if it never left the stack', () => {
  for (let seed = 1; seed <= Number(process.env.TSLLVM_SEEDS ?? 20); seed++) {
    const { stdout } = checkProgram(program(seed, false), LIMIT);
    expect(stdout).not.toBe('');
    for (const passes of ['O0', 'mem2reg', 'O2']) {
      const module = optimize(parseAssembly(program(seed, true)), passes);
      expect(checkProgram(module, LIMIT), `seed ${seed}, ${passes}`).toMatchObject({ stdout, status: 0 });
    }
  }
}, 120_000);
