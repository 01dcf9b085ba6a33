// Turns the verifier's problems into diagnostics.

import { DebugRecord, type IRFunction, isGlobalValue, type Module, ValueBase, ValueKind } from '../model/index.ts';
import { PartPrinter } from '../printer/index.ts';
import { type Diagnostic, DiagnosticError, type DiagnosticNote, type SourceLocation } from '../support/errors.ts';
import { nameOf, type ProblemSubject, type VerifierProblem } from './problem.ts';
import { DEBUG_INFO_VERSION, debugInfoVersion, stripDebugInfo, stripFunctionDebugInfo } from './strip-debug-info.ts';
import { Verifier, type VerifyOptions, verifyFunction, verifyModule } from './verifier.ts';

export interface ReportOptions {
  /** The name of the input. */
  readonly file?: string;
  /** Where a subject, or one operand of it, stands in the source. `operand` is -1 for the subject as a whole. */
  readonly locate?: (subject: ProblemSubject, operand: number) => SourceLocation | undefined;
  /** Is told when invalid debug info is stripped. */
  readonly warn?: (warning: Diagnostic) => void;
}

const MAX_QUOTED_LENGTH = 300;

/** Stands in for the source line, where there is no source. */
function quote(printer: PartPrinter, subject: ProblemSubject): string {
  let text: string;
  if (typeof subject === 'string') text = `!${subject}`;
  else if (subject instanceof DebugRecord) text = printer.debugRecord(subject);
  else if (!(subject instanceof ValueBase)) text = printer.metadata(subject);
  else
    text =
      subject.kind === ValueKind.Instruction
        ? printer.value(subject)
        : printer.operand(subject, !isGlobalValue(subject));
  const line = text.trim().replace(/\s*\n\s*/g, ' ');
  return line.length > MAX_QUOTED_LENGTH ? `${line.slice(0, MAX_QUOTED_LENGTH)}...` : line;
}

function toDiagnostic(problem: VerifierProblem, printer: PartPrinter, { file, locate }: ReportOptions): Diagnostic {
  const { subject, fn, hint } = problem;
  const location = locate?.(subject, problem.operand ?? -1);
  const notes: DiagnosticNote[] = [];
  if (location === undefined) {
    const text = quote(printer, subject);
    notes.push({
      kind: 'note',
      message: fn === null || fn === subject ? `at ${text}` : `in function ${nameOf(fn)}, at ${text}`,
    });
  }
  for (const related of problem.related ?? []) {
    const place = locate?.(related.subject, -1);
    const message = place === undefined ? `${related.note}: ${quote(printer, related.subject)}` : related.note;
    notes.push({ kind: 'note', message, location: place });
  }
  if (hint !== undefined) notes.push({ kind: 'hint', message: hint });
  return { severity: 'error', message: problem.message, file, location, notes };
}

export function problemsToDiagnostics(
  module: Module,
  problems: readonly VerifierProblem[],
  options: ReportOptions = {},
): Diagnostic[] {
  const printer = new PartPrinter(module);
  return problems.map((problem) => toDiagnostic(problem, printer, options));
}

function throwIfAny(module: Module, problems: readonly VerifierProblem[], options: ReportOptions): void {
  if (problems.length > 0) throw new DiagnosticError(problemsToDiagnostics(module, problems, options));
}

/** As in LLVM, faults in debug info cost only the debug info, provided that none is left without it. */
function settle(
  module: Module,
  problems: readonly VerifierProblem[],
  options: ReportOptions,
  stripAndRetry: () => VerifierProblem[],
): void {
  if (problems.length === 0) return;
  throwIfAny(
    module,
    problems.filter(({ isDebugInfo }) => !isDebugInfo),
    options,
  );
  const [first] = problemsToDiagnostics(module, problems.slice(0, 1), options);
  throwIfAny(module, stripAndRetry(), options);
  options.warn?.({ ...first, severity: 'warning', message: `ignoring invalid debug info: ${first.message}` });
}

/** Tells whether there was any to strip. */
function stripOutdatedDebugInfo(module: Module, { file, warn }: ReportOptions): boolean {
  const version = debugInfoVersion(module);
  if (version === DEBUG_INFO_VERSION || !stripDebugInfo(module)) return false;
  const hint = `!llvm.module.flags must list !{i32 2, !"Debug Info Version", i32 ${DEBUG_INFO_VERSION}}`;
  warn?.({
    severity: 'warning',
    file,
    message: `ignoring debug info with an invalid version (${version})`,
    notes: [{ kind: 'hint', message: hint }],
  });
  return true;
}

/** Throws a `DiagnosticError` if the module is invalid. Invalid or outdated debug info is stripped, with a warning. */
export function checkModule(module: Module, options: ReportOptions & VerifyOptions = {}): void {
  const verifier = new Verifier(module);
  let problems = verifier.verifyModule(options);
  // Most modules without a version have no debug info either, and need no second walk to look for it.
  if ((verifier.sawDebugInfo || module.namedMetadata.has('llvm.dbg.cu')) && stripOutdatedDebugInfo(module, options))
    problems = verifyModule(module, options);
  settle(module, problems, options, () => {
    stripDebugInfo(module);
    return verifyModule(module, options);
  });
}

/** For a body that `checkModule` left unread. To check many, pass one `verifier` for them all. */
export function checkFunction(fn: IRFunction, options: ReportOptions & { readonly verifier?: Verifier } = {}): void {
  const { verifier } = options;
  if (verifier?.foundInvalidDebugInfo) stripFunctionDebugInfo(fn);
  const problems = verifier?.verifyBody(fn) ?? verifyFunction(fn);
  if (problems.length === 0) return;
  settle(fn.parent!, problems, options, () => {
    if (verifier !== undefined) verifier.foundInvalidDebugInfo = true;
    stripFunctionDebugInfo(fn);
    return verifyFunction(fn);
  });
}
