import type { Metadata, ValueAsMetadata } from '../metadata/index.ts';
import { UsageError } from '../support/errors.ts';
import type { BasicBlock } from './basic-block.ts';
import type { ConstantAggregate, ConstantExpression, ConstantReference, ConstantValue } from './constants.ts';
import type { Context } from './context.ts';
import type { Argument, IRFunction } from './function.ts';
import type { GlobalAlias, GlobalIFunc, GlobalVariable } from './global-value.ts';
import type { Instruction } from './instruction-types.ts';
import type { Module } from './module.ts';
import { Opcode } from './opcodes.ts';
import type { FunctionType, Type } from './types.ts';

export enum ValueKind {
  Instruction,
  Argument,
  BasicBlock,
  InlineAsm,
  Metadata,
  /** Stands for a value that a reader has not seen yet. */
  Placeholder,
  // Constants, from here on. First the globals.
  Function,
  GlobalVariable,
  GlobalAlias,
  GlobalIFunc,
  ConstantInt,
  ConstantFloat,
  /** `null`, `zeroinitializer` or `none`, by its type. Zero integers and floats have their own kinds. */
  ConstantNull,
  Undef,
  Poison,
  /** An array or vector of plain numbers, held as bytes. */
  ConstantData,
  ConstantAggregate,
  /** A vector with one value in every lane. */
  ConstantSplat,
  ConstantExpression,
  BlockAddress,
  DsoLocalEquivalent,
  NoCfi,
  PointerAuth,
}

export type GlobalValue = IRFunction | GlobalVariable | GlobalAlias | GlobalIFunc;
export type Constant = GlobalValue | ConstantValue;
/** Narrow on `kind`, or on `opcode` to get straight to one kind of instruction. */
export type Value = Instruction | Argument | BasicBlock | InlineAsm | MetadataAsValue | Placeholder | Constant;
export type User = Instruction | GlobalValue | ConstantAggregate | ConstantExpression | ConstantReference;

/** One operand of one user, linked into the list of the value that it holds. */
export class Use {
  previous: Use | null = null;
  next: Use | null = null;

  /** In no list yet. This is small enough for V8 to make the object in place. */
  constructor(
    public value: Value,
    readonly user: User,
    /** The operand's position in the user. */
    public index: number,
  ) {}

  link(): void {
    if (hasUseList(this.value)) takeLead(this, this.value);
  }

  unlink(): void {
    const { previous, next } = this;
    if (previous !== null) previous.next = next;
    else if (this.value.firstUse === this) this.value.firstUse = next;
    if (next !== null) next.previous = previous;
    this.previous = this.next = null;
  }

  /** Moves to the list of `value`. For a user's own bookkeeping: others call `user.setOperand`. */
  retarget(value: Value): void {
    this.unlink();
    this.value = value;
    this.link();
  }
}

function takeLead(use: Use, value: Value): void {
  const next = value.firstUse;
  use.next = next;
  if (next !== null) next.previous = use;
  value.firstUse = use;
}

/** A new use in the value's list; null if the value keeps none. */
export function trackUse(value: Value, user: User, index: number): Use | null {
  if (!hasUseList(value)) return null;
  const use = new Use(value, user, index);
  takeLead(use, value);
  return use;
}

/** As `trackUse`, for an operand that only its use holds. */
export function createUse(value: Value, user: User, index: number): Use {
  return trackUse(value, user, index) ?? new Use(value, user, index);
}

/** Plain constants are shared too widely, and change too rarely, to be worth a use list. */
export function hasUseList(value: Value): boolean {
  const kind = value.kind;
  return (
    kind <= ValueKind.GlobalIFunc || (kind >= ValueKind.ConstantAggregate && (value as ConstantAggregate).isSymbolic)
  );
}

export function isConstant(value: Value): value is Constant {
  return value.kind >= ValueKind.Function;
}

export function isGlobalValue(value: Value): value is GlobalValue {
  return value.kind >= ValueKind.Function && value.kind <= ValueKind.GlobalIFunc;
}

export function isInstruction(value: Value): value is Instruction {
  return value.opcode !== Opcode.None;
}

/** Null for a value that is in no module, such as a plain constant. */
export function moduleOf(value: Value): Module | null {
  if (isGlobalValue(value)) return value.parent;
  if (value.kind === ValueKind.Instruction) return value.function?.parent ?? null;
  return value.kind === ValueKind.BasicBlock || value.kind === ValueKind.Argument
    ? (value.parent?.parent ?? null)
    : null;
}

/**
 * What all values have. Each subclass sets these fields itself, first and in this order: a shared constructor
 * would be megamorphic, and equal offsets let V8 read a field of any value with one load.
 */
export abstract class ValueBase {
  declare readonly kind: ValueKind;
  declare readonly opcode: Opcode;
  declare type: Type;
  /**
   * An index for side tables. Arguments and instructions share one dense space per function, blocks have
   * another, and constants and globals share one per context.
   */
  declare id: number;
  /** The head of the use list, newest first. Always null on plain constants. */
  declare firstUse: Use | null;
  /** How metadata refers to this value. That is no use, so that debug info never changes the code. */
  declare handle: ValueAsMetadata | null;
  /** Empty if unnamed. Local names may repeat; they are made unique on output. */
  abstract readonly name: string;

  get context(): Context {
    return this.type.context;
  }

  get hasUses(): boolean {
    return this.firstUse !== null;
  }

  get hasOneUse(): boolean {
    return this.firstUse !== null && this.firstUse.next === null;
  }

  /** A snapshot. Hot code follows `firstUse` and `next` instead. */
  get uses(): Use[] {
    const uses: Use[] = [];
    for (let use = this.firstUse; use !== null; use = use.next) uses.push(use);
    return uses;
  }

  /** A snapshot, with each user once. */
  get users(): User[] {
    return [...new Set(this.uses.map((use) => use.user))];
  }

  /** Points every use, and all metadata, at `replacement`. */
  replaceAllUsesWith(replacement: Value): void {
    this.moveUsesTo(replacement);
  }

  protected moveUsesTo(replacement: Value): void {
    if (replacement === (this as ValueBase)) return;
    if (replacement.type !== this.type) {
      throw new UsageError(
        `cannot replace a value of type ${this.type} with one of type ${replacement.type}: cast it first`,
      );
    }
    if (this.handle !== null) this.moveHandlesTo(replacement);
    for (let use = this.firstUse; use !== null; use = this.firstUse) {
      const { user } = use;
      // Each call then has one target.
      if (user.kind === ValueKind.Instruction) user.setOperand(use.index, replacement);
      else user.setOperand(use.index, replacement);
    }
  }

  /** Points the chosen uses at `replacement`. Metadata is left alone. */
  replaceUsesWithIf(replacement: Value, shouldReplace: (use: Use) => boolean): void {
    for (const use of this.uses) {
      if (use.value === (this as ValueBase) && shouldReplace(use)) use.user.setOperand(use.index, replacement);
    }
  }

  /** Makes all metadata that refers to this value refer to `replacement`. */
  moveHandlesTo(replacement: Value): void {
    const first = this.handle;
    if (first === null) return;
    this.handle = null;
    let last = first;
    for (let handle: ValueAsMetadata | null = first; handle !== null; handle = handle.nextHandle) {
      handle.value = replacement;
      last = handle;
    }
    // A constant is never replaced again unless it has a use list, so it need not remember these.
    if (replacement.handle === null) replacement.handle = first;
    else if (hasUseList(replacement)) {
      last.nextHandle = replacement.handle.nextHandle;
      replacement.handle.nextHandle = first;
    }
  }
}

/** The values that are neither part of a function nor constants. They are few, so they share a constructor. */
abstract class LooseValue extends ValueBase {
  declare readonly opcode: Opcode.None;
  declare name: string;

  constructor(kind: ValueKind, type: Type) {
    super();
    (this as { kind: ValueKind }).kind = kind;
    this.opcode = Opcode.None;
    this.type = type;
    this.id = type.context.constantIdLimit++;
    this.firstUse = null;
    this.handle = null;
    this.name = '';
  }
}

export class Placeholder extends LooseValue {
  declare readonly kind: ValueKind.Placeholder;

  constructor(type: Type) {
    super(ValueKind.Placeholder, type);
  }
}

/** Metadata as the argument of an intrinsic. Not interned: compare `metadata`. */
export class MetadataAsValue extends LooseValue {
  declare readonly kind: ValueKind.Metadata;

  constructor(
    context: Context,
    public metadata: Metadata,
  ) {
    super(ValueKind.Metadata, context.metadataType);
  }
}

export interface InlineAsmOptions {
  readonly hasSideEffects?: boolean;
  readonly alignsStack?: boolean;
  readonly isIntelDialect?: boolean;
  readonly canUnwind?: boolean;
}

/** The callee of an inline assembly call. Not interned. */
export class InlineAsm extends LooseValue {
  declare readonly kind: ValueKind.InlineAsm;
  readonly hasSideEffects: boolean;
  readonly alignsStack: boolean;
  readonly isIntelDialect: boolean;
  readonly canUnwind: boolean;

  constructor(
    readonly functionType: FunctionType,
    readonly assembly: string,
    readonly constraints: string,
    options: InlineAsmOptions = {},
  ) {
    super(ValueKind.InlineAsm, functionType.context.ptr);
    this.hasSideEffects = options.hasSideEffects ?? false;
    this.alignsStack = options.alignsStack ?? false;
    this.isIntelDialect = options.isIntelDialect ?? false;
    this.canUnwind = options.canUnwind ?? false;
  }
}
