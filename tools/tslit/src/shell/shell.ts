// Runs a test's commands where there is no bash. Every stream is a file, so the stages of a pipeline run in turn.

import { type ChildProcess, spawn } from 'node:child_process';
import {
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { constants, devNull } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { endProcessTree, errorReason, LEADS_GROUP } from '@tsllvm/cli';
import { ASSIGNMENT, assign, BUILTINS, copyState, NOT_FOUND, type State } from './builtins.ts';
import { type List, type Pipeline, parseCommand, type Stage, type Word } from './parser.ts';

const IS_WINDOWS = process.platform === 'win32';
const OPEN_FLAGS = { '<': 'r', '>': 'w', '>>': 'a' };
const KILLED = 137;

/** Only the last part of a path may be a pattern. One that matches nothing stands for itself. */
function matchFiles(pattern: string, folder: string): string[] {
  const [, start, name] = /^(.*[/\\]|)(.*)$/s.exec(pattern)!;
  const source = name
    .replace(/[.+^${}()|[\]\\]/g, '\\$&')
    .replaceAll('?', '.')
    .replaceAll('*', '.*');
  const entries = existsSync(resolve(folder, start)) ? readdirSync(resolve(folder, start)) : [];
  const matches = entries.filter(
    (entry) => new RegExp(`^${source}$`).test(entry) && (entry[0] !== '.' || name[0] === '.'),
  );
  return matches.length === 0 ? [pattern] : matches.sort().map((entry) => start + entry);
}

function expand(word: Word, { variables, status, folder }: State, splits = true): string[] {
  const text = word
    .map(({ text, isVariable, isQuoted }) => {
      if (!isVariable) return text;
      const value = text === '?' ? String(status) : text === 'PWD' ? folder : (variables[text] ?? '');
      return isQuoted || !splits ? value : value.replace(/\s+/g, '\0');
    })
    .join('');
  if (!splits) return [text];
  if (word.some((part) => !part.isQuoted && !part.isVariable && /[*?]/.test(part.text)))
    return matchFiles(text, folder);
  return text === '' && word.some(({ isQuoted }) => isQuoted) ? [''] : text.split('\0').filter((field) => field !== '');
}

export function findProgram(name: string, folder: string, searchPath = ''): string | undefined {
  const folders = /[/\\]/.test(name) ? [''] : searchPath.split(delimiter);
  const suffixes =
    IS_WINDOWS && !/\.(exe|com|cmd|bat|[cm]?js)$/i.test(name) ? ['.exe', '.com', '.cmd', '.bat', ''] : [''];
  return folders
    .flatMap((each) => suffixes.map((suffix) => resolve(folder, each, name + suffix)))
    .find((path) => existsSync(path) && statSync(path).isFile());
}

/** A batch file, such as the shim that npm makes for a command, passes its words through cmd's parser twice. */
function batchCommand(path: string, words: readonly string[]): string[] {
  const escapeSigns = (text: string): string => text.replace(/[()%!^"<>&|;, ]/g, '^$&');
  const quoted = words.map(
    (word) => `"${word.replace(/(\\*)("|$)/g, (_, slashes, end) => `${slashes}${slashes}${end && '\\"'}`)}"`,
  );
  const line = [escapeSigns(path), ...quoted.map((word) => escapeSigns(escapeSigns(word)))].join(' ');
  return [process.env.ComSpec ?? 'cmd.exe', '/d', '/s', '/c', `"${line}"`];
}

export class Shell {
  private readonly scratch: string;
  private readonly state: State;
  private fileCount = 0;
  private child: ChildProcess | undefined;
  private isStopped = false;

  /** `commands` are the suite's own, each with the full path of its file. */
  constructor(
    parent: string,
    folder: string,
    variables: NodeJS.ProcessEnv,
    private readonly commands: ReadonlyMap<string, string>,
  ) {
    this.scratch = mkdtempSync(join(parent, 'shell-'));
    this.state = { folder, variables: { ...variables }, status: 0, hasExited: false };
  }

  get hasExited(): boolean {
    return this.state.hasExited;
  }

  /** Throws SyntaxError for a command that needs a real shell. */
  async run(command: string): Promise<{ status: number; output: string }> {
    const list = parseCommand(command);
    const [empty, log] = [this.newFile(), this.newFile()];
    const [input, output] = [openSync(empty, 'w+'), openSync(log, 'w')];
    const status = await this.runList(list, this.state, [input, output, output]);
    closeSync(input);
    closeSync(output);
    return { status, output: readFileSync(log, 'utf8') };
  }

  stop(): void {
    this.isStopped = true;
    if (this.child?.pid !== undefined) endProcessTree(this.child.pid);
  }

  private newFile(): string {
    return join(this.scratch, String(this.fileCount++));
  }

  private async runList(list: List, state: State, streams: readonly number[]): Promise<number> {
    for (const pipeline of list) {
      if (state.hasExited) break;
      if (pipeline.joint === ';' || (pipeline.joint === '&&') === (state.status === 0))
        state.status = await this.runPipeline(pipeline, state, streams);
    }
    return state.status;
  }

  /** Its status is that of the last stage that fails. */
  private async runPipeline(
    { stages, isNegated }: Pipeline,
    state: State,
    streams: readonly number[],
  ): Promise<number> {
    let status = 0;
    let input = streams[0];
    for (const [index, stage] of stages.entries()) {
      const pipe = index < stages.length - 1 ? this.newFile() : undefined;
      const output = pipe === undefined ? streams[1] : openSync(pipe, 'w');
      status =
        (await this.runStage(stage, stages.length > 1 ? copyState(state) : state, [input, output, streams[2]])) ||
        status;
      if (index > 0) closeSync(input);
      if (pipe === undefined) break;
      closeSync(output);
      input = openSync(pipe, 'r');
    }
    return isNegated && !this.isStopped ? Number(status === 0) : status;
  }

  private async runStage(
    { words, group, redirections }: Stage,
    state: State,
    given: readonly number[],
  ): Promise<number> {
    const streams = [...given];
    const opened: number[] = [];
    try {
      for (const { stream, operator, target } of redirections) {
        const [name] = expand(target, state, false);
        if (operator !== '>&')
          opened.push(openSync(name === '/dev/null' ? devNull : resolve(state.folder, name), OPEN_FLAGS[operator]));
        else if (streams[Number(name)] === undefined) throw new Error(`no such stream: ${name}`);
        streams[stream] = operator === '>&' ? streams[Number(name)] : opened.at(-1)!;
      }
      if (group) return await this.runList(group, copyState(state), streams);
      const count = words.findIndex(([first]) => first.isQuoted || first.isVariable || !ASSIGNMENT.test(first.text));
      const own = count > 0 ? copyState(state) : state;
      for (const word of count < 0 ? words : words.slice(0, count)) assign(own, expand(word, own, false)[0]);
      return await this.runWords(
        count < 0 ? [] : words.slice(count).flatMap((word) => expand(word, state)),
        own,
        streams,
      );
    } catch (error) {
      writeFileSync(given[2], `${errorReason(error)}\n`);
      return 1;
    } finally {
      for (const descriptor of opened) closeSync(descriptor);
    }
  }

  private async runWords(
    [name, ...words]: readonly string[],
    state: State,
    streams: readonly number[],
  ): Promise<number> {
    if (this.isStopped) return KILLED;
    if (name === undefined) return 0;
    const isBuiltin = Object.hasOwn(BUILTINS, name) && !this.commands.has(name);
    try {
      if (!isBuiltin) return await this.runProgram(name, words, state, streams);
      const run = (command: readonly string[], own = state): Promise<number> => this.runWords(command, own, streams);
      const result = await BUILTINS[name](words, { state, streams, run });
      return typeof result === 'number' ? result : Number(result === false);
    } catch (error) {
      writeFileSync(streams[2], `${name}: ${errorReason(error)}\n`);
      return isBuiltin ? 1 : NOT_FOUND;
    }
  }

  private runProgram(
    name: string,
    words: readonly string[],
    { folder, variables }: State,
    streams: readonly number[],
  ): Promise<number> {
    const path = this.commands.get(name) ?? findProgram(name, folder, variables.PATH);
    if (path === undefined) throw new Error('command not found');
    const isBatch = IS_WINDOWS && /\.(cmd|bat)$/i.test(path);
    const [program, ...rest] = isBatch
      ? batchCommand(path, words)
      : [...(/\.[cm]?js$/.test(path) ? [process.execPath] : []), path, ...words];
    const child = spawn(program, rest, {
      cwd: folder,
      env: variables,
      stdio: [...streams],
      ...LEADS_GROUP,
      windowsVerbatimArguments: isBatch,
    });
    this.child = child;
    return new Promise((settle, reject) => {
      child.on('error', reject).on('exit', (status, signal) => {
        this.child = undefined;
        settle(status ?? 128 + constants.signals[signal!]);
      });
    });
  }
}
