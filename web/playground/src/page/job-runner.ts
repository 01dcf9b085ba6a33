import type { Reply, Request, Results, State } from '../protocol.ts';
import script from '../worker/main.ts?bundled';

const url = URL.createObjectURL(new Blob([script], { type: 'text/javascript' }));

/** A worker that does one job at a time. A job never yields, so the way to stop one is to replace the worker. */
export class JobRunner {
  private worker: Worker | null = null;
  private abandon: (() => void) | null = null;

  /** Stops any other job. The result is null if this one is stopped in its turn. */
  start<Job extends keyof Results>(
    job: Job,
    state: State,
    onOutput?: (text: string, stream: 1 | 2) => void,
  ): Promise<Results[Job] | null> {
    this.stop();
    this.worker ??= new Worker(url);
    const { worker } = this;
    return new Promise((resolve, reject) => {
      this.abandon = () => resolve(null);
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if ('output' in data) return onOutput?.(data.output, data.stream);
        this.abandon = null;
        resolve(data.result as Results[Job]);
      };
      worker.onerror = ({ message }) => {
        reject(new Error(`the worker failed: ${message}`));
        this.stop();
      };
      worker.postMessage({ job, state } satisfies Request);
    });
  }

  stop(): void {
    if (this.abandon === null) return;
    this.worker!.onmessage = null;
    this.worker!.terminate();
    this.worker = null;
    this.abandon();
    this.abandon = null;
  }
}
