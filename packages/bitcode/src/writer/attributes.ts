import { Attribute, type AttributeEntry, AttributePayload, attributeTable, UsageError } from '@tsllvm/ir-core';
import { AttributeCode, AttributeForm, Block } from '../format/codes.ts';
import { MEMORY_ENCODING_VERSION } from '../format/encodings.ts';
import { pushBounds } from './integers.ts';
import type { WriterState } from './writer-state.ts';

/** Indexed by `AttributePayload`. */
const FORMS = [
  AttributeForm.Flag,
  AttributeForm.Type,
  AttributeForm.Integer,
  AttributeForm.Range,
  AttributeForm.RangeList,
];

function pushAttribute(state: WriterState, entry: AttributeEntry): void {
  const { stream } = state;
  const { payload, bitcodeId, keyword } = attributeTable[entry.kind];
  if (payload === AttributePayload.String) {
    stream.push(entry.value === '' ? AttributeForm.Key : AttributeForm.KeyAndValue);
    // A zero ends each string, so as in LLVM what follows one within a string is lost.
    for (const text of entry.value === '' ? [entry.key] : [entry.key, entry.value])
      stream.pushText(`${text.split('\0', 1)[0]}\0`);
    return;
  }
  stream.push(FORMS[payload]);
  stream.push(bitcodeId);
  if (entry.kind === Attribute.Memory) stream.pushHalves(Number(entry.integer), MEMORY_ENCODING_VERSION << 24);
  else if (payload === AttributePayload.Integer) stream.pushWide(entry.integer);
  else if (payload === AttributePayload.Type) {
    if (entry.type === null) throw new UsageError(`the attribute '${keyword}' needs a type`);
    state.pushType(entry.type);
  } else if (payload !== AttributePayload.None) {
    if (payload === AttributePayload.RangeList) stream.push(entry.ranges.length);
    stream.push(entry.ranges[0]?.width ?? 64);
    for (const { width, lower, upper } of entry.ranges) pushBounds(stream, width, lower, upper);
  }
}

export function writeAttributes(state: WriterState): void {
  const { stream, attributes } = state;
  if (attributes.lists.length === 0) return;
  stream.enterBlock(Block.AttributeGroups);
  for (const [position, { index, set }] of attributes.groups.entries()) {
    stream.push(position + 1);
    stream.push(index);
    for (const entry of set.entries) pushAttribute(state, entry);
    stream.emit(AttributeCode.Group);
  }
  stream.leaveBlock();
  stream.enterBlock(Block.AttributeLists);
  for (const groups of attributes.lists) {
    for (const group of groups) stream.push(group);
    stream.emit(AttributeCode.List);
  }
  stream.leaveBlock();
}
