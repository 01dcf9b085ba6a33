// The metadata attached to instructions.

import { captureKeywords } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { FIXED_KIND_NAMES, isNode, MDKind, type MDNode, type Metadata, MetadataKind } from '../metadata/index.ts';
import {
  type Instruction,
  isCallLike,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  TypeKind,
  ValueKind,
} from '../model/index.ts';
import { isPowerOfTwo } from '../numeric/index.ts';
import { MAX_ALIGNMENT } from './attributes.ts';
import { checkAssignmentOwner, checkDebugLocation } from './debug-records.ts';
import { checkMetadataGraph } from './metadata.ts';
import { check, checkDebugInfo, countOf, fail, noteAt } from './problem.ts';
import { checkRanges } from './ranges.ts';
import { checkUnknownProfile } from './signatures.ts';
import type { BodyState, ModuleState } from './state.ts';
import { checkAccessTag } from './tbaa.ts';
import { integerAt } from './values.ts';

const CALLS = [Opcode.Call, Opcode.Invoke, Opcode.CallBr];
const ACCESSES = [Opcode.Load, Opcode.Store, Opcode.AtomicRMW, Opcode.AtomicCmpXchg, Opcode.Call];

interface Placement {
  readonly opcodes: readonly Opcode[];
  readonly description: string;
  readonly needsPointer?: boolean;
}

const POINTER_LOAD: Placement = {
  opcodes: [Opcode.Load],
  description: 'loads; a call takes an attribute instead',
  needsPointer: true,
};
const POINTER_SOURCE: Placement = {
  opcodes: [Opcode.Load, Opcode.IntToPtr],
  description: 'load and inttoptr; a call takes an attribute instead',
  needsPointer: true,
};
const ANY_CALL: Placement = { opcodes: CALLS, description: 'calls' };

/** @timeless */
const PLACEMENTS: ReadonlyMap<number, Placement> = new Map([
  [MetadataKind.Tbaa, { opcodes: [...ACCESSES, Opcode.VAArg], description: 'memory accesses and calls' }],
  [MetadataKind.Range, { opcodes: [Opcode.Load, Opcode.Call, Opcode.Invoke], description: 'loads, calls and invokes' }],
  [MetadataKind.NoAliasAddrspace, { opcodes: ACCESSES, description: 'memory accesses and calls' }],
  [MetadataKind.InvariantGroup, { opcodes: [Opcode.Load, Opcode.Store], description: 'loads and stores' }],
  [MetadataKind.NonNull, POINTER_LOAD],
  [MetadataKind.Align, POINTER_LOAD],
  [MetadataKind.Dereferenceable, POINTER_SOURCE],
  [MetadataKind.DereferenceableOrNull, POINTER_SOURCE],
  [MetadataKind.Nofree, { opcodes: [Opcode.IntToPtr], description: 'inttoptr', needsPointer: true }],
  [MetadataKind.Captures, { opcodes: [Opcode.Store], description: 'stores' }],
  [MetadataKind.Memprof, ANY_CALL],
  [MetadataKind.Callsite, ANY_CALL],
  [MetadataKind.CalleeType, ANY_CALL],
  [MetadataKind.AllocToken, ANY_CALL],
]);

function isString(metadata: Metadata | null): boolean {
  return metadata?.kind === MDKind.String;
}

function isIdentified(node: MDNode): boolean {
  return node.operands[0] === node || isString(node.operands[0]);
}

export function checkScopeList(state: ModuleState, list: MDNode): void {
  if (state.soundScopeLists.has(list.id)) return;
  for (const scope of list.operands) {
    check(isNode(scope), list, 'a scope list must consist of nodes');
    const { length } = scope.operands;
    check(length === 2 || length === 3, scope, 'an alias scope must have two or three operands');
    check(isIdentified(scope), scope, 'the first operand of an alias scope must be the scope itself or a string');
    check(length === 2 || isString(scope.operands[2]), scope, 'the third operand of an alias scope must be a string');
    const domain = scope.nodeAt(1);
    check(domain !== null, scope, 'the second operand of an alias scope must be a node, its domain');
    check(
      domain.operands.length === 1 || domain.operands.length === 2,
      domain,
      'an alias domain must have one or two operands',
    );
    check(isIdentified(domain), domain, 'the first operand of an alias domain must be the domain itself or a string');
    check(
      domain.operands.length === 1 || isString(domain.operands[1]),
      domain,
      'the second operand of an alias domain must be a string',
    );
  }
  state.soundScopeLists.add(list.id);
}

function isAccessGroup(metadata: Metadata | null): boolean {
  return isNode(metadata) && metadata.isDistinct && metadata.operands.length === 0;
}

/** How many branch weights an instruction takes; 0 if it takes none. */
function weightCount(instruction: Instruction): number {
  if (instruction.opcode === Opcode.Select) return 2;
  if (instruction.opcode === Opcode.Call) return 1;
  return (instruction.opcode >= Opcode.Br && instruction.opcode <= Opcode.Invoke) ||
    instruction.opcode === Opcode.CallBr
    ? instruction.successorCount
    : 0;
}

function profileProblem(instruction: Instruction, node: MDNode): string | false {
  const name = node.stringAt(0);
  if (name === null) return 'must start with a string, its name';
  if (name === 'unknown') {
    checkUnknownProfile(node, instruction);
    return weightCount(instruction) === 0 && 'cannot be "unknown" where branch weights are not allowed';
  }
  const first = name === 'branch_weights' && node.stringAt(1) === 'expected' ? 2 : 1;
  const count = node.operands.length - first;
  if (count < 1) return 'must have at least 2 operands';
  if (name === 'branch_weights') {
    const expected = weightCount(instruction);
    if (expected === 0) return `cannot give branch weights to '${instruction.opcodeName}'`;
    if (count !== expected && !(count === 1 && instruction.opcode === Opcode.Invoke))
      return `has ${countOf(count, 'branch weight')} where ${expected} ${expected === 1 ? 'is' : 'are'} needed`;
    return (
      node.operands.some((_, index) => index >= first && integerAt(node, index) === null) &&
      'must have integer constants as its branch weights'
    );
  }
  if (name !== 'VP') return 'must be "branch_weights" or "VP"';
  const kind = integerAt(node, 1)?.number ?? -1;
  if (kind < 0 || kind > 2) return 'has an invalid kind of value profile';
  if (count % 2 !== 0) return 'must have an even number of operands after "VP"';
  return kind < 2 && !isCallLike(instruction) && 'can hold this kind of value profile only on a call';
}

function isCallStack(metadata: Metadata | null): metadata is MDNode {
  return (
    isNode(metadata) &&
    metadata.operands.length > 0 &&
    metadata.operands.every((_, index) => integerAt(metadata, index) !== null)
  );
}

function isMemoryInfoBlock(block: Metadata | null): boolean {
  if (!isNode(block) || !isCallStack(block.operands[0] ?? null) || block.stringAt(1) === null) return false;
  return block.operands.slice(2).every((pair) => isCallStack(pair) && pair.operands.length === 2);
}

function isTuple(metadata: Metadata | null): metadata is MDNode {
  return metadata?.kind === MDKind.Tuple;
}

function isStringPair(metadata: Metadata | null): boolean {
  return isTuple(metadata) && metadata.operands.length === 2 && metadata.operands.every(isString);
}

function isGeneralizedType(type: Metadata | null): boolean {
  return (
    isNode(type) &&
    type.operands.length === 2 &&
    integerAt(type, 0)?.number === 0 &&
    type.stringAt(1)?.endsWith('.generalized') === true
  );
}

/** What is wrong with an attachment, as the rest of a sentence that starts with its name. */
function findProblem(instruction: Instruction, kind: number, node: MDNode): string | false {
  const { operands } = node;
  switch (kind) {
    case MetadataKind.Prof:
      return profileProblem(instruction, node);
    case MetadataKind.Fpmath: {
      const accuracy = node.valueAt(0);
      if (!instruction.type.scalar.isFloatingPoint()) return 'requires a floating-point result';
      if (operands.length !== 1 || accuracy?.kind !== ValueKind.ConstantFloat || accuracy.type.kind !== TypeKind.Float)
        return 'takes one operand, an accuracy of type float';
      return (
        !(accuracy.number > 0 && Number.isFinite(accuracy.number)) && 'takes an accuracy that is a positive number'
      );
    }
    case MetadataKind.NonNull:
    case MetadataKind.Nofree:
      return operands.length > 0 && 'must be empty';
    case MetadataKind.Align:
    case MetadataKind.Dereferenceable:
    case MetadataKind.DereferenceableOrNull: {
      const amount = integerAt(node, 0);
      if (operands.length !== 1 || amount?.type.bitWidth !== 64) return 'takes one operand, an i64';
      return (
        kind === MetadataKind.Align &&
        (!isPowerOfTwo(amount.unsigned) || amount.unsigned > MAX_ALIGNMENT) &&
        'must be a power of two of at most 2^32'
      );
    }
    case MetadataKind.AccessGroup:
      return (
        !isAccessGroup(node) &&
        !operands.every(isAccessGroup) &&
        'must be an access group, which is a distinct empty node, or a list of those'
      );
    case MetadataKind.Annotation:
      if (!isTuple(node) || operands.length === 0) return 'must be a tuple with at least one operand';
      return (
        !operands.every((item) => isString(item) || (isTuple(item) && item.operands.every(isString))) &&
        'takes strings and tuples of strings'
      );
    case MetadataKind.Memprof:
      return (
        !(operands.length > 0 && operands.every(isMemoryInfoBlock)) &&
        'takes one or more nodes, each with a call stack, a string and pairs of integers'
      );
    case MetadataKind.Callsite:
      return !isCallStack(node) && 'takes one or more integer constants';
    case MetadataKind.CalleeType:
      return !operands.every(isGeneralizedType) && 'takes generalized type nodes such as !{i64 0, !"name.generalized"}';
    case MetadataKind.Mmra:
      if (!isMemoryOperation(instruction)) return 'only applies to instructions that access memory';
      return (
        !isStringPair(node) &&
        !(isTuple(node) && operands.every(isStringPair)) &&
        'must be a pair of strings or a tuple of such pairs'
      );
    case MetadataKind.Captures:
      if (!instruction.operand(0).type.isPointer()) return 'only applies to a store of a pointer';
      return (
        !(operands.length > 0 && operands.every((_, index) => captureKeywords[node.stringAt(index) ?? ''] > 0)) &&
        'takes one or more of "address", "address_is_null", "provenance" and "read_provenance"'
      );
    case MetadataKind.AllocToken:
      return (
        !(operands.length === 2 && isString(operands[0]) && integerAt(node, 1) !== null) &&
        'takes a string and an integer constant'
      );
    default:
      return false;
  }
}

function isMemoryOperation(instruction: Instruction): boolean {
  if (isCallLike(instruction)) return mayReadMemory(instruction) || mayWriteMemory(instruction);
  return instruction.opcode === Opcode.Fence || ACCESSES.includes(instruction.opcode);
}

function checkPlacement(instruction: Instruction, kind: number): void {
  const placement = PLACEMENTS.get(kind);
  if (placement === undefined) return;
  if (placement.needsPointer && !instruction.type.isPointer())
    fail(instruction, `!${FIXED_KIND_NAMES[kind]} only applies to pointers`);
  if (!placement.opcodes.includes(instruction.opcode))
    fail(instruction, `!${FIXED_KIND_NAMES[kind]} only applies to ${placement.description}`);
}

function checkAttachment(body: BodyState, instruction: Instruction, kind: number, node: MDNode): void {
  checkPlacement(instruction, kind);
  switch (kind) {
    case MetadataKind.Tbaa:
      checkAccessTag(body.shared, node);
      break;
    case MetadataKind.Range:
      checkRanges(node, instruction.type.scalar, instruction);
      break;
    case MetadataKind.NoAliasAddrspace:
      checkRanges(node, instruction.context.i32, instruction);
      break;
    case MetadataKind.AliasScope:
    case MetadataKind.NoAlias:
      checkScopeList(body.shared, node);
      break;
    case MetadataKind.Loop:
      for (const operand of node.operands) {
        if (operand?.kind === MDKind.DILocation)
          body.shared.attempt(() => checkDebugLocation(body, operand, instruction));
      }
      break;
    case MetadataKind.DIAssignID:
      body.shared.attempt(() => {
        const isAssignment =
          instruction.opcode === Opcode.Alloca ||
          instruction.opcode === Opcode.Store ||
          (instruction.opcode === Opcode.Call && instruction.intrinsic !== Intrinsic.None);
        checkDebugInfo(isAssignment, instruction, '!DIAssignID only applies to allocas, stores and intrinsics');
        checkAssignmentOwner(body, node, instruction);
      });
      break;
    default: {
      const problem = findProblem(instruction, kind, node);
      if (problem !== false)
        fail(instruction, `!${FIXED_KIND_NAMES[kind]} ${problem}`, noteAt(node, 'the node is here'));
    }
  }
  checkMetadataGraph(body.shared, node, kind === MetadataKind.Loop);
}

/** Whether a node of this kind that suits one load of a pointer suits them all. */
const describesPointer = (kind: number): boolean =>
  kind === MetadataKind.NonNull || kind === MetadataKind.Align || kind === MetadataKind.NoUndef;

export function checkAttachments(body: BodyState, instruction: Instruction): void {
  const { attachments, opcode } = instruction;
  const { soundAccessTags, soundPointerFacts } = body.shared;
  for (let index = 0; index < attachments.length; index++) {
    const { kind, node } = attachments[index];
    if (kind === MetadataKind.Tbaa && (opcode === Opcode.Load || opcode === Opcode.Store)) {
      if (soundAccessTags.has(node.id)) continue;
    } else if (opcode === Opcode.Load && describesPointer(kind) && instruction.type.isPointer()) {
      if (soundPointerFacts.get(kind) === node) continue;
      checkAttachment(body, instruction, kind, node);
      soundPointerFacts.set(kind, node);
      continue;
    }
    checkAttachment(body, instruction, kind, node);
  }
}
