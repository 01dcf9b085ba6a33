// The pane that runs the program and shows its output.

import { element } from '@tsllvm/pass-view/dom.ts';
import type { Results, State } from '../protocol.ts';
import { byId } from './controls.ts';
import { JobRunner } from './job-runner.ts';

export class Console {
  private readonly runner = new JobRunner();
  private readonly output = byId('output');
  /** Output that waits for the next frame, since a program may write a character at a time. */
  private pending: { text: string; className: string }[] = [];
  private runs = 0;

  constructor() {
    byId('stop').onclick = () => this.runner.stop();
  }

  /** The result is null if the program was stopped. */
  async start(job: 'run' | 'check', state: State): Promise<Results['run'] | null> {
    this.clear();
    const run = this.runs;
    this.showStatus(job === 'run' ? 'Running\u2026' : 'Checking\u2026', 'busy');
    const result = await this.runner
      .start(job, state, (text, stream) => this.write(text, stream === 1 ? '' : 'stderr'))
      .catch(({ message }: Error) => ({ diagnostics: [], messages: message, summary: 'Failed', isFailure: true }));
    if (run !== this.runs) return null;
    this.write(result?.messages ?? '', 'report');
    this.flush();
    this.showStatus(result?.summary ?? 'Stopped', result?.isFailure === false ? 'good' : 'bad');
    return result;
  }

  clear(): void {
    this.runs++;
    this.runner.stop();
    this.pending = [];
    this.output.replaceChildren();
    this.showStatus('', '');
  }

  private showStatus(text: string, className: string): void {
    Object.assign(byId('status'), { textContent: text, className });
    byId<HTMLButtonElement>('stop').disabled = className !== 'busy';
  }

  private write(text: string, className: string): void {
    if (text === '') return;
    const last = this.pending.at(-1);
    if (last === undefined) requestAnimationFrame(() => this.flush());
    if (last?.className === className) last.text += text;
    else this.pending.push({ text, className });
  }

  private flush(): void {
    const { output } = this;
    for (const { text, className } of this.pending.splice(0)) output.append(element('span', { className }, text));
    // Of a report, the first line matters most.
    output.scrollTop = output.querySelector<HTMLElement>('.report')?.offsetTop ?? output.scrollHeight;
  }
}
