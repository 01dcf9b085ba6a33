// A compilation graph, as data. The standard one and a plugin's are the same kind of thing, and are merged.

import type { Diagnostic, Module } from '@tsllvm/ir-core';

/** A test on the options that were given. A string holds if the option of that name was. */
export type DriverCondition =
  | string
  | { readonly option: string; readonly matches: RegExp }
  | { readonly conflicting: string }
  | { readonly not: DriverCondition }
  | { readonly any: readonly DriverCondition[] }
  | { readonly all: readonly DriverCondition[] };

export interface DriverOption {
  readonly help: string;
  /** How it is written: `-name`, `-name VALUE`, `-name=VALUE`, or `-nameVALUE`. Without this, the first. */
  readonly form?: 'separate' | 'equals' | 'joined';
  /** The value of the bare option, which then never takes the next word. */
  readonly implicit?: string;
  /** The tools that get it as it is. */
  readonly forwardTo?: readonly string[];
  /** Its place among the input files matters: it goes with them, as a word in the language 'linker-option'. */
  readonly isInput?: boolean;
}

/** The option preprocessor applies these in order, before any path is chosen. */
export interface DriverRule {
  readonly when: DriverCondition;
  readonly error?: string;
  readonly warning?: string;
  /** Printed under -v. */
  readonly note?: string;
  /** Options to drop. */
  readonly unset?: readonly string[];
  /** Options of which only the last use counts. */
  readonly keepLast?: readonly string[];
  /** Options to add, with their values. */
  readonly set?: Readonly<Record<string, string>>;
}

export interface DriverLanguage {
  readonly name: string;
  /** With their dots. */
  readonly suffixes: readonly string[];
}

/** The options after preprocessing. */
export interface DriverSettings {
  has(name: string): boolean;
  last(name: string): string | undefined;
  all(name: string): string[];
  /** The words of the options that are forwarded to a tool, in their order. */
  forwardedTo(tool: string): string[];
}

export interface DriverFile {
  /** Between two tools that run in this process, there may be no such file. Use `bytes` or `module`. */
  readonly path: string;
  readonly language: string;
  /** The files of the command line that it was made from. */
  readonly sources: readonly { readonly path: string; readonly language: string }[];
  bytes(): Uint8Array;
  /** Its contents as IR. The tool may change the module. */
  module(): Module;
}

/** One run of one tool. */
export interface DriverJob {
  readonly inputs: readonly DriverFile[];
  /** For a tool that joins its inputs: the files that are on their way to a later one. */
  readonly others: readonly DriverFile[];
  readonly output: string;
  /** The last file that this input becomes by itself, before it is joined with others. */
  readonly product: string;
  readonly settings: DriverSettings;
  warn(diagnostic: Diagnostic): void;
}

export interface DriverTool {
  readonly name: string;
  /** The languages that it takes, and the one that it makes. */
  readonly inputs: readonly string[];
  readonly output: string;
  /** Of the file that it makes. */
  readonly suffix: string;
  /** It runs once, on all the files that reach it. */
  readonly joins?: boolean;
  /** Its output is the end of the path, if it has no edges or this holds. */
  readonly stopsWhen?: DriverCondition;
  /** The name of its output at the end of a path, without -o. By default the source's stem with `suffix`. */
  readonly defaultOutput?: string;
  /** The program and its arguments. With `run`, they are only shown. */
  command?(job: DriverJob): readonly string[];
  /** Does the work in this process, and returns the output. A fault in the input throws `DiagnosticError`. */
  run?(job: DriverJob): Module | Uint8Array | string;
}

/**
 * A file takes the heaviest edge that is open and leads to a tool that takes its language. Edges from 'root' take the
 * files of the command line.
 */
export interface DriverEdge {
  readonly from: string;
  readonly to: string;
  readonly when?: DriverCondition;
  /** By default 1. */
  readonly weight?: number;
}

export interface CompilationGraph {
  readonly options?: Readonly<Record<string, DriverOption>>;
  readonly rules?: readonly DriverRule[];
  readonly languages?: readonly DriverLanguage[];
  readonly tools?: readonly DriverTool[];
  readonly edges?: readonly DriverEdge[];
}
