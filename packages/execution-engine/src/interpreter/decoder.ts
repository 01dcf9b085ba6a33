// Turns a function into steps: closures that know their operation and where its operands are. Each value has a slot of
// its own in the frame. A segment is decoded when it is first reached, so code that never runs costs almost nothing.

import {
  Attribute,
  type BasicBlock,
  CallingConvention,
  type CallLike,
  type Constant,
  type IndirectBrInst,
  type Instruction,
  Intrinsic,
  type InvokeInst,
  type IRFunction,
  isCallLike,
  isConstant,
  isGlobalValue,
  isInTailPosition,
  type LandingPadInst,
  membersOf,
  Opcode,
  type PhiInst,
  type SwitchInst,
  TailCallKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { findBuiltin } from './builtins.ts';
import type { CallSite } from './calls.ts';
import { ProgramFault, Refusal } from './faults.ts';
import type { CallArgument } from './host/native-calls.ts';
import { type Exit, type Landing, type Routine, Segment } from './machine.ts';
import { at, type Step } from './registers.ts';
import type { Session, Unit } from './session.ts';
import { HINTS, intrinsicStep } from './steps/intrinsics.ts';
import { allocaStep, compareExchangeStep, loadStep, readModifyWriteStep, storeStep } from './steps/memory.ts';
import { type Details, operationStep } from './steps/operations.ts';
import type { Operand, Scope } from './steps/scope.ts';
import { nextArgumentStep } from './steps/variadic.ts';

const TAIL_CONVENTIONS = [CallingConvention.Tail, CallingConvention.SwiftTail];

/** Whether the instruction leaves its segment for a callee. Most intrinsics, and empty assembly, are plain steps. */
function isRealCall(instruction: Instruction): boolean {
  if (!isCallLike(instruction)) return false;
  const { callee } = instruction;
  if (callee.kind === ValueKind.InlineAsm) return false;
  return instruction.intrinsic === Intrinsic.None || findBuiltin(callee.name) !== undefined;
}

export class FunctionDecoder implements Routine {
  readonly frameWords: number = 0;
  readonly entry: Segment;
  private readonly scope: Scope;
  /** By value id. */
  private readonly slots: Int32Array;
  private readonly blocks = new Map<BasicBlock, Segment>();
  /** For a block with phis, where each predecessor is among the first one's entries. */
  private readonly incomingIndices = new Map<BasicBlock, Map<BasicBlock, number>>();

  constructor(
    private readonly session: Session,
    private readonly unit: Unit,
    readonly fn: IRFunction,
  ) {
    this.scope = unit.scope;
    if (fn.prologueData !== null) throw new Refusal(`the prologue data of '${fn.name}'`);
    this.slots = new Int32Array(fn.valueIdLimit);
    for (const value of [...fn.arguments, ...fn.instructions]) {
      this.slots[value.id] = this.frameWords;
      this.frameWords += this.scope.wordsOf(value.type);
    }
    this.entry = new Segment((steps) => {
      const parameters = fn.arguments.map((argument) => this.operand(argument));
      if (unit.tracer) steps.push(unit.tracer.entryStep(fn, parameters));
      return this.decode(fn.entryBlock.first!, steps);
    });
  }

  private operand(value: Value): Operand {
    if (isConstant(value)) return this.unit.constants.operand(value);
    const isLocal = value.kind === ValueKind.Instruction || value.kind === ValueKind.Argument;
    return { type: value.type, slot: isLocal ? this.slots[value.id] : 0 };
  }

  private decode(first: Instruction, steps: Step[]): Exit {
    const { tracer } = this.unit;
    for (let instruction = first; ; instruction = instruction.next!) {
      const isCall = isRealCall(instruction);
      const isLast = isCall || instruction.isTerminator;
      const step = isCall || (isLast && !isCallLike(instruction)) ? undefined : this.stepFor(instruction);
      if (step) steps.push(step);
      if (tracer) {
        const returned = instruction.opcode === Opcode.Ret ? instruction.returnValue : null;
        const shown = isLast ? returned : instruction;
        steps.push(tracer.instructionStep(instruction, shown && !isConstant(shown) ? this.operand(shown) : undefined));
      }
      if (isLast) return isCall ? this.callExit(instruction as CallLike) : this.exitFor(instruction, steps);
    }
  }

  private stepFor(instruction: Instruction): Step | undefined {
    const { scope } = this;
    const result = this.operand(instruction);
    if (isCallLike(instruction)) return this.inlineCallStep(instruction, result);
    if ([Opcode.Phi, Opcode.LandingPad, Opcode.Fence].includes(instruction.opcode)) return undefined;
    const operands = instruction.operands.map((value) => this.operand(value));
    switch (instruction.opcode) {
      case Opcode.Alloca:
        return allocaStep(scope, result, instruction.allocatedType, operands[0], instruction.alignment);
      case Opcode.Load:
        return loadStep(scope, result, operands[0]);
      case Opcode.Store:
        return storeStep(scope, operands[0], operands[1]);
      case Opcode.AtomicCmpXchg:
        return compareExchangeStep(scope, result, operands);
      case Opcode.AtomicRMW:
        return readModifyWriteStep(scope, instruction.operation, result, operands);
      case Opcode.VAArg:
        return nextArgumentStep(scope, result, operands[0]);
      default:
        return operationStep(scope, instruction.opcode, instruction as Details, result, operands);
    }
  }

  private inlineCallStep(call: CallLike, result: Operand): Step | undefined {
    const { callee } = call;
    if (callee.kind === ValueKind.InlineAsm) {
      // A barrier for the optimiser, which no processor sees.
      if (callee.assembly.trim() === '' && result.type.isVoid) return undefined;
      throw new Refusal(`inline assembly (${JSON.stringify(callee.assembly.slice(0, 60))})`);
    }
    if (HINTS.has(call.intrinsic)) return undefined;
    const operands = call.arguments.map((value) => this.operand(value));
    const step = intrinsicStep(this.scope, call.intrinsic, result, operands);
    if (step === undefined) throw new Refusal(`the intrinsic '${callee.name}'`);
    return step;
  }

  // Control flow

  private segmentOf(block: BasicBlock): Segment {
    let segment = this.blocks.get(block);
    if (segment === undefined) {
      segment = new Segment((steps) => {
        if (this.unit.tracer) steps.push(this.unit.tracer.blockStep(block));
        return this.decode(block.first!, steps);
      });
      this.blocks.set(block, segment);
    }
    return segment;
  }

  /** Adds the copies that give the phis of `to` their values, and leaves for it. */
  private follow(from: BasicBlock, to: BasicBlock, steps: Step[]): Exit {
    const { scope } = this;
    const { phis } = to;
    if (phis.length > 0 && !this.incomingIndices.has(to))
      this.incomingIndices.set(to, new Map(phis[0].incomingBlocks.map((block, index) => [block, index])));
    const likely = this.incomingIndices.get(to)?.get(from) ?? 0;
    const incoming = (phi: PhiInst): Value =>
      phi.incomingBlocks[likely] === from ? phi.operand(likely) : phi.incomingValueFor(from)!;
    // The copies happen at once, so a value that one of them overwrites is set aside first.
    const sources = phis.map(incoming).map((value) => {
      if (value.opcode !== Opcode.Phi || value.parent !== to) return this.operand(value);
      const saved = scope.scratch(value.type);
      steps.push(scope.copy(saved, this.operand(value)));
      return saved;
    });
    for (const [index, phi] of phis.entries()) steps.push(scope.copy(this.operand(phi), sources[index]));
    const next = this.segmentOf(to);
    return () => next;
  }

  private edge(terminator: Instruction, to: BasicBlock): Segment {
    if (to.first!.opcode !== Opcode.Phi) return this.segmentOf(to);
    return new Segment((steps) => this.follow(terminator.parent!, to, steps));
  }

  private exitFor(terminator: Instruction, steps: Step[]): Exit {
    const { machine, registers } = this.scope;
    const { words } = registers;
    switch (terminator.opcode) {
      case Opcode.Ret: {
        const { returnValue } = terminator;
        const slot = returnValue === null ? 0 : this.operand(returnValue).slot;
        const size = this.scope.wordsOf(this.fn.returnType);
        return (frame) => machine.leave(at(frame, slot), size);
      }
      case Opcode.Br: {
        if (!terminator.isConditional) return this.follow(terminator.parent!, terminator.successor(0), steps);
        const { slot } = this.operand(terminator.condition);
        const [ifTrue, ifFalse] = terminator.successors.map((block) => this.edge(terminator, block));
        return (frame) => (words[at(frame, slot)] === 0 ? ifFalse : ifTrue);
      }
      case Opcode.Invoke:
      case Opcode.CallBr:
        return this.follow(terminator.parent!, terminator.normalDestination, steps);
      case Opcode.Switch:
        return this.switchExit(terminator);
      case Opcode.IndirectBr:
        return this.indirectExit(terminator);
      case Opcode.Resume: {
        const { slot } = this.operand(terminator.value);
        return (frame) => this.session.unwinder.resume(registers.readNumber(at(frame, slot), 64));
      }
      case Opcode.Unreachable:
        return () => {
          throw new ProgramFault('SIGILL', "an 'unreachable' instruction");
        };
      default:
        throw new Refusal(`the instruction '${terminator.opcodeName}'`);
    }
  }

  private switchExit(terminator: SwitchInst): Exit {
    const { registers } = this.scope;
    const { slot, type } = this.operand(terminator.condition);
    const width = type.bitWidth;
    const cases = new Map<number | bigint, Segment>();
    for (let index = 0; index < terminator.caseCount; index++) {
      const { unsigned } = terminator.caseValue(index);
      cases.set(
        width <= 32 ? Number(unsigned) | 0 : unsigned,
        this.edge(terminator, terminator.caseDestination(index)),
      );
    }
    const otherwise = this.edge(terminator, terminator.defaultDestination);
    if (width <= 32) return (frame) => cases.get(registers.words[at(frame, slot)]) ?? otherwise;
    return (frame) => cases.get(registers.read(at(frame, slot), width)) ?? otherwise;
  }

  private indirectExit(terminator: IndirectBrInst): Exit {
    const addressOf = this.scope.number(this.operand(terminator.pointer));
    const targets = new Map(
      terminator.successors.map((block) => [this.session.addressOfBlock(block), this.edge(terminator, block)]),
    );
    return (frame) => {
      const target = targets.get(addressOf(frame));
      if (target === undefined) throw new ProgramFault('SIGSEGV', "an 'indirectbr' to a block that it does not list");
      return target;
    };
  }

  // Calls

  private argument(call: CallLike, index: number): CallArgument {
    const sets = [call.attributes, call.calledFunction?.attributes].flatMap((list) => list?.parameter(index) ?? []);
    const byValue = sets.find((set) => set.has(Attribute.ByVal));
    return {
      ...this.operand(call.operand(index)),
      isSigned: call.hasParameterAttribute(index, Attribute.SExt),
      isStructResult: call.hasParameterAttribute(index, Attribute.StructRet),
      byValue: byValue && { type: byValue.getType(Attribute.ByVal)!, alignment: byValue.alignment },
    };
  }

  private landing(invoke: InvokeInst): Landing | undefined {
    const pad = invoke.unwindDestination.firstNonPhi as LandingPadInst;
    if (pad.opcode !== Opcode.LandingPad) return undefined;
    const { registers } = this.scope;
    const addressOf = (type: Value): number => this.scope.number(this.operand(type))(0);
    return {
      isCleanup: pad.isCleanup,
      clauses: () =>
        pad.operands.map((clause) =>
          clause.type.isAggregate() ? membersOf(clause as Constant)!.map(addressOf) : addressOf(clause),
        ),
      enter: (frame, exception, selector) => {
        const { slot, type } = this.operand(pad);
        if (this.scope.wordsOf(type) !== 4) throw new Refusal(`a landing pad of type ${type}`);
        registers.writeNumber(frame + slot, exception);
        registers.words[frame + slot + 2] = selector;
        return this.edge(invoke, invoke.unwindDestination);
      },
    };
  }

  private callExit(call: CallLike): Exit {
    const { session, scope } = this;
    const { callee, functionType } = call;
    const result = this.operand(call);
    const kind = call.opcode === Opcode.Call ? call.tailCallKind : TailCallKind.None;
    const mayBeTailCall = kind === TailCallKind.Tail && isInTailPosition(call);
    const site: CallSite = {
      scope,
      result,
      arguments: call.arguments.map((_, index) => this.argument(call, index)),
      fixedCount: functionType.isVarArg ? functionType.parameters.length : undefined,
      frameWords: this.frameWords,
      isTailCall:
        kind === TailCallKind.MustTail ||
        (mayBeTailCall && TAIL_CONVENTIONS.includes(call.callingConvention) && !functionType.isVarArg),
      mayBeTailCall,
      landing: call.opcode === Opcode.Invoke ? this.landing(call) : undefined,
      next: new Segment((steps) => {
        if (this.unit.tracer && !call.type.isVoid) steps.push(this.unit.tracer.resultStep(call, result));
        return call.isTerminator ? this.exitFor(call, steps) : this.decode(call.next!, steps);
      }),
    };
    if (isGlobalValue(callee)) {
      // Bound at the first call, so that a callee that is refused lets the steps before it run.
      let exit: Exit | undefined;
      return (frame) => {
        exit ??= session.bindCall(site, session.calleeOf(callee));
        return exit(frame);
      };
    }
    const addressOf = scope.number(this.operand(callee));
    const exits = new Map<number, Exit>();
    return (frame) => {
      const address = addressOf(frame);
      let exit = exits.get(address);
      if (exit === undefined) {
        exit = session.bindCall(site, session.calleeAt(address));
        exits.set(address, exit);
      }
      return exit(frame);
    };
  }
}
