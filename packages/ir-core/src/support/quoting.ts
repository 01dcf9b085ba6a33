import { textToBytes } from './text.ts';

const BARE_NAME = /^[-a-zA-Z._][-a-zA-Z._0-9]*$/;
const PRINTABLE = /^[ !#-[\]-~]*$/;

/** Bytes as they stand between the quotes of a string in assembly. */
export function escapeBytes(bytes: Uint8Array): string {
  let escaped = '';
  for (const byte of bytes) {
    if (byte === 0x5c) escaped += '\\\\';
    else if (byte >= 0x20 && byte < 0x7f && byte !== 0x22) escaped += String.fromCharCode(byte);
    else escaped += `\\${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  }
  return escaped;
}

export function quoteString(text: string): string {
  return `"${PRINTABLE.test(text) ? text : escapeBytes(textToBytes(text))}"`;
}

/** A name as it stands after `%` or `@`. */
export function quoteName(name: string): string {
  return BARE_NAME.test(name) ? name : quoteString(name);
}
