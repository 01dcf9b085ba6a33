import {
  type BackendJob,
  FIRST_VIRTUAL_REGISTER,
  type FunctionEmitter,
  InstructionFlag,
  type Legality,
  type MachineFunction,
  NativeBackend,
  namesVectorRegister,
  OperandKind,
  type RegisterBanks,
  RegisterClass,
  STACK_ALIGNMENT,
  unsupported,
} from '@tsllvm/codegen';
import { CallingConvention, DiagnosticError, type IRFunction } from '@tsllvm/ir-core';
import { VECTOR_REGISTERS } from './conventions.ts';
import type { X86BodyWriter } from './machine/body-writer.ts';
import type { X86FrameLayout } from './machine/frame-layout.ts';
import { Peephole } from './machine/peephole.ts';
import { registerAt, registerBanks, X86_TARGET } from './machine/target.ts';
import { insertZeroUpper } from './machine/zero-upper.ts';
import { Feature } from './mc/features.ts';
import type { X86Streamer } from './mc/instruction.ts';
import { dwarfRegister } from './mc/registers.ts';
import { x86Assembly } from './mc/streamers.ts';
import { X86Legality } from './select/legality.ts';
import { X86Lowering } from './select/lowering.ts';
import { type Subtarget, Subtargets } from './subtarget.ts';
import type { X86System } from './system.ts';

/** A callee on Windows keeps only the low half of a vector register, so none is safe in a function with wide values. */
function clobberWideRegisters(fn: MachineFunction): void {
  if (!fn.registerClass.subarray(FIRST_VIRTUAL_REGISTER, fn.registerCount).includes(RegisterClass.Vector256)) return;
  for (let instruction = 0; instruction < fn.instructionCount; instruction++) {
    if (!(fn.flags[instruction] & InstructionFlag.Call)) continue;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      if (fn.operandKind[operand] === OperandKind.Clobbers && fn.operandLocation[operand] === 1)
        fn.operandValue[operand] = VECTOR_REGISTERS;
    }
  }
}

export class X86Backend extends NativeBackend<X86Streamer> {
  protected readonly selector: X86Lowering;
  protected readonly layout: X86FrameLayout;
  protected readonly body: X86BodyWriter;
  private readonly peephole = new Peephole();
  private readonly subtargets: Subtargets;
  private readonly legalities = new Map<Subtarget, X86Legality>();

  constructor(
    job: BackendJob,
    private readonly system: X86System,
  ) {
    const { options, output } = job;
    super(
      job,
      X86_TARGET,
      x86Assembly(
        output === 'object' ? output : options.assemblySyntax === 'intel' ? 'intel' : 'att',
        system.format,
        system.rules,
      ),
    );
    if (options.codeModel === 'large' && !system.hasLargeModel)
      throw new DiagnosticError(`the large code model is not supported for ${system.format.name}`);
    this.subtargets = new Subtargets(options.cpu ?? '', options.features ?? [], options.hostFeatures ?? []);
    this.selector = new X86Lowering(job, system);
    [this.layout, this.body] = system.newFrameParts(this.selector.settings.tracksBranches);
  }

  legalityOf(fn: IRFunction): Legality {
    const subtarget = this.subtargets.of(fn);
    if (!this.legalities.has(subtarget)) this.legalities.set(subtarget, new X86Legality(subtarget, this.system));
    return this.legalities.get(subtarget)!;
  }

  protected select(emitter: FunctionEmitter<X86Streamer>): void {
    const { selector } = this;
    const { frame } = selector.machine;
    const wantsFramePointer = frame.needsFramePointer;
    frame.needsFramePointer = false;
    selector.run(emitter, this.subtargets.of(emitter.fn));
    if (!frame.losesFramePointer) frame.needsFramePointer ||= wantsFramePointer;
    else if (frame.needsFramePointer || frame.hasDynamicAllocation || frame.alignment > STACK_ALIGNMENT)
      throw unsupported('ghccc, which takes RBP, in a function that needs a frame pointer', emitter.fn);
    const { convention, clobberedIntegers } = selector.abi.incoming;
    this.layout.convention = convention;
    this.layout.callerSavedMask = clobberedIntegers;
    this.layout.funclets = selector.funclets;
    if (this.system.isWindows && selector.subtarget.vectorBits > 128) clobberWideRegisters(selector.machine);
  }

  protected registerBanks(reserved: number): RegisterBanks {
    const { clobberedIntegers, clobberedVectors } = this.system.conventions[CallingConvention.C]!;
    return registerBanks(reserved, clobberedIntegers, clobberedVectors);
  }

  protected afterAllocation(fn: MachineFunction, usedRegisters: readonly number[]): void {
    const { subtarget } = this.selector;
    if (!subtarget.hasSse && namesVectorRegister(fn))
      throw unsupported('floating-point or vector code without SSE', this.selector.fn);
    if (subtarget.features & Feature.Avx && subtarget.clearsUpperHalves) insertZeroUpper(fn);
    this.body.subtarget = subtarget;
    this.body.usedRegisters = usedRegisters;
  }

  protected improve(fn: MachineFunction): Uint8Array {
    this.peephole.run(fn);
    return this.peephole.flagsLiveIn;
  }

  protected dwarfRegister(location: number): number {
    return dwarfRegister(registerAt(location));
  }
}
