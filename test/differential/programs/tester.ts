// Holds the optimiser against clang -O0 on generated programs. Starting a process costs more than a program does, so a
// batch of seeds shares its runs of clang, its link and its run of the harness.

import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as ownLibrary from '../../../packages/tsllvm/src/portable.ts';
import { Random } from '../random.ts';
import { file, must, runnableCpus, save } from '../toolchain.ts';
import { generateProgram } from './generator.ts';
import type { Dialect } from './scope.ts';

const BATCH_SIZE = 60;

/** Another build can be tested in place of the source, to see whether it has a fault too. */
const { TSLLVM_LIBRARY } = process.env;
const library: typeof ownLibrary = TSLLVM_LIBRARY ? require(resolve(TSLLVM_LIBRARY)) : ownLibrary;

const mayUseAvx2 = runnableCpus().includes('x86-64-v3');
const RAW = '-O2 -disable-llvm-passes';

/** How a seed is compiled. `meaning` holds for the reference too, and `ir` only for what we are given. */
const FLAVOURS: readonly (Partial<Dialect> & { meaning?: string; ir: string })[] = [
  { ir: RAW },
  { ir: RAW, isCpp: true },
  { ir: `${RAW} -relaxed-aliasing -disable-lifetime-markers` },
  { ir: `${RAW} -debug-info-kind=constructor -dwarf-version=5`, isCpp: true },
  { ir: RAW, meaning: mayUseAvx2 ? '-target-cpu x86-64-v3' : '' },
  // With the attributes and flags that LLVM infers.
  { ir: '-O1' },
  { ir: `${RAW} -disable-lifetime-markers`, isCpp: true, meaning: '-target-cpu x86-64-v2' },
  { ir: RAW, accessesFenv: true },
  { ir: RAW, isFreestanding: true, meaning: '-fno-builtin' },
  { ir: '-O1', isCpp: true },
];

/** For orders that no default pipeline has. */
const PASSES = `inline function-attrs function-attrs ipsccp globalopt argpromotion deadargelim sroa early-cse gvn gvn
  instcombine simplifycfg simplifycfg<hoist-common-insts;sink-common-insts> jump-threading correlated-propagation sccp
  reassociate tailcallelim memcpyopt memcpyopt dse dse adce licm loop-rotate simple-loop-unswitch<nontrivial> indvars
  loop-idiom loop-deletion loop-unroll loop-vectorize slp-vectorizer`.split(/\s+/);

/** The builds of a seed. Each is the pipelines that run in turn, and `from` names the build whose result it starts from. */
function buildsOf(seed: number): { name: string; from?: string; passes: string }[] {
  const random = new Random(~seed);
  const level = (): string => `default<${random.pick('O2 O2 O2 O3 O3 O1 Os Oz')}>`;
  const start = random.pick(['mem2reg', 'sroa,simplifycfg', 'sroa,instcombine,simplifycfg,loop-rotate']);
  return [
    { name: 'once', passes: level() },
    { name: 'twice', from: 'once', passes: level() },
    { name: 'internalized', from: random.pick([undefined, 'once']), passes: `internalize,${level()}` },
    {
      name: 'shuffled',
      passes: ['inferattrs', start, 'function-attrs', ...random.list(10, () => random.pick(PASSES))].join(),
    },
  ];
}

function runClang(seeds: readonly number[]): void {
  for (const [index, { meaning = '', ir, ...traits }] of FLAVOURS.entries()) {
    const dialect = { isCpp: false, accessesFenv: false, isFreestanding: false, mayUseAvx2, ...traits };
    const sources = seeds
      .filter((seed) => seed % FLAVOURS.length === index)
      .map((seed) => save(`${seed}.${dialect.isCpp ? 'cpp' : 'c'}`, generateProgram(seed, dialect)));
    if (sources.length === 0) continue;
    const common = `-cc1 -triple x86_64-pc-linux-gnu -w -pic-level 2 -funwind-tables=2 -ffp-contract=off ${meaning}
      ${dialect.isCpp ? '-fexceptions -fcxx-exceptions' : ''}`;
    for (const own of ['-emit-obj -O0 -DPUBLIC=static', `-emit-llvm-bc ${ir}`])
      must('clang-22', ...`${common} ${own}`.split(/\s+/), ...sources);
  }
}

/** Writes an object for each build of a seed, and adds its entry and its description to `entries`. */
function compileBuilds(seed: number, entries: Map<string, string>): void {
  const results = new Map<string | undefined, Uint8Array>([[undefined, readFileSync(file(`${seed}.bc`))]]);
  for (const [index, { name, from, passes }] of buildsOf(seed).entries()) {
    const entry = `entry_${seed}_${name}`;
    const optimizationLevel = (seed + index) % 3 === 0 ? 0 : 2;
    const description = `${name} (-passes='${passes}' on ${seed}${from ? `_${from}` : ''}.bc, tsllc -O${optimizationLevel})`;
    try {
      const module = library.parseModule(results.get(from)!);
      const main = module.getFunction(`entry_${seed}`)!;
      const hideAllButEntry = () => library.internalizeModule(module, (global) => global === main);
      if (passes.startsWith('internalize,')) hideAllButEntry();
      library.optimize(module, passes.replace('internalize,', ''));
      results.set(name, library.writeBitcode(module));
      writeFileSync(file(`${seed}_${name}.bc`), results.get(name)!);
      // All builds go into one library.
      hideAllButEntry();
      main.name = entry;
      writeFileSync(file(`${entry}.o`), library.emitObject(module, { optimizationLevel, relocationModel: 'pic' }));
    } catch (error) {
      throw new Error(`${description}: ${(error as Error).message}`, { cause: error });
    }
    entries.set(entry, description);
  }
}

let hasHarness = false;

function runEntries(objects: readonly string[], entries: readonly string[], name = 'programs.so'): Map<string, string> {
  if (!hasHarness) {
    const source = join(dirname(process.argv[1]), 'programs/Inputs/harness.cpp');
    must('g++', '-O1', '-fno-builtin', '-rdynamic', source, '-ldl', '-o', 'harness');
    hasHarness = true;
  }
  must('g++', '-shared', ...objects, '-o', name);
  const lines = must(file('harness'), file(name), ...entries).split('\n');
  return new Map(entries.map((entry, index) => [entry, lines[index]]));
}

/** Where LLVM has optimised our input, the fault may be its own. It loses some stores before a `longjmp`. */
function isInputWrong(seed: number, expected: string): boolean {
  if (FLAVOURS[seed % FLAVOURS.length].ir.startsWith(RAW)) return false;
  must('llc-22', '-O0', '-relocation-model=pic', '-filetype=obj', `${seed}.bc`, '-o', 'input.o');
  return runEntries(['input.o'], [`entry_${seed}`], 'input.so').get(`entry_${seed}`) !== expected;
}

type Verdict = Error | 'skip' | undefined;

function testBatch(seeds: readonly number[]): Map<number, Verdict> {
  runClang(seeds);
  const verdicts = new Map<number, Verdict>();
  const builds = seeds.map((seed) => {
    const entries = new Map<string, string>();
    try {
      compileBuilds(seed, entries);
    } catch (error) {
      verdicts.set(seed, error as Error);
    }
    return entries;
  });
  const ours = builds.flatMap((entries) => [...entries.keys()]);
  const objects = [...seeds, ...ours].map((stem) => `${stem}.o`);
  const outcomes = runEntries(objects, [...seeds.map((seed) => `entry_${seed}`), ...ours]);
  for (const [index, seed] of seeds.entries()) {
    const expected = outcomes.get(`entry_${seed}`)!;
    const wrong = [...builds[index]].find(([entry]) => outcomes.get(entry) !== expected);
    if (expected.startsWith('died')) verdicts.set(seed, new Error(`the reference ${expected}`));
    else if (wrong && isInputWrong(seed, expected)) verdicts.set(seed, 'skip');
    else if (wrong) verdicts.set(seed, new Error(`${wrong[1]}: ${outcomes.get(wrong[0])}, not ${expected}`));
    else verdicts.set(seed, verdicts.get(seed));
  }
  return verdicts;
}

let batch = new Map<number, Verdict>();

/** `end` is the first seed that will not be asked for. */
export function testProgram(seed: number, end: number): 'skip' | undefined {
  if (!batch.has(seed)) {
    const seeds = Array.from({ length: Math.min(BATCH_SIZE, end - seed) }, (_, index) => seed + index);
    batch = new Map(seeds.map((each) => [each, new Error(`its batch failed at seed ${seed}`)]));
    batch = testBatch(seeds);
  }
  const verdict = batch.get(seed);
  if (verdict instanceof Error) throw verdict;
  return verdict;
}
