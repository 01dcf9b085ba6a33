import { readFileSync } from 'node:fs';
import {
  ignored,
  option,
  READER_OPTIONS,
  RELOCATION_MODELS,
  readInput,
  readModule,
  runTool,
  saveCodeCache,
  writeStderr,
} from '@tsllvm/cli';
import { interpretProgram, isJitSupported, type Program, provenExecutor, runProgram } from '@tsllvm/execution-engine';
import { bytesToText, type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { check } from './check.ts';
import { isWasmThread, runAsWasm, runWasmThread, WasmRefusal } from './wasm.ts';

/** Smaller bitcode is read and verified whole before anything runs. */
const LAZY_READING_SIZE = 1 << 16;
const NOT_WITH_CHECK = ['extra-object', 'extra-archive', 'load', 'remote', 'require-jit', 'trace'];

/** The last words of the command line with their exact bytes, which Node replaces where they are not UTF-8. */
function exactArguments(words: readonly string[]): readonly string[] {
  if (process.platform !== 'linux' || !words.some((word) => word.includes('\ufffd'))) return words;
  const exact = bytesToText(readFileSync('/proc/self/cmdline'))
    .split('\0')
    .slice(-words.length - 1, -1);
  const decoded = process.argv.slice(-words.length);
  return words.map((word, index) => (word === decoded[index] ? exact[index] : word));
}

/** Why the program cannot run as native code here, if it cannot. */
function nativeRefusal(isRequired: boolean): string | undefined {
  try {
    provenExecutor();
    return undefined;
  } catch (error) {
    if (isRequired || !(error instanceof DiagnosticError)) throw error;
    return error.diagnostics[0].message;
  }
}

/**
 * Returns the status, or undefined if the program is left to the interpreter, which has the host's own libraries. On a
 * host that the JIT does not serve this is the normal way. Elsewhere it is worth a warning.
 */
async function fallBack(
  program: Program,
  refusal: string,
  report: (diagnostic: Diagnostic) => void,
): Promise<number | undefined> {
  const warns = isJitSupported();
  try {
    return await runAsWasm(program, warns ? `${refusal}; running the program as WebAssembly` : undefined);
  } catch (error) {
    if (!(error instanceof WasmRefusal)) throw error;
    if (warns) report({ severity: 'warning', message: `${refusal}; interpreting the program` });
    return undefined;
  }
}

if (isWasmThread()) runWasmThread();
else
  runTool({
    name: 'tslli',
    overview: 'compiles a module to machine code and runs it',
    usage: '[input] [program arguments...]',
    positionals: 'program',
    options: {
      O: option.choice(['0', '1', '2', '3'], 'How hard the code generator works', { prefix: true, default: '2' }),
      'entry-function': option.string('The function to run', { default: 'main' }),
      'extra-module': option.list('Another module of the program'),
      'extra-object': option.list('An object file of the program'),
      'extra-archive': option.list('A static library, whose members are linked as they are needed'),
      load: option.list('A shared library to take symbols from', { aliases: ['dlopen'] }),
      'fake-argv0': option.string("The program's name, in place of the input's"),
      mcpu: option.string("The processor to generate code for, in place of the host's"),
      mattr: option.list('Processor features to turn on (+name) or off (-name)', { commaSeparated: true }),
      'jit-kind': option.choice(
        ['orc', 'orc-lazy', 'mcjit', 'wasm'],
        'orc compiles everything first; orc-lazy, each function at its first call; wasm needs no native code',
      ),
      'force-interpreter': option.flag('Interpret the program, which is the last resort on any host'),
      trace: option.flag('Interpret the program, and print each instruction and its value to standard error'),
      check: option.flag('Run the program on an exact model of the IR, and stop at undefined behaviour'),
      'require-jit': option.flag('Fail where the program cannot run as native code, in place of falling back'),
      remote: option.flag('Run the program in a child process'),
      'perf-map': option.flag('Write /tmp/perf-PID.map, so that perf can name the functions'),
      'disable-verify': option.flag('Do not verify the input', { hidden: true }),
      ...READER_OPTIONS,
      'relocation-model': ignored('The JIT places the code', RELOCATION_MODELS),
      stats: ignored("As in LLVM's release builds, nothing is counted"),
    },
    async run({ options, input, positionals, sequence, report }) {
      const paths = [input, ...options['extra-module']];
      const words = [options['fake-argv0'] ?? input, ...exactArguments(positionals.slice(1))];
      if (options.check) {
        const other = sequence.find(({ name }) => NOT_WITH_CHECK.includes(name));
        if (other)
          throw new DiagnosticError(
            `'-check' runs no native code and prints no trace, so it cannot take '-${other.name}'`,
          );
        return check(paths.map(readInput), options['entry-function'], words, report);
      }
      const mustInterpret = options['force-interpreter'] || options.trace;
      const isWasm = !mustInterpret && options['jit-kind'] === 'wasm';
      if (options['require-jit'] && (mustInterpret || isWasm))
        throw new DiagnosticError(`'-require-jit' rules out ${isWasm ? 'WebAssembly' : 'the interpreter'}`);
      const refusal = mustInterpret || isWasm ? undefined : nativeRefusal(options['require-jit']);
      const isNative = !mustInterpret && !isWasm && refusal === undefined;
      const lazy = options['jit-kind'] === undefined ? undefined : options['jit-kind'] === 'orc-lazy';
      const modules = paths.map(readInput).map((file) =>
        readModule(file, {
          verify: !options['disable-verify'],
          lazy: isNative && (lazy ?? file.bytes.length >= LAZY_READING_SIZE),
          discardValueNames: !options.trace,
          report,
        }),
      );
      const program: Program = {
        modules,
        objects: options['extra-object'].map(readInput),
        archives: options['extra-archive'].map(readInput),
        libraries: options.load,
        entry: options['entry-function'],
        arguments: words,
        optimizationLevel: Number(options.O) as 0 | 1 | 2 | 3,
        cpu: options.mcpu,
        features: options.mattr,
        lazy,
        remote: options.remote,
        perfMap: options['perf-map'],
        onWarning: report,
        onCrash: (message) => report({ severity: 'error', message }),
        onBacktrace: writeStderr,
        onExit: saveCodeCache,
      };
      if (isNative) return runProgram(program);
      if (isWasm) return runAsWasm(program);
      const status = refusal === undefined ? undefined : await fallBack(program, refusal, report);
      if (status !== undefined) return status;
      // An interpreted program ends the process without a word.
      saveCodeCache();
      return interpretProgram(program, options.trace ? (line) => writeStderr(`${line}\n`) : undefined);
    },
  });
