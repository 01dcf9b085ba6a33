// Runs a whole program on the checking machine, with the model of the C library.

import {
  type Constant,
  constantElement,
  DataLayout,
  type Diagnostic,
  DiagnosticError,
  type IRFunction,
  type Module,
  ValueKind,
  X86_64_DATA_LAYOUT,
} from '@tsllvm/ir-core';
import { CLibrary } from './library/library.ts';
import { Abort, Exit, exitHandlers, runHandlers } from './library/process.ts';
import type { StreamHost } from './library/streams.ts';
import { Machine } from './machine.ts';
import { describeStop, type Locator } from './report.ts';
import { Stop, Trap, UndefinedBehavior, Unsupported } from './stops.ts';
import type { Known } from './values.ts';

export interface CheckedProgram extends StreamHost {
  /** Verified. */
  readonly module: Module;
  readonly entry: string;
  /** `argv`, from the program's name on. */
  readonly arguments: readonly string[];
  readonly locate?: Locator;
  readonly stepLimit?: number;
}

/**
 * How a checked program ended: by itself, at undefined behaviour, by `abort` or `llvm.trap`, at something that is not
 * modelled, or at a limit of steps or memory.
 */
export type CheckOutcome = 'exit' | 'undefined-behavior' | 'abort' | 'trap' | 'unsupported' | 'limit';

export interface Verdict {
  readonly outcome: CheckOutcome;
  /** The exit status, for the outcome 'exit'. */
  readonly status?: number;
  /** The rule that was broken, for the outcome 'undefined-behavior'. */
  readonly rule?: string;
  /** The report, for every outcome but 'exit'. */
  readonly diagnostic?: Diagnostic;
  /** How many instructions ran. */
  readonly steps: number;
}

export function findEntry({ module, entry }: Pick<CheckedProgram, 'module' | 'entry'>): IRFunction {
  const fail = (message: string): DiagnosticError =>
    new DiagnosticError({ severity: 'error', file: module.name, message });
  // For WebAssembly, clang renames a `main` that takes arguments.
  const global = module.getGlobalValue(entry) ?? (entry === 'main' ? module.getFunction('__main_argc_argv') : null);
  const fn = global?.kind === ValueKind.GlobalAlias ? global.aliasee : global;
  if (fn?.kind !== ValueKind.Function || fn.isDeclaration) throw fail(`no function '${entry}' to run`);
  const { parameters } = fn.functionType;
  if (parameters.length <= 3 && parameters.every((type, index) => (index === 0 ? type.isInteger() : type.isPointer())))
    return fn;
  throw fail(
    `cannot run '${entry}': its type is '${fn.functionType}', but it must take a leading part of (i32, ptr, ptr)`,
  );
}

/** The functions of `llvm.global_ctors` or `llvm.global_dtors`, by rising priority. */
function structors(machine: Machine, name: string): Known[] {
  const list = machine.module.getVariable(name)?.initializer;
  const entries = Array.from({ length: list?.type.elementCount ?? 0 }, (_, index) => constantElement(list!, index)!);
  const field = (entry: Constant, index: number): Known =>
    machine.pointer(machine.globals.constant(constantElement(entry, index)!), `a member of @${name}`);
  return entries
    .sort((a, b) => Number(field(a, 0)) - Number(field(b, 0)))
    .map((entry) => field(entry, 1))
    .filter((callee) => callee !== 0n);
}

function run(machine: Machine, library: CLibrary, main: IRFunction, words: readonly string[]): number {
  const args = library.mainArguments(machine, words);
  const handlers = exitHandlers(library);
  for (const callee of structors(machine, 'llvm.global_dtors')) handlers.push({ callee, args: [] });
  for (const callee of structors(machine, 'llvm.global_ctors')) machine.call(callee, args);
  const result = machine.call(main, args);
  const status = main.returnType.isInteger() ? machine.integer(result, `the result of @${main.name}`) : 0n;
  runHandlers(machine, handlers);
  return Number(status & 0xffn);
}

function outcomeOf(stop: Stop): CheckOutcome {
  if (stop instanceof UndefinedBehavior) return 'undefined-behavior';
  if (stop instanceof Unsupported) return 'unsupported';
  return stop instanceof Abort ? 'abort' : stop instanceof Trap ? 'trap' : 'limit';
}

function runToEnd(program: CheckedProgram): Verdict {
  const main = findEntry(program);
  const library = new CLibrary(program);
  const machine = new Machine(program.module, library);
  machine.stepLimit = program.stepLimit ?? machine.stepLimit;
  try {
    return { outcome: 'exit', status: run(machine, library, main, program.arguments), steps: machine.steps };
  } catch (stop) {
    if (!(stop instanceof Stop)) throw stop;
    const { steps } = machine;
    if (stop instanceof Exit) return { outcome: 'exit', status: stop.status, steps };
    const rule = stop instanceof UndefinedBehavior ? stop.rule : undefined;
    return { outcome: outcomeOf(stop), rule, diagnostic: describeStop(stop, program.locate), steps };
  }
}

/** A module that names no other target and has no layout is for x86-64, as it is to the code generator. */
export function runChecked(program: CheckedProgram): Verdict {
  const { module } = program;
  const { dataLayout, targetTriple } = module;
  if (dataLayout.text === '' && /^(x86_64|$)/.test(targetTriple))
    module.dataLayout = new DataLayout(X86_64_DATA_LAYOUT);
  try {
    return runToEnd(program);
  } finally {
    module.dataLayout = dataLayout;
  }
}
