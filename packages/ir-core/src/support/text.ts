// Names and strings in IR are bytes, but users want to read and write them as text. So they are held as
// JavaScript strings: valid UTF-8 is decoded, and any other byte B becomes the lone surrogate U+DC00 + B.
// Every byte sequence has one such string, and gets its bytes back unchanged.

const ESCAPE_BASE = 0xdc00;
const SMALLEST_CODE_POINT = [0, 0, 0x80, 0x800, 0x10000];

/** The code point of the `length`-byte UTF-8 sequence at `at`, or -1 if it is malformed. */
function decodeSequence(bytes: ArrayLike<number>, at: number, length: number): number {
  let point = bytes[at] & (0xff >> (length + 1));
  for (let index = 1; index < length; index++) {
    if ((bytes[at + index] & 0xc0) !== 0x80) return -1;
    point = (point << 6) | (bytes[at + index] & 0x3f);
  }
  const isSurrogate = point >= 0xd800 && point <= 0xdfff;
  return point < SMALLEST_CODE_POINT[length] || point > 0x10ffff || isSurrogate ? -1 : point;
}

export function bytesToText(bytes: ArrayLike<number>, start = 0, end: number = bytes.length): string {
  let text = '';
  let units: number[] = [];
  for (let at = start; at < end; ) {
    const byte = bytes[at];
    if (byte < 0x80) {
      units.push(byte);
      at++;
    } else {
      const length = byte >= 0xf8 ? 0 : byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : byte >= 0xc0 ? 2 : 0;
      const point = length > 0 && at + length <= end ? decodeSequence(bytes, at, length) : -1;
      if (point < 0) units.push(ESCAPE_BASE + byte);
      else if (point < 0x10000) units.push(point);
      else units.push(0xd7c0 + (point >> 10), 0xdc00 + (point & 0x3ff));
      at += point < 0 ? 1 : length;
    }
    // Bounds the number of arguments in the call.
    if (units.length >= 4096) {
      text += String.fromCharCode.apply(null, units);
      units = [];
    }
  }
  return text + String.fromCharCode.apply(null, units);
}

/** Writes the bytes of `text` at `offset`, which needs room for three a character. Returns where they end. */
export function writeText(text: string, bytes: Uint8Array, offset: number): number {
  let at = offset;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit < 0x80) {
      bytes[at++] = unit;
      continue;
    }
    const point = text.codePointAt(index)!;
    if (point >= ESCAPE_BASE + 0x80 && point <= ESCAPE_BASE + 0xff) {
      bytes[at++] = point - ESCAPE_BASE;
      continue;
    }
    const length = point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
    bytes[at++] = (0xf00 >> length) | (point >> (6 * (length - 1)));
    for (let shift = 6 * (length - 2); shift >= 0; shift -= 6) bytes[at++] = 0x80 | ((point >> shift) & 0x3f);
    if (length === 4) index++;
  }
  return at;
}

export function isAscii(text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) >= 0x80) return false;
  return true;
}

export function textToBytes(text: string): Uint8Array {
  const bytes = new Uint8Array(isAscii(text) ? text.length : text.length * 3);
  const end = writeText(text, bytes, 0);
  return end === bytes.length ? bytes : bytes.slice(0, end);
}
