// The steps for a machine with registers: select, allocate, lay out and emit.

import {
  Attribute,
  type BasicBlock,
  type GlobalValue,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  Opcode,
} from '@tsllvm/ir-core';
import type { Fragment, ObjectFile, Streamer } from '@tsllvm/object';
import { integerModuleFlag } from './attributes/module-flags.ts';
import { Assignments } from './dwarf/assignments.ts';
import { FunctionDebugInfo } from './dwarf/function-debug-info.ts';
import { addressFinder, findStackVariables } from './dwarf/stack-variables.ts';
import { VariableTracker } from './dwarf/variable-tracker.ts';
import type { FunctionEmitter } from './emit/function-emitter.ts';
import { ModuleEmitter } from './emit/module-emitter.ts';
import type { AssemblyTarget } from './emit/options.ts';
import type { StackMapFrame } from './emit/stack-maps.ts';
import type { Legality } from './legalize/legality.ts';
import { restoreStackAtLandingPads } from './legalize/stack-pointer.ts';
import { hasStackMaps, lowerStackMapSites } from './legalize/statepoints.ts';
import type { BodyWriter } from './machine/body-writer.ts';
import { computePredecessors } from './machine/control-flow.ts';
import { type FrameLayout, STACK_ALIGNMENT } from './machine/frame-layout.ts';
import {
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  type MachineFunction,
} from './machine/function.ts';
import { BlockPlacement, threadJumps } from './machine/placement.ts';
import { printMachineFunction } from './machine/printer.ts';
import { shrinkWrap } from './machine/shrink-wrap.ts';
import { countMachineCode } from './machine/statistics.ts';
import { mergeTails } from './machine/tail-merging.ts';
import type { MachineTarget, RegisterBanks } from './machine/target.ts';
import type { CodeGenOptions } from './options.ts';
import { RegisterAllocator, type ValueObserver } from './regalloc/allocator.ts';
import type { Selector } from './select/selector.ts';
import type { Backend, BackendJob } from './target.ts';

const PAGE_SIZE = 4096;

function isRealCall(instruction: Instruction): boolean {
  return isCallLike(instruction) && instruction.intrinsic === Intrinsic.None;
}

function hasCalls({ flags, instructionCount }: MachineFunction): boolean {
  for (let instruction = 0; instruction < instructionCount; instruction++) {
    if ((flags[instruction] & (InstructionFlag.Call | InstructionFlag.Return)) === InstructionFlag.Call) return true;
  }
  return false;
}

export function namesVectorRegister({ operandKind, operandLocation, operandCount }: MachineFunction): boolean {
  const isVector = (location: number): boolean => location >= FIRST_VECTOR_REGISTER && location < FIRST_SLOT_LOCATION;
  return operandLocation
    .subarray(0, operandCount)
    .some((location, operand) => operandKind[operand] <= LAST_REGISTER_KIND && isVector(location));
}

export abstract class NativeBackend<S extends Streamer> implements Backend {
  step = '';
  protected readonly options: CodeGenOptions;
  private readonly emitter: ModuleEmitter<S>;
  private readonly allocator: RegisterAllocator;
  private readonly placement = new BlockPlacement();
  private readonly banks = new Map<number, RegisterBanks>();
  private readonly stackAlignment: number;
  private readonly hasStackMaps: boolean;

  protected abstract readonly selector: Selector;
  protected abstract readonly layout: FrameLayout;
  protected abstract readonly body: BodyWriter<S>;

  constructor(
    { module, options }: BackendJob,
    private readonly machineTarget: MachineTarget,
    assembly: AssemblyTarget<S>,
  ) {
    this.options = options;
    this.hasStackMaps = hasStackMaps(module);
    this.emitter = new ModuleEmitter(module, assembly, options);
    this.allocator = new RegisterAllocator(machineTarget);
    this.stackAlignment = integerModuleFlag(module, 'override-stack-alignment') || STACK_ALIGNMENT;
  }

  abstract legalityOf(fn: IRFunction): Legality;
  /** Fills the selector's machine function. */
  protected abstract select(emitter: FunctionEmitter<S>): void;
  /** `reserved` is a mask of the integer registers that the frame keeps for itself. */
  protected abstract registerBanks(reserved: number): RegisterBanks;
  /** Runs at every level, once the frame is laid out. `usedRegisters` has a mask for each bank. */
  protected abstract afterAllocation(fn: MachineFunction, usedRegisters: readonly number[]): void;
  /** Improves blocks in analysis order. Returns, by block index, whether the flags are live at the start. */
  protected abstract improve(fn: MachineFunction): Uint8Array;
  /** The last pass, for what hides registers from the shared ones. */
  protected afterPlacement(_fn: MachineFunction): void {}
  protected abstract dwarfRegister(location: number): number;

  prepare(fn: IRFunction): void {
    if (this.hasStackMaps) lowerStackMapSites(fn);
    if (fn.personality !== null) restoreStackAtLandingPads(fn, this.options);
  }

  get isSequential(): boolean {
    return this.emitter.isSequential;
  }

  symbolName(global: GlobalValue): string {
    return this.emitter.symbolName(global);
  }

  toObject(functions: readonly Fragment[]): ObjectFile {
    return this.emitter.toObject(functions);
  }

  finish(functions: readonly Fragment[]): ObjectFile | string[] {
    return this.emitter.finish(functions);
  }

  compileFunction(fn: IRFunction, optimizes: boolean): Fragment {
    const { selector, layout } = this;
    this.step = 'select';
    const emitter = this.emitter.beginFunction(fn);
    const { debugInfo } = emitter;
    const addressOf = debugInfo && addressFinder(fn);
    const variables = addressOf ? findStackVariables(fn, addressOf, !optimizes) : [];
    const assignments = debugInfo instanceof FunctionDebugInfo ? new Assignments(fn, addressOf!, variables) : undefined;
    selector.points = assignments?.all.length ? [] : undefined;
    selector.machine.reset(fn.name);
    this.describeFrame(fn);
    selector.optimizes = optimizes;
    this.select(emitter);
    this.labelBlocks(fn, emitter);
    const slots = variables.map(({ alloca }) => selector.slotOf(alloca));
    const tracker =
      selector.points &&
      new VariableTracker(
        assignments!,
        selector,
        layout,
        (at) => this.dwarfRegister(at),
        debugInfo as FunctionDebugInfo,
      );
    this.dump('instruction selection');

    this.step = 'allocate and emit';
    const attributes = fn.attributes.fn;
    const favoursSpeed = optimizes && !attributes.has(Attribute.OptimizeForSize) && !attributes.has(Attribute.MinSize);
    this.allocate(selector.machine, optimizes, tracker);
    this.arrange(selector.machine, optimizes, favoursSpeed);
    this.body.run(selector.machine, emitter, selector.locations, favoursSpeed, tracker);
    for (let index = 0; index < slots.length; index++) {
      emitter.stackVariable(variables[index], this.dwarfRegister(layout.slotBase), layout.slotOffsets[slots[index]]);
    }
    if (selector.machine.stackMapSites.size > 0) emitter.stackMapFrame = this.describeSlots();
    return emitter.finish();
  }

  /** From the stack pointer wherever that is possible, as run times that walk the stack expect. */
  private describeSlots(): StackMapFrame {
    const { slotBase, slotOffsets, stackPointer, extent, incomingOffset, realignment } = this.layout;
    const { machine, abi } = this.selector;
    if (machine.frame.hasDynamicAllocation || realignment > 0)
      return { size: null, register: this.dwarfRegister(slotBase), slotOffsets };
    const shift = slotBase === stackPointer ? 0 : extent - incomingOffset;
    return {
      size: extent - abi.incoming.returnAddressSize,
      register: this.dwarfRegister(stackPointer),
      slotOffsets: slotOffsets.map((offset) => offset + shift),
    };
  }

  private allocate(fn: MachineFunction, optimize: boolean, observer: ValueObserver | undefined): void {
    const { allocator, layout } = this;
    const reserved = layout.reserveRegisters(fn);
    if (!this.banks.has(reserved)) this.banks.set(reserved, this.registerBanks(reserved));
    allocator.run(fn, this.banks.get(reserved)!, {
      optimize,
      verify: this.options.verifyMachineCode === true,
      observer,
    });
    this.dump('register allocation');
    const usedRegisters = [allocator.usedRegisters(0), allocator.usedRegisters(1)];
    layout.finish(fn, usedRegisters, hasCalls(fn));
    this.afterAllocation(fn, usedRegisters);
  }

  private arrange(fn: MachineFunction, optimizes: boolean, favoursSpeed: boolean): void {
    const { loops } = this.allocator.controlFlow;
    if (optimizes) {
      const flagsLiveIn = this.improve(fn);
      if (favoursSpeed) shrinkWrap(fn, this.layout, flagsLiveIn);
      mergeTails(fn, loops);
      this.placement.run(fn, loops, favoursSpeed);
    } else {
      threadJumps(fn);
      computePredecessors(fn.blocks);
    }
    this.afterPlacement(fn);
    this.dump('block placement');
  }

  private dump(stage: string): void {
    this.options.onStage?.(stage, () => countMachineCode(this.selector.machine));
    this.options.dump?.(stage, printMachineFunction(this.selector.machine, this.machineTarget));
  }

  private describeFrame(fn: IRFunction): void {
    const { frame } = this.selector.machine;
    const attributes = fn.attributes.fn;
    const framePointer = this.options.framePointer ?? attributes.getString('frame-pointer') ?? 'none';
    frame.exemptsLeaf = framePointer.startsWith('non-leaf');
    frame.needsFramePointer = frame.exemptsLeaf ? fn.instructions.some(isRealCall) : framePointer !== 'none';
    frame.mayUseRedZone = !attributes.has(Attribute.NoRedZone);
    frame.isNaked = attributes.has(Attribute.Naked);
    // Asking for more than the usual 16 bytes has the prologue align the stack, however it finds it.
    const { stackAlignment } = this;
    const asked = attributes.getInteger(Attribute.StackAlignment) ?? 0;
    const realigns =
      asked > 0 || stackAlignment !== STACK_ALIGNMENT || attributes.getString('stackrealign') !== undefined;
    frame.alignment = realigns ? Math.max(asked, stackAlignment, 32) : 1;
    if (attributes.getString('probe-stack') === undefined) return;
    const interval = Number(attributes.getString('stack-probe-size'));
    // Each step keeps the stack aligned.
    frame.probeInterval = interval >= 16 && interval < 2 ** 31 ? interval & -16 : PAGE_SIZE;
  }

  private labelBlocks(fn: IRFunction, emitter: FunctionEmitter): void {
    const { selector } = this;
    for (let block: BasicBlock | null = fn.firstBlock; block !== null; block = block.next) {
      if (!selector.isReachable(block)) continue;
      const target = selector.blockOf(block);
      if (block.address !== null) target.label = emitter.blockAddress(block);
      const pad = fn.personality === null ? null : block.firstNonPhi;
      if (pad?.opcode !== Opcode.LandingPad) continue;
      if (target.label < 0) target.label = emitter.out.newLabel('BB');
      emitter.landingPad(target.label, pad);
    }
  }
}
