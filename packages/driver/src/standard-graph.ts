import { writeBitcode } from '@tsllvm/bitcode';
import { remarkPrinter } from '@tsllvm/cli';
import { type CodeGenOptions, instrumentEntryAndExits } from '@tsllvm/codegen';
import { bytesToText, checkModule, Module, printModule } from '@tsllvm/ir-core';
import { compileToAssembly, compileToObjectFile } from '@tsllvm/targets';
import { type OptimizationLevel, optimize } from '@tsllvm/transforms';
import { LINKER_OPTION, ROOT } from './graph.ts';
import { frontEndCommand, linkCommand } from './programs.ts';
import { checkFeatures, OPTIONS, RULES } from './standard-options.ts';
import { requestedTriple, retarget } from './target.ts';
import type { CompilationGraph, DriverCondition, DriverJob, DriverSettings, DriverTool } from './types.ts';
import { linkWholeProgram } from './whole-program.ts';

const SOURCES = ['c', 'c++', 'cpp-output', 'c++-cpp-output'];
const LEVELS: Readonly<Record<string, OptimizationLevel>> = { 0: 'O0', 1: 'O1', g: 'O1', 2: 'O2', s: 'Os', z: 'Oz' };

function levelOf(settings: DriverSettings, otherwise: string): OptimizationLevel {
  return LEVELS[settings.last('O') ?? otherwise] ?? 'O3';
}

/** The last of `-fNAME` and `-fno-NAME`, for any of the names. */
function feature(settings: DriverSettings, names: RegExp): boolean | undefined {
  const last = settings.all('f').findLast((word) => names.test(word.replace(/^no-/, '')));
  return last === undefined ? undefined : !last.startsWith('no-');
}

function codeOptions(settings: DriverSettings, otherwise: string): CodeGenOptions {
  const level = levelOf(settings, otherwise);
  checkFeatures(settings);
  return {
    optimizationLevel: level === 'O0' ? 0 : level === 'O1' ? 1 : level === 'O3' ? 3 : 2,
    relocationModel: feature(settings, /^pi[ce]$/i) === false ? 'static' : 'pic',
    functionSections: feature(settings, /^function-sections$/),
    dataSections: feature(settings, /^data-sections$/),
    storesZeros: feature(settings, /^zero-initialized-in-bss$/) === false,
  };
}

function syntaxOf(settings: DriverSettings): 'att' | 'intel' {
  return settings.all('m').findLast((word) => word.startsWith('asm=')) === 'asm=intel' ? 'intel' : 'att';
}

const files = ({ inputs, output }: DriverJob): string[] => [...inputs.map(({ path }) => path), '-o', output];

/** `level` is for when there is no -O. */
function optimizer(name: string, level: string): DriverTool {
  return {
    name,
    inputs: ['ir'],
    output: 'ir',
    suffix: '.opt.bc',
    command: (job) => ['tsopt', `-${levelOf(job.settings, level)}`, ...files(job)],
    run({ inputs: [input], settings, warn }) {
      const module = input.module();
      retarget(module, settings);
      for (const fn of module.functions) instrumentEntryAndExits(fn, false);
      const missed = [...settings.all('Rpass-missed'), ...settings.all('Rpass-analysis')];
      optimize(module, levelOf(settings, level), {
        onRemark: remarkPrinter({ passed: settings.all('Rpass'), missed }),
      });
      checkModule(module, { file: `${module.name}, once optimised`, warn });
      return module;
    },
  };
}

function codeGenerator(name: string, level: string, type: 'asm' | 'obj'): DriverTool {
  return {
    name,
    inputs: ['ir'],
    output: type === 'asm' ? 'assembler' : 'object',
    suffix: type === 'asm' ? '.s' : '.o',
    stopsWhen: 'c',
    command(job) {
      const options = codeOptions(job.settings, level);
      const triple = requestedTriple(job.settings);
      const switches = [
        triple !== undefined && `-mtriple=${triple}`,
        options.functionSections && '-function-sections',
        options.dataSections && '-data-sections',
        options.storesZeros && '-nozero-initialized-in-bss',
        type === 'asm' && syntaxOf(job.settings) === 'intel' && '-x86-asm-syntax=intel',
      ].filter((word) => typeof word === 'string');
      const model = `-relocation-model=${options.relocationModel}`;
      return ['tsllc', `-O${options.optimizationLevel}`, `-filetype=${type}`, model, ...switches, ...files(job)];
    },
    run({ inputs: [input], settings }) {
      const [module, options] = [input.module(), codeOptions(settings, level)];
      return type === 'asm'
        ? compileToAssembly(module, { ...options, assemblySyntax: syntaxOf(settings) })
        : compileToObjectFile(module, options);
    },
  };
}

const asBitcode = (name: string, suffix: string): DriverTool => ({
  name,
  inputs: ['ir'],
  output: 'ir',
  suffix,
  command: (job) => ['tsopt', ...files(job)],
  run: ({ inputs: [input] }) => writeBitcode(input.module()),
});

const TOOLS: readonly DriverTool[] = [
  {
    name: 'preprocessor',
    inputs: [...SOURCES, 'c-header', 'assembler-with-cpp'],
    output: 'cpp-output',
    suffix: '.i',
    defaultOutput: '-',
    command: (job) => frontEndCommand(job, job.settings.has('fsyntax-only') ? [] : ['-E']),
  },
  {
    name: 'clang',
    inputs: SOURCES,
    output: 'ir',
    suffix: '.bc',
    command: (job) => frontEndCommand(job, ['-c', '-emit-llvm', '-Xclang', '-disable-llvm-passes']),
  },
  {
    name: 'assembly-preprocessor',
    inputs: ['assembler-with-cpp'],
    output: 'assembler',
    suffix: '.s',
    stopsWhen: 'S',
    command: (job) => frontEndCommand(job, ['-E', '-P']),
  },
  {
    name: 'assembler',
    inputs: ['assembler'],
    output: 'object',
    suffix: '.o',
    stopsWhen: 'c',
    run({ inputs: [input], settings }) {
      const module = new Module(input.sources[0].path);
      retarget(module, settings);
      module.inlineAssembly = `${bytesToText(input.bytes())}\n`;
      return compileToObjectFile(module);
    },
  },
  optimizer('optimizer', '0'),
  asBitcode('bitcode-writer', '.bc'),
  asBitcode('lto-object-writer', '.o'),
  {
    name: 'ir-printer',
    inputs: ['ir'],
    output: 'ir',
    suffix: '.ll',
    command: (job) => ['tsllvm-dis', ...files(job)],
    run: ({ inputs: [input] }) => printModule(input.module()),
  },
  codeGenerator('assembly-writer', '0', 'asm'),
  codeGenerator('code-generator', '0', 'obj'),
  {
    name: 'lto-linker',
    inputs: ['ir', 'bitcode-object'],
    output: 'ir',
    suffix: '.lto.bc',
    joins: true,
    command: (job) => ['tsllvm-link', '-internalize', ...files(job)],
    run: linkWholeProgram,
  },
  { ...optimizer('lto-optimizer', '2'), suffix: '.lto.opt.bc' },
  { ...codeGenerator('lto-code-generator', '2', 'obj'), suffix: '.lto.o' },
  {
    name: 'linker',
    inputs: ['object', LINKER_OPTION],
    output: 'executable',
    suffix: '',
    defaultOutput: 'a.out',
    joins: true,
    command: linkCommand,
  },
];

const COMPILING: DriverCondition = { not: 'E' };
const ASSEMBLING: DriverCondition = { not: { any: ['E', 'S'] } };
const LINKING: DriverCondition = { not: { any: ['E', 'S', 'c'] } };

export const standardGraph: CompilationGraph = {
  options: OPTIONS,
  rules: RULES,
  languages: [
    { name: 'c', suffixes: ['.c'] },
    { name: 'c-header', suffixes: ['.h'] },
    { name: 'c++', suffixes: ['.cpp', '.cc', '.cxx', '.c++', '.cp', '.C'] },
    { name: 'cpp-output', suffixes: ['.i'] },
    { name: 'c++-cpp-output', suffixes: ['.ii'] },
    { name: 'ir', suffixes: ['.ll', '.bc'] },
    { name: 'assembler', suffixes: ['.s'] },
    { name: 'assembler-with-cpp', suffixes: ['.S'] },
    { name: 'object', suffixes: ['.o', '.a', '.so', '.obj', '.lib', '.dylib'] },
    { name: 'bitcode-object', suffixes: [] },
    { name: LINKER_OPTION, suffixes: [] },
    { name: 'executable', suffixes: [] },
  ],
  tools: TOOLS,
  edges: [
    { from: ROOT, to: 'preprocessor', when: 'E' },
    { from: ROOT, to: 'clang', when: COMPILING },
    { from: ROOT, to: 'optimizer', when: COMPILING },
    { from: ROOT, to: 'assembly-preprocessor', when: COMPILING },
    { from: ROOT, to: 'assembler', when: ASSEMBLING },
    // Light, so that only bitcode objects take it: other IR goes to the optimiser first.
    { from: ROOT, to: 'lto-linker', when: LINKING, weight: 0 },
    { from: ROOT, to: 'linker', when: LINKING },
    { from: 'clang', to: 'optimizer' },
    { from: 'optimizer', to: 'code-generator' },
    { from: 'optimizer', to: 'assembly-writer', when: 'S', weight: 2 },
    { from: 'optimizer', to: 'lto-linker', when: 'flto', weight: 3 },
    { from: 'optimizer', to: 'lto-object-writer', when: { all: ['flto', 'c'] }, weight: 4 },
    { from: 'optimizer', to: 'bitcode-writer', when: 'emit-llvm', weight: 5 },
    { from: 'optimizer', to: 'ir-printer', when: { all: ['S', { any: ['emit-llvm', 'flto'] }] }, weight: 6 },
    { from: 'assembly-preprocessor', to: 'assembler' },
    { from: 'assembler', to: 'linker' },
    { from: 'code-generator', to: 'linker' },
    { from: 'lto-linker', to: 'lto-optimizer' },
    { from: 'lto-optimizer', to: 'lto-code-generator' },
    { from: 'lto-code-generator', to: 'linker' },
  ],
};
