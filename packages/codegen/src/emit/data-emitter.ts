// Emits all of a module but its functions: variables, aliases, constructor lists.

import {
  ComdatSelection,
  type Constant,
  constantElement,
  DiagnosticError,
  type GlobalAlias,
  type GlobalIFunc,
  type GlobalValue,
  type GlobalVariable,
  isGlobalValue,
  isNullValue,
  Linkage,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';
import {
  conventionalSection,
  NO_LABEL,
  type Streamer,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
} from '@tsllvm/object';
import { ConstantEmitter } from './constant-emitter.ts';
import type { EmitContext } from './context.ts';
import { personalitySlotName } from './exception-table.ts';
import { inGroupOf, stripCasts } from './section-choice.ts';
import { References } from './symbols.ts';

const POINTER_BYTES = 8;
const DEFAULT_PRIORITY = 65535;
const STRUCTOR_SECTIONS: ReadonlyMap<string, string> = new Map([
  ['llvm.global_ctors', '.init_array'],
  ['llvm.global_dtors', '.fini_array'],
]);
const COMPILER_LISTS = ['llvm.used', 'llvm.compiler.used', 'llvm.global.annotations'];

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
    const { module } = this.context;
    for (const { name, selection } of module.comdats.values()) {
      if (selection === ComdatSelection.Any || selection === ComdatSelection.NoDeduplicate) continue;
      throw new DiagnosticError(
        `comdat $${name} is unsupported: ELF has only the selection kinds 'any' and 'nodeduplicate'`,
      );
    }
    for (const variable of module.variables) {
      if (
        variable.isDeclarationForLinker ||
        variable.section === 'llvm.metadata' ||
        COMPILER_LISTS.includes(variable.name)
      )
        continue;
      const structors = STRUCTOR_SECTIONS.get(variable.name);
      if (structors !== undefined) this.emitStructors(variable, structors);
      else this.emitVariable(variable);
    }
    for (const alias of module.aliases) if (!alias.isDeclarationForLinker) this.emitAlias(alias, alias.aliasee);
    for (const ifunc of module.ifuncs) this.emitAlias(ifunc, ifunc.resolver);
    this.emitPersonalitySlots();
    this.emitProducers();
  }

  private emitVariable(variable: GlobalVariable): void {
    const { out } = this;
    const { module, symbols, sections } = this.context;
    const size = module.dataLayout.allocSize(variable.valueType);
    if (!Number.isSafeInteger(size)) throw new DiagnosticError(`@${variable.name} is too large for the address space`);
    const alignment = module.dataLayout.variableAlignment(variable);
    if (variable.linkage === Linkage.Common && !variable.isThreadLocal) {
      out.common(symbols.define(variable), Math.max(size, 1), alignment);
      return;
    }
    out.switchSection(sections.forVariable(variable, alignment));
    const symbol = symbols.define(variable);
    if (variable.linkage === Linkage.Common) out.setBinding(symbol, SymbolBinding.Weak);
    if (variable.linkage !== Linkage.Private) out.setType(symbol, SymbolType.Object);
    out.align(alignment);
    symbols.bind(variable);
    this.constants.emit(variable.initializer!, variable);
    if (variable.linkage !== Linkage.Private) out.setSize(symbol, size);
  }

  private emitStructors(list: GlobalVariable, sectionName: string): void {
    const entries: { priority: number; fn: Constant; key: GlobalValue | undefined }[] = [];
    for (let index = 0; index < list.valueType.elementCount; index++) {
      const entry = constantElement(list.initializer!, index)!;
      const [priority, fn, data] = [0, 1, 2].map((field) =>
        field < entry.type.elementCount ? constantElement(entry, field) : null,
      );
      if (fn === null || isNullValue(fn)) break;
      const key = data === null ? null : stripCasts(data);
      if (priority?.kind !== ValueKind.ConstantInt) continue;
      entries.push({
        priority: Math.min(Number(priority.unsigned), DEFAULT_PRIORITY),
        fn,
        key: key !== null && isGlobalValue(key) ? key : undefined,
      });
    }
    for (const { priority, fn, key } of entries.sort((left, right) => left.priority - right.priority)) {
      // An entry runs only if this object's copy of its key is the one that the linker keeps.
      if (key?.isDeclarationForLinker) continue;
      const section = this.context.sections.named(
        priority === DEFAULT_PRIORITY ? sectionName : `${sectionName}.${priority}`,
      );
      this.out.switchSection(key === undefined ? section : inGroupOf(key, section));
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

  /** Unwind tables are read-only, so they reach a personality routine through a pointer, which objects share. */
  private emitPersonalitySlots(): void {
    const { out } = this;
    const { module, symbols } = this.context;
    const routines = new Set(
      module.functions.map((fn) => fn.personality && !fn.isDeclarationForLinker && stripCasts(fn.personality)),
    );
    for (const routine of routines) {
      if (!routine || !isGlobalValue(routine)) continue;
      const name = personalitySlotName(symbols.nameOf(routine));
      const slot = out.symbol(name);
      const section = conventionalSection(`.data.${name}`);
      out.switchSection(routine.hasLocalLinkage ? section : { ...section, group: name, isComdat: true });
      if (routine.hasLocalLinkage) symbols.shareBetweenFragments(slot);
      else {
        out.setVisibility(slot, SymbolVisibility.Hidden);
        out.setBinding(slot, SymbolBinding.Weak);
      }
      out.setType(slot, SymbolType.Object);
      out.align(POINTER_BYTES);
      out.bind(slot);
      out.value(POINTER_BYTES, this.references.inData(routine), NO_LABEL, 0, 0);
      out.setSize(slot, POINTER_BYTES);
    }
  }

  private emitProducers(): void {
    const producers = new Set(this.context.module.namedMetadata.get('llvm.ident')?.map((node) => node.stringAt(0)));
    for (const producer of producers) if (producer !== null) this.out.identify(producer);
  }
}
