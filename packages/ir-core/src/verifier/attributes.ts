import {
  AllocKind,
  Attribute,
  type AttributeDomain,
  type AttributeEntry,
  type AttributeList,
  AttributePayload,
  AttributePosition,
  type AttributeSet,
  attributeBits,
  attributeTable,
  FloatClass,
  formatAttribute,
  MemoryKind,
  ModRef,
  memoryAccess,
  unpackAllocSize,
  unpackVScaleRange,
} from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { type FunctionType, type Type, TypeKind, UnnamedAddress, type Value, ValueKind } from '../model/index.ts';
import { isPowerOfTwo } from '../numeric/index.ts';
import { isCallTo } from './bundles.ts';
import { check, fail } from './problem.ts';
import type { ModuleState } from './state.ts';
import { checkBooleanAttributes, checkFunctionStrings, checkStringsAgainstType } from './string-attributes.ts';
import { findUnstorableType, isLosslesslyCastable } from './types.ts';

export const MAX_ALIGNMENT: number = 2 ** 32;

const INCOMPATIBLE_PAIRS: readonly (readonly [Attribute, Attribute])[] = [
  [Attribute.InAlloca, Attribute.ReadOnly],
  [Attribute.StructRet, Attribute.Returned],
  [Attribute.ZExt, Attribute.SExt],
  [Attribute.ReadNone, Attribute.ReadOnly],
  [Attribute.ReadNone, Attribute.WriteOnly],
  [Attribute.ReadOnly, Attribute.WriteOnly],
  [Attribute.Writable, Attribute.ReadNone],
  [Attribute.Writable, Attribute.ReadOnly],
  [Attribute.NoInline, Attribute.AlwaysInline],
  [Attribute.OptimizeForSize, Attribute.OptimizeNone],
  [Attribute.MinSize, Attribute.OptimizeNone],
  [Attribute.OptimizeForDebugging, Attribute.OptimizeNone],
  [Attribute.OptimizeForSize, Attribute.OptimizeForDebugging],
  [Attribute.MinSize, Attribute.OptimizeForDebugging],
  [Attribute.SanitizeRealtime, Attribute.SanitizeRealtimeBlocking],
];

const PASSED_IN_MEMORY = [Attribute.ByVal, Attribute.ByRef, Attribute.InAlloca, Attribute.Preallocated];
/** Ways of passing an argument. Of these only `sret` and `inreg` go together. */
const PASSING_MODES = [...PASSED_IN_MEMORY, Attribute.Nest, Attribute.StructRet, Attribute.InReg];
const ON_ONE_PARAMETER_ONLY = [
  Attribute.Nest,
  Attribute.Returned,
  Attribute.StructRet,
  Attribute.SwiftSelf,
  Attribute.SwiftAsync,
  Attribute.SwiftError,
];

/** Those whose rules look beyond their own parameter. */
const POSITIONAL = /* @__PURE__ */ attributeBits([...ON_ONE_PARAMETER_ONLY, Attribute.InAlloca, Attribute.Writable]);

const DOMAIN_DESCRIPTIONS: Readonly<Record<AttributeDomain, string>> = {
  any: 'any value',
  value: 'values',
  integer: 'integers',
  integers: 'integers and vectors of them',
  pointer: 'pointers',
  pointers: 'pointers and vectors of them',
  floats: 'floating-point values and aggregates of them',
};

export function keywordOf(kind: Attribute): string {
  return attributeTable[kind].keyword;
}

function holdsOnlyFloats(type: Type): boolean {
  let inner = type;
  if (type.kind === TypeKind.Struct) {
    if (!type.isLiteral || type.elements.length === 0 || type.elements.some((element) => element !== type.elements[0]))
      return false;
    inner = type.elements[0];
  } else while (inner.kind === TypeKind.Array) inner = inner.element;
  return inner.scalar.isFloatingPoint();
}

/** Whether an attribute can describe a parameter or result of this type. */
export function attributeSuitsType(entry: AttributeEntry, type: Type): boolean {
  switch (attributeTable[entry.kind].domain) {
    case 'any':
      return true;
    case 'value':
      return !type.isVoid;
    case 'integer':
      return type.isInteger();
    case 'integers':
      return type.scalar.isInteger() && entry.ranges.every(({ width }) => width === type.scalar.bitWidth);
    case 'pointer':
      return type.isPointer();
    case 'pointers':
      return type.scalar.isPointer();
    case 'floats':
      return holdsOnlyFloats(type);
  }
}

function checkPositions(set: AttributeSet, position: AttributePosition, subject: Value): void {
  for (const entry of set.entries) {
    if (attributeTable[entry.kind].positions & position) continue;
    const place =
      position === AttributePosition.Function
        ? 'functions'
        : position === AttributePosition.Result
          ? 'return values'
          : 'parameters';
    fail(subject, `attribute '${formatAttribute(entry)}' does not apply to ${place}`);
  }
}

function checkPayload(state: ModuleState, entry: AttributeEntry, subject: Value): void {
  const { kind, type, integer } = entry;
  const keyword = keywordOf(kind);
  if (kind === Attribute.Alignment && integer > MAX_ALIGNMENT) fail(subject, 'alignments above 2^32 are not supported');
  if (kind === Attribute.NoFPClass)
    check(integer > 0n && integer <= FloatClass.All, subject, "'nofpclass' needs a mask of one or more known classes");
  if (kind === Attribute.Initializes) {
    const bounds = entry.ranges.flatMap(({ lower, upper }) => [BigInt.asIntN(64, lower), BigInt.asIntN(64, upper)]);
    check(bounds.length > 0, subject, "'initializes' needs at least one range");
    check(
      bounds.every((bound, index) => index === 0 || bound > bounds[index - 1]),
      subject,
      "the ranges of 'initializes' must be in order and apart",
    );
  }
  if (!PASSED_IN_MEMORY.includes(kind)) return;
  if (type === null || !type.isSized) fail(subject, `attribute '${keyword}' does not support unsized types`);
  if (state.layout.allocSize(type) >= 2 ** 32)
    fail(subject, `'${keyword}' arguments of 4 GiB or more are not supported`);
  const unstorable = kind === Attribute.ByVal && findUnstorableType(type, 'local');
  if (unstorable) fail(subject, `a 'byval' argument cannot hold the target extension type ${unstorable}`);
}

function checkFunctionPayloads(set: AttributeSet, subject: Value): void {
  if (set.has(Attribute.OptimizeNone))
    check(set.has(Attribute.NoInline), subject, "attribute 'optnone' requires 'noinline'");
  const kind = set.getInteger(Attribute.AllocKind);
  if (kind !== undefined) {
    const role = kind & (AllocKind.Alloc | AllocKind.Realloc | AllocKind.Free);
    check(isPowerOfTwo(BigInt(role)), subject, "'allockind' requires exactly one of alloc, realloc and free");
    check(
      role !== AllocKind.Free || kind === role,
      subject,
      `'allockind("free")' cannot be uninitialized, zeroed or aligned`,
    );
    check(
      !(kind & AllocKind.Zeroed && kind & AllocKind.Uninitialized),
      subject,
      "'allockind' cannot be both zeroed and uninitialized",
    );
  }
  const scale = set.get(Attribute.VScaleRange);
  if (scale !== undefined) {
    const [minimum, maximum] = unpackVScaleRange(scale.integer);
    check(
      isPowerOfTwo(BigInt(minimum)),
      subject,
      "the minimum of 'vscale_range' must be a power of two greater than 0",
    );
    check(
      maximum === 0 || minimum <= maximum,
      subject,
      "the minimum of 'vscale_range' cannot be greater than its maximum",
    );
    check(
      maximum === 0 || isPowerOfTwo(BigInt(maximum)),
      subject,
      "the maximum of 'vscale_range' must be a power of two",
    );
  }
  checkFunctionStrings(set, subject);
}

const keyOf = (set: AttributeSet, position: AttributePosition): number => 8 * set.id + position;

/** What can be told from a set alone, which is checked once for all who share it. */
function checkSet(state: ModuleState, set: AttributeSet, position: AttributePosition, subject: Value): void {
  const key = keyOf(set, position);
  if (set.isEmpty || state.soundAttributeSets.has(key)) return;
  checkNewSet(state, set, position, subject);
  state.soundAttributeSets.add(key);
}

function checkNewSet(state: ModuleState, set: AttributeSet, position: AttributePosition, subject: Value): void {
  checkBooleanAttributes(set, subject);
  checkPositions(set, position, subject);
  for (const { kind, type } of set.entries) {
    if (type === null && attributeTable[kind].payload === AttributePayload.Type)
      fail(subject, `attribute '${keywordOf(kind)}' needs a type`);
  }
  if (set.has(Attribute.ImmArg) && set.without(Attribute.Range).entries.length > 1) {
    fail(subject, "attribute 'immarg' is incompatible with all other attributes but 'range'");
  }
  const [mode, otherMode] = PASSING_MODES.filter((kind) => set.has(kind));
  const clash =
    otherMode !== undefined && mode !== Attribute.StructRet
      ? [mode, otherMode]
      : INCOMPATIBLE_PAIRS.find(([a, b]) => set.has(a) && set.has(b));
  if (clash !== undefined)
    fail(subject, `attributes '${keywordOf(clash[0])}' and '${keywordOf(clash[1])}' are incompatible`);
  if (position === AttributePosition.Function) checkFunctionPayloads(set, subject);
  else for (const entry of set.entries) checkPayload(state, entry, subject);
}

function checkValueSet(
  state: ModuleState,
  set: AttributeSet,
  position: AttributePosition,
  type: Type,
  subject: Value,
): void {
  if (set.isEmpty || state.suitedTypes.has(keyOf(set, position), type)) return;
  checkSet(state, set, position, subject);
  for (const entry of set.entries) {
    if (attributeSuitsType(entry, type)) continue;
    const { keyword, domain } = attributeTable[entry.kind];
    const suited = entry.kind === Attribute.Range ? 'integers of the width that it names' : DOMAIN_DESCRIPTIONS[domain];
    fail(subject, `attribute '${formatAttribute(entry)}' applied to incompatible type ${type}`, {
      hint: `'${keyword}' describes ${suited}`,
    });
  }
  state.suitedTypes.add(keyOf(set, position), type);
}

function checkParameters(
  state: ModuleState,
  list: AttributeList,
  type: FunctionType,
  argumentTypes: readonly Type[],
  subject: Value,
): void {
  const { parameters } = list;
  check(parameters.length <= argumentTypes.length, subject, 'there are attributes after the last parameter');
  for (let index = 0; index < parameters.length; index++) {
    const set = parameters[index];
    if (set.isEmpty) continue;
    checkValueSet(state, set, AttributePosition.Parameter, argumentTypes[index], subject);
    if (!set.hasAny(POSITIONAL)) continue;
    for (const kind of ON_ONE_PARAMETER_ONLY) {
      if (set.has(kind) && list.findParameter(kind) < index)
        fail(subject, `more than one parameter has the attribute '${keywordOf(kind)}'`);
    }
    if (set.has(Attribute.Returned) && !isLosslesslyCastable(argumentTypes[index], type.returnType)) {
      fail(
        subject,
        `a 'returned' parameter has type ${argumentTypes[index]}, but the return type is ${type.returnType}`,
      );
    }
    if (set.has(Attribute.StructRet)) {
      // A statepoint passes on its variadic arguments, attributes and all.
      const isFixed = index < type.parameters.length;
      check(
        isFixed || isCallTo(subject, Intrinsic.ExperimentalGcStatepoint),
        subject,
        "attribute 'sret' cannot be used for a variadic argument",
      );
      check(index < 2 || !isFixed, subject, "attribute 'sret' must be on the first or second parameter");
    }
    if (set.has(Attribute.InAlloca)) {
      const count = index < type.parameters.length ? type.parameters.length : argumentTypes.length;
      check(index === count - 1, subject, "attribute 'inalloca' must be on the last parameter");
    }
    if (set.has(Attribute.Writable) && !(memoryAccess(list.fn.memoryEffects, MemoryKind.Argument) & ModRef.Write)) {
      fail(subject, "attribute 'writable' is incompatible with a 'memory' attribute that lacks 'argmem: write'");
    }
  }
}

/** The attributes of a function or a call. `argumentTypes` includes a call's variadic arguments. */
export function checkAttributeList(
  state: ModuleState,
  list: AttributeList,
  type: FunctionType,
  argumentTypes: readonly Type[],
  subject: Value,
): void {
  if (list.isEmpty) return;
  check(state.isOwn(list), subject, 'the attributes belong to another context');
  checkValueSet(state, list.result, AttributePosition.Result, type.returnType, subject);
  checkParameters(state, list, type, argumentTypes, subject);
  checkSet(state, list.fn, AttributePosition.Function, subject);
  if (list.fn.has(Attribute.JumpTable)) {
    const isUnnamed = subject.kind === ValueKind.Function && subject.unnamedAddress === UnnamedAddress.Global;
    check(isUnnamed, subject, "attribute 'jumptable' requires 'unnamed_addr'");
  }
  const size = list.fn.get(Attribute.AllocSize);
  if (size !== undefined) checkAllocSize(size.integer, type, subject);
  if (list.fn.has(Attribute.String)) checkStringsAgainstType(state.module, list.fn, type, subject);
}

function checkAllocSize(payload: bigint, type: FunctionType, subject: Value): void {
  for (const index of unpackAllocSize(payload)) {
    if (index === undefined) continue;
    if (index >= type.parameters.length)
      fail(subject, `'allocsize' refers to parameter ${index}, which is out of bounds`);
    if (!type.parameters[index].isInteger())
      fail(subject, `'allocsize' refers to parameter ${index}, which is not an integer`);
  }
}

/** Some attributes make sense only where the code generator knows the callee. */
export function checkIntrinsicOnlyAttributes(list: AttributeList, isInlineAsm: boolean, subject: Value): void {
  check(!list.hasOnParameter(Attribute.ImmArg), subject, "attribute 'immarg' only applies to intrinsics");
  check(
    isInlineAsm || !list.hasOnParameter(Attribute.ElementType),
    subject,
    "attribute 'elementtype' only applies to intrinsics and inline assembly",
  );
}
