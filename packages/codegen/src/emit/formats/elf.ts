import {
  ComdatSelection,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isGlobalValue,
  MetadataKind,
  textToBytes,
} from '@tsllvm/ir-core';
import {
  conventionalSection,
  NO_LABEL,
  PRIVATE_PREFIX,
  SectionFlag,
  type SectionSpec,
  SectionType,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
  sectionSpec,
} from '@tsllvm/object';
import type { EmitContext } from '../context.ts';
import { DIRECT_POINTER, INDIRECT_POINTER } from '../exception-table.ts';
import { isDsoLocal } from '../options.ts';
import { DEFAULT_PRIORITY, SectionChooser, stringCharacterSize, stripCasts } from '../section-choice.ts';
import type { References } from '../symbols.ts';
import type { ExceptionSite, FormatRules } from './rules.ts';

const POINTER_BYTES = 8;
const NT_GNU_PROPERTY_TYPE_0 = 5;
const MERGEABLE_SIZES = [4, 8, 16, 32];
/** In the large code model, these take the place of the usual sections. */
const LARGE_NAMES: Readonly<Record<string, string>> = {
  '.data': '.ldata',
  '.bss': '.lbss',
  '.rodata': '.lrodata',
  '.data.rel.ro': '.ldata.rel.ro',
};

function inGroupOf({ comdat }: GlobalValue, section: SectionSpec): SectionSpec {
  if (comdat === null) return section;
  return { ...section, group: comdat.name, isComdat: comdat.selection !== ComdatSelection.NoDeduplicate };
}

class ElfSections extends SectionChooser {
  private mergeable(name: string, flags: number, entrySize: number): SectionSpec {
    const allFlags = SectionFlag.Allocate | SectionFlag.Merge | flags;
    if (!this.specs.has(name)) this.specs.set(name, sectionSpec(name, SectionType.ProgramBits, allFlags, entrySize));
    return this.specs.get(name)!;
  }

  forConstant(size: number, alignment: number): SectionSpec {
    const isMergeable = MERGEABLE_SIZES.includes(size) && alignment <= size;
    return isMergeable ? this.mergeable(`.rodata.cst${size}`, 0, size) : this.named('.rodata');
  }

  forStructors(isConstructor: boolean, priority: number, key: GlobalValue | undefined): SectionSpec {
    const name = isConstructor ? '.init_array' : '.fini_array';
    const section = this.named(priority === DEFAULT_PRIORITY ? name : `${name}.${priority}`);
    return key === undefined ? section : inGroupOf(key, section);
  }

  beside(fn: IRFunction, name: string): SectionSpec {
    const isOwn = fn.comdat !== null || this.options.functionSections;
    return isOwn ? this.own(fn, this.named(name)) : this.named(name);
  }

  override forJumpTables(fn: IRFunction): SectionSpec {
    return this.beside(fn, '.rodata');
  }

  override forPatchSite(fn: IRFunction): SectionSpec {
    const flags = SectionFlag.Allocate | SectionFlag.Write;
    return inGroupOf(fn, sectionSpec('__patchable_function_entries', SectionType.ProgramBits, flags));
  }

  protected usualForFunction(fn: IRFunction): SectionSpec {
    const prefix = fn.getMetadata(MetadataKind.SectionPrefix)?.stringAt(1);
    return this.ownOrShared(fn, this.named(prefix ? `.text.${prefix}` : '.text'), this.options.functionSections);
  }

  protected usualForVariable(variable: GlobalVariable, kind: string, alignment: number): SectionSpec {
    const model = variable.codeModel || this.options.codeModel;
    const isLarge = this.target.hasLargeSections && model === 'large' && kind in LARGE_NAMES;
    if (!isLarge && this.isShareable(variable, kind)) {
      const characterSize = stringCharacterSize(variable.initializer!);
      if (characterSize > 0)
        return this.mergeable(`.rodata.str${characterSize}.${alignment}`, SectionFlag.Strings, characterSize);
      const section = this.forConstant(this.module.dataLayout.allocSize(variable.valueType), alignment);
      if (section.flags & SectionFlag.Merge) return section;
    }
    return this.ownOrShared(variable, this.named(isLarge ? LARGE_NAMES[kind] : kind), this.options.dataSections);
  }

  private ownOrShared(global: GlobalValue, shared: SectionSpec, wantsOwn: boolean | undefined): SectionSpec {
    if (this.retained.has(global)) return this.own(global, { ...shared, flags: shared.flags | SectionFlag.Retain });
    return wantsOwn || global.comdat !== null ? this.own(global, shared) : shared;
  }

  private own(global: GlobalValue, shared: SectionSpec): SectionSpec {
    return inGroupOf(global, { ...shared, name: `${shared.name}.${this.symbols.nameOf(global)}` });
  }

  /** A conventional name fixes the flags. Any other section gets those that all of its members need. */
  protected explicit(global: GlobalValue, name: string, kind: string): SectionSpec {
    const usual = this.named(name);
    const isExcluded = global.getMetadata(MetadataKind.Exclude) !== null;
    const flags = isExcluded ? SectionFlag.Exclude : usual.flags | this.flagsOfExplicitSection(name, kind);
    return inGroupOf(global, { ...usual, flags });
  }
}

function personalitySlotName(routine: string): string {
  return `DW.ref.${routine}`;
}

function endFrame({ target: { out }, symbols, sections }: EmitContext, site: ExceptionSite): void {
  const table = out.newLabel('exceptions');
  out.setPersonality(INDIRECT_POINTER, out.symbol(personalitySlotName(symbols.nameOf(site.personality))));
  out.setExceptionTable(DIRECT_POINTER, table);
  out.endFrame();
  out.switchSection(sections.beside(site.fn, '.gcc_except_table'));
  out.bind(table);
  site.writeTable(sections.beside(site.fn, '.data.rel.ro'));
}

/** Unwind tables are read-only, so they reach a personality routine through a pointer, which objects share. */
function emitPersonalitySlots({ target: { out }, module, symbols }: EmitContext, references: References): void {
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
    out.value(POINTER_BYTES, references.inData(routine), NO_LABEL, 0, 0);
    out.setSize(slot, POINTER_BYTES);
  }
}

/** The linker marks a program as hardened if all its objects say that they are. */
function emitHardeningNote({ target, module }: EmitContext): void {
  const { out } = target;
  const [type, bits] = target.hardeningProperty(module);
  if (bits === 0) return;
  out.switchSection(sectionSpec('.note.gnu.property', SectionType.Note, SectionFlag.Allocate));
  out.align(8);
  // The sizes of the owner's name and of the contents, and the kind of note; then one property, padded.
  for (const word of [4, 16, NT_GNU_PROPERTY_TYPE_0]) out.integer(4, word);
  out.bytes(textToBytes('GNU\0'));
  for (const word of [type, 4, bits, 0]) out.integer(4, word);
}

export const ELF_RULES: FormatRules = {
  symbolPrefix: '',
  privatePrefix: PRIVATE_PREFIX,
  allowsInterposition: true,
  hasIndirectFunctions: true,
  comdatSelections: [ComdatSelection.Any, ComdatSelection.NoDeduplicate],
  weakBinding: () => SymbolBinding.Weak,
  isNear: isDsoLocal,
  newSections: (...args) => new ElfSections(...args),
  endFrame,
  afterGlobals: emitPersonalitySlots,
  afterDebugInfo(context: EmitContext): void {
    emitHardeningNote(context);
    // Without this the linker makes the stack executable, as only a trampoline needs it to be.
    const flags = context.module.getFunction('llvm.init.trampoline') === null ? SectionFlag.None : SectionFlag.Execute;
    context.target.out.switchSection({ ...conventionalSection('.note.GNU-stack'), flags });
  },
};
