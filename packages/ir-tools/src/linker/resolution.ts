// Decides, by LLVM's rules, which of a source module's definitions go into the destination. It changes nothing, so
// a conflict leaves the destination as it was.

import {
  COMDAT_SELECTION_NAMES,
  type Comdat,
  ComdatSelection,
  type Constant,
  type GlobalValue,
  type GlobalVariable,
  isGlobalValue,
  Linkage,
  type Module,
  membersOf,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Conflicts } from './conflicts.ts';
import { ReferenceFinder } from './references.ts';

export interface ResolutionOptions {
  /** Links only what the destination declares, and what that needs in turn. */
  readonly onlyNeeded?: boolean;
  /** The source's definitions replace the destination's. */
  readonly override?: boolean;
}

const isLinkOnce = ({ linkage }: GlobalValue): boolean =>
  linkage === Linkage.LinkOnceAny || linkage === Linkage.LinkOnceODR;
const isWeak = ({ linkage }: GlobalValue): boolean => linkage === Linkage.WeakAny || linkage === Linkage.WeakODR;
const isOptional = (global: GlobalValue): boolean =>
  isLinkOnce(global) || global.linkage === Linkage.AvailableExternally;

/** The function or variable that a global is, or is an alias of. */
export function objectOf(global: GlobalValue): GlobalValue {
  let value: Value = global;
  while (value.kind === ValueKind.GlobalAlias || value.kind === ValueKind.ConstantExpression) value = value.operands[0];
  return isGlobalValue(value) ? value : global;
}

export class Resolution {
  /** The source's globals that move to the destination: the definitions that won, and the declarations they need. */
  readonly taken: Set<GlobalValue> = new Set();
  /** The source's definitions that lost, but that an alias which won still stands for. */
  readonly aliased: Set<GlobalValue> = new Set();
  /** What each appending variable of the source adds. */
  readonly appended: Map<GlobalVariable, Constant[]> = new Map();
  /** By name, the comdats whose members in the destination give way. */
  readonly replacedComdats: Set<string> = new Set();
  readonly selections: Map<string, ComdatSelection> = new Map();
  private readonly lostComdats = new Set<Comdat>();
  private readonly comdatMembers = new Map<Comdat, GlobalValue[]>();
  private readonly unsearched: GlobalValue[] = [];
  private readonly finder = new ReferenceFinder((global) => this.need(global));

  constructor(
    private readonly destination: Module,
    source: Module,
    private readonly options: ResolutionOptions,
    private readonly conflicts: Conflicts,
  ) {
    const globals = source.globalValues;
    for (const comdat of source.comdats.values()) this.resolveComdat(comdat, source);
    for (const global of globals) {
      const { comdat } = objectOf(global);
      if (comdat === null) continue;
      if (!this.comdatMembers.has(comdat)) this.comdatMembers.set(comdat, []);
      this.comdatMembers.get(comdat)!.push(global);
    }
    for (const global of globals) this.consider(global);
    this.takeReferences();
    for (const variable of source.variables) if (variable.linkage === Linkage.Appending) this.append(variable);
    this.takeReferences();
  }

  /** The destination's global that is the same symbol. */
  counterpartOf(global: GlobalValue): GlobalValue | null {
    const counterpart = global.hasLocalLinkage ? null : this.destination.getGlobalValue(global.name);
    return counterpart?.hasLocalLinkage === false ? counterpart : null;
  }

  private sizeOf(global: GlobalValue): number {
    return global.valueType.isSized ? this.destination.dataLayout.allocSize(global.valueType) : 0;
  }

  private resolveComdat(comdat: Comdat, source: Module): void {
    const { name, selection } = comdat;
    const existing = this.destination.comdats.get(name);
    this.selections.set(name, selection);
    if (existing === undefined) return;
    const ours = this.destination.getGlobalValue(name);
    const fail = (problem: string): never => this.conflicts.fail(`the comdat '${name}' ${problem}`, ours ?? undefined);
    const kinds = [existing.selection, selection];
    const isLoose = kinds.every((kind) => kind === ComdatSelection.Any || kind === ComdatSelection.Largest);
    if (!isLoose && kinds[0] !== kinds[1])
      fail(`is both '${COMDAT_SELECTION_NAMES[kinds[0]]}' and '${COMDAT_SELECTION_NAMES[kinds[1]]}'`);
    const kind: ComdatSelection = Math.max(...kinds);
    this.selections.set(name, kind);
    if (kind === ComdatSelection.NoDeduplicate) return;
    if (kind !== ComdatSelection.Any) {
      const [first, second] = [ours, source.getGlobalValue(name)].map((leader) => {
        const object = leader && objectOf(leader);
        return object?.kind === ValueKind.GlobalVariable
          ? object
          : fail('is chosen by its data, but needs a variable of its name');
      });
      if (kind === ComdatSelection.ExactMatch && first.initializer !== second.initializer)
        fail('has different contents');
      if (kind === ComdatSelection.SameSize && this.sizeOf(first) !== this.sizeOf(second)) fail('has different sizes');
      if (kind === ComdatSelection.Largest && this.sizeOf(second) > this.sizeOf(first)) {
        this.replacedComdats.add(name);
        return;
      }
    }
    this.lostComdats.add(comdat);
  }

  private hasLost(global: GlobalValue): boolean {
    const { comdat } = objectOf(global);
    return comdat !== null && this.lostComdats.has(comdat);
  }

  private isDefined(counterpart: GlobalValue | null): counterpart is GlobalValue {
    if (counterpart === null || counterpart.isDeclarationForLinker) return false;
    const { comdat } = objectOf(counterpart);
    return comdat === null || !this.replacedComdats.has(comdat.name);
  }

  /** Whether the source's `global` should take the place of the destination's `existing`. */
  private prevails(global: GlobalValue, existing: GlobalValue): boolean {
    if (global.isDeclaration)
      return existing.linkage === Linkage.ExternalWeak && global.linkage !== Linkage.ExternalWeak;
    if (this.options.override) return true;
    if (global.linkage === Linkage.AvailableExternally) return existing.isDeclaration;
    if (!this.isDefined(existing)) return true;
    const isExistingWeak = isLinkOnce(existing) || isWeak(existing);
    if (global.linkage === Linkage.Common) {
      return isExistingWeak || (existing.linkage === Linkage.Common && this.sizeOf(global) > this.sizeOf(existing));
    }
    if (isLinkOnce(global) || isWeak(global)) return isLinkOnce(existing) && isWeak(global);
    if (isExistingWeak || existing.linkage === Linkage.Common) return true;
    return this.conflicts.fail(`the symbol '${global.name}' is defined both`, existing);
  }

  /** Takes what must be linked whether or not anything refers to it. */
  private consider(global: GlobalValue): void {
    const existing = this.counterpartOf(global);
    const { onlyNeeded, override } = this.options;
    if (existing !== null && (existing.linkage === Linkage.Appending) !== (global.linkage === Linkage.Appending)) {
      if (!existing.isDeclaration && !global.isDeclaration)
        this.conflicts.fail(`'${global.name}' is appending only once`, existing);
    }
    if (global.linkage === Linkage.Appending || (onlyNeeded && !existing?.isDeclaration)) return;
    // Metadata is no use, but what it names should not turn into poison.
    if (global.handle !== null && !onlyNeeded) this.need(global);
    if (this.hasLost(global) && !(override && existing !== null)) return;
    if (existing === null) {
      if (!global.isDeclaration && (override || !(global.hasLocalLinkage || isOptional(global)))) this.take(global);
    } else if (this.prevails(global, existing)) this.take(global);
  }

  /** Takes a global that something taken refers to, unless the destination has its own. */
  private need(global: GlobalValue): void {
    const existing = this.counterpartOf(global);
    if (existing === null || (existing.isDeclaration && !global.isDeclaration)) this.take(global);
  }

  private take(global: GlobalValue): void {
    if (this.taken.has(global)) return;
    this.taken.add(global);
    this.unsearched.push(global);
  }

  private takeReferences(): void {
    for (let global = this.unsearched.pop(); global !== undefined; global = this.unsearched.pop()) {
      this.finder.searchDefinition(global);
      const object = objectOf(global);
      if (!this.taken.has(object) && !this.aliased.has(object)) {
        this.aliased.add(object);
        this.finder.searchDefinition(object);
      }
      // A comdat stays or goes whole.
      if (object.comdat === null || this.lostComdats.has(object.comdat)) continue;
      for (const member of this.comdatMembers.get(object.comdat) ?? []) this.need(member);
      this.comdatMembers.delete(object.comdat);
    }
  }

  private append(variable: GlobalVariable): void {
    const existing = this.counterpartOf(variable);
    if (existing !== null && !existing.isDeclaration) {
      const { valueType, isConstant, section, alignment } = existing as GlobalVariable;
      const isAlike = valueType.elementAt(0) === variable.valueType.elementAt(0) && isConstant === variable.isConstant;
      if (!isAlike || section !== variable.section || alignment !== variable.alignment) {
        this.conflicts.fail(
          `the appending variable '${variable.name}' has a different type, constness, section or alignment`,
          existing,
        );
      }
    }
    let entries = (variable.initializer && membersOf(variable.initializer)) ?? [];
    if (variable.name === 'llvm.global_ctors' || variable.name === 'llvm.global_dtors') {
      // A constructor that belongs to a variable runs only if that very variable is linked.
      entries = entries.filter((entry) => {
        const key = membersOf(entry)?.[2];
        if (key === undefined || !isGlobalValue(key) || this.taken.has(key)) return true;
        return !this.hasLost(key) && !this.isDefined(this.counterpartOf(key));
      });
    }
    for (const entry of entries) this.finder.searchConstant(entry);
    this.appended.set(variable, [...entries]);
  }
}
