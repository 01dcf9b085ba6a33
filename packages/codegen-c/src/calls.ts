// Calls and returns.

import {
  Attribute,
  type CallInst,
  CallingConvention,
  formatCallingConvention,
  type InlineAsm,
  Intrinsic,
  type IRFunction,
  isInTailPosition,
  type ReturnInst,
  TailCallKind,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Body, bare } from './body.ts';
import { INTRINSICS } from './intrinsics.ts';
import { declarator } from './signatures.ts';
import type { Unit } from './unit.ts';

const C_CONVENTIONS = [CallingConvention.C, CallingConvention.Fast, CallingConvention.Cold];
/** With these, a call marked `tail` must be one. */
const TAIL_CONVENTIONS = [
  CallingConvention.Tail,
  CallingConvention.SwiftTail,
  CallingConvention.GHC,
  CallingConvention.HiPE,
];
/** The CPUs that do not pass the address of a result as they would a first argument. */
const RESULT_ADDRESS_APART = /^(aarch64|arm64|i\d86|sparc)/;

/** Every function gets C's convention, which only one that stays within the file can be given in place of its own. */
export function checkConvention(unit: Unit, fn: IRFunction): void {
  if (fn.hasLocalLinkage) return;
  if (!C_CONVENTIONS.includes(fn.callingConvention))
    throw unit.unsupported(
      `an external function with the calling convention ${formatCallingConvention(fn.callingConvention)}`,
    );
  const { targetTriple } = unit.module;
  if (
    fn.isDeclarationForLinker &&
    fn.attributes.hasOnParameter(Attribute.StructRet) &&
    RESULT_ADDRESS_APART.test(targetTriple)
  )
    throw unit.unsupported(`a declaration with 'sret' for '${targetTriple}'`);
}

/** Only the empty assembly with which programs hide things from an optimiser. */
function writeAssembly(body: Body, call: CallInst, { assembly, constraints }: InlineAsm): void {
  const isIdentity = /^=\w+,0(,~|$)/.test(constraints) && call.operand(0).type === call.type;
  if (assembly.trim() !== '' || !(call.type.isVoid || isIdentity)) throw body.unit.unsupported('inline assembly');
  body.write('cbe_fence(signal, memory_order_seq_cst);');
  if (isIdentity) body.evaluate(call, body.read(call.operand(0)));
}

/** Returns whether the call has left the function. */
export function writeCall(body: Body, call: CallInst): boolean {
  const { unit, read } = body;
  const { callee, calledFunction } = call;
  if (call.intrinsic !== Intrinsic.None) INTRINSICS[call.intrinsic]!(body, call, call.arguments);
  else if (callee.kind === ValueKind.InlineAsm) writeAssembly(body, call, callee);
  if (call.intrinsic !== Intrinsic.None || callee.kind === ValueKind.InlineAsm) return false;
  if (
    calledFunction === null &&
    !C_CONVENTIONS.includes(call.callingConvention) &&
    !TAIL_CONVENTIONS.includes(call.callingConvention)
  )
    throw unit.unsupported(
      `an indirect call with the calling convention ${formatCallingConvention(call.callingConvention)}`,
    );

  const signature = unit.signatures.of(call.functionType, (calledFunction ?? call).attributes);
  const args = call.arguments.map((argument, index) => {
    const passing =
      signature.parameters[index] ?? unit.signatures.passing(argument.type, call.attributes.parameter(index));
    return bare(passing.send(read(argument)));
  });
  const target = calledFunction ? unit.nameOf(calledFunction) : `((${declarator(signature, '(*)')})${read(callee)})`;
  const text = `${target}(${args.join(', ')})`;
  const isGuaranteed =
    call.tailCallKind === TailCallKind.MustTail ||
    (call.tailCallKind === TailCallKind.Tail &&
      TAIL_CONVENTIONS.includes(call.callingConvention) &&
      isInTailPosition(call));
  if (!isGuaranteed) {
    body.evaluate(call, call.hasUses ? signature.result.receive(text) : text);
    return false;
  }
  if (signature.isVariadic || body.heapList !== undefined)
    throw unit.unsupported('a guaranteed tail call with variable arguments or allocas');
  body.write(`cbe_musttail return ${text};`);
  return true;
}

export function writeReturn(body: Body, { returnValue }: ReturnInst): void {
  const { result, returnedIndex } = body.signature;
  if (body.heapList !== undefined) body.write(`cbe_release(&${body.heapList}, NULL);`);
  if (returnValue !== null) body.write(`return ${bare(result.send(body.read(returnValue)))};`);
  else body.write(returnedIndex < 0 ? 'return;' : `return ${body.parameterNames[returnedIndex]};`);
}
