// What a call to an intrinsic must satisfy beyond the intrinsic's signature.

import { Attribute, CallingConvention, FloatClass } from '../attributes/index.ts';
import {
  describeSignature,
  hasAmbiguousSuffix,
  Intrinsic,
  intrinsicBaseName,
  intrinsicName,
  intrinsicSignature,
  isKnownIntrinsic,
  matchSignature,
} from '../intrinsics/index.ts';
import { canInvokeIntrinsic } from '../intrinsics/lookup.ts';
import { isNode } from '../metadata/index.ts';
import {
  type CallLike,
  type IRFunction,
  isConstant,
  isGlobalValue,
  Opcode,
  splatInteger,
  TypeKind,
  ValueKind,
} from '../model/index.ts';
import { isPowerOfTwo } from '../numeric/index.ts';
import { checkScopeList } from './attachments.ts';
import { checkAssumption } from './bundles.ts';
import { checkFuncletToken } from './exceptions.ts';
import { expectThat, immediate } from './intrinsic-helpers.ts';
import { checkNumericIntrinsic } from './numeric-intrinsics.ts';
import { check, fail, nameOf, noteAt } from './problem.ts';
import { checkRuntimeIntrinsic } from './runtime-intrinsics.ts';
import type { BodyState } from './state.ts';
import { haveSameShape } from './types.ts';
import { metadataArgument, stringArgument, stripPointerCasts } from './values.ts';
import { checkVectorIntrinsic } from './vector-intrinsics.ts';

const NEEDS_ELEMENT_TYPE = /^llvm\.(preserve\.(array|struct)\.access\.index|aarch64\.lda?xr|arm\.ld[ar]ex)(\.|$)/;
const NEEDS_SECOND_ELEMENT_TYPE = /^llvm\.(aarch64\.stl?xr|arm\.st[lr]ex)(\.|$)/;

/** As in LLVM, a wrong declaration is an error only once it is called. */
function checkDeclaration(call: CallLike, callee: IRFunction): void {
  const id = callee.intrinsic;
  const signature = intrinsicSignature(id);
  const match = matchSignature(signature, callee.functionType);
  const note = noteAt(callee, 'it is declared here');
  if (match.mismatch !== null) {
    const fault = {
      result: 'has the wrong return type',
      parameters: 'has the wrong parameter types',
      varargs: signature.isVarArg ? 'must be variadic' : 'cannot be variadic',
    }[match.mismatch];
    fail(call, `the intrinsic ${nameOf(callee)} ${fault}`, {
      hint: `the type of ${intrinsicBaseName(id)} is ${describeSignature(signature)}`,
      ...note,
    });
  }
  const name = intrinsicName(id, match.overloads);
  const isNamedRight = match.overloads.some(hasAmbiguousSuffix) ? callee.name.startsWith(name) : callee.name === name;
  if (!isNamedRight) fail(call, `for these types the intrinsic ${nameOf(callee)} must be named '@${name}'`, note);
}

function checkImmediates(call: CallLike, callee: IRFunction): void {
  const { parameters } = callee.attributes;
  for (let operand = 0; operand < parameters.length && operand < call.argumentCount; operand++) {
    if (!parameters[operand].has(Attribute.ImmArg)) continue;
    const value = call.operand(operand);
    if (value.kind === ValueKind.ConstantFloat) continue;
    if (value.kind !== ValueKind.ConstantInt)
      fail(call, `argument ${operand + 1} of ${nameOf(callee)} is 'immarg', so it must be a literal number`, {
        operand,
      });
    const range = call.attributes.parameter(operand).range ?? parameters[operand].range;
    if (range === undefined) continue;
    const { width, lower, upper } = range;
    if (BigInt.asUintN(width, value.unsigned - lower) < BigInt.asUintN(width, upper - lower)) continue;
    fail(
      call,
      `the 'immarg' value ${value.signed} is out of the range [${BigInt.asIntN(width, lower)}, ${BigInt.asIntN(width, upper)})`,
      { operand },
    );
  }
}

function checkElementWiseAtomic(call: CallLike, pointerCount: number): void {
  const size = immediate(call, 3);
  expectThat(call, isPowerOfTwo(BigInt(size)), 'needs an element size that is a power of two');
  for (let index = 0; index < pointerCount; index++) {
    expectThat(
      call,
      call.attributes.parameter(index).alignment >= size,
      `needs its ${index === 0 ? 'destination' : 'source'} to be aligned to at least the element size`,
    );
  }
}

function checkMemoryIntrinsic({ shared, fn }: BodyState, call: CallLike): boolean {
  const { layout } = shared;
  const { type, context } = call;
  switch (call.intrinsic) {
    case Intrinsic.MemcpyElementUnorderedAtomic:
    case Intrinsic.MemmoveElementUnorderedAtomic:
      checkElementWiseAtomic(call, 2);
      break;
    case Intrinsic.MemsetElementUnorderedAtomic:
      checkElementWiseAtomic(call, 1);
      break;
    case Intrinsic.ExperimentalMemsetPattern:
      expectThat(call, call.operand(1).type.isSized, 'cannot take a pattern of an unsized type');
      break;
    case Intrinsic.Prefetch:
      expectThat(
        call,
        immediate(call, 1) < 2 && immediate(call, 2) < 4 && immediate(call, 3) < 2,
        'takes an access kind of 0 or 1, a locality of 0 to 3 and a cache type of 0 or 1',
      );
      break;
    case Intrinsic.InvariantStart:
      expectThat(call, splatInteger(call.operand(0))!.number >= -1, 'takes a size that is -1 or more');
      break;
    case Intrinsic.Ptrmask:
      expectThat(call, type.scalar.isPointer(), 'takes a pointer or a vector of pointers');
      expectThat(call, haveSameShape(type, call.operand(1).type), 'takes a mask with as many elements as its pointer');
      expectThat(
        call,
        call.operand(1).type === layout.indexType(type),
        'takes a mask as wide as the index type of its pointer',
      );
      break;
    case Intrinsic.ThreadlocalAddress: {
      const global = call.operand(0);
      expectThat(call, isGlobalValue(global) && global.isThreadLocal, 'takes a global that is thread_local');
      break;
    }
    case Intrinsic.ThreadPointer:
      expectThat(
        call,
        type === context.pointerType(layout.globalsAddressSpace),
        'must return a pointer in the address space of globals',
      );
      break;
    case Intrinsic.GetDynamicAreaOffset:
      expectThat(
        call,
        type === layout.intPtrType(context, layout.allocaAddressSpace),
        'must return an integer as wide as a pointer to the stack',
      );
      break;
    case Intrinsic.VaStart:
      if (!fn.functionType.isVarArg)
        fail(
          call,
          'llvm.va_start is called in a function that is not variadic',
          noteAt(fn, "the parameters do not end in '...'"),
        );
      break;
    case Intrinsic.Stackprotector:
      expectThat(
        call,
        stripPointerCasts(call.operand(1)).opcode === Opcode.Alloca,
        'takes an alloca as its second argument',
      );
      break;
    case Intrinsic.InitTrampoline:
      expectThat(
        call,
        stripPointerCasts(call.operand(1)).kind === ValueKind.Function,
        'takes a function as its second argument',
      );
      break;
    default:
      return false;
  }
  return true;
}

function checkCallBrLandingPad(call: CallLike): void {
  const source = call.operand(0);
  const block = call.parent!;
  expectThat(call, source.opcode === Opcode.CallBr, "takes the result of a 'callbr'");
  expectThat(
    call,
    block.uniquePredecessor === source.parent,
    "must be in a block whose only predecessor is that of its 'callbr'",
  );
  expectThat(call, source.successors.includes(block, 1), "must be in an indirect destination of its 'callbr'");
  expectThat(call, block.first === call, 'must be the first instruction of its block');
}

function checkOtherIntrinsic(body: BodyState, call: CallLike): boolean {
  switch (call.intrinsic) {
    case Intrinsic.Assume:
      if (call.hasBundles)
        expectThat(
          call,
          call.operand(0) === call.context.true,
          "must have the condition 'i1 true' when it has operand bundles",
        );
      for (const bundle of call.bundles) checkAssumption(call, bundle);
      break;
    case Intrinsic.ExperimentalNoaliasScopeDecl: {
      const scopes = metadataArgument(call.operand(0));
      expectThat(call, isNode(scopes) && scopes.operands.length === 1, 'takes a list with a single scope');
      checkScopeList(body.shared, scopes);
      break;
    }
    case Intrinsic.IsFpclass:
    case Intrinsic.VpIsFpclass:
      expectThat(call, immediate(call, 1) <= FloatClass.All, 'has unsupported bits in its test mask');
      break;
    case Intrinsic.RelocNone:
      expectThat(call, stringArgument(call.operand(0)) !== undefined, 'takes a metadata string');
      break;
    case Intrinsic.CallbrLandingpad:
      checkCallBrLandingPad(call);
      break;
    case Intrinsic.EhExceptioncode:
    case Intrinsic.EhExceptionpointer:
      expectThat(call, call.operand(0).opcode === Opcode.CatchPad, 'takes a catchpad');
      break;
    case Intrinsic.ExperimentalPatchpoint:
      expectThat(
        call,
        call.callingConvention !== CallingConvention.AnyReg || !call.type.isAggregate(),
        'cannot return an aggregate with anyregcc',
      );
      break;
    case Intrinsic.ExperimentalConvergenceEntry:
    case Intrinsic.ExperimentalConvergenceAnchor:
    case Intrinsic.ExperimentalConvergenceLoop:
      body.usesConvergenceTokens = true;
      break;
    default:
      return false;
  }
  return true;
}

function checkUncommonCall(body: BodyState, call: CallLike, callee: IRFunction): void {
  if (call.opcode === Opcode.Invoke && !canInvokeIntrinsic(callee.name))
    fail(call, `the intrinsic ${nameOf(callee)} cannot be invoked`, { hint: "use 'call'" });
  if (call.opcode === Opcode.CallBr)
    check(callee.name === 'llvm.amdgcn.kill', call, "'callbr' can only call inline assembly and a few intrinsics");
  const addressIndex = NEEDS_ELEMENT_TYPE.test(callee.name) ? 0 : NEEDS_SECOND_ELEMENT_TYPE.test(callee.name) ? 1 : -1;
  if (addressIndex >= 0)
    expectThat(
      call,
      call.attributes.parameter(addressIndex).has(Attribute.ElementType),
      `needs an 'elementtype' attribute on argument ${addressIndex + 1}`,
    );
  check(
    !call.arguments.some((argument) => argument.type.kind === TypeKind.X86Amx && isConstant(argument)),
    call,
    'a constant of type x86_amx cannot be an argument',
  );
  if (!isKnownIntrinsic(callee.intrinsic)) return;
  const isChecked =
    checkMemoryIntrinsic(body, call) || checkOtherIntrinsic(body, call) || checkRuntimeIntrinsic(body, call);
  if (!isChecked) {
    checkVectorIntrinsic(body, call);
    checkNumericIntrinsic(call);
  }
  checkFuncletToken(body, call);
}

export function checkIntrinsicCall(body: BodyState, call: CallLike, callee: IRFunction): void {
  const id = callee.intrinsic;
  if (isKnownIntrinsic(id) && !body.shared.soundIntrinsics.has(callee.id)) {
    checkDeclaration(call, callee);
    body.shared.soundIntrinsics.add(callee.id);
  }
  if (callee.attributes.hasOnParameter(Attribute.ImmArg)) checkImmediates(call, callee);
  // Most calls to intrinsics are to these few.
  if (id === Intrinsic.LifetimeStart || id === Intrinsic.LifetimeEnd) {
    const object = call.operand(0);
    expectThat(
      call,
      object.opcode === Opcode.Alloca || object.kind === ValueKind.Poison,
      'can only be used on an alloca or poison',
    );
  } else if (id !== Intrinsic.Memcpy && id !== Intrinsic.Memset && id !== Intrinsic.Expect) {
    checkUncommonCall(body, call, callee);
    return;
  }
  if (call.opcode !== Opcode.Call) checkUncommonCall(body, call, callee);
}
