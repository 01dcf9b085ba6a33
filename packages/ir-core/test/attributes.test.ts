import { expect, it } from 'vitest';
import * as ir from '../src/index.ts';

const { Attribute, Capture, MemoryKind, ModRef } = ir;

it('indexes the table by kind, keyword and bitcode id', () => {
  for (const [kind, info] of ir.attributeTable.entries()) expect(info.kind).toBe(kind);
  for (const { kind, keyword, bitcodeId } of ir.attributeTable.slice(1, -1)) {
    expect([ir.attributeFromKeyword(keyword), ir.attributeFromBitcodeId(bitcodeId)]).toEqual([kind, kind]);
  }
});

it('interns sets whatever their order, and lets a later payload win', () => {
  const store = new ir.Context().attributes;
  const align = (bytes) => ir.integerAttribute(Attribute.Alignment, bytes);
  const set = store.set([ir.stringAttribute('b'), align(4), Attribute.NoUndef, ir.stringAttribute('a', '"'), align(8)]);
  expect(set.format()).toBe('noundef align 8 "a"="\\22" "b"');
  expect(store.set([Attribute.NoUndef]).with(...set.entries)).toBe(set);
  expect(set.without('a', 'b', Attribute.Alignment, Attribute.NoUndef)).toBe(store.emptySet);
  expect([set.has(Attribute.NoUndef), set.has(Attribute.NonNull), set.alignment, set.getString('b')]).toEqual([
    true,
    false,
    8,
    '',
  ]);
  expect(() => store.set([Attribute.Alignment])).toThrow(/needs a payload/);
});

it('keeps lists canonical', () => {
  const { emptyList, emptySet } = new ir.Context().attributes;
  const list = emptyList.withParameter(2, Attribute.NonNull);
  expect([list.parameter(1), list.parameter(7)]).toEqual([emptySet, emptySet]);
  expect(list.findParameter(Attribute.NonNull)).toBe(2);
  expect(list.withoutParameter(2, Attribute.NonNull)).toBe(emptyList);
});

it.each([
  [Attribute.Memory, ir.NO_MEMORY_EFFECTS, 'memory(none)'],
  [Attribute.Memory, ir.memoryEffectsOf(ModRef.Read, MemoryKind.Argument), 'memory(argmem: read)'],
  [
    Attribute.Memory,
    ir.withMemoryAccess(ir.READS_ANY_MEMORY, MemoryKind.Errno, ModRef.None),
    'memory(read, errnomem: none)',
  ],
  [Attribute.Captures, ir.packCaptures(Capture.None, Capture.Address), 'captures(ret: address)'],
  [
    Attribute.Captures,
    ir.packCaptures(Capture.AddressIsNull | Capture.Provenance),
    'captures(address_is_null, provenance)',
  ],
  [Attribute.NoFPClass, ir.FloatClass.All - 1, 'nofpclass(qnan inf zero sub norm)'],
  [Attribute.AllocSize, ir.packAllocSize(1), 'allocsize(1)'],
  [Attribute.VScaleRange, ir.packVScaleRange(2, 0), 'vscale_range(2,0)'],
  [Attribute.Dereferenceable, 2n ** 64n - 1n, 'dereferenceable(18446744073709551615)'],
])('prints payload %#', (kind, payload, text) => {
  expect(ir.formatAttribute(ir.integerAttribute(kind, payload))).toBe(text);
});
