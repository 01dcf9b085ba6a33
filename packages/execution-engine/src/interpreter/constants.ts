// Gives constants their values, in memory or among the registers.

import { type BasicBlock, type Constant, type GlobalValue, isGlobalValue, ValueKind } from '@tsllvm/ir-core';
import { Refusal } from './faults.ts';
import { operationStep } from './steps/operations.ts';
import type { Operand, Scope } from './steps/scope.ts';

export interface Addresses {
  addressOf(global: GlobalValue): number;
  addressOfBlock(block: BasicBlock): number;
}

export class Constants {
  private readonly operands = new Map<Constant, Operand>();

  constructor(
    private readonly scope: Scope,
    private readonly addresses: Addresses,
  ) {}

  /** The constant in a fixed slot. */
  operand(root: Constant): Operand {
    const { operands } = this;
    const pending = [root];
    while (!operands.has(root)) {
      const constant = pending.at(-1)!;
      const parts = constant.kind === ValueKind.ConstantExpression ? constant.operands : [];
      const missing = parts.find((part) => !operands.has(part));
      if (missing !== undefined) pending.push(missing);
      else operands.set(constant, this.evaluate(pending.pop()!));
    }
    return operands.get(root)!;
  }

  private evaluate(constant: Constant): Operand {
    const { scope, addresses } = this;
    const { registers } = scope;
    const result = scope.scratch(constant.type);
    const index = ~result.slot;
    if (isGlobalValue(constant)) {
      registers.writeNumber(index, addresses.addressOf(constant));
      return result;
    }
    switch (constant.kind) {
      case ValueKind.ConstantInt:
        registers.write(index, constant.type.bitWidth, constant.unsigned);
        break;
      case ValueKind.ConstantFloat:
        registers.write(index, constant.type.bitWidth, constant.bits);
        break;
      case ValueKind.ConstantExpression: {
        const operands = constant.operands.map((part) => this.operand(part));
        operationStep(scope, constant.operation, constant.details, result, operands)(0);
        break;
      }
      case ValueKind.BlockAddress:
        registers.writeNumber(index, addresses.addressOfBlock(constant.operands[1] as BasicBlock));
        break;
      case ValueKind.DsoLocalEquivalent:
      case ValueKind.NoCfi:
        return this.operand(constant.operands[0] as Constant);
      case ValueKind.PointerAuth:
        throw new Refusal("a 'ptrauth' constant");
      case ValueKind.ConstantAggregate:
      case ValueKind.ConstantSplat:
        if (constant.type.isVector()) {
          const width = scope.widthOf(constant.type.element);
          for (let lane = 0; lane < constant.type.length; lane++) {
            const element = this.operand(constant.operands[lane] ?? constant.operands[0]);
            registers.insert(index, lane * width, ~element.slot, width);
          }
          break;
        }
        this.write(constant, (offset, size) => registers.bytes.subarray(4 * index + offset, 4 * index + offset + size));
        break;
      case ValueKind.ConstantData:
        registers.bytes.set(constant.bytes, 4 * index);
    }
    return result;
  }

  /** Writes a constant to zeroed bytes, a part of which `place` gives. Undef and poison stay zero. */
  write(root: Constant, place: (offset: number, size: number) => Uint8Array): void {
    const { layout, registers } = this.scope;
    const pending: [Constant, number][] = [[root, 0]];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const [constant, offset] = next;
      const { kind, type } = constant;
      if (kind === ValueKind.ConstantNull || kind === ValueKind.Undef || kind === ValueKind.Poison) continue;
      if (constant.kind === ValueKind.ConstantData) place(offset, constant.bytes.length).set(constant.bytes);
      else if (constant.kind === ValueKind.ConstantAggregate && type.isAggregate()) {
        for (const [index, member] of constant.operands.entries())
          pending.push([member, offset + layout.elementOffset(type, index)]);
      } else {
        const start = 4 * ~this.operand(constant).slot;
        const size = layout.storeSize(type);
        place(offset, size).set(registers.bytes.subarray(start, start + size));
      }
    }
  }
}
