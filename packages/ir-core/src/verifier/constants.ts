import { Intrinsic } from '../intrinsics/index.ts';
import {
  type Constant,
  type ConstantComposite,
  type DataLayout,
  type GlobalValue,
  isCastOpcode,
  isConstantComposite,
  isGlobalValue,
  isNullValue,
  isValidCast,
  OPCODE_NAMES,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { check, fail, nameOf, noteAt } from './problem.ts';
import type { ModuleState } from './state.ts';

export function checkCast(layout: DataLayout, opcode: Opcode, from: Type, to: Type, subject: Value): void {
  if (!isValidCast(opcode, from, to))
    fail(subject, `invalid cast: ${OPCODE_NAMES[opcode]} cannot turn ${from} into ${to}`);
  if (opcode === Opcode.PtrToAddr && to !== layout.indexType(from)) {
    fail(subject, `the result of ptrtoaddr must have the width of an address, ${layout.indexType(from)}, not ${to}`);
  }
}

const RESERVED_LISTS = ['llvm.global_ctors', 'llvm.global_dtors', 'llvm.used', 'llvm.compiler.used'];

/** The variables that instruct the compiler, and hold nothing at run time. */
export function isReservedList(global: GlobalValue): boolean {
  return global.kind === ValueKind.GlobalVariable && RESERVED_LISTS.includes(global.name);
}

/** A use of a global as a value, which is anything but calling it. */
export function checkGlobalReference(state: ModuleState, global: GlobalValue, user: Value): void {
  if (global.parent !== state.module) fail(user, `${nameOf(global)} is not in this module`);
  if (isReservedList(global)) fail(user, `${nameOf(global)} cannot be used as a value`);
  if (global.kind === ValueKind.Function && global.intrinsic !== Intrinsic.None) {
    fail(user, `cannot take the address of the intrinsic ${nameOf(global)}`, {
      hint: 'an intrinsic can only be called; wrap the call in a function of your own',
    });
  }
}

function checkPointerAuth([pointer, key, discriminator, address, symbol]: readonly Value[], user: Value): void {
  const isInteger = (value: Value, width: number): boolean =>
    value.kind === ValueKind.ConstantInt && value.type.bitWidth === width;
  check(pointer.type.isPointer(), user, 'the base of a ptrauth constant must be a pointer');
  check(isInteger(key, 32), user, 'the key of a ptrauth constant must be an i32 constant');
  check(isInteger(discriminator, 64), user, 'the discriminator of a ptrauth constant must be an i64 constant');
  check(address.type.isPointer(), user, 'the address discriminator of a ptrauth constant must be a pointer');
  if (symbol === undefined) return;
  check(
    symbol.type.isPointer() && (isGlobalValue(symbol) || isNullValue(symbol)),
    user,
    'the deactivation symbol of a ptrauth constant must be a global or null',
  );
}

function checkComposite(state: ModuleState, constant: ConstantComposite, user: Value): void {
  if (constant.kind === ValueKind.ConstantExpression && isCastOpcode(constant.operation)) {
    checkCast(state.layout, constant.operation, constant.operands[0].type, constant.type, user);
  } else if (constant.kind === ValueKind.PointerAuth) checkPointerAuth(constant.operands, user);
  else if (constant.kind === ValueKind.BlockAddress) {
    const [fn, block] = constant.operands;
    if (fn.kind !== ValueKind.Function || block.kind !== ValueKind.BasicBlock) return;
    if (block === fn.firstBlock)
      fail(user, 'blockaddress cannot be used with the entry block', noteAt(block, 'the entry block is here'));
  }
}

/** Everything within a constant that `user` uses. */
export function checkConstant(state: ModuleState, root: Constant, user: Value): void {
  if (isGlobalValue(root)) checkGlobalReference(state, root, user);
  if (!isConstantComposite(root) || !state.seenConstants.add(root.id)) return;
  const pending = [root];
  for (let constant = pending.pop(); constant !== undefined; constant = pending.pop()) {
    checkComposite(state, constant, user);
    for (const operand of constant.operands) {
      if (isGlobalValue(operand)) checkGlobalReference(state, operand, user);
      else if (isConstantComposite(operand) && state.seenConstants.add(operand.id)) pending.push(operand);
    }
  }
}
