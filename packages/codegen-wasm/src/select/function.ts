// From a legalised function to blocks of nodes.

import {
  type AllocaInst,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isBinaryInst,
  isCastInst,
  Opcode,
  reversePostOrder,
} from '@tsllvm/ir-core';
import type { ModuleContext } from '../context.ts';
import type { Block } from '../graph/graph.ts';
import { changeSign, compareFloats, selectBinary, selectIntegerComparison } from './arithmetic.ts';
import { selectCall, selectEntry, selectReturn } from './calls.ts';
import { selectCast } from './casts.ts';
import { checkAddressSpace } from './constants.ts';
import { handlerFor } from './intrinsics.ts';
import { Place, selectAddress, selectLoad } from './memory.ts';
import { type Nodes, Selector } from './selector.ts';
import { selectBranch, selectIndirectBranch, selectSwitch } from './terminators.ts';
import { selectVaArg } from './varargs.ts';
import { selectExtractElement, selectInsertElement } from './vector/lanes.ts';
import { vectorOperation } from './vector/operations.ts';

function selectAlloca(selector: Selector, { allocatedType, arraySize, alignment, type, isStatic }: AllocaInst): Nodes {
  if (isStatic) return [];
  const size = selector.builder.binary('mul', selector.word(arraySize), selector.layout.allocSize(allocatedType));
  return [selector.asPointer(selector.frame.allocate(size, alignment), type)];
}

/** Null once the block has ended. */
function selectInstruction(selector: Selector, instruction: Instruction): Nodes | null {
  const { builder, parts } = selector;
  const isOnVectors = instruction.operandCount > 0 && instruction.operand(0).type.isVector();
  const lowering = isOnVectors ? vectorOperation(parts, instruction) : undefined;
  if (lowering !== undefined) return lowering(selector);
  if (isBinaryInst(instruction)) return selectBinary(selector, instruction);
  if (isCastInst(instruction)) return selectCast(selector, instruction);
  switch (instruction.opcode) {
    case Opcode.ICmp:
      return [selectIntegerComparison(selector, instruction)];
    case Opcode.FCmp: {
      const [a, b] = [selector.one(instruction.left), selector.one(instruction.right)];
      return [compareFloats(builder, a.type!, instruction.predicate, a, b)];
    }
    case Opcode.FNeg:
      return changeSign(selector, 'neg', instruction.value);
    case Opcode.Freeze:
      return selector.all(instruction.value);
    case Opcode.Select: {
      const [condition, others] = [selector.word(instruction.condition), selector.all(instruction.falseValue)];
      return selector.all(instruction.trueValue).map((node, index) => builder.select(condition, node, others[index]));
    }
    case Opcode.Alloca:
      return selectAlloca(selector, instruction);
    case Opcode.GetElementPtr:
      return [selectAddress(selector, instruction)];
    case Opcode.Load:
      return selectLoad(selector, instruction);
    case Opcode.Store: {
      const { pointer, value, alignment, isVolatile } = instruction;
      new Place(builder, selector.one(pointer), alignment, isVolatile).storeAll(
        parts.of(value.type),
        selector.all(value),
      );
      return [];
    }
    case Opcode.Fence:
      return [];
    case Opcode.ExtractValue: {
      const first = parts.firstOf(instruction.aggregate.type, instruction.indices);
      return selector.all(instruction.aggregate).slice(first, first + parts.of(instruction.type).length);
    }
    case Opcode.InsertValue: {
      const member = selector.all(instruction.value);
      return selector
        .all(instruction.aggregate)
        .toSpliced(parts.firstOf(instruction.type, instruction.indices), member.length, ...member);
    }
    case Opcode.ExtractElement:
      return selectExtractElement(selector, instruction);
    case Opcode.InsertElement:
      return selectInsertElement(selector, instruction);
    case Opcode.VAArg:
      return selectVaArg(selector, instruction);
    case Opcode.Call:
      return instruction.intrinsic === Intrinsic.None
        ? selectCall(selector, instruction)
        : handlerFor(selector.context, instruction)!(selector, instruction);
    default:
      selectTerminator(selector, instruction);
      return null;
  }
}

function selectTerminator(selector: Selector, instruction: Instruction): void {
  if (instruction.opcode === Opcode.Br) selectBranch(selector, instruction);
  else if (instruction.opcode === Opcode.Ret) selectReturn(selector, instruction);
  else if (instruction.opcode === Opcode.Switch) selectSwitch(selector, instruction);
  else if (instruction.opcode === Opcode.IndirectBr) selectIndirectBranch(selector, instruction);
  else if (instruction.opcode !== Opcode.Unreachable)
    throw selector.unsupported(`'${instruction.opcodeName}' in WebAssembly`);
  else if (selector.builder.block.nodes.at(-1)?.op.name !== 'unreachable') selector.builder.emit('', 'unreachable', []);
}

/** The first block is the entry. Every block comes after those that dominate it. */
export function selectFunction(context: ModuleContext, fn: IRFunction, optimizes: boolean): Block[] {
  const selector = new Selector(context, fn, optimizes);
  for (const argument of fn.arguments) checkAddressSpace(selector, argument);
  selectEntry(selector);
  for (const block of reversePostOrder(fn)) {
    if (block !== fn.entryBlock) selector.builder.begin(selector.blockOf(block));
    for (let instruction = block.firstNonPhi; instruction !== null; instruction = instruction.next) {
      selector.instruction = instruction;
      const nodes = selectInstruction(selector, instruction);
      checkAddressSpace(selector, instruction);
      if (nodes === null) break;
      selector.define(instruction, nodes);
    }
  }
  selector.frame.finish();
  return selector.builder.blocks;
}
