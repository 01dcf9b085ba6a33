import type { ModuleCompiler } from '@tsllvm/codegen';
import {
  checkFunction,
  type GlobalValue,
  type IRFunction,
  isConstantComposite,
  Linkage,
  type User,
  ValueKind,
  Verifier,
} from '@tsllvm/ir-core';
import { SpecialSection, SymbolBinding } from '@tsllvm/object';
import { wordsToBytes } from '../executor/executor.ts';
import { formatOf } from '../formats/format.ts';
import type { Linker } from '../linker/linker.ts';
import type { Scope } from '../linker/scope.ts';
import { type Definition, Unit } from '../linker/unit.ts';
import { createStubs } from './lazy-stubs.ts';
import { SLOTS_SYMBOL } from './lazy-symbols.ts';
import { importsOf } from './prepare-module.ts';

interface LazyFunction {
  readonly fn: IRFunction;
  readonly compiler: ModuleCompiler;
  readonly verifier: Verifier;
  readonly definition: Definition;
  readonly slot: number;
  body: number;
  /** Whether its address is known to more than direct callers, so that any thread may call it. */
  hasEscaped: boolean;
  callees: Iterable<Definition>;
  /** A failed compilation leaves the IR half lowered, so it is not tried again. */
  failure: unknown;
}

const STUB_ALIGNMENT = 16;

/** Whether something refers to the function's own bytes, for which a stub cannot stand in. */
function needsRealAddress(fn: IRFunction): boolean {
  if (fn.prefixData !== null || fn.section !== '' || fn.alignment > STUB_ALIGNMENT) return true;
  const users: User[] = [];
  for (let use = fn.firstUse; use !== null; use = use.next)
    if (use.user.kind !== ValueKind.Instruction) users.push(use.user);
  for (const user of users) {
    if (
      user.kind === ValueKind.BlockAddress ||
      user.kind === ValueKind.GlobalAlias ||
      user.kind === ValueKind.GlobalIFunc
    )
      return true;
    if (isConstantComposite(user) && user.kind === ValueKind.ConstantExpression) users.push(...user.users);
  }
  return false;
}

function readBody(fn: IRFunction, verifier: Verifier): void {
  if (fn.materializer === null) return;
  fn.materialize();
  checkFunction(fn, { file: fn.parent!.name, verifier });
}

function bindingOf(global: GlobalValue): SymbolBinding {
  if (global.hasLocalLinkage) return SymbolBinding.Local;
  return global.linkage === Linkage.External ? SymbolBinding.Global : SymbolBinding.Weak;
}

/** Compiles each function of a module at its first call. */
export class LazyLayer {
  private readonly byNumber = new Map<number, LazyFunction>();
  private readonly byDefinition = new Map<Definition, LazyFunction>();
  private readonly escaped: LazyFunction[] = [];
  private nextNumber = 0;

  /**
   * Unless the layer `servesAllThreads`, a stub may be hit only on the JavaScript thread and outside signal handlers.
   * Then a function whose address escapes is compiled beforehand, with all that it calls.
   */
  constructor(
    private readonly linker: Linker,
    private readonly servesAllThreads: boolean,
  ) {
    const { executor } = linker;
    linker.add(new Unit('<lazy resolver>', [executor.host.cpu.resolver(executor.features())]));
  }

  /** The compiler must export local symbols. */
  add(compiler: ModuleCompiler): Unit {
    const { module, backend } = compiler;
    const format = formatOf(module);
    const symbolName = (global: GlobalValue): string => format.plainName(backend.symbolName(global));
    const imports = importsOf(module).map((global) => [symbolName(global), bindingOf(global)] as const);
    const locals = new Set(module.globalValues.filter((global) => global.hasLocalLinkage).map(symbolName));
    const eager: IRFunction[] = [];
    const lazy: IRFunction[] = [];
    for (const fn of module.functions) if (!fn.isDeclarationForLinker) (needsRealAddress(fn) ? eager : lazy).push(fn);
    const verifier = new Verifier(module);
    for (const fn of eager) readBody(fn, verifier);

    const firstNumber = this.nextNumber;
    this.nextNumber += lazy.length;
    const stubs = createStubs(
      this.linker.executor.host.cpu,
      lazy.map((fn) => [symbolName(fn), bindingOf(fn)]),
      firstNumber,
      imports,
    );
    const objects = [format.adopt(compiler.compileGlobals(eager)), stubs];
    for (const { symbols } of objects) {
      for (const symbol of symbols) {
        if (symbol.section !== SpecialSection.Undefined && locals.has(symbol.name))
          symbol.binding = SymbolBinding.Local;
      }
    }
    const unit = this.linker.add(new Unit(module.name, objects, true));
    for (const [slot, fn] of lazy.entries()) {
      const definition = unit.definitions.get(symbolName(fn))!;
      const entry = {
        fn,
        compiler,
        verifier,
        definition,
        slot,
        body: 0,
        hasEscaped: false,
        callees: [],
        failure: undefined,
      };
      this.byNumber.set(firstNumber + slot, entry);
      this.byDefinition.set(definition, entry);
    }
    unit.onRelease = () => {
      for (const slot of lazy.keys()) this.byNumber.delete(firstNumber + slot);
      for (const definition of unit.definitions.values()) this.byDefinition.delete(definition);
    };
    return unit;
  }

  /** What a stub asks for: the address of the body of the function with this number. */
  resolve(number: number): number {
    const body = this.compile(this.byNumber.get(number)!);
    this.compileEscaped();
    return body;
  }

  compileAll(): void {
    for (const entry of this.byNumber.values()) if (entry.definition.unit.isLinked) this.compile(entry);
  }

  onLinked({ body, called, addressed }: Scope): void {
    if (this.servesAllThreads) return;
    for (const definition of addressed) this.escape(definition);
    const caller = body && this.byDefinition.get(body)!;
    if (caller && !caller.hasEscaped) caller.callees = called;
    else for (const definition of called) this.escape(definition);
  }

  /** Notes that any thread may call the function. `compileEscaped` must follow before it can. */
  escape(definition: Definition): void {
    const entry = this.byDefinition.get(definition);
    if (!entry || entry.hasEscaped) return;
    entry.hasEscaped = true;
    this.escaped.push(entry);
  }

  compileEscaped(): void {
    while (this.escaped.length > 0) {
      const entry = this.escaped.pop()!;
      try {
        this.compile(entry);
      } catch (error) {
        entry.hasEscaped = false;
        throw error;
      }
      for (const callee of entry.callees) this.escape(callee);
    }
  }

  private compile(entry: LazyFunction): number {
    if (entry.body !== 0) return entry.body;
    if (entry.failure !== undefined) throw entry.failure;
    const { fn, compiler, verifier, definition, slot } = entry;
    try {
      readBody(fn, verifier);
      entry.body = this.linker.linkBody(definition, formatOf(compiler.module).adopt(compiler.compileFunctions([fn])));
    } catch (error) {
      entry.failure = error;
      throw error;
    }
    definition.callAddress = entry.body;
    const slots = definition.unit.definitions.get(SLOTS_SYMBOL)!.address;
    this.linker.executor.write(slots + slot * 8, wordsToBytes([entry.body]));
    return entry.body;
  }
}
