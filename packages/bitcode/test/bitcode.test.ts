import { parseAssembly } from '@tsllvm/asm-parser';
import { printModule } from '@tsllvm/ir-core';
import { describe, expect, test } from 'vitest';
import { Block, FunctionCode, TypeCode } from '../src/format/codes.ts';
import { readBitcode, writeBitcode } from '../src/index.ts';
import { randomModule } from './random-module.ts';
import { blocksOf, putTogether, seededRandom, takeApart } from './records.ts';

const assemble = (text) => writeBitcode(parseAssembly(text));
/** Comments list predecessors in the order of use lists, which bitcode does not keep. */
const bare = (module) => printModule(module).replace(/^;.*\n| +; preds.*/gm, '');

test('random modules survive text and bitcode, and give the same bytes again', { timeout: 0 }, () => {
  for (let seed = 1; seed <= 60; seed++) {
    const module = parseAssembly(randomModule(seededRandom(seed * 7919)));
    const bytes = writeBitcode(module);
    const reread = readBitcode(bytes);
    expect(bare(reread), `seed ${seed}`).toBe(bare(module));
    expect(bare(parseAssembly(printModule(module))), `seed ${seed}`).toBe(bare(module));
    expect(Buffer.compare(writeBitcode(reread), writeBitcode(readBitcode(writeBitcode(reread)))), `seed ${seed}`).toBe(
      0,
    );
  }
});

test('a chain of 100,000 metadata nodes needs no stack', { timeout: 0 }, () => {
  const chain = Array.from({ length: 100_000 }, (_, id) => `!${id} = !{!${id + 1}}`);
  let node = readBitcode(assemble(`!n = !{!0}\n${chain.join('\n')}\n!100000 = !{}`)).namedMetadata.get('n')[0];
  let depth = 0;
  for (; node.operands.length > 0; node = node.operands[0]) depth++;
  expect(depth).toBe(100_000);
});

describe('lazy reading', () => {
  const bytes = assemble(`
    @labels = constant ptr blockaddress(@jumps, %target)
    define i32 @first(i32 %x) { %y = add i32 %x, 1  ret i32 %y }
    define i32 @second(i32 %x) { %y = call i32 @first(i32 7)  ret i32 %y }
    define void @jumps(ptr %p) { indirectbr ptr %p, [label %target]  target: ret void }`);

  test('reads bodies when asked, in any order', () => {
    const module = readBitcode(bytes, { lazy: true });
    const unread = () => module.functions.filter((fn) => fn.materializer !== null).map((fn) => fn.name);
    expect(unread()).toEqual(['first', 'second']);
    module.getFunction('second').materialize();
    expect(unread()).toEqual(['first']);
    module.materializeAll();
    expect(printModule(module)).toBe(printModule(readBitcode(bytes)));
  });

  test('can leave out local names', () => {
    expect(printModule(readBitcode(bytes, { discardValueNames: true }))).toContain('%2 = add i32 %0, 1');
  });
});

describe('bad input', () => {
  function changed(change) {
    const file = takeApart(assemble('define void @f() nounwind { ret void }'));
    change((id) => blocksOf(file).find((block) => block.id === id).entries);
    return () => readBitcode(putTogether(file), { fileName: 'in.bc' });
  }

  test('a record of a newer LLVM is named, with its function and producer', () => {
    const read = changed((entriesOf) => {
      entriesOf(Block.Identification)[0].operands = [...'LLVM25.1.0'].map((letter) => BigInt(letter.charCodeAt(0)));
      entriesOf(Block.Function)[1].code = 99;
    });
    expect(read).toThrow(/^in.bc: unsupported bitcode: unknown instruction record 99, in function @f .*'LLVM25.1.0'/);
  });

  test('a count is checked against the size of the file before anything is made', () => {
    const read = changed((entriesOf) =>
      entriesOf(Block.Function).splice(0, 1, { code: FunctionCode.DeclareBlocks, operands: [2n ** 30n] }),
    );
    expect(read).toThrow('invalid number of blocks');
  });

  test('an attribute that has always had a type must have it', () => {
    const preallocated = 65n;
    const read = changed((entriesOf) => entriesOf(Block.AttributeGroups)[0].operands.splice(3, 1, preallocated));
    expect(read).toThrow("the attribute 'preallocated' has the wrong kind of value");
  });

  test('types nest only so deep', () => {
    const read = changed((entriesOf) => {
      const types = entriesOf(Block.Types);
      types.push({ code: TypeCode.Float, operands: [] });
      for (let level = 0; level < 600; level++)
        types.push({ code: TypeCode.Array, operands: [1n, BigInt(types.length - 2)] });
    });
    expect(read).toThrow('deeper than the limit');
  });
});
