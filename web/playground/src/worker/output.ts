import type { Reply } from '../protocol.ts';

export type Writer = (bytes: Uint8Array, stream: 1 | 2) => void;

const MAX_BYTES = 100_000;
/** So many writes are sent at once, as the program may hang next. Later ones are gathered for some milliseconds. */
const PROMPT_WRITES = 2000;
const GATHERING = 50;

/** Sends a program's output to the page, without drowning it in messages. */
export class OutputSender {
  private readonly decoders = { 1: new TextDecoder(), 2: new TextDecoder() };
  private text = '';
  private stream: 1 | 2 = 1;
  private room = MAX_BYTES;
  private writes = 0;
  private sentAt = 0;

  readonly write: Writer = (bytes, stream) => {
    if (this.room < 0) return;
    if (stream !== this.stream) this.flush();
    this.stream = stream;
    this.text += this.decoders[stream].decode(bytes.subarray(0, this.room), { stream: true });
    this.room -= bytes.length;
    if (this.room < 0) this.text += `\n[Output past ${MAX_BYTES} bytes is not shown]\n`;
    if (this.room < 0 || ++this.writes <= PROMPT_WRITES || performance.now() > this.sentAt + GATHERING) this.flush();
  };

  flush(): void {
    postMessage({ output: this.text, stream: this.stream } satisfies Reply);
    this.text = '';
    this.sentAt = performance.now();
  }
}
