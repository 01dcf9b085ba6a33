import { MAX_NESTING_DEPTH, printModule } from '@tsllvm/ir-core';
import { describe, expect, test } from 'vitest';
import { parseAssembly } from '../src/index.ts';

/** The first diagnostic, a line for it and for each note, as `line:column message`. */
function diagnose(source) {
  try {
    parseAssembly(source);
  } catch (error) {
    if (!error.diagnostics) throw error;
    const [first] = error.diagnostics;
    const format = ({ location, message }) => (location ? `${location.line}:${location.column} ${message}` : message);
    return [first, ...(first.notes ?? [])].map(format).join('\n');
  }
  return 'accepted';
}

const body = (...lines) => `define i32 @f(i32 %n, ptr %p) {\n${lines.join('\n')}\n}`;

describe('mistakes get a place, notes and a hint', () => {
  test.each([
    [
      'no terminator at the end',
      body('%a = add i32 1, 2'),
      /^3:1 .*no terminator\n2:1 the block ends here\n.*'ret i32 \.\.\.'/,
    ],
    [
      'falling into a label',
      body('%a = add i32 1, 2', 'next:', 'ret i32 0'),
      /^3:1 .*no terminator\n.*\n.*add 'br label %next'/,
    ],
    [
      'the entry block takes %0',
      body('%0 = add i32 1, 2', 'ret i32 %0'),
      /^2:1 .*numbered '%1'.*\n2:1 the entry block has no label/,
    ],
    [
      'a hidden block',
      body('e:', 'ret i32 0', '%0 = add i32 1, 2', 'ret i32 0'),
      /^4:1 .*'%1'.*\n4:1 .*after every terminator/,
    ],
    [
      'an unassigned result',
      body('e:', 'call i32 @f(i32 0, ptr %p)', '%0 = add i32 1, 2'),
      /^4:1 .*\n3:1 this instruction has a result/,
    ],
    ['an inexact float', '@g = global float 1.1', /^1:19 floating point constant invalid.*\n.*0x3FF19999A0000000/],
    ['an integer as a float', '@g = global double 1', /^1:20 .*\n.*'1\.0'/],
    ['a short string', '@g = global [3 x i8] c"hi"', /^1:22 .*got type '\[2 x i8\]'.*\n.*2 bytes.*no \\00 is added/],
    ['a C escape', '@g = global [3 x i8] c"hi\\n"', /\[4 x i8\].*\\0A for \\n/],
    [
      'a variable field',
      body('%q = getelementptr {i8, i8}, ptr %p, i32 0, i32 %n'),
      /^2:34 invalid getelementptr indices\nindex 2 .*must be a constant/,
    ],
    ['a wide field', body('%q = getelementptr {i8, i8}, ptr %p, i32 0, i64 1'), /must be an i32/],
    ['the wrong ret', body('ret i64 0'), /^2:5 .*result type 'i32'\n1:12 the function is declared.*\n.*\n.*'trunc'/],
    [
      'a misspelt local',
      body('%total = add i32 1, 2', 'ret i32 %totl'),
      /^3:9 use of undefined value '%totl'\ndid you mean '%total'/,
    ],
    ['a misspelt global', '@count = global ptr @cuont', /^1:21 .*'@cuont'\ndid you mean '@count'/],
    [
      'an undeclared function',
      body('%r = call i32 @puts(ptr %p)', 'ret i32 %r'),
      /^2:15 .*\n.*'declare i32 @puts\(ptr\)'/,
    ],
    ['a misspelt type', '%point = type {}\n@g = external global %piont', /^2:22 .*\ndid you mean '%point'/],
    ['a misspelt opcode', body('%a = lod i32, ptr %p'), /^2:6 .*\ndid you mean 'load'/],
    ['a misspelt field', '!0 = !DIFile(fielname: "")', /^1:14 .*\ndid you mean 'filename'/],
    ['a C type', 'declare int @f()', /^1:9 expected type\ndid you mean 'i32'/],
    [
      'an address for its value',
      body('ret i32 %p'),
      /^2:9 .*'ptr' but expected 'i32'\n1:23 it is defined here\n.*'load i32/,
    ],
    ['assigning twice', body('%n = add i32 1, 2'), /^2:1 multiple definition.*\n1:15 the first definition/],
    ['add on floats', body('%a = add float 1.0, 2.0'), /use 'fadd'/],
    ['the wrong cast', body('%a = zext i32 %n to i8'), /^2:11 .*\nuse 'trunc'/],
    ['an operand with no type', body('call i32 @f(%n, %p)'), /^2:13 expected type\n.*'i32 %n'/],
    [
      'declared and defined',
      `declare i32 @f(i32, ptr)\n${body('ret i32 0')}`,
      /^2:12 invalid redefinition.*\n1:13 the first one/,
    ],
    ['a struct in itself', '%a = type { %b }\n%b = type { [1 x %a] }', /^2:1 .*'b' is recursive/],
    ['undefined metadata', '!0 = !{!0}\n!a = !{!0, !7}', /^2:12 use of undefined metadata '!7'/],
    [
      'an old expression that cannot fold',
      '@a = global i8 0\n@g = global i64 udiv (i64 ptrtoint (i8* @a to i64), i64 3)',
      /^2:1 .*'udiv'/,
    ],
    ['a C++ comment', '// text', /^1:1 .*\ncomments start with ';'/],
    ['columns count characters', '@"é€" = glob', /^1:9 /],
    ['lines that end in CR', '\r\r@g = glob', /^3:6 /],
    ['C source', '#include <stdio.h>\nint main() {}', /^this is C or C\+\+ source.*\n.*clang -S -emit-llvm/],
    ['an object file', new Uint8Array([0x7f, 0x45, 0x4c, 0x46, 2, 1]), /^this is an ELF object/],
    [
      'a use that is not dominated',
      body('br label %b', 'a:', '%x = add i32 1, 2', 'br label %b', 'b:', 'ret i32 %x'),
      /^7:9 .*dominate.*\n4:1 /,
    ],
    [
      'a wrong use-list order',
      body('e:', '%a = add i32 %n, %n', 'ret i32 %a', 'uselistorder i32 %n, {2, 0, 1}'),
      /^5:1 wrong number of indexes, expected 2/,
    ],
  ])('%s', (_, source, expected) => {
    expect(diagnose(source)).toMatch(expected);
  });
});

describe('limits', () => {
  const nest = (open, core, close, depth) => open.repeat(depth) + core + close.repeat(depth);

  test.each([
    ['types', (depth) => `@g = external global ${nest('[1 x ', 'i8', ']', depth)}`],
    ['constants', (depth) => `@g = global ptr ${nest('getelementptr (i8, ptr ', '@g', ', i64 1)', depth)}`],
    ['metadata', (depth) => `!a = !{!0}\n!0 = ${nest('!{', '', '}', depth)}`],
  ])('%s nest up to the limit and no further', (_, make) => {
    expect(printModule(parseAssembly(make(MAX_NESTING_DEPTH - 2))).length).toBeGreaterThan(MAX_NESTING_DEPTH);
    expect(diagnose(make(100_000))).toContain(`at most ${MAX_NESTING_DEPTH} levels`);
  });

  test('aliases of types do not get round the limit', () => {
    const lines = Array.from({ length: 20_000 }, (_, index) => `%t${index + 1} = type [1 x %t${index}]`);
    expect(diagnose(`%t0 = type i8\n${lines.join('\n')}\n@g = external global %t20000`)).toContain('levels');
  });

  test('a long chain of numbered nodes needs no stack', () => {
    const lines = Array.from({ length: 50_000 }, (_, index) => `!${index} = !{!${index + 1}}`);
    expect(printModule(parseAssembly(`!a = !{!0}\n${lines.join('\n')}\n!50000 = !{}`))).toContain(
      '!49999 = !{!50000}\n',
    );
  });

  test('a global has any number of attachments, sorted by kind, and a module only so many kinds', () => {
    const attach = (kindOf) =>
      `@g = global i8 0${Array.from({ length: 50_000 }, (_, index) => `, !${kindOf(index)} !{}`).join('')}`;
    const [{ attachments }] = parseAssembly(attach((index) => (index % 2 ? 'odd' : 'even'))).variables;
    expect(attachments.findIndex(({ kind }) => kind !== attachments[0].kind)).toBe(25_000);
    expect(diagnose(attach((index) => `kind${index}`))).toMatch(/^1:\d+ .* at most 1024 kinds/);
  });

  test('a huge number costs no memory', () => {
    expect(printModule(parseAssembly('!a = !{!4000000000}\n!4000000000 = !{}'))).toContain('!a = !{!0}');
  });

  test('integer width', () => {
    expect(diagnose('@g = external global i8388609')).toMatch(/^1:22 .*\n.*8388608 bits/);
  });
});
