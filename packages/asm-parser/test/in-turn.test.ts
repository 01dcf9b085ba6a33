import { readdirSync, readFileSync } from 'node:fs';
import { printModule } from '@tsllvm/ir-core';
import { expect, test } from 'vitest';
import { parseAssembly, parseInTurn } from '../src/index.ts';

function inTurn(text, take = () => {}) {
  return parseInTurn(Buffer.from(text), 'input.ll', take);
}

const whole = (text) => printModule(parseAssembly(text, { fileName: 'input.ll' }));

const FORWARD = `
%pair = type { i32, i32 }
define i32 @first() #0 {
  %value = load i32, ptr @late, !range !0
  %result = call i32 @second(%pair zeroinitializer)
  ret i32 %result
}
define i32 @second(%pair %0) {
  %2 = call i32 @llvm.smax.i32(i32 1, i32 2)
  ret i32 %2
}
declare i32 @llvm.smax.i32(i32, i32)
@late = global i32 1
attributes #0 = { nounwind }
!0 = !{i32 0, i32 9}
`;

test('each body is handed over in order, before the next is parsed', () => {
  const seen = [];
  const module = inTurn(FORWARD, (fn) => seen.push([fn.name, fn.parent.getFunction('second').firstBlock !== null]));
  expect(seen).toEqual([
    ['first', false],
    ['second', true],
  ]);
  expect(printModule(module)).toBe(whole(FORWARD));
});

test('a file that it takes gives the module of a whole parse', () => {
  const paths = ['examples', 'test/assembler/Inputs', 'test/transforms'].flatMap((folder) =>
    readdirSync(folder).flatMap((name) => (name.endsWith('.ll') ? `${folder}/${name}` : [])),
  );
  const taken = paths.map((path) => readFileSync(path, 'utf8')).filter((text) => inTurn(text) !== null);
  expect(taken.length).toBeGreaterThan(10);
  for (const text of taken) expect(printModule(inTurn(text))).toBe(whole(text));
});

const REFUSED = {
  'a fault in a later body': 'define void @f() {\n ret void\n}\ndefine i32 @g() {\n ret i32 %none\n}\n',
  'a body that does not verify': 'define i32 @f() {\n %a = add i32 %a, 1\n ret i32 %a\n}\n',
  'an undefined global': 'define ptr @f() {\n ret ptr @none\n}\n',
  'typed pointers': 'define void @f() {\n %a = alloca i8*\n ret void\n}\n',
  'the address of a block': 'define ptr @f() {\n br label %b\nb:\n ret ptr blockaddress(@f, %b)\n}\n',
  'a brace that starts a line within a body': 'define {i8} @f() {\n ret { i8\n} zeroinitializer\n}\n',
  'a body that ends within a line': 'define void @f() { ret void }\ndefine void @g() {\n ret void\n}\n',
};

test.each(Object.entries(REFUSED))('it leaves %s to the whole parse', (_, text) => {
  expect(inTurn(text)).toBeNull();
});
