import { emptyObjectArray } from '../support/arrays.ts';
import { UsageError } from '../support/errors.ts';
import { AttributeList } from './attribute-list.ts';
import { AttributeSet } from './attribute-set.ts';
import { type AttributeEntry, type AttributeLike, flagAttribute } from './entry.ts';
import { Attribute, AttributePayload, attributeTable } from './table.ts';

function toEntry(attribute: AttributeLike): AttributeEntry {
  if (typeof attribute !== 'number') return attribute;
  const { keyword, payload } = attributeTable[attribute];
  if (payload !== AttributePayload.None && attribute !== Attribute.UWTable) {
    throw new UsageError(
      `attribute '${keyword}' needs a payload: make it with integerAttribute, typeAttribute or their like`,
    );
  }
  return flagAttribute(attribute);
}

function compareEntries(a: AttributeEntry, b: AttributeEntry): number {
  return a.kind - b.kind || (a.key < b.key ? -1 : a.key > b.key ? 1 : 0);
}

function payloadKey(entry: AttributeEntry): string {
  switch (attributeTable[entry.kind].payload) {
    case AttributePayload.None:
      return '';
    case AttributePayload.Type:
      return `${entry.type?.id};`;
    case AttributePayload.Integer:
      return `${entry.integer};`;
    case AttributePayload.String:
      return `${entry.key.length},${entry.value.length},${entry.key}${entry.value}`;
    default:
      return `${entry.ranges.map(({ width, lower, upper }) => `${width},${lower},${upper}`).join()};`;
  }
}

/** A node of the trie in which lists are interned. The path to it is the list's sets. */
interface ListNode {
  list: AttributeList | null;
  children: Map<AttributeSet, ListNode> | null;
}

function childOf(node: ListNode, set: AttributeSet): ListNode {
  node.children ??= new Map();
  let child = node.children.get(set);
  if (child === undefined) {
    child = { list: null, children: null };
    node.children.set(set, child);
  }
  return child;
}

/** Interns the attribute sets and lists of one context. */
export class AttributeStore {
  readonly emptySet: AttributeSet;
  readonly emptyList: AttributeList;
  private readonly sets = new Map<string, AttributeSet>();
  private readonly singleFlags: (AttributeSet | null)[] = new Array(attributeTable.length).fill(null);
  private readonly lists: ListNode = { list: null, children: null };
  private listCount = 0;

  constructor() {
    this.emptySet = this.intern([]);
    this.emptyList = this.list(this.emptySet, this.emptySet, emptyObjectArray());
  }

  /** The attributes may come in any order. Of two with the same kind or key, the later wins. */
  set(attributes: readonly AttributeLike[]): AttributeSet {
    if (attributes.length === 0) return this.emptySet;
    const first = attributes[0];
    const kind = typeof first === 'number' ? first : first.kind;
    if (attributes.length === 1 && attributeTable[kind].payload === AttributePayload.None) {
      this.singleFlags[kind] ??= this.intern([flagAttribute(kind)]);
      return this.singleFlags[kind];
    }
    const sorted = attributes.map(toEntry).sort(compareEntries);
    return this.intern(
      sorted.filter((entry, index) => index + 1 === sorted.length || compareEntries(entry, sorted[index + 1]) !== 0),
    );
  }

  /** `parameters` is copied, so the caller may reuse it. */
  list(
    fn: AttributeSet,
    result: AttributeSet = this.emptySet,
    parameters: readonly AttributeSet[] = [],
  ): AttributeList {
    let count = parameters.length;
    while (count > 0 && parameters[count - 1].isEmpty) count--;
    let node = childOf(childOf(this.lists, fn), result);
    for (let index = 0; index < count; index++) node = childOf(node, parameters[index]);
    node.list ??= new AttributeList(this, this.listCount++, fn, result, parameters.slice(0, count));
    return node.list;
  }

  private intern(entries: readonly AttributeEntry[]): AttributeSet {
    let key = '';
    for (const entry of entries) key += String.fromCharCode(entry.kind) + payloadKey(entry);
    let set = this.sets.get(key);
    if (set === undefined) {
      set = new AttributeSet(this, this.sets.size, entries);
      this.sets.set(key, set);
    }
    return set;
  }
}
