import type { Metadata } from '../metadata/index.ts';

export enum DebugRecordKind {
  Value,
  Declare,
  Assign,
  Label,
  DeclareValue,
}

/** What follows `#dbg_`, indexed by `DebugRecordKind`. */
export const DEBUG_RECORD_NAMES: readonly string[] = ['value', 'declare', 'assign', 'label', 'declare_value'];

/** A `#dbg_` line. Its fields take any metadata, so that the verifier can report one of the wrong kind. */
export class DebugRecord {
  // These three belong to `#dbg_assign`.
  assignId: Metadata | null = null;
  address: Metadata | null = null;
  addressExpression: Metadata | null = null;

  constructor(
    public kind: DebugRecordKind,
    /** A value, an argument list or an empty tuple. Null for a label. */
    public location: Metadata | null,
    /** The DILocalVariable, or the DILabel. */
    public variable: Metadata,
    public expression: Metadata | null,
    public debugLocation: Metadata,
  ) {}

  clone(): DebugRecord {
    const copy = new DebugRecord(this.kind, this.location, this.variable, this.expression, this.debugLocation);
    copy.assignId = this.assignId;
    copy.address = this.address;
    copy.addressExpression = this.addressExpression;
    return copy;
  }
}
