import {
  type AllocaInst,
  AtomicOrdering,
  type BasicBlock,
  type CallLike,
  type Instruction,
  isBinaryInst,
  isCastInst,
  type LoadInst,
  Opcode,
  type PhiInst,
  type StoreInst,
  type SwitchInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { BitstreamWriter } from '../bitstream/bitstream-writer.ts';
import { BUNDLE_METADATA_MARKER, CallBit, FunctionCode, INVOKE_EXPLICIT_TYPE } from '../format/codes.ts';
import { AllocaBit, CAST_OPCODES, encodeAlignment, encodeBinaryOpcode, encodeFlags } from '../format/encodings.ts';
import type { LocalNumbering } from './local-numbering.ts';
import { maskConstant } from './numbering.ts';
import type { WriterState } from './writer-state.ts';

/** Indexed by `TailCallKind`. */
const TAIL_CALL_BITS = [0, CallBit.Tail, CallBit.Tail | CallBit.MustTail, CallBit.NoTail];

/** Each `push` method that takes an instruction builds its record and returns the code. */
export class InstructionWriter {
  /** The number that the next value defined gets. Operands are written as their distance back from it. */
  nextNumber = 0;
  private readonly stream: BitstreamWriter;

  constructor(
    private readonly state: WriterState,
    private readonly locals: LocalNumbering,
  ) {
    this.stream = state.stream;
  }

  write(instruction: Instruction): void {
    this.stream.emit(this.pushInstruction(instruction));
    if (instruction.type.kind !== TypeKind.Void) this.nextNumber++;
  }

  private value(value: Value): void {
    this.stream.push(this.nextNumber - this.locals.of(value));
  }

  /** Adds the type of a value that is defined later. */
  typedValue(value: Value): void {
    const distance = this.nextNumber - this.locals.of(value);
    this.stream.push(distance);
    if (distance <= 0) this.state.pushType(value.type);
  }

  private typedOperands(instruction: Instruction, start: number, end: number): void {
    for (let index = start; index < end; index++) this.typedValue(instruction.operand(index));
  }

  private block(block: BasicBlock): void {
    this.stream.push(this.locals.ofBlock(block));
  }

  private successors(instruction: Instruction, start: number): void {
    for (let index = start; index < instruction.successorCount; index++) this.block(instruction.successor(index));
  }

  private flags({ opcode, flags }: Instruction): void {
    if (flags !== 0) this.stream.push(encodeFlags(opcode, flags));
  }

  private ordering({ ordering, syncScope }: { ordering: AtomicOrdering; syncScope: number }): void {
    this.stream.push(ordering);
    this.stream.push(syncScope);
  }

  private pushInstruction(instruction: Instruction): FunctionCode {
    const { stream, state } = this;
    switch (instruction.opcode) {
      case Opcode.Load:
        this.typedValue(instruction.pointer);
        state.pushType(instruction.type);
        return this.pushAccess(instruction, FunctionCode.Load, FunctionCode.AtomicLoad);
      case Opcode.Store:
        this.typedValue(instruction.pointer);
        this.typedValue(instruction.value);
        return this.pushAccess(instruction, FunctionCode.Store, FunctionCode.AtomicStore);
      case Opcode.GetElementPtr:
        stream.push(encodeFlags(Opcode.GetElementPtr, instruction.flags));
        state.pushType(instruction.sourceElementType);
        this.typedOperands(instruction, 0, instruction.operandCount);
        return FunctionCode.Gep;
      case Opcode.Br:
        this.successors(instruction, 0);
        if (instruction.isConditional) this.value(instruction.condition);
        return FunctionCode.Br;
      case Opcode.Call:
      case Opcode.Invoke:
      case Opcode.CallBr:
        return this.pushCall(instruction);
      case Opcode.ICmp:
      case Opcode.FCmp:
        this.typedValue(instruction.left);
        this.value(instruction.right);
        stream.push(instruction.predicate);
        this.flags(instruction);
        return FunctionCode.Compare;
      case Opcode.Alloca:
        return this.pushAlloca(instruction);
      case Opcode.Phi:
        return this.pushPhi(instruction);
      case Opcode.Ret:
        this.typedOperands(instruction, 0, instruction.operandCount);
        return FunctionCode.Ret;
    }
    if (isBinaryInst(instruction)) {
      this.typedValue(instruction.left);
      this.value(instruction.right);
      stream.push(encodeBinaryOpcode(instruction.opcode));
      this.flags(instruction);
      return FunctionCode.Binary;
    }
    if (!isCastInst(instruction)) return this.pushUncommon(instruction);
    this.typedValue(instruction.value);
    state.pushType(instruction.type);
    stream.push(CAST_OPCODES.indexOf(instruction.opcode));
    this.flags(instruction);
    return FunctionCode.Cast;
  }

  /** Kept apart so that meeting a new kind of instruction does not cost `pushInstruction` its optimised code. */
  private pushUncommon(instruction: Instruction): FunctionCode {
    const { stream, state } = this;
    switch (instruction.opcode) {
      case Opcode.Select:
        this.typedValue(instruction.trueValue);
        this.value(instruction.falseValue);
        this.typedValue(instruction.condition);
        this.flags(instruction);
        return FunctionCode.Select;
      case Opcode.Switch:
        return this.pushSwitch(instruction);
      case Opcode.FNeg:
        this.typedValue(instruction.value);
        stream.push(0);
        this.flags(instruction);
        return FunctionCode.Unary;
      case Opcode.Freeze:
      case Opcode.Resume:
        this.typedValue(instruction.value);
        return instruction.opcode === Opcode.Freeze ? FunctionCode.Freeze : FunctionCode.Resume;
      case Opcode.ExtractValue:
      case Opcode.InsertValue:
        this.typedOperands(instruction, 0, instruction.operandCount);
        for (const index of instruction.indices) stream.push(index);
        return instruction.opcode === Opcode.ExtractValue ? FunctionCode.ExtractValue : FunctionCode.InsertValue;
      case Opcode.ExtractElement:
        this.typedOperands(instruction, 0, 2);
        return FunctionCode.ExtractElement;
      case Opcode.InsertElement:
        this.typedValue(instruction.vector);
        this.value(instruction.value);
        this.typedValue(instruction.index);
        return FunctionCode.InsertElement;
      case Opcode.ShuffleVector:
        this.typedValue(instruction.left);
        this.value(instruction.right);
        this.value(maskConstant(instruction.mask, instruction.type));
        return FunctionCode.ShuffleVector;
      case Opcode.IndirectBr:
        state.pushType(instruction.pointer.type);
        this.value(instruction.pointer);
        this.successors(instruction, 0);
        return FunctionCode.IndirectBr;
      case Opcode.VAArg:
        state.pushType(instruction.pointer.type);
        this.value(instruction.pointer);
        state.pushType(instruction.type);
        return FunctionCode.VAArg;
      case Opcode.Fence:
        this.ordering(instruction);
        return FunctionCode.Fence;
      case Opcode.AtomicCmpXchg:
        this.typedOperands(instruction, 0, 2);
        this.value(instruction.newValue);
        stream.push(Number(instruction.isVolatile));
        this.ordering(instruction);
        stream.push(instruction.failureOrdering);
        stream.push(Number(instruction.isWeak));
        stream.push(encodeAlignment(instruction.alignment));
        return FunctionCode.CmpXchg;
      case Opcode.AtomicRMW:
        this.typedOperands(instruction, 0, 2);
        stream.push(instruction.operation);
        stream.push(Number(instruction.isVolatile));
        this.ordering(instruction);
        stream.push(encodeAlignment(instruction.alignment));
        return FunctionCode.AtomicRmw;
      default:
        return this.pushExceptionHandling(instruction);
    }
  }

  private pushExceptionHandling(instruction: Instruction): FunctionCode {
    const { stream } = this;
    switch (instruction.opcode) {
      case Opcode.LandingPad:
        this.state.pushType(instruction.type);
        stream.push(Number(instruction.isCleanup));
        stream.push(instruction.operandCount);
        for (const clause of instruction.operands) {
          stream.push(Number(clause.type.kind === TypeKind.Array));
          this.typedValue(clause);
        }
        return FunctionCode.LandingPad;
      case Opcode.CleanupRet:
      case Opcode.CatchRet:
        this.value(instruction.pad);
        this.successors(instruction, 0);
        return instruction.opcode === Opcode.CatchRet ? FunctionCode.CatchRet : FunctionCode.CleanupRet;
      case Opcode.CatchSwitch:
        this.value(instruction.parentPad);
        stream.push(instruction.handlers.length);
        for (const handler of instruction.handlers) this.block(handler);
        if (instruction.unwindDestination !== null) this.block(instruction.unwindDestination);
        return FunctionCode.CatchSwitch;
      case Opcode.CatchPad:
      case Opcode.CleanupPad:
        this.value(instruction.parentPad);
        stream.push(instruction.operandCount - 1);
        this.typedOperands(instruction, 0, instruction.operandCount - 1);
        return instruction.opcode === Opcode.CatchPad ? FunctionCode.CatchPad : FunctionCode.CleanupPad;
      default:
        return FunctionCode.Unreachable;
    }
  }

  private pushAccess(access: LoadInst | StoreInst, plain: FunctionCode, atomic: FunctionCode): FunctionCode {
    this.stream.push(encodeAlignment(access.alignment));
    this.stream.push(access.isVolatile ? 1 : 0);
    if (access.ordering === AtomicOrdering.NotAtomic) return plain;
    this.ordering(access);
    return atomic;
  }

  private pushAlloca(alloca: AllocaInst): FunctionCode {
    const { stream, state } = this;
    const { type, arraySize } = alloca;
    const alignment = encodeAlignment(alloca.alignment);
    state.pushType(alloca.allocatedType);
    state.pushType(arraySize.type);
    stream.push(this.locals.of(arraySize));
    stream.push(
      AllocaBit.ExplicitType |
        (alignment & AllocaBit.LowAlignment) |
        ((alignment << 3) & AllocaBit.HighAlignment) |
        (alloca.isInAlloca ? AllocaBit.InAlloca : 0) |
        (alloca.isSwiftError ? AllocaBit.SwiftError : 0),
    );
    if (type.isPointer() && type.addressSpace !== state.module.dataLayout.allocaAddressSpace)
      stream.push(type.addressSpace);
    return FunctionCode.Alloca;
  }

  private pushPhi(phi: PhiInst): FunctionCode {
    this.state.pushType(phi.type);
    for (let index = 0; index < phi.operandCount; index++) {
      this.stream.pushSigned(this.nextNumber - this.locals.of(phi.operand(index)));
      this.block(phi.incomingBlocks[index]);
    }
    this.flags(phi);
    return FunctionCode.Phi;
  }

  private pushSwitch(instruction: SwitchInst): FunctionCode {
    this.state.pushType(instruction.condition.type);
    this.value(instruction.condition);
    this.block(instruction.defaultDestination);
    for (let index = 0; index < instruction.caseCount; index++) {
      this.stream.push(this.locals.of(instruction.caseValue(index)));
      this.block(instruction.caseDestination(index));
    }
    return FunctionCode.Switch;
  }

  private writeBundles(call: CallLike): void {
    const { stream } = this;
    for (const { tag, inputs } of call.bundles) {
      stream.push(this.state.bundleTags.get(tag)!);
      for (const input of inputs) {
        if (input.kind === ValueKind.Metadata) {
          stream.push(BUNDLE_METADATA_MARKER);
          this.value(input);
        } else this.typedValue(input);
      }
      stream.emit(FunctionCode.OperandBundle);
    }
  }

  private pushCall(call: CallLike): FunctionCode {
    const { stream, state } = this;
    if (call.hasBundles) this.writeBundles(call);
    stream.push(state.attributes.of(call.attributes));
    const bits = (call.callingConvention << 1) | CallBit.ExplicitType;
    let code = FunctionCode.Call;
    if (call.opcode === Opcode.Call) {
      stream.push(bits | TAIL_CALL_BITS[call.tailCallKind] | (call.flags === 0 ? 0 : CallBit.HasFastMath));
      this.flags(call);
    } else if (call.opcode === Opcode.Invoke) {
      code = FunctionCode.Invoke;
      stream.push(call.callingConvention | INVOKE_EXPLICIT_TYPE);
      this.successors(call, 0);
    } else {
      code = FunctionCode.CallBr;
      stream.push(bits);
      this.block(call.normalDestination);
      stream.push(call.successorCount - 1);
      this.successors(call, 1);
    }
    state.pushType(call.functionType);
    this.typedValue(call.callee);
    const fixedCount = Math.min(call.functionType.parameters.length, call.argumentCount);
    for (let index = 0; index < fixedCount; index++) {
      const argument = call.operand(index);
      if (argument.kind === ValueKind.BasicBlock) this.block(argument);
      else this.value(argument);
    }
    this.typedOperands(call, fixedCount, call.argumentCount);
    return code;
  }
}
