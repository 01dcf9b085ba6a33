import {
  BlockPlacement,
  computePredecessors,
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  type FunctionEmitter,
  InstructionFlag,
  LAST_REGISTER_KIND,
  type MachineFunction,
  mergeTails,
  printMachineFunction,
  RegisterAllocator,
  type RegisterBanks,
  threadJumps,
  unsupported,
} from '@tsllvm/codegen';
import type { MDNode } from '@tsllvm/ir-core';
import { Feature, type X86Streamer } from '../mc/index.ts';
import type { Subtarget } from '../subtarget.ts';
import { BodyWriter } from './body-writer.ts';
import { FrameLayout } from './frame-layout.ts';
import { Peephole } from './peephole.ts';
import { shrinkWrap } from './shrink-wrap.ts';
import { registerBanks, X86_TARGET } from './target.ts';
import { insertZeroUpper } from './zero-upper.ts';

interface MachineOptions {
  readonly optimize: boolean;
  readonly optimizeForSize: boolean;
  /** Checks the register allocation. */
  readonly verify: boolean;
  readonly subtarget: Subtarget;
  readonly tracksBranches: boolean;
  /** What the instructions' `debugLocation` indexes. */
  readonly locations: readonly (MDNode | null)[];
  /** Receives the function as text after selection, after allocation and after placement. */
  readonly dump?: (stage: string, text: string) => void;
}

/** Takes selected machine functions to the streamer, one after another. */
export class X86MachineCompiler {
  /** The frame of the last function. */
  readonly layout = new FrameLayout();
  private readonly allocator = new RegisterAllocator(X86_TARGET);
  private readonly peephole = new Peephole();
  private readonly placement = new BlockPlacement();
  private readonly body = new BodyWriter(this.layout);
  private readonly banks = new Map<number, RegisterBanks>();

  /** Begins the emitter's body and writes all the code. Finishing the emitter is left to the caller. */
  compile(fn: MachineFunction, emitter: FunctionEmitter<X86Streamer>, options: MachineOptions): void {
    const { allocator, layout } = this;
    const { optimize, dump, locations, subtarget, tracksBranches } = options;
    const favoursSpeed = optimize && !options.optimizeForSize;
    dump?.('instruction selection', printMachineFunction(fn, X86_TARGET));

    const reserved = layout.reserveRegisters(fn);
    if (!this.banks.has(reserved)) this.banks.set(reserved, registerBanks(reserved));
    allocator.run(fn, this.banks.get(reserved)!, options);
    dump?.('register allocation', printMachineFunction(fn, X86_TARGET));

    if (!subtarget.hasSse && namesVectorRegister(fn))
      throw unsupported('floating-point or vector code without SSE', emitter.fn);
    layout.finish(fn, allocator.usedRegisters(0), hasCalls(fn));
    if (subtarget.features & Feature.Avx && subtarget.clearsUpperHalves) insertZeroUpper(fn);
    if (optimize) {
      this.peephole.run(fn);
      if (favoursSpeed) shrinkWrap(fn, layout, this.peephole.flagsLiveIn);
      mergeTails(fn, allocator.controlFlow.loops);
      this.placement.run(fn, allocator.controlFlow.loops, favoursSpeed);
    } else {
      threadJumps(fn);
      computePredecessors(fn.blocks);
    }
    dump?.('block placement', printMachineFunction(fn, X86_TARGET));
    const usedRegisters = [allocator.usedRegisters(0), allocator.usedRegisters(1)];
    this.body.run(fn, emitter, { subtarget, tracksBranches, usedRegisters, duplicatesTails: favoursSpeed, locations });
  }
}

function hasCalls({ flags, instructionCount }: MachineFunction): boolean {
  for (let instruction = 0; instruction < instructionCount; instruction++) {
    if ((flags[instruction] & (InstructionFlag.Call | InstructionFlag.Return)) === InstructionFlag.Call) return true;
  }
  return false;
}

function namesVectorRegister({ operandKind, operandLocation, operandCount }: MachineFunction): boolean {
  const isVector = (location: number): boolean => location >= FIRST_VECTOR_REGISTER && location < FIRST_SLOT_LOCATION;
  return operandLocation
    .subarray(0, operandCount)
    .some((location, operand) => operandKind[operand] <= LAST_REGISTER_KIND && isVector(location));
}
