// Gathers the compiled functions and all else of a module into one object, with a symbol for whatever is named.

import { isForCompiler, STRUCTOR_LISTS, type Structor, stripCasts, structorsOf } from '@tsllvm/codegen';
import {
  ComdatSelection,
  DiagnosticError,
  type GlobalAlias,
  type GlobalValue,
  isGlobalValue,
  Linkage,
  membersOf,
  textToBytes,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import { HoleKind } from '../code/encoder.ts';
import {
  type Instruction,
  instruction,
  type Reference,
  type Signature,
  STACK_POINTER,
  signatureText,
} from '../code/instruction.ts';
import { functionBehind, type ModuleContext } from '../context.ts';
import { DataWriter } from './data.ts';
import {
  CALL_CONSTRUCTORS,
  CALL_DESTRUCTORS,
  defineFunction,
  NO_SIGNATURE,
  type Segment,
  type WasmFunction,
  type WasmObject,
  type WasmSymbol,
} from './model.ts';

const CUSTOM_SECTION = '.custom_section.';
const PLAIN_SYMBOL = {
  binding: 'global',
  isHidden: false,
  isRetained: false,
  definition: null,
  offset: 0,
  size: 0,
} as const;
/** By its number of parameters, the name by which WASI's C library calls `main`. */
const MAIN_ALIASES: Readonly<Record<number, string>> = { 0: '__main_void', 2: '__main_argc_argv' };

/** Calls a function with zeros, and drops its result. */
export function callForEffect(callee: Reference): Instruction[] {
  const { parameters, results } = callee.signature!;
  return [
    ...parameters.map((type) => instruction(type, 'const', 0n)),
    instruction('', 'call', callee),
    ...results.map(() => instruction('', 'drop')),
  ];
}

class Collector {
  readonly functions: WasmFunction[] = [];
  readonly segments: Segment[] = [];
  readonly symbols = new Map<string, WasmSymbol>();
  readonly constructors: { priority: number; symbol: string }[] = [];
  readonly customSections: [string, Uint8Array][] = [];
  private readonly globals: ReadonlyMap<string, GlobalValue>;
  private readonly retained: ReadonlySet<unknown>;
  private readonly data: DataWriter;

  constructor(private readonly context: ModuleContext) {
    const { module } = context;
    this.globals = new Map(module.globalValues.map((global) => [context.nameOf(global), global]));
    const used = module.getVariable('llvm.used')?.initializer;
    this.retained = new Set(used ? membersOf(used)?.map(stripCasts) : []);
    this.data = new DataWriter(context);
  }

  /** With what the module says of that name, if anything. */
  private addSymbol(name: string, signature: Signature | null, own: Partial<WasmSymbol> = {}): void {
    const global = this.globals.get(name);
    this.symbols.set(name, { ...PLAIN_SYMBOL, name, signature, ...(global && this.propertiesOf(global)), ...own });
  }

  private propertiesOf(global: GlobalValue): Partial<WasmSymbol> {
    const { linkage, comdat } = global;
    if (comdat !== null && comdat.selection !== ComdatSelection.Any)
      throw new DiagnosticError(`comdat $${comdat.name} is unsupported: WebAssembly has only the selection kind 'any'`);
    const attributes = global.kind === ValueKind.Function ? global.attributes.fn : undefined;
    const isStrong =
      linkage === Linkage.External || linkage === Linkage.AvailableExternally || linkage === Linkage.Appending;
    return {
      binding: global.hasLocalLinkage ? 'local' : isStrong ? 'global' : 'weak',
      isHidden: global.visibility === Visibility.Hidden,
      isRetained: this.retained.has(global),
      comdat: comdat?.name,
      importModule: attributes?.getString('wasm-import-module'),
      importName: attributes?.getString('wasm-import-name'),
      exportName: attributes?.getString('wasm-export-name'),
    };
  }

  addFunction(fn: WasmFunction, own: Partial<WasmSymbol> = {}): void {
    this.functions.push(fn);
    this.addSymbol(fn.name, fn.signature, { definition: fn, ...own });
  }

  private synthesize(name: string, signature: Signature, code: Instruction[], binding: 'local' | 'global'): Reference {
    const withText = this.context.job.output === 'assembly';
    this.addFunction(defineFunction(name, signature, { locals: [], code }, withText), { binding });
    return { symbol: name, addend: 0, signature };
  }

  addVariables(): void {
    const { module } = this.context;
    for (const variable of module.variables) {
      if (variable.isDeclarationForLinker || isForCompiler(variable) || STRUCTOR_LISTS.includes(variable.name))
        continue;
      const segment = this.data.segmentOf(variable);
      if (!segment.section.startsWith(CUSTOM_SECTION)) {
        this.segments.push(segment);
        this.addSymbol(segment.name, null, { definition: segment, size: segment.size });
        continue;
      }
      if (segment.fixups.length > 0)
        throw new DiagnosticError(`@${variable.name} is unsupported: a custom section holds no addresses`);
      const contents = new Uint8Array(segment.size);
      contents.set(segment.bytes);
      this.customSections.push([segment.section.slice(CUSTOM_SECTION.length), contents]);
    }
    for (const node of module.namedMetadata.get('wasm.custom_sections') ?? [])
      this.customSections.push([node.stringAt(0) ?? '', textToBytes(node.stringAt(1) ?? '')]);
  }

  addAlias(alias: GlobalAlias): void {
    const { context } = this;
    let [target, offset]: [GlobalValue, number] = [alias, 0];
    while (target.kind === ValueKind.GlobalAlias) {
      const [next, step] = this.data.resolve(target.aliasee, alias);
      [target, offset] = [next, offset + step];
    }
    const { signature = null, definition = null, size = 0 } = this.symbols.get(context.nameOf(target)) ?? {};
    if (definition === null || offset < 0 || offset > size)
      throw new DiagnosticError(
        `@${alias.name} is unsupported: in WebAssembly an alias is a function, or lies within a variable`,
      );
    this.addSymbol(context.nameOf(alias), signature, { definition, offset, size: size - offset, comdat: undefined });
  }

  addMainAlias(): void {
    const main = this.symbols.get('main');
    const name = MAIN_ALIASES[main?.signature?.parameters.length ?? -1];
    if (name !== undefined && main!.binding !== 'local' && !this.globals.has(name))
      this.symbols.set(name, { ...main!, name, isHidden: true, exportName: undefined, comdat: undefined });
  }

  private structors(listName: string): (Structor & { readonly callee: Reference })[] {
    const list = this.context.module.getVariable(listName);
    return (list?.initializer ? structorsOf(list) : []).map((entry) => {
      const callee = stripCasts(entry.fn);
      if (!isGlobalValue(callee) || functionBehind(callee) === null)
        throw new DiagnosticError(`an entry of @${listName} that is no function is not supported`);
      return { ...entry, callee: this.context.referenceTo(callee) };
    });
  }

  /** WebAssembly's objects list no destructors, so a constructor registers them to run at exit. */
  addStructors(): void {
    const [constructors, destructors] = STRUCTOR_LISTS.map((name) => this.structors(name));
    const callAll = (list: typeof constructors): Instruction[] => list.flatMap(({ callee }) => callForEffect(callee));
    if (this.context.isComplete) {
      for (const [name, list] of [
        [CALL_CONSTRUCTORS, constructors],
        [CALL_DESTRUCTORS, destructors.toReversed()],
      ] as const)
        if (list.length > 0 || this.globals.get(name)?.isDeclaration)
          this.synthesize(name, NO_SIGNATURE, callAll(list), 'global');
      return;
    }
    for (const { priority, callee } of constructors) {
      this.refer(callee);
      this.constructors.push({ priority, symbol: callee.symbol });
    }
    for (const [index, { priority, callee }] of destructors.entries()) {
      const handler = this.synthesize(
        `.Lcall_dtor.${index}`,
        { parameters: ['i32'], results: [] },
        callForEffect(callee),
        'local',
      );
      const atExit: Signature = { parameters: ['i32', 'i32', 'i32'], results: ['i32'] };
      const code = [
        ...[handler, 0n, { symbol: '__dso_handle', addend: 0, signature: null }].map((value) =>
          instruction('i32', 'const', value),
        ),
        instruction('', 'call', { symbol: '__cxa_atexit', addend: 0, signature: atExit }),
        instruction('', 'drop'),
      ];
      this.constructors.push({
        priority,
        symbol: this.synthesize(`.Lregister_dtor.${index}`, NO_SIGNATURE, code, 'local').symbol,
      });
    }
    this.constructors.sort((a, b) => a.priority - b.priority);
  }

  private refer({ symbol, signature }: Reference): void {
    if (!this.symbols.has(symbol)) this.addSymbol(symbol, signature);
  }

  /** Calls go first: they settle the type of a function that was declared without a prototype. */
  addUndefinedSymbols(): void {
    for (const { name, holes } of this.functions) {
      for (const hole of holes) {
        if (hole.kind !== HoleKind.Function) continue;
        this.refer(hole);
        const { signature } = this.symbols.get(hole.symbol)!;
        const [given, known] = [
          signatureText(hole.signature!),
          signature === null ? 'a variable' : signatureText(signature),
        ];
        if (given !== known)
          throw new DiagnosticError(
            `in function @${name}: @${hole.symbol} is called as ${given}, but elsewhere is ${known}; WebAssembly needs one type`,
          );
      }
    }
    for (const { holes } of this.functions)
      for (const hole of holes) if (hole.kind !== HoleKind.Type && hole.symbol !== STACK_POINTER) this.refer(hole);
    for (const { fixups } of this.segments) {
      for (const { target, minus } of fixups) {
        this.refer(target);
        if (minus !== null) this.refer(this.context.referenceTo(this.globals.get(minus)!));
      }
    }
  }
}

export function collectObject(context: ModuleContext, compiled: readonly WasmFunction[]): WasmObject {
  const { module } = context;
  const collector = new Collector(context);
  for (const fn of compiled) collector.addFunction(fn);
  collector.addVariables();
  for (const alias of module.aliases) if (!alias.isDeclarationForLinker) collector.addAlias(alias);
  if (!context.isComplete && module.targetTriple.includes('wasi')) collector.addMainAlias();
  collector.addStructors();
  collector.addUndefinedSymbols();
  const { functions, segments, symbols, constructors, customSections } = collector;
  const sourceName = module.sourceFileName.slice(module.sourceFileName.lastIndexOf('/') + 1);
  return {
    sourceName,
    functions,
    segments,
    symbols,
    constructors,
    customSections,
    features: [...context.features].sort(),
  };
}
