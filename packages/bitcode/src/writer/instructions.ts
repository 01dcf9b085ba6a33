import {
  type AllocaInst,
  AtomicOrdering,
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
  ValueKind,
} from '@tsllvm/ir-core';
import { BUNDLE_METADATA_MARKER, CallBit, FunctionCode, INVOKE_EXPLICIT_TYPE } from '../format/codes.ts';
import { AllocaBit, CAST_OPCODES, encodeAlignment, encodeBinaryOpcode, encodeFlags } from '../format/encodings.ts';
import { maskConstant } from './numbering.ts';
import type { OperandWriter } from './operands.ts';
import { Form, type Tape } from './tape.ts';
import type { WriterState } from './writer-state.ts';

/** Indexed by `TailCallKind`. */
const TAIL_CALL_BITS = [0, CallBit.Tail, CallBit.Tail | CallBit.MustTail, CallBit.NoTail];

/** Each `push` method that takes an instruction builds its record and returns the code. */
export class InstructionWriter {
  private readonly tape: Tape;

  constructor(
    private readonly state: WriterState,
    private readonly operands: OperandWriter,
  ) {
    this.tape = state.tape;
  }

  write(instruction: Instruction): void {
    const code = this.pushInstruction(instruction);
    if (instruction.type.kind === TypeKind.Void) this.tape.emit(code);
    else {
      this.tape.emitValue(code);
      this.operands.nextPlace++;
    }
  }

  private typedOperands(instruction: Instruction, start: number, end: number): void {
    for (let index = start; index < end; index++) this.operands.typedValue(instruction.operand(index));
  }

  private successors(instruction: Instruction, start: number): void {
    for (let index = start; index < instruction.successorCount; index++)
      this.operands.block(instruction.successor(index));
  }

  private flags({ opcode, flags }: Instruction): void {
    if (flags !== 0) this.tape.push(encodeFlags(opcode, flags));
  }

  private ordering({ ordering, syncScope }: { ordering: AtomicOrdering; syncScope: number }): void {
    this.tape.push(ordering);
    this.tape.push(syncScope);
  }

  private pushInstruction(instruction: Instruction): FunctionCode {
    const { tape, operands } = this;
    switch (instruction.opcode) {
      case Opcode.Load:
        operands.typedValue(instruction.pointer);
        operands.type(instruction.type);
        return this.pushAccess(instruction, FunctionCode.Load, FunctionCode.AtomicLoad);
      case Opcode.Store:
        operands.typedValue(instruction.pointer);
        operands.typedValue(instruction.value);
        return this.pushAccess(instruction, FunctionCode.Store, FunctionCode.AtomicStore);
      case Opcode.GetElementPtr:
        tape.push(encodeFlags(Opcode.GetElementPtr, instruction.flags));
        operands.type(instruction.sourceElementType);
        this.typedOperands(instruction, 0, instruction.operandCount);
        return FunctionCode.Gep;
      case Opcode.Br:
        this.successors(instruction, 0);
        if (instruction.isConditional) operands.value(instruction.condition);
        return FunctionCode.Br;
      case Opcode.Call:
      case Opcode.Invoke:
      case Opcode.CallBr:
        return this.pushCall(instruction);
      case Opcode.ICmp:
      case Opcode.FCmp:
        operands.typedValue(instruction.left);
        operands.value(instruction.right);
        tape.push(instruction.predicate);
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
      operands.typedValue(instruction.left);
      operands.value(instruction.right);
      tape.push(encodeBinaryOpcode(instruction.opcode));
      this.flags(instruction);
      return FunctionCode.Binary;
    }
    if (!isCastInst(instruction)) return this.pushUncommon(instruction);
    operands.typedValue(instruction.value);
    operands.type(instruction.type);
    tape.push(CAST_OPCODES.indexOf(instruction.opcode));
    this.flags(instruction);
    return FunctionCode.Cast;
  }

  /** Kept apart so that meeting a new kind of instruction does not cost `pushInstruction` its optimised code. */
  private pushUncommon(instruction: Instruction): FunctionCode {
    const { tape, operands } = this;
    switch (instruction.opcode) {
      case Opcode.Select:
        operands.typedValue(instruction.trueValue);
        operands.value(instruction.falseValue);
        operands.typedValue(instruction.condition);
        this.flags(instruction);
        return FunctionCode.Select;
      case Opcode.Switch:
        return this.pushSwitch(instruction);
      case Opcode.FNeg:
        operands.typedValue(instruction.value);
        tape.push(0);
        this.flags(instruction);
        return FunctionCode.Unary;
      case Opcode.Freeze:
      case Opcode.Resume:
        operands.typedValue(instruction.value);
        return instruction.opcode === Opcode.Freeze ? FunctionCode.Freeze : FunctionCode.Resume;
      case Opcode.ExtractValue:
      case Opcode.InsertValue:
        this.typedOperands(instruction, 0, instruction.operandCount);
        for (const index of instruction.indices) tape.push(index);
        return instruction.opcode === Opcode.ExtractValue ? FunctionCode.ExtractValue : FunctionCode.InsertValue;
      case Opcode.ExtractElement:
        this.typedOperands(instruction, 0, 2);
        return FunctionCode.ExtractElement;
      case Opcode.InsertElement:
        operands.typedValue(instruction.vector);
        operands.value(instruction.value);
        operands.typedValue(instruction.index);
        return FunctionCode.InsertElement;
      case Opcode.ShuffleVector:
        operands.typedValue(instruction.left);
        operands.value(instruction.right);
        operands.value(maskConstant(instruction.mask, instruction.type));
        return FunctionCode.ShuffleVector;
      case Opcode.IndirectBr:
        operands.type(instruction.pointer.type);
        operands.value(instruction.pointer);
        this.successors(instruction, 0);
        return FunctionCode.IndirectBr;
      case Opcode.VAArg:
        operands.type(instruction.pointer.type);
        operands.value(instruction.pointer);
        operands.type(instruction.type);
        return FunctionCode.VAArg;
      case Opcode.Fence:
        this.ordering(instruction);
        return FunctionCode.Fence;
      case Opcode.AtomicCmpXchg:
        this.typedOperands(instruction, 0, 2);
        operands.value(instruction.newValue);
        tape.push(Number(instruction.isVolatile));
        this.ordering(instruction);
        tape.push(instruction.failureOrdering);
        tape.push(Number(instruction.isWeak));
        tape.push(encodeAlignment(instruction.alignment));
        return FunctionCode.CmpXchg;
      case Opcode.AtomicRMW:
        this.typedOperands(instruction, 0, 2);
        tape.push(instruction.operation);
        tape.push(Number(instruction.isVolatile));
        this.ordering(instruction);
        tape.push(encodeAlignment(instruction.alignment));
        return FunctionCode.AtomicRmw;
      default:
        return this.pushExceptionHandling(instruction);
    }
  }

  private pushExceptionHandling(instruction: Instruction): FunctionCode {
    const { tape, operands } = this;
    switch (instruction.opcode) {
      case Opcode.LandingPad:
        operands.type(instruction.type);
        tape.push(Number(instruction.isCleanup));
        tape.push(instruction.operandCount);
        for (const clause of instruction.operands) {
          tape.push(Number(clause.type.kind === TypeKind.Array));
          operands.typedValue(clause);
        }
        return FunctionCode.LandingPad;
      case Opcode.CleanupRet:
      case Opcode.CatchRet:
        operands.value(instruction.pad);
        this.successors(instruction, 0);
        return instruction.opcode === Opcode.CatchRet ? FunctionCode.CatchRet : FunctionCode.CleanupRet;
      case Opcode.CatchSwitch:
        operands.value(instruction.parentPad);
        tape.push(instruction.handlers.length);
        for (const handler of instruction.handlers) operands.block(handler);
        if (instruction.unwindDestination !== null) operands.block(instruction.unwindDestination);
        return FunctionCode.CatchSwitch;
      case Opcode.CatchPad:
      case Opcode.CleanupPad:
        operands.value(instruction.parentPad);
        tape.push(instruction.operandCount - 1);
        this.typedOperands(instruction, 0, instruction.operandCount - 1);
        return instruction.opcode === Opcode.CatchPad ? FunctionCode.CatchPad : FunctionCode.CleanupPad;
      default:
        return FunctionCode.Unreachable;
    }
  }

  private pushAccess(access: LoadInst | StoreInst, plain: FunctionCode, atomic: FunctionCode): FunctionCode {
    this.tape.push(encodeAlignment(access.alignment));
    this.tape.push(access.isVolatile ? 1 : 0);
    if (access.ordering === AtomicOrdering.NotAtomic) return plain;
    this.ordering(access);
    return atomic;
  }

  private pushAlloca(alloca: AllocaInst): FunctionCode {
    const { tape, operands, state } = this;
    const { type, arraySize } = alloca;
    const alignment = encodeAlignment(alloca.alignment);
    operands.type(alloca.allocatedType);
    operands.type(arraySize.type);
    operands.reference(arraySize, Form.Number);
    tape.push(
      AllocaBit.ExplicitType |
        (alignment & AllocaBit.LowAlignment) |
        ((alignment << 3) & AllocaBit.HighAlignment) |
        (alloca.isInAlloca ? AllocaBit.InAlloca : 0) |
        (alloca.isSwiftError ? AllocaBit.SwiftError : 0),
    );
    if (type.isPointer() && type.addressSpace !== state.module.dataLayout.allocaAddressSpace)
      tape.push(type.addressSpace);
    return FunctionCode.Alloca;
  }

  private pushPhi(phi: PhiInst): FunctionCode {
    const { operands } = this;
    operands.type(phi.type);
    for (let index = 0; index < phi.operandCount; index++) {
      operands.reference(phi.operand(index), Form.SignedDistance);
      operands.block(phi.incomingBlocks[index]);
    }
    this.flags(phi);
    return FunctionCode.Phi;
  }

  private pushSwitch(instruction: SwitchInst): FunctionCode {
    const { operands } = this;
    operands.type(instruction.condition.type);
    operands.value(instruction.condition);
    operands.block(instruction.defaultDestination);
    for (let index = 0; index < instruction.caseCount; index++) {
      operands.reference(instruction.caseValue(index), Form.Number);
      operands.block(instruction.caseDestination(index));
    }
    return FunctionCode.Switch;
  }

  private writeBundles(call: CallLike): void {
    const { tape, operands } = this;
    const { bundleTags } = this.state;
    for (const { tag, inputs } of call.bundles) {
      if (!bundleTags.has(tag)) bundleTags.set(tag, bundleTags.size);
      tape.push(bundleTags.get(tag)!);
      for (const input of inputs) {
        if (input.kind === ValueKind.Metadata) {
          tape.push(BUNDLE_METADATA_MARKER);
          operands.value(input);
        } else operands.typedValue(input);
      }
      tape.emit(FunctionCode.OperandBundle);
    }
  }

  private pushCall(call: CallLike): FunctionCode {
    const { tape, operands, state } = this;
    if (call.hasBundles) this.writeBundles(call);
    tape.push(state.attributes.add(call.attributes));
    const bits = (call.callingConvention << 1) | CallBit.ExplicitType;
    let code = FunctionCode.Call;
    if (call.opcode === Opcode.Call) {
      tape.push(bits | TAIL_CALL_BITS[call.tailCallKind] | (call.flags === 0 ? 0 : CallBit.HasFastMath));
      this.flags(call);
    } else if (call.opcode === Opcode.Invoke) {
      code = FunctionCode.Invoke;
      tape.push(call.callingConvention | INVOKE_EXPLICIT_TYPE);
      this.successors(call, 0);
    } else {
      code = FunctionCode.CallBr;
      tape.push(bits);
      operands.block(call.normalDestination);
      tape.push(call.successorCount - 1);
      this.successors(call, 1);
    }
    operands.type(call.functionType);
    operands.typedValue(call.callee);
    const fixedCount = Math.min(call.functionType.parameters.length, call.argumentCount);
    for (let index = 0; index < fixedCount; index++) {
      const argument = call.operand(index);
      if (argument.kind === ValueKind.BasicBlock) operands.block(argument);
      else operands.value(argument);
    }
    this.typedOperands(call, fixedCount, call.argumentCount);
    return code;
  }
}
