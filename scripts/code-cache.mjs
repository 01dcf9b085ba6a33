// Runs the commands on small inputs, and has the launcher save the bytecode that V8 compiled on the way.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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

// A cache is written as JavaScript exits, which it does not when a program ends. So tslli's runs stop at an error:
// one once the example is compiled, and one once it has run, at a function that cannot be compiled.
const STOP = 'stop';
const stopping = join(scratch, 'stopping.ll');
writeFileSync(
  stopping,
  `${readFileSync(example)}
  define void @${STOP}() { call i32 @main() call void @unsupported() ret void }
  define void @unsupported() { store volatile <vscale x 1 x i8> zeroinitializer, ptr null ret void }`,
);
const untilError = (...args) => ['tslli', `-entry-function=${STOP}`, ...args];

/** Each run adds to its command's cache. Loading a cache takes time too, so a short job's has only the basics. */
const RUNS = {
  short: [
    ...convert(example),
    ['tsopt', '-O2', example, '-S', '-o', output],
    ['tsllc', example, '-o', output],
    untilError(example),
    untilError('-jit-kind=orc-lazy', stopping),
    ['tsfilecheck', checks, '-input-file', checks, '-check-prefix=FULL'],
  ],
  long: [
    ...['globals', 'instructions', 'debug-info'].flatMap((name) => convert(`test/assembler/Inputs/${name}.ll`)),
    ...convert('scripts/warm-up.ll'),
    ['tsopt', '-O2', bitcode, '-o', output],
    ['tsopt', '-passes=mem2reg,gvn', bitcode, '-o', output],
    ['tsllc', '-O0', bitcode, '-o', output],
    ['tsllc', '-O2', '-filetype=obj', bitcode, '-o', output],
    untilError('-jit-kind=orc', bitcode),
    untilError('-jit-kind=orc-lazy', stopping),
  ],
};

for (const file of readdirSync('dist/commands')) if (file.endsWith('.cache')) rmSync(join('dist/commands', file));
for (const [job, runs] of Object.entries(RUNS)) {
  for (const [tool, ...args] of runs) {
    const env = { ...process.env, TSLLVM_WRITE_CODE_CACHE: job };
    const { status, signal, stderr } = spawnSync(process.execPath, [`dist/bin/${tool}.cjs`, ...args], { env });
    // The cache only saves time, so a host that cannot run a command (tslli, say) can still build.
    if (status !== (tool === 'tslli' ? 1 : 0))
      console.warn(`warning: the warm-up run of ${tool} ended with ${signal ?? status}\n${stderr}`);
  }
}
rmSync(scratch, { recursive: true });
