// Runs the commands on small inputs, and has the launcher save the bytecode that V8 compiled on the way.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const scratch = mkdtempSync(join(tmpdir(), 'tsllvm-build-'));
const [bitcode, output] = ['input.bc', 'output'].map((name) => join(scratch, name));
const example = 'examples/mandelbrot.ll';
const checks = 'test/tools/tsfilecheck/matching.test';

const convert = (text) => [
  ['tsllvm-as', text, '-o', bitcode],
  ['tsllvm-dis', bitcode, '-o', output],
];

// A cache is written as JavaScript exits, which it does not when a program ends in the same process: hence -remote.
/** Each run adds to its command's cache. Loading a cache takes time too, so a short job's has only the basics. */
const RUNS = {
  short: [
    ...convert(example),
    ['tsopt', '-O2', example, '-S', '-o', output],
    ['tsllc', example, '-o', output],
    ['tslli', '-remote', example],
    ['tsfilecheck', checks, '-input-file', checks, '-check-prefix=FULL'],
  ],
  long: [
    ...['globals', 'instructions', 'debug-info'].flatMap((name) => convert(`test/assembler/Inputs/${name}.ll`)),
    ...convert('scripts/warm-up.ll'),
    ['tsopt', '-O2', bitcode, '-o', output],
    ['tsllc', '-O0', bitcode, '-o', output],
    ['tsllc', '-O2', '-filetype=obj', bitcode, '-o', output],
    ['tslli', '-remote', '-jit-kind=orc-lazy', bitcode],
  ],
};

for (const file of readdirSync('dist/commands')) if (file.endsWith('.cache')) rmSync(join('dist/commands', file));
for (const [job, runs] of Object.entries(RUNS)) {
  for (const [tool, ...args] of runs) {
    const env = { ...process.env, TSLLVM_WRITE_CODE_CACHE: job };
    const { status, signal, stderr } = spawnSync(process.execPath, [`dist/bin/${tool}.cjs`, ...args], { env });
    // The cache only saves time, so a host that cannot run a command (tslli, say) can still build.
    if (status !== 0) console.warn(`warning: the warm-up run of ${tool} ended with ${signal ?? status}\n${stderr}`);
  }
}
rmSync(scratch, { recursive: true });
