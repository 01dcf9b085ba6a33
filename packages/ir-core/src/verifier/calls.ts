import { Attribute, CallingConvention, formatCallingConvention } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { MetadataKind } from '../metadata/index.ts';
import {
  type CallLike,
  type IRFunction,
  isCallLike,
  Opcode,
  TailCallKind,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { checkAttributeList, checkIntrinsicOnlyAttributes, MAX_ALIGNMENT } from './attributes.ts';
import { checkBundles, findBundle } from './bundles.ts';
import { checkInlineAsmCall } from './inline-asm.ts';
import { checkIntrinsicCall } from './intrinsic-calls.ts';
import { check, countOf, fail, failDebugInfo, nameOf, noteAt, type ProblemDetails } from './problem.ts';
import { isIntrinsicOnlyType } from './signatures.ts';
import type { BodyState, ModuleState } from './state.ts';
import { checkMustTail } from './tail-calls.ts';
import { stripPointerCasts } from './values.ts';

const C = CallingConvention;
/** Conventions of entry points, which only a driver calls. @timeless */
const UNCALLABLE = [
  C.AMDGPU_KERNEL,
  C.SPIR_KERNEL,
  C.AMDGPU_CS_Chain,
  C.AMDGPU_CS_ChainPreserve,
  C.AMDGPU_CS,
  C.AMDGPU_ES,
  C.AMDGPU_GS,
  C.AMDGPU_HS,
  C.AMDGPU_LS,
  C.AMDGPU_PS,
  C.AMDGPU_VS,
  C.AMDGPU_Gfx_WholeWave,
];

function declarationNote({ callee }: CallLike): ProblemDetails {
  return callee.kind === ValueKind.Function ? noteAt(callee, `${nameOf(callee)} is declared here`) : {};
}

function checkArguments(call: CallLike): void {
  const { parameters, isVarArg, returnType } = call.functionType;
  const count = call.argumentCount;
  if (isVarArg ? count < parameters.length : count !== parameters.length) {
    fail(
      call,
      `this call passes ${countOf(count, 'argument')} to a function that takes ${isVarArg ? 'at least ' : ''}${parameters.length}`,
      declarationNote(call),
    );
  }
  for (let index = 0; index < parameters.length; index++) {
    const { type } = call.operand(index);
    if (type === parameters[index]) continue;
    fail(call, `argument ${index + 1} has type ${type}, but the function takes ${parameters[index]}`, {
      operand: index,
      ...declarationNote(call),
    });
  }
  if (call.type !== returnType) fail(call, `this call has type ${call.type}, but the function returns ${returnType}`);
}

export function checkSwiftErrorUses(value: Value): void {
  for (const { user, index } of value.uses) {
    if (user.opcode === Opcode.Load) continue;
    if (user.opcode === Opcode.Store)
      check(index === 1, user, 'a swifterror value can be stored to, but cannot itself be stored');
    else {
      check(
        isCallLike(user),
        user,
        'a swifterror value can only be loaded from, stored to, or passed as a swifterror argument',
      );
      check(
        index >= user.argumentCount || user.hasParameterAttribute(index, Attribute.SwiftError),
        user,
        "a swifterror value must be passed with the 'swifterror' attribute",
      );
    }
  }
}

function checkSpecialArgument(call: CallLike, operand: number): void {
  const refuse = (message: string): never => fail(call, message, { operand });
  const source = stripPointerCasts(call.operand(operand), true);
  if (
    call.hasParameterAttribute(operand, Attribute.InAlloca) &&
    source.opcode === Opcode.Alloca &&
    !source.isInAlloca
  ) {
    refuse("an 'inalloca' argument must come from an alloca that is marked 'inalloca'");
  }
  if (call.hasParameterAttribute(operand, Attribute.SwiftError)) {
    const isMarked =
      source.opcode === Opcode.Alloca
        ? source.isSwiftError
        : source.kind === ValueKind.Argument && source.attributes.has(Attribute.SwiftError);
    if (!isMarked)
      refuse("a 'swifterror' argument must come from an alloca or a parameter that is marked 'swifterror'");
  }
  if (call.hasParameterAttribute(operand, Attribute.Preallocated)) {
    const isMustTail = call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.MustTail;
    if (isMustTail === (findBundle(call, 'preallocated') !== undefined)) {
      refuse(`a 'preallocated' argument needs either a "preallocated" bundle or a musttail call, but not both`);
    }
  }
}

function checkPassedTypes(state: ModuleState, call: CallLike): void {
  const { returnType, parameters } = call.functionType;
  for (const type of [returnType, ...parameters]) {
    if (isIntrinsicOnlyType(type)) {
      // An indirect call may pass x86_amx, though not return it.
      if (type.kind !== TypeKind.X86Amx || type === returnType)
        fail(call, `only an intrinsic can ${type === returnType ? 'return' : 'take'} ${type}`);
    } else if (type.isSized && state.layout.abiAlignment(type) > MAX_ALIGNMENT) {
      fail(call, `cannot ${type === returnType ? 'return' : 'pass'} ${type}: its alignment is above 2^32`);
    }
  }
}

function checkIntrinsicAttributes(call: CallLike, callee: IRFunction): void {
  const declared = callee.attributes.parameters;
  const extra = call.attributes.parameters.findIndex(
    (set, index) => set.has(Attribute.ImmArg) && !declared[index]?.has(Attribute.ImmArg),
  );
  if (extra >= 0) fail(call, "attribute 'immarg' cannot be on a call alone", { operand: extra });
}

/**
 * Checks that depend only on the attributes, the function type and whether the callee is an intrinsic are made once
 * for all calls that share those.
 */
function checkAttributesAndType(state: ModuleState, call: CallLike, intrinsic: IRFunction | null): void {
  const { attributes, functionType } = call;
  const cache = intrinsic === null ? state.ordinaryCalls : state.ordinaryIntrinsicCalls;
  const hasOwnTypes = attributes.parameters.length > functionType.parameters.length;
  if (!hasOwnTypes && state.isOwn(attributes) && cache.has(attributes.id, functionType)) return;
  if (checkNewAttributesAndType(state, call, intrinsic, hasOwnTypes) && !hasOwnTypes)
    cache.add(attributes.id, functionType);
}

/** Returns whether the verdict holds whatever the callee. */
function checkNewAttributesAndType(
  state: ModuleState,
  call: CallLike,
  intrinsic: IRFunction | null,
  hasOwnTypes: boolean,
): boolean {
  const { attributes, functionType } = call;
  const types: readonly Type[] = hasOwnTypes
    ? call.arguments.map((argument) => argument.type)
    : functionType.parameters;
  checkAttributeList(state, attributes, functionType, types, call);
  if (intrinsic !== null) checkIntrinsicAttributes(call, intrinsic);
  else {
    checkIntrinsicOnlyAttributes(attributes, call.callee.kind === ValueKind.InlineAsm, call);
    checkPassedTypes(state, call);
  }
  const isSpeculatable = attributes.fn.has(Attribute.Speculatable);
  const isPreallocated = attributes.fn.has(Attribute.Preallocated);
  if (isSpeculatable)
    check(
      call.callee.kind === ValueKind.Function && call.callee.attributes.fn.has(Attribute.Speculatable),
      call,
      "attribute 'speculatable' can be on a call only if it is on the callee",
    );
  if (isPreallocated)
    check(
      call.intrinsic === Intrinsic.CallPreallocatedArg,
      call,
      "'preallocated' can be an attribute of a call only to llvm.call.preallocated.arg",
    );
  const dependsOnCallee =
    isSpeculatable ||
    isPreallocated ||
    attributes.hasOnParameter(Attribute.ImmArg) ||
    attributes.hasOnParameter(Attribute.ElementType);
  return !dependsOnCallee;
}

/** `call`, `invoke` and `callbr`. */
export function checkCall(body: BodyState, call: CallLike): void {
  const { callee } = call;
  if (callee.type.kind !== TypeKind.Pointer)
    fail(call, `cannot call a value of type ${callee.type}`, { operand: call.operandCount - 1 });
  checkArguments(call);
  const fn = callee.kind === ValueKind.Function ? callee : null;
  const intrinsic = fn !== null && fn.intrinsic !== Intrinsic.None ? fn : null;
  if (intrinsic !== null && intrinsic.functionType !== call.functionType) {
    fail(
      call,
      `the intrinsic ${nameOf(intrinsic)} has type ${intrinsic.functionType}, but is called as ${call.functionType}`,
      declarationNote(call),
    );
  }
  const convention = call.callingConvention;
  if (convention >= CallingConvention.SPIR_KERNEL && UNCALLABLE.includes(convention))
    fail(call, `the calling convention '${formatCallingConvention(convention)}' does not permit calls`);
  checkAttributesAndType(body.shared, call, intrinsic);
  if (call.attributes.hasSpecialArguments || fn?.attributes.hasSpecialArguments) {
    for (let index = 0; index < call.functionType.parameters.length; index++) checkSpecialArgument(call, index);
  }
  if (call.hasBundles) checkBundles(body, call);
  if (intrinsic !== null) checkIntrinsicCall(body, call, intrinsic);
  else if (callee.kind === ValueKind.InlineAsm) checkInlineAsmCall(call, callee);
  else check(call.opcode !== Opcode.CallBr, call, "'callbr' can only call inline assembly and a few intrinsics");
  if (call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.MustTail) checkMustTail(body.fn, call);
  if (body.subprogram !== null && call.debugLocation === null) checkUnlocatedCall(body.shared, call);
}

function checkUnlocatedCall(state: ModuleState, call: CallLike): void {
  const fn = call.calledFunction;
  if (fn === null || fn.isDeclaration || fn.isInterposable || fn.getMetadata(MetadataKind.Dbg) === null) return;
  state.attempt(() =>
    failDebugInfo(call, 'a call that could be inlined must have a !dbg location in a function with debug info'),
  );
}
