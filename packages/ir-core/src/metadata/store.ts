import type { Value } from '../model/value.ts';
import { UsageError } from '../support/errors.ts';
import { MAX_METADATA_KINDS } from '../support/limits.ts';
import { FIXED_KIND_NAMES } from './attachment-kinds.ts';
import { type FieldName, FieldType, type Scalar, toScalar } from './fields.ts';
import { hashOf, memberIdentity, type Operands, sameElements } from './identity.ts';
import { type DebugFields, MDNode, MDString, type Metadata, Storage, ValueAsMetadata } from './metadata.ts';
import { MDKind, type NodeKind, schemaOf } from './schema.ts';

export type { Operands };

/** Shared by all nodes that have no operands or no scalars. */
export const NONE: readonly never[] = [];

/** Makes and interns the metadata of one context. It keeps the arrays that it is given. */
export class MetadataStore {
  /** Every `id` is below this. */
  idCount = 0;
  /** The name of each attachment kind, by id. */
  readonly kindNames: string[] = FIXED_KIND_NAMES.slice();
  private kindIds: Map<string, number> | null = null;
  private readonly strings = new Map<string, MDString>();
  private buckets: (MDNode | null)[] = new Array(64).fill(null);
  private uniquedCount = 0;
  /** The operands of the latest location. Its neighbours mostly have the same, and share the array. */
  private lastScope: Operands = [null, null];

  /** The id of the attachment kind `!name`, which is registered if it is new. */
  kindId(name: string): number {
    this.kindIds ??= new Map(this.kindNames.map((known, id) => [known, id]));
    let id = this.kindIds.get(name);
    if (id === undefined) {
      if (this.kindNames.length === MAX_METADATA_KINDS)
        throw new UsageError(`a context has at most ${MAX_METADATA_KINDS} kinds of metadata attachment`);
      id = this.kindNames.push(name) - 1;
      this.kindIds.set(name, id);
    }
    return id;
  }

  string(text: string): MDString {
    let string = this.strings.get(text);
    if (string === undefined) {
      string = new MDString(this.idCount++, text);
      this.strings.set(text, string);
    }
    return string;
  }

  ofValue(value: Value): ValueAsMetadata {
    value.handle ??= new ValueAsMetadata(this.idCount++, value);
    return value.handle;
  }

  tuple(operands: Operands): MDNode {
    return this.uniqued(MDKind.Tuple, operands, NONE);
  }

  distinctTuple(operands: Operands): MDNode {
    return this.distinct(MDKind.Tuple, operands, NONE);
  }

  argList(values: readonly ValueAsMetadata[]): MDNode {
    return this.uniqued(MDKind.DIArgList, values, NONE);
  }

  expression(elements: readonly Scalar[] = NONE): MDNode {
    return this.uniqued(MDKind.DIExpression, NONE, elements);
  }

  location(
    line: number,
    column: number,
    scope: MDNode,
    inlinedAt: MDNode | null = null,
    isImplicitCode = false,
  ): MDNode {
    const scalars = [line, column > 0xffff ? 0 : column, isImplicitCode ? 1 : 0, 0, 0];
    if (this.lastScope[0] !== scope || this.lastScope[1] !== inlinedAt) this.lastScope = [scope, inlinedAt];
    return this.uniqued(MDKind.DILocation, this.lastScope, scalars);
  }

  /** A debug-info node from named fields; the rest take their defaults. */
  create(kind: NodeKind, fields: Partial<DebugFields>, isDistinct = false): MDNode {
    const schema = schemaOf(kind);
    return this.withFields(kind, schema.newOperands(), schema.newScalars(), fields, isDistinct);
  }

  /** A node like `node` but for `fields`. */
  copy(node: MDNode, fields: Partial<DebugFields> = {}, isDistinct: boolean = node.isDistinct): MDNode {
    return this.withFields(node.kind, node.operands.slice(), node.scalars.slice(), fields, isDistinct);
  }

  /** The one node with these contents, laid out as the kind's schema says. */
  uniqued(kind: NodeKind, operands: Operands, scalars: readonly Scalar[]): MDNode {
    return this.findOrInsert(kind, operands, scalars, null);
  }

  distinct(kind: NodeKind, operands: Operands, scalars: readonly Scalar[]): MDNode {
    return new MDNode(this.idCount++, kind, Storage.Distinct, operands, scalars);
  }

  /** Changes a node in place, for all who refer to it. A uniqued node that would equal another becomes distinct. */
  setOperand(node: MDNode, index: number, operand: Metadata | null): void {
    if (node.operands[index] === operand) return;
    const wasUniqued = node.storage === Storage.Uniqued;
    if (wasUniqued) this.remove(node);
    // Locations and empty nodes share their arrays. A distinct tuple may be long and changed often.
    const operands =
      wasUniqued || node.kind === MDKind.DILocation || node.operands === NONE
        ? node.operands.slice()
        : (node.operands as (Metadata | null)[]);
    operands[index] = operand;
    node.operands = operands;
    if (wasUniqued && (operand === node || this.intern(node) !== node)) node.storage = Storage.Distinct;
  }

  /** As `setOperand`, by the name of a field that holds metadata. */
  setField(node: MDNode, name: FieldName, operand: Metadata | null): void {
    const field = node.schema.byName.get(name);
    if (!field?.isOperand) throw new UsageError(`${node.schema.name} has no metadata field '${name}'`);
    this.setOperand(node, field.slot, operand);
  }

  /** @internal Enters a node that is in no bucket, or returns the equal one that is. */
  intern(node: MDNode): MDNode {
    return this.findOrInsert(node.kind, node.operands, node.scalars, node);
  }

  private withFields(
    kind: NodeKind,
    operands: (Metadata | null)[],
    scalars: Scalar[],
    fields: Partial<DebugFields>,
    isDistinct: boolean,
  ): MDNode {
    const schema = schemaOf(kind);
    for (const name of Object.keys(fields) as FieldName[]) {
      const field = schema.byName.get(name);
      const value = fields[name];
      if (field === undefined) throw new UsageError(`${schema.name} has no field '${name}'`);
      if (value === undefined) continue;
      if (field.type === FieldType.String) operands[field.slot] = value === '' ? null : this.string(value as string);
      else if (field.isOperand) operands[field.slot] = value as Metadata | null;
      else scalars[field.slot] = typeof value === 'bigint' ? toScalar(value) : Number(value);
    }
    return isDistinct ? this.distinct(kind, operands, scalars) : this.uniqued(kind, operands, scalars);
  }

  private findOrInsert(
    kind: NodeKind,
    operands: Operands,
    scalars: readonly Scalar[],
    candidate: MDNode | null,
  ): MDNode {
    const identity = memberIdentity(kind, operands, scalars);
    const hash = identity === null ? hashOf(kind, operands, scalars) : hashOf(kind, identity, NONE);
    for (let node = this.buckets[hash & (this.buckets.length - 1)]; node !== null; node = node.link as MDNode | null) {
      if (node.hash !== hash || node.kind !== kind) continue;
      if (sameElements(node.operands, operands) && sameElements(node.scalars, scalars)) return node;
      if (identity !== null && sameElements(memberIdentity(kind, node.operands, node.scalars) ?? NONE, identity))
        return node;
    }
    return this.insert(candidate ?? new MDNode(this.idCount++, kind, Storage.Uniqued, operands, scalars), hash);
  }

  private insert(node: MDNode, hash: number): MDNode {
    if (++this.uniquedCount > this.buckets.length) this.grow();
    const bucket = hash & (this.buckets.length - 1);
    node.storage = Storage.Uniqued;
    node.hash = hash;
    node.link = this.buckets[bucket];
    this.buckets[bucket] = node;
    return node;
  }

  private remove(node: MDNode): void {
    const bucket = node.hash & (this.buckets.length - 1);
    let previous = this.buckets[bucket]!;
    if (previous === node) this.buckets[bucket] = node.link as MDNode | null;
    else {
      while (previous.link !== node) previous = previous.link as MDNode;
      previous.link = node.link;
    }
    node.link = null;
    this.uniquedCount--;
  }

  private grow(): void {
    const old = this.buckets;
    const buckets: (MDNode | null)[] = new Array(old.length * 4).fill(null);
    for (let index = 0; index < old.length; index++) {
      for (let node = old[index]; node !== null; ) {
        const next = node.link as MDNode | null;
        const bucket = node.hash & (buckets.length - 1);
        node.link = buckets[bucket];
        buckets[bucket] = node;
        node = next;
      }
    }
    this.buckets = buckets;
  }
}
