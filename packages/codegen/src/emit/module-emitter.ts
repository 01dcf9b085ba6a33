import type { GlobalValue, IRFunction, Module } from '@tsllvm/ir-core';
import {
  concatenateFragments,
  type Fragment,
  type ObjectFile,
  type ObjectFragment,
  quoteAssemblyString,
  type Streamer,
} from '@tsllvm/object';
import { DebugInfo } from '../dwarf/debug-info.ts';
import { hasStackMaps } from '../legalize/statepoints.ts';
import type { EmitContext } from './context.ts';
import { DataEmitter } from './data-emitter.ts';
import { ELF_RULES } from './formats/elf.ts';
import { FunctionEmitter } from './function-emitter.ts';
import type { AssemblyTarget, EmitOptions } from './options.ts';
import { StackMapTable } from './stack-maps.ts';
import { Symbols } from './symbols.ts';

/**
 * Emits a module as fragments: its module-level assembly, each function, and its data. Make one fragment at a time.
 * Emitters of the same module in other threads give the same fragments, unless `isSequential`.
 */
export class ModuleEmitter<S extends Streamer = Streamer> {
  private readonly context: EmitContext<S>;
  private readonly functionIndices = new Map<IRFunction, number>();
  private readonly stackMaps: StackMapTable | undefined;
  /** The module-level assembly. It comes first, since functions may use its macros. */
  readonly header: Fragment;

  constructor(module: Module, target: AssemblyTarget<S>, options: EmitOptions = {}) {
    const { out, rules = ELF_RULES } = target;
    const symbols = new Symbols(module, out, options, rules);
    const sections = rules.newSections(module, symbols, options, target);
    const debugInfo = options.omitDebugInfo
      ? undefined
      : (rules.ownDebugWriter?.(module, out) ?? DebugInfo.of(module, target, symbols));
    this.context = { module, target, rules, options, symbols, sections, debugInfo };
    this.stackMaps = hasStackMaps(module) ? new StackMapTable(this.context) : undefined;
    for (const fn of module.functions) if (!fn.isDeclaration) this.functionIndices.set(fn, this.functionIndices.size);

    out.begin('header');
    out.switchSection(sections.named('.text'));
    debugInfo?.begin();
    if (module.inlineAssembly !== '') out.moduleAssembly(module.inlineAssembly);
    this.header = out.finish();
  }

  /** With debug information or stack maps, this emitter must make all the fragments, in the module's order. */
  get isSequential(): boolean {
    return this.context.debugInfo !== undefined || this.stackMaps !== undefined;
  }

  symbolName(global: GlobalValue): string {
    return this.context.symbols.nameOf(global);
  }

  beginFunction(fn: IRFunction): FunctionEmitter<S> {
    if (!this.functionIndices.has(fn)) this.functionIndices.set(fn, this.functionIndices.size);
    return new FunctionEmitter(this.context, fn, this.functionIndices.get(fn)!, this.stackMaps);
  }

  /** Variables, aliases and constructor lists, and the debug information of the functions emitted so far. */
  emitData(): Fragment {
    const { out } = this.context.target;
    out.begin('data');
    out.switchSection(out.format.section('.text'));
    new DataEmitter(this.context).emit();
    this.context.debugInfo?.emit();
    this.context.rules.afterDebugInfo?.(this.context);
    return out.finish();
  }

  /** Joins fragments that were made as machine code. */
  toObject(fragments: readonly Fragment[]): ObjectFile {
    const { target, module, rules } = this.context;
    const all = [...(this.stackMaps?.takeHead() ?? []), ...fragments];
    const object = concatenateFragments(all as ObjectFragment[], target.object, baseName(module.sourceFileName));
    rules.describeObject?.(module, object);
    return object;
  }

  /** The whole module, given the fragments of its functions: an object, or the pieces of an assembly file. */
  finish(functions: readonly Fragment[]): ObjectFile | string[] {
    const { target, module, rules } = this.context;
    const fragments = [this.header, ...(this.stackMaps?.takeHead() ?? []), ...functions, this.emitData()];
    if (!target.out.isText) return this.toObject(fragments);
    const file = `\t.file\t${quoteAssemblyString(baseName(module.sourceFileName))}\n`;
    return [target.preamble + file + (rules.preamble?.(module) ?? ''), ...fragments.map((text) => `${text}\n`)];
  }
}

/** The folder is left out, so that the output is the same wherever it is built. */
function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
