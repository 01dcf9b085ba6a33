// `tslli -check`. Only the bundle that the launcher takes for that flag has this file.

import { parseWithPositions } from '@tsllvm/asm-parser';
import { isBitcode } from '@tsllvm/bitcode';
import { type InputFile, isTerminal, readModule, readStdin, writeStderr, writeStdout } from '@tsllvm/cli';
import { type CheckOutcome, type Locator, runChecked } from '@tsllvm/interpreter';
import { Context, type Diagnostic, type Module } from '@tsllvm/ir-core';
import { Linker } from '@tsllvm/ir-tools';
import { lowerForExecution } from '@tsllvm/transforms';

const BUFFER_SIZE = 4096;
/** A program that ends itself so is not at fault, and dies as it would natively. */
const SIGNALS: Partial<Record<CheckOutcome, NodeJS.Signals>> = { abort: 'SIGABRT', trap: 'SIGILL' };

type Report = (problem: Diagnostic) => void;

function readProgram(files: readonly InputFile[], report: Report): { module: Module; locate: Locator } {
  const context = new Context();
  const parts = files.map((file) =>
    isBitcode(file.bytes)
      ? { module: readModule(file, { context, report }), locate: undefined }
      : parseWithPositions(file.bytes, { fileName: file.name, context, onWarning: report }),
  );
  const [{ module }, ...others] = parts;
  const linker = new Linker(module, { onWarning: report });
  for (const other of others) linker.link(other.module);
  lowerForExecution(module);
  return { module, locate: (value) => parts.map(({ locate }) => locate?.(value)).find(Boolean) };
}

/** Returns the exit status. */
export function check(files: readonly InputFile[], entry: string, words: readonly string[], report: Report): number {
  const limit = isTerminal(1) ? 0 : BUFFER_SIZE;
  const pending: Uint8Array[] = [];
  let size = 0;
  const flush = (): void => {
    size = 0;
    writeStdout(Buffer.concat(pending.splice(0)));
  };
  const { outcome, status, diagnostic } = runChecked({
    ...readProgram(files, report),
    entry,
    arguments: words,
    read() {
      flush();
      return readStdin();
    },
    write(stream, bytes) {
      if (stream === 1) pending.push(bytes);
      size += bytes.length;
      if (stream === 2 || size > limit) flush();
      if (stream === 2) writeStderr(bytes);
    },
  });
  flush();
  if (diagnostic !== undefined) report(diagnostic);
  if (SIGNALS[outcome] !== undefined) process.kill(process.pid, SIGNALS[outcome]);
  return status ?? 1;
}
