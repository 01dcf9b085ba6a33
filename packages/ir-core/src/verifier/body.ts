// The shape of a function body: blocks, phis, and where each operand comes from. This is the verifier's hot loop.

import type { DominatorTree } from '../analysis/index.ts';
import { Attribute } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { MDKind, MetadataKind } from '../metadata/index.ts';
import {
  type Argument,
  type BasicBlock,
  edgeSource,
  type Instruction,
  type IRFunction,
  isCallLike,
  isTerminatorOpcode,
  Opcode,
  type PhiInst,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { checkAttachments } from './attachments.ts';
import { checkSwiftErrorUses } from './calls.ts';
import { checkConstant, checkGlobalReference } from './constants.ts';
import { checkConvergence } from './convergence.ts';
import { checkDebugLocation, checkDebugRecord } from './debug-records.ts';
import { checkSiblingUnwinds } from './exceptions.ts';
import { checkInstruction } from './instructions.ts';
import { checkMetadataOperand } from './metadata.ts';
import { check, countOf, fail, nameOf, noteAt, type ProblemDetails, type ProblemSubject } from './problem.ts';
import { BodyState, type ModuleState } from './state.ts';

function failDominance(user: Instruction, index: number, definition: Instruction): never {
  const name = nameOf(definition);
  if (user === definition)
    fail(user, `${name} is used by its own definition`, {
      operand: index,
      hint: 'only a phi may refer to its own value; each new value needs a new name',
    });
  const block = user.opcode === Opcode.Phi ? user.incomingBlocks[index] : user.parent!;
  let hint = `${nameOf(block)} can be reached without passing through ${nameOf(definition.parent!)}; merge the values with a phi, or keep the variable in an alloca`;
  if (definition.opcode === Opcode.Invoke)
    hint = 'the result of an invoke exists only along the edge to its normal destination';
  else if (block === definition.parent) hint = 'the definition comes later in the same block';
  fail(user, `the definition of ${name} does not dominate this use`, {
    operand: index,
    hint,
    ...noteAt(definition, `${name} is defined here`),
  });
}

function checkDefinition(body: BodyState, user: Instruction, index: number, definition: Instruction): void {
  const block = definition.parent;
  if (block === null) fail(user, 'this operand is an instruction that is in no block', { operand: index });
  if (block.parent !== body.fn) fail(user, `${nameOf(definition)} belongs to another function`, { operand: index });
  if (definition.type.isVoid) fail(user, 'this operand is an instruction that has no result', { operand: index });
  // The entry block dominates all others.
  if (block.previous === null && definition.next !== null && (block !== user.parent || user.opcode === Opcode.Phi))
    return;
  if (!body.dominators.dominatesOperand(definition, user, index)) failDominance(user, index, definition);
}

function isCalleeOperand(user: Instruction, index: number): boolean {
  return index === user.operandCount - 1 && isCallLike(user);
}

function isAttachedCallOperand(user: Instruction, index: number, value: Value): boolean {
  if (!isCallLike(user) || index < user.argumentCount) return false;
  return user.bundles.some(({ tag, inputs }) => tag === 'clang.arc.attachedcall' && inputs.includes(value));
}

/** Whether an operand may be used here, whatever its type. */
function checkOperand(body: BodyState, user: Instruction, index: number, value: Value): void {
  switch (value.kind) {
    case ValueKind.Instruction:
      checkDefinition(body, user, index, value);
      break;
    case ValueKind.Argument:
    case ValueKind.BasicBlock:
      if (value.parent !== body.fn)
        fail(user, `${nameOf(value)} ${value.parent === null ? 'is in no function' : 'belongs to another function'}`, {
          operand: index,
        });
      break;
    case ValueKind.Function:
      if (
        value.parent === body.shared.module &&
        (value.intrinsic === Intrinsic.None ||
          isCalleeOperand(user, index) ||
          isAttachedCallOperand(user, index, value))
      )
        break;
      checkGlobalReference(body.shared, value, user);
      break;
    case ValueKind.InlineAsm:
      if (!isCalleeOperand(user, index)) fail(user, 'cannot take the address of inline assembly', { operand: index });
      break;
    case ValueKind.Metadata:
      if (!isCallLike(user) && !user.isEHPad)
        fail(user, 'metadata can only be an argument of a call', { operand: index });
      checkMetadataOperand(body, value.metadata, user);
      break;
    case ValueKind.Placeholder:
      fail(user, 'this operand was never defined', { operand: index });
      break;
    default:
      checkConstant(body.shared, value, user);
  }
}

/** Checks bodies one after another, reusing its tables. */
export class BodyChecker {
  /** For each instruction, by id, the number of the body in which its result was last passed. */
  private passed = new Int32Array(0);
  private bodyNumber = 0;
  /** For each block, by id, the edges from it that the phi at hand has not yet matched. Otherwise all zero. */
  private edgeCounts = new Int32Array(0);
  /** For each block, by id, the index of an entry for it in the phi at hand. */
  private entries = new Int32Array(0);

  /** Of the last body, if they were needed. */
  dominators: DominatorTree | null = null;

  constructor(private readonly state: ModuleState) {}

  check(fn: IRFunction, earlierTree: DominatorTree | null): void {
    const { state } = this;
    this.dominators = null;
    if (!this.checkTerminators(fn)) return;
    if (this.passed.length < fn.valueIdLimit) this.passed = new Int32Array(2 * fn.valueIdLimit);
    if (this.edgeCounts.length < fn.blockIdLimit) {
      this.edgeCounts = new Int32Array(2 * fn.blockIdLimit);
      this.entries = new Int32Array(2 * fn.blockIdLimit);
    }
    this.bodyNumber++;
    const body = new BodyState(state, fn, earlierTree);
    const subprogram = fn.getMetadata(MetadataKind.Dbg);
    if (subprogram?.kind === MDKind.DISubprogram) body.subprogram = subprogram;
    const problemCount = state.problems.length;
    try {
      checkEntry(fn);
    } catch (caught) {
      state.record(caught);
    }
    for (let block = fn.firstBlock; block !== null; block = block.next) this.checkBlock(body, block);
    if (body.siblingUnwinds !== null || body.usesConvergenceTokens) this.checkAcrossBlocks(body, problemCount);
    this.dominators = body.tree;
  }

  private checkAcrossBlocks(body: BodyState, earlierProblemCount: number): void {
    const { state } = this;
    if (state.problems.slice(earlierProblemCount).some((problem) => !problem.isDebugInfo)) return;
    if (body.siblingUnwinds !== null) state.attempt(() => checkSiblingUnwinds(body.siblingUnwinds!));
    if (body.usesConvergenceTokens) state.attempt(() => checkConvergence(body));
  }

  private report(subject: ProblemSubject, message: string, details: ProblemDetails = {}): void {
    this.state.attempt(() => fail(subject, message, details));
  }

  /** Without these there is no control-flow graph to check the rest against. */
  private checkTerminators(fn: IRFunction): boolean {
    let isSound = true;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      if (block.terminator !== null) continue;
      const hint =
        "every block must end in 'ret', 'br', 'switch', 'unreachable' or the like; control never falls through";
      this.report(block, `block ${nameOf(block)} does not end in a terminator`, { hint });
      isSound = false;
      if (this.state.hasEnoughErrors) break;
    }
    return isSound;
  }

  private checkBlock(body: BodyState, block: BasicBlock): void {
    const { state, passed, bodyNumber } = this;
    const { fn } = body;
    const entry = fn.firstBlock;
    let predecessors: BasicBlock[] | null = null;
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      try {
        if (instruction.opcode === Opcode.Phi) {
          predecessors ??= block.predecessors;
          this.checkPhi(body, instruction, predecessors);
        } else {
          for (let index = 0, count = instruction.operandCount; index < count; index++) {
            const value = instruction.operand(index);
            const kind = value.kind;
            if (kind === ValueKind.Instruction) {
              const { parent } = value;
              const isAbove = (parent === block || parent === entry) && passed[value.id] === bodyNumber;
              if (!isAbove) checkDefinition(body, instruction, index, value);
            } else if (kind <= ValueKind.BasicBlock) {
              if ((value as Argument | BasicBlock).parent !== fn) checkOperand(body, instruction, index, value);
            } else if (kind === ValueKind.Function && index === count - 1 && instruction.opcode === Opcode.Call) {
              if (value.parent !== state.module) checkOperand(body, instruction, index, value);
            } else if (kind < ValueKind.ConstantInt || kind > ValueKind.ConstantData)
              checkOperand(body, instruction, index, value);
          }
          if (isTerminatorOpcode(instruction.opcode) && instruction.next !== null) failMisplacedTerminator(instruction);
          checkInstruction(body, instruction);
        }
        if (instruction.attachments.length > 0) checkAttachments(body, instruction);
        if (instruction.debugLocation !== body.soundLocation && instruction.debugLocation !== null)
          checkDebugLocation(body, instruction.debugLocation, instruction);
        if (instruction.debugRecords !== null)
          for (const record of instruction.debugRecords) checkDebugRecord(body, record);
      } catch (caught) {
        state.record(caught);
        if (state.hasEnoughErrors) return;
      }
      // The result of a terminator exists on only some of its edges.
      if (instruction.next !== null && !instruction.type.isVoid) passed[instruction.id] = bodyNumber;
    }
    const trailing = block.trailingRecords?.[0];
    if (trailing !== undefined) this.report(trailing, 'a debug record cannot come after the terminator of its block');
  }

  private checkPhi(body: BodyState, phi: PhiInst, predecessors: readonly BasicBlock[]): void {
    if (phi.previous !== null && phi.previous.opcode !== Opcode.Phi) {
      fail(
        phi,
        'phi nodes must be grouped at the top of their block',
        noteAt(phi.previous, 'this instruction comes before the phi'),
      );
    }
    checkInstruction(body, phi);
    if (!this.matchEntries(body, phi, predecessors)) failPhiEntries(phi, predecessors);
    for (let index = 0; index < phi.operandCount; index++) {
      const value = phi.operand(index);
      if (value.type !== phi.type)
        fail(phi, `a phi of type ${phi.type} cannot take a value of type ${value.type}`, { operand: index });
      const block = phi.incomingBlocks[index];
      if (value !== phi.operand(this.entries[block.id]))
        fail(phi, `this phi has entries with different values for the block ${nameOf(block)}`, { operand: index });
      const isDefinedThere = value.kind === ValueKind.Instruction && value.parent === block && value.next !== null;
      if (!isDefinedThere) checkOperand(body, phi, index, value);
    }
  }

  /** Whether the phi has an entry for each edge and no others. */
  private matchEntries(body: BodyState, phi: PhiInst, predecessors: readonly BasicBlock[]): boolean {
    const { edgeCounts, entries } = this;
    const count = predecessors.length;
    if (phi.operandCount !== count) return false;
    for (let index = 0; index < count; index++) if (predecessors[index].parent !== body.fn) return false;
    for (let index = 0; index < count; index++) edgeCounts[predecessors[index].id]++;
    let matched = 0;
    for (; matched < count; matched++) {
      const block = phi.incomingBlocks[matched];
      if (block.parent !== body.fn || edgeCounts[block.id] === 0) break;
      edgeCounts[block.id]--;
      entries[block.id] = matched;
    }
    if (matched < count) edgeCounts.fill(0);
    return matched === count;
  }
}

function failMisplacedTerminator(terminator: Instruction): never {
  fail(terminator, `this '${terminator.opcodeName}' is in the middle of its block`, {
    hint: 'a terminator ends its block; put what follows in a new one',
  });
}

function failPhiEntries(phi: PhiInst, predecessors: readonly BasicBlock[]): never {
  const balance = new Map<BasicBlock, number>();
  for (const block of predecessors) balance.set(block, (balance.get(block) ?? 0) + 1);
  const edgeCounts = new Map(balance);
  for (const block of phi.incomingBlocks) balance.set(block, (balance.get(block) ?? 0) - 1);
  const stranger = phi.incomingBlocks.findIndex((block) => !edgeCounts.has(block));
  if (stranger >= 0) {
    const hint = `its predecessors are ${[...edgeCounts.keys()].slice(0, 8).map(nameOf).join(', ')}`;
    const message = `this phi has an entry for ${nameOf(phi.incomingBlocks[stranger])}, which is not a predecessor of ${nameOf(phi.parent!)}`;
    fail(phi, message, { operand: stranger, hint: predecessors.length > 0 ? hint : 'nothing branches to its block' });
  }
  const block = predecessors.find((candidate) => balance.get(candidate) !== 0) ?? predecessors[0];
  const edges = edgeCounts.get(block)!;
  const note = noteAt(block.last!, 'the branch is here');
  if (balance.get(block) === edges) fail(phi, `this phi has no entry for the predecessor ${nameOf(block)}`, note);
  fail(
    phi,
    `this phi needs one entry for each edge from ${nameOf(block)}, and there ${edges === 1 ? 'is' : 'are'} ${countOf(edges, 'edge')}`,
    note,
  );
}

function checkEntry(fn: IRFunction): void {
  for (let use = fn.entryBlock.firstUse; use !== null; use = use.next) {
    if (edgeSource(use) === null) continue;
    fail(use.user, 'the entry block of a function cannot have predecessors', {
      operand: use.index,
      hint: 'add a new entry block that only branches to this one',
    });
  }
  const isNaked = fn.attributes.fn.has(Attribute.Naked);
  if (!isNaked && !fn.attributes.hasSpecialArguments) return;
  for (const argument of fn.arguments) {
    if (argument.firstUse === null) continue;
    check(!isNaked, argument.firstUse.user, 'cannot use an argument of a naked function');
    if (argument.attributes.has(Attribute.SwiftError)) checkSwiftErrorUses(argument);
  }
}
