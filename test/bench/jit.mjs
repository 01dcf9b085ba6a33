import { deepStrictEqual } from 'node:assert';
import { tsImport } from 'tsx/esm/api';
import { heading, row } from './report.mjs';

const ROUNDS = 10_000;
const BATCH = 2_000;

const ROWS = 4_000_000;
const CALLS = 300_000;

/** The least of several runs, in milliseconds. */
async function fastest(action, expected) {
  let least = Infinity;
  for (let round = 0; round < 9; round++) {
    const start = performance.now();
    const result = await action();
    least = Math.min(least, performance.now() - start);
    deepStrictEqual(result, expected);
  }
  return least;
}

async function benchmarkQuery({ Jit }) {
  const { compileQuery } = await tsImport('../../examples/query/compiler.ts', import.meta.url);
  const { DISCOUNTS, discountsInJavaScript, makeOrders } = await tsImport(
    '../../examples/query/orders.ts',
    import.meta.url,
  );
  const orders = makeOrders(ROWS);
  const jit = new Jit({ optimize: true });
  const query = compileQuery(jit, orders, DISCOUNTS);
  const expected = discountsInJavaScript(orders);
  const plain = await fastest(() => discountsInJavaScript(orders), expected);
  heading(`The query of examples/query, on ${ROWS} rows`, 'Code', 'ms', 'Speed-up');
  row('JavaScript', plain, 1);
  for (const [name, action] of [
    ['JIT', query.run],
    ['JIT, two threads', () => query.runInParallel(2)],
  ]) {
    const time = await fastest(action, expected);
    row(name, time, plain / time);
  }
  jit.dispose();
}

async function benchmarkCalls({ Jit, parseAssembly }) {
  const jit = new Jit();
  jit.addModule(
    parseAssembly(`
      define i32 @add(i32 %x, i32 %y) { %sum = add i32 %x, %y  ret i32 %sum }
      define i32 @load(ptr %p) { %x = load i32, ptr %p  ret i32 %x }
      define i32 @first({ i32, i32 } %pair) { %x = extractvalue { i32, i32 } %pair, 0  ret i32 %x }`),
  );
  const [add, load, first] = ['add', 'load', 'first'].map((name) => jit.getFunction(name));
  const one = Int32Array.of(1);
  const loops = {
    'Two integers': (sum) => add(sum, 1),
    'A typed array': (sum) => sum + load(one),
    'A struct': (sum) => sum + first([1, 0]),
  };
  heading('A call from JavaScript', 'Arguments', 'ns');
  for (const [name, step] of Object.entries(loops)) {
    const loop = () => {
      let sum = 0;
      while (sum < CALLS) sum = step(sum);
      return sum;
    };
    row(name, ((await fastest(loop, CALLS)) * 1e6) / CALLS);
  }
  jit.dispose();
}

export async function benchmarkJit(filter) {
  const library = await import('tsllvm');
  for (const [name, benchmark] of Object.entries({
    query: benchmarkQuery,
    calls: benchmarkCalls,
    modules: benchmarkModules,
  }))
    if (filter.test(name)) await benchmark(library);
}

function benchmarkModules({ Jit, parseAssembly }) {
  const jit = new Jit();
  heading('Parsing, adding, calling and removing a small module', 'Modules', 'ms each', 'Heap, MB', 'Other, MB');
  for (let done = 0; done < ROUNDS; ) {
    const start = performance.now();
    for (const end = done + BATCH; done < end; done++) {
      const tracker = jit.addModule(
        parseAssembly(`define i32 @f(i32 %x) {\n  %y = mul i32 %x, ${done}\n  ret i32 %y\n}`),
      );
      if (jit.getFunction('f')(3) !== 3 * done) throw new Error(`module ${done} gave a wrong result`);
      tracker.remove();
    }
    const milliseconds = (performance.now() - start) / BATCH;
    globalThis.gc();
    const { rss, heapTotal, heapUsed } = process.memoryUsage();
    row(`${done - BATCH + 1} to ${done}`, milliseconds, heapUsed / 2 ** 20, (rss - heapTotal) / 2 ** 20);
  }
  jit.dispose();
}
