import { expect, test } from 'vitest';
import { Context, DW_TAG, MDKind, MetadataResolver, printMetadata, resolved, schemaOf } from '../src/index.ts';

test('each schema gives every field a slot of its own', () => {
  for (let kind = MDKind.Tuple; kind <= MDKind.DISubroutineType; kind++) {
    const schema = schemaOf(kind);
    const slots = (isOperand) =>
      schema.fields
        .filter((field) => field.isOperand === isOperand)
        .map((field) => field.slot)
        .sort((a, b) => a - b);
    expect(slots(true), schema.name).toEqual([...schema.newOperands().keys()]);
    expect(slots(false), schema.name).toEqual([...schema.newScalars().keys()]);
    // The parser keeps a bit for each.
    expect(schema.fields.length).toBeLessThan(31);
  }
});

test('fields are read by name, with defaults for those a node lacks', () => {
  const { metadata } = new Context();
  const file = metadata.create(MDKind.DIFile, { filename: 'a.c', directory: '' });
  const block = metadata.create(MDKind.DILexicalBlock, { scope: file, file, line: 7 });
  expect([block.line, block.column, block.file.filename, block.name, block.tag]).toEqual([
    7,
    0,
    'a.c',
    '',
    DW_TAG.lexical_block,
  ]);
  expect(printMetadata(metadata.copy(block, { column: 2 }))).toBe(
    '!0 = !DILexicalBlock(scope: !1, file: !1, line: 7, column: 2)',
  );
  expect(() => metadata.create(MDKind.DIFile, { line: 1 })).toThrow("DIFile has no field 'line'");
});

test('nodes stay uniqued as the table grows and as they change', () => {
  const { metadata } = new Context();
  const make = (index) => metadata.tuple([metadata.string(`${index}`)]);
  const nodes = Array.from({ length: 1000 }, (_, index) => make(index));
  expect(nodes.every((node, index) => node === make(index))).toBe(true);
  metadata.setOperand(nodes[1], 0, metadata.string('new'));
  expect(make('new')).toBe(nodes[1]);
  expect(make(1)).not.toBe(nodes[1]);
  metadata.setOperand(nodes[2], 0, metadata.string('3'));
  expect([nodes[2].isDistinct, make(3) === nodes[3]]).toEqual([true, true]);
});

test('members of a type with an identifier are the same if their names are', () => {
  const { metadata } = new Context();
  const type = (identifier) => metadata.create(MDKind.DICompositeType, { tag: DW_TAG.structure_type, identifier });
  const member = (scope, line) => metadata.create(MDKind.DIDerivedType, { tag: DW_TAG.member, name: 'x', scope, line });
  expect(member(type('_ZTS1S'), 1)).toBe(member(type('_ZTS1S'), 2));
  expect(member(type(''), 1)).not.toBe(member(type(''), 2));
});

test('the resolver merges what proves equal, and keeps cycles', () => {
  const { metadata } = new Context();
  const resolver = new MetadataResolver(metadata);
  const [first, second] = [resolver.placeholder(), resolver.placeholder()];
  const define = (placeholder, operand) => resolver.define(placeholder, MDKind.Tuple, false, [operand], []);
  define(first, second);
  define(second, first);
  const copy = define(null, second);
  expect(resolver.resolve()).toBe(true);
  expect(resolved(copy)).toBe(first);
  expect(first.operands[0]).toBe(second);
  expect(second.operands[0]).toBe(first);
});
