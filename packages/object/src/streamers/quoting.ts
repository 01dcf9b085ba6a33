import { textToBytes } from '@tsllvm/ir-core';

// biome-ignore format: a table
const ESCAPES: Readonly<Record<number, string>> = { 9: '\\t', 10: '\\n', 13: '\\r', 34: '\\"', 92: '\\\\' };

export function quoteBytes(bytes: Uint8Array, start: number, end: number): string {
  const units = [0x22];
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte >= 0x20 && byte < 0x7f && byte !== 0x22 && byte !== 0x5c) units.push(byte);
    else if (byte in ESCAPES) units.push(0x5c, ESCAPES[byte].charCodeAt(1));
    else units.push(0x5c, 0x30 + (byte >> 6), 0x30 + ((byte >> 3) & 7), 0x30 + (byte & 7));
  }
  let text = '';
  for (let at = 0; at < units.length; at += 4096) text += String.fromCharCode.apply(null, units.slice(at, at + 4096));
  return `${text}"`;
}

/** A string literal, in plain ASCII. */
export function quoteAssemblyString(text: string): string {
  const bytes = textToBytes(text);
  return quoteBytes(bytes, 0, bytes.length);
}

export function quoteIfNeeded(name: string): string {
  return /^[A-Za-z_.][\w.$-]*$/.test(name) ? name : quoteAssemblyString(name);
}

/** A symbol in quotes, where the only escapes are those of quotes, backslashes and line ends. */
export function quoteName(name: string): string {
  return `"${name.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}
