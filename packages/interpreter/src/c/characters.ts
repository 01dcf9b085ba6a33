// Text is held as strings with one character for each byte, and classed as in the "C" locale.

export function textOf(bytes: Uint8Array): string {
  let text = '';
  for (let start = 0; start < bytes.length; start += 4096)
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(start, start + 4096));
  return text;
}

export function bytesOf(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

/** In the order of their bits in the GNU C library's table. */
export const CHARACTER_CLASSES: Readonly<Record<string, RegExp>> = {
  upper: /[A-Z]/,
  lower: /[a-z]/,
  alpha: /[A-Za-z]/,
  digit: /\d/,
  xdigit: /[\dA-Fa-f]/,
  space: /[\t-\r ]/,
  print: /[ -~]/,
  graph: /[!-~]/,
  blank: /[\t ]/,
  cntrl: /[^ -~\x80-\uffff]/,
  punct: /[!-/:-@[-`{-~]/,
  alnum: /[\dA-Za-z]/,
};

/** `code` may be `EOF`, or a negative `char`. */
export function isInClass(name: string, code: number): boolean {
  return code >= 0 && code < 128 && CHARACTER_CLASSES[name].test(String.fromCharCode(code));
}

export function toLower(code: number): number {
  return code >= 65 && code <= 90 ? code + 32 : code;
}

export function toUpper(code: number): number {
  return code >= 97 && code <= 122 ? code - 32 : code;
}
