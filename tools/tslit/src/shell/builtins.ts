import {
  closeSync,
  cpSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

/** What a shell keeps between commands. */
export interface State {
  folder: string;
  readonly variables: NodeJS.ProcessEnv;
  status: number;
  hasExited: boolean;
}

export interface Invocation {
  readonly state: State;
  /** The descriptors of the standard streams. */
  readonly streams: readonly number[];
  /** Runs another command with the same streams. */
  run(words: readonly string[], state?: State): Promise<number>;
}

/** Returns the exit status, or whether it succeeded. What it throws is its message. */
type Builtin = (words: readonly string[], call: Invocation) => number | boolean | undefined | Promise<number>;

export const NOT_FOUND = 127;
export const ASSIGNMENT = /^([A-Za-z_]\w*)=(.*)$/s;
const INTERNAL_ERROR = 70;

export function copyState(state: State): State {
  return { ...state, variables: { ...state.variables } };
}

export function assign({ variables }: State, word: string): void {
  const [, name, value] = ASSIGNMENT.exec(word) ?? [];
  if (name !== undefined) variables[name] = value;
}

/** A signal, one of Windows' exceptions, or an internal error. */
function isCrash(status: number): boolean {
  return status === INTERNAL_ERROR || (status > 128 && status < 190) || status >= 2 ** 31;
}

/** Parts the flags, which must be among `known`, from the rest. */
function withFlags(
  known: string,
  action: (flags: string, rest: string[], call: Invocation) => ReturnType<Builtin>,
): Builtin {
  return (words, call) => {
    const count = words.findIndex((word) => !/^-./.test(word));
    const flags = words
      .slice(0, count < 0 ? undefined : count)
      .join('')
      .replaceAll('-', '');
    const unknown = [...flags].find((flag) => !known.includes(flag));
    if (unknown !== undefined) throw new Error(`the built-in command does not support -${unknown}`);
    return action(flags, count < 0 ? [] : words.slice(count), call);
  };
}

const pathOf = (word: string, { state }: Invocation): string => resolve(state.folder, word);
const read = (word: string, call: Invocation): Buffer =>
  readFileSync(word === '-' ? call.streams[0] : pathOf(word, call));
const print = (data: string | Buffer, call: Invocation): undefined => void writeFileSync(call.streams[1], data);

function eachPath(known: string, action: (path: string, flags: string) => unknown): Builtin {
  return withFlags(known, (flags, words, call) => {
    for (const word of words) action(pathOf(word, call), flags);
    return true;
  });
}

function transfer(known: string, action: (from: string, to: string, flags: string) => void): Builtin {
  return withFlags(known, (flags, words, call) => {
    const paths = words.map((word) => pathOf(word, call));
    const to = paths.pop()!;
    const isFolder = statSync(to, { throwIfNoEntry: false })?.isDirectory();
    for (const from of paths) action(from, isFolder ? join(to, basename(from)) : to, flags);
    return paths.length > 0;
  });
}

const compare: Builtin = withFlags('uqs', (flags, [first, second], call) => {
  const isSame = read(first, call).equals(read(second, call));
  if (!isSame && !flags.includes('s')) print(`${first} and ${second} differ\n`, call);
  return isSame;
});

function test(words: readonly string[], call: Invocation): boolean {
  if (words[0] === '!') return !test(words.slice(1), call);
  const [left, operator, right] = words;
  if (words.length === 3 && /^(!?=|-eq|-ne)$/.test(operator)) return (left === right) === /^(=|-eq)$/.test(operator);
  if (words.length !== 2 || !/^-[efds]$/.test(left))
    throw new Error(`the built-in command does not support '${words.join(' ')}'`);
  const status = statSync(pathOf(operator, call), { throwIfNoEntry: false });
  return status !== undefined && { e: true, f: status.isFile(), d: status.isDirectory(), s: status.size > 0 }[left[1]]!;
}

async function not(words: readonly string[], call: Invocation): Promise<number> {
  const wantsCrash = words[0] === '--crash';
  const command = words.slice(wantsCrash ? 1 : 0);
  const status = await call.run(command);
  if (status === 0) throw new Error(`'${command[0]}' succeeded`);
  if (status === NOT_FOUND || status === NOT_FOUND - 1) return status;
  if (isCrash(status)) return wantsCrash ? 0 : status;
  if (wantsCrash) throw new Error(`'${command[0]}' failed without crashing`);
  return 0;
}

function splitFile([file, name]: readonly string[], call: Invocation): undefined {
  const [, ...pieces] = read(file, call)
    .toString('latin1')
    .split(/^(?:.|\/\/)--- +(\S+).*\r?\n/m);
  const folder = pathOf(name, call);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (let index = 0; index < pieces.length; index += 2) {
    mkdirSync(dirname(join(folder, pieces[index])), { recursive: true });
    writeFileSync(join(folder, pieces[index]), pieces[index + 1], 'latin1');
  }
}

export const BUILTINS: Readonly<Record<string, Builtin>> = {
  ':': () => true,
  true: () => true,
  false: () => false,
  exit([status], { state }) {
    state.hasExited = true;
    return Number(status ?? state.status);
  },
  cd([word], call) {
    if (!existsSync(pathOf(word, call))) throw new Error(`no such folder: ${word}`);
    call.state.folder = pathOf(word, call);
    return true;
  },
  export(words, { state }) {
    for (const word of words) assign(state, word);
    return true;
  },
  env(words, call) {
    const state = copyState(call.state);
    const rest = [...words];
    while (rest[0] === '-u' || ASSIGNMENT.test(rest[0])) {
      if (rest[0] === '-u') delete state.variables[rest.splice(0, 2)[1]];
      else assign(state, rest.shift()!);
    }
    return call.run(rest, state);
  },
  echo: (words, call) => print(words[0] === '-n' ? words.slice(1).join(' ') : `${words.join(' ')}\n`, call),
  cat: withFlags('', (_, words, call) =>
    print(Buffer.concat((words.length > 0 ? words : ['-']).map((word) => read(word, call))), call),
  ),
  mkdir: eachPath('p', (path, flags) => mkdirSync(path, { recursive: flags !== '' })),
  rm: eachPath('rRf', (path, flags) => rmSync(path, { recursive: /r/i.test(flags), force: flags.includes('f') })),
  touch: eachPath('', (path) => closeSync(openSync(path, 'a'))),
  cp: transfer('rRf', (from, to, flags) => cpSync(from, to, { recursive: /r/i.test(flags) })),
  mv: transfer('f', (from, to) => renameSync(from, to)),
  cmp: compare,
  diff: compare,
  test,
  not,
  count([wanted], call) {
    const lines = read('-', call).toString('latin1').split('\n').length - 1;
    if (lines !== Number(wanted)) throw new Error(`expected ${wanted} lines, got ${lines}`);
    return true;
  },
  'split-file': splitFile,
};
