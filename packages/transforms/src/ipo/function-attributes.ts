// Infers attributes from bodies, callees first. Calls within an SCC are assumed to keep each promise, which then
// holds for all of its functions or for none.

import {
  Attribute,
  type AttributeLike,
  type BasicBlock,
  type CallLike,
  Capture,
  type Instruction,
  Intrinsic,
  type IRFunction,
  integerAttribute,
  isCallLike,
  isNullValue,
  isUndefOrPoison,
  type MemoryEffects,
  MemoryKind,
  ModRef,
  mayReadMemory,
  mayThrow,
  mayWriteMemory,
  memoryAccess,
  memoryEffectsOf,
  NO_MEMORY_EFFECTS,
  Opcode,
  onlyReadsMemory,
  type ReturnInst,
  TypeKind,
  UNKNOWN_MEMORY_EFFECTS,
  type Value,
  ValueKind,
  willReturn,
  withMemoryAccess,
} from '@tsllvm/ir-core';
import { argumentAccess } from '../analysis/memory/alias-analysis.ts';
import { visitCaptures } from '../analysis/memory/capture.ts';
import { isIdentifiedObject, underlyingObject, underlyingObjects } from '../analysis/memory/pointers.ts';
import { isMemorySet, isMemoryTransfer, isVolatileTransfer } from '../analysis/value/match.ts';
import { isKnownNonZero } from '../analysis/value/non-zero.ts';
import { CFG, dominatorAnalysis } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type SccPass, sccPass } from '../pass-manager/pass.ts';
import { inferArgumentAttributes } from './argument-attributes.ts';

/** The promises that hold if they hold for each call made. */
const INHERITED = [Attribute.NoUnwind, Attribute.NoFree, Attribute.NoSync, Attribute.WillReturn, Attribute.NoRecurse];
const [NO_UNWIND, NO_FREE, NO_SYNC, WILL_RETURN, NO_RECURSE] = [1, 2, 4, 8, 16];

class Summary {
  effects: MemoryEffects = NO_MEMORY_EFFECTS;
  /** A bit for each of `INHERITED`. */
  promises = (1 << INHERITED.length) - 1;
  /** What it would mean for the pointers passed in recursive calls to be read and written. */
  private recursiveEffects: MemoryEffects = NO_MEMORY_EFFECTS;

  constructor(private readonly scc: ReadonlySet<IRFunction>) {
    for (const fn of scc) {
      for (let block = fn.firstBlock; block !== null; block = block.next) {
        for (let instruction = block.first; instruction !== null; instruction = instruction.next)
          this.visit(instruction);
        if (this.promises === 0 && this.effects === UNKNOWN_MEMORY_EFFECTS) return;
      }
    }
    this.effects |= this.recursiveEffects & memoryEffectsOf(memoryAccess(this.effects, MemoryKind.Argument));
  }

  private visit(instruction: Instruction): void {
    switch (instruction.opcode) {
      case Opcode.Load:
      case Opcode.Store:
        if (instruction.isSimple) {
          this.effects |= accessEffects(
            instruction.pointer,
            instruction.opcode === Opcode.Load ? ModRef.Read : ModRef.Write,
          );
          return;
        }
        break;
      case Opcode.Call:
      case Opcode.Invoke:
      case Opcode.CallBr:
        this.visitCall(instruction);
        return;
    }
    if (mayThrow(instruction)) this.promises &= ~NO_UNWIND;
    if (!mayWriteMemory(instruction) && !mayReadMemory(instruction)) return;
    this.effects = UNKNOWN_MEMORY_EFFECTS;
    this.promises &= willReturn(instruction) ? ~NO_SYNC : ~(NO_SYNC | WILL_RETURN);
  }

  private visitCall(call: CallLike): void {
    const callee = call.calledFunction;
    const id = call.intrinsic;
    const isRecursive = callee !== null && this.scc.has(callee) && !call.hasBundles;
    const effects = call.memoryEffects;
    const isTransfer = isMemoryTransfer(id) || isMemorySet(id);
    if (isTransfer && isVolatileTransfer(call)) this.effects = UNKNOWN_MEMORY_EFFECTS;
    if (isRecursive) this.promises &= ~(WILL_RETURN | NO_RECURSE);
    else {
      let kept = 0;
      for (let bit = 0; bit < INHERITED.length; bit++) if (call.hasFnAttribute(INHERITED[bit])) kept |= 1 << bit;
      if (isTransfer && !isVolatileTransfer(call)) kept |= NO_SYNC;
      if (callee?.isDeclaration && call.hasFnAttribute(Attribute.NoCallback)) kept |= NO_RECURSE;
      // The search for a handler may look past an invoke whose pad does not catch all.
      if (call.opcode === Opcode.Invoke && catchesAll(call.unwindDestination)) kept |= NO_UNWIND;
      if (onlyReadsMemory(effects)) kept |= NO_FREE;
      this.promises &= kept;
      if (id === Intrinsic.Assume || id === Intrinsic.ExperimentalNoaliasScopeDecl) return;
      this.effects |= withMemoryAccess(effects, MemoryKind.Argument, ModRef.None);
      // The callee may reach our arguments through copies that escaped.
      this.effects |= memoryEffectsOf(memoryAccess(effects, MemoryKind.Other), MemoryKind.Argument);
    }
    for (let index = 0; index < call.argumentCount; index++) {
      const pointer = call.operand(index);
      if (pointer.type.scalar.kind !== TypeKind.Pointer) continue;
      if (call.hasParameterAttribute(index, Attribute.ByVal)) this.effects |= accessEffects(pointer, ModRef.Read);
      else if (isRecursive) this.recursiveEffects |= accessEffects(pointer, ModRef.ReadWrite);
      else
        this.effects |= accessEffects(
          pointer,
          memoryAccess(effects, MemoryKind.Argument) & argumentAccess(call, index),
        );
    }
  }
}

function catchesAll(pad: BasicBlock): boolean {
  const landing = pad.firstNonPhi!;
  return landing.opcode === Opcode.LandingPad && landing.operands.some(isNullValue);
}

function objectEffects(object: Value, access: ModRef): MemoryEffects {
  if (object.opcode === Opcode.Alloca || (object.kind === ValueKind.GlobalVariable && object.isConstant))
    return NO_MEMORY_EFFECTS;
  if (object.kind === ValueKind.Argument) return memoryEffectsOf(access, MemoryKind.Argument);
  const elsewhere = memoryEffectsOf(access, MemoryKind.Other) | memoryEffectsOf(access, MemoryKind.Errno);
  return isIdentifiedObject(object) ? elsewhere : elsewhere | memoryEffectsOf(access, MemoryKind.Argument);
}

/** What an access through `pointer` amounts to for the function's callers. */
function accessEffects(pointer: Value, access: ModRef): MemoryEffects {
  if (access === ModRef.None) return NO_MEMORY_EFFECTS;
  const object = underlyingObject(pointer);
  const objects = object.opcode === Opcode.Phi || object.opcode === Opcode.Select ? underlyingObjects(object) : null;
  return objects?.reduce((effects, each) => effects | objectEffects(each, access), 0) ?? objectEffects(object, access);
}

function hasCycle(fn: IRFunction, context: PassContext): boolean {
  if (fn.firstBlock === fn.lastBlock) return false;
  const { blocks, successors } = context.get(dominatorAnalysis, fn).graph;
  for (let node = 0; node < blocks.length; node++) {
    for (let edge = successors.start[node]; edge < successors.start[node + 1]; edge++) {
      if (successors.targets[edge] <= node) return true;
    }
  }
  return false;
}

/** What the function may return, through a few phis and selects; null if that is too much to follow. */
function returnedValues(returns: readonly ReturnInst[]): Value[] | null {
  const reached = new Set(returns.map((exit) => exit.returnValue!));
  const leaves: Value[] = [];
  for (const value of reached) {
    if (value.opcode === Opcode.Phi) for (const operand of value.operands) reached.add(operand);
    else if (value.opcode === Opcode.Select) reached.add(value.trueValue).add(value.falseValue);
    else leaves.push(value);
    if (reached.size > 32) return null;
  }
  return leaves;
}

function isFreshPointer(value: Value): boolean {
  if (isNullValue(value)) return true;
  if (!isCallLike(value) || !value.hasResultAttribute(Attribute.NoAlias)) return false;
  return visitCaptures(value, Capture.Provenance, (capture) => capture.opcode === Opcode.Ret);
}

function inferResultAttributes(fn: IRFunction): void {
  const returns: ReturnInst[] = [];
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    if (block.last!.opcode === Opcode.Ret) returns.push(block.last as ReturnInst);
  }
  if (returns.length === 0) fn.attributes = fn.attributes.withFn(Attribute.NoReturn);
  const values = returns.length === 0 || fn.returnType.isVoid ? null : returnedValues(returns);
  if (values === null || values.length === 0) return;
  const [first] = values;
  if (values.length === 1 && first.kind === ValueKind.Argument && !fn.attributes.hasOnParameter(Attribute.Returned)) {
    // The callee's copy is another object than the one passed.
    const isCopy = [Attribute.ByVal, Attribute.InAlloca, Attribute.Preallocated, Attribute.StructRet].some((kind) =>
      first.attributes.has(kind),
    );
    if (!isCopy) fn.attributes = fn.attributes.withParameter(first.index, Attribute.Returned);
  }
  if (!fn.returnType.isPointer()) return;
  if (values.every((value) => !isUndefOrPoison(value) && isKnownNonZero(value)))
    fn.attributes = fn.attributes.withResult(Attribute.NonNull);
  if (values.every(isFreshPointer)) fn.attributes = fn.attributes.withResult(Attribute.NoAlias);
}

function applySummary(fn: IRFunction, summary: Summary, context: PassContext): void {
  const declared = fn.attributes.fn;
  const effects = declared.memoryEffects & summary.effects;
  let promises = summary.promises;
  if (promises & WILL_RETURN && hasCycle(fn, context)) promises &= ~WILL_RETURN;
  if (declared.has(Attribute.MustProgress) && onlyReadsMemory(effects)) promises |= WILL_RETURN;
  const added: AttributeLike[] = INHERITED.filter((kind, bit) => promises & (1 << bit) && !declared.has(kind));
  if (effects !== declared.memoryEffects) added.push(integerAttribute(Attribute.Memory, effects));
  if (added.length > 0) fn.attributes = fn.attributes.withFn(...added);
  if (memoryAccess(effects, MemoryKind.Argument) & ModRef.Write) return;
  for (const { index, attributes } of fn.arguments) {
    if (attributes.has(Attribute.Writable)) fn.attributes = fn.attributes.withoutParameter(index, Attribute.Writable);
  }
}

function isInferable(fn: IRFunction, context: PassContext): boolean {
  if (!fn.hasExactDefinition || !context.mayOptimize(fn)) return false;
  const { attributes } = fn;
  if (attributes.hasOnParameter(Attribute.InAlloca) || attributes.hasOnParameter(Attribute.Preallocated)) return false;
  return !attributes.fn.has(Attribute.Naked) && !attributes.fn.has(Attribute.PresplitCoroutine);
}

export const functionAttributes: SccPass = sccPass(
  'function-attrs',
  {
    description: 'Infer memory effects, nounwind, captures and other attributes',
    reportsChanges: true,
    preserves: CFG,
  },
  (members, context) => {
    const scc = new Set(members.filter((fn) => isInferable(fn, context)));
    if (scc.size === 0) return false;
    const before = members.map((fn) => fn.attributes);
    const summary = new Summary(scc);
    inferArgumentAttributes(scc);
    for (const fn of scc) {
      applySummary(fn, summary, context);
      inferResultAttributes(fn);
    }
    const changed = members.filter((fn, index) => fn.attributes !== before[index]);
    for (const fn of changed) context.invalidate(fn, CFG);
    if (changed.length > 0) context.unsettle();
    context.count('Number of functions given attributes', changed.length);
    return changed.length > 0;
  },
);
