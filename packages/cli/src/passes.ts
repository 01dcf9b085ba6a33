// The part of a command line that chooses passes and sets their options.

import { DiagnosticError } from '@tsllvm/ir-core';
import {
  defaultPipeline,
  EXTENSION_POINTS,
  isPass,
  type OptimizationLevel,
  type OptionValue,
  OTHER_NAMES,
  optionFlag,
  type Pass,
  type PassOption,
  type PassRegistry,
  type Pipeline,
  type PipelineExtensions,
  parsePipeline,
} from '@tsllvm/transforms';
import { type Option, type OptionTable, option } from './options.ts';
import { importPlugin } from './plugins.ts';
import type { Invocation } from './tool.ts';

export const PIPELINE_OPTIONS = {
  O: option.choice(['0', '1', '2', '3', 's', 'z'], 'Run the default pipeline of this level', { prefix: true }),
  passes: option.string("Run a pipeline, such as 'sroa,gvn' or 'default<O2>'", { aliases: ['p'] }),
  load: option.list('Load passes from a .mjs, .cjs, .js or .ts file', { aliases: ['load-pass-plugin'] }),
  'ignore-optnone': option.flag('Optimise functions marked optnone too, as those of clang -O0 are'),
};

type Command = Invocation<typeof PIPELINE_OPTIONS>;

/** The passes that the plugins export. */
export async function loadPasses(paths: readonly string[], library: object): Promise<Pass[]> {
  const passes = new Set<Pass>();
  for (const file of paths) {
    const found = (await importPlugin(file, library)).filter(isPass);
    if (found.length === 0) {
      const notes = [
        { kind: 'hint', message: "export const hello = functionPass('hello', {}, (fn) => { ... });" } as const,
      ];
      throw new DiagnosticError({ severity: 'error', file, message: 'the plugin exports no pass', notes });
    }
    for (const pass of found) passes.add(pass);
  }
  return [...passes];
}

function settingOption({ default: value, help, aliases }: PassOption): Option {
  const traits = { group: 'Options of passes', aliases };
  const text = value === '' ? help : `${help} (default: ${value})`;
  if (typeof value === 'boolean') return option.flag(text, traits);
  return typeof value === 'number' && Number.isInteger(value)
    ? option.integer(text, traits)
    : option.string(text, traits);
}

/** A flag for each pass, and its options. */
export function passOptions(registry: PassRegistry, plugins: readonly Pass[]): OptionTable {
  const table: Record<string, Option> = {};
  for (const point of EXTENSION_POINTS) {
    table[`passes-ep-${point}`] = option.string(`Passes to put into the default pipelines at '${point}'`, {
      hidden: true,
    });
  }
  for (const pass of registry.passes) {
    const group = plugins.includes(pass) ? 'Passes from plugins' : 'Passes';
    const aliases = Object.keys(OTHER_NAMES).filter(
      (name) => OTHER_NAMES[name] === pass.name && registry.get(name) === pass,
    );
    table[pass.name] = option.flag(pass.description, { group, aliases });
    for (const key in pass.options) table[optionFlag(pass, key)] = settingOption(pass.options[key]);
  }
  return table;
}

/** `-O2`, `-passes=` and flags such as `-gvn`, in the order and as often as given. */
export function pipelineOf({ options, sequence, report }: Command, registry: PassRegistry): Pipeline {
  const extensions: PipelineExtensions = {};
  for (const point of EXTENSION_POINTS) {
    const text = options[`passes-ep-${point}`];
    if (typeof text === 'string') extensions[point] = parsePipeline(text, { registry, warn: report });
  }
  return sequence.flatMap(({ name, value }): Pipeline => {
    if (name === 'O') return defaultPipeline(`O${value}` as OptimizationLevel, extensions, registry);
    if (name === 'passes') return parsePipeline(value, { registry, extensions, warn: report });
    const pass = registry.get(name);
    return pass !== undefined && value === 'true' ? [pass] : [];
  });
}

export function passOptionValues({ options, sequence }: Command, passes: readonly Pass[]): Record<string, OptionValue> {
  const values: Record<string, OptionValue> = {};
  for (const pass of passes) {
    for (const key in pass.options) {
      const flag = optionFlag(pass, key);
      const given = sequence.filter(({ name }) => name === flag);
      if (given.length === 0) continue;
      const type = typeof pass.options[key].default;
      // A string that is given several times is a list.
      if (type === 'string') values[flag] = given.map(({ value }) => value).join(',');
      else values[flag] = type === 'number' ? Number(options[flag]) : options[flag] === true;
      if (Number.isNaN(values[flag]))
        throw new DiagnosticError(`invalid value '${options[flag]}' for option '-${flag}': expected a number`);
    }
  }
  return values;
}
