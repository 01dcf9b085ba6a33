import { Opcode } from './opcodes.ts';
import type { ArrayType, FloatingPointType, IntegerType, Type, VectorType } from './types.ts';
import { type Constant, type Use, type Value, ValueBase, type ValueKind } from './value.ts';

interface ConstantBase extends ValueBase {
  readonly opcode: Opcode.None;
}

export interface ConstantInt extends ConstantBase {
  readonly kind: ValueKind.ConstantInt;
  readonly type: IntegerType;
  readonly unsigned: bigint;
  readonly signed: bigint;
  /** `signed` as a number: exact up to 2^53. Note that `i1 true` is -1. */
  readonly number: number;
}

export interface ConstantFloat extends ConstantBase {
  readonly kind: ValueKind.ConstantFloat;
  readonly type: FloatingPointType;
  readonly bits: bigint;
  /** The nearest double. */
  readonly number: number;
}

export interface ConstantMarker extends ConstantBase {
  readonly kind: ValueKind.ConstantNull | ValueKind.Undef | ValueKind.Poison;
}

export interface ConstantData extends ConstantBase {
  readonly kind: ValueKind.ConstantData;
  readonly type: ArrayType | VectorType;
  /** The elements, little-endian and unpadded. Never write to these. */
  readonly bytes: Uint8Array;
}

interface CompositeBase extends ConstantBase {
  /** Whether a global or block lies within. Only then has the constant a use list, and is it on its operands'. */
  readonly isSymbolic: boolean;
  /** Changes the constant for all its users, which may leave them with another, equal, constant. */
  setOperand(index: number, value: Value): void;
}

export interface ConstantAggregate extends CompositeBase {
  /** A splat has one operand. `constantElement` reads the members of any aggregate constant alike. */
  readonly kind: ValueKind.ConstantAggregate | ValueKind.ConstantSplat;
  readonly operands: readonly Constant[];
}

/** What an expression has beside its operands. */
export interface ExpressionDetails {
  readonly flags?: number;
  readonly sourceElementType?: Type;
  readonly inRange?: readonly [lower: bigint, upper: bigint];
  /** Of a shufflevector; -1 is poison. */
  readonly mask?: readonly number[];
  /** Of the comparisons of older IR. */
  readonly predicate?: number;
  /** Of the extractvalue and insertvalue of older IR. */
  readonly indices?: readonly number[];
}

export interface ConstantExpression extends CompositeBase {
  readonly kind: ValueKind.ConstantExpression;
  /** Readers use other opcodes for a while, for old expressions that they then turn into instructions. */
  readonly operation: Opcode;
  readonly operands: readonly Constant[];
  readonly flags: number;
  readonly details: ExpressionDetails;
}

/** Operands: `blockaddress` the function and block; `ptrauth` as written; the other two their global. */
export interface ConstantReference extends CompositeBase {
  readonly kind: ValueKind.BlockAddress | ValueKind.DsoLocalEquivalent | ValueKind.NoCfi | ValueKind.PointerAuth;
  readonly operands: readonly Value[];
}

export type ConstantComposite = ConstantAggregate | ConstantExpression | ConstantReference;
/** A constant other than a global. They are interned: compare them with `===`. */
export type ConstantValue = ConstantInt | ConstantFloat | ConstantMarker | ConstantData | ConstantComposite;

export const NO_DETAILS: ExpressionDetails = {};
const NO_OPERANDS: Value[] = [];

/** The one object shape behind every `ConstantValue`. Made by the functions of constant-factory.ts. */
export class ConstantNode extends ValueBase {
  declare readonly kind: ValueKind;
  declare readonly opcode: Opcode.None;
  declare isSymbolic: boolean;
  declare number: number | undefined;
  declare unsigned: bigint;
  declare signed: bigint;
  declare bytes: Uint8Array | null;
  declare operation: Opcode;
  declare operands: Value[];
  declare operandUses: Use[] | null;
  declare details: ExpressionDetails;
  declare hash: number;
  declare nextInBucket: ConstantNode | null;

  constructor(kind: ValueKind, type: Type) {
    super();
    this.kind = kind;
    this.opcode = Opcode.None;
    this.type = type;
    this.id = type.context.constantIdLimit++;
    this.firstUse = null;
    this.handle = null;
    this.isSymbolic = false;
    // V8 boxes whatever is read from a field that has held only numbers and once a fraction. Boxed integers would
    // spread from here to every offset and width.
    this.number = undefined;
    this.unsigned = 0n;
    this.signed = 0n;
    this.bytes = null;
    this.operation = Opcode.None;
    this.operands = NO_OPERANDS;
    this.operandUses = null;
    this.details = NO_DETAILS;
    this.hash = 0;
    this.nextInBucket = null;
  }

  get name(): string {
    return '';
  }

  get bits(): bigint {
    return this.unsigned;
  }

  get flags(): number {
    return this.details.flags ?? 0;
  }

  setOperand(index: number, value: Value): void {
    this.type.context.constants.changeOperand(this, index, value);
  }
}
