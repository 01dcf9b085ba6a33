import { printInstruction, printModule } from '@tsllvm/ir-core';
import { describe, expect, test } from 'vitest';
import { parseAssembly } from '../src/index.ts';

/** The printed module after its two header lines. */
const reprint = (source) => printModule(parseAssembly(source)).split('\n').slice(2).join('\n').trim();

describe('files as people save them', () => {
  const text = '; é\n@"é" = global [5 x i8] c"😀\\00" ; end\n';
  const utf16 = (source) => Buffer.from(source, 'utf16le');
  const utf32 = (source) => new Uint8Array(Uint32Array.from(source, (character) => character.codePointAt(0)).buffer);

  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['a string with a mark', `\ufeff${text}`],
    ['UTF-16 from PowerShell', utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['UTF-16, big-endian', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 with no mark', utf16(text)],
    ['UTF-32', utf32(`\ufeff${text}`)],
    ['CR alone', text.replaceAll('\n', '\r')],
    ['no last line end', text.trim()],
    ['Ctrl-Z at the end', `${text}\x1a`],
    ['no-break spaces', text.replace(' = ', '\u00a0=\u00a0')],
  ])('%s', (_, source) => {
    expect(reprint(source)).toBe('@"\\C3\\A9" = global [5 x i8] c"\\F0\\9F\\98\\80\\00"');
  });

  test('bytes that are not UTF-8 stay as they are', () => {
    expect(reprint(Buffer.from('@"\xe9" = global [1 x i8] c"\xff"', 'latin1'))).toBe(
      '@"\\E9" = global [1 x i8] c"\\FF"',
    );
  });
});

test('equal nodes become one, even when used before they are defined', () => {
  const source = '@g = global i8 0, !a !0, !b !1\n!0 = !{!2}\n!1 = !{!3}\n!2 = !{}\n!3 = !{}';
  expect(reprint(source)).toBe('@g = global i8 0, !a !0, !b !0\n\n!0 = !{!1}\n!1 = !{}');
});

test('a node that contains itself is distinct', () => {
  expect(reprint('!a = !{!0}\n!0 = !{!0}')).toContain('!0 = distinct !{!0}');
});

test('numbers may have gaps, and alignments may be left out', () => {
  const source = 'define i16 @f(ptr %3) {\n7:\n%9 = load i16, ptr %3\nret i16 %9\n}';
  expect(reprint(source)).toBe('define i16 @f(ptr %0) {\n  %2 = load i16, ptr %0, align 2\n  ret i16 %2\n}');
});

test('intrinsics need no declaration or suffix', () => {
  const source = 'define void @f() {\ncall i8 @llvm.umax(i8 1, i8 2)\ncall i16 @llvm.umax(i16 1, i16 2)\nret void\n}';
  expect(parseAssembly(source).functions.map((fn) => fn.name)).toEqual(['f', 'llvm.umax.i16', 'llvm.umax.i8']);
});

test('uselistorder reorders uses', () => {
  const source = (directive) =>
    `define void @f(i8 %x) {\n%a = freeze i8 %x\n%b = freeze i8 %x\n%c = freeze i8 %x\nret void\n${directive}}`;
  const users = (directive) =>
    parseAssembly(source(directive)).functions[0].arguments[0].users.map((user) => user.name);
  expect(users('')).toEqual(['c', 'b', 'a']);
  expect(users('uselistorder i8 %x, {1, 2, 0}')).toEqual(['a', 'c', 'b']);
});

test('broken IR prints', () => {
  const [first, second] = parseAssembly('define i8 @f() {\n%1 = add i8 1, 2\nret i8 %1\n}').functions[0].instructions;
  first.removeFromParent();
  expect(printInstruction(second)).toBe('ret i8 %<badref>');
  first.dropAllReferences();
  expect(printInstruction(first)).toBe('%<badref> = add <operands dropped>');
});

test('a required field is printed even when it is zero or empty', () => {
  const nodes = ['!DILabel(scope: !2, name: "", file: null, line: 0)', '!DIModule(scope: null, name: "")'];
  const source = `!a = !{!0, !1}\n!0 = ${nodes[1]}\n!1 = ${nodes[0]}\n!2 = distinct !DISubprogram()`;
  const text = printModule(parseAssembly(source, { verify: false }));
  for (const node of nodes) expect(text).toContain(node);
});
