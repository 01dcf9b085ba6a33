// Running and timing whole processes.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));

const folder = mkdtempSync(join(tmpdir(), 'tsllvm-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
export const scratch = (name) => join(folder, name);

// Node would parse the extra certificates at every start.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** The command line for one of our tools, or for its counterpart in LLVM 22. Both go by LLVM's name. */
export const ours = (tool, ...args) => [process.execPath, join(root, `dist/bin/ts${tool}.cjs`), ...args];
export const llvm = (tool, ...args) => [`${tool}-22`, ...args];

/** Runs a command. `output` is what it printed, followed by how it ended. */
export function measure(command, cwd = folder) {
  const start = performance.now();
  const result = spawnSync('time', ['-f', '%M', '-o', scratch('peak'), ...command], {
    cwd,
    env,
    encoding: 'latin1',
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - start) / 1000;
  if (result.error) throw new Error(`cannot run GNU time: ${result.error.message}`);
  const megabytes = Number(readFileSync(scratch('peak'), 'latin1').trim().split('\n').at(-1)) / 1024;
  return { ...result, seconds, megabytes, output: `${result.stdout}exit ${result.status}\n` };
}

export function run(command, cwd) {
  const result = measure(command, cwd);
  if (result.status !== 0) throw new Error(`${command.join(' ')} failed:\n${result.stderr.slice(0, 600)}`);
  return result;
}

/** The fastest run of each command. They take turns, so that a busy spell of the machine falls on all alike. */
export function race(commands, rounds, runner = run) {
  const best = [];
  for (let round = 0; round < rounds; round++) {
    for (const [index, command] of commands.entries()) {
      const result = runner(command);
      if (round === 0 || result.seconds < best[index].seconds) best[index] = result;
    }
  }
  return best;
}

/** Compiles a module to NAME.o with `side`'s llc, links it, and returns the program's command line. */
export function build(side, module, name, level = '-O2') {
  run(side('llc', level, '-relocation-model=pic', '-filetype=obj', module, '-o', scratch(`${name}.o`)));
  return link(name);
}

export function link(name) {
  run(['g++', scratch(`${name}.o`), '-o', scratch(name)]);
  return [scratch(name)];
}
