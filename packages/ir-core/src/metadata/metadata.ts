import type { Attachments } from '../model/attachments.ts';
import type { Value } from '../model/value.ts';
import { FIELDS, type FieldName, FieldType, type Scalar } from './fields.ts';
import { MDKind, type NodeKind, type Schema, schemaOf } from './schema.ts';

/** Narrows on `kind`. Each piece has an `id`, dense within its store, for side tables. */
export type Metadata = MDString | ValueAsMetadata | MDNode;

export class MDString {
  readonly kind: MDKind.String = MDKind.String;

  constructor(
    readonly id: number,
    readonly text: string,
  ) {}
}

/** Metadata's reference to a value. It is not a use: it follows the value when that is replaced or erased. */
export class ValueAsMetadata {
  readonly kind: MDKind.Value = MDKind.Value;
  /** The next handle to the same value; a value gains several by replacing others. */
  nextHandle: ValueAsMetadata | null = null;

  constructor(
    readonly id: number,
    public value: Value,
  ) {}
}

export enum Storage {
  /** Equal to any node with the same contents, and immutable. */
  Uniqued,
  Distinct,
  /** A forward reference with no contents yet. */
  Temporary,
  /** Has contents, and waits for `MetadataResolver.resolve` to unique it. */
  Pending,
  /** Turned out to be other metadata, which `link` holds. */
  Replaced,
}

interface FieldValueTypes {
  [FieldType.String]: string;
  [FieldType.Node]: MDNode | null;
  [FieldType.Any]: Metadata | null;
  [FieldType.Bound]: Metadata | null;
  [FieldType.Size]: Metadata | null;
  [FieldType.Boolean]: boolean;
  [FieldType.Integer]: number;
  [FieldType.Wide]: Scalar;
  [FieldType.Enumeration]: number;
  [FieldType.Flags]: number;
}

/**
 * The fields of debug-info nodes, such as `line`, `scope` and `name`. One that the node lacks, or that holds the
 * wrong sort of metadata, reads as '', null, false or 0. `MDNode.raw` gives an operand as it is.
 */
export type DebugFields = { readonly [Name in FieldName]: FieldValueTypes[(typeof FIELDS)[Name]['type']] };

/** A base class with the accessors of `DebugFields`. @timeless */
const FieldAccessors = makeFieldAccessors();

/** A tuple or a debug-info node. Make them through `MetadataStore`. */
export class MDNode extends FieldAccessors {
  /** @internal */
  hash = 0;
  /** @internal The next node in its hash bucket, or the replacement of a `Replaced` node. */
  link: Metadata | null = null;
  /** @internal The latest list of attachments that holds just this node. */
  soleAttachment: Attachments | null = null;

  constructor(
    readonly id: number,
    public kind: NodeKind,
    public storage: Storage,
    /** Change them through `MetadataStore.setOperand`. */
    public operands: readonly (Metadata | null)[],
    public scalars: readonly Scalar[],
  ) {
    super();
  }

  get isDistinct(): boolean {
    return this.storage === Storage.Distinct;
  }

  get schema(): Schema {
    return schemaOf(this.kind);
  }

  /** The metadata in a field, whatever its sort. */
  raw(name: FieldName): Metadata | null {
    const field = schemaOf(this.kind).byName.get(name);
    return field?.isOperand ? this.operands[field.slot] : null;
  }

  /** The operand at `index`, if it is a node. */
  nodeAt(index: number): MDNode | null {
    const operand = this.operands[index];
    return isNode(operand) ? operand : null;
  }

  /** The text of the operand at `index`, if it is a string. */
  stringAt(index: number): string | null {
    const operand = this.operands[index];
    return operand?.kind === MDKind.String ? operand.text : null;
  }

  /** The value that the operand at `index` wraps, if it wraps one. */
  valueAt(index: number): Value | null {
    const operand = this.operands[index];
    return operand?.kind === MDKind.Value ? operand.value : null;
  }
}

/** A node of kind `MDKind.DIArgList`. */
export type DIArgList = MDNode;

function accessor(name: FieldName, type: FieldType): (this: MDNode) => unknown {
  // The field's slot in each kind of node, found at first use: -1 if it has none, -2 until then.
  const slots: number[] = [];
  const slotIn = (kind: NodeKind): number => {
    while (slots.length <= kind) slots.push(-2);
    if (slots[kind] === -2) slots[kind] = schemaOf(kind).byName.get(name)?.slot ?? -1;
    return slots[kind];
  };
  return function (this: MDNode): unknown {
    const slot = slotIn(this.kind);
    switch (type) {
      case FieldType.String:
        return slot < 0 ? '' : (this.stringAt(slot) ?? '');
      case FieldType.Node:
        return slot < 0 ? null : this.nodeAt(slot);
      case FieldType.Any:
      case FieldType.Bound:
      case FieldType.Size:
        return slot < 0 ? null : this.operands[slot];
      case FieldType.Boolean:
        return slot >= 0 && this.scalars[slot] !== 0;
      default:
        if (slot >= 0) return this.scalars[slot];
        return name === 'tag' ? schemaOf(this.kind).tag : 0;
    }
  };
}

function makeFieldAccessors(): new () => DebugFields {
  // V8 copies a prototype's layout for each property that it gains, so the object becomes one only when it is complete.
  const accessors = {};
  for (const name of Object.keys(FIELDS) as FieldName[])
    Object.defineProperty(accessors, name, { get: accessor(name, FIELDS[name].type) });
  class Base {}
  Object.setPrototypeOf(Base.prototype, accessors);
  return Base as new () => DebugFields;
}

type Optional = Metadata | null | undefined;

export function isNode(metadata: Optional): metadata is MDNode {
  return metadata !== null && metadata !== undefined && metadata.kind >= MDKind.Tuple;
}

function isKindBetween(metadata: Optional, first: MDKind, last: MDKind): boolean {
  return metadata !== null && metadata !== undefined && metadata.kind >= first && metadata.kind <= last;
}

export function isDINode(metadata: Optional): boolean {
  return isKindBetween(metadata, MDKind.GenericDINode, MDKind.DISubroutineType);
}

export function isDIScope(metadata: Optional): boolean {
  return isKindBetween(metadata, MDKind.DIFile, MDKind.DISubroutineType);
}

export function isDILocalScope(metadata: Optional): boolean {
  return isKindBetween(metadata, MDKind.DISubprogram, MDKind.DILexicalBlockFile);
}

export function isDIType(metadata: Optional): boolean {
  return isKindBetween(metadata, MDKind.DIBasicType, MDKind.DISubroutineType);
}

export function isDIVariable(metadata: Optional): boolean {
  return isKindBetween(metadata, MDKind.DIGlobalVariable, MDKind.DILocalVariable);
}
