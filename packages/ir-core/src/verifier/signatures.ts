// All of a function but its body.

import { Attribute, CallingConvention, formatCallingConvention } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { MDKind, type MDNode, MetadataKind } from '../metadata/index.ts';
import { type Instruction, type IRFunction, isConstant, Linkage, type Type, TypeKind } from '../model/index.ts';
import { checkAttributeList, checkIntrinsicOnlyAttributes, keywordOf } from './attributes.ts';
import { checkConstant } from './constants.ts';
import { checkGlobalValue } from './globals.ts';
import { checkMetadataGraph } from './metadata.ts';
import { check, checkDebugInfo, fail, failDebugInfo, nameOf, noteAt } from './problem.ts';
import type { ModuleState } from './state.ts';
import { isTokenLike } from './types.ts';
import { integerAt } from './values.ts';

const C = CallingConvention;
/** @timeless */
const RETURNS_VOID = [C.AMDGPU_KERNEL, C.SPIR_KERNEL, C.AMDGPU_CS_Chain, C.AMDGPU_CS_ChainPreserve];
/** @timeless */
const HAS_NO_STACK_ARGUMENTS = [...RETURNS_VOID, C.AMDGPU_VS, C.AMDGPU_HS, C.AMDGPU_GS, C.AMDGPU_PS, C.AMDGPU_CS];
/** @timeless */
const IS_NOT_VARIADIC = [
  ...HAS_NO_STACK_ARGUMENTS,
  C.Fast,
  C.Cold,
  C.Intel_OCL_BI,
  C.PTX_Kernel,
  C.PTX_Device,
  C.AMDGPU_Gfx_WholeWave,
];

function checkConvention(state: ModuleState, fn: IRFunction): void {
  const { callingConvention, attributes, functionType } = fn;
  const refuse = (rule: string): never =>
    fail(fn, `the calling convention '${formatCallingConvention(callingConvention).trim()}' ${rule}`);
  if (callingConvention === C.X86_INTR && fn.arguments.length > 0 && !attributes.parameter(0).has(Attribute.ByVal)) {
    refuse("requires 'byval' on the first parameter");
  }
  if (RETURNS_VOID.includes(callingConvention) && !fn.returnType.isVoid) refuse('requires a void return type');
  if (HAS_NO_STACK_ARGUMENTS.includes(callingConvention)) {
    const refused =
      callingConvention === C.SPIR_KERNEL ? [] : [Attribute.ByVal, Attribute.Preallocated, Attribute.InAlloca];
    for (const kind of [Attribute.StructRet, ...refused])
      if (attributes.hasOnParameter(kind)) refuse(`does not allow '${keywordOf(kind)}'`);
    const stackPointer = fn.context.pointerType(state.layout.allocaAddressSpace);
    const hasStackReference = fn.arguments.some(
      ({ type, attributes }) => type === stackPointer && attributes.has(Attribute.ByRef),
    );
    if (refused.length > 0 && hasStackReference) refuse("does not allow 'byref' into the stack");
  }
  if (IS_NOT_VARIADIC.includes(callingConvention) && functionType.isVarArg)
    refuse('does not support variadic functions');
  if (
    callingConvention === C.AMDGPU_Gfx_WholeWave &&
    (functionType.parameters[0] !== fn.context.i1 || attributes.parameter(0).has(Attribute.InReg))
  ) {
    refuse("requires a first parameter of type i1 that is not 'inreg'");
  }
}

/** Whether only intrinsics may take or return this type. */
export function isIntrinsicOnlyType(type: Type): boolean {
  return type.kind === TypeKind.Metadata || type.kind === TypeKind.X86Amx || isTokenLike(type);
}

function checkType(fn: IRFunction): void {
  const { returnType, parameters } = fn.functionType;
  if (returnType.kind === TypeKind.Function || returnType.kind === TypeKind.Label)
    fail(fn, `a function cannot return ${returnType}`);
  for (const type of parameters) {
    if (!type.isFirstClass) fail(fn, `a parameter must have a first-class type, not ${type}`);
    if (fn.intrinsic === Intrinsic.None && isIntrinsicOnlyType(type))
      fail(fn, `${nameOf(fn)} takes ${type}, but is not an intrinsic`);
  }
  if (fn.intrinsic === Intrinsic.None && isIntrinsicOnlyType(returnType))
    fail(fn, `${nameOf(fn)} returns ${returnType}, but is not an intrinsic`);
}

function checkTypeAndAttributes(state: ModuleState, fn: IRFunction): void {
  const { attributes } = fn;
  checkType(fn);
  check(
    fn.returnType.isVoid || !attributes.hasOnParameter(Attribute.StructRet),
    fn,
    "a function with an 'sret' parameter must return void",
  );
  checkAttributeList(state, attributes, fn.functionType, fn.functionType.parameters, fn);
  if (fn.intrinsic === Intrinsic.None) checkIntrinsicOnlyAttributes(attributes, false, fn);
  else if (!fn.isDeclaration)
    fail(fn, 'intrinsics cannot be defined', {
      hint: "names that start with 'llvm.' are reserved; give the function another",
    });
  check(!attributes.fn.has(Attribute.Builtin), fn, "attribute 'builtin' can only be applied to a call");
  check(!attributes.hasOnParameter(Attribute.ElementType), fn, "attribute 'elementtype' can only be applied to a call");
  check(
    attributes.fn.get('aarch64_zt0_undef') === undefined,
    fn,
    'attribute "aarch64_zt0_undef" can only be applied to a call',
  );
}

export function checkSignature(state: ModuleState, fn: IRFunction): void {
  const { attributes } = fn;
  checkGlobalValue(state, fn);
  check(fn.linkage !== Linkage.Common, fn, "a function cannot have 'common' linkage");
  // An intrinsic, and a function in a jump table, are held to rules that depend on more than the list and the type.
  const isOrdinary = fn.intrinsic === Intrinsic.None && !attributes.fn.has(Attribute.JumpTable);
  if (!isOrdinary || !state.isOwn(attributes) || !state.soundSignatures.has(attributes.id, fn.functionType)) {
    checkTypeAndAttributes(state, fn);
    if (isOrdinary) state.soundSignatures.add(attributes.id, fn.functionType);
  }
  if (fn.callingConvention !== CallingConvention.C) checkConvention(state, fn);
  check(fn.personality === null || !fn.isDeclaration, fn, 'a function declaration cannot have a personality routine');
  for (let index = 0; index < 3; index++) if (fn.operand(index) !== null) checkConstant(state, fn.operand(index)!, fn);
}

export function checkUnknownProfile(node: MDNode, subject: IRFunction | Instruction): void {
  check(
    node.operands.length === 2 && node.stringAt(1),
    subject,
    `an "unknown" !prof needs one further operand, a string that is not empty`,
  );
}

function checkEntryCount(fn: IRFunction, node: MDNode): void {
  check(node.operands.length >= 2, fn, 'the !prof of a function must have at least 2 operands');
  const name = node.stringAt(0);
  check(name !== null, fn, 'the first operand of !prof must be a string, its name');
  if (name === 'unknown') {
    checkUnknownProfile(node, fn);
    return;
  }
  check(
    /^(synthetic_)?function_entry_count$/.test(name),
    fn,
    'the !prof of a function must be "function_entry_count" or "synthetic_function_entry_count"',
  );
  const count = node.valueAt(1);
  check(count !== null && isConstant(count), fn, 'the entry count of a function must be an integer');
}

function checkSubprogram(state: ModuleState, fn: IRFunction, node: MDNode, isRepeated: boolean): void {
  if (fn.isDeclaration) {
    checkDebugInfo(!node.isDistinct, fn, 'the !dbg attachment of a function declaration cannot be distinct');
    return;
  }
  checkDebugInfo(!isRepeated, fn, 'a function must have a single !dbg attachment');
  checkDebugInfo(node.kind === MDKind.DISubprogram, fn, 'the !dbg attachment of a function must be a DISubprogram');
  checkDebugInfo(node.isDistinct, fn, 'the !dbg attachment of a function definition must be distinct');
  const owner = state.nodeOwners.get(node) ?? fn;
  if (owner !== fn)
    failDebugInfo(
      fn,
      'a DISubprogram is attached to more than one function',
      noteAt(owner, `it is also attached to ${nameOf(owner)}`),
    );
  state.nodeOwners.set(node, fn);
}

/** Bitcode keeps these with the body. */
export function checkFunctionAttachments(state: ModuleState, fn: IRFunction): void {
  fn.attachments.forEach(({ kind, node }, index) => {
    const isRepeated = index > 0 && fn.attachments[index - 1].kind === kind;
    if (kind === MetadataKind.Prof) {
      checkEntryCount(fn, node);
      check(!fn.isDeclaration, fn, 'a function declaration cannot have a !prof attachment');
      check(!isRepeated, fn, 'a function must have a single !prof attachment');
    } else if (kind === MetadataKind.KcfiType) {
      check(
        node.operands.length === 1 && integerAt(node, 0)?.type.bitWidth === 32,
        fn,
        '!kcfi_type must have one operand, an i32 constant',
      );
      check(!isRepeated || fn.isDeclaration, fn, 'a function must have a single !kcfi_type attachment');
    } else if (kind === MetadataKind.Dbg) state.attempt(() => checkSubprogram(state, fn, node, isRepeated));
    checkMetadataGraph(state, node, kind === MetadataKind.Dbg || fn.isDeclaration);
  });
}
