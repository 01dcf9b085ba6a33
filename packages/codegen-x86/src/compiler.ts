// The code generator's pipeline: legalise, select, allocate, lay out and emit each function on its own.

import {
  type CodeGenOptions,
  type Fragment,
  type FunctionEmitter,
  findStackVariables,
  instrumentEntryAndExits,
  integerModuleFlag,
  legalize,
  MachineFunction,
  ModuleEmitter,
  type ObjectFile,
} from '@tsllvm/codegen';
import {
  Attribute,
  type BasicBlock,
  DiagnosticError,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  type Module,
  Opcode,
  UsageError,
} from '@tsllvm/ir-core';
import { moduleSettingsOf } from './attributes.ts';
import { X86MachineCompiler } from './machine/index.ts';
import { type AssemblySyntax, dwarfRegister, type X86Streamer, x86Assembly } from './mc/index.ts';
import { X86Legality } from './select/legality.ts';
import { X86Selector } from './select/selector.ts';
import { type Subtarget, Subtargets } from './subtarget.ts';
import { adoptTarget } from './triple.ts';

export type OutputKind = 'object' | AssemblySyntax;

const PAGE_SIZE = 4096;
/** The value of the module flag "Code Model" for each model that needs 64-bit addresses. */
const FAR_CODE_MODELS = [3, 4];

function isRealCall(instruction: Instruction): boolean {
  return isCallLike(instruction) && instruction.intrinsic === Intrinsic.None;
}

/**
 * Compiles one module, whole or a function at a time. Functions are rewritten in place into equivalent IR that suits
 * the target, and the module gains declarations of the library functions that they then call.
 */
export class ModuleCompiler {
  readonly emitter: ModuleEmitter<X86Streamer>;
  private readonly options: CodeGenOptions;
  private readonly subtargets: Subtargets;
  private readonly legalities = new Map<Subtarget, X86Legality>();
  private readonly selector = new X86Selector(new MachineFunction());
  private readonly machineCompiler = new X86MachineCompiler();
  /** For the report of an internal error. */
  private step = '';

  constructor(
    readonly module: Module,
    options: CodeGenOptions = {},
    output: OutputKind = 'object',
  ) {
    adoptTarget(module);
    this.selector.attributeChecker.checkModule(module, options.features ?? []);
    this.options = {
      ...options,
      relocationModel: options.relocationModel ?? 'pic',
      codeModel:
        options.codeModel ?? (FAR_CODE_MODELS.includes(integerModuleFlag(module, 'Code Model')) ? 'large' : 'small'),
      isPie: options.isPie ?? integerModuleFlag(module, 'PIE Level') !== 0,
    };
    this.subtargets = new Subtargets(options.cpu ?? '', options.features ?? [], options.hostFeatures ?? []);
    this.emitter = new ModuleEmitter(module, x86Assembly(output), this.options);
    this.selector.options = this.options;
    this.selector.settings = moduleSettingsOf(module);
  }

  /** The functions that have code in the output. */
  get definitions(): IRFunction[] {
    return this.module.functions.filter((fn) => !fn.isDeclarationForLinker);
  }

  compileFunction(fn: IRFunction): Fragment {
    try {
      return this.runSteps(fn);
    } catch (cause) {
      if (cause instanceof DiagnosticError || cause instanceof UsageError) throw cause;
      throw new Error(`while running the code generator's step '${this.step}' on @${fn.name}`, { cause });
    }
  }

  private runSteps(fn: IRFunction): Fragment {
    this.step = 'legalise';
    const { selector, options } = this;
    const { machine } = selector;
    fn.materialize();
    selector.attributeChecker.checkFunction(fn);
    instrumentEntryAndExits(fn, false);
    instrumentEntryAndExits(fn, true);
    const attributes = fn.attributes.fn;
    // Optimising would hoist arithmetic past the calls that change the rounding mode.
    const isExempt = attributes.has(Attribute.OptimizeNone) || attributes.has(Attribute.StrictFP);
    const optimize = options.optimizationLevel !== 0 && !isExempt;
    const subtarget = this.subtargets.of(fn);
    if (!this.legalities.has(subtarget)) this.legalities.set(subtarget, new X86Legality(subtarget));
    legalize(fn, this.legalities.get(subtarget)!, optimize);

    this.step = 'select';
    const emitter = this.emitter.beginFunction(fn);
    const variables = emitter.hasDebugInfo ? findStackVariables(fn, !optimize) : [];
    machine.reset(fn.name);
    this.describeFrame(fn);
    selector.optimizes = optimize;
    selector.select(fn, emitter, subtarget);
    this.labelBlocks(fn, emitter);
    const slots = variables.map(({ alloca }) => selector.slotOf(alloca));
    this.step = 'allocate and emit';
    this.machineCompiler.compile(machine, emitter, {
      optimize,
      optimizeForSize: attributes.has(Attribute.OptimizeForSize) || attributes.has(Attribute.MinSize),
      verify: options.verifyMachineCode === true,
      subtarget,
      tracksBranches: selector.settings.tracksBranches,
      locations: selector.locations,
      dump: options.dump,
    });
    const { slotBase, slotOffsets } = this.machineCompiler.layout;
    for (let index = 0; index < slots.length; index++) {
      emitter.stackVariable(variables[index], dwarfRegister(slotBase), slotOffsets[slots[index]]);
    }
    return emitter.finish();
  }

  /** Frees the body of a function that will not be compiled again. It stays a definition, but cannot be read. */
  releaseBody(fn: IRFunction): void {
    for (let block = fn.firstBlock; block !== null; block = block.next) if (block.address !== null) return;
    fn.releaseBody();
  }

  private describeFrame(fn: IRFunction): void {
    const { frame } = this.selector.machine;
    const attributes = fn.attributes.fn;
    const framePointer = this.options.framePointer ?? attributes.getString('frame-pointer') ?? 'none';
    frame.needsFramePointer = framePointer.startsWith('non-leaf')
      ? fn.instructions.some(isRealCall)
      : framePointer !== 'none';
    frame.mayUseRedZone = !attributes.has(Attribute.NoRedZone);
    frame.isNaked = attributes.has(Attribute.Naked);
    // Asking for more than the usual 16 bytes has the prologue align the stack, however it finds it.
    const { stackAlignment } = this.selector.settings;
    const asked = attributes.getInteger(Attribute.StackAlignment) ?? 0;
    const realigns = asked > 0 || stackAlignment !== 16 || attributes.getString('stackrealign') !== undefined;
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

  /** An object with just these functions. It refers to all else by name. */
  compileFunctions(functions: readonly IRFunction[]): ObjectFile {
    return this.emitter.toObject(functions.map((fn) => this.compileFunction(fn)));
  }

  /** An object with these functions and all of the module that is not a function. */
  compileGlobals(functions: readonly IRFunction[]): ObjectFile {
    return this.emitter.finish(functions.map((fn) => this.compileFunction(fn))) as ObjectFile;
  }
}

/** The module as an object, for `writeElf` or the JIT linker. */
export function compileModule(module: Module, options: CodeGenOptions = {}): ObjectFile {
  const compiler = new ModuleCompiler(module, options);
  return compiler.compileGlobals(compiler.definitions);
}

/** The module as assembly text, in pieces. */
export function compileModuleToAssembly(
  module: Module,
  options: CodeGenOptions = {},
  syntax: AssemblySyntax = 'att',
): string[] {
  const compiler = new ModuleCompiler(module, options, syntax);
  return compiler.emitter.finish(compiler.definitions.map((fn) => compiler.compileFunction(fn))) as string[];
}
