import {
  AtomicOperation,
  AtomicOrdering,
  type BasicBlock,
  type BinaryOpcode,
  type CastOpcode,
  createAlloca,
  createAtomicCmpXchg,
  createAtomicRMW,
  createBinary,
  createBr,
  createCast,
  createCatchRet,
  createCatchSwitch,
  createCleanupRet,
  createCompare,
  createCondBr,
  createExtractElement,
  createExtractValue,
  createFence,
  createFNeg,
  createFreeze,
  createFuncletPad,
  createGetElementPtr,
  createIndirectBr,
  createInsertElement,
  createInsertValue,
  createLandingPad,
  createLoad,
  createPhi,
  createResume,
  createRet,
  createSelect,
  createShuffleVector,
  createStore,
  createSwitch,
  createUnreachable,
  createVAArg,
  extractedType,
  type Instruction,
  indexedType,
  isConstant,
  isValidCast,
  type LoadInst,
  Opcode,
  type PhiInst,
  type StoreInst,
  type Type,
  truncate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { FunctionCode } from '../format/codes.ts';
import { AllocaBit, CAST_OPCODES, decodeBinaryOpcode, decodeFlags } from '../format/encodings.ts';
import type { CallReader } from './calls.ts';
import { readPredicate, readShuffleMask } from './constants.ts';
import type { OperandReader } from './operands.ts';
import type { ReaderState } from './reader-state.ts';

/** Makes an instruction from each record. It checks what it takes to build one, and leaves the rest to the verifier. */
export class InstructionReader {
  /** Phis get their values when the body is complete, which spares them placeholders. */
  private readonly phis: PhiInst[] = [];
  private readonly phiValueIds: number[] = [];
  private readonly state: ReaderState;

  constructor(
    private readonly operands: OperandReader,
    private readonly calls: CallReader,
  ) {
    this.state = operands.state;
  }

  read(code: FunctionCode): Instruction {
    const { operands } = this;
    switch (code) {
      case FunctionCode.Load:
        return this.readLoad();
      case FunctionCode.Store:
        return this.readStore();
      case FunctionCode.Gep:
        return this.readGep();
      case FunctionCode.Br:
        return this.readBranch();
      case FunctionCode.Call:
        return this.calls.readCall();
      case FunctionCode.Compare:
        return this.readCompare();
      case FunctionCode.Alloca:
        return this.readAlloca();
      case FunctionCode.Binary:
        return this.readBinary();
      case FunctionCode.Cast:
        return this.readCast();
      case FunctionCode.Phi:
        return this.readPhi();
      case FunctionCode.Ret:
        return createRet(this.state.context, operands.hasMore ? operands.typedValue() : null);
      default:
        return this.readUncommon(code);
    }
  }

  /** Kept apart so that meeting a new kind of instruction does not cost `read` its optimised code. */
  private readUncommon(code: FunctionCode): Instruction {
    const { operands } = this;
    const state: ReaderState = this.state;
    const { token } = state.context;
    switch (code) {
      case FunctionCode.Select: {
        const ifTrue = operands.typedValue();
        const ifFalse = operands.value(ifTrue.type);
        return this.withFlags(createSelect(operands.typedValue(), ifTrue, ifFalse));
      }
      case FunctionCode.Switch:
        return this.readSwitch();
      case FunctionCode.Invoke:
        return this.calls.readInvoke();
      case FunctionCode.CallBr:
        return this.calls.readCallBr();
      case FunctionCode.Unreachable:
        return createUnreachable(state.context);
      case FunctionCode.Unary: {
        const negation = createFNeg(operands.typedValue());
        state.upTo(operands.number(), 0, 'unary operation');
        return this.withFlags(negation);
      }
      case FunctionCode.Freeze:
        return createFreeze(operands.typedValue());
      case FunctionCode.ExtractValue: {
        const aggregate = operands.typedValue();
        return createExtractValue(aggregate, this.readIndices(aggregate.type));
      }
      case FunctionCode.InsertValue: {
        const aggregate = operands.typedValue();
        return createInsertValue(aggregate, operands.typedValue(), this.readIndices(aggregate.type));
      }
      case FunctionCode.ExtractElement:
        return createExtractElement(this.readVector(), operands.typedValue());
      case FunctionCode.InsertElement: {
        const vector = this.readVector();
        return createInsertElement(vector, operands.value(vector.type.scalar), operands.typedValue());
      }
      case FunctionCode.ShuffleVector: {
        const left = this.readVector();
        const right = operands.value(left.type);
        return createShuffleVector(left, right, readShuffleMask(state, operands.typedValue(), left.type));
      }
      case FunctionCode.IndirectBr: {
        const branch = createIndirectBr(operands.value(operands.type()));
        while (operands.hasMore) branch.addDestination(operands.block());
        return branch;
      }
      case FunctionCode.VAArg:
        return createVAArg(operands.value(operands.type()), operands.type());
      case FunctionCode.AtomicLoad:
        return this.withOrdering(this.readLoad());
      case FunctionCode.AtomicStore:
        return this.withOrdering(this.readStore());
      case FunctionCode.Fence:
        return this.withOrdering(createFence(state.context, AtomicOrdering.NotAtomic));
      case FunctionCode.CmpXchg:
        return this.readCmpXchg();
      case FunctionCode.AtomicRmw:
      case FunctionCode.OldAtomicRmw:
        return this.readAtomicRmw();
      case FunctionCode.LandingPad:
        return this.readLandingPad();
      case FunctionCode.Resume:
        return createResume(operands.typedValue());
      case FunctionCode.CleanupRet:
        return createCleanupRet(operands.value(token), operands.hasMore ? operands.block() : null);
      case FunctionCode.CatchRet:
        return createCatchRet(operands.value(token), operands.block());
      case FunctionCode.CatchSwitch: {
        const parent = operands.value(token);
        const handlers = Array.from({ length: operands.count() }, () => operands.block());
        return createCatchSwitch(parent, operands.hasMore ? operands.block() : null, handlers);
      }
      case FunctionCode.CatchPad:
      case FunctionCode.CleanupPad: {
        const parent = operands.value(token);
        const values = Array.from({ length: operands.count() }, () => operands.typedValue());
        return createFuncletPad(code === FunctionCode.CatchPad ? Opcode.CatchPad : Opcode.CleanupPad, parent, values);
      }
      default:
        return state.fail(`unknown instruction record ${code}`);
    }
  }

  private withFlags(instruction: Instruction): Instruction {
    if (this.operands.hasMore) instruction.flags = decodeFlags(instruction.opcode, this.operands.number());
    return instruction;
  }

  private readOrdering(): AtomicOrdering {
    return this.state.upTo(this.operands.number(), AtomicOrdering.SequentiallyConsistent, 'atomic ordering');
  }

  private withOrdering<T extends { ordering: AtomicOrdering; syncScope: number }>(instruction: T): T {
    instruction.ordering = this.readOrdering();
    instruction.syncScope = this.state.entry(this.state.syncScopes, this.operands.number(), 'synchronisation scope');
    return instruction;
  }

  private sized(type: Type): Type {
    if (!type.isSized) this.state.fail(`memory is accessed as ${type}, which has no size`);
    return type;
  }

  private readAlignment(type: Type): number {
    return this.state.alignment(this.operands.number()) || this.naturalAlignment(type);
  }

  private naturalAlignment(type: Type): number {
    return this.state.module.dataLayout.abiAlignment(this.sized(type));
  }

  private readLoad(): LoadInst {
    const { operands } = this;
    const pointer = operands.typedValue();
    const type = operands.type();
    const load = createLoad(type, pointer, this.readAlignment(type));
    if (operands.number() !== 0) load.isVolatile = true;
    return load;
  }

  private readStore(): StoreInst {
    const { operands } = this;
    const pointer = operands.typedValue();
    const value = operands.typedValue();
    const store = createStore(value, pointer, this.readAlignment(value.type));
    if (operands.number() !== 0) store.isVolatile = true;
    return store;
  }

  private readGep(): Instruction {
    const { operands } = this;
    const flags = decodeFlags(Opcode.GetElementPtr, operands.number());
    const type = operands.type();
    const pointer = operands.typedValue();
    // A first `push` would make room for 17, and nearly all have one index or two.
    let indices: Value[] = operands.hasMore ? [operands.typedValue()] : [];
    if (operands.hasMore) indices = [indices[0], operands.typedValue()];
    while (operands.hasMore) indices.push(operands.typedValue());
    if (indices.length > 1 && indexedType(type, indices) === null)
      this.state.fail('invalid indices of a getelementptr');
    return createGetElementPtr(type, pointer, indices, flags);
  }

  private readBranch(): Instruction {
    const { operands } = this;
    const first = operands.block();
    if (!operands.hasMore) return createBr(first);
    const second = operands.block();
    return createCondBr(operands.value(this.state.context.i1), first, second);
  }

  private readCompare(): Instruction {
    const { operands } = this;
    const left = operands.typedValue();
    const right = operands.value(left.type);
    return this.withFlags(createCompare(readPredicate(this.state, operands.number()), left, right));
  }

  private readBinary(): Instruction {
    const { operands } = this;
    const left = operands.typedValue();
    const right = operands.value(left.type);
    const code = operands.number();
    const opcode = decodeBinaryOpcode(code, left.type);
    if (opcode === Opcode.None) this.state.fail(`unknown binary operation ${code} on ${left.type}`);
    return this.withFlags(createBinary(opcode as BinaryOpcode, left, right));
  }

  private readCast(): Instruction {
    const { operands, state } = this;
    const value = operands.typedValue();
    const type = operands.type();
    const opcode = state.entry(CAST_OPCODES, operands.number(), 'cast') as CastOpcode;
    if (!isValidCast(opcode, value.type, type)) state.fail(`invalid cast from ${value.type} to ${type}`);
    return this.withFlags(createCast(opcode, value, type));
  }

  private readAlloca(): Instruction {
    const { operands, state } = this;
    const layout = state.module.dataLayout;
    const type = operands.type();
    const sizeType = operands.type();
    const size = operands.valueById(operands.number(), sizeType);
    const bits = operands.number();
    if ((bits & AllocaBit.ExplicitType) === 0) state.fail('an alloca has no type');
    const encoded = (bits & AllocaBit.LowAlignment) | ((bits & AllocaBit.HighAlignment) >> 3);
    const alignment = state.alignment(encoded) || layout.preferredAlignment(this.sized(type));
    const addressSpace = operands.hasMore ? state.addressSpace(operands.number()) : layout.allocaAddressSpace;
    const alloca = createAlloca(type, alignment, size, addressSpace);
    if (bits & AllocaBit.InAlloca) alloca.isInAlloca = true;
    if (bits & AllocaBit.SwiftError) alloca.isSwiftError = true;
    return alloca;
  }

  private readPhi(): Instruction {
    const { operands, state } = this;
    const type = operands.type();
    const blocks = new Array<BasicBlock>(Math.max(state.stream.length - 1, 0) >> 1);
    for (let index = 0; index < blocks.length; index++) {
      const distance = operands.number();
      this.phiValueIds.push(state.valueCount - (distance & 1 ? -(distance >>> 1) : distance >>> 1));
      blocks[index] = operands.block();
    }
    const phi = createPhi(type, [], blocks);
    this.phis.push(phi);
    return this.withFlags(phi);
  }

  completePhis(): void {
    const { phis, phiValueIds, operands } = this;
    let at = 0;
    for (let index = 0; index < phis.length; index++) {
      const phi = phis[index];
      const values = new Array<Value>(phi.incomingBlocks.length);
      for (let edge = 0; edge < values.length; edge++) values[edge] = operands.valueById(phiValueIds[at++], phi.type);
      phi.appendOperands(values);
    }
    this.reset();
  }

  reset(): void {
    truncate(this.phis, 0);
    truncate(this.phiValueIds, 0);
  }

  private readSwitch(): Instruction {
    const { operands } = this;
    const state: ReaderState = this.state;
    const instruction = createSwitch(operands.value(operands.type()), operands.block());
    while (operands.hasMore) {
      const value = state.value(operands.number());
      if (value.kind !== ValueKind.ConstantInt) state.fail('the case of a switch is not an integer');
      instruction.addCase(value, operands.block());
    }
    return instruction;
  }

  private readVector(): Value {
    const value = this.operands.typedValue();
    if (!value.type.isVector()) this.state.fail(`a value of type ${value.type} is used as a vector`);
    return value;
  }

  private readIndices(aggregate: Type): number[] {
    const indices: number[] = [];
    while (this.operands.hasMore) indices.push(this.operands.number() >>> 0);
    if (indices.length === 0 || extractedType(aggregate, indices) === null)
      this.state.fail(`invalid indices into ${aggregate}`);
    return indices;
  }

  /** Before LLVM 13 an atomic update had no alignment, and was aligned to its size. */
  private readAtomicAlignment(type: Type): number {
    const alignment = this.operands.hasMore ? this.state.alignment(this.operands.number()) : 0;
    return alignment || this.state.module.dataLayout.storeSize(this.sized(type));
  }

  private readCmpXchg(): Instruction {
    const { operands } = this;
    const pointer = operands.typedValue();
    const expected = operands.typedValue();
    const { NotAtomic } = AtomicOrdering;
    const exchange = createAtomicCmpXchg(pointer, expected, operands.value(expected.type), 1, NotAtomic, NotAtomic);
    exchange.isVolatile = operands.number() !== 0;
    this.withOrdering(exchange).failureOrdering = this.readOrdering();
    exchange.isWeak = operands.number() !== 0;
    exchange.alignment = this.readAtomicAlignment(expected.type);
    return exchange;
  }

  private readAtomicRmw(): Instruction {
    const { operands } = this;
    const pointer = operands.typedValue();
    const value = operands.typedValue();
    const operation = this.state.upTo(operands.number(), AtomicOperation.FMinimum, 'atomicrmw operation');
    const update = createAtomicRMW(operation, pointer, value, 1, AtomicOrdering.NotAtomic);
    update.isVolatile = operands.number() !== 0;
    this.withOrdering(update).alignment = this.readAtomicAlignment(value.type);
    return update;
  }

  private readLandingPad(): Instruction {
    const { operands } = this;
    const state: ReaderState = this.state;
    const pad = createLandingPad(operands.type(), operands.number() !== 0);
    for (let count = operands.count(); count > 0; count--) {
      // Whether a clause is a filter shows in its type.
      operands.at++;
      const clause = operands.typedValue();
      if (!isConstant(clause)) state.fail('the clause of a landingpad is not a constant');
      pad.addClause(clause);
    }
    return pad;
  }
}
