import {
  Attribute,
  type AttributeEntry,
  type AttributeList,
  AttributePayload,
  type AttributeSet,
  attributeFromBitcodeId,
  attributeTable,
  Capture,
  emptyObjectArray,
  flagAttribute,
  initializesAttribute,
  integerAttribute,
  MemoryKind,
  ModRef,
  memoryAccess,
  memoryEffectsOf,
  NO_MEMORY_EFFECTS,
  READS_ANY_MEMORY,
  rangeAttribute,
  stringAttribute,
  typeAttribute,
  UNKNOWN_MEMORY_EFFECTS,
  upgradeStringAttributes,
  WRITES_ANY_MEMORY,
} from '@tsllvm/ir-core';
import { Entry } from '../bitstream/bitstream-reader.ts';
import { AttributeCode, AttributeForm } from '../format/codes.ts';
import { FUNCTION_ATTRIBUTE_INDEX } from '../format/encodings.ts';
import { readBounds } from './integers.ts';
import type { ReaderState } from './reader-state.ts';

const MAX_PARAMETER_INDEX = 1 << 16;
const NO_CAPTURE_ID = 11;
/** The attributes that once took their type from a typed pointer. */
const ONCE_UNTYPED = [Attribute.ByVal, Attribute.StructRet, Attribute.InAlloca];

const ARGUMENT_MEMORY = memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Argument);
const INACCESSIBLE_MEMORY = memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Inaccessible);
/** What each function attribute from before `memory` allows, by its id. */
const RETIRED_MEMORY_EFFECTS: ReadonlyMap<number, number> = new Map([
  [20, NO_MEMORY_EFFECTS],
  [21, READS_ANY_MEMORY],
  [45, ARGUMENT_MEMORY],
  [49, INACCESSIBLE_MEMORY],
  [50, ARGUMENT_MEMORY | INACCESSIBLE_MEMORY],
  [52, WRITES_ANY_MEMORY],
]);

export interface AttributeGroup {
  readonly index: number;
  readonly set: AttributeSet;
}

/** Reads the attributes of one group record. */
class GroupReader {
  private at = 2;
  private readonly entries: AttributeEntry[] = [];
  private effects = UNKNOWN_MEMORY_EFFECTS;

  constructor(
    private readonly state: ReaderState,
    private readonly index: number,
  ) {}

  read(): AttributeSet {
    const { state, entries } = this;
    while (this.at < state.stream.length) this.readAttribute(this.next());
    if (this.effects !== UNKNOWN_MEMORY_EFFECTS) entries.push(integerAttribute(Attribute.Memory, this.effects));
    return upgradeStringAttributes(state.context.attributes.set(entries));
  }

  private next(): number {
    this.state.need(this.at + 1, 'an attribute group');
    return this.state.stream.operands[this.at++];
  }

  private text(): string {
    const { stream } = this.state;
    const start = this.at;
    const end = stream.operands.indexOf(0, start);
    this.at = end < 0 ? stream.length : end;
    this.next();
    return stream.text(start, end);
  }

  private kind(id: number, payload: AttributePayload): Attribute {
    const kind = attributeFromBitcodeId(id);
    if (kind === Attribute.None) this.state.fail(`unknown attribute ${id >>> 0}`);
    if (attributeTable[kind].payload !== payload) {
      this.state.fail(`the attribute '${attributeTable[kind].keyword}' has the wrong kind of value`);
    }
    return kind;
  }

  private readAttribute(form: AttributeForm): void {
    const { state, entries } = this;
    switch (form) {
      case AttributeForm.Flag:
      case AttributeForm.TypeOmitted:
        this.readFlag(this.next());
        break;
      case AttributeForm.Integer:
        this.readInteger(this.kind(this.next(), AttributePayload.Integer));
        break;
      case AttributeForm.Key:
      case AttributeForm.KeyAndValue:
        entries.push(stringAttribute(this.text(), form === AttributeForm.Key ? '' : this.text()));
        break;
      case AttributeForm.Type: {
        const kind = this.kind(this.next(), AttributePayload.Type);
        entries.push(typeAttribute(kind, state.type(this.next())));
        break;
      }
      case AttributeForm.Range: {
        this.kind(this.next(), AttributePayload.Range);
        const width = this.next();
        entries.push(rangeAttribute(width, ...this.bounds(width)));
        break;
      }
      case AttributeForm.RangeList: {
        this.kind(this.next(), AttributePayload.RangeList);
        const count = this.next();
        const width = this.next();
        const ranges: [bigint, bigint][] = [];
        while (ranges.length < count) ranges.push(this.bounds(width));
        entries.push(initializesAttribute(ranges));
        break;
      }
      default:
        state.fail(`unknown form of attribute ${form}`);
    }
  }

  private bounds(width: number): [lower: bigint, upper: bigint] {
    const { lower, upper, end } = readBounds(this.state, this.at, width);
    this.at = end;
    return [lower, upper];
  }

  private readFlag(id: number): void {
    const effects = this.index === FUNCTION_ATTRIBUTE_INDEX ? RETIRED_MEMORY_EFFECTS.get(id) : undefined;
    const kind = attributeFromBitcodeId(id);
    if (effects !== undefined) this.effects &= effects;
    else if (id === NO_CAPTURE_ID) this.entries.push(integerAttribute(Attribute.Captures, Capture.None));
    else if (ONCE_UNTYPED.includes(kind)) this.entries.push(typeAttribute(kind, null));
    else this.entries.push(flagAttribute(kind === Attribute.UWTable ? kind : this.kind(id, AttributePayload.None)));
  }

  private readInteger(kind: Attribute): void {
    const { stream } = this.state;
    const low = this.next();
    let value = stream.bigUnsigned(this.at - 1);
    if (kind === Attribute.Memory) {
      let effects = low & UNKNOWN_MEMORY_EFFECTS;
      if (stream.high(this.at - 1) === 0) {
        // Before errno had a location, its bits held the other memory, which it was part of.
        effects = (low & 0x3f) | memoryEffectsOf(memoryAccess(low, MemoryKind.Errno), MemoryKind.Other);
      }
      value = BigInt(effects);
    } else if (kind === Attribute.Alignment || kind === Attribute.StackAlignment) {
      if (value === 0n || (value & (value - 1n)) !== 0n) this.state.fail(`the alignment ${value} is no power of two`);
    }
    this.entries.push(integerAttribute(kind, value));
  }
}

export function readAttributeGroups(state: ReaderState, groups: Map<number, AttributeGroup>): void {
  const { stream } = state;
  stream.enterBlock();
  for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
    if (code !== AttributeCode.Group) continue;
    state.need(2, 'an attribute group');
    const index = stream.operands[1];
    if (index !== FUNCTION_ATTRIBUTE_INDEX) state.upTo(index, MAX_PARAMETER_INDEX, 'attribute position');
    groups.set(stream.operands[0], { index, set: new GroupReader(state, index).read() });
  }
}

export function readAttributeLists(state: ReaderState, groups: ReadonlyMap<number, AttributeGroup>): void {
  const { stream } = state;
  const store = state.context.attributes;
  stream.enterBlock();
  for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
    if (code !== AttributeCode.List) state.fail(`unknown attribute record ${code}`);
    let fn = store.emptySet;
    let result = store.emptySet;
    const parameters = emptyObjectArray<AttributeSet>();
    for (let at = 0; at < stream.length; at++) {
      const group = groups.get(stream.operands[at]);
      if (group === undefined) state.fail(`attribute group ${stream.operands[at] >>> 0} is not defined`);
      if (group.index === FUNCTION_ATTRIBUTE_INDEX) fn = fn.union(group.set);
      else if (group.index === 0) result = result.union(group.set);
      else {
        while (parameters.length < group.index) parameters.push(store.emptySet);
        parameters[group.index - 1] = parameters[group.index - 1].union(group.set);
      }
    }
    if (fn.has(Attribute.StrictFP)) state.needsBodyUpgrades = true;
    state.attributeLists.push(store.list(fn, result, parameters));
  }
}

/** Gives a type attribute of a parameter the type that its typed pointer pointed to, unless it has one. */
export function withPointeeType(
  state: ReaderState,
  attributes: AttributeList,
  functionTypeId: number,
  index: number,
  kind: Attribute,
): AttributeList {
  if (attributes.parameter(index).getType(kind) !== undefined) return attributes;
  const parameterTypeId = state.containedTypeIds.get(functionTypeId)?.[index];
  const pointee = parameterTypeId === undefined ? null : state.pointee(parameterTypeId);
  if (pointee === null) state.fail(`the attribute '${attributeTable[kind].keyword}' has no type`);
  return attributes.withParameter(index, typeAttribute(kind, pointee));
}

/** Completes the `byval`, `sret` and `inalloca` attributes from before they had types. */
export function withAttributeTypes(
  state: ReaderState,
  attributes: AttributeList,
  functionTypeId: number,
): AttributeList {
  let completed = attributes;
  for (const [index, set] of attributes.parameters.entries()) {
    for (const kind of ONCE_UNTYPED) {
      if (set.has(kind)) completed = withPointeeType(state, completed, functionTypeId, index, kind);
    }
  }
  return completed;
}
