import { option } from '@tsllvm/cli';
import { PIPELINE_OPTIONS } from '@tsllvm/cli/passes';
import { COMPATIBILITY_OPTIONS } from './compatibility.ts';

const watching = { group: 'Seeing what happened' };
const names = { ...watching, commaSeparated: true };

export const OPTIONS = {
  o: option.string('Write the output to this file', { default: '-' }),
  S: option.flag('Write assembly text rather than bitcode'),
  f: option.flag('Write bitcode even to a terminal'),
  ...PIPELINE_OPTIONS,
  'disable-output': option.flag('Write no output'),
  'disable-verify': option.flag('Verify neither the input nor the output', { hidden: true }),
  'discard-value-names': option.flag('Drop the names of local values in bitcode', { hidden: true }),
  mtriple: option.string("Set the module's target triple"),
  mcpu: option.string("Optimise the functions that name no CPU for this one; 'native' is this machine's"),
  mattr: option.list('Turn CPU features on or off, as in +avx2,-fma', { commaSeparated: true }),
  ...COMPATIBILITY_OPTIONS,

  stats: option.flag('Print what the passes counted', watching),
  'time-passes': option.flag('Print the time that each pass took', watching),
  'pass-remarks': option.list('Say what the passes whose names match this pattern did', watching),
  'pass-remarks-missed': option.list('Say what they could not do, and why', {
    ...watching,
    aliases: ['pass-remarks-analysis'],
  }),
  'pass-remarks-output': option.string('Write all remarks to this file, as YAML', watching),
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
  validate: option.flag(
    'Test that each change that a pass makes refines the function, and stop at one that does not',
    watching,
  ),
  'validate-inputs': option.integer('How many seeded inputs -validate gives each changed function', watching),
  'validate-seed': option.integer('Have -validate choose other inputs', watching),
  'opt-bisect-limit': option.integer('Run only this many optional passes; -1 numbers them all', watching),
};
