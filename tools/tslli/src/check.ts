// `tslli -check`. Only the bundle that the launcher takes for that flag has this file.

import { parseWithPositions } from '@tsllvm/asm-parser';
import { isBitcode } from '@tsllvm/bitcode';
import { type InputFile, isTerminal, readModule } from '@tsllvm/cli';
import { type CheckOutcome, type Locator, runChecked } from '@tsllvm/interpreter';
import { Context, type Diagnostic, type Module } from '@tsllvm/ir-core';
import { Linker } from '@tsllvm/ir-tools';
import { lowerForExecution } from '@tsllvm/transforms';
import { BufferedStreams } from './streams.ts';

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
  const streams = new BufferedStreams(isTerminal(1));
  const { outcome, status, diagnostic } = runChecked({
    ...readProgram(files, report),
    entry,
    arguments: words,
    read: () => streams.read(),
    write: (stream, bytes) => streams.write(stream, bytes),
  });
  streams.flush();
  if (diagnostic !== undefined) report(diagnostic);
  if (SIGNALS[outcome] !== undefined) process.kill(process.pid, SIGNALS[outcome]);
  return status ?? 1;
}
