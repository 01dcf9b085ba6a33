import { PassRegistry } from 'tsllvm';
import type { Reply, Request, Results, State } from '../protocol.ts';
import { compile } from './compile.ts';
import { OutputSender, type Writer } from './output.ts';
import { check, run } from './run.ts';

const JOBS: { [Job in keyof Results]: (state: State, write: Writer) => Results[Job] } = {
  list: () => new PassRegistry().passes.map(({ name, description }) => ({ name, description })),
  compile,
  run,
  check,
};

self.onmessage = ({ data: { job, state } }: MessageEvent<Request>) => {
  const output = new OutputSender();
  const result = JOBS[job](state, output.write);
  output.flush();
  postMessage({ result } satisfies Reply);
};
