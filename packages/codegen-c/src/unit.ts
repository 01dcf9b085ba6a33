// What the parts of one C file share, and the text of constants.

import { unsupported } from '@tsllvm/codegen';
import {
  type Constant,
  type ConstantExpression,
  constantNull,
  type DataLayout,
  DiagnosticError,
  type GlobalValue,
  type Instruction,
  isBinaryOpcode,
  isCastOpcode,
  isGlobalValue,
  isUndefOrPoison,
  type Module,
  membersOf,
  OPCODE_NAMES,
  Opcode,
  quoteName,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { integerLiteral } from './integers.ts';
import { helperNameOf } from './legality.ts';
import { Names } from './names.ts';
import { Operations } from './operations.ts';
import { Prelude } from './runtime/prelude.ts';
import { Signatures } from './signatures.ts';
import { isComposite, Types } from './types.ts';

export class Unit {
  readonly layout: DataLayout;
  readonly prelude: Prelude;
  readonly names: Names;
  readonly types: Types;
  readonly operations: Operations;
  readonly signatures: Signatures;
  /** The globals that the text names so far. */
  readonly named = new Set<GlobalValue>();
  /** What is being written, for errors. */
  owner!: GlobalValue;
  instruction: Instruction | null = null;
  private readonly blockNumbers = new Map<Value, number>();

  constructor(readonly module: Module) {
    this.layout = module.dataLayout;
    this.prelude = new Prelude(this.layout);
    this.names = new Names(module);
    this.types = new Types(this.layout, this.prelude, (what) => this.unsupported(what));
    this.operations = new Operations(this.layout, this.types);
    this.signatures = new Signatures(module, this.types, this.prelude);
    const { context } = module;
    const size = this.signatures.passing(this.layout.intPtrType(context), context.attributes.emptyList.result);
    this.prelude.offer('size', (name) => `typedef ${size.type} ${name};`);
  }

  unsupported(what: string): DiagnosticError {
    const { owner } = this;
    return owner.kind === ValueKind.Function
      ? unsupported(`in C, ${what}`, owner, this.instruction)
      : new DiagnosticError(`in @${quoteName(owner.name)}: in C, ${what} is not supported`);
  }

  /** C cannot take the address of a label, so a block's address is a number, on which `indirectbr` switches. */
  blockNumber(block: Value): number {
    if (!this.blockNumbers.has(block)) this.blockNumbers.set(block, this.blockNumbers.size + 1);
    return this.blockNumbers.get(block)!;
  }

  nameOf(global: GlobalValue): string {
    const helper = helperNameOf(global);
    if (helper === undefined) this.named.add(global);
    return helper ?? this.names.of(global);
  }

  /** Any value may stand for undef and poison, and C has none that is safe to read: they are zero. */
  constant(constant: Constant): string {
    const { type } = constant;
    const name = this.types.name(type);
    if (isGlobalValue(constant)) return this.addressOf(constant);
    if (isUndefOrPoison(constant)) return this.constant(constantNull(type));
    switch (constant.kind) {
      case ValueKind.ConstantInt:
        return integerLiteral(type.bitWidth, constant.unsigned);
      case ValueKind.ConstantFloat:
        return this.operations.floatLiteral(constant);
      case ValueKind.ConstantNull:
        return isComposite(type) ? `((${name}){0})` : '(cbe_ptr)0';
      case ValueKind.ConstantExpression:
        return this.expression(constant);
      case ValueKind.BlockAddress:
        return `(cbe_ptr)(uintptr_t)${this.blockNumber(constant.operands[1])}`;
      case ValueKind.DsoLocalEquivalent:
      case ValueKind.NoCfi:
        return this.addressOf(constant.operands[0] as GlobalValue);
      case ValueKind.PointerAuth:
        throw this.unsupported('ptrauth');
      default:
        return this.compose(
          constant.type,
          membersOf(constant)!.map((member) => this.constant(member)),
        );
    }
  }

  compose(type: Type, members: readonly string[]): string {
    const list = members.join(', ');
    return `((${this.types.name(type)}){${type.kind === TypeKind.Struct ? list : `{${list}}`}})`;
  }

  private addressOf(global: GlobalValue): string {
    if (global.kind === ValueKind.GlobalAlias && global.hasLocalLinkage) return this.constant(global.aliasee);
    return `(cbe_ptr)&${this.nameOf(global)}`;
  }

  private expression({ operation, type, operands, details }: ConstantExpression): string {
    const read = (operand: Value): string => this.constant(operand as Constant);
    const [first, second] = operands;
    if (!type.isVector() && !first.type.isVector()) {
      if (isCastOpcode(operation)) return this.operations.cast(operation, first.type, type, read(first));
      if (isBinaryOpcode(operation)) return this.operations.binary(operation, first, second, read);
      if (operation === Opcode.GetElementPtr)
        return this.operations.elementAddress(details.sourceElementType!, operands, read);
    }
    throw this.unsupported(`a constant '${OPCODE_NAMES[operation]}' on vectors`);
  }
}
