// Holds the built tools against LLVM 22. docs/performance.md explains the tables.
import { cpus } from 'node:os';
import { benchmarkGrowth } from './growth.mjs';
import { benchmarkJit } from './jit.mjs';
import { benchmarkQuality } from './quality.mjs';
import { benchmarkSpeed } from './speed.mjs';

const BENCHMARKS = { speed: benchmarkSpeed, quality: benchmarkQuality, growth: benchmarkGrowth, jit: benchmarkJit };
const [chosen, filter = ''] = process.argv.slice(2);

try {
  if (chosen !== undefined && !Object.hasOwn(BENCHMARKS, chosen)) {
    throw new Error(`usage: npm run bench -- [${Object.keys(BENCHMARKS).join('|')} [REGEX of programs or inputs]]`);
  }
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}`);
  for (const name of chosen === undefined ? Object.keys(BENCHMARKS) : [chosen])
    await BENCHMARKS[name](new RegExp(filter));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
