// The default pipelines. Compile time goes where it pays: a few cheap passes bring each callee to the size that it is
// judged at, the rest run once on each function that is left, and loop passes cost nothing where there is no loop.

import { type Module, UsageError } from '@tsllvm/ir-core';
import type { PassSettings } from './pass-manager/context.ts';
import type { Pass, Pipeline } from './pass-manager/pass.ts';
import { parsePipelineText } from './pass-manager/pipeline-text.ts';
import { runPasses } from './pass-manager/runner.ts';
import { PassRegistry } from './registry.ts';

const OPTIMIZATION_LEVELS = ['O0', 'O1', 'O2', 'O3', 'Os', 'Oz'] as const;
export type OptimizationLevel = (typeof OPTIMIZATION_LEVELS)[number];

/** The places where more passes can be put into a default pipeline. */
export const EXTENSION_POINTS = [
  'pipeline-start',
  'peephole',
  'scalar-optimizer-late',
  'vectorizer-start',
  'optimizer-last',
] as const;
export type PipelineExtensions = Partial<Record<(typeof EXTENSION_POINTS)[number], Pipeline>>;

const INLINE_THRESHOLDS = { O1: 225, O2: 225, O3: 250, Os: 50, Oz: 5 };

/** The text of a default pipeline. A name after `@` is an extension point. */
function pipelineTable(level: OptimizationLevel): string {
  if (level === 'O0') return '@pipeline-start coro-early always-inline coro-split coro-cleanup @optimizer-last';
  const from2 = (passes: string): string => (level === 'O1' ? '' : passes);
  const forSpeed = (passes: string): string => (level === 'O2' || level === 'O3' ? passes : '');
  const at3 = (passes: string): string => (level === 'O3' ? passes : '');
  const unroll = `threshold=${level === 'O3' ? 300 : level[1] === 's' || level[1] === 'z' ? 0 : 150}`;
  return `
    @pipeline-start coro-early inferattrs
    function(lower-expect simplifycfg sroa early-cse)
    globaldce ipsccp globalopt deadargelim

    devirt<2>(
      inline<threshold=${INLINE_THRESHOLDS[level]}>
      function(
        sroa early-cse instcombine @peephole simplifycfg coro-elide
        unless-inlined(
          ${from2('jump-threading correlated-propagation tailcallelim')} simplifycfg reassociate
          loop(licm loop-rotate<max-header-size=${level === 'Oz' ? 0 : 16}> licm simple-loop-unswitch${at3('<nontrivial>')})
          if-changed(simplifycfg instcombine)
          loop(indvars loop-idiom loop-deletion loop-unroll-full<${unroll}>)
          sroa ${from2('gvn')} ${at3('sccp')} instcombine @peephole ${from2('jump-threading correlated-propagation')}
          adce memcpyopt dse coro-elide @scalar-optimizer-late simplifycfg
        )
      )
      function-attrs ${from2('argpromotion')} coro-split
    )

    coro-cleanup deadargelim globalopt elim-avail-extern globaldce
    function(
      lower-constant-intrinsics
      loop(${level === 'Oz' ? '' : 'loop-rotate'} licm loop-deletion) @vectorizer-start
      loop(${forSpeed('loop-vectorize')} loop-unroll<${unroll};${level === 'O1' ? 'no-runtime' : ''}>)
      if-changed(sroa early-cse loop(licm))
      simplifycfg<late> ${forSpeed('slp-vectorizer')} instcombine
    )
    @optimizer-last globaldce constmerge`;
}

export function defaultPipeline(
  level: OptimizationLevel,
  extensions: PipelineExtensions = {},
  registry: PassRegistry = new PassRegistry(),
): Pipeline {
  if (!OPTIMIZATION_LEVELS.includes(level)) {
    throw new UsageError(`'${level}' is no optimisation level: use one of ${OPTIMIZATION_LEVELS.join(', ')}`);
  }
  const text = pipelineTable(level).trim().replace(/\(\s+/g, '(').replace(/\s+\)/g, ')').replace(/\s+/g, ',');
  const lookup = (name: string): Pass | Pipeline | undefined =>
    name[0] === '@' ? (extensions[name.slice(1) as keyof PipelineExtensions] ?? []) : registry.get(name);
  return parsePipelineText(text, { lookup, names: () => [] });
}

interface ParsePipelineOptions {
  readonly registry?: PassRegistry;
  readonly extensions?: PipelineExtensions;
  /** Hears of parameters that a pass does not have. Without it they are errors. */
  warn?(message: string): void;
}

/** Reads a pipeline as `-passes` takes it. */
export function parsePipeline(text: string, options: ParsePipelineOptions = {}): Pipeline {
  const { registry = new PassRegistry(), extensions, warn } = options;
  const lookup = (name: string): Pass | Pipeline | undefined => {
    const level = /^(?:default|(?:thin)?lto(?:-pre-link)?)<(O[0-3sz])>$/.exec(name)?.[1];
    if (level !== undefined) return defaultPipeline(level as OptimizationLevel, extensions, registry);
    // Analyses are computed when a pass asks for them, so there is nothing to arrange.
    return registry.get(name) ?? (/^(require|invalidate)<.+>$/.test(name) ? [] : undefined);
  };
  const names = (): string[] => [
    ...registry.passes.map((pass) => pass.name),
    ...OPTIMIZATION_LEVELS.map((level) => `default<${level}>`),
  ];
  return parsePipelineText(text, { lookup, names, warn });
}

/** The default pipelines without extensions, as they are first asked for. */
const plainPipelines: Partial<Record<string, Pipeline>> = {};

/** Optimises a module in place, and returns it. `passes` is a level such as 'O2', a pipeline, or a pipeline's text. */
export function optimize(
  module: Module,
  passes: OptimizationLevel | (string & {}) | Pipeline = 'O2',
  settings: PassSettings = {},
): Module {
  if (typeof passes !== 'string') runPasses(module, passes, settings);
  else if (!/^O[0-3sz]$/.test(passes)) runPasses(module, parsePipeline(passes), settings);
  else {
    plainPipelines[passes] ??= parsePipeline(`default<${passes}>`);
    runPasses(module, plainPipelines[passes], settings);
  }
  return module;
}
