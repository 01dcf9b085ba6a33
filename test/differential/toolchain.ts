// What the testers share: running programs, and compiling IR with tsllvm in this process.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parseAssembly } from '../../packages/asm-parser/src/index.ts';
import { readBitcode } from '../../packages/bitcode/src/index.ts';
import { compileToC, compileToObjectFile } from '../../packages/targets/src/index.ts';
import { WasmJit } from '../../packages/wasm-jit/src/index.ts';

/** With TSLLVM_TARGET=c the back end writes C, which gcc compiles: at level 0 with checks for undefined behaviour. */
export const isC = process.env.TSLLVM_TARGET === 'c';
const SANITIZE = ['-fsanitize=undefined,float-cast-overflow', '-fno-sanitize-recover=all'];

export const LEVELS = [0, 2] as const;

/** With TSLLVM_TARGET=wasm-jit, programs for this machine run in `WasmJit`. */
export const isWasmJit = process.env.TSLLVM_TARGET === 'wasm-jit';
export const isWasm = process.env.TSLLVM_TARGET === 'wasm';
const WASI_HOST = join(dirname(process.argv[1]), '../wasm/Inputs/wasi.cjs');

const OTHER_TARGETS: Record<string, { triple: string; gcc: string[]; emulator: string[] }> = {
  aarch64: {
    triple: 'aarch64-unknown-linux-gnu',
    gcc: ['aarch64-linux-gnu-gcc'],
    emulator: ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu'],
  },
  wasm: {
    triple: 'wasm32-unknown-wasi',
    gcc: ['clang-22', '-w', '--target=wasm32-wasi', '-Wl,--fatal-warnings,--threads=1,-s,-z,stack-size=8388608'],
    emulator: [process.execPath, '--no-warnings', WASI_HOST],
  },
};
const other = OTHER_TARGETS[process.env.TSLLVM_TARGET ?? ''];

/** What to compile for: this machine, or with TSLLVM_TARGET one that QEMU or Node's WASI stands in for. */
export const TARGET = { triple: 'x86_64-pc-linux-gnu', gcc: ['gcc'], emulator: [], ...other, isX86: !other };
/** wasi-libc is linked statically. */
export const RELOCATION = `-relocation-model=${isWasm ? 'static' : 'pic'}`;

const kept = process.argv[4];
const scratch = kept === undefined ? mkdtempSync(join(tmpdir(), 'tsllvm-differential-')) : resolve(kept);
if (kept === undefined) process.on('exit', () => rmSync(scratch, { recursive: true }));

export const file = (name: string): string => join(scratch, name);

export function save(name: string, contents: string): string {
  writeFileSync(file(name), contents);
  return file(name);
}

export function attempt([program, ...args]: string[], seconds = 60) {
  return spawnSync(program, args, { cwd: scratch, encoding: 'latin1', timeout: seconds * 1000, maxBuffer: 1 << 26 });
}

export function must(...command: string[]): string {
  const { status, signal, stdout, stderr, error } = attempt(command);
  if (status === 0 && !error) return stdout;
  throw new Error(`${command[0]} ended with ${signal ?? status}: ${error?.message ?? stderr.slice(0, 400)}`);
}

const read = (input: string) => (input.endsWith('.bc') ? readBitcode : parseAssembly)(readFileSync(input));

/** Compiles a module to an object, with the register allocation checked, and returns the object's path. */
export function compile(input: string, optimizationLevel: 0 | 2, cpu = ''): string {
  const module = read(input);
  module.targetTriple ||= TARGET.triple;
  if (isC) {
    const flags = optimizationLevel === 0 ? SANITIZE : ['-O2'];
    must('gcc', '-std=c11', '-w', ...flags, '-c', save('ours.c', compileToC(module)));
    return file('ours.o');
  }
  const object = compileToObjectFile(module, { optimizationLevel, cpu, verifyMachineCode: true });
  writeFileSync(file('ours.o'), object);
  return file('ours.o');
}

export function linkAndRun(...objects: string[]): string {
  must(...TARGET.gcc, ...objects, ...(isC ? SANITIZE : []), '-lm', '-o', 'program');
  return must(...TARGET.emulator, file('program'));
}

/** What a program prints when tsllvm has compiled it. */
export function outputOf(input: string, optimizationLevel: 0 | 2, cpu = ''): string {
  if (!isWasmJit) return linkAndRun(compile(input, optimizationLevel, cpu));
  const written: Uint8Array[] = [];
  const jit = new WasmJit({ optimizationLevel, memorySize: 1 << 26, onOutput: (bytes) => written.push(bytes) });
  jit.addModule(read(input));
  jit.runMain();
  return Buffer.concat(written).toString('latin1');
}

/** What the built `tslli` prints when it interprets a module. */
export function interpret(input: string): string {
  const tslli = join(dirname(process.argv[1]), '../../dist/bin/tslli.cjs');
  const { status, signal, stdout, stderr } = attempt([process.execPath, tslli, '-force-interpreter', input], 600);
  if (status !== 0) throw new Error(`the interpreter ended with ${signal ?? status}: ${stderr.slice(0, 400)}`);
  return stdout;
}

/** The CPUs to compile for, as far as this machine can run their code. */
export function runnableCpus(): string[] {
  if (isWasm) return ['generic', 'bleeding-edge', 'mvp'];
  if (!TARGET.isX86) return ['generic', 'cortex-a53', 'neoverse-n1'];
  const flags = readFileSync('/proc/cpuinfo', 'latin1');
  const needs = { 'x86-64': 'sse2', 'x86-64-v2': 'sse4_2', sandybridge: 'avx', 'x86-64-v3': 'avx2' };
  return Object.entries(needs).flatMap(([cpu, flag]) => (flags.includes(` ${flag} `) ? [cpu] : []));
}
