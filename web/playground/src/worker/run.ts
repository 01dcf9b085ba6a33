// Running the program, and checking it for undefined behaviour.

import { type CheckResult, checkProgram, WasmJit, WasmTrap } from 'tsllvm';
import { FILE_NAMES, type Results, type State } from '../protocol.ts';
import { readSource, runPasses } from './compile.ts';
import type { Writer } from './output.ts';
import { Reporter } from './reporter.ts';

type Ending = Pick<Results['run'], 'summary' | 'isFailure'>;

/** As much as a phone will give. */
const MEMORY_SIZE = 256 << 20;

const STOPS: Readonly<Record<Exclude<CheckResult['outcome'], 'exit'>, string>> = {
  'undefined-behavior': 'Undefined behaviour',
  unsupported: 'The checker cannot go on',
  limit: 'The checker gave up',
  abort: 'Aborted',
  trap: 'Trapped',
};

function finish(reporter: Reporter, work: () => Ending): Results['run'] {
  const ending = reporter.attempt(work) ?? { summary: 'Could not run', isFailure: true };
  return { ...reporter.report, ...ending };
}

/** Runs what the passes made of the program. */
export function run(state: State, onOutput: Writer): Results['run'] {
  const reporter = new Reporter();
  return finish(reporter, () => {
    const module = readSource(state, reporter);
    runPasses(module, state, new Reporter());
    const jit = new WasmJit({ stdin: state.stdin, onOutput, onWarning: reporter.add, memorySize: MEMORY_SIZE });
    jit.addModule(module);
    try {
      const status = jit.runMain();
      return { summary: `Exited with status ${status}`, isFailure: status !== 0 };
    } catch (error) {
      if (!(error instanceof WasmTrap)) throw error;
      const notes = error.functions
        .slice(1, 9)
        .map((name) => ({ kind: 'note', message: `called from @${name}` }) as const);
      reporter.add({ severity: 'error', message: error.message, notes });
      return { summary: 'Crashed', isFailure: true };
    }
  });
}

/** Checks the program as it was written, since passes may hide its faults. */
export function check(state: State, onOutput: Writer): Results['check'] {
  const reporter = new Reporter();
  return finish(reporter, () => {
    const { language, source, stdin } = state;
    const input = language === 'ir' ? source : readSource(state, reporter);
    const { outcome, status, steps, diagnostic } = checkProgram(input, {
      fileName: FILE_NAMES[language],
      stdin,
      onOutput,
    });
    if (outcome !== 'exit') {
      reporter.add(diagnostic!);
      return { summary: STOPS[outcome], isFailure: true };
    }
    const summary = `No undefined behaviour in ${steps.toLocaleString('en')} instructions; status ${status}`;
    return { summary, isFailure: false };
  });
}
