// Intrinsics may be called without being declared, and without their type suffixes.
import {
  type FunctionType,
  getIntrinsicDeclaration,
  type IRFunction,
  intrinsicOverloads,
  isCallLike,
  isKnownIntrinsic,
  lookupIntrinsic,
} from '@tsllvm/ir-core';
import type { Parser } from './parser.ts';

/** We cannot tell which names exist under these prefixes, so all are taken on trust. */
const TARGET_INTRINSIC =
  /^llvm\.(aarch64|amdgcn|arm|bpf|dx|hexagon|loongarch|mips|nvvm|ppc|r600|riscv|s390|spv|ve|wasm|x86|xcore)\./;

/** A declaration that matches no intrinsic of today, and is an error unless the upgrade knows it. */
interface DoubtfulIntrinsic {
  readonly fn: IRFunction;
  readonly name: string;
  readonly offset: number;
}

export function declareIntrinsics(parser: Parser): DoubtfulIntrinsic[] {
  const { module, forward } = parser;
  const doubtful: DoubtfulIntrinsic[] = [];
  // LLVM declares them in the order of their names.
  const undeclared = [...forward.undefinedGlobals].filter(([{ name }]) => name.startsWith('llvm.'));
  for (const [standIn, offset] of undeclared.sort(([left], [right]) => (left.name < right.name ? -1 : 1))) {
    const { name } = standIn;
    const id = lookupIntrinsic(name);
    const declared = new Map<FunctionType, IRFunction>();
    for (const { user, index } of standIn.uses) {
      if (!isCallLike(user) || index !== user.operandCount - 1)
        throw parser.error('intrinsic can only be used as callee', offset);
      const type = user.functionType;
      let fn = declared.get(type);
      if (fn === undefined) {
        const overloads = intrinsicOverloads(id, type);
        fn = overloads === undefined ? module.addFunction(name, type) : getIntrinsicDeclaration(module, id, overloads);
        if (overloads === undefined && (isKnownIntrinsic(id) || !TARGET_INTRINSIC.test(name)))
          doubtful.push({ fn, name, offset });
        parser.tracker?.define(fn, offset);
        declared.set(type, fn);
      }
      user.callee = fn;
    }
    if (standIn.handle !== null) throw parser.error('intrinsic can only be used as callee', offset);
    forward.undefinedGlobals.delete(standIn);
  }
  return doubtful;
}

/** After the upgrade. */
export function checkIntrinsics(parser: Parser, doubtful: readonly DoubtfulIntrinsic[]): void {
  for (const { fn, name, offset } of doubtful) {
    if (fn.parent === null || intrinsicOverloads(fn.intrinsic, fn.functionType) !== undefined) continue;
    throw parser.error(
      isKnownIntrinsic(fn.intrinsic) ? 'invalid intrinsic signature' : `unknown intrinsic '${name}'`,
      offset,
    );
  }
}
