import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import manifest from '../../../package.json' with { type: 'json' };
import { noteOptions, saveCodeCache } from './code-cache.ts';
import { type CommandLine, parseCommandLine, scanWords } from './command-line.ts';
import { formatDiagnostic, formatInternalError } from './diagnostics.ts';
import { formatHelp } from './help.ts';
import { takeInterrupts } from './interrupts.ts';
import { type OptionTable, option } from './options.ts';
import { ClosedPipe, usesColor, writeStderr, writeStdout } from './streams.ts';

export interface Invocation<Table extends OptionTable> extends CommandLine<Table> {
  /** Prints a diagnostic, or a warning given as text, and goes on. */
  report(diagnostic: Diagnostic | string): void;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a tool that returns nothing has succeeded.
type ExitStatus = number | void;

export interface Tool<Table extends OptionTable> {
  readonly name: string;
  /** One line for -help. */
  readonly overview: string;
  /** What `-version` prints, given the usual line. */
  version?(line: string, commandLine: CommandLine<OptionTable>): string;
  /** What follows the options in the usage line. By default `[input]`. */
  readonly usage?: string;
  /** At most 'one' positional argument (the default), 'many', or a 'program' whose own arguments follow it. */
  readonly positionals?: 'one' | 'many' | 'program';
  readonly options: Table;
  /** Options known only at run time. `given` has the values of an option of `options`, such as -load. */
  moreOptions?(given: (name: keyof Table & string) => string[]): OptionTable | Promise<OptionTable>;
  /** For an option of LLVM's tool that this one lacks, what to do instead. */
  advice?(name: string): string | undefined;
  /** The exit status for a DiagnosticError. By default 1. */
  readonly errorStatus?: number;
  run(invocation: Invocation<Table>): ExitStatus | Promise<ExitStatus>;
}

const EXIT_INTERNAL_ERROR = 70;
/** What a shell reports for a process that SIGPIPE ended. */
const EXIT_CLOSED_PIPE = 141;

const GENERIC_OPTIONS = {
  help: option.flag('List the options', { aliases: ['h'] }),
  'help-hidden': option.flag('List the options, with the rarely needed ones'),
  version: option.flag('Print the version'),
};

function report(tool: string, problem: Diagnostic | string): void {
  const diagnostic: Diagnostic = typeof problem === 'string' ? { severity: 'warning', message: problem } : problem;
  writeStderr(formatDiagnostic(tool, diagnostic, usesColor(2)));
}

async function invoke<Table extends OptionTable>(tool: Tool<Table>, words: readonly string[]): Promise<ExitStatus> {
  const stopAtPositional = tool.positionals === 'program';
  let table = { ...tool.options, ...GENERIC_OPTIONS };
  if (tool.moreOptions) {
    const { sequence } = scanWords(words, table, { stopAtPositional, lenient: true });
    const more = await tool.moreOptions((name) => sequence.filter((use) => use.name === name).map((use) => use.value));
    const clash = Object.keys(more).find((name) => Object.hasOwn(table, name));
    if (clash !== undefined) throw new DiagnosticError(`option '-${clash}' is declared twice`);
    table = { ...table, ...more };
  }
  const commandLine = parseCommandLine(words, table, { stopAtPositional, advice: tool.advice });
  const { options, positionals } = commandLine;
  if (options.help || options['help-hidden']) {
    const heading = `OVERVIEW: ${tool.overview}\n\nUSAGE: ${tool.name} [options] ${tool.usage ?? '[input]'}`;
    return writeStdout(await formatHelp(heading, table, options['help-hidden'] === true));
  }
  if (options.version) {
    const line = `${tool.name} (tsllvm) ${manifest.version}, for LLVM 22 IR\n`;
    return writeStdout(tool.version?.(line, commandLine) ?? line);
  }
  if ((tool.positionals ?? 'one') === 'one' && positionals.length > 1) {
    throw new DiagnosticError(`expected one input, but got '${positionals[0]}' and '${positionals[1]}'`);
  }
  noteOptions(commandLine.sequence, table);
  const status = await tool.run({ ...commandLine, report: (problem) => report(tool.name, problem) });
  await takeInterrupts();
  if (!status) saveCodeCache();
  return status;
}

function reportFailure<Table extends OptionTable>(tool: Tool<Table>, error: unknown): number {
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof ClosedPipe) return EXIT_CLOSED_PIPE;
    if (!(cause instanceof DiagnosticError)) continue;
    for (const diagnostic of cause.diagnostics) report(tool.name, diagnostic);
    return tool.errorStatus ?? 1;
  }
  writeStderr(formatInternalError(tool.name, error));
  return EXIT_INTERNAL_ERROR;
}

/** Runs a command on the process's arguments, reports what it throws, and exits. */
export function runTool<Table extends OptionTable>(tool: Tool<Table>): void {
  const fail = (error: unknown): never => process.exit(reportFailure(tool, error));
  process.on('uncaughtException', fail);
  invoke(tool, process.argv.slice(2)).then((status) => process.exit(status ?? 0), fail);
}
