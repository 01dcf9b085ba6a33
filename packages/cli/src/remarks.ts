// Optimisation remarks, as `tsopt -pass-remarks` and `tsllvmc -Rpass` report them.

import { DiagnosticError } from '@tsllvm/ir-core';
import type { Remark } from '@tsllvm/transforms';
import { writeStderr } from './streams.ts';
import { errorReason } from './system-error.ts';

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new DiagnosticError(`cannot choose remarks by '${pattern}': ${errorReason(error)}`);
  }
}

/** Prints the remarks of the passes whose names match a pattern for their kind. Undefined if there is no pattern. */
export function remarkPrinter(
  patterns: Readonly<Record<Remark['kind'], readonly string[]>>,
): ((remark: Remark) => void) | undefined {
  if (patterns.passed.length + patterns.missed.length === 0) return undefined;
  const filters = { passed: patterns.passed.map(compile), missed: patterns.missed.map(compile) };
  return ({ kind, pass, message, position: { file, line, column } = { file: '<unknown>', line: 0, column: 0 } }) => {
    if (filters[kind].some((filter) => filter.test(pass)))
      writeStderr(`remark: ${file}:${line}:${column}: ${message}\n`);
  };
}

/** One document of LLVM's format, in which JSON's strings serve as YAML's. */
export function remarkToYaml({ kind, pass, message, function: fn, position }: Remark): string {
  const quote = JSON.stringify;
  const name = kind === 'passed' ? 'Passed' : 'Missed';
  const place =
    position && `DebugLoc: { File: ${quote(position.file)}, Line: ${position.line}, Column: ${position.column} }\n`;
  return `--- !${name}\nPass: ${quote(pass)}\nName: ${name}\n${place ?? ''}Function: ${quote(fn.name)}\nArgs:\n  - String: ${quote(message)}\n...\n`;
}
