// What `opt` takes besides the names of passes: the analyses of LLVM 14's command line, and switches for the pipeline.

import { ignored, type OptionTable, option, READER_OPTIONS, RELOCATION_MODELS } from '@tsllvm/cli';
import { pipelineOf } from '@tsllvm/cli/passes';
import { DiagnosticError, MetadataKind } from '@tsllvm/ir-core';
import { CFG, functionPass, type Pass, type PassRegistry, type Pipeline } from '@tsllvm/transforms';
import type { Command } from './settings.ts';

/** Each with the pass that prints it under -analyze, if there is one. */
const ANALYSES: Readonly<Record<string, string | null>> = {
  domtree: 'print<domtree>',
  postdomtree: 'print<postdomtree>',
  domfrontier: 'print<domfrontier>',
  loops: 'print<loops>',
  'scalar-evolution': 'print<scalar-evolution>',
  memoryssa: 'print<memoryssa>',
  da: 'print<da>',
  'branch-prob': 'print<branch-prob>',
  'block-freq': 'print<block-freq>',
  basiccg: 'print-callgraph',
  aa: null,
  basicaa: null,
  'basic-aa': null,
  'globals-aa': null,
  'scev-aa': null,
  'scoped-noalias-aa': null,
  tbaa: null,
  memdep: null,
  'lazy-value-info': null,
  'assumption-cache-tracker': null,
  targetlibinfo: null,
  tti: null,
};
const ALIAS_ANALYSES = ['default', 'basic-aa', 'globals-aa', 'scev-aa', 'objc-arc-aa', 'scoped-noalias-aa', 'tbaa'];

const hidden = { hidden: true };

export const COMPATIBILITY_OPTIONS = {
  analyze: option.flag('Print the analyses that are named as flags, such as -loops, and write no module'),
  'aa-pipeline': option.string(
    `Drop the metadata of the alias analyses not listed: ${ALIAS_ANALYSES.join(', ')}`,
    hidden,
  ),
  'enable-tbaa': option.flag('With =false, drop type-based alias metadata', { ...hidden, default: true }),
  'disable-loop-unrolling': option.flag('Leave out the passes that unroll loops'),
  'vectorize-loops': option.flag('With =false, leave out loop-vectorize', { default: true }),
  'vectorize-slp': option.flag('With =false, leave out slp-vectorizer', { default: true }),
  ...READER_OPTIONS,
  'enable-new-pm': ignored('There is one pass manager, which takes both forms of command line'),
  'relocation-model': ignored('No pass depends on it', RELOCATION_MODELS),
  'preserve-bc-uselistorder': ignored('The order of uses is not kept'),
  'preserve-ll-uselistorder': ignored('The order of uses is not kept'),
};

/** A flag for each analysis whose name no plugin's pass has taken. */
export function analysisOptions(registry: PassRegistry): OptionTable {
  const names = Object.keys(ANALYSES).filter((name) => registry.get(name) === undefined);
  return Object.fromEntries(names.map((name) => [name, ignored('An analysis, which runs whenever a pass needs it')]));
}

/** An alias analysis that is turned off must not use its metadata, and neither must a later tool. */
function aliasTagDropper({ options }: Command): Pass[] {
  const names = (options['aa-pipeline'] ?? 'default').split(',').filter((name) => name !== '');
  const unknown = names.find((name) => !ALIAS_ANALYSES.includes(name));
  if (unknown !== undefined)
    throw new DiagnosticError(`unknown alias analysis '${unknown}': expected one of ${ALIAS_ANALYSES.join(', ')}`);
  const isOn = (name: string): boolean => names.includes(name) || names.includes('default');
  const kinds = [
    ...(isOn('tbaa') && options['enable-tbaa'] ? [] : [MetadataKind.Tbaa, MetadataKind.TbaaStruct]),
    ...(isOn('scoped-noalias-aa') ? [] : [MetadataKind.AliasScope, MetadataKind.NoAlias]),
  ];
  if (kinds.length === 0) return [];
  return [
    functionPass('drop-alias-tags', { required: true, preserves: CFG }, (fn) => {
      for (const instruction of fn.instructions) for (const kind of kinds) instruction.setMetadata(kind, null);
    }),
  ];
}

function without(pipeline: Pipeline, names: readonly string[]): Pipeline {
  return pipeline.flatMap((entry): Pipeline => {
    if ('passes' in entry) return [{ ...entry, passes: without(entry.passes, names) }];
    return names.includes(entry.name) ? [] : [entry];
  });
}

/** The pipeline that the whole command line asks for. */
export function choosePipeline(command: Command, registry: PassRegistry): Pipeline {
  const { options } = command;
  const sequence = command.sequence.map((use) => ({
    ...use,
    name: (options.analyze && ANALYSES[use.name]) || use.name,
  }));
  const disabled = [
    ...(options['disable-loop-unrolling'] ? ['loop-unroll', 'loop-unroll-full'] : []),
    ...(options['vectorize-loops'] ? [] : ['loop-vectorize']),
    ...(options['vectorize-slp'] ? [] : ['slp-vectorizer']),
  ];
  return [...aliasTagDropper(command), ...without(pipelineOf({ ...command, sequence }, registry), disabled)];
}
