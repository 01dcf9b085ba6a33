// Which section each function and variable goes in.

import {
  type Constant,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  isConstantComposite,
  isGlobalValue,
  isNullValue,
  isUndefOrPoison,
  type Module,
  TypeKind,
  UnnamedAddress,
  ValueKind,
} from '@tsllvm/ir-core';
import { SectionFlag, type SectionSpec, type Streamer } from '@tsllvm/object';
import type { AssemblyTarget, EmitOptions } from './options.ts';
import type { Symbols } from './symbols.ts';

export const DEFAULT_PRIORITY = 65535;
const VARIABLE_ATTRIBUTES: Readonly<Record<string, string>> = {
  '.data': 'data-section',
  '.bss': 'bss-section',
  '.rodata': 'rodata-section',
  '.data.rel.ro': 'relro-section',
};

/** The globals that a list such as `llvm.used` names. */
export function listedGlobals(module: Module, name: string): GlobalValue[] {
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
export function stringCharacterSize(constant: Constant): number {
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

/** Decides what kind of section a global needs. Each format has a subclass, which names the section. */
export abstract class SectionChooser {
  protected readonly specs = new Map<string, SectionSpec>();
  protected readonly retained: ReadonlySet<GlobalValue>;
  private explicitFlags: Map<string, number> | undefined;

  constructor(
    protected readonly module: Module,
    protected readonly symbols: Symbols,
    protected readonly options: EmitOptions,
    protected readonly target: AssemblyTarget<Streamer>,
  ) {
    this.retained = new Set(listedGlobals(module, 'llvm.used'));
  }

  /** Whether the lists of constructors and destructors are walked the other way than on ELF. */
  get runsBackward(): boolean {
    return false;
  }

  /** For constant bytes whose address does not matter. */
  abstract forConstant(size: number, alignment: number): SectionSpec;
  /** For the addresses of constructors or destructors that run only if the linker keeps this copy of `key`. */
  abstract forStructors(isConstructor: boolean, priority: number, key: GlobalValue | undefined): SectionSpec;
  /** For a function's exception table and the like, which must be discarded along with it. */
  abstract beside(fn: IRFunction, name: string): SectionSpec;
  /** For a global that names its section. `kind` is the name of the usual one. */
  protected abstract explicit(global: GlobalValue, name: string, kind: string): SectionSpec;
  protected abstract usualForFunction(fn: IRFunction): SectionSpec;
  protected abstract usualForVariable(variable: GlobalVariable, kind: string, alignment: number): SectionSpec;

  /** The format's counterpart of a section that ELF has by convention. */
  named(name: string): SectionSpec {
    let spec = this.specs.get(name);
    if (spec === undefined) {
      spec = this.target.out.format.section(name);
      this.specs.set(name, spec);
    }
    return spec;
  }

  forFunction(fn: IRFunction): SectionSpec {
    const explicit = fn.section || (fn.attributes.fn.getString('implicit-section-name') ?? '');
    return explicit === '' ? this.usualForFunction(fn) : this.explicit(fn, explicit, '.text');
  }

  /** After the code, a table needs no relocations, and is dropped with it. */
  forJumpTables(_fn: IRFunction, code: SectionSpec): SectionSpec {
    return code;
  }

  /** For the address of a function's patchable no-ops, if the format lists those. */
  forPatchSite(_fn: IRFunction): SectionSpec | undefined {
    return undefined;
  }

  forVariable(variable: GlobalVariable, alignment: number): SectionSpec {
    const kind = this.kindOf(variable);
    const explicit = variable.section || (variable.attributes.getString(VARIABLE_ATTRIBUTES[kind] ?? '') ?? '');
    return explicit === '' ? this.usualForVariable(variable, kind, alignment) : this.explicit(variable, explicit, kind);
  }

  /** Whether the linker may merge the variable with an equal one. */
  protected isShareable(variable: GlobalVariable, kind: string): boolean {
    return (
      kind === '.rodata' &&
      variable.unnamedAddress === UnnamedAddress.Global &&
      variable.comdat === null &&
      !this.retained.has(variable) &&
      !isSymbolic(variable.initializer!)
    );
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

  /** The flags that all the members of an explicit section need. */
  protected flagsOfExplicitSection(name: string, kind: string): number {
    if (this.explicitFlags === undefined) {
      const flags = new Map<string, number>();
      for (const global of [...this.module.variables, ...this.module.functions]) {
        if (global.section === '' || global.isDeclarationForLinker) continue;
        const own = this.named(global.kind === ValueKind.Function ? '.text' : this.kindOf(global)).flags;
        const retain = this.retained.has(global) ? SectionFlag.Retain : 0;
        flags.set(global.section, (flags.get(global.section) ?? 0) | own | retain);
      }
      this.explicitFlags = flags;
    }
    return (this.explicitFlags.get(name) ?? 0) | this.named(kind).flags;
  }
}

function isSymbolic(constant: Constant): boolean {
  return isGlobalValue(constant) || (isConstantComposite(constant) && constant.isSymbolic);
}
