import {
  Attribute,
  AttributePayload,
  AttributePosition,
  attributeFromKeyword,
  attributeTable,
} from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { type CallLike, isCallLike, Opcode, type OperandBundle, type Value, ValueKind } from '../model/index.ts';
import { check, fail } from './problem.ts';
import type { BodyState } from './state.ts';

export function findBundle(call: CallLike, tag: string): readonly Value[] | undefined {
  return call.hasBundles ? call.bundles.find((bundle) => bundle.tag === tag)?.inputs : undefined;
}

export function isCallTo(value: Value | undefined, ...intrinsics: Intrinsic[]): value is CallLike {
  return value !== undefined && isCallLike(value) && intrinsics.includes(value.intrinsic);
}

export function isConvergenceControl(value: Value): value is CallLike {
  return isCallTo(
    value,
    Intrinsic.ExperimentalConvergenceEntry,
    Intrinsic.ExperimentalConvergenceAnchor,
    Intrinsic.ExperimentalConvergenceLoop,
  );
}

interface BundleRule {
  /** A test for each input, if their number is fixed. */
  readonly inputs?: readonly ((input: Value) => boolean)[];
  readonly description?: string;
}

const isI32Constant = (input: Value): boolean => input.kind === ValueKind.ConstantInt && input.type.bitWidth === 32;

/** The tags that LLVM knows. A call has at most one bundle with each. */
const RULES: ReadonlyMap<string, BundleRule> = new Map<string, BundleRule>([
  ['deopt', {}],
  ['gc-transition', {}],
  ['gc-live', {}],
  [
    'funclet',
    {
      inputs: [({ opcode }) => opcode === Opcode.CatchPad || opcode === Opcode.CleanupPad],
      description: 'one catchpad or cleanuppad',
    },
  ],
  ['cfguardtarget', { inputs: [() => true], description: 'one operand' }],
  [
    'ptrauth',
    {
      inputs: [isI32Constant, ({ type }) => type === type.context.i64],
      description: 'an i32 constant key and an i64 discriminator',
    },
  ],
  ['kcfi', { inputs: [isI32Constant], description: 'one i32 constant' }],
  [
    'preallocated',
    {
      inputs: [(input) => isCallTo(input, Intrinsic.CallPreallocatedSetup)],
      description: 'one token from llvm.call.preallocated.setup',
    },
  ],
  [
    'convergencectrl',
    { inputs: [isConvergenceControl], description: 'one token from a convergence control intrinsic' },
  ],
  [
    'clang.arc.attachedcall',
    {
      inputs: [
        ({ kind, name }) =>
          kind === ValueKind.Function &&
          /^(llvm\.objc\.|objc_)(retain|claim|unsafeClaim)AutoreleasedReturnValue$/.test(name),
      ],
      description: 'one function, which retains or claims an autoreleased return value',
    },
  ],
]);

export function checkBundles(body: BodyState, call: CallLike): void {
  const seen = new Set<string>();
  for (const { tag, inputs } of call.bundles) {
    const rule = RULES.get(tag);
    if (rule === undefined) continue;
    if (seen.has(tag)) fail(call, `a call cannot have more than one "${tag}" operand bundle`);
    seen.add(tag);
    const isSound =
      rule.inputs === undefined ||
      (inputs.length === rule.inputs.length && rule.inputs.every((accepts, index) => accepts(inputs[index])));
    if (!isSound) fail(call, `a "${tag}" operand bundle takes ${rule.description}`);
  }
  if (seen.has('clang.arc.attachedcall')) {
    const isSuitable = call.type.isPointer() || (call.type.isVoid && call.hasFnAttribute(Attribute.NoReturn));
    check(
      isSuitable,
      call,
      'a call with a "clang.arc.attachedcall" bundle must return a pointer, or return void and be noreturn',
    );
  }
  check(
    !seen.has('ptrauth') || call.calledFunction === null,
    call,
    'a direct call cannot have a "ptrauth" operand bundle',
  );
  if (seen.has('convergencectrl')) body.usesConvergenceTokens = true;
}

/** The bundles of `llvm.assume` state attributes of values. */
export function checkAssumption(call: CallLike, { tag, inputs }: OperandBundle): void {
  const [first, second, third] = inputs;
  const expect = (isSound: boolean, description: string): void =>
    check(isSound, call, `the assumption "${tag}" takes ${description}`);
  if (tag === 'ignore') return;
  if (tag === 'separate_storage') {
    expect(inputs.length === 2 && inputs.every(({ type }) => type.isPointer()), 'two pointers');
    return;
  }
  const kind = attributeFromKeyword(tag);
  if (kind === Attribute.None)
    fail(call, `the tag of an assumption must be the name of an attribute, and "${tag}" is not`);
  const isPointerAndInteger = inputs.length >= 2 && first.type.isPointer() && second.type.isInteger();
  const { payload, positions } = attributeTable[kind];
  if (kind === Attribute.Alignment) {
    expect(
      isPointerAndInteger && inputs.length <= 3 && third?.type.isInteger() !== false,
      'a pointer, an integer alignment and perhaps an integer offset',
    );
  } else if (kind === Attribute.Dereferenceable)
    expect(isPointerAndInteger && inputs.length === 2, 'a pointer and an integer');
  else if (payload === AttributePayload.Integer)
    expect(inputs.length === 2 && second.kind === ValueKind.ConstantInt, 'a value and an integer constant');
  else if (positions & AttributePosition.Parameter) expect(inputs.length === 1, 'one operand');
  else expect(inputs.length === 0, 'no operands');
}
