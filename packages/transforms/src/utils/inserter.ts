import {
  type AllocaInst,
  type CallInst,
  constantInt,
  createAlloca,
  createCall,
  createGetElementPtr,
  createLoad,
  createStore,
  Flag,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  type LoadInst,
  type Module,
  type Type,
  type Value,
} from '@tsllvm/ir-core';

/**
 * Inserts instructions before one, and folds nothing. It is for the lowerings that the code generator runs too, which
 * `FoldingBuilder` would burden with the whole simplifier.
 */
export class Inserter {
  readonly module: Module;

  constructor(private readonly position: Instruction) {
    this.module = position.function!.parent!;
  }

  insert<T extends Instruction>(instruction: T, name = ''): T {
    instruction.insertBefore(this.position).debugLocation = this.position.debugLocation;
    instruction.name = name;
    return instruction;
  }

  /** A place within the same object. */
  offset(pointer: Value, bytes: number, name = ''): Value {
    if (bytes === 0) return pointer;
    const index = constantInt(this.module.dataLayout.indexType(pointer.type), bytes);
    return this.insert(createGetElementPtr(pointer.context.i8, pointer, [index], IN_BOUNDS), name);
  }

  load(type: Type, pointer: Value, alignment: number = this.module.dataLayout.abiAlignment(type), name = ''): LoadInst {
    return this.insert(createLoad(type, pointer, alignment), name);
  }

  store(value: Value, pointer: Value, alignment: number = this.module.dataLayout.abiAlignment(value.type)): void {
    this.insert(createStore(value, pointer, alignment));
  }

  intrinsic(id: Intrinsic, args: readonly Value[], overloads: readonly Type[] = []): CallInst {
    const callee = getIntrinsicDeclaration(this.module, id, overloads);
    return this.insert(createCall(callee.functionType, callee, args));
  }

  copy(destination: Value, source: Value, bytes: number): void {
    const size = constantInt(this.module.dataLayout.indexType(source.type), bytes);
    const args = [destination, source, size, source.context.false];
    this.intrinsic(Intrinsic.Memcpy, args, [destination.type, source.type, size.type]);
  }
}

const IN_BOUNDS = Flag.InBounds | Flag.NoUnsignedSignedWrap;

/** Stack memory for the whole run of a function. */
export function entryAlloca(fn: IRFunction, type: Type, name: string, alignment = 0): AllocaInst {
  const layout = fn.parent!.dataLayout;
  const alloca = createAlloca(type, alignment || layout.preferredAlignment(type), null, layout.allocaAddressSpace);
  alloca.name = name;
  return alloca.insertBefore(fn.entryBlock.first!);
}
