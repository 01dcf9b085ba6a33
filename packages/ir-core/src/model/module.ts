import type { MDNode, Metadata } from '../metadata/index.ts';
import { UsageError } from '../support/errors.ts';
import { constantInt } from './constant-factory.ts';
import { Context } from './context.ts';
import { DataLayout, X86_64_DATA_LAYOUT } from './data-layout.ts';
import { IRFunction } from './function.ts';
import {
  type Comdat,
  ComdatSelection,
  type GlobalAlias,
  type GlobalIFunc,
  GlobalVariable,
  Linkage,
} from './global-value.ts';
import { type FunctionType, type Type, TypeKind, TypeNode } from './types.ts';
import { type Constant, type GlobalValue, isConstant, ValueKind } from './value.ts';

/** An ordered set whose array is rebuilt on demand, so that removal is cheap and never disturbs a loop over it. */
class GlobalList<T> {
  private readonly members = new Set<T>();
  private snapshot: T[] | null = null;

  get items(): readonly T[] {
    this.snapshot ??= [...this.members];
    return this.snapshot;
  }

  add(member: T): void {
    this.members.add(member);
    this.snapshot = null;
  }

  delete(member: T): void {
    this.members.delete(member);
    this.snapshot = null;
  }
}

export class Module {
  sourceFileName: string;
  targetTriple = '';
  dataLayout: DataLayout;
  /** Module-level assembly: empty, or ending in a newline. */
  inlineAssembly = '';
  readonly comdats: Map<string, Comdat> = new Map();
  readonly namedMetadata: Map<string, MDNode[]> = new Map();
  /** @internal While this is set, the use lists of globals may be incomplete. */
  mayHaveUnreadBodies = false;
  /** @internal While this is set, they may be incomplete for good: bodies are read, used and let go in turn. */
  isVisitedInTurn = false;
  private readonly symbols = new Map<string, GlobalValue>();
  /** Indexed by kind, from `ValueKind.Function`. */
  private readonly lists: GlobalList<GlobalValue>[] = [
    new GlobalList(),
    new GlobalList(),
    new GlobalList(),
    new GlobalList(),
  ];
  private nextSuffix = 1;

  /** A reader passes the empty layout, which stands until the input gives one. */
  constructor(
    public name = '',
    readonly context: Context = new Context(),
    layout: string = X86_64_DATA_LAYOUT,
  ) {
    if (typeof name !== 'string' || !(context instanceof Context))
      throw new UsageError('make a module with new Module(name) or new Module(name, context)');
    this.dataLayout = new DataLayout(layout);
    this.sourceFileName = name;
  }

  // These four are snapshots: adding or erasing a global does not change one already taken.

  get functions(): readonly IRFunction[] {
    return this.listOf(ValueKind.Function).items as readonly IRFunction[];
  }

  get variables(): readonly GlobalVariable[] {
    return this.listOf(ValueKind.GlobalVariable).items as readonly GlobalVariable[];
  }

  get aliases(): readonly GlobalAlias[] {
    return this.listOf(ValueKind.GlobalAlias).items as readonly GlobalAlias[];
  }

  get ifuncs(): readonly GlobalIFunc[] {
    return this.listOf(ValueKind.GlobalIFunc).items as readonly GlobalIFunc[];
  }

  get globalValues(): GlobalValue[] {
    return [...this.variables, ...this.functions, ...this.aliases, ...this.ifuncs];
  }

  private listOf(kind: ValueKind): GlobalList<GlobalValue> {
    return this.lists[kind - ValueKind.Function];
  }

  getGlobalValue(name: string): GlobalValue | null {
    return this.symbols.get(name) ?? null;
  }

  getFunction(name: string): IRFunction | null {
    const global = this.symbols.get(name);
    return global?.kind === ValueKind.Function ? global : null;
  }

  getVariable(name: string): GlobalVariable | null {
    const global = this.symbols.get(name);
    return global?.kind === ValueKind.GlobalVariable ? global : null;
  }

  /** Appends a global, taking it from where it was. A name that is taken gets a suffix. */
  add<T extends GlobalValue>(global: T): T {
    if (global.type.context !== this.context)
      throw new UsageError(`@${global.name} belongs to another context: use the types of module.context`);
    global.removeFromParent();
    global.parent = this;
    this.listOf(global.kind).add(global);
    this.enter(global, global.name);
    return global;
  }

  /** For `GlobalValue.removeFromParent`. */
  remove(global: GlobalValue): void {
    this.symbols.delete(global.name);
    this.listOf(global.kind).delete(global);
    global.parent = null;
  }

  /** For the setter of `GlobalValue.name`. */
  rename(global: GlobalValue, name: string): void {
    if (this.symbols.get(global.name) === global) this.symbols.delete(global.name);
    this.enter(global, name);
  }

  private enter(global: GlobalValue, name: string): void {
    let unique = name;
    while (this.symbols.has(unique)) unique = `${name}.${this.nextSuffix++}`;
    if (unique !== '') this.symbols.set(unique, global);
    if (unique !== global.name) global.setSymbolName(unique);
  }

  addFunction(name: string, type: FunctionType, linkage: Linkage = Linkage.External): IRFunction {
    if (typeof name !== 'string' || type?.kind !== TypeKind.Function)
      throw new UsageError('a function takes a name, then a type made by context.functionType(result, parameters)');
    const fn = this.add(new IRFunction(type, name, this.dataLayout.programAddressSpace));
    fn.linkage = linkage;
    return fn;
  }

  /** The function of that name, whatever its type, or else a new declaration. */
  getOrInsertFunction(name: string, type: FunctionType): IRFunction {
    const existing = this.symbols.get(name);
    if (existing === undefined) return this.addFunction(name, type);
    if (existing.kind !== ValueKind.Function)
      throw new UsageError(`@${name} is already a global that is not a function`);
    return existing;
  }

  addVariable(
    name: string,
    valueType: Type,
    initializer: Constant | null = null,
    linkage: Linkage = Linkage.External,
  ): GlobalVariable {
    if (typeof name !== 'string' || !(valueType instanceof TypeNode))
      throw new UsageError('a variable takes a name, then the type of what it holds');
    if (initializer !== null && !isConstant(initializer))
      throw new UsageError(`@${name} can start only as a constant: make one with constantOf(type, value)`);
    if (initializer !== null && initializer.type !== valueType) {
      throw new UsageError(`@${name} holds ${valueType}, so it cannot start as a value of type ${initializer.type}`);
    }
    const variable = this.add(new GlobalVariable(valueType, name, this.dataLayout.globalsAddressSpace));
    variable.initializer = initializer;
    variable.linkage = linkage;
    return variable;
  }

  getOrInsertComdat(name: string): Comdat {
    const comdat = this.comdats.get(name) ?? { name, selection: ComdatSelection.Any };
    this.comdats.set(name, comdat);
    return comdat;
  }

  /** @internal The value of an entry of `!llvm.module.flags` that is an integer, else 0. */
  integerFlag(name: string): number {
    const value = this.namedMetadata
      .get('llvm.module.flags')
      ?.find((flag) => flag.stringAt(1) === name)
      ?.valueAt(2);
    return value?.kind === ValueKind.ConstantInt ? value.number : 0;
  }

  /** @internal Sets such an entry. `behavior` says how the linker merges it; by default, values must agree. */
  setIntegerFlag(name: string, value: number, behavior = 1): void {
    const { metadata, i32 } = this.context;
    const word = (number: number): Metadata => metadata.ofValue(constantInt(i32, number));
    const others = this.namedMetadata.get('llvm.module.flags')?.filter((flag) => flag.stringAt(1) !== name) ?? [];
    const flag = metadata.tuple([word(behavior), metadata.string(name), word(value)]);
    this.namedMetadata.set('llvm.module.flags', [...others, flag]);
  }

  /** Reads every function body that is still in its file. */
  materializeAll(): void {
    for (const fn of this.functions) fn.materialize();
    this.mayHaveUnreadBodies = false;
  }
}
