import type { Metadata } from '../metadata/index.ts';
import { type DebugRecord, type IRFunction, isGlobalValue, type Value, ValueKind } from '../model/index.ts';
import { quoteName } from '../support/quoting.ts';

/** What a problem is about. A string is the name of named metadata. */
export type ProblemSubject = Value | Metadata | DebugRecord | string;

export interface RelatedSubject {
  readonly subject: ProblemSubject;
  readonly note: string;
}

export interface ProblemDetails {
  /** Which operand of the subject, an instruction, is at fault. */
  readonly operand?: number;
  readonly related?: readonly RelatedSubject[];
  readonly hint?: string;
}

export interface VerifierProblem extends ProblemDetails {
  readonly message: string;
  readonly subject: ProblemSubject;
  /** The function that was being checked. */
  readonly fn: IRFunction | null;
  /** Whether stripping the debug info would remove the problem. */
  readonly isDebugInfo: boolean;
}

/** Ends the checks of one instruction, global or node, so that each check can rely on those before it. */
export class Violation {
  constructor(
    readonly subject: ProblemSubject,
    readonly message: string,
    readonly details: ProblemDetails,
    readonly isDebugInfo: boolean,
  ) {}
}

export function fail(subject: ProblemSubject, message: string, details: ProblemDetails = {}): never {
  throw new Violation(subject, message, details, false);
}

export function failDebugInfo(subject: ProblemSubject, message: string, details: ProblemDetails = {}): never {
  throw new Violation(subject, message, details, true);
}

/** Where checks are many, call `fail` instead, so that a message is put together only when it is needed. */
export function check(condition: unknown, subject: ProblemSubject, message: string): asserts condition {
  if (!condition) fail(subject, message);
}

export function checkDebugInfo(condition: unknown, subject: ProblemSubject, message: string): asserts condition {
  if (!condition) failDebugInfo(subject, message);
}

export function noteAt(subject: ProblemSubject, note: string): ProblemDetails {
  return { related: [{ subject, note }] };
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The function that an instruction, block or argument is in; null for any other value. */
export function ownerOf(value: Value): IRFunction | null {
  if (value.kind === ValueKind.Instruction) return value.function;
  return value.kind === ValueKind.Argument || value.kind === ValueKind.BasicBlock ? value.parent : null;
}

/** A value as assembly refers to it, in quotes. */
export function nameOf(value: Value): string {
  if (isGlobalValue(value)) return value.name === '' ? 'an unnamed global' : `'@${quoteName(value.name)}'`;
  if (value.name !== '') return `'%${quoteName(value.name)}'`;
  const fn = ownerOf(value);
  const locals: Value[] =
    fn === null ? [] : [...fn.arguments, ...fn.blocks.flatMap((block) => [block, ...block.instructions])];
  const number = locals.filter((local) => local.name === '' && !local.type.isVoid).indexOf(value);
  return number < 0 ? 'this value' : `'%${number}'`;
}
