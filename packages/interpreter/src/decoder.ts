// Turns a function into steps: closures that know their operation and the slots of their operands. Constants have
// slots too, after those of the values, so that a new frame starts as a copy of one array.

import {
  Attribute,
  type BasicBlock,
  type CallLike,
  type IndirectBrInst,
  type Instruction,
  Intrinsic,
  type InvokeInst,
  type IRFunction,
  isCallLike,
  isConstant,
  isInTailPosition,
  Opcode,
  type SwitchInst,
  TailCallKind,
  unpackVScaleRange,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type CallSite, callStep, leave } from './calls/calls.ts';
import { type LandingPad, resume } from './calls/unwinding.ts';
import { nextArgument } from './calls/variadic.ts';
import { intrinsicOperation } from './intrinsics/intrinsics.ts';
import type { Machine } from './machine.ts';
import {
  allocaOperation,
  compareExchangeOperation,
  loadOperation,
  readModifyWriteOperation,
  storeOperation,
  synchronization,
} from './operations/accesses.ts';
import { resultFlagsOperation } from './operations/floats.ts';
import type { Site } from './operations/kernel.ts';
import { type Details, operationFor } from './operations/operations.ts';
import { Stop, UndefinedBehavior, Unsupported } from './stops.ts';
import { requireKnown } from './undefined-uses.ts';
import { addressOf, buildDatum, type Datum, type Known, type Lane, type Operation, type Step } from './values.ts';

function operationStep(result: number, slots: readonly number[], operation: Operation): Step {
  const [a, b, c] = slots;
  switch (slots.length) {
    case 1:
      return (values) => {
        values[result] = operation(values[a]);
      };
    case 2:
      return (values) => {
        values[result] = operation(values[a], values[b]);
      };
    case 3:
      return (values) => {
        values[result] = operation(values[a], values[b], values[c]);
      };
    default:
      return (values) => {
        values[result] = operation(...slots.map((slot) => values[slot]));
      };
  }
}

/** What cannot be decoded stops the program only if it gets there. */
function deferringStops(decode: () => Step): Step {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof Stop)) throw error;
    return () => {
      decode();
      throw error;
    };
  }
}

/** A function that is ready to run. */
export class Routine {
  readonly instructions: readonly Instruction[];
  /** One for each instruction. */
  readonly steps: readonly Step[];
  readonly template: Datum[];
  /** How many calls of it are under way. */
  activeCount = 0;
  private readonly starts = new Map<BasicBlock, number>();
  private readonly constantSlots = new Map<Value, number>();

  constructor(
    private readonly machine: Machine,
    readonly fn: IRFunction,
  ) {
    fn.materialize();
    if (fn.prologueData !== null) throw new Unsupported(`the prologue data of '${fn.name}'`);
    const scales = fn.attributes.fn.get(Attribute.VScaleRange);
    const isScaled = scales !== undefined && unpackVScaleRange(scales.integer)[0] > 1;
    this.instructions = fn.instructions.filter(({ opcode }) => opcode !== Opcode.Phi);
    this.template = new Array<Datum>(fn.valueIdLimit).fill(0n);
    for (const [index, { parent }] of this.instructions.entries())
      if (!this.starts.has(parent!)) this.starts.set(parent!, index);
    this.steps = this.instructions.map((instruction) =>
      deferringStops(() => {
        if (isScaled && dependsOnScale(instruction)) throw new Unsupported("a 'vscale' other than 1");
        return this.decode(instruction);
      }),
    );
  }

  private slotOf(value: Value): number {
    if (value.kind === ValueKind.Instruction || value.kind === ValueKind.Argument) return value.id;
    let slot = this.constantSlots.get(value);
    if (slot === undefined) {
      slot = this.template.push(isConstant(value) ? this.machine.globals.constant(value) : 0n) - 1;
      this.constantSlots.set(value, slot);
    }
    return slot;
  }

  private siteOf(instruction: Instruction): Site {
    return { machine: this.machine, instruction, fn: this.fn };
  }

  private decode(instruction: Instruction): Step {
    if (isCallLike(instruction)) return this.decodeCall(instruction);
    if (instruction.isTerminator) return this.decodeTerminator(instruction);
    if (instruction.opcode === Opcode.LandingPad) return () => {};
    if (instruction.opcode === Opcode.Fence) return synchronization(this.machine, instruction)!;
    const slots = instruction.operands.map((operand) => this.slotOf(operand));
    return operationStep(instruction.id, slots, this.operationOf(instruction));
  }

  private operationOf(instruction: Instruction): Operation {
    const site = this.siteOf(instruction);
    switch (instruction.opcode) {
      case Opcode.Alloca:
        return allocaOperation(site, instruction);
      case Opcode.Load:
        return loadOperation(site, instruction);
      case Opcode.Store:
        return storeOperation(site, instruction);
      case Opcode.AtomicCmpXchg:
        return compareExchangeOperation(site, instruction);
      case Opcode.AtomicRMW:
        return readModifyWriteOperation(site, instruction);
      case Opcode.VAArg:
        return (list) => nextArgument(this.machine, list as Lane, instruction.type);
      default:
        return operationFor(site, instruction.opcode, instruction.type, instruction.operands, instruction as Details);
    }
  }

  // Control flow

  /** Gives the phis of `to` their values, all at once, and goes there. */
  private edge({ parent: from }: Instruction, to: BasicBlock): Step {
    return deferringStops(() => {
      const { machine } = this;
      const start = this.starts.get(to)!;
      const { phis } = to;
      const sources = phis.map((phi) => this.slotOf(phi.incomingValueFor(from!)!));
      const targets = phis.map(({ id }) => id);
      const flagged = phis.map((phi) => resultFlagsOperation(this.siteOf(phi), 'phi', phi.type, phi.flags));
      const incoming = new Array<Datum>(phis.length).fill(0n);
      return (values) => {
        for (let index = 0; index < sources.length; index++) incoming[index] = values[sources[index]];
        for (let index = 0; index < sources.length; index++)
          values[targets[index]] = flagged[index]?.(incoming[index]) ?? incoming[index];
        machine.frame.next = start;
      };
    });
  }

  private decodeTerminator(terminator: Instruction): Step {
    const { machine } = this;
    const slot = terminator.operandCount > 0 ? this.slotOf(terminator.operand(0)) : 0;
    switch (terminator.opcode) {
      case Opcode.Ret:
        return terminator.operandCount === 0 ? () => leave(machine, 0n) : (values) => leave(machine, values[slot]);
      case Opcode.Br: {
        const [ifTrue, ifFalse] = terminator.successors.map((block) => this.edge(terminator, block));
        if (!terminator.isConditional) return ifTrue;
        return (values) => {
          const condition = requireKnown(machine, values[slot] as Lane, 'the condition of a branch');
          (condition === 0n ? ifFalse : ifTrue)(values);
        };
      }
      case Opcode.Switch:
        return this.decodeSwitch(terminator, slot);
      case Opcode.IndirectBr:
        return this.decodeIndirectBranch(terminator, slot);
      case Opcode.Resume:
        return (values) => resume(machine, values[slot]);
      case Opcode.Unreachable:
        return () => {
          throw new UndefinedBehavior('unreachable', "the program reaches 'unreachable'");
        };
      default:
        throw new Unsupported(`the instruction '${terminator.opcodeName}'`);
    }
  }

  private decodeSwitch(terminator: SwitchInst, slot: number): Step {
    const cases = new Map<Known, Step>();
    for (let index = 0; index < terminator.caseCount; index++)
      cases.set(terminator.caseValue(index).unsigned, this.edge(terminator, terminator.caseDestination(index)));
    const otherwise = this.edge(terminator, terminator.defaultDestination);
    return (values) =>
      (cases.get(requireKnown(this.machine, values[slot] as Lane, "the value of a 'switch'")) ?? otherwise)(values);
  }

  private decodeIndirectBranch(terminator: IndirectBrInst, slot: number): Step {
    const { machine } = this;
    const targets = new Map(
      terminator.successors.map((block) => [
        addressOf(machine.globals.constant(block) as Known),
        this.edge(terminator, block),
      ]),
    );
    return (values) => {
      const target = targets.get(machine.integer(values[slot], "the address of an 'indirectbr'"));
      if (target === undefined)
        throw new UndefinedBehavior('indirectbr', "an 'indirectbr' to a block that it does not list");
      target(values);
    };
  }

  // Calls

  private landingPadOf(invoke: InvokeInst): LandingPad {
    const pad = invoke.unwindDestination.firstNonPhi!;
    const follow = this.edge(invoke, invoke.unwindDestination);
    if (pad.opcode !== Opcode.LandingPad) return { isCleanup: true, clauses: [], enter: follow };
    const clauses = pad.operands.map((clause) => this.template[this.slotOf(clause)] as Known | Known[]);
    return {
      isCleanup: pad.isCleanup,
      clauses,
      enter(values, pointer, selector) {
        follow(values);
        values[pad.id] = buildDatum(pad.type, (type) =>
          type.isPointer() ? pointer : BigInt.asUintN(type.bitWidth, selector),
        );
      },
    };
  }

  private decodeCall(call: CallLike): Step {
    const { id } = call;
    const follow = call.opcode === Opcode.Call ? null : this.edge(call, call.normalDestination);
    const operation = call.intrinsic === Intrinsic.None ? null : intrinsicOperation(this.siteOf(call), call);
    if (operation !== null) {
      const operands = [...call.arguments, ...call.bundles.flatMap(({ inputs }) => inputs)];
      const step = operationStep(
        id,
        operands.map((operand) => this.slotOf(operand)),
        operation,
      );
      if (follow === null) return step;
      return (values) => {
        step(values);
        follow(values);
      };
    }
    const { machine } = this;
    const others = call.opcode === Opcode.CallBr ? call.successors.map((block) => this.edge(call, block)) : null;
    const applyFlags = resultFlagsOperation(this.siteOf(call), 'call', call.type, call.flags);
    const kind = call.opcode === Opcode.Call ? call.tailCallKind : TailCallKind.None;
    const isMarkedTail = kind === TailCallKind.Tail || kind === TailCallKind.MustTail;
    const site: CallSite = {
      call,
      finish(values, result) {
        values[id] = applyFlags === null ? result : applyFlags(result);
        (others?.[machine.destination] ?? follow)?.(values);
      },
      landingPad: call.opcode === Opcode.Invoke ? this.landingPadOf(call) : null,
      isMarkedTail,
      replacesCaller: isMarkedTail && isInTailPosition(call),
    };
    const isDirect = call.callee.kind === ValueKind.Function;
    const slots = call.arguments.map((argument) => this.slotOf(argument));
    return callStep(this.machine, site, isDirect ? 0 : this.slotOf(call.callee), slots);
  }
}

function dependsOnScale(instruction: Instruction): boolean {
  if (instruction.opcode === Opcode.Alloca) return instruction.allocatedType.isScalable;
  if (instruction.opcode === Opcode.GetElementPtr && instruction.sourceElementType.isScalable) return true;
  return instruction.type.isScalable || (isCallLike(instruction) && instruction.intrinsic === Intrinsic.Vscale);
}
