// The bytes of an input file: how they are decoded, and how an offset becomes a line and column.
import { bytesToText, DiagnosticError, type SourceLocation, textToBytes } from '@tsllvm/ir-core';

const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

/** Offsets are kept in 30 bits, which V8 holds unboxed on every platform. */
const MAX_SOURCE_BYTES: number = 2 ** 30 - 2;

interface WideEncoding {
  readonly name: string;
  readonly unitSize: 2 | 4;
  readonly isLittleEndian: boolean;
}

// UTF-32 comes first, because its little-endian forms start as those of UTF-16 do.
const WIDE_ENCODINGS: readonly WideEncoding[] = [
  { name: 'UTF-32', unitSize: 4, isLittleEndian: true },
  { name: 'UTF-32', unitSize: 4, isLittleEndian: false },
  { name: 'UTF-16', unitSize: 2, isLittleEndian: true },
  { name: 'UTF-16', unitSize: 2, isLittleEndian: false },
];

function unitAt(view: DataView, index: number, { unitSize, isLittleEndian }: WideEncoding): number {
  return unitSize === 2 ? view.getUint16(index * 2, isLittleEndian) : view.getUint32(index * 4, isLittleEndian);
}

/** Told by a byte-order mark, or else by the two ASCII characters that start any module. */
function wideEncodingOf(view: DataView): WideEncoding | undefined {
  return WIDE_ENCODINGS.find((encoding) => {
    const units = Math.floor(view.byteLength / encoding.unitSize);
    const isAsciiAt = (index: number): boolean =>
      unitAt(view, index, encoding) >= 9 && unitAt(view, index, encoding) < 0x7f;
    return (units > 0 && unitAt(view, 0, encoding) === 0xfeff) || (units > 1 && isAsciiAt(0) && isAsciiAt(1));
  });
}

function transcode(view: DataView, encoding: WideEncoding, file: string): Uint8Array {
  const malformed = (): DiagnosticError =>
    new DiagnosticError({
      severity: 'error',
      file,
      message: `the file starts as ${encoding.name} text, but is not valid ${encoding.name}`,
    });
  if (view.byteLength % encoding.unitSize !== 0) throw malformed();
  const pieces: string[] = [];
  const count = view.byteLength / encoding.unitSize;
  for (let start = 0; start < count; start += 4096) {
    const units: number[] = [];
    for (let index = start; index < Math.min(count, start + 4096); index++) units.push(unitAt(view, index, encoding));
    if (units.some((unit) => unit > 0x10ffff)) throw malformed();
    pieces.push(String.fromCodePoint(...units));
  }
  return textToBytes(pieces.join(''));
}

function toUtf8(input: string | Uint8Array, file: string): Uint8Array {
  if (typeof input === 'string') return textToBytes(input);
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  const encoding = wideEncodingOf(view);
  // A plain array, where the input may be a Node buffer, keeps the lexer monomorphic.
  return encoding ? transcode(view, encoding, file) : new Uint8Array(input.buffer, input.byteOffset, input.length);
}

export class Source {
  /** UTF-8 or raw bytes with no byte-order mark. They end in a line feed, so scans within a line need no bound. */
  readonly bytes: Uint8Array;

  constructor(
    input: string | Uint8Array,
    readonly file: string,
  ) {
    if (input.length > MAX_SOURCE_BYTES) {
      throw new DiagnosticError({
        severity: 'error',
        file,
        message: 'the file is larger than the limit of 1 GiB for assembly',
      });
    }
    let bytes = toUtf8(input, file);
    if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) bytes = bytes.subarray(3);
    if (bytes[bytes.length - 1] === LINE_FEED) this.bytes = bytes;
    else {
      this.bytes = new Uint8Array(bytes.length + 1).fill(LINE_FEED, bytes.length);
      this.bytes.set(bytes);
    }
  }

  locate(offset: number, endOffset: number = offset + 1): SourceLocation {
    const { bytes } = this;
    const at = Math.min(offset, bytes.length - 1);
    const endsLine = (index: number): boolean =>
      bytes[index] === LINE_FEED || (bytes[index] === CARRIAGE_RETURN && bytes[index + 1] !== LINE_FEED);
    let line = 1;
    let start = 0;
    for (let index = 0; index < at; index++) {
      if (bytes[index] > CARRIAGE_RETURN || !endsLine(index)) continue;
      line++;
      start = index + 1;
    }
    let end = at;
    while (bytes[end] !== LINE_FEED && bytes[end] !== CARRIAGE_RETURN) end++;
    return {
      file: this.file,
      line,
      column: bytesToText(bytes, start, at).length + 1,
      lineText: bytesToText(bytes, start, end),
      length: Math.max(1, bytesToText(bytes, at, Math.min(endOffset, end)).length),
    };
  }
}
