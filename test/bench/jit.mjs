import { heading, row } from './report.mjs';

const ROUNDS = 10_000;
const BATCH = 2_000;

export async function benchmarkJit() {
  const { Jit, parseAssembly } = await import('tsllvm');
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
