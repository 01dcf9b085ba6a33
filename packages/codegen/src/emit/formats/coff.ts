// A COFF comdat is one section, named by a symbol that it defines. Other sections can be associated with it, but GNU's
// tools know nothing of that: they keep such a section, and tell comdats apart by their sections' names.

import {
  ComdatSelection,
  type Constant,
  DiagnosticError,
  DllStorage,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isGlobalValue,
  Linkage,
  MetadataKind,
  TypeKind,
  textToBytes,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import {
  associatedSection,
  PointerEncoding,
  PRIVATE_PREFIX,
  SectionFlag,
  type SectionSpec,
  SectionType,
  Selection,
  SymbolBinding,
  sectionSpec,
} from '@tsllvm/object';
import { integerModuleFlag } from '../../attributes/module-flags.ts';
import { CodeViewLines } from '../../codeview/line-tables.ts';
import type { EmitContext } from '../context.ts';
import { DEFAULT_PRIORITY, listedGlobals, SectionChooser } from '../section-choice.ts';
import { linkerOptionsOf } from './linker-options.ts';
import type { ExceptionSite, FormatRules } from './rules.ts';

const SELECTIONS: Readonly<Record<ComdatSelection, Selection>> = {
  [ComdatSelection.Any]: Selection.Any,
  [ComdatSelection.ExactMatch]: Selection.ExactMatch,
  [ComdatSelection.Largest]: Selection.Largest,
  [ComdatSelection.NoDeduplicate]: Selection.NoDuplicates,
  [ComdatSelection.SameSize]: Selection.SameSize,
};
/** The priorities of `#pragma init_seg(compiler)` and `init_seg(lib)`. */
const [COMPILER_PRIORITY, LIBRARY_PRIORITY] = [200, 400];

/** The function or variable that a global is, or lies within. */
function objectOf(global: GlobalValue): GlobalValue | undefined {
  let inner: Constant = global;
  while (inner.kind === ValueKind.GlobalAlias || inner.kind === ValueKind.ConstantExpression)
    inner = inner.kind === ValueKind.GlobalAlias ? inner.aliasee : inner.operands[0];
  return isGlobalValue(inner) ? inner : undefined;
}

/** The global after which a global's comdat is named, or the object that this is an alias of. */
function leaderOf(global: GlobalValue): GlobalValue | undefined {
  if (global.comdat === null) return undefined;
  const key = global.parent!.getGlobalValue(global.comdat.name);
  const leader = key && objectOf(key);
  return leader?.comdat === global.comdat && !leader.isDeclarationForLinker ? leader : global;
}

function inComdat(section: SectionSpec, group: string, selection: Selection): SectionSpec {
  return { ...section, group, isComdat: true, selection };
}

abstract class CoffSections extends SectionChooser {
  /** `isWanted` asks for a section that the linker can drop if nothing refers to it. */
  protected abstract place(global: GlobalValue, shared: SectionSpec, isWanted: boolean | undefined): SectionSpec;
  protected abstract structorSection(isConstructor: boolean, priority: number): SectionSpec;

  forConstant(): SectionSpec {
    return this.named('.rodata');
  }

  beside(_fn: IRFunction, name: string): SectionSpec {
    return this.named(name);
  }

  forStructors(isConstructor: boolean, priority: number, key: GlobalValue | undefined): SectionSpec {
    const section = this.structorSection(isConstructor, priority);
    const group = key === undefined ? '' : this.place(key, section, false).group;
    return group === '' ? section : associatedSection(section, group);
  }

  protected usualForFunction(fn: IRFunction): SectionSpec {
    return this.place(fn, this.named('.text'), this.options.functionSections && !this.retained.has(fn));
  }

  protected usualForVariable(variable: GlobalVariable, kind: string): SectionSpec {
    return this.place(variable, this.named(kind), this.options.dataSections && !this.retained.has(variable));
  }

  protected explicit(global: GlobalValue, name: string, kind: string): SectionSpec {
    const isExcluded = name === '.drectve' || global.getMetadata(MetadataKind.Exclude) !== null;
    const usual = this.named(name);
    const flags = isExcluded ? SectionFlag.Exclude : usual.flags | this.flagsOfExplicitSection(name, kind);
    return this.place(global, { ...usual, name, flags }, false);
  }
}

class GnuSections extends CoffSections {
  override get runsBackward(): boolean {
    return true;
  }

  protected place(global: GlobalValue, shared: SectionSpec, isWanted: boolean | undefined): SectionSpec {
    const leader = leaderOf(global);
    if (leader === undefined && !isWanted) return shared;
    const name = this.symbols.nameOf(global);
    const own = { ...shared, name: `${shared.name}$${name}` };
    if (leader === undefined || global.comdat!.selection === ComdatSelection.NoDeduplicate) return own;
    if (!global.hasLocalLinkage) return inComdat(own, name, SELECTIONS[global.comdat!.selection]);
    return leader.hasLocalLinkage ? own : associatedSection(own, this.symbols.nameOf(leader));
  }

  protected structorSection(isConstructor: boolean, priority: number): SectionSpec {
    const suffix = priority === DEFAULT_PRIORITY ? '' : `.${`${DEFAULT_PRIORITY - priority}`.padStart(5, '0')}`;
    return { ...this.named('.data'), name: `${isConstructor ? '.ctors' : '.dtors'}${suffix}` };
  }
}

class MicrosoftSections extends CoffSections {
  protected place(global: GlobalValue, shared: SectionSpec, isWanted: boolean | undefined): SectionSpec {
    const leader = leaderOf(global);
    const name = this.symbols.nameOf(leader ?? global);
    if (leader === undefined) {
      const isStrong = global.linkage === Linkage.External || global.linkage === Linkage.Internal;
      return isWanted && isStrong ? inComdat(shared, name, Selection.NoDuplicates) : shared;
    }
    // The key may be an alias of the leader, as for a virtual table that follows its type's description.
    const key = this.module.getGlobalValue(global.comdat!.name);
    const group = key && objectOf(key) === leader ? this.symbols.nameOf(key) : name;
    // A private global has no symbol to name a comdat by.
    if (group.startsWith(PRIVATE_PREFIX)) return shared;
    return leader === global
      ? inComdat(shared, group, SELECTIONS[global.comdat!.selection])
      : associatedSection(shared, group);
  }

  /** The linker sorts these by name, and the C library has its own at A, C, L and Z. */
  protected structorSection(isConstructor: boolean, priority: number): SectionSpec {
    let suffix = isConstructor ? 'U' : 'X';
    if (priority === COMPILER_PRIORITY || priority === LIBRARY_PRIORITY)
      suffix = priority === LIBRARY_PRIORITY ? 'L' : 'C';
    else if (priority !== DEFAULT_PRIORITY)
      suffix =
        (priority < COMPILER_PRIORITY ? 'A' : priority < LIBRARY_PRIORITY ? 'C' : 'T') + `${priority}`.padStart(5, '0');
    return sectionSpec(`.CRT$X${isConstructor ? 'C' : 'T'}${suffix}`, SectionType.ProgramBits, SectionFlag.Allocate);
  }
}

function quoted(name: string): string {
  return /^[\w@?$.]+$/.test(name) ? name : `"${name}"`;
}

/** Exports and the like are options for the linker, in a section of their own. */
function emitLinkerOptions({ module, symbols, sections, target: { out } }: EmitContext, isGnu: boolean): void {
  const words = linkerOptionsOf(module).flat();
  for (const global of module.globalValues) {
    if (global.isDeclarationForLinker || global.hasLocalLinkage) continue;
    const name = quoted(symbols.nameOf(global));
    if (global.dllStorage === DllStorage.Export) {
      const option = isGnu ? `-export:${name}` : `/EXPORT:${name}`;
      words.push(global.valueType.kind === TypeKind.Function ? option : `${option},${isGnu ? 'data' : 'DATA'}`);
    } else if (isGnu && global.visibility === Visibility.Hidden) words.push(`-exclude-symbols:${name}`);
    // An assembler adds this by itself.
    if (isGnu && global.kind === ValueKind.GlobalVariable && global.linkage === Linkage.Common && !out.isText)
      words.push(`-aligncomm:"${symbols.nameOf(global)}",${Math.log2(module.dataLayout.variableAlignment(global))}`);
  }
  for (const global of isGnu ? [] : listedGlobals(module, 'llvm.used'))
    if (!global.hasLocalLinkage) words.push(`/INCLUDE:${quoted(symbols.nameOf(global))}`);
  if (words.length === 0) return;
  out.switchSection(sections.named('.drectve'));
  out.bytes(textToBytes(` ${words.join(' ')}`));
}

function endFrame({ target: { out }, sections }: EmitContext, site: ExceptionSite): void {
  if (/^__(CxxFrameHandler|C_specific_handler)/.test(site.personality.name))
    throw new DiagnosticError(`@${site.fn.name} has a landingpad, which @${site.personality.name} cannot use`);
  out.setPersonality(PointerEncoding.Absolute, site.references.inData(site.personality));
  out.endFrame(() => site.writeTable(sections.named('.rodata')));
}

function coffRules(isGnu: boolean): FormatRules {
  return {
    symbolPrefix: '',
    privatePrefix: PRIVATE_PREFIX,
    allowsInterposition: false,
    hasIndirectFunctions: false,
    comdatSelections: Object.keys(SELECTIONS).map(Number),
    weakBinding: (global) => (objectOf(global)?.comdat ? SymbolBinding.Global : SymbolBinding.Weak),
    isNear: (global) =>
      global.linkage !== Linkage.ExternalWeak &&
      global.dllStorage !== DllStorage.Import &&
      (global.isDsoLocal || !global.isDeclarationForLinker),
    newSections: (...args) => (isGnu ? new GnuSections(...args) : new MicrosoftSections(...args)),
    ownDebugWriter: (module, out) =>
      integerModuleFlag(module, 'CodeView') !== 0 && module.namedMetadata.get('llvm.dbg.cu')?.length
        ? new CodeViewLines(module, out, !(isGnu && out.isText))
        : undefined,
    endFrame,
    afterGlobals: (context) => emitLinkerOptions(context, isGnu),
  };
}

/** @timeless */
export const GNU_COFF_RULES: FormatRules = coffRules(true);
/** @timeless */
export const MICROSOFT_COFF_RULES: FormatRules = coffRules(false);
