// Which section each function and variable goes in.

import {
  ComdatSelection,
  type Constant,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isConstantComposite,
  isGlobalValue,
  isNullValue,
  isUndefOrPoison,
  MetadataKind,
  type Module,
  TypeKind,
  UnnamedAddress,
  ValueKind,
} from '@tsllvm/ir-core';
import { conventionalSection, SectionFlag, type SectionSpec, SectionType, sectionSpec } from '@tsllvm/object';
import type { EmitOptions } from './options.ts';
import type { Symbols } from './symbols.ts';

const MERGEABLE_SIZES = [4, 8, 16, 32];
/** In the large code model, these take the place of the usual sections. */
const LARGE_NAMES: Readonly<Record<string, string>> = {
  '.data': '.ldata',
  '.bss': '.lbss',
  '.rodata': '.lrodata',
  '.data.rel.ro': '.ldata.rel.ro',
};
const VARIABLE_ATTRIBUTES: Readonly<Record<string, string>> = {
  '.data': 'data-section',
  '.bss': 'bss-section',
  '.rodata': 'rodata-section',
  '.data.rel.ro': 'relro-section',
};

/** The globals that a list such as `llvm.used` names. */
function listedGlobals(module: Module, name: string): GlobalValue[] {
  const list = module.getVariable(name)?.initializer;
  if (list?.kind !== ValueKind.ConstantAggregate) return [];
  return list.operands.map(stripCasts).filter(isGlobalValue);
}

export function stripCasts(constant: Constant): Constant {
  let inner = constant;
  while (inner.kind === ValueKind.ConstantExpression && inner.operands.length === 1) inner = inner.operands[0];
  return inner;
}

function isZeroFilled(initializer: Constant): boolean {
  const parts = new Set([initializer]);
  for (const part of parts) {
    if (part.kind === ValueKind.ConstantAggregate) for (const member of part.operands) parts.add(member);
    else if (!isNullValue(part) && !isUndefOrPoison(part)) return false;
  }
  return true;
}

/** The width of the characters if the constant is a string with one zero, at its end; else 0. */
function stringCharacterSize(constant: Constant): number {
  const { type } = constant;
  if (type.kind !== TypeKind.Array || !type.element.isInteger()) return 0;
  const size = type.element.bitWidth / 8;
  if (size !== 1 && size !== 2 && size !== 4) return 0;
  if (constant.kind !== ValueKind.ConstantData) return type.length === 1 && isNullValue(constant) ? size : 0;
  const { bytes } = constant;
  if (size === 1) return bytes.indexOf(0) === bytes.length - 1 ? 1 : 0;
  for (let at = 0; at < bytes.length; at += size) {
    const isZero =
      bytes[at] === 0 && bytes[at + 1] === 0 && (size === 2 || (bytes[at + 2] === 0 && bytes[at + 3] === 0));
    if (isZero) return at + size === bytes.length ? size : 0;
  }
  return 0;
}

export class SectionChooser {
  private readonly specs = new Map<string, SectionSpec>();
  private readonly retained: ReadonlySet<GlobalValue>;
  private explicitFlags: Map<string, number> | undefined;

  constructor(
    private readonly module: Module,
    private readonly symbols: Symbols,
    private readonly options: EmitOptions,
    private readonly hasLargeSections: boolean,
  ) {
    this.retained = new Set(listedGlobals(module, 'llvm.used'));
  }

  named(name: string): SectionSpec {
    return this.specs.get(name) ?? this.remember(conventionalSection(name));
  }

  private remember(spec: SectionSpec): SectionSpec {
    this.specs.set(spec.name, spec);
    return spec;
  }

  private mergeable(name: string, flags: number, entrySize: number): SectionSpec {
    const allFlags = SectionFlag.Allocate | SectionFlag.Merge | flags;
    return this.specs.get(name) ?? this.remember(sectionSpec(name, SectionType.ProgramBits, allFlags, entrySize));
  }

  /** For constant bytes whose address does not matter. */
  forConstant(size: number, alignment: number): SectionSpec {
    const isMergeable = MERGEABLE_SIZES.includes(size) && alignment <= size;
    return isMergeable ? this.mergeable(`.rodata.cst${size}`, 0, size) : this.named('.rodata');
  }

  forFunction(fn: IRFunction): SectionSpec {
    const explicit = fn.section || (fn.attributes.fn.getString('implicit-section-name') ?? '');
    if (explicit !== '') return this.explicit(fn, explicit, SectionFlag.Allocate | SectionFlag.Execute);
    const prefix = fn.getMetadata(MetadataKind.SectionPrefix)?.stringAt(1);
    return this.ownOrShared(fn, this.named(prefix ? `.text.${prefix}` : '.text'), this.options.functionSections);
  }

  /** For a function's jump tables and the like, which must be discarded along with it. */
  beside(fn: IRFunction, name: string): SectionSpec {
    const isOwn = fn.comdat !== null || this.options.functionSections;
    return isOwn ? this.own(fn, this.named(name)) : this.named(name);
  }

  forVariable(variable: GlobalVariable, alignment: number): SectionSpec {
    const initializer = variable.initializer!;
    const name = this.kindOf(variable);
    const explicit = variable.section || (variable.attributes.getString(VARIABLE_ATTRIBUTES[name] ?? '') ?? '');
    if (explicit !== '') return this.explicit(variable, explicit, this.named(name).flags);

    const isLarge =
      this.hasLargeSections && (variable.codeModel || this.options.codeModel) === 'large' && name in LARGE_NAMES;
    const isShareable =
      variable.unnamedAddress === UnnamedAddress.Global && variable.comdat === null && !this.retained.has(variable);
    if (name === '.rodata' && isShareable && !isLarge && !isSymbolic(initializer)) {
      const characterSize = stringCharacterSize(initializer);
      if (characterSize > 0)
        return this.mergeable(`.rodata.str${characterSize}.${alignment}`, SectionFlag.Strings, characterSize);
      const section = this.forConstant(this.module.dataLayout.allocSize(variable.valueType), alignment);
      if (section.flags & SectionFlag.Merge) return section;
    }
    return this.ownOrShared(variable, this.named(isLarge ? LARGE_NAMES[name] : name), this.options.dataSections);
  }

  /** The name of the usual section for the variable. */
  private kindOf(variable: GlobalVariable): string {
    const initializer = variable.initializer!;
    const mayBeZero = !variable.isConstant && variable.section === '' && !this.options.storesZeros;
    const isZero = mayBeZero && isZeroFilled(initializer);
    if (variable.isThreadLocal) return isZero ? '.tbss' : '.tdata';
    if (!variable.isConstant) return isZero ? '.bss' : '.data';
    return isSymbolic(initializer) && this.options.relocationModel !== 'static' ? '.data.rel.ro' : '.rodata';
  }

  private ownOrShared(global: GlobalValue, shared: SectionSpec, wantsOwn: boolean | undefined): SectionSpec {
    if (this.retained.has(global)) return this.own(global, { ...shared, flags: shared.flags | SectionFlag.Retain });
    return wantsOwn || global.comdat !== null ? this.own(global, shared) : shared;
  }

  private own(global: GlobalValue, shared: SectionSpec): SectionSpec {
    return inGroupOf(global, { ...shared, name: `${shared.name}.${this.symbols.nameOf(global)}` });
  }

  /** A conventional name fixes the flags. Any other section gets those that all of its members need. */
  private explicit(global: GlobalValue, name: string, ownFlags: number): SectionSpec {
    const usual = this.named(name);
    const isExcluded = global.getMetadata(MetadataKind.Exclude) !== null;
    const shared = this.flagsOfExplicitSections().get(name) ?? 0;
    const flags = isExcluded ? SectionFlag.Exclude : usual.flags | shared | ownFlags;
    return inGroupOf(global, { ...usual, flags });
  }

  private flagsOfExplicitSections(): ReadonlyMap<string, number> {
    if (this.explicitFlags !== undefined) return this.explicitFlags;
    const flags = new Map<string, number>();
    for (const global of [...this.module.variables, ...this.module.functions]) {
      if (global.section === '' || global.isDeclarationForLinker) continue;
      const own = this.named(global.kind === ValueKind.Function ? '.text' : this.kindOf(global)).flags;
      flags.set(
        global.section,
        (flags.get(global.section) ?? 0) | own | (this.retained.has(global) ? SectionFlag.Retain : 0),
      );
    }
    this.explicitFlags = flags;
    return flags;
  }
}

function isSymbolic(constant: Constant): boolean {
  return isGlobalValue(constant) || (isConstantComposite(constant) && constant.isSymbolic);
}

export function inGroupOf({ comdat }: GlobalValue, section: SectionSpec): SectionSpec {
  if (comdat === null) return section;
  return { ...section, group: comdat.name, isComdat: comdat.selection !== ComdatSelection.NoDeduplicate };
}
