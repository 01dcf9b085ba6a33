import {
  type BackendJob,
  type FunctionEmitter,
  type Legality,
  type MachineFunction,
  NativeBackend,
  namesVectorRegister,
  type RegisterBanks,
  unsupported,
} from '@tsllvm/codegen';
import { DiagnosticError, type IRFunction } from '@tsllvm/ir-core';
import { NO_LABEL } from '@tsllvm/object';
import { AArch64BodyWriter } from './machine/body-writer.ts';
import { boundPositions, CONDITIONAL_REACH, fuseBranches, markLoneComparisons } from './machine/branches.ts';
import { combineAccesses } from './machine/combine-accesses.ts';
import { AArch64FrameLayout } from './machine/frame-layout.ts';
import { AARCH64_TARGET, registerBanks } from './machine/target.ts';
import { dwarfRegister } from './mc/registers.ts';
import { type AArch64Streamer, aarch64Assembly } from './mc/streamers.ts';
import { AArch64Legality } from './select/legality.ts';
import { AArch64Lowering } from './select/lowering.ts';
import { Feature, Subtargets } from './subtarget.ts';
import type { AArch64System } from './system.ts';

export class AArch64Backend extends NativeBackend<AArch64Streamer> {
  protected readonly selector: AArch64Lowering;
  protected readonly layout: AArch64FrameLayout = new AArch64FrameLayout();
  protected readonly body: AArch64BodyWriter = new AArch64BodyWriter(this.layout);
  private readonly subtargets: Subtargets;

  constructor(
    job: BackendJob,
    private readonly system: AArch64System,
  ) {
    super(job, AARCH64_TARGET, aarch64Assembly(job.output, system.format, system.rules));
    if (job.options.codeModel === 'large')
      throw new DiagnosticError('the large code model is not supported on AArch64');
    this.subtargets = new Subtargets({
      ...job.options,
      features: [...(job.options.features ?? []), ...system.switches],
    });
    this.layout.hasRecordOnTop = system.hasRecordOnTop;
    this.selector = new AArch64Lowering(job, system);
  }

  legalityOf(fn: IRFunction): Legality {
    return new AArch64Legality(this.subtargets.of(fn), this.system.adaptLibraryCall);
  }

  protected select(emitter: FunctionEmitter<AArch64Streamer>): void {
    const subtarget = this.subtargets.of(emitter.fn);
    const attributes = emitter.fn.attributes.fn;
    this.layout.reserved = subtarget.reserved;
    this.layout.signing = attributes.getString('sign-return-address') ?? 'none';
    this.body.isGuarded = (attributes.getString('branch-target-enforcement') ?? 'false') !== 'false';
    this.selector.run(emitter, subtarget);
    const { clobberedIntegers, convention } = this.selector.abi.incoming;
    this.layout.clobberedIntegers = clobberedIntegers;
    this.layout.clobberedVectors = convention.clobberedVectors;
  }

  protected registerBanks(reserved: number): RegisterBanks {
    return registerBanks(reserved);
  }

  protected afterAllocation(fn: MachineFunction): void {
    if (!this.selector.has(Feature.Vectors) && namesVectorRegister(fn))
      throw unsupported('floating-point or vector code without NEON', this.selector.fn);
  }

  protected improve(fn: MachineFunction): Uint8Array {
    return markLoneComparisons(fn);
  }

  protected override afterPlacement(fn: MachineFunction): void {
    const { optimizes, emitter } = this.selector;
    if (optimizes) combineAccesses(fn, this.layout);
    const positions = boundPositions(fn);
    this.body.needsLongBranches = positions[fn.blocks.length] >= CONDITIONAL_REACH;
    if (optimizes) fuseBranches(fn, positions);
    if (!this.body.isGuarded) return;
    // A label is what gets a block its mark.
    for (const table of fn.jumpTables)
      for (const { to } of table) if (to.label === NO_LABEL) to.label = emitter.out.newLabel('BB');
  }

  protected dwarfRegister(location: number): number {
    return dwarfRegister(location);
  }
}
