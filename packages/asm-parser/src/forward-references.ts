// Globals, comdats, block addresses and attribute groups may all be used before they are defined.
import {
  Attribute,
  type AttributeList,
  blockAddress,
  type CallLike,
  type Comdat,
  type Constant,
  type GlobalValue,
  GlobalVariable,
  type IRFunction,
  Linkage,
  type MetadataAsValue,
  type PointerType,
  type Type,
  TypeKind,
  truncate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { hint, Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import type { Word } from './words.ts';

/** A name, or the number of something with no name. */
export type Key = Word | number;

interface PendingAddress {
  readonly standIn: GlobalVariable;
  readonly label: Key;
  readonly functionOffset: number;
  readonly labelOffset: number;
}

export class ForwardReferences {
  /** The stand-ins for globals that are not yet defined, each with the offset of its first use. */
  readonly undefinedGlobals: Map<GlobalValue, number> = new Map();
  readonly undefinedComdats: Map<Comdat, number> = new Map();
  readonly metadataArguments: MetadataAsValue[] = [];
  /** The offset of the global in each `dso_local_equivalent`. */
  readonly localEquivalents: number[] = [];
  /** Every `#N` not yet applied, and in parallel what it was written on. */
  readonly groupIds: number[] = [];
  private readonly groupUsers: (CallLike | IRFunction | GlobalVariable)[] = [];
  /** By group: what each list becomes with it. */
  private readonly mergedLists = new Map<number, Map<AttributeList, AttributeList>>();
  /** By the function that they point into. */
  private readonly addresses = new Map<Key, PendingAddress[]>();
  private readonly localNames = new Map<IRFunction, Map<string, Value>>();

  constructor(private readonly parser: Parser) {}

  /** The current token, a global name or number, as a key. */
  currentKey(): Key {
    return this.parser.token === Token.GlobalName ? this.parser.word : this.parser.number;
  }

  globalOf(key: Key): GlobalValue | null {
    return typeof key === 'number' ? this.parser.numberedGlobals.get(key) : key.global;
  }

  currentGlobal(): GlobalValue | null {
    return this.globalOf(this.currentKey());
  }

  private bind(key: Key, global: GlobalValue): void {
    if (typeof key === 'number') this.parser.numberedGlobals.set(key, global);
    else key.global = global;
  }

  private makeStandIn(type: Type, name: string): GlobalVariable {
    const standIn = new GlobalVariable(this.parser.context.i8, name, (type as PointerType).addressSpace);
    // The folder assumes nothing about the address of such a symbol.
    standIn.linkage = Linkage.ExternalWeak;
    return standIn;
  }

  /** Reads the current token, a global name or number, as a value of the given type. */
  useGlobal(type: Type): GlobalValue {
    const { parser } = this;
    if (type.kind !== TypeKind.Pointer) {
      const advice = hint(`a global is an address: read its value with 'load ${type}, ptr ${parser.text}'`);
      throw parser.error('global variable reference must have pointer type', parser.start, [
        type.isSized ? advice : null,
      ]);
    }
    const key = this.currentKey();
    let global = this.globalOf(key);
    if (global === null) {
      global = this.makeStandIn(type, typeof key === 'number' ? '' : key.text);
      this.undefinedGlobals.set(global, parser.start);
      this.bind(key, global);
    } else if (global.type !== type) {
      throw parser.error(`'${parser.text}' defined with type '${global.type}' but expected '${type}'`, parser.start, [
        parser.noteAt(global, 'it is defined here'),
      ]);
    }
    parser.next();
    return global;
  }

  /** Adds a global to the module, in place of its stand-in if it has one. */
  defineGlobal(key: Key, global: GlobalValue, offset: number): void {
    const { parser } = this;
    const known = this.globalOf(key);
    const isFunction = global.kind === ValueKind.Function;
    if (known !== null) {
      const use = this.undefinedGlobals.get(known);
      if (use === undefined) {
        const bothFunctions = isFunction && known.kind === ValueKind.Function;
        const message = bothFunctions
          ? `invalid redefinition of function '${global.name}'`
          : `redefinition of ${isFunction ? 'function' : 'global'} '@${global.name}'`;
        const advice =
          bothFunctions && known.isDeclaration
            ? hint("a function is declared or defined just once, and may be used before that: remove the 'declare'")
            : null;
        throw parser.error(message, offset, [parser.noteAt(known, 'the first one is here'), advice]);
      }
      if (known.type !== global.type) {
        const message = isFunction
          ? `invalid forward reference to function '${global.name || key}' with wrong type: expected '${global.type}' but was '${known.type}'`
          : 'forward reference and definition of global have different types';
        throw parser.error(message, offset, [parser.note(`it is used as '${known.type}' here`, use)]);
      }
      this.undefinedGlobals.delete(known);
      known.replaceAllUsesWith(global);
      parser.tracker?.replace(known, global);
    }
    this.bind(key, global);
    parser.module.add(global);
    parser.tracker?.define(global, offset);
  }

  useComdat(name: string, offset: number): Comdat {
    const { module } = this.parser;
    if (!module.comdats.has(name)) this.undefinedComdats.set(module.getOrInsertComdat(name), offset);
    return module.getOrInsertComdat(name);
  }

  /** An argument, block or instruction of a function that has been parsed. */
  localNamed(fn: IRFunction, name: string): Value | undefined {
    let names = this.localNames.get(fn);
    if (names === undefined) {
      names = new Map([...fn.arguments, ...fn.blocks, ...fn.instructions].map((value) => [value.name, value]));
      this.localNames.set(fn, names);
    }
    return name === '' ? undefined : names.get(name);
  }

  /** What follows `blockaddress`. */
  parseBlockAddress(type: Type): Constant {
    const { parser } = this;
    parser.refuseSkipping();
    if (!type.isPointer()) throw parser.error('type of blockaddress must be a pointer');
    parser.expect(Token.OpenParen, "expected '(' in block address expression");
    const functionOffset = parser.start;
    const key = this.currentKey();
    if (!parser.accept(Token.GlobalName)) parser.expect(Token.GlobalId, 'expected function name in blockaddress');
    parser.expect(Token.Comma, 'expected comma in block address expression');
    const labelOffset = parser.start;
    const label = parser.at(Token.LocalName) ? parser.word : parser.number;
    if (!parser.accept(Token.LocalName)) parser.expect(Token.LocalId, 'expected basic block name in blockaddress');
    parser.expect(Token.CloseParen, "expected ')' in block address expression");

    const fn = this.globalOf(key);
    if (fn?.kind === ValueKind.Function && fn !== parser.scope.fn && !fn.isDeclaration) {
      if (typeof label === 'number')
        throw parser.error('cannot take address of numeric label after the function is defined', labelOffset);
      return this.addressOf(fn, this.localNamed(fn, label.text), labelOffset);
    }
    const standIn = this.makeStandIn(type, '');
    if (!this.addresses.has(key)) this.addresses.set(key, []);
    this.addresses.get(key)!.push({ standIn, label, functionOffset, labelOffset });
    return standIn;
  }

  isAddressStandIn(variable: GlobalVariable): boolean {
    return variable.parent === null && !this.undefinedGlobals.has(variable);
  }

  private addressOf(fn: IRFunction, block: Value | null | undefined, offset: number): Constant {
    if (block?.kind !== ValueKind.BasicBlock) throw this.parser.error('referenced value is not a basic block', offset);
    return blockAddress(fn, block);
  }

  /** Resolves the addresses of the blocks of the function that is in scope, once its body has been read. */
  resolveAddresses(key: Key, fn: IRFunction): void {
    const { parser } = this;
    for (const { standIn, label, functionOffset, labelOffset } of this.addresses.get(key) ?? []) {
      const block = typeof label === 'number' ? parser.scope.lookUp(null, label) : label.local;
      const address = this.addressOf(fn, block, labelOffset);
      if (address.type !== standIn.type) {
        throw parser.error(
          `blockaddress defined with type '${address.type}' but expected '${standIn.type}'`,
          functionOffset,
        );
      }
      standIn.replaceAllUsesWith(address);
    }
    this.addresses.delete(key);
  }

  /** Records that the groups read since the last call belong to `user`. */
  claimGroups(user: CallLike | IRFunction | GlobalVariable): void {
    while (this.groupUsers.length < this.groupIds.length) this.groupUsers.push(user);
  }

  /** To all users since the last call, once the groups are read. As in LLVM, one that is never defined is empty. */
  applyAttributeGroups(): void {
    const { mergedLists } = this;
    for (let index = 0; index < this.groupIds.length; index++) {
      const user = this.groupUsers[index];
      const id = this.groupIds[index];
      const group = this.parser.attributeGroups.get(id);
      if (group === undefined) continue;
      if (user.kind === ValueKind.GlobalVariable) {
        user.attributes = user.attributes.union(group);
        continue;
      }
      if (!mergedLists.has(id)) mergedLists.set(id, new Map());
      const lists = mergedLists.get(id)!;
      const own = user.attributes;
      if (!lists.has(own)) lists.set(own, own.replaceFn(own.fn.union(group)));
      user.attributes = lists.get(own)!;
      if (user.kind === ValueKind.Function) moveAlignment(user);
    }
    truncate(this.groupIds, 0);
    truncate(this.groupUsers, 0);
  }

  checkAllDefined(): void {
    const { parser } = this;
    for (const [key, [{ functionOffset }]] of this.addresses) {
      const isDeclared = this.globalOf(key)?.kind === ValueKind.Function;
      throw parser.error(
        isDeclared ? 'cannot take blockaddress inside a declaration' : 'expected function name in blockaddress',
        functionOffset,
      );
    }
    for (const [{ name }, offset] of this.undefinedComdats)
      throw parser.error(`use of undefined comdat '$${name}'`, offset);
    for (const [standIn, offset] of this.undefinedGlobals) {
      parser.rewind(offset);
      const { valueType: type, name } = standIn;
      const declaration =
        type.kind === TypeKind.Function
          ? `declare ${type.returnType} ${parser.text}(${type.parameters.join(', ')})`
          : null;
      const suggestion = parser.suggest(
        '@',
        name,
        parser.module.globalValues.map((global) => global.name),
      );
      const advice = hint(`a function from elsewhere must be declared, as in '${declaration}'`);
      throw parser.error(`use of undefined value '${parser.text}'`, offset, [
        suggestion ?? (declaration === null ? null : advice),
      ]);
    }
    for (const offset of this.localEquivalents) {
      parser.rewind(offset);
      if (this.currentGlobal()!.valueType.kind !== TypeKind.Function)
        throw parser.error('expected a function, alias to function, or ifunc in dso_local_equivalent');
    }
  }
}

/** `align` among a function's attributes is the function's own alignment. */
export function moveAlignment(fn: IRFunction): void {
  if (fn.attributes.fn.alignment === 0) return;
  fn.alignment = fn.attributes.fn.alignment;
  fn.attributes = fn.attributes.withoutFn(Attribute.Alignment);
}
