// Inlining through an invoke: whatever would have left the callee by unwinding must reach the invoke's pad.

import {
  type BasicBlock,
  type CallInst,
  type Constant,
  canInvokeIntrinsic,
  createBr,
  createInvoke,
  createPhi,
  type Instruction,
  Intrinsic,
  type InvokeInst,
  type LandingPadInst,
  mayThrow,
  Opcode,
  type PhiInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { splitOffHead } from './split.ts';

/** What cannot be invoked is taken not to unwind, as the verifier leaves no other choice. */
function canInvoke(callee: Value): boolean {
  if (callee.kind === ValueKind.InlineAsm) return callee.canUnwind;
  return callee.kind !== ValueKind.Function || callee.intrinsic === Intrinsic.None || canInvokeIntrinsic(callee.name);
}

function convertToInvoke(call: CallInst, pad: BasicBlock): InvokeInst {
  const rest = call.parent!;
  const head = splitOffHead(call.next!, rest.name);
  const invoke = createInvoke(call.functionType, call.callee, call.arguments, rest, pad, call.attributes, call.bundles);
  invoke.name = call.name;
  invoke.flags = call.flags;
  invoke.callingConvention = call.callingConvention;
  invoke.debugLocation = call.debugLocation;
  invoke.attachments = call.attachments;
  call.replaceAndErase(head.append(invoke));
  return invoke;
}

/** Splits a pad after its `landingpad`, and returns the phis by which a `resume` can join in: the exception's last. */
function openPad(pad: BasicBlock, landing: LandingPadInst): PhiInst[] {
  const body = pad.splitAt(landing.next!, pad.name && `${pad.name}.body`);
  const first = body.first!;
  return [...pad.phis, landing].map((value) => {
    const phi = createPhi(value.type).insertBefore(first);
    value.replaceAllUsesWith(phi);
    phi.addIncoming(value, pad);
    return phi;
  });
}

/** Replaces calls in `instructions` by the invokes that they become. */
export function forwardUnwinding(invoke: InvokeInst, instructions: Instruction[]): void {
  const pad = invoke.unwindDestination;
  const landing = pad.firstNonPhi as LandingPadInst;
  const phis = pad.phis;
  const throwers: InvokeInst[] = [];
  const resumes: Instruction[] = [];
  for (let index = 0; index < instructions.length; index++) {
    const instruction = instructions[index];
    if (instruction.opcode === Opcode.LandingPad) {
      const own = instruction.operands;
      for (const clause of landing.operands) if (!own.includes(clause)) instruction.addClause(clause as Constant);
      instruction.isCleanup ||= landing.isCleanup;
    } else if (instruction.opcode === Opcode.Resume) resumes.push(instruction);
    else if (instruction.opcode === Opcode.Call && mayThrow(instruction) && canInvoke(instruction.callee)) {
      instructions[index] = throwers[throwers.length] = convertToInvoke(instruction, pad);
    }
  }
  const joins = resumes.length === 0 ? [] : openPad(pad, landing);
  const incoming = phis.map((phi) => phi.incomingValueFor(invoke.parent!)!);
  for (const thrower of throwers)
    for (const [index, phi] of phis.entries()) phi.addIncoming(incoming[index], thrower.parent!);
  for (const resume of resumes) {
    for (const [index, phi] of joins.entries()) phi.addIncoming(incoming[index] ?? resume.operand(0), resume.parent!);
    createBr(joins[0].parent!).insertAfter(resume).debugLocation = resume.debugLocation;
    resume.eraseFromParent();
  }
}
