// Constants as nodes. The legaliser has left numbers, aggregates of constants, and a symbol plus an offset.

import {
  type BasicBlock,
  type Constant,
  constantBits,
  decomposeAddress,
  type GlobalValue,
  type IRFunction,
  isGlobalValue,
  isNullValue,
  isUndefOrPoison,
  membersOf,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Reference } from '../code/instruction.ts';
import { Effect, operation } from '../code/operations.ts';
import { blockNumber } from '../context.ts';
import { isWasmTriple } from '../features.ts';
import { NO_NODES, Node } from '../graph/graph.ts';
import { resizeInteger } from './casts.ts';
import type { Nodes, Selector } from './selector.ts';

export function zeros({ builder, parts }: Selector, type: Type): Nodes {
  return parts.of(type).map((part) => builder.constant(part.type, 0));
}

/** wasm32 keeps its other address spaces for its globals, tables and references, which are not in memory. */
export function checkAddressSpace(selector: Selector, { type }: Value): void {
  if (
    type.isPointer() &&
    selector.layout.isNonIntegral(type.addressSpace) &&
    isWasmTriple(selector.context.module.targetTriple)
  )
    throw selector.unsupported(`the address space ${type.addressSpace} of WebAssembly`);
}

export function addressOf(selector: Selector, global: GlobalValue): Node {
  const { context, parts } = selector;
  checkAddressSpace(selector, global);
  const { type } = parts.of(global.type)[0];
  if (!context.isImportedVariable(global))
    return new Node(operation(type, 'const'), type, NO_NODES, context.referenceTo(global), null);
  const address = new Node(operation('global', 'get'), 'i32', NO_NODES, context.referenceTo(global), null);
  address.effect = Effect.None;
  return selector.asPointer(address, global.type);
}

function fromBits({ builder, parts }: Selector, type: Type, bits: bigint): Nodes {
  // A small negative number is shorter than its zero extension.
  return parts.of(type).map((part) => {
    const piece = bits >> BigInt(8 * part.offset);
    return builder.constant(part.type, part.bits === 1 ? piece & 1n : BigInt.asIntN(part.bits, piece));
  });
}

function simdConstant(selector: Selector, constant: Constant): Nodes {
  const width = selector.parts.laneBits(constant.type);
  const isMask = constant.type.scalar.bitWidth === 1;
  const bits = membersOf(constant)!.reduceRight((higher, lane) => {
    const value = isUndefOrPoison(lane) || isNullValue(lane) ? 0n : constantBits(lane, false)!;
    return (higher << BigInt(width)) | BigInt.asUintN(width, isMask ? -value : value);
  }, 0n);
  return fromBits(selector, constant.type, bits);
}

export function constantParts(selector: Selector, constant: Constant): Nodes {
  const { type } = constant;
  if (isGlobalValue(constant)) return [addressOf(selector, constant)];
  switch (constant.kind) {
    case ValueKind.ConstantInt:
    case ValueKind.ConstantFloat:
      return fromBits(selector, type, constantBits(constant, false)!);
    case ValueKind.ConstantNull:
    case ValueKind.Undef:
    case ValueKind.Poison:
      return zeros(selector, type);
    case ValueKind.ConstantExpression: {
      if (constant.operation !== Opcode.GetElementPtr)
        return resizeInteger(selector, constant.operands[0], type, false);
      const { base, offset } = decomposeAddress(constant, selector.layout);
      return [displace(selector, selector.one(base), offset, false)];
    }
    case ValueKind.BlockAddress: {
      const [fn, block] = constant.operands;
      return fromBits(selector, type, BigInt(blockNumber(fn as IRFunction, block as BasicBlock)));
    }
    case ValueKind.DsoLocalEquivalent:
    case ValueKind.NoCfi:
      return selector.all(constant.operands[0]);
    case ValueKind.PointerAuth:
      throw selector.unsupported('a ptrauth constant');
    default:
      return selector.parts.isSimd(type)
        ? simdConstant(selector, constant)
        : membersOf(constant)!.flatMap((member) => selector.all(member));
  }
}

/** The variable that a node is the address of, with an offset, if it is one that the linker places. */
export function variableReference({ op, immediate }: Node): Reference | null {
  return op.stem === 'const' && typeof immediate === 'object' && (immediate as Reference).signature === null
    ? (immediate as Reference)
    : null;
}

/** A pointer plus a number of bytes. */
export function displace({ builder }: Selector, pointer: Node, offset: bigint, isExact: boolean): Node {
  const reference = variableReference(pointer);
  const addend = (reference?.addend ?? 0) + Number(offset);
  // The linker wants an address that lies in memory.
  if (reference === null || addend < 0 || addend >= 2 ** 30)
    return builder.add(pointer, offset, isExact && offset >= 0n);
  return new Node(pointer.op, pointer.type, NO_NODES, { ...reference, addend }, null);
}
