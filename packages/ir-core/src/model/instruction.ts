import {
  Attribute,
  type AttributeList,
  type MemoryEffects,
  MemoryKind,
  ModRef,
  memoryEffectsOf,
  READS_ANY_MEMORY,
  UNKNOWN_MEMORY_EFFECTS,
} from '../attributes/index.ts';
import { Intrinsic, isKnownIntrinsic } from '../intrinsics/index.ts';
import { UsageError } from '../support/errors.ts';
import { NO_ATTACHMENTS } from './attachments.ts';
import type { BasicBlock } from './basic-block.ts';
import type { ConstantInt } from './constants.ts';
import type { IRFunction } from './function.ts';
import { InstructionBase } from './instruction-base.ts';
import type { Instruction, OperandBundle } from './instruction-types.ts';
import {
  type AtomicOperation,
  type AtomicOrdering,
  Opcode,
  type Predicate,
  SyncScope,
  type TailCallKind,
} from './opcodes.ts';
import type { FunctionType, Type } from './types.ts';
import { type Constant, trackUse, type Value, ValueKind } from './value.ts';

// The layout of `bits`. Fields of different instructions overlap.
const ALIGNMENT_LOG = 0x3f;
const VOLATILE = 1 << 6;
const ORDERING_SHIFT = 7;
/** Holds the scope xor `System`, so that the usual one is zero. */
const SCOPE_SHIFT = 10;
/** The failure ordering, or the atomicrmw operation. */
const ATOMIC_SHIFT = 20;
/** Weak, inalloca, cleanup, or has an unwind destination. */
export const MARKED: number = 1 << 25;
const SWIFT_ERROR = 1 << 26;
const CONVENTION = 0x3ff;
const TAIL_SHIFT = 10;

/** Undefined but at powers of two. */
const SMALL_LOGARITHMS = new Array<number | undefined>(65).fill(undefined);
for (let log = 0; log <= 6; log++) SMALL_LOGARITHMS[1 << log] = log;

export function alignmentBits(alignment: number): number {
  return SMALL_LOGARITHMS[alignment] ?? rareAlignmentBits(alignment);
}

function rareAlignmentBits(alignment: number): number {
  const log = Math.log2(alignment);
  if (!Number.isInteger(log) || log < 0 || log > 32) {
    throw new UsageError(`an alignment is a power of two up to 2^32, not ${alignment}`);
  }
  return log | 0;
}

export interface CallDetail {
  functionType: FunctionType;
  attributes: AttributeList;
  readonly argumentCount: number;
  readonly destinationCount: number;
  readonly bundles: readonly { readonly tag: string; readonly inputCount: number }[];
}

/** What bundles let a call do to memory beyond what its callee does. Any other tag allows anything. */
const BUNDLE_EFFECTS: ReadonlyMap<string, MemoryEffects> = new Map([
  ['ptrauth', 0],
  ['kcfi', 0],
  ['convergencectrl', 0],
  ['deactivation-symbol', 0],
  ['deopt', READS_ANY_MEMORY],
  ['funclet', READS_ANY_MEMORY],
]);

/** The one class behind every `Instruction`; instruction-types.ts says which members each opcode has. */
export class InstructionNode extends InstructionBase {
  /** The classes above have no constructor, so that V8 makes the whole object in one call. */
  constructor(opcode: Opcode, type: Type, first: Value | null, second: Value | null, bits: number, detail: unknown) {
    super();
    (this as { kind: ValueKind }).kind = ValueKind.Instruction;
    (this as { opcode: Opcode }).opcode = opcode;
    this.type = type;
    this.id = -1;
    this.firstUse = null;
    this.handle = null;
    // What a walk over the function reads comes first, so that it touches few cache lines.
    this.parent = null;
    this.next = null;
    this.operandCount = first === null ? 0 : second === null ? 1 : 2;
    this.operand0 = first;
    this.operand1 = second;
    this.operand2 = null;
    this.settled = 0;
    this.bits = bits;
    this.detail = detail;
    this.flags = 0;
    this.attachments = NO_ATTACHMENTS;
    this.previous = null;
    this.laterUses = null;
    this.name = '';
    this.debugLocation = null;
    this.debugRecords = null;
    this.order = 0;
    this.use0 = first === null ? null : trackUse(first, this.self, 0);
    this.use1 = second === null ? null : trackUse(second, this.self, 1);
    this.use2 = null;
  }

  private field(shift: number, mask: number): number {
    return (this.bits >> shift) & mask;
  }

  private setField(shift: number, mask: number, value: number): void {
    this.bits = (this.bits & ~(mask << shift)) | (value << shift);
  }

  private setBit(bit: number, on: boolean): void {
    this.bits = on ? this.bits | bit : this.bits & ~bit;
  }

  // Operands by role

  get left(): Value {
    return this.operand0!;
  }

  get right(): Value {
    return this.operand1!;
  }

  get value(): Value {
    const opcode = this.opcode;
    const isSecond = opcode === Opcode.AtomicRMW || opcode === Opcode.InsertElement || opcode === Opcode.InsertValue;
    return isSecond ? this.operand1! : this.operand0!;
  }

  get pointer(): Value {
    return this.opcode === Opcode.Store ? this.operand1! : this.operand0!;
  }

  get returnValue(): Value | null {
    return this.operand0;
  }

  get condition(): Value {
    return this.operand0!;
  }

  get trueValue(): Value {
    return this.operand1!;
  }

  get falseValue(): Value {
    return this.operand2!;
  }

  get expected(): Value {
    return this.operand1!;
  }

  get newValue(): Value {
    return this.operand2!;
  }

  get arraySize(): Value {
    return this.operand0!;
  }

  get vector(): Value {
    return this.operand0!;
  }

  get index(): Value {
    return this.lastOperand;
  }

  get aggregate(): Value {
    return this.operand0!;
  }

  get indexOperands(): Value[] {
    return this.operandRange(1, this.operandCount);
  }

  // Immediate fields

  get predicate(): Predicate {
    return this.bits;
  }

  set predicate(predicate: Predicate) {
    this.bits = predicate;
  }

  get indices(): readonly number[] {
    return this.detail as number[];
  }

  get mask(): readonly number[] {
    return this.detail as number[];
  }

  set mask(mask: readonly number[]) {
    this.detail = mask;
  }

  get sourceElementType(): Type {
    return this.detail as Type;
  }

  set sourceElementType(type: Type) {
    this.detail = type;
  }

  // Memory

  get allocatedType(): Type {
    return this.detail as Type;
  }

  set allocatedType(type: Type) {
    this.detail = type;
  }

  get alignment(): number {
    const log = this.bits & ALIGNMENT_LOG;
    return log < 30 ? 1 << log : 2 ** log;
  }

  set alignment(alignment: number) {
    this.setField(0, ALIGNMENT_LOG, alignmentBits(alignment));
  }

  get isVolatile(): boolean {
    return (this.bits & VOLATILE) !== 0;
  }

  set isVolatile(on: boolean) {
    this.setBit(VOLATILE, on);
  }

  get isSimple(): boolean {
    return (this.bits & (VOLATILE | (7 << ORDERING_SHIFT))) === 0;
  }

  get ordering(): AtomicOrdering {
    return this.field(ORDERING_SHIFT, 7);
  }

  set ordering(ordering: AtomicOrdering) {
    this.setField(ORDERING_SHIFT, 7, ordering);
  }

  get failureOrdering(): AtomicOrdering {
    return this.field(ATOMIC_SHIFT, 7);
  }

  set failureOrdering(ordering: AtomicOrdering) {
    this.setField(ATOMIC_SHIFT, 7, ordering);
  }

  get syncScope(): number {
    return this.field(SCOPE_SHIFT, 0x3ff) ^ SyncScope.System;
  }

  set syncScope(scope: number) {
    if (scope > 0x3ff) throw new UsageError('a context has at most 1024 synchronisation scopes');
    this.setField(SCOPE_SHIFT, 0x3ff, scope ^ SyncScope.System);
  }

  get operation(): AtomicOperation {
    return this.field(ATOMIC_SHIFT, 31);
  }

  set operation(operation: AtomicOperation) {
    this.setField(ATOMIC_SHIFT, 31, operation);
  }

  get isWeak(): boolean {
    return (this.bits & MARKED) !== 0;
  }

  set isWeak(on: boolean) {
    this.setBit(MARKED, on);
  }

  get isInAlloca(): boolean {
    return (this.bits & MARKED) !== 0;
  }

  set isInAlloca(on: boolean) {
    this.setBit(MARKED, on);
  }

  get isSwiftError(): boolean {
    return (this.bits & SWIFT_ERROR) !== 0;
  }

  set isSwiftError(on: boolean) {
    this.setBit(SWIFT_ERROR, on);
  }

  get isStatic(): boolean {
    return this.operand0!.kind === ValueKind.ConstantInt && this.parent?.previous === null && !this.isInAlloca;
  }

  // Control flow

  get isConditional(): boolean {
    return this.operandCount === 3;
  }

  get successorCount(): number {
    return this.opcode === Opcode.Br ? (this.operandCount + 1) >> 1 : this.countOtherSuccessors();
  }

  private countOtherSuccessors(): number {
    switch (this.opcode) {
      case Opcode.Switch:
        return this.operandCount >> 1;
      case Opcode.Invoke:
      case Opcode.CallBr:
        return this.operandCount === 0 ? 0 : this.call.destinationCount;
      case Opcode.IndirectBr:
      case Opcode.CatchSwitch:
      case Opcode.CatchRet:
      case Opcode.CleanupRet:
        return Math.max(this.operandCount - 1, 0);
      default:
        return 0;
    }
  }

  successorOperand(index: number): number {
    switch (this.opcode) {
      case Opcode.Br:
        return this.operandCount === 1 ? 0 : index + 1;
      case Opcode.Switch:
        return 2 * index + 1;
      case Opcode.Invoke:
      case Opcode.CallBr:
        return this.operandCount - 1 - this.call.destinationCount + index;
      default:
        return index + 1;
    }
  }

  addDestination(destination: BasicBlock): void {
    this.appendOperand(destination);
  }

  get defaultDestination(): BasicBlock {
    return this.operand1 as BasicBlock;
  }

  get caseCount(): number {
    return (this.operandCount >> 1) - 1;
  }

  caseValue(index: number): ConstantInt {
    return this.operand(2 * index + 2) as ConstantInt;
  }

  caseDestination(index: number): BasicBlock {
    return this.operand(2 * index + 3) as BasicBlock;
  }

  addCase(value: ConstantInt, destination: BasicBlock): void {
    if (value.type !== this.condition.type) {
      throw new UsageError(`a switch on ${this.condition.type} cannot have a case of type ${value.type}`);
    }
    this.appendOperand(value);
    this.appendOperand(destination);
  }

  removeCase(index: number): void {
    const last = this.operandCount - 2;
    this.setOperand(2 * index + 2, this.operand(last));
    this.setOperand(2 * index + 3, this.operand(last + 1));
    this.truncateOperands(last);
  }

  get incomingBlocks(): BasicBlock[] {
    return this.detail as BasicBlock[];
  }

  addIncoming(value: Value, block: BasicBlock): void {
    if (value.type !== this.type)
      throw new UsageError(`a phi of type ${this.type} cannot take a value of type ${value.type}`);
    this.incomingBlocks[this.operandCount] = block;
    this.appendOperand(value);
  }

  removeIncoming(index: number): void {
    const last = this.operandCount - 1;
    const blocks = this.incomingBlocks;
    this.setOperand(index, this.operand(last));
    blocks[index] = blocks[last];
    blocks.pop();
    this.truncateOperands(last);
  }

  incomingValueFor(block: BasicBlock): Value | null {
    const index = this.incomingBlocks.indexOf(block);
    return index < 0 ? null : this.operand(index);
  }

  override dropAllReferences(): void {
    this.dropOperands();
    if (this.opcode === Opcode.Phi) this.incomingBlocks.length = 0;
  }

  // Calls

  private get call(): CallDetail {
    return this.detail as CallDetail;
  }

  get callee(): Value {
    return this.lastOperand;
  }

  set callee(callee: Value) {
    this.setOperand(this.operandCount - 1, callee);
  }

  get functionType(): FunctionType {
    return this.call.functionType;
  }

  set functionType(type: FunctionType) {
    this.call.functionType = type;
  }

  get attributes(): AttributeList {
    return this.call.attributes;
  }

  set attributes(attributes: AttributeList) {
    this.call.attributes = attributes;
  }

  get callingConvention(): number {
    return this.bits & CONVENTION;
  }

  set callingConvention(convention: number) {
    this.setField(0, CONVENTION, convention);
  }

  get tailCallKind(): TailCallKind {
    return this.field(TAIL_SHIFT, 3);
  }

  set tailCallKind(kind: TailCallKind) {
    this.setField(TAIL_SHIFT, 3, kind);
  }

  get argumentCount(): number {
    return this.call.argumentCount;
  }

  get arguments(): Value[] {
    const isPad = this.opcode === Opcode.CatchPad || this.opcode === Opcode.CleanupPad;
    return this.operandRange(0, isPad ? this.operandCount - 1 : this.call.argumentCount);
  }

  get hasBundles(): boolean {
    return this.call.bundles.length > 0;
  }

  get bundles(): OperandBundle[] {
    let end = this.call.argumentCount;
    return this.call.bundles.map(({ tag, inputCount }) => {
      end += inputCount;
      return { tag, inputs: this.operandRange(end - inputCount, end) };
    });
  }

  get calledFunction(): IRFunction | null {
    const callee = this.callee;
    return callee.kind === ValueKind.Function && callee.functionType === this.call.functionType ? callee : null;
  }

  get intrinsic(): Intrinsic {
    const callee = this.callee;
    return callee.kind === ValueKind.Function ? callee.intrinsic : Intrinsic.None;
  }

  get memoryEffects(): MemoryEffects {
    const declared = this.declaredMemoryEffects;
    return declared === UNKNOWN_MEMORY_EFFECTS ? declared : declared | this.memoryEffectsOfSite;
  }

  /** What a call touches whatever its callee promises: the floating-point environment, and what it copies. */
  private get memoryEffectsOfSite(): MemoryEffects {
    const { attributes } = this.call;
    const callee = this.callee;
    const copied = attributes.hasOnParameter(Attribute.ByVal) ? memoryEffectsOf(ModRef.Read, MemoryKind.Argument) : 0;
    const hasState =
      callee.kind === ValueKind.InlineAsm
        ? callee.hasSideEffects
        : attributes.fn.has(Attribute.StrictFP) && !isKnownIntrinsic(this.intrinsic);
    return hasState ? copied | memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Inaccessible) : copied;
  }

  private get declaredMemoryEffects(): MemoryEffects {
    const { attributes, bundles } = this.call;
    const callee = this.calledFunction;
    if (callee === null) return attributes.fn.memoryEffects;
    let allowed = callee.attributes.fn.memoryEffects;
    if (bundles.length > 0 && callee.intrinsic !== Intrinsic.Assume) {
      for (const { tag } of bundles) allowed |= BUNDLE_EFFECTS.get(tag) ?? UNKNOWN_MEMORY_EFFECTS;
    }
    return attributes.fn.memoryEffects & allowed;
  }

  hasFnAttribute(attribute: Attribute): boolean {
    return this.attributes.fn.has(attribute) || this.calledFunction?.attributes.fn.has(attribute) === true;
  }

  hasResultAttribute(attribute: Attribute): boolean {
    return this.attributes.result.has(attribute) || this.calledFunction?.attributes.result.has(attribute) === true;
  }

  hasParameterAttribute(index: number, attribute: Attribute): boolean {
    if (this.attributes.parameter(index).has(attribute)) return true;
    return this.calledFunction?.attributes.parameter(index).has(attribute) === true;
  }

  // Exception handling

  get normalDestination(): BasicBlock {
    return this.successor(0);
  }

  get unwindDestination(): BasicBlock | null {
    if (this.opcode === Opcode.Invoke) return this.successor(1);
    return this.opcode === Opcode.CatchSwitch && (this.bits & MARKED) === 0
      ? null
      : (this.operand1 as BasicBlock | null);
  }

  get handlers(): BasicBlock[] {
    return this.operandRange(this.bits & MARKED ? 2 : 1, this.operandCount) as BasicBlock[];
  }

  get pad(): Value {
    return this.operand0!;
  }

  get parentPad(): Value {
    return this.operand(this.opcode === Opcode.CatchSwitch ? 0 : this.operandCount - 1);
  }

  get isCleanup(): boolean {
    return (this.bits & MARKED) !== 0;
  }

  set isCleanup(on: boolean) {
    this.setBit(MARKED, on);
  }

  addClause(clause: Constant): void {
    this.appendOperand(clause);
  }

  // Copying and comparing

  private get hasCallDetail(): boolean {
    return this.opcode === Opcode.Call || this.opcode === Opcode.Invoke || this.opcode === Opcode.CallBr;
  }

  clone(): this {
    const detail = this.hasCallDetail
      ? copyCallDetail(this.call)
      : this.opcode === Opcode.Phi
        ? this.incomingBlocks.slice()
        : this.detail;
    const copy = new InstructionNode(this.opcode, this.type, this.operand0, this.operand1, this.bits, detail);
    if (this.operandCount === 3) copy.appendOperand(this.operand2!);
    else if (this.operandCount > 3) copy.appendOperands(this.operandRange(2, this.operandCount));
    copy.flags = this.flags;
    copy.debugLocation = this.debugLocation;
    copy.attachments = this.attachments;
    return copy as this;
  }

  isSameOperationAs(instruction: Instruction): boolean {
    const other = instruction as InstructionBase as InstructionNode;
    if (this.opcode !== other.opcode || this.type !== other.type) return false;
    if (this.bits !== other.bits || this.operandCount !== other.operandCount) return false;
    for (let index = 0; index < this.operandCount; index++) {
      if (this.operand(index).type !== other.operand(index).type) return false;
    }
    if (this.detail === other.detail) return true;
    if (this.hasCallDetail) return isSameCall(this.call, other.call);
    // Indices, a mask, or a phi's blocks.
    const [mine, theirs] = [this.detail, other.detail as unknown[]];
    return (
      Array.isArray(mine) && mine.length === theirs.length && mine.every((entry, index) => entry === theirs[index])
    );
  }
}

/** Field by field: a spread would give the copy another hidden class than `makeCall`'s objects have. */
function copyCallDetail({
  functionType,
  attributes,
  argumentCount,
  destinationCount,
  bundles,
}: CallDetail): CallDetail {
  return { functionType, attributes, argumentCount, destinationCount, bundles };
}

function isSameCall(left: CallDetail, right: CallDetail): boolean {
  return (
    left.functionType === right.functionType &&
    left.attributes === right.attributes &&
    left.bundles.length === right.bundles.length &&
    left.bundles.every(
      ({ tag, inputCount }, index) =>
        tag === right.bundles[index].tag && inputCount === right.bundles[index].inputCount,
    )
  );
}
