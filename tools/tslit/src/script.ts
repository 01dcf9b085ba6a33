import { basename, dirname, join, sep } from 'node:path';
import { evaluateCondition } from './condition.ts';
import type { Test } from './suite.ts';

export interface Command {
  readonly line: number;
  readonly text: string;
}

/** What the directives in a test file ask for. */
export interface Script {
  readonly commands: readonly Command[];
  /** Why the test cannot run here, if it cannot. */
  readonly unsupported: string | undefined;
  readonly expectsFailure: boolean;
}

export function outputFolder(test: Test): string {
  return join(dirname(test.path), 'Output');
}

function quote(path: string): string {
  return /^[-\w./+@:]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

function substitute(command: string, line: number, test: Test): string {
  let text = command.replaceAll('%%', '\0');
  for (const [from, to] of Object.entries(test.suite.substitutions)) text = text.split(from).join(to);
  const paths: Record<string, string> = {
    s: test.path,
    S: dirname(test.path),
    p: dirname(test.path),
    t: join(outputFolder(test), `${basename(test.path)}.tmp`),
    T: outputFolder(test),
  };
  return text
    .replace(/%\(line([-+]\d+)?\)/g, (_, offset) => String(line + Number(offset ?? 0)))
    .replace(/%([sSptT])/g, (_, letter) => quote(paths[letter].replaceAll(sep, '/')))
    .replaceAll('\0', '%');
}

/** Throws SyntaxError if the directives are malformed. */
export function parseScript(test: Test, source: string): Script {
  const commands: Command[] = [];
  let unsupported: string | undefined;
  let expectsFailure = false;
  let continued: Command | undefined;
  for (const [index, lineText] of source.split(/\r?\n/).entries()) {
    const found = /\b(?:(RUN|REQUIRES|UNSUPPORTED|XFAIL):(.*)|END\.\s*$)/.exec(lineText);
    if (!found) continue;
    const [, keyword, rest] = found;
    if (keyword === undefined) break;
    if (keyword === 'RUN') {
      const text = (continued?.text ?? '') + substitute(rest.trim(), index + 1, test);
      const line = continued?.line ?? index + 1;
      continued = text.endsWith('\\') ? { line, text: `${text.slice(0, -1).trimEnd()} ` } : undefined;
      if (!continued && text !== '') commands.push({ line, text });
      continue;
    }
    for (const condition of rest.split(',').map((part) => part.trim())) {
      const holds = (keyword === 'XFAIL' && condition === '*') || evaluateCondition(condition, test.suite.features);
      if (keyword === 'XFAIL') expectsFailure ||= holds;
      else if (holds === (keyword === 'UNSUPPORTED')) unsupported ??= `${keyword}: ${condition}`;
    }
  }
  if (continued) throw new SyntaxError(`the RUN line at line ${continued.line} ends in '\\' but is not continued`);
  if (commands.length === 0) throw new SyntaxError('the test has no RUN line');
  return { commands, unsupported, expectsFailure };
}
