// usage: node --no-liftoff test/bench/wasm-jit.mjs MODULE...
// The processor time of each program's `main` in the native JIT and in WasmJit, without the time to compile it.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { Jit, parseModule, WasmJit } from '../../dist/lib/index.mjs';

const RUNS = 2;

function milliseconds(jit, module) {
  jit.addModule(module);
  const main = jit.getFunction('main');
  const times = Array.from({ length: RUNS }, () => {
    const start = process.cpuUsage();
    main();
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  jit.dispose();
  return Math.min(...times);
}

// The programs' own output goes to the standard output.
for (const path of process.argv.slice(2)) {
  const module = parseModule(readFileSync(path));
  const [native, wasm] = [new Jit(), new WasmJit()].map((jit) => milliseconds(jit, module));
  console.error(`| ${basename(path)} | ${native.toFixed(0)} | ${wasm.toFixed(0)} | ${(wasm / native).toFixed(2)} |`);
}
