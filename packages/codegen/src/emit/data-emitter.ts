// Emits all of a module but its functions: variables, aliases, constructor lists.

import {
  ComdatSelection,
  type Constant,
  DiagnosticError,
  type GlobalAlias,
  type GlobalIFunc,
  type GlobalVariable,
  isGlobalValue,
  Linkage,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';
import { NO_LABEL, type Streamer, SymbolBinding, SymbolType } from '@tsllvm/object';
import { ConstantEmitter } from './constant-emitter.ts';
import type { EmitContext } from './context.ts';
import { isForCompiler, STRUCTOR_LISTS, structorsOf } from './initializers.ts';
import { References } from './symbols.ts';

const POINTER_BYTES = 8;

export class DataEmitter {
  private readonly out: Streamer;
  private readonly references: References;
  private readonly constants: ConstantEmitter;

  constructor(private readonly context: EmitContext) {
    const { target, module, symbols } = context;
    this.out = target.out;
    this.references = new References(symbols);
    this.constants = new ConstantEmitter(this.out, module.dataLayout, this.references, target.stubModifier);
  }

  emit(): void {
    const { module, rules } = this.context;
    const format = this.out.format.name;
    for (const { name, selection } of module.comdats.values()) {
      if (rules.comdatSelections.includes(selection)) continue;
      const known = rules.comdatSelections.map((kind) => `'${ComdatSelection[kind].toLowerCase()}'`).join(' and ');
      throw new DiagnosticError(`comdat $${name} is unsupported: ${format} has only the selection kinds ${known}`);
    }
    if (module.ifuncs.length > 0 && !rules.hasIndirectFunctions)
      throw new DiagnosticError(`ifunc @${module.ifuncs[0].name} is unsupported: ${format} has no indirect functions`);
    for (const variable of module.variables) {
      if (variable.isDeclarationForLinker || isForCompiler(variable)) continue;
      if (STRUCTOR_LISTS.includes(variable.name)) this.emitStructors(variable, variable.name === STRUCTOR_LISTS[0]);
      else this.emitVariable(variable);
    }
    for (const alias of module.aliases) if (!alias.isDeclarationForLinker) this.emitAlias(alias, alias.aliasee);
    for (const ifunc of module.ifuncs) this.emitAlias(ifunc, ifunc.resolver);
    rules.afterGlobals(this.context, this.references);
    this.emitProducers();
  }

  private emitVariable(variable: GlobalVariable): void {
    const { out } = this;
    const { module, symbols, sections, rules } = this.context;
    const size = module.dataLayout.allocSize(variable.valueType);
    if (!Number.isSafeInteger(size)) throw new DiagnosticError(`@${variable.name} is too large for the address space`);
    const alignment = module.dataLayout.variableAlignment(variable);
    if (variable.linkage === Linkage.Common && !variable.isThreadLocal) {
      out.common(symbols.define(variable), Math.max(size, 1), alignment);
      return;
    }
    const image = variable.isThreadLocal ? rules.defineDescriptor?.(this.context, variable) : undefined;
    out.switchSection(sections.forVariable(variable, alignment));
    const symbol = image ?? symbols.define(variable);
    if (variable.linkage === Linkage.Common) out.setBinding(symbols.symbol(variable), SymbolBinding.Weak);
    const isListed = variable.linkage !== Linkage.Private || out.format.hasAtoms;
    if (isListed) out.setType(symbol, SymbolType.Object);
    out.align(alignment);
    if (image === undefined) symbols.bind(variable);
    else out.bind(image);
    this.constants.emit(variable.initializer!, variable);
    // Two atoms cannot share an address.
    if (size === 0 && out.format.hasAtoms) out.zeros(1);
    if (isListed) out.setSize(symbol, size);
  }

  private emitStructors(list: GlobalVariable, isConstructor: boolean): void {
    const entries = structorsOf(list);
    for (const { priority, fn, key } of this.context.sections.runsBackward ? entries.reverse() : entries) {
      this.out.switchSection(this.context.sections.forStructors(isConstructor, priority, key));
      this.out.align(POINTER_BYTES);
      this.constants.emit(fn, list);
    }
  }

  private emitAlias(global: GlobalAlias | GlobalIFunc, aliasee: Constant): void {
    const { out } = this;
    const { module, symbols } = this.context;
    const { terms, offset } = this.constants.evaluate(aliasee, global);
    const [target, count] = terms.entries().next().value ?? [NO_LABEL, 1];
    if (terms.size > 1 || count !== 1)
      throw new DiagnosticError(`@${global.name} is unsupported: it must stand for a symbol plus a constant`);
    const symbol = symbols.define(global);
    symbols.assign(global, target, Number(BigInt.asIntN(64, offset)));
    if (global.kind === ValueKind.GlobalIFunc) out.setType(symbol, SymbolType.IndirectFunction);
    else if (global.valueType.kind !== TypeKind.Function && global.valueType.isSized && !isGlobalValue(aliasee)) {
      out.setSize(symbol, module.dataLayout.allocSize(global.valueType));
    }
  }

  private emitProducers(): void {
    const producers = new Set(this.context.module.namedMetadata.get('llvm.ident')?.map((node) => node.stringAt(0)));
    for (const producer of producers) if (producer !== null) this.out.identify(producer);
  }
}
