import { writeFileSync } from 'node:fs';
import { LARGE_INPUTS } from './large-inputs.mjs';
import { ours, run, scratch } from './process.mjs';
import { heading, row } from './report.mjs';

const COMMANDS = {
  'tsllvm-as': ours('llvm-as', 'large.ll', '-o', 'large.bc'),
  'tsopt -O2': ours('opt', '-O2', 'large.bc', '-o', 'optimised.bc'),
  'tsllc -O2': ours('llc', '-O2', '-filetype=obj', 'large.bc', '-o', 'large.o'),
};

export function benchmarkGrowth(filter) {
  heading(
    'Seconds at size N, and how many times the time and memory at N / 10',
    'Input',
    'N',
    ...Object.keys(COMMANDS),
  );
  for (const [name, [size, generate]] of Object.entries(LARGE_INPUTS).filter(([name]) => filter.test(name))) {
    const [small, large] = [size / 10, size].map((n) => {
      writeFileSync(scratch('large.ll'), `${generate(n)}\n`);
      return Object.values(COMMANDS).map((command) => run(command));
    });
    const growth = (index, quantity) => (large[index][quantity] / small[index][quantity]).toFixed(1);
    row(
      name,
      size.toLocaleString('en'),
      ...large.map(
        ({ seconds }, index) => `${seconds.toFixed(2)} s, ×${growth(index, 'seconds')}, ×${growth(index, 'megabytes')}`,
      ),
    );
  }
}
