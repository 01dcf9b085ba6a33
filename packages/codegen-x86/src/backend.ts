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
import type { IRFunction } from '@tsllvm/ir-core';
import { X86BodyWriter } from './machine/body-writer.ts';
import { X86FrameLayout } from './machine/frame-layout.ts';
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

export class X86Backend extends NativeBackend<X86Streamer> {
  protected readonly selector: X86Lowering;
  protected readonly layout: X86FrameLayout = new X86FrameLayout();
  protected readonly body: X86BodyWriter;
  private readonly peephole = new Peephole();
  private readonly subtargets: Subtargets;
  private readonly legalities = new Map<Subtarget, X86Legality>();

  constructor(job: BackendJob) {
    const { options, output } = job;
    super(
      job,
      X86_TARGET,
      x86Assembly(output === 'object' ? output : options.assemblySyntax === 'intel' ? 'intel' : 'att'),
    );
    this.subtargets = new Subtargets(options.cpu ?? '', options.features ?? [], options.hostFeatures ?? []);
    this.selector = new X86Lowering(job);
    this.body = new X86BodyWriter(this.layout, this.selector.settings.tracksBranches);
  }

  legalityOf(fn: IRFunction): Legality {
    const subtarget = this.subtargets.of(fn);
    if (!this.legalities.has(subtarget)) this.legalities.set(subtarget, new X86Legality(subtarget));
    return this.legalities.get(subtarget)!;
  }

  protected select(emitter: FunctionEmitter<X86Streamer>): void {
    this.selector.run(emitter, this.subtargets.of(emitter.fn));
  }

  protected registerBanks(reserved: number): RegisterBanks {
    return registerBanks(reserved);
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
