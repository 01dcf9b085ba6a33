/** What every kind of option may say about itself. */
interface OptionTraits {
  /** Listed by -help-hidden only. */
  readonly hidden?: boolean;
  /** Other names for the option. */
  readonly aliases?: readonly string[];
  /** The value may follow the name directly, as in `-O2` or `-lm`. */
  readonly prefix?: boolean;
  /** The value that the bare option stands for. With it, the option never takes the next word. */
  readonly implicit?: string;
  /** The heading that -help lists the option under. */
  readonly group?: string;
}

export interface Option<Value = unknown> extends OptionTraits {
  readonly kind: 'flag' | 'string' | 'integer' | 'list';
  readonly help: string;
  /** The value when the option is not given. */
  readonly default: Value;
  readonly choices?: readonly string[];
  /** For a list: `-x=a,b` gives two values. */
  readonly commaSeparated?: boolean;
}

/** Options by their name on the command line, without dashes. */
export type OptionTable = Readonly<Record<string, Option>>;

export type OptionValues<Table extends OptionTable> = { readonly [Name in keyof Table]: Table[Name]['default'] };

type Defaulted<Value> = OptionTraits & { readonly default: Value };

/** `-name`, `-name=true` or `-name=false`. */
function flag(help: string, traits?: OptionTraits & { readonly default?: boolean }): Option<boolean> {
  return { kind: 'flag', help, default: false, ...traits };
}

function string(help: string, traits: Defaulted<string>): Option<string>;
function string(help: string, traits?: OptionTraits): Option<string | undefined>;
function string(help: string, traits?: OptionTraits): Option<string | undefined> {
  return { kind: 'string', help, default: undefined, ...traits };
}

function integer(help: string, traits: Defaulted<number>): Option<number>;
function integer(help: string, traits?: OptionTraits): Option<number | undefined>;
function integer(help: string, traits?: OptionTraits): Option<number | undefined> {
  return { kind: 'integer', help, default: undefined, ...traits };
}

function choice<const Choice extends string>(
  choices: readonly Choice[],
  help: string,
  traits: Defaulted<NoInfer<Choice>>,
): Option<Choice>;
function choice<const Choice extends string>(
  choices: readonly Choice[],
  help: string,
  traits?: OptionTraits,
): Option<Choice | undefined>;
function choice(choices: readonly string[], help: string, traits?: OptionTraits): Option<string | undefined> {
  return { kind: 'string', help, choices, default: undefined, ...traits };
}

/** An option that may be repeated, and keeps every value. */
function list(help: string, traits?: OptionTraits & { readonly commaSeparated?: boolean }): Option<readonly string[]> {
  return { kind: 'list', help, default: [], ...traits };
}

/** The ways to declare an option. Unless it is a list, the last occurrence of an option wins. */
export const option = { flag, string, integer, choice, list };
