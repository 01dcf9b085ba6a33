import { parseAssembly } from '@tsllvm/asm-parser';
import { printModule, verifyModule } from '@tsllvm/ir-core';
import { expect, test } from 'vitest';
import { Linker, linkModules } from '../src/linker/index.ts';

const caller = () =>
  parseAssembly('%s = type { i32 }  declare %s @f()  define %s @main() { %r = call %s @f()  ret %s %r }', {
    fileName: 'main.ll',
  });
const callee = (fileName) =>
  parseAssembly('%s = type { i32 }  define %s @f() { ret %s { i32 1 } }  @g = weak global i8 0', { fileName });

test('a module of another context is copied, and its types are merged', () => {
  const library = callee('f.ll');
  const before = printModule(library);
  const linked = linkModules([caller(), library]);
  expect(verifyModule(linked)).toEqual([]);
  expect(linked.getFunction('main').instructions[0].calledFunction.isDeclaration).toBe(false);
  expect(printModule(library)).toBe(before);
});

test('a conflict names both files and leaves the destination as it was', () => {
  const linker = new Linker(caller());
  linker.link(callee('one.ll'));
  const before = printModule(linker.destination);
  expect(() => linker.link(callee('two.ll'))).toThrow("the symbol 'f' is defined both in 'one.ll' and 'two.ll'");
  expect(printModule(linker.destination)).toBe(before);
});
