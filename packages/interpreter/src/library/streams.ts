// The three standard streams, and unformatted input and output on them.

import { bytesOf, textOf } from '../c/characters.ts';
import { type CharacterSource, EOF } from '../c/input-format.ts';
import { Unsupported } from '../stops.ts';
import { addressOf, type Known } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';
import type { Caller } from './caller.ts';
import type { CommonLibrary } from './common.ts';

export interface StreamHost {
  /** Takes what the program writes to its standard output (1) or error (2). */
  write(stream: 1 | 2, bytes: Uint8Array): void;
  /** More of the standard input; no bytes at its end. By default it is empty. */
  read?(): Uint8Array;
}

export class Streams implements CharacterSource {
  /** What `feof` tells. */
  hasSeenEnd = false;
  private input = '';
  private position = 0;

  constructor(private readonly host: StreamHost) {}

  write(stream: 1 | 2, text: string): void {
    if (text !== '') this.host.write(stream, bytesOf(text));
  }

  peek(distance: number): number {
    while (this.position + distance >= this.input.length) {
      const more = this.hasSeenEnd ? undefined : this.host.read?.();
      this.hasSeenEnd = !more?.length;
      if (this.hasSeenEnd) return EOF;
      this.input = this.input.slice(this.position) + textOf(more!);
      this.position = 0;
    }
    return this.input.charCodeAt(this.position + distance);
  }

  skip(count: number): void {
    this.position += count;
  }

  /** Up to `limit` characters, and no further than the first `delimiter`. */
  take(limit: number, delimiter = EOF): string {
    let length = 0;
    while (length < limit && this.peek(length) !== EOF) if (this.peek(length++) === delimiter) break;
    this.skip(length);
    return this.input.slice(this.position - length, this.position);
  }

  /** As `read`, which does not wait for more once it has some. */
  takeAvailable(limit: number): string {
    return this.peek(0) === EOF ? '' : this.take(Math.min(limit, this.input.length - this.position));
  }

  putBack(code: number): void {
    this.input = String.fromCharCode(code) + this.input.slice(this.position);
    this.position = 0;
    this.hasSeenEnd = false;
  }
}

const NAMES = ['stdin', 'stdout', 'stderr'];

/** The three `FILE` objects. */
function filesOf(library: CommonLibrary, machine: Caller): Known[] {
  return library.state(NAMES, () =>
    NAMES.map((name) =>
      library.variable(machine, name, machine.context.i64, [0n], { refusal: "the members of a 'FILE'" }),
    ),
  );
}

/** The variable that a system's `stdout` or its like stands for. */
export function streamVariable(library: CommonLibrary, machine: Caller, name: string): Known | undefined {
  const index = NAMES.findIndex((stream) => name === stream || name === `__${stream}p`);
  return index < 0
    ? undefined
    : library.variable(machine, name, machine.context.ptr, [filesOf(library, machine)[index]]);
}

/** The descriptor of the stream that is argument `index`. */
export function streamAt(call: Call, index: number): number {
  const address = call.unsigned(index);
  const stream = filesOf(call.library, call.machine).findIndex((file) => addressOf(file) === address);
  if (stream >= 0) return stream;
  throw call.fault(
    address === 0n ? 'null' : 'argument',
    `is given a ${address ? '' : 'null '}pointer that is no stream`,
  );
}

/** Returns the length of the text, or `EOF` if the stream is not for output. */
export function output(call: Call, stream: number, text: string): number {
  call.usesHiddenState('a stream');
  if (stream !== 1 && stream !== 2) {
    call.setError('EBADF');
    return EOF;
  }
  call.library.streams.write(stream, text);
  return text.length;
}

export function input(call: Call, stream: number): Streams {
  call.usesHiddenState('a stream');
  if (stream !== 0) throw new Unsupported(`a call of '${call.name}' on other than the standard input`);
  return call.library.streams;
}

/** A program may write out a struct with its padding, so undefined bits are taken as any value. */
function blockAt({ memory, name }: Call, pointer: Known, size: number): string {
  return textOf(memory.readBytes(pointer, size, `a byte that '${name}' reads`, true));
}

function putCharacter(call: Call, stream: number): number {
  return output(call, stream, String.fromCharCode(call.byte(0))) === EOF ? EOF : call.byte(0);
}

function getCharacter(call: Call, stream: number): number {
  const text = input(call, stream).take(1);
  return text === '' ? EOF : text.charCodeAt(0);
}

function getDelimited(call: Call, delimiter: number, stream: number): number {
  const line = input(call, stream).take(Number.POSITIVE_INFINITY, delimiter);
  const { pointer: width } = call.platform;
  let buffer = call.loadPointer(call.pointer(0));
  if (buffer === 0n || call.loadInteger(call.pointer(1), width) <= line.length) {
    const size = Math.max(2 * line.length, 120);
    buffer = call.library.reallocate(call, buffer, size);
    call.storePointer(call.pointer(0), buffer);
    call.storeInteger(call.pointer(1), width, size);
  }
  if (line !== '') call.writeText(buffer, `${line}\0`);
  return line.length || EOF;
}

const MESSAGES: Readonly<Record<string, string>> = {
  EBADF: 'Bad file descriptor',
  ENOMEM: 'Cannot allocate memory',
  EINVAL: 'Invalid argument',
  EDOM: 'Numerical argument out of domain',
  ERANGE: 'Numerical result out of range',
};

function errorMessage({ platform, name }: Call, code: number): string {
  const [known] = Object.entries(platform.errors).find(([, value]) => value === code) ?? [];
  if (known === undefined && code !== 0) throw new Unsupported(`the message of '${name}' for error ${code}`);
  return known === undefined ? 'Success' : MESSAGES[known];
}

const putToStream: LibraryFunction = (call) => putCharacter(call, streamAt(call, 1));
const getFromStream: LibraryFunction = (call) => getCharacter(call, streamAt(call, 0));
/** Nothing is held back, so buffering has no effect. */
const acceptStream: LibraryFunction = (call) => void streamAt(call, 0);

export const STREAM_FUNCTIONS: LibraryFunctions = {
  putchar: (call) => putCharacter(call, 1),
  putc: putToStream,
  fputc: putToStream,
  puts: (call) => output(call, 1, `${call.string(0)}\n`),
  fputs: (call) => (output(call, streamAt(call, 1), call.string(0)) === EOF ? EOF : 1),
  fwrite(call) {
    const text = blockAt(call, call.pointer(0), call.size(1) * call.size(2));
    return output(call, streamAt(call, 3), text) > 0 && call.size(2);
  },
  write: (call) => output(call, call.int(0), blockAt(call, call.pointer(1), call.size(2))),
  perror(call) {
    const prefix = call.pointer(0) === 0n ? '' : call.string(0);
    const code = call.loadInteger(call.library.errorNumber(call.machine), call.platform.int);
    output(call, 2, `${prefix && `${prefix}: `}${errorMessage(call, Number(code))}\n`);
  },
  strerror(call) {
    const message = errorMessage(call, call.int(0));
    return call.library.state(message, () => call.library.text(call.machine, "the result of 'strerror'", message));
  },

  getchar: (call) => getCharacter(call, 0),
  getc: getFromStream,
  fgetc: getFromStream,
  ungetc(call) {
    if (call.int(0) === EOF) return EOF;
    input(call, streamAt(call, 1)).putBack(call.byte(0));
    return call.byte(0);
  },
  fgets(call) {
    const line = input(call, streamAt(call, 2)).take(call.int(1) - 1, 10);
    if (line === '' && call.int(1) !== 1) return 0n;
    call.writeText(call.pointer(0), `${line}\0`);
    return call.pointer(0);
  },
  getline: (call) => getDelimited(call, 10, streamAt(call, 2)),
  getdelim: (call) => getDelimited(call, call.byte(2), streamAt(call, 3)),
  __getdelim: (call) => getDelimited(call, call.byte(2), streamAt(call, 3)),
  fread(call) {
    const text = input(call, streamAt(call, 3)).take(call.size(1) * call.size(2));
    call.writeText(call.pointer(0), text);
    return text !== '' && Math.floor(text.length / call.size(1));
  },
  read(call) {
    const text = input(call, call.int(0)).takeAvailable(call.size(2));
    call.writeText(call.pointer(1), text);
    return text.length;
  },

  feof: (call) => streamAt(call, 0) === 0 && call.library.streams.hasSeenEnd,
  clearerr(call) {
    if (streamAt(call, 0) === 0) call.library.streams.hasSeenEnd = false;
  },
  fflush: (call) => (call.pointer(0) === 0n ? 0 : acceptStream(call)),
  ferror: acceptStream,
  fclose: acceptStream,
  setbuf: acceptStream,
  setvbuf: acceptStream,
  setlinebuf: acceptStream,
  flockfile: acceptStream,
  funlockfile: acceptStream,
  fileno: (call) => streamAt(call, 0),
  isatty: () => false,
  __acrt_iob_func: (call) => filesOf(call.library, call.machine)[call.size(0)],
  // <iostream> makes one of these in each file that includes it.
  _ZNSt8ios_base4InitC1Ev() {},
  _ZNSt8ios_base4InitD1Ev() {},
};
