import { formatCallingConvention } from '../attributes/index.ts';
import type { BasicBlock } from '../model/basic-block.ts';
import type {
  AllocaInst,
  AtomicCmpXchgInst,
  AtomicRMWInst,
  CallLike,
  FenceInst,
  Instruction,
  LandingPadInst,
  LoadInst,
  StoreInst,
} from '../model/instruction-types.ts';
import {
  ATOMIC_OPERATION_NAMES,
  AtomicOrdering,
  isCastOpcode,
  OPCODE_NAMES,
  Opcode,
  ORDERING_NAMES,
  predicateName,
  SyncScope,
  TailCallKind,
} from '../model/opcodes.ts';
import { TypeKind } from '../model/types.ts';
import { type Value, ValueKind } from '../model/value.ts';
import { writeAttachments, writeMetadata } from './metadata.ts';
import type { Printer } from './printer.ts';
import { writeFlags, writeShuffleMask, writeTypedValue, writeTypedValues, writeValue } from './values.ts';

/** Indexed by `TailCallKind`. */
export const TAIL_CALL_KEYWORDS: readonly string[] = ['', 'tail', 'musttail', 'notail'];

const CONTINUATION = '\n          ';

/** One instruction, with no indentation or line end. */
export function writeInstruction(out: Printer, instruction: Instruction): void {
  if (instruction.type.kind !== TypeKind.Void) {
    writeValue(out, instruction);
    out.ascii(' = ');
  }
  if (instruction.opcode === Opcode.Call && instruction.tailCallKind !== TailCallKind.None) {
    out.ascii(TAIL_CALL_KEYWORDS[instruction.tailCallKind]);
    out.space();
  }
  out.ascii(OPCODE_NAMES[instruction.opcode]);
  if (instruction.flags !== 0) writeFlags(out, instruction.flags);
  if (instruction.operandCount > 0) writeOperation(out, instruction);
  else writeOperandless(out, instruction);
  if (instruction.debugLocation !== null) {
    out.ascii(', !dbg ');
    writeMetadata(out, instruction.debugLocation);
  }
  if (instruction.attachments.length > 0) {
    writeAttachments(out, instruction.attachments, instruction.type.context.metadata.kindNames, ', ');
  }
}

/** A space, and the operands from `start` to `end` with their types. */
function writeOperands(
  out: Printer,
  instruction: Instruction,
  start = 0,
  end: number = instruction.operandCount,
): void {
  for (let index = start; index < end; index++) {
    if (index > start) out.byte(0x2c);
    out.space();
    writeTypedValue(out, instruction.operand(index));
  }
}

function writeList(out: Printer, values: readonly Value[]): void {
  out.ascii(' [');
  writeTypedValues(out, values);
  out.ascii(']');
}

function writeOperandless(out: Printer, instruction: Instruction): void {
  if (instruction.opcode === Opcode.Ret) out.ascii(' void');
  else if (instruction.opcode === Opcode.Fence) writeOrdering(out, instruction);
  else if (instruction.opcode === Opcode.Phi || instruction.opcode === Opcode.LandingPad)
    writeOperation(out, instruction);
  else if (instruction.opcode !== Opcode.Unreachable) out.ascii(' <operands dropped>');
}

function writeOperation(out: Printer, instruction: Instruction): void {
  switch (instruction.opcode) {
    case Opcode.Load:
    case Opcode.Store:
    case Opcode.AtomicCmpXchg:
    case Opcode.AtomicRMW:
      writeMemoryAccess(out, instruction);
      break;
    case Opcode.GetElementPtr:
      out.space();
      out.type(instruction.sourceElementType);
      out.byte(0x2c);
      writeOperands(out, instruction);
      break;
    case Opcode.Call:
    case Opcode.Invoke:
    case Opcode.CallBr:
      writeCall(out, instruction);
      break;
    case Opcode.Alloca:
      writeAlloca(out, instruction);
      break;
    case Opcode.ICmp:
    case Opcode.FCmp:
      out.space();
      out.ascii(predicateName(instruction.predicate));
      writePair(out, instruction);
      break;
    case Opcode.Phi:
      out.space();
      out.type(instruction.type);
      out.space();
      for (let index = 0; index < instruction.operandCount; index++) {
        out.ascii(index > 0 ? ', [ ' : '[ ');
        writeValue(out, instruction.operand(index));
        out.comma();
        writeValue(out, instruction.incomingBlocks[index] ?? null);
        out.ascii(' ]');
      }
      break;
    case Opcode.Switch:
      writeOperands(out, instruction, 0, 2);
      out.ascii(' [');
      for (let index = 2; index + 1 < instruction.operandCount; index += 2) {
        out.ascii('\n   ');
        writeOperands(out, instruction, index, index + 2);
      }
      out.ascii('\n  ]');
      break;
    case Opcode.IndirectBr:
      writeOperands(out, instruction, 0, 1);
      out.ascii(',');
      writeList(out, instruction.successors);
      break;
    case Opcode.ExtractValue:
    case Opcode.InsertValue:
      writeOperands(out, instruction);
      out.ascii(`, ${instruction.indices.join(', ')}`);
      break;
    case Opcode.ShuffleVector:
      writeOperands(out, instruction);
      writeShuffleMask(out, instruction.type, instruction.mask);
      break;
    case Opcode.VAArg:
      writeOperands(out, instruction);
      out.comma();
      out.type(instruction.type);
      break;
    case Opcode.LandingPad:
      writeLandingPad(out, instruction);
      break;
    case Opcode.CatchSwitch:
    case Opcode.CatchPad:
    case Opcode.CleanupPad:
      out.ascii(' within ');
      writeValue(out, instruction.parentPad);
      writeList(out, instruction.opcode === Opcode.CatchSwitch ? instruction.handlers : instruction.arguments);
      if (instruction.opcode === Opcode.CatchSwitch) writeUnwind(out, instruction.unwindDestination);
      break;
    case Opcode.CatchRet:
    case Opcode.CleanupRet:
      out.ascii(' from ');
      writeValue(out, instruction.pad);
      if (instruction.opcode === Opcode.CleanupRet) writeUnwind(out, instruction.unwindDestination);
      else {
        out.ascii(' to');
        writeOperands(out, instruction, 1);
      }
      break;
    default:
      if (instruction.opcode >= Opcode.Add && instruction.opcode <= Opcode.FRem) writePair(out, instruction);
      else writeOperands(out, instruction);
      if (isCastOpcode(instruction.opcode)) {
        out.ascii(' to ');
        out.type(instruction.type);
      }
  }
}

/** Two operands that share a type, unless the instruction is broken. */
function writePair(out: Printer, instruction: Instruction): void {
  const left = instruction.operand(0);
  const right: Value | null = instruction.operand(1);
  out.space();
  writeTypedValue(out, left);
  out.comma();
  if (right?.type === left.type) writeValue(out, right);
  else writeTypedValue(out, right);
}

function writeUnwind(out: Printer, destination: BasicBlock | null): void {
  out.ascii(' unwind ');
  if (destination === null) out.ascii('to caller');
  else writeTypedValue(out, destination);
}

type MemoryAccess = LoadInst | StoreInst | AtomicCmpXchgInst | AtomicRMWInst;

function writeOrdering(out: Printer, instruction: MemoryAccess | FenceInst): void {
  if (instruction.syncScope !== SyncScope.System) {
    out.ascii(' syncscope(');
    out.quoted(instruction.type.context.syncScopes[instruction.syncScope]);
    out.ascii(')');
  }
  out.ascii(` ${ORDERING_NAMES[instruction.ordering]}`);
  if (instruction.opcode === Opcode.AtomicCmpXchg) out.ascii(` ${ORDERING_NAMES[instruction.failureOrdering]}`);
}

function writeMemoryAccess(out: Printer, access: MemoryAccess): void {
  const isAtomic = access.ordering !== AtomicOrdering.NotAtomic;
  if (isAtomic && access.opcode <= Opcode.Store) out.ascii(' atomic');
  if (access.opcode === Opcode.AtomicCmpXchg && access.isWeak) out.ascii(' weak');
  if (access.isVolatile) out.ascii(' volatile');
  if (access.opcode === Opcode.AtomicRMW) out.ascii(` ${ATOMIC_OPERATION_NAMES[access.operation]}`);
  if (access.opcode === Opcode.Load) {
    out.space();
    out.type(access.type);
    out.byte(0x2c);
  }
  writeOperands(out, access);
  if (isAtomic) writeOrdering(out, access);
  out.ascii(', align ');
  out.integer(access.alignment);
}

function writeAlloca(out: Printer, alloca: AllocaInst): void {
  if (alloca.isInAlloca) out.ascii(' inalloca');
  if (alloca.isSwiftError) out.ascii(' swifterror');
  out.space();
  out.type(alloca.allocatedType);
  const { arraySize, type } = alloca;
  if (arraySize.kind !== ValueKind.ConstantInt || arraySize.number !== 1 || arraySize.type.bitWidth !== 32) {
    out.comma();
    writeTypedValue(out, arraySize);
  }
  out.ascii(', align ');
  out.integer(alloca.alignment);
  if (type.kind === TypeKind.Pointer && type.addressSpace !== 0) out.ascii(`, addrspace(${type.addressSpace})`);
}

function writeLandingPad(out: Printer, pad: LandingPadInst): void {
  out.space();
  out.type(pad.type);
  if (pad.isCleanup) out.ascii(`${CONTINUATION}cleanup`);
  for (const clause of pad.operands) {
    out.ascii(CONTINUATION + (clause.type.kind === TypeKind.Array ? 'filter ' : 'catch '));
    writeTypedValue(out, clause);
  }
}

/** The address space of code is left out where both it and the module's default are 0. */
export function writeCodeAddressSpace(out: Printer, { type }: Value): void {
  const addressSpace = type.kind === TypeKind.Pointer ? type.addressSpace : 0;
  if (addressSpace !== 0 || (out.module !== null && out.module.dataLayout.programAddressSpace !== 0)) {
    out.ascii(` addrspace(${addressSpace})`);
  }
}

function writeCall(out: Printer, call: CallLike): void {
  const { attributes, functionType, callee, argumentCount } = call;
  if (call.callingConvention !== 0) {
    out.space();
    out.ascii(formatCallingConvention(call.callingConvention));
  }
  out.attributes(attributes.result);
  if (call.opcode !== Opcode.CallBr) writeCodeAddressSpace(out, callee);
  out.space();
  out.type(functionType.isVarArg ? functionType : functionType.returnType);
  out.space();
  writeValue(out, callee);
  out.byte(0x28);
  for (let index = 0; index < argumentCount; index++) {
    const argument = call.operand(index);
    if (index > 0) out.comma();
    out.type(argument.type);
    out.attributes(attributes.parameter(index));
    out.space();
    writeValue(out, argument);
  }
  if (
    call.opcode === Opcode.Call &&
    call.tailCallKind === TailCallKind.MustTail &&
    call.function?.functionType.isVarArg
  ) {
    out.ascii(argumentCount > 0 ? ', ...' : '...');
  }
  out.byte(0x29);
  out.attributeGroup(attributes.fn);
  if (call.hasBundles) {
    call.bundles.forEach(({ tag, inputs }, index) => {
      out.ascii(index === 0 ? ' [ ' : ', ');
      out.quoted(tag);
      out.ascii('(');
      writeTypedValues(out, inputs);
      out.ascii(')');
    });
    out.ascii(' ]');
  }
  if (call.opcode === Opcode.Call) return;
  out.ascii(`${CONTINUATION}to `);
  writeTypedValue(out, call.normalDestination);
  if (call.opcode === Opcode.Invoke) writeUnwind(out, call.unwindDestination);
  else writeList(out, call.successors.slice(1));
}
