import type { FloatFormatName } from '../numeric/index.ts';
import { emptyObjectArray } from '../support/arrays.ts';
import { quoteName, quoteString } from '../support/quoting.ts';
import type { ConstantInt } from './constants.ts';
import type { Context } from './context.ts';
import type { Constant } from './value.ts';

export enum TypeKind {
  Void,
  Half,
  BFloat,
  Float,
  Double,
  X86Fp80,
  Fp128,
  PpcFp128,
  Label,
  Metadata,
  X86Amx,
  Token,
  Integer,
  Pointer,
  Function,
  Struct,
  Array,
  Vector,
  TargetExtension,
}

/** The keyword and width of each type that has no parameters, indexed by `TypeKind`. */
export const PRIMITIVE_TYPES: readonly (readonly [keyword: string, bitWidth: number])[] = [
  ['void', 0],
  ['half', 16],
  ['bfloat', 16],
  ['float', 32],
  ['double', 64],
  ['x86_fp80', 80],
  ['fp128', 128],
  ['ppc_fp128', 128],
  ['label', 0],
  ['metadata', 0],
  ['x86_amx', 8192],
  ['token', 0],
];

export const MAX_INTEGER_WIDTH: number = 1 << 23;

/** What all types offer. Types are interned in their context: compare them with `===`, narrow them on `kind`. */
export interface TypeBase {
  readonly context: Context;
  /** Dense and unique within the context. */
  readonly id: number;
  /** The width of an integer, floating-point or vector type; 0 where that takes a data layout or has no meaning. */
  readonly bitWidth: number;
  /** A vector's element type; any other type itself. */
  readonly scalar: Type;
  /** The types directly within this one. */
  readonly subtypes: readonly Type[];
  isInteger(): this is IntegerType;
  isFloatingPoint(): this is FloatingPointType;
  isPointer(): this is PointerType;
  isVector(): this is VectorType;
  isAggregate(): this is StructType | ArrayType;
  readonly isVoid: boolean;
  /** Whether an instruction can produce a value of this type. */
  readonly isFirstClass: boolean;
  readonly isSized: boolean;
  /** Whether the size depends on `vscale`. */
  readonly isScalable: boolean;
  /** How many members a struct, array or vector has; 0 for other types. */
  readonly elementCount: number;
  /** The type of a member of a struct, array or vector. */
  elementAt(index: number): Type;
  /** `scalar`, as a vector of the same length if this is a vector. */
  withScalar(scalar: Type): Type;
  toString(): string;
}

export interface SimpleType extends TypeBase {
  readonly kind: TypeKind.Void | TypeKind.Label | TypeKind.Metadata | TypeKind.X86Amx | TypeKind.Token;
}

export interface FloatingPointType extends TypeBase {
  readonly kind:
    | TypeKind.Half
    | TypeKind.BFloat
    | TypeKind.Float
    | TypeKind.Double
    | TypeKind.X86Fp80
    | TypeKind.Fp128
    | TypeKind.PpcFp128;
  readonly format: FloatFormatName;
}

export interface IntegerType extends TypeBase {
  readonly kind: TypeKind.Integer;
}

export interface PointerType extends TypeBase {
  readonly kind: TypeKind.Pointer;
  readonly addressSpace: number;
}

export interface FunctionType extends TypeBase {
  readonly kind: TypeKind.Function;
  readonly returnType: Type;
  readonly parameters: readonly Type[];
  readonly isVarArg: boolean;
}

export interface StructType extends TypeBase {
  readonly kind: TypeKind.Struct;
  readonly elements: readonly Type[];
  readonly isPacked: boolean;
  /** Literal structs are equal by shape; identified ones, named or not, only to themselves. */
  readonly isLiteral: boolean;
  readonly isOpaque: boolean;
  readonly name: string;
  setBody(elements: readonly Type[], isPacked?: boolean): void;
}

export interface ArrayType extends TypeBase {
  readonly kind: TypeKind.Array;
  readonly element: Type;
  /** Rounded above 2^53; see `exactLength`. */
  readonly length: number;
  readonly exactLength: bigint;
}

export interface VectorType extends TypeBase {
  readonly kind: TypeKind.Vector;
  readonly element: Type;
  /** For a scalable vector, the multiple of `vscale`. */
  readonly length: number;
}

export interface TargetExtensionType extends TypeBase {
  readonly kind: TypeKind.TargetExtension;
  readonly name: string;
  readonly parameters: readonly Type[];
  readonly integerParameters: readonly number[];
}

export type Type =
  | SimpleType
  | FloatingPointType
  | IntegerType
  | PointerType
  | FunctionType
  | StructType
  | ArrayType
  | VectorType
  | TargetExtensionType;

const NONE: readonly never[] = /* @__PURE__ */ emptyObjectArray();

/** The one object shape behind every `Type`. Only `Context` makes these. */
export class TypeNode implements TypeBase {
  bitWidth = 0;
  /** Written twice, or V8 would take it for constant, and drop much optimised code at the first vector. */
  scalar: Type = null!;
  element: Type;
  length = 0;
  exactLength = 0n;
  addressSpace = 0;
  /** A struct's elements, or the parameters of a function or target extension type. */
  elements: readonly Type[] = NONE;
  integerParameters: readonly number[] = NONE;
  name = '';
  isVarArg = false;
  isPacked = false;
  isLiteral = true;
  isOpaque = false;
  isScalableVector = false;
  private knownSized = false;
  // The plain constants of this type.
  integers: Map<number | bigint, ConstantInt> | null = null;
  nullValue: Constant | null = null;
  undefValue: Constant | null = null;
  poisonValue: Constant | null = null;

  constructor(
    readonly kind: TypeKind,
    readonly context: Context,
    readonly id: number,
  ) {
    this.scalar = this.element = this as TypeBase as Type;
  }

  isInteger(): this is IntegerType {
    return this.kind === TypeKind.Integer;
  }

  isFloatingPoint(): this is FloatingPointType {
    return this.kind >= TypeKind.Half && this.kind <= TypeKind.PpcFp128;
  }

  isPointer(): this is PointerType {
    return this.kind === TypeKind.Pointer;
  }

  isVector(): this is VectorType {
    return this.kind === TypeKind.Vector;
  }

  isAggregate(): this is StructType | ArrayType {
    return this.kind === TypeKind.Struct || this.kind === TypeKind.Array;
  }

  get isVoid(): boolean {
    return this.kind === TypeKind.Void;
  }

  get isFirstClass(): boolean {
    return this.kind !== TypeKind.Void && this.kind !== TypeKind.Function && !this.isOpaque;
  }

  get isSized(): boolean {
    if (!this.knownSized) this.knownSized = this.computeSized();
    return this.knownSized;
  }

  private computeSized(): boolean {
    switch (this.kind) {
      case TypeKind.Void:
      case TypeKind.Label:
      case TypeKind.Metadata:
      case TypeKind.Token:
      case TypeKind.Function:
        return false;
      case TypeKind.Array:
      case TypeKind.Struct:
        return this.hasSizedMembers();
      case TypeKind.TargetExtension:
        return this.context.layoutTypeOf(this as TypeBase as TargetExtensionType).isSized;
      default:
        return true;
    }
  }

  /** Depth-first with an explicit path, since named structs nest to any depth and broken ones contain themselves. */
  private hasSizedMembers(): boolean {
    const path: TypeNode[] = [this];
    const positions = [0];
    const entered = new Set(path);
    while (path.length > 0) {
      const type = path[path.length - 1];
      if (type.isOpaque) return false;
      const member = type.subtypes[positions[path.length - 1]++] as TypeBase as TypeNode | undefined;
      if (member === undefined) {
        // Scalable vectors may share a struct only with their like.
        const first = type.elements[0];
        if (type.elements.some(isScalableVector) && type.elements.some((other) => other !== first)) return false;
        type.knownSized = true;
        path.pop();
        positions.pop();
      } else if (member.kind !== TypeKind.Struct && member.kind !== TypeKind.Array) {
        if (!member.isSized) return false;
      } else if (!member.knownSized) {
        if (entered.has(member)) return false;
        entered.add(member);
        path.push(member);
        positions.push(0);
      }
    }
    return true;
  }

  get isScalable(): boolean {
    return this.context.hasScalableTypes && this.computeScalable();
  }

  private computeScalable(): boolean {
    if (this.kind === TypeKind.TargetExtension) {
      return this.context.layoutTypeOf(this as TypeBase as TargetExtensionType).isScalable;
    }
    if (this.kind !== TypeKind.Struct && this.kind !== TypeKind.Array) return this.isScalableVector;
    const reached = new Set(this.subtypes);
    for (const type of reached) {
      if (type.isAggregate()) for (const member of type.subtypes) reached.add(member);
      else if (type.isScalable) return true;
    }
    return false;
  }

  get format(): FloatFormatName {
    return this.name as FloatFormatName;
  }

  get returnType(): Type {
    return this.element;
  }

  get parameters(): readonly Type[] {
    return this.elements;
  }

  get subtypes(): readonly Type[] {
    if (this.kind === TypeKind.Function) return [this.element, ...this.elements];
    return this.kind === TypeKind.Array || this.kind === TypeKind.Vector ? [this.element] : this.elements;
  }

  get elementCount(): number {
    return this.kind === TypeKind.Struct ? this.elements.length : this.length;
  }

  elementAt(index: number): Type {
    return this.kind === TypeKind.Struct ? this.elements[index] : this.element;
  }

  withScalar(scalar: Type): Type {
    return this.kind === TypeKind.Vector ? this.context.vectorType(scalar, this.length, this.isScalableVector) : scalar;
  }

  setBody(elements: readonly Type[], isPacked = false): void {
    this.elements = elements.slice();
    this.isPacked = isPacked;
    this.isOpaque = false;
  }

  toString(): string {
    return formatType(this as TypeBase as Type, (struct) => `%type.${struct.id}`);
  }
}

function isScalableVector(type: Type): boolean {
  return type.kind === TypeKind.Vector && type.isScalable;
}

/** A struct's members as they stand after `= type`. */
export function formatStructBody(type: StructType, format: (member: Type) => string): string {
  if (type.isOpaque) return 'opaque';
  const body = type.elements.length === 0 ? '{}' : `{ ${type.elements.map(format).join(', ')} }`;
  return type.isPacked ? `<${body}>` : body;
}

/** A type in assembly syntax. Identified structs with no name are numbered by the module, hence `nameUnnamed`. */
export function formatType(type: Type, nameUnnamed: (struct: StructType) => string): string {
  const format = (member: Type): string => formatType(member, nameUnnamed);
  switch (type.kind) {
    case TypeKind.Integer:
      return `i${type.bitWidth}`;
    case TypeKind.Pointer:
      return type.addressSpace === 0 ? 'ptr' : `ptr addrspace(${type.addressSpace})`;
    case TypeKind.Function:
      return `${format(type.returnType)} (${[...type.parameters.map(format), ...(type.isVarArg ? ['...'] : [])].join(', ')})`;
    case TypeKind.Struct:
      if (type.isLiteral) return formatStructBody(type, format);
      return type.name === '' ? nameUnnamed(type) : `%${quoteName(type.name)}`;
    case TypeKind.Array:
      return `[${type.exactLength} x ${format(type.element)}]`;
    case TypeKind.Vector:
      return `<${type.isScalable ? 'vscale x ' : ''}${type.length} x ${format(type.element)}>`;
    case TypeKind.TargetExtension:
      return `target(${[quoteString(type.name), ...type.parameters.map(format), ...type.integerParameters].join(', ')})`;
    default:
      return PRIMITIVE_TYPES[type.kind][0];
  }
}
