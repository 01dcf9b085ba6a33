import { readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { parseArgs } from 'node:util';
import {
  DiagnosticError,
  emitAssembly,
  emitObject,
  formatDiagnostic,
  type Module,
  optimize,
  printModule,
} from 'tsllvm';
import { compile } from './compiler.ts';
import { tokenize } from './lexer.ts';
import { Session } from './session.ts';

const USAGE = `npx tsx examples/kaleidoscope/main.ts [FILE] [-o OUTPUT] [-g]

With no file, reads and evaluates as you type; end each input with ';'.
  -o OUTPUT   Compile FILE to an object, or to IR or assembly if OUTPUT ends in .ll or .s
  -g          Add debug info, and do not optimise`;

function reportingErrors(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    for (const diagnostic of error.diagnostics)
      process.stderr.write(formatDiagnostic('kaleidoscope', diagnostic, process.stderr.isTTY));
    process.exitCode = 1;
  }
}

const newSession = (): Session => new Session((text) => process.stdout.write(text));

async function repl(): Promise<void> {
  const session = newSession();
  const lines = createInterface({ input: process.stdin, output: process.stdin.isTTY ? process.stdout : undefined });
  let input = '';
  lines.prompt();
  for await (const line of lines) {
    input += `${line}\n`;
    const tokens = tokenize(input, '<stdin>');
    if (tokens.length === 1 || tokens.at(-2)?.text === ';') {
      reportingErrors(() => session.run(tokens));
      input = '';
    }
    lines.setPrompt(input === '' ? '> ' : '. ');
    lines.prompt();
  }
  reportingErrors(() => session.run(tokenize(input, '<stdin>')));
}

function write(module: Module, output: string, isForDebugging: boolean): void {
  const options = { optimizationLevel: isForDebugging ? 0 : 2 } as const;
  if (!isForDebugging) optimize(module, 'O2');
  if (output.endsWith('.ll')) writeFileSync(output, printModule(module));
  else writeFileSync(output, output.endsWith('.s') ? emitAssembly(module, options) : emitObject(module, options));
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    output: { type: 'string', short: 'o' },
    debug: { type: 'boolean', short: 'g', default: false },
    help: { type: 'boolean', short: 'h' },
  },
});
const [file] = positionals;
const { output, debug, help } = values;

if (help || (output && !file)) console.log(USAGE);
else if (file === undefined) await repl();
else {
  const source = readFileSync(file, 'utf8');
  reportingErrors(() => {
    if (output === undefined) newSession().run(tokenize(source, file));
    else write(compile(source, file, { debugInfo: debug }), output, debug);
  });
}
