/** A bundle is read as Latin-1, and esbuild leaves other characters in comments and regular expressions. */
export const toAscii = (text) =>
  text.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
