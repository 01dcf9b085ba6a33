import type { BitstreamWriter } from '../bitstream/bitstream-writer.ts';

/** The 64-bit words of a `width`-bit integer, lowest first, without the zeros at the top. There is at least one. */
export function wordsOf(value: bigint, width: number): bigint[] {
  // Through text, since shifting out a word at a time is quadratic.
  const digits = BigInt.asUintN(width, value).toString(16);
  const words: bigint[] = [];
  for (let end = digits.length; end > 0; end -= 16) words.push(BigInt(`0x${digits.slice(Math.max(end - 16, 0), end)}`));
  return words;
}

export function pushWords(stream: BitstreamWriter, words: readonly bigint[]): void {
  for (const word of words) stream.pushSigned(word);
}

export function pushBounds(stream: BitstreamWriter, width: number, lower: bigint, upper: bigint): void {
  if (width <= 64) pushWords(stream, [BigInt.asIntN(width, lower), BigInt.asIntN(width, upper)]);
  else {
    const lowerWords = wordsOf(lower, width);
    const upperWords = wordsOf(upper, width);
    stream.pushHalves(lowerWords.length, upperWords.length);
    pushWords(stream, lowerWords.concat(upperWords));
  }
}
