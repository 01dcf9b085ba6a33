import { Attribute, type AttributeSet, CallingConvention, formatCallingConvention } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { type CallInst, type IRFunction, isUndefOrPoison, Opcode, type Value, ValueKind } from '../model/index.ts';
import { keywordOf } from './attributes.ts';
import { check, fail, noteAt } from './problem.ts';

/** `tailcc` and `swifttailcc` reuse the caller's argument area freely, which these would prevent. */
const REFUSED_BY_TAIL_CONVENTIONS = [
  Attribute.InAlloca,
  Attribute.InReg,
  Attribute.SwiftError,
  Attribute.Preallocated,
  Attribute.ByRef,
];
const AFFECT_THE_ABI = [
  ...REFUSED_BY_TAIL_CONVENTIONS,
  Attribute.StructRet,
  Attribute.ByVal,
  Attribute.StackAlignment,
  Attribute.SwiftSelf,
  Attribute.SwiftAsync,
];

function abiAttributes(set: AttributeSet): AttributeSet {
  const isCopied = set.has(Attribute.ByVal) || set.has(Attribute.ByRef);
  return set.filter(({ kind }) => AFFECT_THE_ABI.includes(kind) || (isCopied && kind === Attribute.Alignment));
}

function checkPosition(call: CallInst): void {
  let result: Value = call;
  let next = call.next;
  if (next?.opcode === Opcode.BitCast) {
    check(next.value === call, next, 'a bitcast after a musttail call must use the call');
    result = next;
    next = next.next;
  }
  check(next?.opcode === Opcode.Ret, call, "a musttail call must be followed by 'ret', with at most a bitcast between");
  const returned = next.returnValue;
  check(
    returned === null || returned === result || isUndefOrPoison(returned),
    next,
    'the result of a musttail call must be returned',
  );
}

export function checkMustTail(caller: IRFunction, call: CallInst): void {
  const refuse = (difference: string): never =>
    fail(
      call,
      `cannot guarantee a tail call: the caller and the callee differ in ${difference}`,
      noteAt(caller, 'the caller is defined here'),
    );
  const ours = caller.functionType;
  const theirs = call.functionType;
  const convention = call.callingConvention;
  check(call.callee.kind !== ValueKind.InlineAsm, call, 'inline assembly cannot be called with musttail');
  if (ours.isVarArg !== theirs.isVarArg) refuse('being variadic');
  if (ours.returnType !== theirs.returnType) refuse('their return types');
  if (caller.callingConvention !== convention) refuse('their calling conventions');
  checkPosition(call);
  if (convention === CallingConvention.Tail || convention === CallingConvention.SwiftTail) {
    const name = formatCallingConvention(convention);
    for (const kind of REFUSED_BY_TAIL_CONVENTIONS) {
      const side = caller.attributes.hasOnParameter(kind)
        ? 'caller'
        : call.attributes.hasOnParameter(kind)
          ? 'callee'
          : null;
      if (side !== null)
        fail(call, `attribute '${keywordOf(kind)}' is not allowed in the ${side} of a ${name} musttail call`);
    }
    check(!ours.isVarArg, call, `cannot guarantee a ${name} tail call from a variadic function`);
    return;
  }
  if (call.intrinsic === Intrinsic.None && ours !== theirs)
    refuse(ours.parameters.length === theirs.parameters.length ? 'their parameter types' : 'their parameter counts');
  for (let index = 0; index < ours.parameters.length; index++) {
    if (abiAttributes(caller.attributes.parameter(index)) !== abiAttributes(call.attributes.parameter(index)))
      refuse(`the ABI attributes of parameter ${index + 1}`);
  }
}
