import type { Options } from 'yargs';
import type { Option, OptionTable } from './options.ts';

const YARGS_TYPES = { flag: undefined, string: 'string', integer: 'number', list: 'array' } as const;

function describe(declared: Option): Options {
  const hasDefault = declared.kind === 'flag' ? declared.default === true : declared.kind !== 'list';
  return {
    type: declared.choices ? undefined : YARGS_TYPES[declared.kind],
    describe: declared.help,
    alias: declared.aliases,
    choices: declared.choices,
    group: declared.group && `${declared.group}:`,
    ...(hasDefault && declared.default !== undefined && { default: declared.default }),
  };
}

export async function formatHelp(heading: string, table: OptionTable, showHidden: boolean): Promise<string> {
  // Loading all of yargs takes a third as long as starting Node, so only -help pays for it.
  const { default: yargs } = await import('yargs/yargs');
  const parser = yargs([]).detectLocale(false).help(false).version(false).usage(heading).wrap(100);
  for (const [name, declared] of Object.entries(table)) {
    // yargs keeps the option named 'version' for itself.
    if (name === 'version') parser.version(name, declared.help, '');
    else if (showHidden || !declared.hidden) parser.option(name, describe(declared));
  }
  return `${await parser.getHelp()}\n`;
}
