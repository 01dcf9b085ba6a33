// The target-independent intrinsics whose parameters or result have changed.

import { Attribute, integerAttribute } from '../attributes/index.ts';
import { Intrinsic, intrinsicName } from '../intrinsics/index.ts';
import {
  type CallInst,
  type Constant,
  constantInt,
  constantNull,
  createBinary,
  createExtractValue,
  createInsertValue,
  type IRFunction,
  isNullValue,
  Opcode,
  poison,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { DiagnosticError } from '../support/errors.ts';
import { declareIntrinsic, type Rewrite } from './call-rewriter.ts';

/** New trailing arguments, with the values that give the old behaviour. */
function appendArguments(fn: IRFunction, id: Intrinsic, added: readonly Constant[]): Rewrite | null {
  const parameters = [...fn.functionType.parameters, ...added.map((value) => value.type)];
  const callee = declareIntrinsic(fn.parent!, id, fn.returnType, parameters);
  return callee && ((call) => call.call(callee, [...call.arguments, ...added]));
}

function setAlignment(call: CallInst, index: number, alignment: number): void {
  if (alignment !== 0)
    call.attributes = call.attributes.withParameter(index, integerAttribute(Attribute.Alignment, alignment));
}

/** The argument at `position` was an alignment, and is now an attribute of the pointers. */
function moveAlignment(
  fn: IRFunction,
  id: Intrinsic,
  position: number,
  finish: (call: CallInst, old: CallInst, alignment: number) => void,
): Rewrite | null {
  const name = fn.name;
  const callee = declareIntrinsic(fn.parent!, id, fn.returnType, fn.functionType.parameters.toSpliced(position, 1));
  if (callee === null) return null;
  return (call) => {
    const given = call.arguments[position];
    const alignment = given.kind === ValueKind.ConstantInt ? Number(given.unsigned) : -1;
    if (alignment !== 0 && (alignment > 2 ** 32 || !Number.isInteger(Math.log2(alignment)))) {
      throw new DiagnosticError(`the alignment in a call of @${name} must be a constant power of two`);
    }
    const upgraded = call.call(callee, call.arguments.toSpliced(position, 1));
    finish(upgraded, call.old, alignment);
    return upgraded;
  };
}

function upgradeMemoryTransfer(fn: IRFunction, id: Intrinsic): Rewrite | null {
  return moveAlignment(fn, id, 3, (call, { attributes }, alignment) => {
    call.attributes = attributes.store.list(attributes.fn, attributes.result, attributes.parameters.toSpliced(3, 1));
    setAlignment(call, 0, alignment);
    if (id !== Intrinsic.Memset) setAlignment(call, 1, alignment);
  });
}

function upgradeMaskedAccess(fn: IRFunction, id: Intrinsic, pointer: number): Rewrite | null {
  return moveAlignment(fn, id, pointer + 1, (call, old, alignment) => {
    const element = (pointer === 0 ? call : call.operand(0)).type.scalar;
    const isScattered = id === Intrinsic.MaskedGather || id === Intrinsic.MaskedScatter;
    const natural = isScattered && element.isSized ? call.function!.parent!.dataLayout.abiAlignment(element) : 0;
    setAlignment(call, pointer, alignment || natural);
    call.attachments = old.attachments;
    call.tailCallKind = old.tailCallKind;
  });
}

function allocaBehind(pointer: Value): Value | null {
  // Unreachable code may hold a cycle of casts.
  for (let value = pointer, steps = 0; steps < 1000; steps++) {
    if (value.opcode === Opcode.Alloca) return value;
    if (value.opcode === Opcode.BitCast || value.opcode === Opcode.AddrSpaceCast) value = value.value;
    else if (value.opcode === Opcode.GetElementPtr && value.indexOperands.every(isNullValue)) value = value.pointer;
    else break;
  }
  return null;
}

/** Markers have lost their size, and may mark only a whole alloca. Others were mere hints, and go. */
function upgradeLifetime(fn: IRFunction, id: Intrinsic): Rewrite | null {
  const module = fn.parent!;
  const { returnType, parameters } = fn.functionType;
  const declared = new Map<Type, IRFunction>();
  if (!returnType.isVoid || !parameters[1].isPointer()) return null;
  // LLVM 22 leaves this unused declaration behind, and we print what it prints.
  const leftover = intrinsicName(id, [parameters[0]]);
  if (module.getGlobalValue(leftover) === null)
    module.addFunction(leftover, module.context.functionType(returnType, [parameters[0]]));
  return (call) => {
    const alloca = allocaBehind(call.arguments[1]);
    if (alloca === null) return null;
    if (!declared.has(alloca.type)) declared.set(alloca.type, declareIntrinsic(module, id, returnType, [alloca.type])!);
    return call.call(declared.get(alloca.type)!, [alloca]);
  };
}

function upgradeCoroutineEnd(fn: IRFunction): Rewrite | null {
  const { context } = fn;
  const module = fn.parent!;
  const { parameters } = fn.functionType;
  if (parameters.length === 3 && fn.returnType.isVoid) return null;
  const callee = declareIntrinsic(module, Intrinsic.CoroEnd, context.void, [...parameters.slice(0, 2), context.token]);
  if (callee === null) return null;
  return (call) => {
    call.call(callee, [...call.arguments.slice(0, 2), call.arguments[2] ?? constantNull(context.token)]);
    if (!call.old.hasUses || call.old.type !== context.i1) return null;
    const isInRamp = call.call(declareIntrinsic(module, Intrinsic.CoroIsInRamp, context.i1, [])!, []);
    return call.insert(createBinary(Opcode.Xor, isInRamp, context.true));
  };
}

/** A negative offset counted from the right. */
export function upgradeSplice(fn: IRFunction): Rewrite | null {
  const module = fn.parent!;
  const { parameters, returnType } = fn.functionType;
  if (parameters.length !== 3 || !returnType.isVector() || parameters[0] !== returnType || parameters[1] !== returnType)
    return null;
  return (call) => {
    const [left, right, offset] = call.arguments;
    if (offset.kind !== ValueKind.ConstantInt)
      throw new DiagnosticError('the offset of llvm.vector.splice must be a constant');
    const { i32 } = module.context;
    // Here LLVM does not pass the name on.
    call.old.name = '';
    const id = offset.number < 0 ? Intrinsic.VectorSpliceRight : Intrinsic.VectorSpliceLeft;
    const callee = declareIntrinsic(module, id, returnType, [returnType, returnType, i32])!;
    return call.call(callee, [left, right, constantInt(i32, Math.abs(offset.number))]);
  };
}

/** An intrinsic's results are now always a literal struct. */
export function upgradeStructResult(fn: IRFunction, id: Intrinsic): Rewrite | null {
  const { returnType, parameters } = fn.functionType;
  if (returnType.kind !== TypeKind.Struct || (returnType.isLiteral && !returnType.isPacked)) return null;
  const callee = declareIntrinsic(fn.parent!, id, fn.context.structType(returnType.elements), parameters);
  if (callee === null) return null;
  return (call) => {
    const results = call.call(callee, call.arguments);
    results.attributes = call.old.attributes;
    let struct: Value = poison(returnType);
    for (let index = 0; index < returnType.elementCount; index++) {
      struct = call.insert(createInsertValue(struct, call.insert(createExtractValue(results, [index])), [index]));
    }
    return struct;
  };
}

/** How to rewrite the calls of a known intrinsic that is declared in an old way; null if it is not. */
export function signatureRewrite(fn: IRFunction, id: Intrinsic): Rewrite | null {
  const { context } = fn;
  const { parameters } = fn.functionType;
  const count = parameters.length;
  switch (id) {
    case Intrinsic.LifetimeStart:
    case Intrinsic.LifetimeEnd:
      return count === 2 ? upgradeLifetime(fn, id) : null;
    case Intrinsic.Memcpy:
    case Intrinsic.Memmove:
    case Intrinsic.Memset:
      return count === 5 ? upgradeMemoryTransfer(fn, id) : null;
    case Intrinsic.MaskedLoad:
    case Intrinsic.MaskedGather:
      return count === 4 ? upgradeMaskedAccess(fn, id, 0) : null;
    case Intrinsic.MaskedStore:
    case Intrinsic.MaskedScatter:
      return count === 4 ? upgradeMaskedAccess(fn, id, 1) : null;
    case Intrinsic.Ctlz:
    case Intrinsic.Cttz:
      return count === 1 ? appendArguments(fn, id, [context.false]) : null;
    case Intrinsic.Objectsize:
      return count === 2 || count === 3 ? appendArguments(fn, id, new Array(4 - count).fill(context.false)) : null;
    case Intrinsic.Prefetch:
      return count === 3 ? appendArguments(fn, id, [constantInt(context.i32, 1)]) : null;
    case Intrinsic.PtrAnnotation:
    case Intrinsic.VarAnnotation:
      return count === 4 && parameters[1].isPointer() ? appendArguments(fn, id, [constantNull(parameters[1])]) : null;
    case Intrinsic.CoroEnd:
      return count >= 2 ? upgradeCoroutineEnd(fn) : null;
    default:
      return null;
  }
}
