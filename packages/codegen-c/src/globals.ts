// All of the file but the prelude and the functions' definitions.

import { DEFAULT_PRIORITY, isForCompiler, STRUCTOR_LISTS, stripCasts, structorsOf } from '@tsllvm/codegen';
import {
  Attribute,
  type Constant,
  type GlobalAlias,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  Linkage,
  membersOf,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import { checkConvention } from './calls.ts';
import { isMain, isStatic, quoted } from './names.ts';
import { declarator } from './signatures.ts';
import type { Unit } from './unit.ts';
import { imageOf } from './variables.ts';

/** Those below are the C implementation's own. */
const FIRST_PRIORITY = 101;
const MAIN_PARAMETERS = ['int argc', 'char **argv', 'char **envp'];

export class GlobalWriter {
  private readonly declarations: string[] = [];
  private readonly definitions: string[] = [];
  private readonly lastDefinitions: string[] = [];
  private readonly startupStores: string[] = [];
  private readonly kept: ReadonlySet<Constant>;

  constructor(private readonly unit: Unit) {
    const lists = ['llvm.used', 'llvm.compiler.used'].flatMap(
      (name) => unit.module.getVariable(name)?.initializer ?? [],
    );
    this.kept = new Set(lists.flatMap((list) => membersOf(list) ?? []).map(stripCasts));
  }

  /** The text that goes before the functions' definitions, and the text that goes after. */
  write(): [string, string] {
    const { unit } = this;
    const { module } = unit;
    const lists: GlobalVariable[] = [];
    for (const variable of module.variables) {
      if (variable.isDeclarationForLinker || isForCompiler(variable)) continue;
      if (STRUCTOR_LISTS.includes(variable.name)) lists.push(variable);
      else this.defineVariable(variable);
    }
    if (this.startupStores.length > 0) this.defineStructor('constructor', FIRST_PRIORITY, this.startupStores);
    for (const list of lists) this.defineStructors(list);
    for (const alias of module.aliases) if (!alias.hasLocalLinkage) this.defineAlias(alias);
    for (const global of module.globalValues) {
      unit.owner = global;
      if (global.kind === ValueKind.GlobalIFunc) throw unit.unsupported('an ifunc');
      if (!unit.named.has(global)) continue;
      if (global.kind === ValueKind.Function) this.declareFunction(global);
      else if (global.isDeclarationForLinker) this.declare(global, `${this.storage(global)}unsigned char #[]`);
      if (isMain(global)) this.defineMain(global as IRFunction);
    }
    return [`\n${this.declarations.join('')}\n${this.definitions.join('')}`, this.lastDefinitions.join('')];
  }

  private storage(global: GlobalValue): string {
    return `${isStatic(global) ? 'static' : 'extern'} ${global.isThreadLocal ? '_Thread_local ' : ''}`;
  }

  private attributesOf(global: GlobalValue): string {
    const { linkage, section } = global;
    const attributes: string[] = [];
    if (!isStatic(global)) {
      if (linkage !== Linkage.External && linkage !== Linkage.AvailableExternally) attributes.push('cbe_weak');
      if (global.visibility === Visibility.Hidden) attributes.push('cbe_hidden');
    }
    if (!global.isDeclarationForLinker) {
      if (section !== '') attributes.push(`cbe_section(${quoted(section)})`);
      if (this.kept.has(global)) attributes.push('cbe_used');
    }
    return attributes.map((attribute) => ` ${attribute}`).join('');
  }

  /** `#` is the place of the name. */
  private declare(global: GlobalValue, pattern: string, attributes = ''): void {
    const { names } = this.unit;
    const declaration = pattern.replace('#', names.of(global));
    this.declarations.push(`${declaration}${names.label(global)}${this.attributesOf(global)}${attributes};\n`);
  }

  private prototypeOf(fn: IRFunction): string {
    return declarator(this.unit.signatures.of(fn.functionType, fn.attributes), '#');
  }

  private declareFunction(fn: IRFunction): void {
    checkConvention(this.unit, fn);
    let attributes = fn.attributes.fn.has(Attribute.ReturnsTwice) ? ' cbe_returns_twice' : '';
    if (!fn.isDeclarationForLinker) {
      if (fn.attributes.fn.has(Attribute.NoInline)) attributes += ' cbe_noinline';
      if (fn.alignment > 1) attributes += ` cbe_aligned(${fn.alignment})`;
    }
    this.declare(fn, `${isStatic(fn) ? 'static ' : ''}${this.prototypeOf(fn)}`, attributes);
  }

  private defineVariable(variable: GlobalVariable): void {
    const { unit } = this;
    unit.owner = variable;
    const name = unit.nameOf(variable);
    const { members, initializer, stores } = imageOf(unit, variable);
    for (const store of stores) this.startupStores.push(store);
    this.declarations.push(`struct ${name} { ${members} };\n`);
    const isConstant = variable.isConstant && stores.length === 0;
    const qualifier = isConstant ? 'const ' : variable.isExternallyInitialized ? 'volatile ' : '';
    const pattern = `${this.storage(variable)}${qualifier}struct ${name} #`;
    const value = initializer === '' ? ' = {0}' : ` = {\n  ${initializer}\n}`;
    // C has no way to declare such a variable ahead, and no initialiser can name it.
    if (variable.isThreadLocal && isStatic(variable)) {
      this.definitions.push(`${pattern.replace('#', name)}${this.attributesOf(variable)}${value};\n`);
      return;
    }
    this.declare(variable, pattern);
    this.definitions.push(`${pattern.replace('#', name).replace(/^extern /, '')}${value};\n`);
  }

  private defineAlias(alias: GlobalAlias): void {
    const { unit } = this;
    unit.owner = alias;
    let target: Constant = alias;
    while (target.kind === ValueKind.GlobalAlias) target = stripCasts(target.aliasee);
    if (target.kind !== ValueKind.Function && target.kind !== ValueKind.GlobalVariable)
      throw unit.unsupported('an external alias for other than a whole function or variable');
    const pattern =
      target.kind === ValueKind.Function ? this.prototypeOf(target) : `${this.storage(alias)}unsigned char #[]`;
    this.declare(alias, pattern, ` cbe_alias(${quoted(unit.names.symbol(target))})`);
  }

  private defineStructors(list: GlobalVariable): void {
    this.unit.owner = list;
    const kind = list.name === STRUCTOR_LISTS[0] ? 'constructor' : 'destructor';
    for (const { priority, fn } of structorsOf(list))
      this.defineStructor(kind, priority, [`((void (*)(void))${this.unit.constant(fn)})()`]);
  }

  private defineStructor(kind: string, priority: number, expressions: readonly string[]): void {
    const when = priority === DEFAULT_PRIORITY ? kind : `${kind}(${Math.max(priority, FIRST_PRIORITY)})`;
    const body = expressions.map((expression) => `  ${expression};\n`).join('');
    this.lastDefinitions.push(`\ncbe_structor(${when}) static void ${this.unit.names.fresh(kind)}(void) {\n${body}}\n`);
  }

  private defineMain(main: IRFunction): void {
    const { parameters } = main.functionType;
    const isUsual = parameters.every((type, index) => (index === 0 ? type.isInteger() : index < 3 && type.isPointer()));
    if (!isUsual) throw this.unit.unsupported("a 'main' with such parameters");
    const declared = parameters.length === 0 ? ['void'] : MAIN_PARAMETERS.slice(0, Math.max(parameters.length, 2));
    const call = `${this.unit.nameOf(main)}(${['argc', 'argv', 'envp'].slice(0, parameters.length).join(', ')})`;
    const hasStatus = main.returnType.isInteger() && main.returnType.bitWidth <= 64;
    const body = hasStatus ? `return (int)${call};` : `${call};\n  return 0;`;
    this.lastDefinitions.push(`\nint main(${declared.join(', ')}) {\n  ${body}\n}\n`);
  }
}
