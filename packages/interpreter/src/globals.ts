// The objects of globals and blocks, and the values of constants.

import {
  type BasicBlock,
  type Constant,
  constantElement,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isGlobalValue,
  Linkage,
  printOperand,
  type Type,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Machine } from './machine.ts';
import type { Allocation } from './memory/allocation.ts';
import { type Contents, PLAIN } from './memory/contents.ts';
import { operationFor } from './operations/operations.ts';
import { Unsupported } from './stops.ts';
import { buildDatum, type Datum, hasMembers, type Known, memberCount, Poison, undefinedLane } from './values.ts';

export class Globals {
  /** The addresses that all threads share. */
  private readonly shared = new Map<Constant | BasicBlock, Datum>();
  /** All other constants, which may depend on a thread-local address. */
  ofThread: Map<Constant | BasicBlock, Datum> = new Map();
  /** Variables whose initialisers are yet to be written. They wait, so that a long list of them needs no deep stack. */
  private readonly pending: [GlobalVariable, Allocation][] = [];
  private depth = 0;

  constructor(private readonly machine: Machine) {}

  constant(constant: Constant | BasicBlock): Datum {
    if (constant.kind === ValueKind.ConstantInt) return constant.unsigned;
    const isShared = constant.kind === ValueKind.BasicBlock || (isGlobalValue(constant) && !constant.isThreadLocal);
    const values = isShared ? this.shared : this.ofThread;
    let value = values.get(constant);
    if (value !== undefined) return value;
    this.depth++;
    try {
      value = this.evaluate(constant);
      values.set(constant, value);
      while (this.depth === 1 && this.pending.length > 0) this.initialize(...this.pending.pop()!);
    } finally {
      this.depth--;
    }
    return value;
  }

  writeInitializer(contents: Contents, initializer: Constant): void {
    contents.cells.fill(PLAIN);
    this.write(contents, 0, initializer);
  }

  /** An object whose contents cannot be worked out is refused when it is used. */
  private initialize(variable: GlobalVariable, object: Allocation): void {
    try {
      this.writeInitializer(object.contents, variable.initializer!);
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      object.refusal = error.message;
    }
  }

  /** Onto bytes that are zero. Padding stays so, as in an object file. */
  private write(contents: Contents, offset: number, constant: Constant): void {
    const { machine } = this;
    const { type } = constant;
    if (constant.kind === ValueKind.ConstantNull) return;
    if (constant.kind === ValueKind.Undef) contents.clear(offset, machine.layout.storeSize(type));
    else if (!type.isAggregate()) machine.codecOf(type).write(contents, offset, this.constant(constant));
    else if (constant.kind === ValueKind.ConstantData && type.subtypes[0].bitWidth === 8)
      contents.setBytes(offset, constant.bytes);
    else {
      for (let index = 0; index < type.elementCount; index++)
        this.write(contents, offset + machine.layout.elementOffset(type, index), constantElement(constant, index)!);
    }
  }

  private objectOf(global: GlobalVariable | IRFunction): Known {
    const { layout, memory, environment } = this.machine;
    const given = environment.findGlobal?.(global, this.machine);
    if (given !== undefined) return given;
    if (global.isDeclaration && global.linkage === Linkage.ExternalWeak) {
      if (global.kind !== ValueKind.Function || environment.findFunction(global, null) === undefined) return 0n;
    }
    if (global.kind === ValueKind.Function) {
      const pointer = memory.allocate('code', 0, global.alignment || 16, global);
      if (global.prefixData !== null) pointer.object.refusal = `the prefix data of ${printOperand(global)}`;
      return pointer;
    }
    if (global.isDeclaration) {
      const pointer = memory.allocate('global', 0, global.alignment || 16, global);
      pointer.object.refusal = `the external variable '${global.name}'`;
      return pointer;
    }
    const pointer = memory.allocate(
      'global',
      layout.allocSize(global.valueType),
      layout.variableAlignment(global),
      global,
    );
    pointer.object.isConstant = global.isConstant;
    this.pending.push([global, pointer.object]);
    return pointer;
  }

  private width(type: Type): number {
    return type.kind === TypeKind.Token ? 1 : this.machine.widthOf(type);
  }

  private evaluate(constant: Constant | BasicBlock): Datum {
    const { machine } = this;
    const { type } = constant;
    switch (constant.kind) {
      case ValueKind.Function:
      case ValueKind.GlobalVariable:
        return this.objectOf(constant);
      case ValueKind.GlobalAlias:
        return this.constant(constant.aliasee);
      case ValueKind.GlobalIFunc:
        if (machine.coversAll) throw new Unsupported('an ifunc');
        return machine.call(machine.pointer(this.constant(constant.resolver), 'the resolver'), []);
      case ValueKind.BasicBlock:
        return machine.memory.allocate('code', 0, 1, constant);
      case ValueKind.BlockAddress:
        return this.constant(constant.operands[1] as BasicBlock);
      case ValueKind.DsoLocalEquivalent:
      case ValueKind.NoCfi:
        return this.constant(constant.operands[0] as GlobalValue);
      case ValueKind.PointerAuth:
        throw new Unsupported("a 'ptrauth' constant");
      case ValueKind.ConstantFloat:
        return constant.bits;
      case ValueKind.ConstantNull:
        return buildDatum(type, () => 0n);
      case ValueKind.Undef: {
        const origin = { place: null, explain: () => "the constant 'undef'" };
        return buildDatum(type, (laneType) => undefinedLane(this.width(laneType), origin));
      }
      case ValueKind.Poison: {
        const poison = new Poison(null, () => "the constant 'poison'");
        return buildDatum(type, () => poison);
      }
      case ValueKind.ConstantExpression: {
        const { operation, operands, details } = constant;
        const compute = operationFor({ machine, instruction: null, fn: null }, operation, type, operands, details);
        return compute(...operands.map((operand) => this.constant(operand)));
      }
      default:
        if (!hasMembers(type)) throw new Unsupported(`the constant ${printOperand(constant)}`);
        return Array.from({ length: memberCount(type) }, (_, index) =>
          this.constant(constantElement(constant, index)!),
        );
    }
  }
}
