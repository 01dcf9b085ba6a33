// What passes between the page and its workers.

import type { Diagnostic } from '@tsllvm/ir-core';
import type { FunctionHistory } from '@tsllvm/transforms';

export const LANGUAGES = { ir: 'LLVM IR', kaleidoscope: 'Kaleidoscope' } as const;

export const VIEWS = {
  input: 'Input IR',
  optimised: 'Optimised IR',
  passes: 'Passes',
  graph: 'Graph',
  assembly: 'Assembly',
  remarks: 'Remarks',
} as const;

export interface TargetChoice {
  readonly title: string;
  readonly triple: string;
  readonly cpu?: string;
  readonly features?: readonly string[];
  /** Of the text that is shown. */
  readonly syntax?: 'intel' | 'c';
}

export const TARGETS = {
  'x86-64': { title: 'x86-64 Linux', triple: 'x86_64-unknown-linux-gnu' },
  intel: { title: 'x86-64, Intel syntax', triple: 'x86_64-unknown-linux-gnu', syntax: 'intel' },
  avx2: { title: 'x86-64 with AVX2', triple: 'x86_64-unknown-linux-gnu', cpu: 'x86-64-v3' },
  windows: { title: 'x86-64 Windows', triple: 'x86_64-pc-windows-msvc' },
  'macos-x86-64': { title: 'x86-64 macOS', triple: 'x86_64-apple-macosx' },
  aarch64: { title: 'AArch64 Linux', triple: 'aarch64-unknown-linux-gnu' },
  macos: { title: 'AArch64 macOS', triple: 'arm64-apple-macosx' },
  wasm: { title: 'WebAssembly', triple: 'wasm32-unknown-unknown', features: ['+simd128'] },
  c: { title: 'C', triple: 'x86_64-unknown-linux-gnu', syntax: 'c' },
} as const satisfies Record<string, TargetChoice>;

export const STAGES = { after: 'After the passes', before: 'Before the passes' } as const;

/** All that the URL holds. */
export interface State {
  readonly source: string;
  readonly language: keyof typeof LANGUAGES;
  readonly passes: string;
  readonly target: keyof typeof TARGETS;
  readonly view: keyof typeof VIEWS;
  /** The one that the views of passes and of the graph show. */
  readonly function: string;
  readonly step: number;
  readonly stage: keyof typeof STAGES;
  readonly stdin: string;
}

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** In pixels. Blocks are placed by their top left corners, and labels by their centres. */
export interface Graph {
  readonly width: number;
  readonly height: number;
  readonly blocks: readonly (Point & { width: number; height: number; lines: string[]; loopDepth: number })[];
  readonly edges: readonly (Point & { points: Point[]; label: string; isBackEdge: boolean })[];
}

/** The room that a block's text takes. */
export const GRAPH_TEXT = { characterWidth: 7.25, lineHeight: 17, padding: 8 } as const;

export type Product =
  | { readonly kind: 'ir' | 'assembly' | 'c' | 'remarks'; readonly text: string }
  | { readonly kind: 'passes'; readonly functions: readonly FunctionHistory[] }
  | { readonly kind: 'graph'; readonly names: readonly string[]; readonly name: string; readonly graph?: Graph };

export interface Report {
  /** Those that have a place in the source are marked in the editor. */
  readonly diagnostics: readonly Diagnostic[];
  /** The diagnostics as the commands print them, and whatever the passes printed. */
  readonly messages: string;
}

export interface PassChoice {
  readonly name: string;
  readonly description: string;
}

/** For each job, what the worker ends with. */
export interface Results {
  list: readonly PassChoice[];
  compile: Report & { readonly product?: Product };
  run: Report & { readonly summary: string; readonly isFailure: boolean };
  check: Results['run'];
}

export interface Request {
  readonly job: keyof Results;
  readonly state: State;
}

export type Reply = { readonly output: string; readonly stream: 1 | 2 } | { readonly result: Results[keyof Results] };

/** What the source is called in diagnostics. */
export const FILE_NAMES = { ir: 'program.ll', kaleidoscope: 'program.ks' } as const;
