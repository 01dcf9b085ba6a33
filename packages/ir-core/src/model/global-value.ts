import type { AttributeSet } from '../attributes/index.ts';
import type { MDNode } from '../metadata/index.ts';
import { UsageError } from '../support/errors.ts';
import { type Attachment, type Attachments, findAttachment, NO_ATTACHMENTS, replaceAttachment } from './attachments.ts';
import { isConstantComposite, poison } from './constant-factory.ts';
import type { ConstantComposite } from './constants.ts';
import type { Module } from './module.ts';
import { Opcode } from './opcodes.ts';
import type { PointerType, Type } from './types.ts';
import { type Constant, createUse, type GlobalValue, type Use, type Value, ValueBase, ValueKind } from './value.ts';

export enum Linkage {
  External,
  AvailableExternally,
  LinkOnceAny,
  LinkOnceODR,
  WeakAny,
  WeakODR,
  Appending,
  Internal,
  Private,
  ExternalWeak,
  Common,
}

export enum Visibility {
  Default,
  Hidden,
  Protected,
}

export enum DllStorage {
  Default,
  Import,
  Export,
}

export enum ThreadLocalMode {
  None,
  GeneralDynamic,
  LocalDynamic,
  InitialExec,
  LocalExec,
}

export enum UnnamedAddress {
  None,
  Global,
  Local,
}

export enum ComdatSelection {
  Any,
  ExactMatch,
  Largest,
  NoDeduplicate,
  SameSize,
}

/** A mask, as in bitcode. */
export enum Sanitizer {
  NoAddress = 1,
  NoHardwareAddress = 2,
  MemoryTag = 4,
  AddressDynamicInit = 8,
}

// The keywords of the enums above.
export const LINKAGE_NAMES: readonly string[] =
  'external available_externally linkonce linkonce_odr weak weak_odr appending internal private extern_weak common'.split(
    ' ',
  );
export const VISIBILITY_NAMES: readonly string[] = ['default', 'hidden', 'protected'];
export const DLL_STORAGE_NAMES: readonly string[] = ['', 'dllimport', 'dllexport'];
export const THREAD_LOCAL_MODE_NAMES: readonly string[] = ['', '', 'localdynamic', 'initialexec', 'localexec'];
export const UNNAMED_ADDRESS_NAMES: readonly string[] = ['', 'unnamed_addr', 'local_unnamed_addr'];
export const COMDAT_SELECTION_NAMES: readonly string[] = ['any', 'exactmatch', 'largest', 'nodeduplicate', 'samesize'];

export interface Comdat {
  readonly name: string;
  selection: ComdatSelection;
}

/** What functions, variables, aliases and ifuncs share. */
export abstract class GlobalBase extends ValueBase {
  declare readonly opcode: Opcode.None;
  declare type: PointerType;
  /** Written by the module, which keeps names unique. Others assign to `name`. */
  declare symbolName: string;
  declare parent: Module | null;
  declare valueType: Type;
  declare linkage: Linkage;
  declare visibility: Visibility;
  declare dllStorage: DllStorage;
  declare threadLocalMode: ThreadLocalMode;
  declare unnamedAddress: UnnamedAddress;
  /** As written; see `isDsoLocal`. */
  declare dsoLocal: boolean;
  declare partition: string;
  // Aliases and ifuncs leave these at their defaults.
  declare section: string;
  /** In bytes, or 0 if none is given. */
  declare alignment: number;
  declare comdat: Comdat | null;
  declare private sortedAttachments: Attachments;
  /** A global may have thousands, so they are sorted in only when they are asked for. */
  declare private addedAttachments: Attachment[] | null;
  declare private operandUses: (Use | null)[];

  constructor(kind: ValueKind, valueType: Type, name: string, addressSpace: number) {
    super();
    (this as { kind: ValueKind }).kind = kind;
    this.opcode = Opcode.None;
    this.type = valueType.context.pointerType(addressSpace);
    this.id = valueType.context.constantIdLimit++;
    this.firstUse = null;
    this.handle = null;
    this.symbolName = name;
    this.parent = null;
    this.valueType = valueType;
    this.linkage = Linkage.External;
    this.visibility = Visibility.Default;
    this.dllStorage = DllStorage.Default;
    this.threadLocalMode = ThreadLocalMode.None;
    this.unnamedAddress = UnnamedAddress.None;
    this.dsoLocal = false;
    this.partition = '';
    this.section = '';
    this.alignment = 0;
    this.comdat = null;
    this.sortedAttachments = NO_ATTACHMENTS;
    this.addedAttachments = null;
    this.operandUses = [null, null, null];
  }

  protected get self(): GlobalValue {
    return this as GlobalBase as GlobalValue;
  }

  get attachments(): Attachments {
    if (this.addedAttachments !== null)
      this.attachments = [...this.sortedAttachments, ...this.addedAttachments].sort((a, b) => a.kind - b.kind);
    return this.sortedAttachments;
  }

  set attachments(attachments: Attachments) {
    this.sortedAttachments = attachments;
    this.addedAttachments = null;
  }

  get name(): string {
    return this.symbolName;
  }

  /** A name that another global of the module has gets a suffix. */
  set name(name: string) {
    if (this.parent === null) this.setSymbolName(name);
    else this.parent.rename(this.self, name);
  }

  setSymbolName(name: string): void {
    this.symbolName = name;
  }

  abstract get isDeclaration(): boolean;

  get hasLocalLinkage(): boolean {
    return this.linkage === Linkage.Internal || this.linkage === Linkage.Private;
  }

  get isThreadLocal(): boolean {
    return this.threadLocalMode !== ThreadLocalMode.None;
  }

  /** Whether `dso_local` goes without saying. */
  get isImplicitlyDsoLocal(): boolean {
    return this.hasLocalLinkage || (this.visibility !== Visibility.Default && this.linkage !== Linkage.ExternalWeak);
  }

  get isDsoLocal(): boolean {
    return this.dsoLocal || this.isImplicitlyDsoLocal;
  }

  /** Whether the linker or the loader may choose a definition that behaves otherwise. */
  get isInterposable(): boolean {
    if (this.hasInterposableLinkage) return true;
    return !this.isDsoLocal && this.parent !== null && this.parent.integerFlag('SemanticInterposition') !== 0;
  }

  /** @internal */
  get hasInterposableLinkage(): boolean {
    const linkage = this.linkage;
    return linkage === Linkage.WeakAny || linkage === Linkage.LinkOnceAny || linkage >= Linkage.ExternalWeak;
  }

  /** Whether this very definition is the one that runs, so that facts may be inferred from it. */
  get hasExactDefinition(): boolean {
    return (
      !this.isDeclaration &&
      (this.linkage === Linkage.External || this.linkage === Linkage.Appending || this.hasLocalLinkage) &&
      !this.isInterposable
    );
  }

  get isDiscardableIfUnused(): boolean {
    return this.hasLocalLinkage || (this.linkage >= Linkage.AvailableExternally && this.linkage <= Linkage.LinkOnceODR);
  }

  /** Whether the object file only refers to this symbol. */
  get isDeclarationForLinker(): boolean {
    return this.linkage === Linkage.AvailableExternally || this.isDeclaration;
  }

  getMetadata(kind: number): MDNode | null {
    return findAttachment(this.attachments, kind);
  }

  setMetadata(kind: number, node: MDNode | null): void {
    this.attachments = replaceAttachment(this.attachments, kind, node);
  }

  addMetadata(kind: number, node: MDNode): void {
    this.addedAttachments ??= [];
    this.addedAttachments.push({ kind, node });
  }

  /** The initialiser, aliasee or resolver; or a function's personality, prefix and prologue. Any may be null. */
  operand(index: number): Constant | null {
    return (this.operandUses[index]?.value as Constant | undefined) ?? null;
  }

  /** The operands that are set, in a fresh array. */
  get operands(): Constant[] {
    return this.operandUses.flatMap((use) => (use === null ? [] : [use.value as Constant]));
  }

  setOperand(index: number, value: Value | null): void {
    this.operandUses[index]?.unlink();
    this.operandUses[index] = value === null ? null : createUse(value, this.self, index);
  }

  dropAllReferences(): void {
    for (let index = 0; index < this.operandUses.length; index++) this.setOperand(index, null);
  }

  /** Takes on the symbol properties of `source`: all but its name, type, contents and metadata. */
  copyPropertiesFrom(source: GlobalValue): void {
    this.linkage = source.linkage;
    this.visibility = source.visibility;
    this.dllStorage = source.dllStorage;
    this.threadLocalMode = source.threadLocalMode;
    this.unnamedAddress = source.unnamedAddress;
    this.dsoLocal = source.dsoLocal;
    this.partition = source.partition;
    this.section = source.section;
    this.alignment = source.alignment;
    this.comdat = source.comdat;
  }

  /** Constants that nothing uses any more stay on their operands' use lists until this is called. */
  removeDeadConstantUsers(): void {
    const users = new Set<ConstantComposite>();
    const addUsers = (value: ValueBase): void => {
      for (let use = value.firstUse; use !== null; use = use.next)
        if (isConstantComposite(use.user)) users.add(use.user);
    };
    addUsers(this);
    for (const user of users) addUsers(user);
    const candidates = [...users];
    for (let constant = candidates.pop(); constant !== undefined; constant = candidates.pop()) {
      if (constant.firstUse !== null || !users.delete(constant)) continue;
      if (constant.handle !== null) continue;
      this.context.constants.destroy(constant);
      for (const operand of constant.operands) if (isConstantComposite(operand)) candidates.push(operand);
    }
  }

  removeFromParent(): void {
    this.parent?.remove(this.self);
  }

  eraseFromParent(): void {
    this.removeDeadConstantUsers();
    if (this.isUsedFromOutside()) {
      throw new UsageError(`cannot erase @${this.name} while it has uses: call replaceAllUsesWith first`);
    }
    this.dropAllReferences();
    // What is left is metadata, directly or through constants.
    this.replaceAllUsesWith(poison(this.type));
    this.removeFromParent();
  }

  private isUsedFromOutside(): boolean {
    const reached = new Set<ValueBase>([this]);
    for (const value of reached) {
      for (let use = value.firstUse; use !== null; use = use.next) {
        const user = use.user;
        if (isConstantComposite(user)) reached.add(user);
        else if ((user.kind === ValueKind.Instruction ? user.function : user) !== this.self) return true;
      }
    }
    return false;
  }
}

export class GlobalVariable extends GlobalBase {
  declare readonly kind: ValueKind.GlobalVariable;
  isConstant = false;
  isExternallyInitialized = false;
  /** `tiny`, `small`, `kernel`, `medium`, `large`, or empty. */
  codeModel = '';
  /** `Sanitizer` bits. */
  sanitizers = 0;
  attributes: AttributeSet;

  constructor(valueType: Type, name = '', addressSpace = 0) {
    super(ValueKind.GlobalVariable, valueType, name, addressSpace);
    this.attributes = valueType.context.attributes.emptySet;
  }

  get initializer(): Constant | null {
    return this.operand(0);
  }

  set initializer(value: Constant | null) {
    this.setOperand(0, value);
  }

  get isDeclaration(): boolean {
    return this.initializer === null;
  }

  /** Whether the initialiser is what the program starts with. */
  get hasDefinitiveInitializer(): boolean {
    return !this.isDeclaration && !this.isInterposable && !this.isExternallyInitialized;
  }
}

export class GlobalAlias extends GlobalBase {
  declare readonly kind: ValueKind.GlobalAlias;

  constructor(valueType: Type, name = '', addressSpace = 0) {
    super(ValueKind.GlobalAlias, valueType, name, addressSpace);
  }

  get aliasee(): Constant {
    return this.operand(0)!;
  }

  set aliasee(value: Constant) {
    this.setOperand(0, value);
  }

  get isDeclaration(): boolean {
    return false;
  }
}

export class GlobalIFunc extends GlobalBase {
  declare readonly kind: ValueKind.GlobalIFunc;

  constructor(valueType: Type, name = '', addressSpace = 0) {
    super(ValueKind.GlobalIFunc, valueType, name, addressSpace);
  }

  get resolver(): Constant {
    return this.operand(0)!;
  }

  set resolver(value: Constant) {
    this.setOperand(0, value);
  }

  get isDeclaration(): boolean {
    return false;
  }
}
