import { DiagnosticError } from '@tsllvm/ir-core';
import { describe, expect, test } from 'vitest';
import { assemble } from '../src/mc/index.ts';
import { DIRECTIVES, FRAMES, SPELLINGS } from './assembly-samples.ts';
import { disassemble, hasBinutils, inspect } from './binutils.ts';

function seededRandom(start) {
  let seed = start;
  return (limit) => {
    seed = (seed * 48271) % 0x7fffffff;
    return seed % limit;
  };
}

describe.skipIf(!hasBinutils)('agrees with GNU as', () => {
  test('on the other spellings of instructions', () => {
    expect(disassemble(assemble(SPELLINGS))).toEqual(disassemble(SPELLINGS));
  });

  test('on directives and macros', () => {
    const contents = (input) => inspect(input, 'objdump', '-s', '-j.data', '-j.table', '-j.other');
    const symbols = (input) => inspect(input, 'nm', '-S');
    expect(contents(assemble(DIRECTIVES))).toBe(contents(DIRECTIVES));
    expect(symbols(assemble(DIRECTIVES))).toBe(symbols(DIRECTIVES));
  });

  test('on call frames', () => {
    const rules = (input) =>
      inspect(input, 'readelf', '--debug-dump=frames-interp').match(/^0{11}[\da-f]{5} .*|CIE.*|pc=.*/gm);
    expect(rules(assemble(FRAMES))).toEqual(rules(FRAMES));
  });

  test('on which branches are short', () => {
    const random = seededRandom(1);
    const target = (from) => Math.min(Math.max(from + random(41) - 20, 0), 1999);
    const blocks = Array.from(
      { length: 2000 },
      (_, at) => `.L${at}: .skip ${1 + random(12)}, 0x90; ${random(2) ? 'jmp' : 'jl'} .L${target(at)}`,
    );
    const source = `${blocks.join('\n')}\n`;
    expect(inspect(assemble(source), 'objdump', '-s')).toBe(inspect(source, 'objdump', '-s'));
  });

  test('on more sections than a symbol can number', () => {
    const source = Array.from({ length: 66000 }, (_, at) => `.section .s${at}, "a"; s${at}: .byte 1\n`).join('');
    const ours = inspect(assemble(source), 'objdump', '-t');
    expect(ours).toMatch(/\.s65999\s+0+ s65999\n/);
    expect(ours).toMatch(/\.s3\s+0+ s3\n/);
  });
});

test('a chain of branches that each lengthen the next reaches every target', () => {
  const count = 200;
  const links = Array.from(
    { length: count },
    (_, at) => `jmp .L${at}\n${at > 0 ? `.L${at - 1}:` : ''} .skip 125, 0xcc`,
  );
  const { bytes } = assemble(`${links.join('\n')}\n.skip 9, 0xcc\n.L${count - 1}:`).sections[0];
  const view = new DataView(bytes.buffer);
  for (let link = 0; link < count - 1; link++)
    expect([bytes[link * 130], view.getInt32(link * 130 + 1, true)]).toEqual([0xe9, 130]);
});

test.each([
  ['nop\n  frobnicate %eax', "2:1: unknown or unsupported instruction 'frobnicate'"],
  ['inc (%rax)', 'ambiguous'],
  ['movl %rax, %ebx', "invalid or unsupported operands for 'movl'"],
  ['addq $0x80000000, %rax', 'invalid or unsupported operands'],
  ['movb %ah, %sil', 'REX prefix'],
  ['mov (%rax,%rsp), %eax', 'invalid index register'],
  ['mov (%rax,%rbx,3), %eax', 'the scale must be'],
  ['vaddps %zmm0, %zmm1, %zmm2', 'unknown or unsupported register'],
  ['jmp 1f', 'no label 1 comes after this'],
  ['jmp .Lnowhere', "undefined temporary symbol '.Lnowhere'"],
  ['a: a:', "symbol 'a' is already defined"],
  ['.byte 256', 'does not fit'],
  ['.long 1 / 0', 'division by zero'],
  ['.long a * b', 'not defined nearby'],
  ['.set a, b; .set b, a; .long a', 'defined by itself'],
  ['loop 1f; .skip 200; 1:', 'does not fit in 8 bits'],
  ['.bss; .byte 1', 'only zeros'],
  ['.cfi_offset 3, 8', 'between .cfi_startproc'],
  ['.if 1', 'no matching .endif'],
  ['.macro m; m; .endm; m', 'nest at most'],
  [`.rept 1000000000; .ascii "${'x'.repeat(1000)}"; .endr`, 'beyond the limit'],
  [`.long ${'('.repeat(100000)}`, 'nest at most'],
  ['.ascii "open', 'unterminated string'],
])('refuses bad source %#', (source, message) => {
  expect(() => assemble(source)).toThrow(DiagnosticError);
  expect(() => assemble(source)).toThrow(message);
});
