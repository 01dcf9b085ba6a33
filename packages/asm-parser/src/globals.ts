// Variables, aliases, ifuncs and comdats, and what functions share with them.
import {
  COMDAT_SELECTION_NAMES,
  ComdatSelection,
  type Constant,
  DLL_STORAGE_NAMES,
  DllStorage,
  GlobalAlias,
  GlobalIFunc,
  type GlobalValue,
  GlobalVariable,
  isGlobalValue,
  LINKAGE_NAMES,
  Linkage,
  Opcode,
  SANITIZER_KEYWORDS,
  THREAD_LOCAL_MODE_NAMES,
  ThreadLocalMode,
  type Type,
  TypeKind,
  UNNAMED_ADDRESS_NAMES,
  type UnnamedAddress,
  VISIBILITY_NAMES,
  Visibility,
} from '@tsllvm/ir-core';
import { parseAlignmentValue, parseFunctionAttributes } from './attributes.ts';
import { parseConstant, parseTypedConstant } from './constants.ts';
import { parseConstantExpression } from './expressions.ts';
import type { Key } from './forward-references.ts';
import { hint, Token } from './lexer.ts';
import { parseAttachmentKind, parseNode } from './metadata.ts';
import type { Parser } from './parser.ts';
import { parseAddressSpace, parseType } from './types.ts';

/** What is written before a global's kind or type. */
export interface SymbolPrefix {
  readonly offset: number;
  /** Null if none is written. */
  linkage: Linkage | null;
  readonly dsoLocal: boolean;
  readonly visibility: Visibility;
  readonly dllStorage: DllStorage;
}

const OLD_LINKAGES: ReadonlyMap<string, Linkage> = new Map([
  ['linker_private', Linkage.Private],
  ['linker_private_weak', Linkage.Private],
  ['linkonce_odr_auto_hide', Linkage.LinkOnceODR],
]);

const CODE_MODELS: readonly string[] = ['tiny', 'small', 'kernel', 'medium', 'large'];

function parseLinkage(parser: Parser): Linkage | null {
  const linkage = parser.acceptOneOf(LINKAGE_NAMES);
  if (linkage >= 0) return linkage;
  const old = OLD_LINKAGES.get(parser.keyword);
  if (old !== undefined) parser.next();
  return old ?? null;
}

export function parseSymbolPrefix(parser: Parser): SymbolPrefix {
  const offset = parser.start;
  const linkage = parseLinkage(parser);
  const dsoLocal = parser.acceptKeyword('dso_local');
  if (!dsoLocal) parser.acceptKeyword('dso_preemptable');
  const visibility = Math.max(0, parser.acceptOneOf(VISIBILITY_NAMES));
  const dllStorage = Math.max(0, parser.acceptOneOf(DLL_STORAGE_NAMES));
  if (dsoLocal && dllStorage === DllStorage.Import)
    throw parser.error('dso_location and DLL-StorageClass mismatch', offset);
  return { offset, linkage, dsoLocal, visibility, dllStorage };
}

export function applySymbolPrefix(parser: Parser, global: GlobalValue, prefix: SymbolPrefix): void {
  global.linkage = prefix.linkage ?? Linkage.External;
  global.visibility = prefix.visibility;
  global.dllStorage = prefix.dllStorage;
  global.dsoLocal = prefix.dsoLocal || global.isImplicitlyDsoLocal;
  if (!global.hasLocalLinkage) return;
  if (prefix.visibility !== Visibility.Default)
    throw parser.error('symbol with local linkage must have default visibility', prefix.offset);
  if (prefix.dllStorage !== DllStorage.Default)
    throw parser.error('symbol with local linkage cannot have a DLL storage class', prefix.offset);
}

export function parseUnnamedAddress(parser: Parser): UnnamedAddress {
  return Math.max(0, parser.acceptOneOf(UNNAMED_ADDRESS_NAMES));
}

/** The name or number that a definition gives. */
export function parseGlobalKey(parser: Parser, what: string): Key {
  let key = parser.forward.currentKey();
  if (typeof key !== 'number' && key.length === 0) key = parser.nextGlobalId;
  if (typeof key === 'number') {
    if (key < parser.nextGlobalId)
      throw parser.error(`${what} expected to be numbered '@${parser.nextGlobalId}' or greater`);
    parser.nextGlobalId = key + 1;
  }
  parser.next();
  return key;
}

export function nameOf(key: Key): string {
  return typeof key === 'number' ? '' : key.text;
}

/** An optional `comdat` or `comdat($name)`. Returns whether there was one. */
export function parseComdatReference(parser: Parser, global: GlobalValue): boolean {
  const start = parser.start;
  if (!parser.acceptKeyword('comdat')) return false;
  const hasParentheses = parser.accept(Token.OpenParen);
  // LLVM 3.5 had no parentheses. A name on the next line starts a definition instead.
  const isOld =
    parser.at(Token.ComdatName) &&
    parser.start === parser.previousEnd + 1 &&
    parser.bytes[parser.previousEnd] === 0x20 &&
    parser.hasTypedPointers;
  if (hasParentheses || isOld) {
    if (!parser.at(Token.ComdatName)) throw parser.error('expected comdat variable');
    global.comdat = parser.forward.useComdat(parser.word.text, parser.start);
    parser.next();
    if (hasParentheses) parser.expect(Token.CloseParen, "expected ')' after comdat var");
  } else if (global.name === '') throw parser.error('comdat cannot be unnamed', start);
  else global.comdat = parser.forward.useComdat(global.name, start);
  return true;
}

/** `$name = comdat any` */
export function parseComdat(parser: Parser): void {
  const { start, module } = parser;
  const name = parser.word.text;
  parser.next();
  parser.expect(Token.Equal, "expected '=' here");
  parser.expectKeyword('comdat', 'expected comdat keyword');
  const selection: number = parser.acceptKeyword('noduplicates')
    ? ComdatSelection.NoDeduplicate
    : parser.acceptOneOf(COMDAT_SELECTION_NAMES);
  if (selection < 0) throw parser.error('unknown selection kind');
  const known = module.comdats.get(name);
  if (known !== undefined && !parser.forward.undefinedComdats.delete(known))
    throw parser.error(`redefinition of comdat '$${name}'`, start);
  module.getOrInsertComdat(name).selection = selection;
}

export function parseGlobalAttachment(parser: Parser, global: GlobalValue): void {
  global.addMetadata(parseAttachmentKind(parser), parseNode(parser));
}

function parseThreadLocalMode(parser: Parser): ThreadLocalMode {
  if (!parser.acceptKeyword('thread_local')) return ThreadLocalMode.None;
  if (!parser.accept(Token.OpenParen)) return ThreadLocalMode.GeneralDynamic;
  const mode = parser.acceptOneOf(THREAD_LOCAL_MODE_NAMES);
  if (mode < 0) throw parser.error('expected localdynamic, initialexec or localexec');
  parser.expect(Token.CloseParen, "expected ')' after thread local model");
  return mode;
}

/** `@name = ...` */
export function parseGlobal(parser: Parser): void {
  const start = parser.start;
  const key = parseGlobalKey(parser, 'global');
  parser.expect(Token.Equal, "expected '=' in global variable");
  const prefix = parseSymbolPrefix(parser);
  const threadLocalMode = parseThreadLocalMode(parser);
  const unnamedAddress = parseUnnamedAddress(parser);
  const isIndirect = parser.keyword === 'alias' || parser.keyword === 'ifunc';
  const global = isIndirect
    ? parseIndirectSymbol(parser, nameOf(key), prefix)
    : parseVariable(parser, nameOf(key), prefix);
  applySymbolPrefix(parser, global, prefix);
  global.threadLocalMode = threadLocalMode;
  global.unnamedAddress ||= unnamedAddress;
  parser.forward.defineGlobal(key, global, start);
}

function parseVariable(parser: Parser, name: string, prefix: SymbolPrefix): GlobalVariable {
  const addressSpace = parseAddressSpace(parser);
  // Before LLVM 3.5, this followed the address space.
  const unnamedAddress = parseUnnamedAddress(parser);
  const isExternallyInitialized = parser.acceptKeyword('externally_initialized');
  const isConstant = parser.acceptKeyword('constant');
  if (!isConstant && !parser.acceptKeyword('global')) {
    const suggestion = parser.suggest('', parser.keyword, [
      ...LINKAGE_NAMES,
      ...UNNAMED_ADDRESS_NAMES,
      'global',
      'constant',
    ]);
    throw parser.error("expected 'global' or 'constant'", parser.start, [suggestion]);
  }
  const typeStart = parser.start;
  const type = parseType(parser);
  const { kind } = type;
  if (kind === TypeKind.Function || (kind >= TypeKind.Label && kind <= TypeKind.Token))
    throw parser.error('invalid type for global variable', typeStart);
  const variable = new GlobalVariable(type, name, addressSpace);
  variable.isConstant = isConstant;
  variable.isExternallyInitialized = isExternallyInitialized;
  variable.unnamedAddress = unnamedAddress;
  if (prefix.linkage !== Linkage.External && prefix.linkage !== Linkage.ExternalWeak) {
    if (parser.at(Token.End) || parser.at(Token.Comma) || parser.keyword === 'define' || parser.keyword === 'declare') {
      throw parser.error('expected value token', parser.start, [
        hint("give the variable a first value, such as 'zeroinitializer', or mark it 'external'"),
      ]);
    }
    variable.initializer = parseConstant(parser, type);
  }
  while (parser.accept(Token.Comma)) parseVariableProperty(parser, variable);
  variable.attributes = parseFunctionAttributes(parser, parser.forward.groupIds);
  parser.forward.claimGroups(variable);
  return variable;
}

function parseVariableProperty(parser: Parser, variable: GlobalVariable): void {
  if (parser.acceptKeyword('align')) variable.alignment = parseAlignmentValue(parser);
  else if (parser.at(Token.MetadataName)) parseGlobalAttachment(parser, variable);
  else if (parser.acceptKeyword('section')) variable.section = parser.parseString();
  else if (parser.acceptKeyword('partition')) variable.partition = parser.parseString();
  else if (parser.acceptKeyword('code_model')) {
    if (!parser.at(Token.String) || !CODE_MODELS.includes(parser.stringText()))
      throw parser.error('expected global code model string');
    variable.codeModel = parser.parseString();
  } else if (!parseComdatReference(parser, variable)) {
    const sanitizer = SANITIZER_KEYWORDS.find(([, keyword]) => keyword === parser.keyword);
    if (sanitizer === undefined) throw parser.error('unknown global variable property!');
    variable.sanitizers |= sanitizer[0];
    parser.next();
  }
}

/** These expressions stand as an aliasee with no type before them. */
function atUntypedAliasee({ token, word }: Parser): boolean {
  return (
    token === Token.Keyword &&
    [Opcode.BitCast, Opcode.GetElementPtr, Opcode.AddrSpaceCast, Opcode.IntToPtr].includes(word.opcode)
  );
}

function parseIndirectSymbol(parser: Parser, name: string, prefix: SymbolPrefix): GlobalAlias | GlobalIFunc {
  const isAlias = parser.keyword === 'alias';
  parser.next();
  // Before LLVM 3.6 the linkage came here, and before 3.8 no type came before the aliasee's.
  prefix.linkage ??= parseLinkage(parser);
  const written = atUntypedAliasee(parser) ? null : parseType(parser);
  let valueType: Type | null = written;
  let target: Constant;
  const start = parser.start;
  if (written === null) {
    target = parseConstantExpression(parser);
    valueType = parser.pointee;
  } else if (parser.pointee !== null && !parser.at(Token.Comma)) {
    valueType = parser.pointee;
    target = parseConstant(parser, written);
  } else {
    parser.expect(Token.Comma, "expected comma after alias or ifunc's type");
    target = atUntypedAliasee(parser) ? parseConstantExpression(parser) : parseTypedConstant(parser);
  }
  if (!target.type.isPointer()) throw parser.error('An alias or ifunc must have pointer type', start);
  const { linkage } = prefix;
  if (isAlias && (linkage === Linkage.Appending || linkage === Linkage.ExternalWeak || linkage === Linkage.Common)) {
    throw parser.error('invalid linkage type for alias', prefix.offset);
  }
  valueType ??= isGlobalValue(target) ? target.valueType : parser.context.i8;
  const symbol = new (isAlias ? GlobalAlias : GlobalIFunc)(valueType, name, target.type.addressSpace);
  symbol.setOperand(0, target);
  while (parser.accept(Token.Comma)) {
    if (parser.acceptKeyword('partition')) symbol.partition = parser.parseString();
    else if (!isAlias && parser.at(Token.MetadataName)) parseGlobalAttachment(parser, symbol);
    else throw parser.error('unknown alias or ifunc property!');
  }
  return symbol;
}
