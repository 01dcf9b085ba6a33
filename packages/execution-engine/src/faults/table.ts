// What the handler of faults knows of the JIT's code: a block for each linked image, of rows and then their texts.

import { LOCATION_SECTION } from '@tsllvm/codegen';
import { bytesToText, textToBytes } from '@tsllvm/ir-core';
import { wordsToBytes } from '../executor/executor.ts';
import type { Scope } from '../linker/scope.ts';
import type { CodeRange } from '../linker/unit.ts';

/** The words that chain the blocks. */
export const BLOCK_HEADER = 2;
/** An address, a size, and the text's offset in the block. The first row that holds an address counts; 0 ends them. */
export const ROW_WORDS = 3;
/** Comes before each frame, and so between those of a text that names inlined functions too. */
export const FRAME_BREAK = '\n    at ';
/** The name of the code by which JavaScript calls. */
export const BOUNDARY = '<JavaScript>';
/** What instructions are lowered to. These hold no lock, so a fault in one is its caller's. */
export const PLAIN_ROUTINES: readonly string[] = ['memcpy', 'memmove', 'memset', 'memcmp', '__chkstk'];

/** Each reaches as far as the next, or as its function. */
function sourceRanges(scope: Scope, functions: readonly CodeRange[]): CodeRange[] {
  const section = scope.image.object.sections.find(({ name }) => name === LOCATION_SECTION);
  if (!section) return [];
  const { bytes, relocations } = section;
  const starts = relocations.map(({ offset, symbol, addend }) => ({
    address: scope.addressInSection(symbol) + Number(addend),
    name: bytesToText(bytes, offset + 8, bytes.indexOf(0, offset + 8)).replaceAll('\n', FRAME_BREAK),
  }));
  const ends = functions.map(({ address, size }) => ({ address: address + size, name: '' }));
  const marks = [...ends, ...starts].sort((a, b) => a.address - b.address);
  return marks.flatMap(({ address, name }, index) =>
    name && index + 1 < marks.length ? { name, address, size: marks[index + 1].address - address } : [],
  );
}

export function createBlock(scope: Scope, functions: readonly CodeRange[]): Uint8Array {
  const ranges = [...sourceRanges(scope, functions), ...functions];
  const texts = ranges.map(({ name }) => textToBytes(`${name}\0`));
  const words = new Array<number>(BLOCK_HEADER).fill(0);
  let offset = 8 * (BLOCK_HEADER + (ranges.length + 1) * ROW_WORDS);
  for (const [index, { address, size }] of ranges.entries()) {
    words.push(address, size, offset);
    offset += texts[index].length;
  }
  return Buffer.concat([wordsToBytes(words), new Uint8Array(8 * ROW_WORDS), ...texts]);
}
