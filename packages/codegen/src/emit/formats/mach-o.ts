// Mach-O has no groups of sections. The linker cuts each section at its symbols, and keeps, merges or drops the parts.

import {
  ComdatSelection,
  constantElement,
  DiagnosticError,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isGlobalValue,
  Linkage,
  type Module,
  ValueKind,
} from '@tsllvm/ir-core';
import {
  type DarwinSettings,
  type Label,
  NO_LABEL,
  PointerEncoding,
  quoteAssemblyString,
  SectionFlag,
  type SectionSpec,
  SymbolBinding,
} from '@tsllvm/object';
import type { EmitContext } from '../context.ts';
import { INDIRECT_POINTER } from '../exception-table.ts';
import { listedGlobals, SectionChooser, stringCharacterSize } from '../section-choice.ts';
import type { References } from '../symbols.ts';
import { linkerOptionsOf } from './linker-options.ts';
import type { ExceptionSite, FormatRules } from './rules.ts';

const POINTER_BYTES = 8;
const LITERAL_SIZES = [4, 8, 16];
/** The first release for which objects have a build version, and the first for arm64. */
const OLDEST_RELEASE = [10, 14];
const OLDEST_ARM_RELEASE = [11, 0];

function isWeak({ linkage, hasLocalLinkage }: GlobalValue): boolean {
  return !hasLocalLinkage && linkage !== Linkage.External;
}

class MachOSections extends SectionChooser {
  forConstant(size: number, alignment: number): SectionSpec {
    return this.named(LITERAL_SIZES.includes(size) && alignment <= size ? `.literal${size}` : '.rodata');
  }

  /** Priorities order the entries of one object only. */
  forStructors(isConstructor: boolean): SectionSpec {
    return this.named(isConstructor ? '.init_array' : '.fini_array');
  }

  beside(_fn: IRFunction, name: string): SectionSpec {
    return this.named(name);
  }

  protected usualForFunction(): SectionSpec {
    return this.named('.text');
  }

  protected usualForVariable(variable: GlobalVariable, kind: string, alignment: number): SectionSpec {
    if (variable.linkage === Linkage.Private && this.isShareable(variable, kind)) {
      if (stringCharacterSize(variable.initializer!) === 1 && alignment <= 16) return this.named('.cstring');
      return this.forConstant(this.module.dataLayout.allocSize(variable.valueType), alignment);
    }
    return this.named(kind === '.bss' && isWeak(variable) ? '.data' : kind);
  }

  protected explicit(global: GlobalValue, name: string, kind: string): SectionSpec {
    try {
      const section = this.target.out.format.parseSection!(name);
      return kind === '.text' ? { ...section, flags: section.flags | SectionFlag.Execute } : section;
    } catch (error) {
      throw error instanceof DiagnosticError ? new DiagnosticError(`for @${global.name}: ${error.message}`) : error;
    }
  }
}

/** The loader puts in the first word a function that returns the address for the thread, and in the second its key. */
function defineDescriptor({ target: { out }, symbols, sections }: EmitContext, variable: GlobalValue): Label {
  const image = out.symbol(`${symbols.nameOf(variable)}$tlv$init`);
  out.switchSection(sections.named('.tlv'));
  out.align(POINTER_BYTES);
  symbols.define(variable);
  symbols.bind(variable);
  out.value(POINTER_BYTES, out.symbol('__tlv_bootstrap'), NO_LABEL, 0, 0);
  out.integer(POINTER_BYTES, 0);
  out.value(POINTER_BYTES, image, NO_LABEL, 0, 0);
  return image;
}

function endFrame({ target: { out }, sections }: EmitContext, site: ExceptionSite): void {
  const table = out.symbol(`GCC_except_table${site.index}`);
  out.setPersonality(INDIRECT_POINTER, site.references.inData(site.personality));
  out.setExceptionTable(PointerEncoding.Relative, table);
  out.endFrame();
  out.switchSection(sections.named('.gcc_except_table'));
  out.align(4);
  out.bind(table);
  site.writeTable(sections.named('.data.rel.ro'));
}

function retainUsed({ module, target: { out } }: EmitContext, references: References): void {
  for (const global of listedGlobals(module, 'llvm.used'))
    if (!global.isDeclarationForLinker) out.retain(references.inData(global));
}

/** The oldest release of macOS that the code is for. A triple may give that of the kernel instead. */
function systemVersionOf(triple: string): number[] {
  const [, system, digits] = /-(macosx?|darwin)(\d+(?:\.\d+){0,2})/.exec(triple) ?? [];
  let [major = 0, minor = 0, patch = 0] = digits?.split('.').map(Number) ?? [];
  if (system === 'darwin')
    [major, minor, patch] = major < 20 ? [10, major - 4, 0] : [major + (major < 25 ? -9 : 1), 0, 0];
  const oldest = triple.startsWith('a') && !triple.startsWith('amd64') ? OLDEST_ARM_RELEASE : OLDEST_RELEASE;
  return digits === undefined || (oldest === OLDEST_ARM_RELEASE && major < oldest[0]) ? oldest : [major, minor, patch];
}

function sdkVersionOf(module: Module): number[] | undefined {
  const flag = module.namedMetadata.get('llvm.module.flags')?.find((entry) => entry.stringAt(1) === 'SDK Version');
  const version = flag?.valueAt(2);
  if (version?.kind !== ValueKind.ConstantData) return undefined;
  const parts = Array.from({ length: version.type.elementCount }, (_, index) => constantElement(version, index));
  return [...parts.map((part) => (part?.kind === ValueKind.ConstantInt ? part.number : 0)), 0].slice(0, 3);
}

/** A cut would part a function from the data before it, a variable at an alias, or assembly at any label. */
function isDivisible({ inlineAssembly, aliases, functions }: Module): boolean {
  const hasPrefix = (fn: IRFunction): boolean =>
    fn.prefixData !== null || Number(fn.attributes.fn.getString('patchable-function-prefix') ?? 0) > 0;
  return inlineAssembly === '' && aliases.every(({ aliasee }) => isGlobalValue(aliasee)) && !functions.some(hasPrefix);
}

function settingsOf(module: Module): DarwinSettings {
  return {
    systemVersion: systemVersionOf(module.targetTriple),
    sdkVersion: sdkVersionOf(module),
    isDivisible: isDivisible(module),
    linkerOptions: linkerOptionsOf(module),
  };
}

function preamble(module: Module): string {
  const { systemVersion, sdkVersion, isDivisible, linkerOptions } = settingsOf(module);
  const lines = [
    `.build_version macos, ${systemVersion!.join(', ')}${sdkVersion ? ` sdk_version ${sdkVersion.join(', ')}` : ''}`,
    ...linkerOptions.map((words) => `.linker_option ${words.map(quoteAssemblyString).join(', ')}`),
    ...(isDivisible ? ['.subsections_via_symbols'] : []),
  ];
  return lines.map((line) => `\t${line}\n`).join('');
}

export const MACH_O_RULES: FormatRules = {
  symbolPrefix: '_',
  // Such a name is in the object, where it starts an atom, but not in what is linked.
  privatePrefix: 'l',
  allowsInterposition: false,
  hasIndirectFunctions: false,
  // Weak definitions are merged one by one, which serves for these.
  comdatSelections: [ComdatSelection.Any, ComdatSelection.NoDeduplicate],
  weakBinding: () => SymbolBinding.Weak,
  isNear: (global) =>
    global.linkage !== Linkage.ExternalWeak &&
    (global.isDsoLocal || !(global.isDeclarationForLinker || isWeak(global))),
  newSections: (...args) => new MachOSections(...args),
  defineDescriptor,
  endFrame,
  afterGlobals: retainUsed,
  preamble,
  describeObject(module, object) {
    object.darwin = settingsOf(module);
  },
};
