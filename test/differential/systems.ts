// The testers for Windows and macOS. Linking and starting a program cost most there, so one holds many seeds.

import { renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FUNCLET_PRELUDE, generateFunclets } from './funclets.ts';
import { Random } from './random.ts';
import { generateSignatures, SCALARS } from './signatures.ts';
import { attempt, compile, file, LEVELS, must, save } from './toolchain.ts';

interface System {
  readonly triple: string;
  /** The compiler whose code ours is linked with. */
  readonly other: readonly string[];
  linkAndRun(objects: readonly string[]): string;
}

type Outcome = 'skip' | undefined | Error;

const BATCH = 20;

function macos(architecture: string, emulator: readonly string[]): System {
  const triple = `${architecture}-apple-macos13`;
  return {
    triple,
    other: ['clang-22', `--target=${triple}`],
    linkAndRun(objects) {
      must(
        process.execPath,
        join(dirname(process.argv[1]), '../macos/Inputs/to-elf.mjs'),
        architecture,
        file('program'),
        ...objects,
      );
      return must(...emulator, file('program'));
    },
  };
}

const SYSTEMS: Record<string, System> = {
  windows: {
    triple: 'x86_64-w64-mingw32',
    other: ['x86_64-w64-mingw32-gcc'],
    linkAndRun(objects) {
      must('x86_64-w64-mingw32-gcc', ...objects, '-o', 'program.exe');
      return must('run-windows', 'program.exe').replaceAll('\r', '');
    },
  },
  'arm64-macos': macos('arm64', ['qemu-aarch64']),
  'x64-macos': macos('x86_64', []),
};
const system: System | undefined = SYSTEMS[process.env.TSLLVM_TARGET ?? ''];

/** Tests many seeds at the first of them, and each alone if that goes wrong. `test` gives the seeds that it skipped. */
function batched(test: (seeds: readonly number[]) => readonly number[]) {
  const outcomes = new Map<number, Outcome>();
  const run = (seeds: readonly number[]): void => {
    try {
      const skipped = test(seeds);
      for (const seed of seeds) outcomes.set(seed, skipped.includes(seed) ? 'skip' : undefined);
    } catch (error) {
      // Halving cannot find the fault if a program is not installed.
      if (seeds.length === 1 || `${error}`.includes('ENOENT'))
        for (const seed of seeds) outcomes.set(seed, error as Error);
      else for (const half of [seeds.slice(0, seeds.length >> 1), seeds.slice(seeds.length >> 1)]) run(half);
    }
  };
  return (seed: number, end: number): 'skip' | undefined => {
    if (!outcomes.has(seed)) run(Array.from({ length: Math.min(BATCH, end - seed) }, (_, index) => seed + index));
    const outcome = outcomes.get(seed);
    if (outcome instanceof Error) throw outcome;
    return outcome;
  };
}

function compileWithLlvm(input: string): string {
  must('llc-22', '-O0', '-filetype=obj', input, '-o', `${input}.o`);
  return `${input}.o`;
}

function mainFor(seeds: readonly number[]): string {
  const declarations = seeds.map((seed) => `int main${seed}();`).join('\n');
  return `${declarations}\nint main(void) {\n${seeds.map((seed) => `main${seed}(1, 0);`).join('\n')}\nreturn 0;\n}\n`;
}

function testSignatures(seeds: readonly number[]): number[] {
  // macOS has no such type, and on Windows clang and gcc return it differently.
  const scalars = SCALARS.filter((name) => name !== '__float128');
  const programs = seeds.map((seed) =>
    generateSignatures(new Random(seed), scalars).map((text) =>
      text
        .replace('#include <stdio.h>', 'int puts(const char *);')
        .replaceAll(/\b(f\d+(?=\()|(?<=struct )s\d+)/g, `$&_${seed}`)
        .replace('main(void)', `main${seed}()`),
    ),
  );
  const sources = [
    save('caller.c', programs.map(([caller]) => caller).join('') + mainFor(seeds)),
    save('callee.c', programs.map(([, callee]) => callee).join('')),
  ];
  must(...system!.other, '-w', '-c', ...sources);
  must('clang-22', `--target=${system!.triple}`, '-w', '-O1', '-emit-llvm', '-c', ...sources);
  for (const [ours, theirs] of [
    ['caller', 'callee'],
    ['callee', 'caller'],
  ]) {
    for (const level of LEVELS) {
      const output = system!.linkAndRun([compile(file(`${ours}.bc`), level), `${theirs}.o`]);
      if (output === 'done\n'.repeat(seeds.length)) continue;
      // Where the two compilers disagree, the IR itself asks for the wrong thing.
      if (seeds.length === 1 && system!.linkAndRun([compileWithLlvm(`${ours}.bc`), `${theirs}.o`]) === output)
        return [...seeds];
      throw new Error(`as the ${ours} at -O${level}: ${output.split('\n').slice(0, 4).join('; ')}`);
    }
  }
  return [];
}

/** With these Csmith's programs need no headers, and only `putchar` and `strcmp`. */
function csmithOptions(seed: number): string[] {
  const own = ['main', 'crc32_context', 'my_puts', 'put_hex'].map((name) => `-D${name}=${name}${seed}`);
  return [
    '-w',
    '-nostdlibinc',
    '-Wno-implicit-function-declaration',
    '-I.',
    '-I/usr/include/csmith',
    '-DCSMITH_MINIMAL',
    '-DNO_PRINTF',
    '-Dprintf(...)=0',
    ...own,
  ];
}

/** What this machine's build prints. Undefined if it takes more than a second of the processor. */
function nativeOutput(seed: number): string | undefined {
  must(
    'clang-22',
    ...csmithOptions(seed),
    `random${seed}.c`,
    save('main.c', mainFor([seed]).replace('int main(', '#undef main\nint main(')),
    '-o',
    'reference',
  );
  const { status, stdout } = attempt(['sh', '-c', 'ulimit -t 1; exec ./reference']);
  return status === 0 ? stdout : undefined;
}

const csmithOutputs = new Map<number, string | undefined>();

/** Makes a seed's bitcode once, and gives what it must print. */
function prepareCsmith(seed: number): string | undefined {
  if (csmithOutputs.has(seed)) return csmithOutputs.get(seed);
  // Debian's Csmith asks for these, and lacks them.
  save('custom_stdint_x86.h', '#include <stdint.h>\n');
  save('custom_limits.h', '#include <float.h>\n#include <limits.h>\n');
  must('csmith', '--seed', `${seed}`, '-o', `random${seed}.c`);
  const output = nativeOutput(seed);
  // Odd seeds give optimised IR, even ones the front end's own.
  const passes = seed % 2 ? [] : ['-Xclang', '-disable-llvm-passes'];
  const options = [`--target=${system!.triple}`, ...csmithOptions(seed), '-O2', ...passes];
  if (output !== undefined) must('clang-22', ...options, '-emit-llvm', '-c', `random${seed}.c`);
  csmithOutputs.set(seed, output);
  return output;
}

function testCsmith(seeds: readonly number[]): number[] {
  const expected = new Map(seeds.map((seed) => [seed, prepareCsmith(seed)] as const).filter(([, output]) => output));
  const ending = [...expected.keys()];
  must(...system!.other, '-w', '-c', save('main.c', mainFor(ending)));
  for (const level of LEVELS) {
    const objects = ending.map((seed) => {
      renameSync(compile(file(`random${seed}.bc`), level), file(`random${seed}.o`));
      return `random${seed}.o`;
    });
    const output = system!.linkAndRun(['main.o', ...objects]);
    if (output === [...expected.values()].join('')) continue;
    if (seeds.length === 1 && system!.linkAndRun(['main.o', compileWithLlvm(`random${seeds[0]}.bc`)]) === output)
      return [...seeds];
    throw new Error(`-O${level} printed ${output.trim()}, not ${[...expected.values()].join('').trim()}`);
  }
  return seeds.filter((seed) => !expected.has(seed));
}

function testFunclets(seeds: readonly number[]): number[] {
  const tests = seeds.map((seed) => generateFunclets(new Random(seed), seed)).join('\n');
  const start = `extern "C" int start() { ${seeds.map((seed) => `state = 0; main${seed}();`).join(' ')} exit(0); }`;
  const source = save('funclets.cpp', `${FUNCLET_PRELUDE}${tests}\n${start}\n`);
  const exports = join(dirname(process.argv[1]), '../windows/Inputs/ucrtbase.def');
  must('llvm-dlltool-22', '-m', 'i386:x86-64', '-d', exports, '-l', 'ucrtbase.lib');
  must(
    'clang-22',
    '--target=x86_64-pc-windows-msvc',
    '-w',
    '-std=c++17',
    '-fcxx-exceptions',
    '-fexceptions',
    '-O2',
    '-emit-llvm',
    '-c',
    source,
  );
  const run = (object: string): string => {
    must(
      'lld-link-22',
      '/entry:start',
      '/subsystem:console',
      '/nodefaultlib',
      object,
      'ucrtbase.lib',
      '/out:program.exe',
    );
    return must('run-windows', 'program.exe').replaceAll('\r', '');
  };
  // LLVM's own funclets go wrong on some of these, so the answer comes from this machine.
  must('g++', '-w', '-Dstart=main', source, '-o', 'reference');
  const expected = must(file('reference'));
  for (const level of LEVELS) {
    const output = run(compile(file('funclets.bc'), level));
    if (output !== expected) throw new Error(`-O${level} printed ${output.trim()}, not ${expected.trim()}`);
  }
  return [];
}

/** Those that take the place of the usual ones, if TSLLVM_TARGET names one of these systems. */
export const SYSTEM_TESTERS = system && {
  signatures: batched(testSignatures),
  csmith: batched(testCsmith),
  ...(system === SYSTEMS.windows && { funclets: batched(testFunclets) }),
};
