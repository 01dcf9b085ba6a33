// Runs each command once on a small input and saves the bytecode that V8 compiled on the way, for the launcher.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const scratch = mkdtempSync(join(tmpdir(), 'tsllvm-build-'));
const text = 'examples/mandelbrot.ll';
const [bitcode, output] = ['input.bc', 'output'].map((name) => join(scratch, name));
const checks = 'test/tools/tsfilecheck/matching.test';

/** Each run adds to its command's cache. */
const RUNS = [
  ['tsllvm-as', text, '-o', bitcode],
  ['tsllvm-dis', bitcode, '-o', output],
  ['tsopt', '-O2', text, '-S', '-o', output],
  ['tsopt', '-O2', bitcode, '-o', output],
  ['tsllc', '-O0', text, '-o', output],
  ['tsllc', '-O2', '-filetype=obj', bitcode, '-o', output],
  // The cache is written as JavaScript exits, which it does not when a program ends in the same process.
  ['tslli', '-remote', text],
  ['tslli', '-remote', '-jit-kind=orc-lazy', bitcode],
  ['tsfilecheck', checks, '-input-file', checks, '-check-prefix=FULL'],
];

for (const [tool] of RUNS) rmSync(`dist/commands/${tool}.cache`, { force: true });
for (const [tool, ...args] of RUNS.filter(([tool]) => existsSync(`dist/bin/${tool}.cjs`))) {
  const env = { ...process.env, TSLLVM_WRITE_CODE_CACHE: '1' };
  const { status, stderr } = spawnSync(process.execPath, [`dist/bin/${tool}.cjs`, ...args], { env, encoding: 'utf8' });
  // The cache only saves time, so a host that cannot run a command (tslli, say) can still build.
  if (status !== 0) console.warn(`warning: the warm-up run of ${tool} failed\n${stderr}`);
}
rmSync(scratch, { recursive: true });
