// The instructions that address and access memory.
import {
  ATOMIC_OPERATION_NAMES,
  AtomicOperation,
  AtomicOrdering,
  type BasicBlock,
  createAlloca,
  createAtomicCmpXchg,
  createAtomicRMW,
  createExtractValue,
  createFence,
  createGetElementPtr,
  createLoad,
  createStore,
  type Instruction,
  Opcode,
  ORDERING_NAMES,
  SyncScope,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { parseAlignmentValue } from './attributes.ts';
import { parseAddressTypes } from './expressions.ts';
import { hint, Token } from './lexer.ts';
import { checkAddress, parseFlags, unsizedHint } from './operations.ts';
import type { Parser } from './parser.ts';
import { parseAddressSpace, parseType } from './types.ts';
import { parseTypedValue, parseValue } from './values.ts';

/** The instruction holds a scope in ten bits. */
const MAX_SYNC_SCOPES = 1024;

/** Takes a comma, unless an attachment follows it. */
export function acceptOperandComma(parser: Parser): boolean {
  if (parser.token !== Token.Comma) return false;
  // The usual case needs no second look at the comma.
  if (parser.bytes[parser.end] === 0x20 && parser.bytes[parser.end + 1] === Token.Exclaim) return false;
  const comma = parser.start;
  parser.next();
  if (!parser.at(Token.MetadataName)) return true;
  parser.rewind(comma);
  return false;
}

/** An optional `, align N`; 0 if there is none. */
function parseAlignment(parser: Parser): number {
  let alignment = 0;
  while (acceptOperandComma(parser)) {
    parser.expectKeyword('align', "expected metadata or 'align'");
    alignment = parseAlignmentValue(parser);
  }
  return alignment;
}

function parseSyncScope(parser: Parser): number {
  if (parser.acceptKeyword('singlethread')) return SyncScope.SingleThread;
  if (!parser.acceptKeyword('syncscope')) return SyncScope.System;
  parser.expect(Token.OpenParen, "Expected '(' in syncscope");
  const start = parser.start;
  const scope = parser.context.syncScopeId(parser.parseString());
  if (scope >= MAX_SYNC_SCOPES)
    throw parser.error(`a module may name at most ${MAX_SYNC_SCOPES} synchronisation scopes`, start);
  parser.expect(Token.CloseParen, "Expected ')' in syncscope");
  return scope;
}

function parseOrdering(parser: Parser): AtomicOrdering {
  const ordering = parser.acceptOneOf(ORDERING_NAMES);
  if (ordering < 0) throw parser.error('Expected ordering on atomic instruction');
  return ordering;
}

export function parseAlloca(parser: Parser): Instruction {
  const isInAlloca = parser.acceptKeyword('inalloca');
  const isSwiftError = parser.acceptKeyword('swifterror');
  const start = parser.start;
  const type = parseType(parser);
  const { kind } = type;
  if (kind === TypeKind.Function || (kind >= TypeKind.Label && kind <= TypeKind.Token)) {
    throw parser.error('invalid type for alloca', start);
  }
  let size: Value | null = null;
  let alignment = 0;
  let addressSpace = 0;
  for (let position = 0; acceptOperandComma(parser); position++) {
    const operandStart = parser.start;
    if (parser.acceptKeyword('align')) alignment = parseAlignmentValue(parser);
    else if (parser.keyword === 'addrspace') {
      addressSpace = parseAddressSpace(parser);
      break;
    } else if (position > 0 || (parser.at(Token.Keyword) && parser.word.opcode))
      throw parser.error("expected metadata after comma, or 'align' or 'addrspace'");
    else {
      size = parseTypedValue(parser);
      if (!size.type.isInteger()) throw parser.error('element count must have integer type', operandStart);
    }
  }
  if (alignment === 0 && !type.isSized)
    throw parser.error('Cannot allocate unsized type', start, [unsizedHint(parser, type)]);
  const alloca = createAlloca(
    type,
    alignment || defaultAlignment(parser.module.dataLayout.preferredAlignment(type)),
    size,
    addressSpace,
  );
  if (isInAlloca) alloca.isInAlloca = true;
  if (isSwiftError) alloca.isSwiftError = true;
  return alloca;
}

/** The natural alignment of a huge vector may be more than can be written. */
function defaultAlignment(natural: number): number {
  return Math.min(natural, 2 ** 32);
}

/** A load or a store. Before LLVM 3.0, `volatile` came before the opcode. */
export function parseAccess(parser: Parser, opcode: Opcode, isOldVolatile: boolean): Instruction {
  const isAtomic = parser.acceptKeyword('atomic');
  const isVolatile = parser.acceptKeyword('volatile') || isOldVolatile;
  const start = parser.start;
  const value = opcode === Opcode.Store ? parseTypedValue(parser) : null;
  let type = value === null ? parseType(parser) : value.type;
  let pointerStart = start;
  let pointer: Value;
  if (value === null && parser.token !== Token.Comma && parser.pointee !== null) {
    // Before LLVM 3.7, a load gave only the type of its pointer.
    const { pointee } = parser;
    parser.hasOldSyntax = true;
    pointer = parseValue(parser, type);
    type = pointee;
  } else {
    if (!parser.accept(Token.Comma)) {
      if (value !== null) throw parser.error("expected ',' after store operand");
      throw parser.error("expected comma after load's type", parser.start, [
        hint("a load gives the type to read, then the address: 'load i32, ptr %p'"),
      ]);
    }
    pointerStart = parser.start;
    pointer = parseTypedValue(parser);
  }
  const scope = isAtomic ? parseSyncScope(parser) : SyncScope.System;
  const ordering = isAtomic ? parseOrdering(parser) : AtomicOrdering.NotAtomic;
  let alignment = parseAlignment(parser);

  if (pointer.type.kind !== TypeKind.Pointer || !type.isFirstClass) {
    if (value === null) throw parser.error('load operand must be a pointer to a first class type', pointerStart);
    if (!type.isFirstClass) throw parser.error('store operand must be a first class value', start);
    throw parser.error('store operand must be a pointer', pointerStart, [
      type.isPointer() ? hint('the value comes first, then the address') : null,
    ]);
  }
  if (isAtomic) {
    const name = value === null ? 'load' : 'store';
    if (alignment === 0) throw parser.error(`atomic ${name} must have explicit non-zero alignment`, start);
    if (
      ordering === AtomicOrdering.AcquireRelease ||
      ordering === (value === null ? AtomicOrdering.Release : AtomicOrdering.Acquire)
    ) {
      throw parser.error(`atomic ${name} cannot use ${value === null ? 'Release' : 'Acquire'} ordering`, start);
    }
  }
  if (alignment === 0) {
    if (!type.isSized)
      throw parser.error(`${value === null ? 'loading' : 'storing'} unsized types is not allowed`, start, [
        unsizedHint(parser, type),
      ]);
    alignment = defaultAlignment(parser.module.dataLayout.abiAlignment(type));
  }
  const access = value === null ? createLoad(type, pointer, alignment) : createStore(value, pointer, alignment);
  if (isVolatile) access.isVolatile = true;
  if (isAtomic) {
    access.ordering = ordering;
    access.syncScope = scope;
  }
  return access;
}

/** An atomic operation is by default aligned to its size. */
function atomicAlignment(parser: Parser, type: Type): number {
  return defaultAlignment(2 ** Math.ceil(Math.log2(Math.max(1, parser.module.dataLayout.storeSize(type)))));
}

export function parseCompareExchange(parser: Parser, block: BasicBlock): Instruction {
  const isWeak = parser.acceptKeyword('weak');
  const isVolatile = parser.acceptKeyword('volatile');
  const start = parser.start;
  const pointer = parseTypedValue(parser);
  parser.expect(Token.Comma, "expected ',' after cmpxchg address");
  const expected = parseTypedValue(parser);
  parser.expect(Token.Comma, "expected ',' after cmpxchg cmp operand");
  const valueStart = parser.start;
  const value = parseTypedValue(parser);
  const scope = parseSyncScope(parser);
  const orderingStart = parser.start;
  const success = parseOrdering(parser);
  // Before LLVM 3.5 there was one ordering, and the result was the old value alone.
  const isOld = parser.hasTypedPointers && !(parser.at(Token.Keyword) && ORDERING_NAMES.includes(parser.keyword));
  const implied =
    success === AtomicOrdering.Release
      ? AtomicOrdering.Monotonic
      : success === AtomicOrdering.AcquireRelease
        ? AtomicOrdering.Acquire
        : success;
  const failure = isOld ? implied : parseOrdering(parser);
  const alignment = parseAlignment(parser);

  if (success === AtomicOrdering.Unordered) throw parser.error('invalid cmpxchg success ordering', orderingStart);
  if (
    failure === AtomicOrdering.Unordered ||
    failure === AtomicOrdering.Release ||
    failure === AtomicOrdering.AcquireRelease
  ) {
    throw parser.error('invalid cmpxchg failure ordering', orderingStart);
  }
  if (!pointer.type.isPointer()) throw parser.error('cmpxchg operand must be a pointer', start);
  if (expected.type !== value.type) throw parser.error('compare value and new value type do not match', valueStart);
  if (!value.type.isSized) throw parser.error('cmpxchg operand must be a first class value', valueStart);
  const exchange = createAtomicCmpXchg(
    pointer,
    expected,
    value,
    alignment || atomicAlignment(parser, value.type),
    success,
    failure,
  );
  exchange.isWeak = isWeak;
  exchange.isVolatile = isVolatile;
  exchange.syncScope = scope;
  return isOld ? createExtractValue(block.append(exchange), [0]) : exchange;
}

export function parseReadModifyWrite(parser: Parser): Instruction {
  const isVolatile = parser.acceptKeyword('volatile');
  const operation: number = parser.acceptOneOf(ATOMIC_OPERATION_NAMES);
  if (operation < 0) throw parser.error('expected binary operation in atomicrmw');
  const start = parser.start;
  const pointer = parseTypedValue(parser);
  parser.expect(Token.Comma, "expected ',' after atomicrmw address");
  const valueStart = parser.start;
  const value = parseTypedValue(parser);
  const scope = parseSyncScope(parser);
  if (parser.keyword === 'unordered') throw parser.error('atomicrmw cannot be unordered');
  const ordering = parseOrdering(parser);
  const alignment = parseAlignment(parser);

  const { type } = value;
  const name = ATOMIC_OPERATION_NAMES[operation];
  if (!pointer.type.isPointer()) throw parser.error('atomicrmw operand must be a pointer', start);
  if (type.isScalable) throw parser.error('atomicrmw operand may not be scalable', valueStart);
  let wanted: string | null = type.isInteger() ? null : 'an integer';
  if (name.startsWith('f')) wanted = type.scalar.isFloatingPoint() ? null : 'a floating point type';
  else if (operation === AtomicOperation.Xchg && wanted !== null) {
    wanted = type.isFloatingPoint() || type.isPointer() ? null : 'an integer, floating point, or pointer type';
  }
  if (wanted !== null) throw parser.error(`atomicrmw ${name} operand must be ${wanted}`, valueStart);
  const size = parser.module.dataLayout.storeSize(type);
  if ((size & (size - 1)) !== 0)
    throw parser.error('atomicrmw operand must be power-of-two byte-sized integer', valueStart);
  const update = createAtomicRMW(operation, pointer, value, alignment || atomicAlignment(parser, type), ordering);
  update.isVolatile = isVolatile;
  update.syncScope = scope;
  return update;
}

export function parseFence(parser: Parser): Instruction {
  const scope = parseSyncScope(parser);
  if (parser.keyword === 'unordered' || parser.keyword === 'monotonic')
    throw parser.error(`fence cannot be ${parser.keyword}`);
  const fence = createFence(parser.context, parseOrdering(parser));
  fence.syncScope = scope;
  return fence;
}

export function parseGetElementPtr(parser: Parser): Instruction {
  const flags = parseFlags(parser, Opcode.GetElementPtr);
  const baseType = parseAddressTypes(parser);
  const sourceType = parser.pointee!;
  const start = parser.start;
  const base = parseValue(parser, baseType);
  const indices: Value[] = [];
  while (acceptOperandComma(parser)) indices.push(parseTypedValue(parser));
  checkAddress(parser, sourceType, base, indices, start);
  return createGetElementPtr(sourceType, base, indices, flags);
}
