import { isMainThread } from 'node:worker_threads';
import {
  checkBinaryOutput,
  defaultOutputName,
  ignored,
  option,
  READER_OPTIONS,
  RELOCATION_MODELS,
  readInput,
  runTool,
  writeOutput,
  writeStderr,
  writeStdout,
} from '@tsllvm/cli';
import type { CodeGenOptions } from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import { findTarget, nativeTriple, TARGETS, targetFor } from '@tsllvm/targets';
import { CODE_MODELS, Compilation, chooseTriple, type Job } from './compilation.ts';
import { chooseProcessor } from './native-cpu.ts';
import { StageReports } from './reports.ts';
import { defaultThreadCount, runWorker, WorkerPool } from './threads.ts';

const MAX_THREADS = 64;
/** GHC runs `llc -version`, and warns unless the first number on the second line is a release that GHC knows. */
const RELEASES = 'Compiles the IR of LLVM 13 to 22\n';
const NO_MACHINE_IR = "machine IR is neither written nor read; '-print-after-all' prints it after each stage";
const ADVICE: ReadonlyMap<string, string> = new Map([
  ...['stop-after', 'stop-before', 'start-after', 'start-before', 'run-pass'].map(
    (name) => [name, NO_MACHINE_IR] as const,
  ),
  ['disable-fp-elim', "use '-frame-pointer=all'"],
]);

if (!isMainThread) runWorker();
else
  runTool({
    name: 'tsllc',
    overview: 'Compiles LLVM IR to assembly or an object file',
    version(line) {
      const targets = TARGETS.map(({ triple, description }) => `  ${triple.padEnd(28)}${description}\n`);
      return `${line}${RELEASES}Targets:\n${targets.join('')}`;
    },
    advice: (name) => ADVICE.get(name),
    options: {
      o: option.string("The output file, or '-' for standard output"),
      f: option.flag('Write an object even to a terminal'),
      O: option.choice(['0', '1', '2', '3'], 'The optimisation level', { prefix: true, default: '2' }),
      j: option.integer('How many threads to use; by default as many as the module is worth', { prefix: true }),
      filetype: option.choice(
        ['asm', 'obj', 'wasm', 'null'],
        "What to write; 'wasm' is a complete WebAssembly module",
        { default: 'asm' },
      ),
      mtriple: option.string("Compile for this target instead of the module's; 'native' is this machine"),
      march: option.choice(
        ['x86-64', 'aarch64', 'arm64', 'wasm32', 'c'],
        "Compile for this architecture instead of the module's, or to C",
      ),
      mcpu: option.string("Use the features of this CPU, or of 'native'; 'help' lists them", { default: '' }),
      mattr: option.list('Turn CPU features on or off, as in +avx2,-fma', { commaSeparated: true }),
      'relocation-model': option.choice(RELOCATION_MODELS, 'Whether the code can be loaded at any address', {
        default: 'pic',
      }),
      'code-model': option.choice(CODE_MODELS, "How far apart code and data may lie; by default the module's own"),
      'frame-pointer': option.choice(
        ['all', 'non-leaf', 'none'],
        "Which functions keep a frame pointer; by default each one's attribute says",
      ),
      'function-sections': option.flag('Put each function in a section of its own'),
      'data-sections': option.flag('Put each variable in a section of its own'),
      tailcallopt: option.flag('Make every tail call between fastcc functions a jump, which changes that convention'),
      'nozero-initialized-in-bss': option.flag('Put variables that start as zeros in .data'),
      'x86-asm-syntax': option.choice(['att', 'intel'], 'The syntax of assembly output', { default: 'att' }),
      'verify-machineinstrs': option.flag('Check the register allocation of each function'),
      'print-after-all': option.flag('Print the machine code of each function after each stage'),
      stats: option.flag('Print what each stage made'),
      'time-passes': option.flag('Print the time that each stage took'),
      ...READER_OPTIONS,
      'asm-verbose': ignored('The assembly has no comments to leave out'),
      regalloc: ignored('There is one allocator, whose effort -O sets', ['default', 'fast', 'basic', 'greedy', 'pbqp']),
      'fast-isel': ignored('There is one instruction selector'),
      'global-isel': ignored('There is one instruction selector'),
      'fp-contract': ignored('It only permits fusing, and only llvm.fmuladd is fused', ['fast', 'on']),
      'enable-tbaa': ignored('The code generator does not use type-based alias metadata'),
    },
    async run({ options, input, report }): Promise<void> {
      const isC = options.march === 'c';
      const choice = { triple: options.mtriple, architecture: isC ? undefined : options.march };
      if (options.mcpu === 'help') {
        writeStdout(`${targetFor(chooseTriple('', choice)).cpuNames().join('\n')}\n`);
        return;
      }
      const isWasm = options.filetype === 'wasm';
      const isObject = options.filetype === 'obj' || isWasm;
      if (isC && isObject)
        throw new DiagnosticError("'-march=c' writes only text: give that to a C compiler for an object");
      const output = options.o ?? defaultOutputName(input, isWasm ? '.wasm' : isObject ? '.o' : isC ? '.cbe.c' : '.s');
      if (isObject) checkBinaryOutput(output, 'an object', options.f);
      const { cpu, features, triple: cpuTriple } = chooseProcessor(options.mcpu, options.mattr);
      const reports = options.stats || options['time-passes'] ? new StageReports() : undefined;
      const settings: CodeGenOptions = {
        optimizationLevel: Number(options.O) as 0 | 1 | 2 | 3,
        cpu,
        features,
        relocationModel: options['relocation-model'] === 'static' ? 'static' : 'pic',
        framePointer: options['frame-pointer'],
        functionSections: options['function-sections'],
        dataSections: options['data-sections'],
        guaranteedTailCalls: options.tailcallopt,
        storesZeros: options['nozero-initialized-in-bss'],
        assemblySyntax: options['x86-asm-syntax'],
        verifyMachineCode: options['verify-machineinstrs'],
        dump: options['print-after-all'] ? (stage, text) => writeStderr(`# After ${stage}\n${text}\n`) : undefined,
        onStage: reports?.onStage,
      };
      const file = readInput(input);
      const job: Job = {
        input: file,
        ...choice,
        cpuTriple,
        codeModel: options['code-model'],
        settings,
        output: isC ? 'c' : isWasm ? 'module' : options.filetype === 'asm' ? 'assembly' : 'object',
      };
      const threadCount =
        settings.dump === undefined && !isC ? Math.min(options.j || defaultThreadCount(file), MAX_THREADS) : 1;
      const pool = new WorkerPool(job, threadCount - 1);
      const compilation = new Compilation(job, report);
      if (compilation.lacksTriple && !isC && !isWasm && findTarget(nativeTriple()) !== TARGETS[0]) {
        report({
          severity: 'warning',
          file: file.name,
          message: `the module names no target, so it is compiled for ${TARGETS[0].description}`,
          notes: [{ kind: 'hint', message: 'to compile for this machine, give -mtriple=native' }],
        });
      }
      const result = compilation.compiler.writeFile(await pool.compile(compilation));
      if (options.filetype !== 'null') writeOutput(output, result);
      reports?.onStage('output');
      if (options.stats) writeStderr(reports!.statistics);
      if (options['time-passes']) writeStderr(reports!.times);
    },
  });
