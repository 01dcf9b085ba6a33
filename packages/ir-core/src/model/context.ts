import { AttributeStore } from '../attributes/index.ts';
import { MetadataStore } from '../metadata/index.ts';
import { UsageError } from '../support/errors.ts';
import { unsettleFields } from '../support/shapes.ts';
import { BasicBlock } from './basic-block.ts';
import { constantInt } from './constant-factory.ts';
import { ConstantPool } from './constant-pool.ts';
import type { ConstantInt } from './constants.ts';
import { createUnreachable } from './create.ts';
import {
  type ArrayType,
  type FloatingPointType,
  type FunctionType,
  type IntegerType,
  MAX_INTEGER_WIDTH,
  type PointerType,
  PRIMITIVE_TYPES,
  type SimpleType,
  type StructType,
  type TargetExtensionType,
  type Type,
  type TypeBase,
  TypeKind,
  TypeNode,
  type VectorType,
} from './types.ts';

/** Owns what modules share: interned types, constants, attributes and metadata. It is cheap to make one. */
export class Context {
  readonly attributes: AttributeStore = new AttributeStore();
  readonly metadata: MetadataStore = new MetadataStore();
  readonly constants: ConstantPool = new ConstantPool();
  /** Synchronisation scope names, indexed by the id that instructions hold. */
  readonly syncScopes: string[] = ['singlethread', ''];
  /** One more than the highest type id. */
  typeIdLimit = 0;
  /** One more than the highest id of a constant or global. */
  constantIdLimit = 0;
  hasScalableTypes = false;

  private readonly integerTypes = new Map<number, IntegerType>();
  private readonly derivedTypes = new Map<string, Type>();
  private readonly namedStructs = new Map<string, StructType>();
  private nextStructSuffix = 0;

  /** Indexed by `TypeKind`, up to `Token`. */
  readonly primitiveTypes: readonly Type[] = PRIMITIVE_TYPES.map(([name, bitWidth], kind) =>
    this.newType(kind, { name, bitWidth }),
  );
  readonly void = this.primitiveTypes[TypeKind.Void] as SimpleType;
  readonly label = this.primitiveTypes[TypeKind.Label] as SimpleType;
  readonly metadataType = this.primitiveTypes[TypeKind.Metadata] as SimpleType;
  readonly token = this.primitiveTypes[TypeKind.Token] as SimpleType;
  readonly x86Amx = this.primitiveTypes[TypeKind.X86Amx] as SimpleType;
  readonly half = this.primitiveTypes[TypeKind.Half] as FloatingPointType;
  readonly bfloat = this.primitiveTypes[TypeKind.BFloat] as FloatingPointType;
  readonly float = this.primitiveTypes[TypeKind.Float] as FloatingPointType;
  readonly double = this.primitiveTypes[TypeKind.Double] as FloatingPointType;
  readonly x86Fp80 = this.primitiveTypes[TypeKind.X86Fp80] as FloatingPointType;
  readonly fp128 = this.primitiveTypes[TypeKind.Fp128] as FloatingPointType;
  readonly ppcFp128 = this.primitiveTypes[TypeKind.PpcFp128] as FloatingPointType;
  readonly ptr: PointerType = this.newType(TypeKind.Pointer, {});
  readonly i1: IntegerType = this.integerType(1);
  readonly i8: IntegerType = this.integerType(8);
  readonly i16: IntegerType = this.integerType(16);
  readonly i32: IntegerType = this.integerType(32);
  readonly i64: IntegerType = this.integerType(64);
  readonly i128: IntegerType = this.integerType(128);
  readonly true: ConstantInt = constantInt(this.i1, 1);
  readonly false: ConstantInt = constantInt(this.i1, 0);

  constructor() {
    unsettleFields(createUnreachable(this));
    unsettleFields(new BasicBlock(this));
  }

  integerType(bitWidth: number): IntegerType {
    let type = this.integerTypes.get(bitWidth);
    if (type === undefined) {
      if (!Number.isInteger(bitWidth) || bitWidth < 1 || bitWidth > MAX_INTEGER_WIDTH) {
        throw new UsageError(`an integer type has from 1 to ${MAX_INTEGER_WIDTH} bits, not ${bitWidth}`);
      }
      type = this.newType<IntegerType>(TypeKind.Integer, { bitWidth });
      this.integerTypes.set(bitWidth, type);
    }
    return type;
  }

  pointerType(addressSpace = 0): PointerType {
    return addressSpace === 0 ? this.ptr : this.intern(TypeKind.Pointer, `p${addressSpace}`, { addressSpace });
  }

  functionType(returnType: Type, parameters: readonly Type[] = [], isVarArg = false): FunctionType {
    const key = `f${this.idOf(returnType)}${isVarArg ? '*' : ':'}${this.idsOf(parameters)}`;
    return this.intern(TypeKind.Function, key, { element: returnType, elements: parameters.slice(), isVarArg });
  }

  arrayType(element: Type, length: number | bigint): ArrayType {
    const exactLength = BigInt(length);
    return this.intern(TypeKind.Array, `a${this.idOf(element)}:${exactLength}`, {
      element,
      length: Number(exactLength),
      exactLength,
    });
  }

  vectorType(element: Type, length: number, isScalable = false): VectorType {
    if (isScalable) this.hasScalableTypes = true;
    return this.intern(TypeKind.Vector, `v${this.idOf(element)}${isScalable ? '*' : ':'}${length}`, {
      element,
      scalar: element,
      // Unboxes a computed length. One boxed number would make these fields doubles in every type.
      length: Math.trunc(length),
      bitWidth: Math.trunc(element.bitWidth * length),
      isScalableVector: isScalable,
    });
  }

  /** A literal struct type. */
  structType(elements: readonly Type[], isPacked = false): StructType {
    return this.intern(TypeKind.Struct, `${isPacked ? 'S' : 's'}${this.idsOf(elements)}`, {
      elements: elements.slice(),
      isPacked,
    });
  }

  /** A new identified struct type, opaque until it has a body. A name that is taken gets a suffix. */
  createStruct(name = '', elements?: readonly Type[], isPacked = false): StructType {
    const type = this.newType<StructType>(TypeKind.Struct, { isLiteral: false, isOpaque: true });
    this.renameStruct(type, name);
    if (elements !== undefined) type.setBody(elements, isPacked);
    return type;
  }

  renameStruct(type: StructType, name: string): void {
    this.namedStructs.delete(type.name);
    let unique = name;
    while (this.namedStructs.has(unique)) unique = `${name}.${this.nextStructSuffix++}`;
    (type as TypeBase as TypeNode).name = unique;
    if (unique !== '') this.namedStructs.set(unique, type);
  }

  getStruct(name: string): StructType | null {
    return this.namedStructs.get(name) ?? null;
  }

  targetExtensionType(
    name: string,
    parameters: readonly Type[] = [],
    integerParameters: readonly number[] = [],
  ): TargetExtensionType {
    this.hasScalableTypes = true;
    const key = `t${this.idsOf(parameters)}:${integerParameters.join()}:${name}`;
    return this.intern(TypeKind.TargetExtension, key, { name, elements: parameters.slice(), integerParameters });
  }

  /** The type whose size and alignment a target extension type has; `void` if it has none. */
  layoutTypeOf({ name, parameters, integerParameters }: TargetExtensionType): Type {
    if (name === 'spirv.Type' && integerParameters[1] > 0 && integerParameters[2] > 0) {
      return this.arrayType(
        this.integerType(integerParameters[2]),
        Math.floor((integerParameters[1] * 8) / integerParameters[2]),
      );
    }
    if (name === 'spirv.IntegralConstant' || name === 'spirv.Literal') return this.void;
    if (name === 'spirv.Padding') return this.arrayType(this.i8, integerParameters[0] ?? 0);
    if (name === 'dx.Padding') return this.arrayType(this.i8, integerParameters[0] ?? 0);
    if (name.startsWith('spirv.') || name.startsWith('dx.')) return this.ptr;
    if (name === 'aarch64.svcount') return this.vectorType(this.i1, 16, true);
    if (name === 'riscv.vector.tuple') {
      return this.vectorType(
        this.i8,
        Math.max(parameters[0]?.elementCount ?? 0, 8) * (integerParameters[0] ?? 1),
        true,
      );
    }
    if (name === 'amdgcn.named.barrier') return this.vectorType(this.i32, 4);
    return name === 'llvm.test.vectorelement' ? this.i32 : this.void;
  }

  syncScopeId(name: string): number {
    const id = this.syncScopes.indexOf(name);
    return id >= 0 ? id : this.syncScopes.push(name) - 1;
  }

  private idOf(type: Type): number {
    if (type instanceof TypeNode && type.context === this) return type.id;
    throw new UsageError(
      type instanceof TypeNode
        ? `the type ${type} belongs to another context: use the types of module.context`
        : 'a type is made of other types, such as context.i32',
    );
  }

  private idsOf(types: readonly Type[]): string {
    if (!Array.isArray(types)) throw new UsageError('give the types of parameters or members as an array');
    return types.map((type) => this.idOf(type)).join();
  }

  private newType<T extends Type>(kind: TypeKind, fields: Partial<TypeNode>): T {
    return Object.assign(new TypeNode(kind, this, this.typeIdLimit++), fields) as TypeBase as T;
  }

  private intern<T extends Type>(kind: TypeKind, key: string, fields: Partial<TypeNode>): T {
    let type = this.derivedTypes.get(key);
    if (type === undefined) {
      type = this.newType(kind, fields);
      this.derivedTypes.set(key, type);
    }
    return type as T;
  }
}
