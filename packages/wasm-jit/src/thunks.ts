// Structs, vectors, wide integers and `byval` do not cross between JavaScript and WebAssembly. For a function that has
// one, a thunk passes the arguments and the result through a frame in memory.

import {
  Attribute,
  type BasicBlock,
  constantInt,
  createAlloca,
  createCall,
  createGetElementPtr,
  createLoad,
  createRet,
  createStore,
  type FunctionType,
  type IRFunction,
  Linkage,
  Module,
  type StructType,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import {
  type AnyFunction,
  type Codec,
  codecFor,
  converterFor,
  type NativeValue,
  uncallable,
  wrongCount,
} from '@tsllvm/jit-common';
import type { WasmFunction } from './engine.ts';
import { Loans } from './marshal.ts';
import type { Runtime } from './runtime.ts';

export function needsThunk({ functionType, attributes }: IRFunction): boolean {
  const types = [functionType.returnType, ...functionType.parameters];
  return attributes.hasOnParameter(Attribute.ByVal) || types.some((type) => !converterFor(type, false));
}

/** The frame is a struct of the arguments, and then any result. */
export class Frame {
  private readonly type: StructType;
  private readonly thunkType: FunctionType;
  private readonly size: number;
  private readonly offsets: readonly number[];
  private readonly parameters: readonly Codec[];
  private readonly result: Codec | undefined;
  private readonly pointerSize: number;

  /** `name` may be that of an alias. */
  constructor(
    private readonly fn: IRFunction,
    private readonly name: string,
  ) {
    const { context, functionType, returnType, attributes } = fn;
    const { dataLayout } = fn.parent!;
    const refuse = (type: Type): never => {
      throw uncallable(name, `has a value of type ${type}`);
    };
    if (functionType.isVarArg) throw uncallable(name, 'is variadic');
    this.parameters = fn.arguments.map(
      ({ type, attributes }) => codecFor(type, dataLayout, true, attributes) ?? refuse(type),
    );
    this.result = returnType.isVoid
      ? undefined
      : (codecFor(returnType, dataLayout, false, attributes.result) ?? refuse(returnType));
    this.type = context.structType([...functionType.parameters, ...(returnType.isVoid ? [] : [returnType])]);
    this.thunkType = context.functionType(context.void, [context.ptr]);
    this.size = dataLayout.allocSize(this.type);
    this.offsets = dataLayout.fieldOffsets(this.type);
    this.pointerSize = dataLayout.pointerBits() / 8;
  }

  private field(block: BasicBlock, frame: Value, index: number): Value {
    const { i8, i32 } = block.context;
    return block.append(createGetElementPtr(i8, frame, [constantInt(i32, this.offsets[index])]));
  }

  /** A function, in a module of its own, that takes a frame and makes the call. */
  createEntry(): IRFunction {
    const name = `${this.name} from JavaScript`;
    const { fn, parameters } = this;
    const module = new Module(fn.parent!.name, fn.context);
    module.targetTriple = fn.parent!.targetTriple;
    module.dataLayout = fn.parent!.dataLayout;
    const callee = module.addFunction(this.name, fn.functionType);
    callee.attributes = fn.attributes;
    const thunk = module.addFunction(name, this.thunkType);
    const [block, [frame]] = [thunk.appendBlock(), thunk.arguments];
    const args = fn.arguments.map(({ type }, index) =>
      block.append(createLoad(type, this.field(block, frame, index), 1)),
    );
    const result = block.append(createCall(fn.functionType, callee, args, fn.attributes));
    if (this.result) block.append(createStore(result, this.field(block, frame, parameters.length), 1));
    block.append(createRet(fn.context, null));
    return thunk;
  }

  call(runtime: Runtime, thunk: WasmFunction, values: readonly unknown[]): unknown {
    const { name, parameters, offsets, pointerSize } = this;
    if (values.length !== parameters.length) throw wrongCount(name, parameters.length, values.length);
    const frame = new DataView(new ArrayBuffer(this.size));
    const borrowed = new Map<number, NativeValue>();
    for (const [index, codec] of parameters.entries())
      codec.write(
        frame,
        offsets[index],
        values[index],
        () => `argument ${index + 1} of '${name}'`,
        (at, value) => borrowed.set(at, value),
      );
    const loans = new Loans(runtime, name, [frame, ...borrowed.values()]);
    try {
      for (const [offset, value] of borrowed)
        frame.setUint32(offset, loans.addressOf(value as string | ArrayBufferView), true);
      const address = loans.addressOf(frame);
      runtime.enter(() => thunk(pointerSize > 4 ? BigInt(address) : address));
    } finally {
      loans.repay();
    }
    return this.result?.read(frame, offsets[parameters.length]);
  }

  /** Gives the declaration a body that fills a frame, and returns the import that it passes that to. */
  forward(): IRFunction {
    const { fn } = this;
    const handler = fn.parent!.addFunction(`${this.name} in JavaScript`, this.thunkType);
    const block = fn.appendBlock();
    const frame = block.append(createAlloca(this.type, 1));
    for (const [index, argument] of fn.arguments.entries())
      block.append(createStore(argument, this.field(block, frame, index), 1));
    block.append(createCall(this.thunkType, handler, [frame]));
    const place = this.result && this.field(block, frame, fn.arguments.length);
    block.append(createRet(fn.context, place ? block.append(createLoad(fn.returnType, place, 1)) : null));
    fn.linkage = Linkage.Internal;
    return handler;
  }

  adapt({ memory }: Runtime, implementation: AnyFunction): WasmFunction {
    const { name, parameters, offsets } = this;
    return (address) => {
      const frame = new DataView(memory.bytes.buffer, Number(address), this.size);
      const result = implementation(
        ...(parameters.map((codec, index) => codec.read(frame, offsets[index])) as never[]),
      );
      this.result?.write(frame, offsets[parameters.length], result, () => `the result of '${name}'`);
      return undefined;
    };
  }
}
