// What passes, pipelines and analyses take.

import type { IRFunction, Module } from '@tsllvm/ir-core';
import {
  AliasAnalysis,
  type Analysis,
  BlockFrequencies,
  BranchProbabilities,
  blockFrequencyAnalysis,
  branchProbabilityAnalysis,
  CallGraph,
  callGraphAnalysis,
  dominatorAnalysis,
  EXTENSION_POINTS,
  isPass,
  Loop,
  LoopInfo,
  loopAnalysis,
  MemoryLocation,
  optionFlag,
  type Pass,
  PassContext,
  type PassGroup,
  type PassObserver,
  type PassOption,
  PassRegistry,
  type PassSettings,
  type PassTraits,
  type Pipeline,
  PostDominatorTree,
  postDominatorAnalysis,
  ValueMap,
} from '@tsllvm/transforms';
import {
  anyOf,
  boolean,
  type Check,
  callback,
  checkedWithin,
  count,
  faultOf,
  instanceOf,
  listOf,
  type Members,
  nullable,
  number,
  oneOf,
  optional,
  options,
  recordOf,
  refined,
  satisfying,
  shape,
  string,
  tagOf,
  unknownOption,
} from './check.ts';
import type { ClassChecks, Signature } from './install.ts';
import { access, block, call, definedFunction, fn, instruction, metadata, module, value } from './ir-values.ts';

export const pass = satisfying('a pass, made by functionPass or its like', isPass, (given) =>
  typeof given === 'string' ? 'turn names into passes with parsePipeline' : undefined,
);
const group: Check = {
  expected: 'a group of passes',
  claims: (given) => (given as PassGroup)?.passes !== undefined,
  inspect: ({ kind, passes }: PassGroup) =>
    faultOf(oneOf('module', 'scc', 'function', 'loop'), kind, undefined, [])?.replace(/^/, '.kind') ??
    faultOf(pipeline, passes, undefined, [])?.replace(/^/, '.passes'),
};
export const pipeline: Check = { ...listOf(anyOf(pass, group)), expected: 'an array of passes' };
export const registry = instanceOf(PassRegistry, 'a PassRegistry');
export const extensions = options(Object.fromEntries(EXTENSION_POINTS.map((point) => [point, pipeline])));

export const analysisSet = satisfying(
  'CFG, ALL or an analysis',
  (given) => typeof given === 'object' && typeof (given as Analysis<never, never>)?.name === 'string',
);
const preserved = anyOf(analysisSet, listOf(analysisSet));
const optionValue = anyOf(boolean, number, string);

const traits = options<Omit<PassTraits, 'needsBodies' | 'appliesTo'>>({
  description: string,
  preserves: preserved,
  idempotent: boolean,
  required: boolean,
  reportsChanges: boolean,
  needsLcssa: boolean,
  counter: string,
  options: recordOf(
    shape('{ default, help }', {
      default: optionValue,
      help: optional(string),
      flag: optional(string),
    } satisfies Members<Omit<PassOption, 'aliases'>>),
  ),
});
/** A pass has all the traits, so it may lend them to another. */
export const PASS_DEFINITION: Signature = {
  name: string,
  traits: { ...anyOf(pass, traits), expected: traits.expected },
  run: callback,
};

function passesIn(given: Pipeline): Pass[] {
  return given.flatMap((entry) => ('passes' in entry ? passesIn(entry.passes) : [entry]));
}

/** Each is an option of a built-in pass, or of one in the pipeline, which is the argument after the module. */
const passOptions = refined<Record<string, unknown>>(recordOf(optional(optionValue)), (given, _, [, passes]) => {
  const known = new Map(
    [...new PassRegistry().passes, ...(Array.isArray(passes) ? passesIn(passes) : [])].flatMap((owner) =>
      Object.entries(owner.options).map(([key, option]) => [optionFlag(owner, key), typeof option.default]),
    ),
  );
  for (const [flag, setting] of Object.entries(given)) {
    const sort = known.get(flag);
    if (sort === undefined) return unknownOption(flag, [...known.keys()]);
    const check = sort === 'boolean' ? boolean : sort === 'number' ? number : string;
    const fault = faultOf(optional(check), setting, undefined, []);
    if (fault !== undefined) return `['${flag}']${fault}`;
  }
  return undefined;
});

const hook = optional(callback);
export const SETTINGS: Members<Omit<PassSettings, 'readBody' | 'finishBody'>> = {
  ignoreOptnone: boolean,
  options: passOptions,
  observers: listOf(
    shape('a PassObserver', { shouldRun: hook, beforePass: hook, afterPass: hook } satisfies Members<PassObserver>),
  ),
  statistics: boolean,
  debug: anyOf(boolean, listOf(string)),
  counters: satisfying('a Map', (given) => tagOf(given) === 'Map'),
  onRemark: callback,
  log: callback,
  writeFile: callback,
};
export const settings = optional(options(SETTINGS));
/** Where no pipeline tells which options there are. */
export const contextSettings = optional(options({ ...SETTINGS, options: recordOf(checkedWithin) }));

const analysis = satisfying(
  'an analysis, such as loopAnalysis',
  (given) => typeof (given as Analysis<never, never>)?.compute === 'function',
);
const OF_BODIES: readonly unknown[] = [
  dominatorAnalysis,
  postDominatorAnalysis,
  loopAnalysis,
  branchProbabilityAnalysis,
  blockFrequencyAnalysis,
];
const unit = anyOf(fn, module);
const analysedUnit = refined<IRFunction | Module>(unit, (given, _, [asked]) => {
  if (asked === callGraphAnalysis) return faultOf(module, given, undefined, []);
  return OF_BODIES.includes(asked) ? faultOf(definedFunction, given, undefined, []) : undefined;
});
const location = satisfying(
  'a MemoryLocation',
  (given) => given instanceof MemoryLocation,
  () => 'get one from locationOf(loadOrStore)',
);
const loop = instanceOf(Loop, 'a Loop');

export const PASS_CLASSES: readonly ClassChecks[] = [
  {
    type: PassContext,
    name: 'context',
    methods: {
      get: { analysis, unit: analysedUnit },
      getCached: { analysis, unit },
      invalidate: { unit, preserved: optional(preserved) },
      mayOptimize: { fn },
      count: { description: string, amount: optional(number) },
      debug: { text: anyOf(string, callback) },
      remark: { kind: oneOf('passed', 'missed'), instruction, text: anyOf(string, callback) },
      log: { text: string },
      writeFile: { name: string, text: string },
    },
  },
  { type: PassRegistry, name: 'registry', methods: { add: { pass }, get: { name: string } } },
  {
    type: ValueMap,
    name: 'valueMap',
    methods: {
      set: { old: value, copy: value },
      get: { old: value },
      block: { block },
      mapMetadata: { metadata: nullable(metadata) },
      remapInstruction: { instruction },
    },
  },
  {
    type: Loop,
    name: 'loop',
    methods: {
      contains: { block },
      containsLoop: { other: nullable(loop) },
      isInvariant: { value },
      isExiting: { block },
      dominates: { dominator: block, block },
    },
  },
  { type: LoopInfo, name: 'loopInfo', methods: { loopOf: { block }, depthOf: { block }, isHeader: { block } } },
  {
    type: PostDominatorTree,
    name: 'postDominatorTree',
    methods: { postDominates: { postDominator: block, block }, immediatePostDominator: { block }, frontier: { block } },
  },
  { type: BranchProbabilities, name: 'probabilities', methods: { probability: { block, successorIndex: count } } },
  { type: BlockFrequencies, name: 'frequencies', methods: { frequency: { block } } },
  { type: CallGraph, name: 'callGraph', methods: { callees: { fn }, callers: { fn } } },
  {
    type: AliasAnalysis,
    name: 'aliasAnalysis',
    methods: {
      locationOf: { access },
      alias: { a: location, b: location },
      mayAlias: { a: location, b: location },
      modRef: { instruction, location },
      mayModify: { instruction, location },
      mayRead: { instruction, location },
      mayClobberCall: { instruction, call },
    },
  },
];
