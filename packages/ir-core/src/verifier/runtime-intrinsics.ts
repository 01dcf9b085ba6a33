// The intrinsics through which language runtimes work: garbage collection, deoptimisation, escaped frames,
// preallocated arguments and coroutines.

import { Attribute, ModRef, memoryAccess, onlyAccessesArgumentMemory } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import {
  type CallLike,
  type FunctionType,
  isCallLike,
  isConstant,
  isUndefOrPoison,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { findBundle, isCallTo } from './bundles.ts';
import { expectThat, immediate } from './intrinsic-helpers.ts';
import { check } from './problem.ts';
import type { BodyState } from './state.ts';
import { stripPointerCasts } from './values.ts';

/** The arguments of a statepoint that come before those of the call that it wraps. */
const STATEPOINT_HEADER = 5;
/** The collectors whose managed pointers are those in address space 1. */
const COLLECTORS_OF_SPACE_ONE = ['statepoint-example', 'coreclr'];

function wrappedType(statepoint: CallLike): FunctionType {
  const type = statepoint.attributes.parameter(2).getType(Attribute.ElementType);
  expectThat(
    statepoint,
    type?.kind === TypeKind.Function,
    "needs an 'elementtype' attribute with a function type on its callee argument",
  );
  return type;
}

function checkStatepoint(call: CallLike): void {
  const effects = call.memoryEffects;
  expectThat(
    call,
    memoryAccess(effects) & ModRef.Write && !onlyAccessesArgumentMemory(effects),
    'must be able to read and write all memory',
  );
  expectThat(call, (immediate(call, 1) | 0) >= 0, 'cannot have a negative number of patchable bytes');
  const { parameters, isVarArg, returnType } = wrappedType(call);
  const count = immediate(call, 3);
  expectThat(
    call,
    isVarArg ? count >= parameters.length : count === parameters.length,
    'has a number of call arguments that does not match the wrapped function',
  );
  expectThat(call, !isVarArg || returnType.isVoid, 'cannot wrap a variadic function that returns a value');
  expectThat(call, immediate(call, 4) <= 3, 'has an unknown flag');
  const end = STATEPOINT_HEADER + count;
  expectThat(
    call,
    immediate(call, end) === 0 && immediate(call, end + 1) === 0,
    'takes its transition and deoptimization operands in bundles, not inline',
  );
  expectThat(call, call.argumentCount === end + 2, 'has too many arguments');
  expectThat(
    call,
    parameters.every((type, index) => call.operand(STATEPOINT_HEADER + index).type === type),
    'has a call argument that does not match the wrapped function',
  );
  for (const user of call.users) {
    const isProjection =
      isCallTo(user, Intrinsic.ExperimentalGcRelocate, Intrinsic.ExperimentalGcResult) && user.operand(0) === call;
    check(isProjection, user, 'the token of a statepoint can only be used by gc.result and gc.relocate');
  }
}

/** Null where the token is undefined, as it may be in dead code. */
function statepointOf(call: CallLike): CallLike | null {
  let token: Value | undefined = call.operand(0);
  if (isUndefOrPoison(token) || token.kind === ValueKind.ConstantNull) return null;
  if (token.opcode === Opcode.LandingPad && call.intrinsic === Intrinsic.ExperimentalGcRelocate)
    token = token.parent!.uniquePredecessor?.last ?? undefined;
  expectThat(
    call,
    isCallTo(token, Intrinsic.ExperimentalGcStatepoint),
    'takes the token of a statepoint, or of a landingpad that only one statepoint unwinds to',
  );
  return token;
}

function checkRelocate({ fn }: BodyState, call: CallLike): void {
  const { type } = call;
  expectThat(call, type.scalar.isPointer(), 'must return a pointer or a vector of pointers');
  const statepoint = statepointOf(call);
  if (statepoint === null) return;
  const live = findBundle(statepoint, 'gc-live') ?? statepoint.arguments;
  const [base, derived] = [1, 2].map((index): Type | undefined => live[immediate(call, index)]?.type);
  expectThat(call, base && derived, 'has an index beyond the live values of its statepoint');
  expectThat(call, base.scalar.isPointer() && derived.scalar.isPointer(), 'can only relocate pointers');
  expectThat(
    call,
    type.isVector() === derived.isVector(),
    'must relocate a vector to a vector and a pointer to a pointer',
  );
  expectThat(call, type.scalar === derived.scalar, 'cannot change the address space of a pointer');
  expectThat(call, fn.gc !== '', "must be in a function that has a 'gc' strategy");
  const managed = call.context.pointerType(1);
  if (COLLECTORS_OF_SPACE_ONE.includes(fn.gc))
    expectThat(
      call,
      base.scalar === managed && type.scalar === managed,
      'can only relocate pointers that the collector manages',
    );
}

function checkRoot(call: CallLike): void {
  const slot = stripPointerCasts(call.operand(0));
  const metadata = call.operand(1);
  expectThat(call, slot.opcode === Opcode.Alloca, 'takes an alloca as its first argument');
  expectThat(call, isConstant(metadata), 'takes a constant as its second argument');
  expectThat(
    call,
    slot.allocatedType.isPointer() || metadata.kind !== ValueKind.ConstantNull,
    'needs either an alloca of a pointer or a second argument that is not null',
  );
}

function checkPreallocatedSetup(setup: CallLike): void {
  const count = immediate(setup, 0);
  let calls = 0;
  for (const user of setup.users) {
    expectThat(setup, isCallLike(user), 'can only be used by calls');
    if (user.intrinsic === Intrinsic.CallPreallocatedArg) {
      expectThat(
        user,
        immediate(user, 1) < count,
        'needs an index below the argument count of its llvm.call.preallocated.setup',
      );
    } else if (user.intrinsic !== Intrinsic.CallPreallocatedTeardown) {
      expectThat(setup, ++calls === 1, 'can belong to at most one call');
      const preallocated = user.arguments.filter((_, index) =>
        user.hasParameterAttribute(index, Attribute.Preallocated),
      ).length;
      check(preallocated > 0, user, "a call that uses llvm.call.preallocated.setup must have 'preallocated' arguments");
      expectThat(setup, preallocated === count, "must count the 'preallocated' arguments of its call");
      expectThat(
        setup,
        findBundle(user, 'preallocated')?.[0] === setup,
        'must reach its call in a "preallocated" operand bundle',
      );
    }
  }
}

function checkDeoptimize({ fn }: BodyState, call: CallLike): void {
  const { next } = call;
  expectThat(call, call.type === fn.returnType, 'must have the return type of its caller');
  expectThat(call, next?.opcode === Opcode.Ret, "must be followed by 'ret'");
  expectThat(call, call.type.isVoid || next.returnValue === call, "must be followed by a 'ret' of its result");
}

function isEscape(value: Value): value is CallLike {
  return isCallTo(value, Intrinsic.Localescape);
}

function checkEscape({ fn }: BodyState, call: CallLike): void {
  expectThat(call, call.parent === fn.firstBlock, 'must be in the entry block');
  expectThat(call, fn.entryBlock.instructions.find(isEscape) === call, 'can be called only once in a function');
  for (const argument of call.arguments) {
    const slot = stripPointerCasts(argument);
    expectThat(
      call,
      slot.kind === ValueKind.ConstantNull || (slot.opcode === Opcode.Alloca && slot.isStatic),
      'only takes static allocas',
    );
  }
}

function checkRecover(call: CallLike): void {
  const owner = stripPointerCasts(call.operand(0));
  expectThat(
    call,
    owner.kind === ValueKind.Function && !owner.isDeclaration,
    'takes a function defined in this module as its first argument',
  );
  owner.materialize();
  const escaped = owner.entryBlock.instructions.find(isEscape)?.argumentCount ?? 0;
  expectThat(
    call,
    immediate(call, 2) < escaped,
    'needs an index below the number of arguments of llvm.localescape in that function',
  );
}

function checkCoroutineId(call: CallLike): void {
  const info = stripPointerCasts(call.operand(3));
  if (info.kind === ValueKind.ConstantNull) return;
  expectThat(
    call,
    info.kind === ValueKind.GlobalVariable && info.isConstant && info.hasDefinitiveInitializer,
    'takes an initialized constant as its last argument',
  );
  expectThat(
    call,
    info.valueType.isAggregate() && info.initializer!.kind === ValueKind.ConstantAggregate,
    'takes a struct or an array as its last argument',
  );
}

/** Tells whether the intrinsic is one of this group. */
export function checkRuntimeIntrinsic(body: BodyState, call: CallLike): boolean {
  const id = call.intrinsic;
  switch (id) {
    case Intrinsic.Gcroot:
    case Intrinsic.Gcread:
    case Intrinsic.Gcwrite:
    case Intrinsic.ExperimentalGcStatepoint:
      if (id === Intrinsic.Gcroot) checkRoot(call);
      expectThat(call, body.fn.gc !== '', "must be in a function that has a 'gc' strategy");
      if (id === Intrinsic.ExperimentalGcStatepoint) checkStatepoint(call);
      break;
    case Intrinsic.ExperimentalGcResult: {
      expectThat(call, body.fn.gc !== '', "must be in a function that has a 'gc' strategy");
      const statepoint = statepointOf(call);
      expectThat(
        call,
        statepoint === null || wrappedType(statepoint).returnType === call.type,
        'must have the return type of the wrapped function',
      );
      break;
    }
    case Intrinsic.ExperimentalGcRelocate:
      checkRelocate(body, call);
      break;
    case Intrinsic.ExperimentalGcGetPointerBase:
      expectThat(call, call.type === call.operand(0).type, 'must return the type that it takes');
      break;
    case Intrinsic.ExperimentalGuard:
    case Intrinsic.ExperimentalDeoptimize:
      expectThat(call, findBundle(call, 'deopt'), 'must have exactly one "deopt" operand bundle');
      if (id === Intrinsic.ExperimentalDeoptimize) checkDeoptimize(body, call);
      break;
    case Intrinsic.CallPreallocatedSetup:
      checkPreallocatedSetup(call);
      break;
    case Intrinsic.CallPreallocatedArg:
    case Intrinsic.CallPreallocatedTeardown:
      expectThat(
        call,
        isCallTo(call.operand(0), Intrinsic.CallPreallocatedSetup),
        'takes a token from llvm.call.preallocated.setup',
      );
      expectThat(
        call,
        id !== Intrinsic.CallPreallocatedArg || call.hasFnAttribute(Attribute.Preallocated),
        "must be called with a 'preallocated' attribute",
      );
      break;
    case Intrinsic.Localescape:
      checkEscape(body, call);
      break;
    case Intrinsic.Localrecover:
      checkRecover(call);
      break;
    case Intrinsic.CoroId:
      checkCoroutineId(call);
      break;
    default:
      return false;
  }
  return true;
}
