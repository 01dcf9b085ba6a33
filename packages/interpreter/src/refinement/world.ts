// The objects that outlive a call of the function under test: its inputs and the globals. Both runs use the very same
// objects, one after the other, so that a pointer into one means the same to both.

import { type GlobalVariable, type IRFunction, type Module, printOperand, ValueKind } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { Allocation, Lifetime } from '../memory/allocation.ts';
import { type Contents, emptyContents } from '../memory/contents.ts';
import { barelyAligned } from '../memory/region.ts';
import { LimitReached, Unsupported } from '../stops.ts';
import { Pointer } from '../values.ts';
import { InputMaker, Shape } from './inputs.ts';
import type { Numbers } from './numbers.ts';
import { mixSeed, Random } from './random.ts';
import type { GlobalTerms } from './shared-globals.ts';

export interface Versions {
  readonly before: Module;
  readonly after: Module;
  readonly hidesBodies: boolean;
  termsOf(name: string): GlobalTerms;
}

interface Variable {
  readonly object: Allocation;
  readonly terms: GlobalTerms;
  readonly name: string;
  /** Set if only one version has it. */
  readonly own: GlobalVariable | null;
  /** What its initialiser makes in each version. */
  readonly initializers: Map<Module, Contents>;
}

/** A declaration may stand for a larger object than its type says. */
const UNSIZED = 256;
const SIZE_LIMIT = 1 << 23;

export class World {
  inputs!: InputMaker;
  readonly shapes: Shape = new Shape();
  /** Those whose contents a caller or an unknown callee can see without being given a pointer. */
  readonly ambient: Allocation[] = [];
  /** How many bytes have been filled or copied, as a measure of work. */
  byteCount = 0;
  private machine!: Machine;
  private readonly shared = new Map<string, Allocation>();
  private readonly variables = new Map<Allocation, Variable>();
  /** What this test has made up. Any other variable starts as its initialiser. */
  private readonly starts = new Map<Allocation, Contents>();
  /** What each object held when the run began. */
  private readonly pristine = new Map<Allocation, Contents>();
  private readonly snapshots = new Map<Allocation, { version: number; contents: Contents }>();
  private nextAddress = 0;

  constructor(
    readonly versions: Versions,
    /** May be replaced between tests. */
    public numbers: Numbers,
  ) {}

  get isEmpty(): boolean {
    return this.starts.size === 0;
  }

  get variableObjects(): Allocation[] {
    return [...this.variables.keys()];
  }

  /** Whether an unknown callee may change what the object holds without being given a pointer. */
  isOpenToWrites(object: Allocation): boolean {
    return this.variables.get(object)?.terms.isArbitrary ?? true;
  }

  isLocalVariable(object: Allocation): boolean {
    return object.place?.kind === ValueKind.GlobalVariable && object.place.hasLocalLinkage;
  }

  // Tests and runs

  /** Forgets the last test's objects. `machine` is the original's. */
  beginTest(machine: Machine, seed: number, calmness: number): void {
    this.machine = machine;
    this.starts.clear();
    this.pristine.clear();
    this.ambient.length = 0;
    const variables = [...this.variables.values()];
    const open = variables.filter(({ terms, object }) => terms.isArbitrary && !this.isLocalVariable(object));
    const onObject = (object: Allocation): void => {
      this.starts.set(object, object.contents);
      this.ambient.push(object);
      this.restore(object);
    };
    this.inputs = new InputMaker(
      machine,
      this.numbers,
      seed,
      onObject,
      open.map(({ object }) => object),
      calmness,
    );
    for (const variable of variables) this.choose(variable);
  }

  /** Puts every object back as the test has it, for a run on `machine`. */
  beginRun(machine: Machine): void {
    this.machine = machine;
    machine.reset();
    this.snapshots.clear();
    for (const object of this.shared.values()) if (!this.variables.has(object)) machine.memory.placed.add(object);
    for (const object of this.starts.keys()) if (!this.variables.has(object)) this.restore(object);
    for (const { object, own } of [...this.variables.values()])
      if (own === null || own.parent === machine.module) this.restore(object);
  }

  private restore(object: Allocation): void {
    const variable = this.variables.get(object);
    const start = this.starts.get(object) ?? this.initializerOf(variable!);
    if (object.version !== 0 || object.lifetime !== Lifetime.Alive || this.pristine.get(object) !== start) {
      object.contents = start.clone();
      this.byteCount += object.size;
    }
    this.pristine.set(object, start);
    object.version = 0;
    object.lifetime = Lifetime.Alive;
    object.history = null;
    object.invariants = null;
    object.watchers = null;
    if (variable !== undefined) object.isConstant = this.declarationOf(variable).isConstant;
    if (object.isPlaced) this.machine.memory.placed.add(object);
  }

  /** What the object holds now. It stays so. */
  snapshot(object: Allocation): Contents {
    const start = object.version === 0 ? this.pristine.get(object) : undefined;
    if (start !== undefined) return start;
    if (this.snapshots.get(object)?.version !== object.version) {
      this.snapshots.set(object, { version: object.version, contents: object.contents.clone() });
      this.byteCount += object.size;
    }
    return this.snapshots.get(object)!.contents;
  }

  /** Whether the object, which `contents` is a snapshot of, is unchanged in both runs. */
  isUntouched(object: Allocation, contents: Contents): boolean {
    if (object.version !== 0 || !object.isPlaced) return false;
    return (
      this.pristine.get(object) === contents ||
      this.variables.get(object)?.initializers.get(this.versions.before) === contents
    );
  }

  /** What an object held when the run began. */
  pristineOf(object: Allocation): Contents | undefined {
    return this.pristine.get(object);
  }

  /** What the test has put in an object, unless that is its initialiser. */
  startOf(object: Allocation): Contents | undefined {
    return this.starts.get(object);
  }

  /**
   * Leaves of each input only what the original used, and makes it constant if that only read it, so that the rewrite
   * may rely on no more. Returns whether there was any.
   */
  tighten(): boolean {
    const inputs = [...this.inputs.given.values()].filter(({ object }) => object.kind === 'heap');
    for (const { object, anchor, usedSize, isWritten } of inputs) {
      object.size = Math.min(object.size, Math.max(anchor, usedSize));
      object.isConstant = !isWritten;
    }
    return inputs.length > 0;
  }

  // Globals

  private declarationOf({ own, name }: Variable): GlobalVariable {
    const { before, after } = this.versions;
    const here = this.machine.module.getVariable(name);
    return own ?? (here?.initializer ? here : (before.getVariable(name) ?? after.getVariable(name)!));
  }

  private initializerOf(variable: Variable): Contents {
    const { module, globals } = this.machine;
    let contents = variable.initializers.get(module);
    if (contents === undefined) {
      contents = emptyContents(variable.object.size);
      variable.initializers.set(module, contents);
      const { initializer } = this.declarationOf(variable);
      try {
        if (initializer !== null) globals.writeInitializer(contents, initializer);
      } catch (error) {
        if (!(error instanceof Unsupported)) throw error;
        variable.object.refusal = error.message;
      }
    }
    return contents;
  }

  private choose(variable: Variable): void {
    const { object, terms, name } = variable;
    if (terms.isObserved) this.ambient.push(object);
    const random = new Random(mixSeed(this.inputs.seed, name));
    const hasInitializer = this.versions.before.getVariable(name)?.hasDefinitiveInitializer === true;
    // Programs are written for their initialisers, so those are tried often, and all together.
    if (hasInitializer && this.inputs.isCalm && this.inputs.seed % 2 === 0) return;
    const contents = terms.isArbitrary || terms.values.length > 0 ? emptyContents(object.size) : null;
    if (contents === null) return;
    if (terms.isArbitrary) this.inputs.fill(random, object, contents, this.shapes.pointee(`@${name}`), 0, 0);
    else {
      const value = random.pick(terms.values);
      if (value.kind !== ValueKind.ConstantInt && value.kind !== ValueKind.ConstantFloat) return;
      this.machine
        .codecOf(value.type)
        .write(contents, 0, value.kind === ValueKind.ConstantInt ? value.unsigned : value.bits);
    }
    this.byteCount += object.size;
    this.starts.set(object, contents);
  }

  private place(global: GlobalVariable | IRFunction): Allocation {
    const { layout, memory } = this.machine;
    const { before, after } = this.versions;
    const versions = [before, after].flatMap((module) => module.getGlobalValue(global.name) ?? []);
    const sizeOf = ({ valueType, isDeclaration }: GlobalVariable): number =>
      (valueType.isSized ? layout.allocSize(valueType) : 0) || (isDeclaration ? UNSIZED : 0);
    const isVariable = global.kind === ValueKind.GlobalVariable;
    const size = isVariable ? sizeOf(global) : 0;
    // A pass may align a definition more. Of a declaration it may assume only what the original says.
    const alignments = versions.slice(0, global.isDeclaration ? 1 : 2).map((each) => {
      if (each.kind !== ValueKind.GlobalVariable) return each.alignment || 16;
      return each.valueType.isSized ? layout.variableAlignment(each) : each.alignment || 1;
    });
    const address = barelyAligned(this.nextAddress || memory.placed.start, Math.max(...alignments));
    this.nextAddress = address + size + 1;
    if (size > SIZE_LIMIT || this.nextAddress > memory.placed.end / 2) throw new LimitReached('a global is too large');
    const object = new Allocation(isVariable ? 'global' : 'code', address, size, global, 0);
    object.isPlaced = true;
    object.name = printOperand(global);
    return object;
  }

  /** For `Environment.findGlobal`. */
  findGlobal(global: GlobalVariable | IRFunction): Pointer | undefined {
    const { name } = global;
    const { layout, memory } = this.machine;
    const terms = this.versions.termsOf(name);
    let object = this.shared.get(name);
    if (object !== undefined) return new Pointer(object, 0);
    if (terms.isShared) {
      object = this.place(global);
      this.shared.set(name, object);
    } else if (global.kind === ValueKind.Function || global.isDeclaration) return undefined;
    else
      object = memory.allocate(
        'global',
        layout.allocSize(global.valueType),
        layout.variableAlignment(global),
        global,
      ).object;
    if (global.kind === ValueKind.Function) memory.placed.add(object);
    else {
      object.refusal = terms.refusal;
      const variable = { object, terms, name, own: terms.isShared ? null : global, initializers: new Map() };
      this.variables.set(object, variable);
      this.choose(variable);
      this.restore(object);
    }
    return new Pointer(object, 0);
  }
}
