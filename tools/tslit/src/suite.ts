import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { importFile } from '@tsllvm/cli';
import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { readPythonConfig } from './python-config.ts';

const CONFIG_FILE = 'lit.config.mjs';
const PYTHON_CONFIG_FILES = ['lit.cfg.py', 'lit.cfg'];

/** The default export of a configuration file, which may also be a function from the -param values to one. */
interface SuiteConfig {
  readonly name: string;
  /** The endings of the file names that are tests. */
  readonly suffixes: readonly string[];
  /** Names of files and folders to skip, beside `Inputs` and `Output`. */
  readonly excludes: readonly string[];
  /** The names that hold in REQUIRES, UNSUPPORTED and XFAIL lines. */
  readonly features: readonly string[];
  /** Text to replace in RUN lines, before %s, %S and %t are. */
  readonly substitutions: Readonly<Record<string, string>>;
  /** Commands to put on PATH, by name, each with its executable file. */
  readonly commands: Readonly<Record<string, string>>;
  /** Variables to set, or with `undefined` to remove. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** Seconds for each test; 0 for no limit. */
  readonly timeout: number;
  /** Whether an unsupported test fails the run. */
  readonly failUnsupported: boolean;
}

export interface Suite extends SuiteConfig {
  readonly root: string;
}

export interface Test {
  readonly suite: Suite;
  readonly path: string;
  readonly name: string;
}

const DEFAULTS: SuiteConfig = {
  name: '',
  suffixes: ['.ll', '.test'],
  excludes: [],
  features: [],
  substitutions: {},
  commands: {},
  environment: {},
  timeout: 0,
  failUnsupported: false,
};

function kindOf(value: unknown): string {
  return Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value;
}

async function loadSuite(
  file: string,
  parameters: Readonly<Record<string, string>>,
  warn: (diagnostic: Diagnostic) => void,
): Promise<Suite> {
  const root = dirname(file);
  if (basename(file) !== CONFIG_FILE)
    return { ...DEFAULTS, name: basename(root), ...readPythonConfig(file, warn), root };
  const invalid = (message: string): DiagnosticError => new DiagnosticError({ severity: 'error', file, message });
  const exported = (await importFile(file, 'configuration')).default;
  const config = typeof exported === 'function' ? await exported(parameters) : exported;
  if (kindOf(config) !== 'object')
    throw invalid('the default export must be an object, or a function that returns one');
  for (const [key, value] of Object.entries(config)) {
    if (!Object.hasOwn(DEFAULTS, key))
      throw invalid(`unknown setting '${key}': use ${Object.keys(DEFAULTS).join(', ')}`);
    const expected = kindOf(DEFAULTS[key as keyof SuiteConfig]);
    if (kindOf(value) !== expected) throw invalid(`setting '${key}' must be of type ${expected}`);
  }
  return { ...DEFAULTS, name: basename(root), ...config, root };
}

function findAbove(folder: string, names: readonly string[]): string | undefined {
  for (let root = folder; ; root = dirname(root)) {
    const file = names.map((name) => join(root, name)).find(existsSync);
    if (file !== undefined || root === dirname(root)) return file;
  }
}

/** The tests at or under each path. A test belongs to the suite of the nearest configuration file above it. */
export async function discoverTests(
  paths: readonly string[],
  parameters: Readonly<Record<string, string>>,
  warn: (diagnostic: Diagnostic) => void,
): Promise<Test[]> {
  const suites = new Map<string, Suite>();
  const tests = new Map<string, Test>();
  const suiteFor = async (folder: string, outer?: Suite): Promise<Suite> => {
    const file = findAbove(folder, [CONFIG_FILE]) ?? findAbove(folder, PYTHON_CONFIG_FILES);
    if (file === undefined) return outer ?? { ...DEFAULTS, name: basename(folder), root: folder };
    if (!suites.has(file)) suites.set(file, await loadSuite(file, parameters, warn));
    return suites.get(file)!;
  };
  const add = (path: string, suite: Suite): void => {
    tests.set(path, { suite, path, name: `${suite.name} :: ${relative(suite.root, path).replaceAll(sep, '/')}` });
  };
  const walk = async (folder: string, outer?: Suite): Promise<void> => {
    const suite = await suiteFor(folder, outer);
    for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      if (/^(\.|(Inputs|Output|node_modules|lit\.cfg(\.py)?)$)/.test(entry.name) || suite.excludes.includes(entry.name))
        continue;
      if (entry.isDirectory()) await walk(join(folder, entry.name), suite);
      else if (suite.suffixes.some((suffix) => entry.name.endsWith(suffix))) add(join(folder, entry.name), suite);
    }
  };
  for (const given of paths) {
    const path = resolve(given);
    if (!existsSync(path))
      throw new DiagnosticError({ severity: 'error', file: given, message: 'no such test or folder' });
    if (statSync(path).isDirectory()) await walk(path);
    else add(path, await suiteFor(dirname(path)));
  }
  return [...tests.values()];
}
