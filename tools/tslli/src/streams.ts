import { readStdin, writeStderr, writeStdout } from '@tsllvm/cli';

const BUFFER_SIZE = 4096;

/** The standard streams for a C library that is written in JavaScript. Output to a file or a pipe is held back. */
export class BufferedStreams {
  private readonly pending: Uint8Array[] = [];
  private size = 0;

  constructor(private readonly isInteractive: boolean) {}

  flush(): void {
    this.size = 0;
    writeStdout(Buffer.concat(this.pending.splice(0)));
  }

  read(): Uint8Array {
    this.flush();
    return readStdin();
  }

  write(stream: 1 | 2, bytes: Uint8Array): void {
    if (stream === 1) this.pending.push(bytes);
    this.size += bytes.length;
    if (stream === 2 || this.isInteractive || this.size > BUFFER_SIZE) this.flush();
    if (stream === 2) writeStderr(bytes);
  }
}
