// Links by moving: the source's globals that win go to the destination as they are, bodies and metadata included,
// and the uses of those that lose are pointed at the winners. Nothing is cloned, so the source is used up.

import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import {
  buildConstantExpression,
  type Constant,
  constantAddress,
  constantAggregate,
  type Diagnostic,
  DllStorage,
  decomposeAddress,
  type GlobalValue,
  type GlobalVariable,
  Linkage,
  type MDNode,
  Module,
  membersOf,
  Opcode,
  UnnamedAddress,
  UsageError,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import { internalizeModule } from '@tsllvm/transforms';
import { Conflicts } from './conflicts.ts';
import { turnIntoDeclaration } from './declarations.ts';
import { MODULE_FLAGS, mergeModuleFlags } from './module-flags.ts';
import { eraseTogether } from './references.ts';
import { objectOf, Resolution, type ResolutionOptions } from './resolution.ts';
import { TypeMerger } from './types.ts';

export interface LinkOptions extends ResolutionOptions {
  /** Gives internal linkage to the definitions that the source brings. */
  readonly internalize?: boolean;
}

export interface LinkerOptions {
  /** Takes warnings, such as of differing target triples. */
  readonly onWarning?: (warning: Diagnostic) => void;
}

function replace(old: GlobalValue, replacement: GlobalValue): void {
  const cast =
    replacement.type === old.type
      ? replacement
      : buildConstantExpression(Opcode.AddrSpaceCast, old.type, [replacement]);
  old.replaceAllUsesWith(cast);
}

/** Gives the symbol that stays what both modules can promise of it. */
function mergeProperties(winner: GlobalValue, loser: GlobalValue): void {
  if (winner.visibility !== Visibility.Hidden && loser.visibility !== Visibility.Default)
    winner.visibility = loser.visibility;
  if (winner.visibility !== Visibility.Default) winner.dllStorage = DllStorage.Default;
  if (winner.unnamedAddress !== UnnamedAddress.None && loser.unnamedAddress !== UnnamedAddress.Global) {
    winner.unnamedAddress = loser.unnamedAddress;
  }
  if (winner.kind !== ValueKind.GlobalVariable || loser.kind !== ValueKind.GlobalVariable) return;
  if (winner.isDeclaration && !loser.isConstant) winner.isConstant = false;
  if (winner.linkage === Linkage.Common && loser.linkage === Linkage.Common)
    winner.alignment = Math.max(winner.alignment, loser.alignment);
}

/** Links any number of modules into one. It keeps what it learns of the destination, so leave that to it meanwhile. */
export class Linker {
  private readonly types: TypeMerger;
  private readonly origins = new Map<GlobalValue, string>();
  private firstFile: string | null;

  constructor(
    readonly destination: Module,
    private readonly options: LinkerOptions = {},
  ) {
    destination.materializeAll();
    this.types = new TypeMerger(destination);
    this.firstFile = destination.globalValues.length > 0 ? destination.name : null;
  }

  /**
   * Links a valid module in. One of the destination's context is used up; one of another context is copied. A
   * conflict throws a `DiagnosticError` that names both modules, and then nothing has been linked.
   */
  link(module: Module, options: LinkOptions = {}): void {
    const { destination } = this;
    const { context } = destination;
    if (module === destination) throw new UsageError('cannot link a module into itself');
    const source =
      module.context === context ? module : readBitcode(writeBitcode(module), { context, fileName: module.name });
    source.materializeAll();
    this.firstFile ??= source.name;
    const originOf = (global?: GlobalValue): string => (global && this.origins.get(global)) ?? this.firstFile!;
    const conflicts = new Conflicts(source, originOf, this.options.onWarning);
    this.types.apply(source);
    const resolution = new Resolution(destination, source, options, conflicts);
    const flags = mergeModuleFlags(destination, source, conflicts);

    this.mergeHeader(source, conflicts);
    this.mergeNamedMetadata(source, flags);
    this.dropReplacedComdats(resolution);
    for (const [variable, entries] of resolution.appended) this.append(variable, entries, resolution);
    this.moveGlobals(source, resolution);
    if (options.internalize) internalizeModule(destination, (global) => !resolution.taken.has(global));
  }

  private mergeHeader(source: Module, conflicts: Conflicts): void {
    const { destination } = this;
    if (destination.dataLayout.text === '') destination.dataLayout = source.dataLayout;
    destination.targetTriple ||= source.targetTriple;
    if (source.dataLayout.text !== '' && source.dataLayout.text !== destination.dataLayout.text)
      conflicts.warn('the data layout differs');
    if (source.targetTriple !== '' && source.targetTriple !== destination.targetTriple) {
      conflicts.warn(`the target triple is '${destination.targetTriple}' and '${source.targetTriple}'`);
    }
    destination.inlineAssembly += source.inlineAssembly;
  }

  private mergeNamedMetadata(source: Module, flags: MDNode[]): void {
    const { namedMetadata } = this.destination;
    for (const [name, nodes] of source.namedMetadata) {
      namedMetadata.set(
        name,
        name === MODULE_FLAGS ? flags : [...new Set([...(namedMetadata.get(name) ?? []), ...nodes])],
      );
    }
    source.namedMetadata.clear();
  }

  private dropReplacedComdats({ replacedComdats }: Resolution): void {
    if (replacedComdats.size === 0) return;
    const members = this.destination.globalValues.filter((global) => {
      const { comdat } = objectOf(global);
      return comdat !== null && replacedComdats.has(comdat.name);
    });
    for (const member of members) {
      // Outsiders may still use a local member, and nothing will define it for them.
      if (member.hasLocalLinkage && member.hasUses) member.comdat = null;
      else if (member.hasUses) turnIntoDeclaration(member);
      else member.eraseFromParent();
    }
  }

  private append(variable: GlobalVariable, entries: readonly Constant[], resolution: Resolution): void {
    const existing = resolution.counterpartOf(variable);
    const isJoined = existing?.kind === ValueKind.GlobalVariable && existing.initializer !== null;
    const target = isJoined ? existing : variable;
    const all = isJoined ? [...(membersOf(existing.initializer!) ?? []), ...entries] : entries;
    target.valueType = variable.context.arrayType(variable.valueType.elementAt(0), all.length);
    target.initializer = constantAggregate(target.valueType, all);
    if (isJoined) resolution.taken.delete(variable);
    else resolution.taken.add(variable);
  }

  private moveGlobals(source: Module, resolution: Resolution): void {
    const globals = source.globalValues;
    const counterparts = globals.map((global) => resolution.counterpartOf(global));
    const left: GlobalValue[] = [];
    for (const [index, global] of globals.entries()) {
      const existing = counterparts[index];
      if (resolution.taken.has(global)) {
        if (existing !== null) {
          mergeProperties(global, existing);
          replace(existing, global);
          existing.removeFromParent();
          left.push(existing);
        }
        this.move(global, source, resolution);
      } else if (existing === null) left.push(global);
      else {
        mergeProperties(existing, global);
        if (resolution.aliased.has(global)) this.keepForAliases(global, existing, source, resolution);
        else {
          // First, so that its blocks' addresses are not taken for the winner's.
          global.dropAllReferences();
          replace(global, existing);
          left.push(global);
        }
      }
    }
    eraseTogether(left);
  }

  /** An alias stands for a definition and not for its name, so the definition stays, as a private one. */
  private keepForAliases(global: GlobalValue, winner: GlobalValue, source: Module, resolution: Resolution): void {
    const { dataLayout } = this.destination;
    const aliases = [...source.aliases, ...this.destination.aliases]
      .map((alias) => ({ alias, address: decomposeAddress(alias.aliasee, dataLayout) }))
      .filter(({ alias, address }) => resolution.taken.has(alias) && address.base === global);
    replace(global, winner);
    for (const { alias, address } of aliases) alias.aliasee = constantAddress(address, dataLayout);
    global.linkage = Linkage.Private;
    global.visibility = Visibility.Default;
    global.dllStorage = DllStorage.Default;
    global.comdat = null;
    this.move(global, source, resolution);
  }

  private move(global: GlobalValue, source: Module, resolution: Resolution): void {
    const { destination } = this;
    const { name, comdat } = global;
    // A symbol keeps its name; a local that has it makes way.
    const holder = global.hasLocalLinkage ? null : destination.getGlobalValue(name);
    if (holder !== null) holder.name = '';
    destination.add(global);
    if (holder !== null) holder.name = name;
    this.origins.set(global, source.name);
    if (comdat === null) return;
    global.comdat = destination.getOrInsertComdat(comdat.name);
    global.comdat.selection = resolution.selections.get(comdat.name) ?? comdat.selection;
  }
}

/** Links modules into a new one, in the context of the first. See `Linker.link`. */
export function linkModules(modules: readonly Module[], options: LinkerOptions = {}): Module {
  const linker = new Linker(new Module('llvm-link', modules[0]?.context, ''), options);
  for (const module of modules) linker.link(module);
  return linker.destination;
}
