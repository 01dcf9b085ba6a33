import { type Option, type OptionTable, option } from '@tsllvm/cli';
import { EXTENSION_POINTS, optionFlag, type Pass, type PassOption, type PassRegistry } from '@tsllvm/transforms';

const watching = { group: 'Seeing what happened' };
const names = { ...watching, commaSeparated: true };

export const OPTIONS = {
  o: option.string('Write the output to this file', { default: '-' }),
  S: option.flag('Write assembly text rather than bitcode'),
  f: option.flag('Write bitcode even to a terminal'),
  O: option.choice(['0', '1', '2', '3', 's', 'z'], 'Run the default pipeline of this level', { prefix: true }),
  passes: option.string("Run a pipeline, such as 'sroa,gvn' or 'default<O2>'", { aliases: ['p'] }),
  load: option.list('Load passes from a .mjs, .js or .ts file', { aliases: ['load-pass-plugin'] }),
  'ignore-optnone': option.flag('Optimise functions marked optnone too, as those of clang -O0 are'),
  'disable-output': option.flag('Write no output'),
  'disable-verify': option.flag('Verify neither the input nor the output', { hidden: true }),
  'discard-value-names': option.flag('Drop the names of local values in bitcode', { hidden: true }),
  mtriple: option.string("Set the module's target triple"),

  stats: option.flag('Print what the passes counted', watching),
  'time-passes': option.flag('Print the time that each pass took', watching),
  debug: option.flag('Print the debug output of all passes', watching),
  'debug-only': option.list('Print the debug output of these passes', names),
  'debug-pass': option.choice(
    ['Disabled', 'Arguments', 'Structure', 'Executions', 'Details'],
    'Print the pipeline, or each run of a pass',
    watching,
  ),
  'debug-pass-manager': option.flag('The same as -debug-pass=Executions', { ...watching, hidden: true }),
  'debug-counter': option.list("Make only some of a pass's transformations: NAME=3-7:12, counting from 0", names),
  'print-before': option.list('Print the IR before these passes', names),
  'print-after': option.list('Print the IR after these passes', names),
  'print-before-all': option.flag('Print the IR before each pass', watching),
  'print-after-all': option.flag('Print the IR after each pass', watching),
  'print-changed': option.choice(
    ['verbose', 'quiet', 'diff', 'diff-quiet'],
    'Print the IR after each pass that changed it',
    { ...watching, implicit: 'verbose' },
  ),
  'print-module-scope': option.flag('Print the whole module, whatever a pass ran on', watching),
  'filter-print-funcs': option.list('Print and view only these functions', names),
  'print-passes': option.flag('List the passes', watching),
  'print-pipeline-passes': option.flag('Print the pipeline as -passes takes it, and stop', watching),
  'view-passes': option.string('Write an HTML page that shows what each pass changed', watching),
  'verify-each': option.flag('Verify the IR after each pass', watching),
  'opt-bisect-limit': option.integer('Run only this many optional passes; -1 numbers them all', watching),
};

function settingOption({ default: value, help }: PassOption): Option {
  const traits = { group: 'Options of passes' };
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
    table[pass.name] = option.flag(pass.description, { group });
    for (const key in pass.options) table[optionFlag(pass, key)] = settingOption(pass.options[key]);
  }
  return table;
}
