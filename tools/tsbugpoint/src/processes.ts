// The processes in which anything that may crash or hang is run. Each leads a process group, so that a time limit
// ends all that it started, and Ctrl-C reaches only this one.

import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { endProcessTree, fileError, LEADS_GROUP } from '@tsllvm/cli';

/** `status` is null unless the process exited by itself. */
export interface Ending {
  readonly status: number | null;
  readonly signal: string | null;
  readonly timedOut: boolean;
}

function kill(child: ChildProcess): void {
  if (child.pid !== undefined) endProcessTree(child.pid);
}

/** The children and the scratch folder, neither of which outlives this process. */
export class Workshop {
  private readonly folder = mkdtempSync(join(tmpdir(), 'tsbugpoint-'));
  private readonly children = new Set<ChildProcess>();
  private isClosed = false;

  constructor() {
    process.on('exit', () => {
      this.close();
      rmSync(this.folder, { recursive: true, force: true });
    });
  }

  file(name: string): string {
    return join(this.folder, name);
  }

  /** Ends each child, now and from now on. */
  close(): void {
    this.isClosed = true;
    for (const child of this.children) kill(child);
  }

  start(program: string, words: readonly string[], stdio: SpawnOptions['stdio']): ChildProcess {
    const child = spawn(program, words, { stdio, ...LEADS_GROUP, serialization: 'advanced' });
    this.children.add(child);
    child.on('exit', () => this.children.delete(child));
    if (this.isClosed) kill(child);
    return child;
  }
}

/** Waits for a child to end or, if `awaitsReply`, to send a message. */
function waitFor<Reply>(
  child: ChildProcess,
  seconds: number,
  awaitsReply: boolean,
): Promise<{ reply: Reply } | Ending> {
  return new Promise((resolve, reject) => {
    let timedOut = false;
    const timer = setTimeout(
      () => {
        timedOut = true;
        kill(child);
      },
      Math.min(seconds * 1000, 2 ** 31 - 1),
    );
    const settle = (action: () => void): void => {
      clearTimeout(timer);
      child.off('message', onMessage).off('exit', onExit).off('error', onError);
      action();
    };
    const onMessage = (reply: unknown): void => settle(() => resolve({ reply: reply as Reply }));
    const onExit = (status: number | null, signal: string | null): void =>
      settle(() => resolve({ status, signal, timedOut }));
    const onError = (error: Error): void => settle(() => reject(fileError(child.spawnfile, 'cannot run', error)));
    child.on('exit', onExit).on('error', onError);
    if (awaitsReply) child.on('message', onMessage);
  });
}

export function finish(child: ChildProcess, seconds: number): Promise<Ending> {
  return waitFor(child, seconds, false) as Promise<Ending>;
}

/** A child that answers one request after another, and is replaced when it dies. It saves a start for each. */
export class Server<Request extends object, Reply> {
  private child: ChildProcess | undefined;

  constructor(private readonly launch: () => ChildProcess) {}

  async ask(request: Request, seconds: number): Promise<{ reply: Reply } | Ending> {
    if (!this.child?.connected) {
      this.child = this.launch();
      // Its first message says that it is ready: starting does not count against the time.
      const greeting = await waitFor(this.child, Number.POSITIVE_INFINITY, true);
      if (!('reply' in greeting)) return greeting;
    }
    // A failure to send shows as the child's end.
    this.child.send(request, () => {});
    const outcome = await waitFor<Reply>(this.child, seconds, true);
    if (!('reply' in outcome)) this.child = undefined;
    return outcome;
  }
}

/** The other end of a `Server`. */
export function serve<Request, Reply>(answer: (request: Request) => Reply): Promise<void> {
  process.on('message', (request) => process.send!(answer(request as Request)));
  process.send!('ready');
  return new Promise((resolve) => process.on('disconnect', resolve));
}
