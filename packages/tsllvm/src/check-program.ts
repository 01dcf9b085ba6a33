import { parseWithPositions } from '@tsllvm/asm-parser';
import { isBitcode } from '@tsllvm/bitcode';
import { type Locator, runChecked, type Verdict } from '@tsllvm/interpreter';
import { bytesToText, Module, textToBytes } from '@tsllvm/ir-core';
import { cloneModule, lowerForExecution, needsLowering } from '@tsllvm/transforms';
import { parseModule, verifyModule } from './modules.ts';

export interface CheckOptions {
  /** Names the input in the report. */
  readonly fileName?: string;
  /** The function to run; by default `main`. */
  readonly entry?: string;
  /** `argv`, from the program's name on. */
  readonly arguments?: readonly string[];
  /** All of the standard input. */
  readonly stdin?: string | Uint8Array;
  /** How many instructions may run. By default there is no limit. */
  readonly stepLimit?: number;
  /** Takes the output as it is written, which the result then does not keep. */
  readonly onOutput?: (bytes: Uint8Array, stream: 1 | 2) => void;
}

export interface CheckResult extends Verdict {
  readonly stdout: string;
  readonly stderr: string;
}

function read(input: Module | string | Uint8Array, fileName?: string): { module: Module; locate?: Locator } {
  if (input instanceof Module) {
    verifyModule(input);
    return { module: needsLowering(input) ? cloneModule(input) : input };
  }
  const isText = typeof input === 'string' || !isBitcode(input);
  return isText ? parseWithPositions(input, { fileName }) : { module: parseModule(input, { fileName }) };
}

function join(chunks: readonly Uint8Array[]): string {
  const bytes = new Uint8Array(chunks.reduce((size, { length }) => size + length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytesToText(bytes);
}

/** Runs a program until it ends or has undefined behaviour, as `tslli -check` does. Given text, reports have lines. */
export function checkProgram(
  input: Module | string | Uint8Array | ArrayBuffer,
  options: CheckOptions = {},
): CheckResult {
  const { entry = 'main', arguments: words = ['main'], stdin = '', stepLimit, onOutput } = options;
  const unread = [typeof stdin === 'string' ? textToBytes(stdin) : stdin];
  const written: Record<1 | 2, Uint8Array[]> = { 1: [], 2: [] };
  const program = read(input instanceof ArrayBuffer ? new Uint8Array(input) : input, options.fileName);
  lowerForExecution(program.module);
  const verdict = runChecked({
    ...program,
    entry,
    arguments: words,
    stepLimit,
    read: () => unread.pop() ?? new Uint8Array(0),
    write: (stream, bytes) => (onOutput ? onOutput(bytes, stream) : written[stream].push(bytes)),
  });
  return { ...verdict, stdout: join(written[1]), stderr: join(written[2]) };
}
