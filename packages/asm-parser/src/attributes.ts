import {
  Attribute,
  type AttributeEntry,
  AttributePayload,
  AttributePosition,
  type AttributeSet,
  allocKindKeywords,
  attributeTable,
  Capture,
  callingConventionFromKeyword,
  captureKeywords,
  FloatClass,
  flagAttribute,
  floatClassKeywords,
  initializesAttribute,
  integerAttribute,
  MAX_CALLING_CONVENTION,
  MemoryKind,
  ModRef,
  memoryEffectsOf,
  memoryKindKeywords,
  modRefKeywords,
  packAllocSize,
  packCaptures,
  packVScaleRange,
  rangeAttribute,
  stringAttribute,
  type Type,
  typeAttribute,
  UNKNOWN_MEMORY_EFFECTS,
  UnwindTableKind,
  withMemoryAccess,
} from '@tsllvm/ir-core';
import { hint, Token } from './lexer.ts';
import type { Parser } from './parser.ts';
import { parseType } from './types.ts';

const MAX_ALIGNMENT = 2 ** 32;

function lookUp<T>(table: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(table, key) ? table[key] : undefined;
}

/** The number after `align`. */
export function parseAlignmentValue(parser: Parser): number {
  const start = parser.start;
  const alignment = parser.parseUint64();
  if (typeof alignment === 'number' && alignment > 0 && alignment <= MAX_ALIGNMENT) {
    if ((alignment & (alignment - 1)) === 0) return alignment;
  } else if (alignment > 0 && (BigInt(alignment) & (BigInt(alignment) - 1n)) === 0n) {
    throw parser.error('huge alignments are not supported yet', start, [hint(`the largest is ${MAX_ALIGNMENT}`)]);
  }
  throw parser.error('alignment is not a power of two', start);
}

export function parseCallingConvention(parser: Parser): number {
  const { keyword, start } = parser;
  if (keyword === '' || parser.word.type !== null || parser.word.attribute !== Attribute.None) return 0;
  let convention: number | undefined = callingConventionFromKeyword(keyword);
  if (convention !== undefined) parser.next();
  else if (parser.acceptKeyword('riscv_vls_cc')) {
    const length = parser.at(Token.OpenParen) ? parenthesized(parser, () => parser.parseUint32()) : 128;
    convention = callingConventionFromKeyword(`riscv_vls_cc(${length})`);
    if (convention === undefined) throw parser.error('unknown RISC-V ABI VLEN', start);
  } else if (/^cc\d*$/.test(keyword)) {
    parser.next();
    convention = keyword === 'cc' ? parser.parseUint32() : Number(keyword.slice(2));
    if (convention > MAX_CALLING_CONVENTION)
      throw parser.error(`calling convention is too large, limit is ${MAX_CALLING_CONVENTION}`, start);
  } else if (parser.acceptKeyword('webkit_jscc')) convention = 12;
  return convention ?? 0;
}

function parenthesized<T>(parser: Parser, parseContents: () => T): T {
  parser.expect(Token.OpenParen, "expected '('");
  const contents = parseContents();
  parser.expect(Token.CloseParen, "expected ')'");
  return contents;
}

/** The name in `name:`, which is one token unless a space comes before the colon. */
function acceptQualifier(parser: Parser, isKnown: (name: string) => boolean): string | null {
  const name = parser.word.text;
  if ((!parser.at(Token.Label) && !parser.at(Token.Keyword)) || !isKnown(name)) return null;
  if (!parser.accept(Token.Label)) {
    parser.next();
    parser.expect(Token.Colon, "expected ':' after location");
  }
  return name;
}

function parseMemoryEffects(parser: Parser): number {
  let effects = 0;
  let hasLocation = false;
  do {
    const location = acceptQualifier(parser, (name) => name !== '' && memoryKindKeywords.includes(name));
    const access = modRefKeywords.indexOf(parser.keyword);
    if (access < 0) {
      const locations = location === null ? 'memory location (argmem, inaccessiblemem, errnomem) or ' : '';
      throw parser.error(`expected ${locations}access kind (none, read, write, readwrite)`);
    }
    if (location === null && hasLocation) throw parser.error('default access kind must be specified first');
    hasLocation = location !== null;
    effects =
      location === null
        ? memoryEffectsOf(access)
        : withMemoryAccess(effects, memoryKindKeywords.indexOf(location), access);
    parser.next();
  } while (parser.accept(Token.Comma));
  return effects;
}

function parseCaptures(parser: Parser): number {
  const components: Capture[] = [Capture.None];
  let count = 0;
  do {
    if (acceptQualifier(parser, (name) => name === 'ret') !== null) {
      if (components.push(Capture.None) > 2) throw parser.error("duplicate 'ret' location");
      count = 0;
    }
    const component = lookUp(captureKeywords, parser.keyword);
    const last = components.length - 1;
    if (component === undefined) {
      throw parser.error("expected one of 'none', 'address', 'address_is_null', 'provenance' or 'read_provenance'");
    }
    if (count++ > 0 && (component === Capture.None || components[last] === Capture.None)) {
      throw parser.error("cannot use 'none' with other component");
    }
    components[last] |= component;
    parser.next();
  } while (parser.accept(Token.Comma));
  return packCaptures(components[0], components[1]);
}

function parseFloatClasses(parser: Parser): number {
  if (parser.at(Token.Integer)) {
    if (parser.integer <= 0 || parser.integer > FloatClass.All)
      throw parser.error("invalid mask value for 'nofpclass'");
    return parser.parseUint32();
  }
  let mask = 0;
  do {
    const bits = lookUp(floatClassKeywords, parser.keyword);
    if (bits === undefined) throw parser.error('expected nofpclass test mask');
    mask |= bits;
    parser.next();
  } while (!parser.at(Token.CloseParen));
  return mask;
}

function parseAllocKind(parser: Parser): number {
  const start = parser.start;
  if (!parser.at(Token.String)) throw parser.error('expected allockind value');
  let mask = 0;
  for (const name of parser.parseString().split(',')) {
    const bits = lookUp(allocKindKeywords, name);
    if (bits === undefined) throw parser.error(`unknown allockind ${name}`, start);
    mask |= bits;
  }
  return mask;
}

/** What stands in the parentheses of an attribute that holds an integer. */
function parseIntegerPayload(parser: Parser, kind: Attribute): number | bigint {
  const start = parser.start;
  switch (kind) {
    case Attribute.Alignment:
    case Attribute.StackAlignment:
      return parseAlignmentValue(parser);
    case Attribute.AllocKind:
      return parseAllocKind(parser);
    case Attribute.AllocSize: {
      const size = parser.parseUint32();
      const count = parser.accept(Token.Comma) ? parser.parseUint32() : undefined;
      if (size === count) throw parser.error("'allocsize' indices can't refer to the same parameter", start);
      return packAllocSize(size, count);
    }
    case Attribute.Captures:
      return parseCaptures(parser);
    case Attribute.Memory:
      return parseMemoryEffects(parser);
    case Attribute.NoFPClass:
      return parseFloatClasses(parser);
    case Attribute.UWTable:
      if (parser.acceptKeyword('sync')) return UnwindTableKind.Sync;
      parser.expectKeyword('async', 'expected unwind table kind');
      return UnwindTableKind.Async;
    case Attribute.VScaleRange: {
      const minimum = parser.parseUint32();
      return packVScaleRange(minimum, parser.accept(Token.Comma) ? parser.parseUint32() : minimum);
    }
    default: {
      const bytes = parser.parseUint64();
      if (bytes === 0) throw parser.error('dereferenceable bytes must be non-zero', start);
      return bytes;
    }
  }
}

function parseBounds(parser: Parser, width: number): [bigint, bigint] {
  const parseBound = (): bigint => {
    const start = parser.start;
    const bound = BigInt(parser.parseInteger());
    if ((bound < 0n ? BigInt.asIntN(width, bound) : BigInt.asUintN(width, bound)) === bound) return bound;
    throw parser.error('integer is too large for the bit width of specified type', start);
  };
  const lower = parseBound();
  parser.expect(Token.Comma, "expected ','");
  return [lower, parseBound()];
}

function parseRange(parser: Parser): AttributeEntry {
  const start = parser.start;
  const type = parseType(parser);
  if (!type.isInteger()) throw parser.error('the range must have integer type!', start);
  const entry = rangeAttribute(type.bitWidth, ...parseBounds(parser, type.bitWidth));
  const [{ lower, upper }] = entry.ranges;
  if (lower === upper && lower !== 0n)
    throw parser.error("the range represent the empty set but limits aren't 0!", start);
  return entry;
}

function parseInitializes(parser: Parser): AttributeEntry {
  const ranges: [bigint, bigint][] = [];
  do {
    const start = parser.start;
    const [lower, upper] = parenthesized(parser, () => parseBounds(parser, 64)).map((bound) =>
      BigInt.asIntN(64, bound),
    );
    if (lower === upper) throw parser.error('the range should not represent the full or empty set!', start);
    if (lower > upper || (ranges.length > 0 && lower <= ranges[ranges.length - 1][1])) {
      throw parser.error('Invalid (unordered or overlapping) range list', start);
    }
    ranges.push([lower, upper]);
  } while (parser.accept(Token.Comma));
  return initializesAttribute(ranges);
}

/** One attribute. `pointee` is what a typed pointer points to, which old IR leaves out of `byval` and its like. */
function parseAttribute(parser: Parser, pointee: Type | null): AttributeEntry {
  if (parser.at(Token.String)) {
    const key = parser.parseString();
    return stringAttribute(key, parser.accept(Token.Equal) ? parser.parseString() : '');
  }
  const kind = parser.word.attribute;
  parser.next();
  const hasParentheses = parser.at(Token.OpenParen);
  switch (attributeTable[kind].payload) {
    case AttributePayload.Type:
      return typeAttribute(
        kind,
        hasParentheses || pointee === null ? parenthesized(parser, () => parseType(parser)) : pointee,
      );
    case AttributePayload.Integer:
      if (!hasParentheses && kind === Attribute.UWTable) return flagAttribute(kind);
      if (
        (kind === Attribute.Alignment && !hasParentheses) ||
        (kind === Attribute.StackAlignment && parser.at(Token.Equal))
      ) {
        parser.accept(Token.Equal);
        return integerAttribute(kind, parseAlignmentValue(parser));
      }
      return integerAttribute(
        kind,
        parenthesized(parser, () => parseIntegerPayload(parser, kind)),
      );
    case AttributePayload.Range:
      return parenthesized(parser, () => parseRange(parser));
    case AttributePayload.RangeList:
      return parenthesized(parser, () => parseInitializes(parser));
    default:
      return flagAttribute(kind);
  }
}

/** Remembers what adding one attribute to a set gives, so that the usual list is read with no sorting or hashing. */
export class AttributeTransitions {
  private readonly bySet: (Map<number | string, AttributeSet> | undefined)[] = [];

  from(set: AttributeSet): Map<number | string, AttributeSet> {
    while (this.bySet.length <= set.id) this.bySet.push(undefined);
    this.bySet[set.id] ??= new Map();
    return this.bySet[set.id]!;
  }
}

function addAttribute(parser: Parser, set: AttributeSet, pointee: Type | null): AttributeSet {
  const kind = parser.word.attribute;
  const transitions = parser.attributeTransitions.from(set);
  const payload = attributeTable[kind].payload;
  let key: number | string = kind;
  let entry: AttributeEntry | Attribute = kind;
  if (payload === AttributePayload.None) parser.next();
  else {
    entry = parseAttribute(parser, pointee);
    if (payload === AttributePayload.Type) key += entry.type!.id * 256;
    else if (payload === AttributePayload.Integer && entry.integer < 0x100000000n) key += Number(entry.integer) * 256;
    else if (payload === AttributePayload.Range)
      key = `${entry.ranges[0].width} ${entry.ranges[0].lower} ${entry.ranges[0].upper}`;
    else return set.with(entry);
  }
  let result = transitions.get(key);
  if (result === undefined) {
    result = set.with(entry);
    transitions.set(key, result);
  }
  return result;
}

/** As in LLVM, a fault in how the attribute is written comes first. */
function refuseMisplaced(parser: Parser, place: string, pointee: Type | null): never {
  const misplaced = parser.error(`this attribute does not apply to ${place}`);
  parseAttribute(parser, pointee);
  throw misplaced;
}

/** The attributes of a parameter or a result. */
export function parseValueAttributes(parser: Parser, position: AttributePosition, pointee: Type | null): AttributeSet {
  let set = parser.context.attributes.emptySet;
  let strings: AttributeEntry[] | null = null;
  for (;;) {
    if (parser.token === Token.Keyword && parser.word.attribute !== Attribute.None) {
      if ((attributeTable[parser.word.attribute].positions & position) === 0) {
        refuseMisplaced(parser, position === AttributePosition.Result ? 'return values' : 'parameters', pointee);
      }
      set = addAttribute(parser, set, pointee);
    } else if (parser.token === Token.String) {
      strings ??= [];
      strings.push(parseAttribute(parser, null));
    } else if (parser.acceptKeyword('nocapture'))
      set = set.with(integerAttribute(Attribute.Captures, packCaptures(Capture.None)));
    else return strings === null ? set : set.union(parser.context.attributes.set(strings));
  }
}

/** The function attributes that `memory(...)` replaced. */
function oldMemoryEffects(keyword: string): number | undefined {
  const argument = memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Argument);
  const inaccessible = memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Inaccessible);
  switch (keyword) {
    case 'readnone':
      return memoryEffectsOf(ModRef.None);
    case 'readonly':
      return memoryEffectsOf(ModRef.Read);
    case 'writeonly':
      return memoryEffectsOf(ModRef.Write);
    case 'argmemonly':
      return argument;
    case 'inaccessiblememonly':
      return inaccessible;
    case 'inaccessiblemem_or_argmemonly':
      return argument | inaccessible;
    default:
      return undefined;
  }
}

/** Function attributes. References to groups, which may be defined later, are added to `groups`. */
export function parseFunctionAttributes(parser: Parser, groups: number[] | null): AttributeSet {
  let set = parser.context.attributes.emptySet;
  let strings: AttributeEntry[] | null = null;
  let effects = UNKNOWN_MEMORY_EFFECTS;
  for (;;) {
    if (parser.at(Token.AttributeGroupId)) {
      if (groups === null) throw parser.error('cannot have an attribute group reference in an attribute group');
      groups.push(parser.number);
      parser.next();
      continue;
    }
    if (parser.at(Token.String)) {
      strings ??= [];
      strings.push(parseAttribute(parser, null));
      continue;
    }
    if (!parser.at(Token.Keyword) || parser.word.opcode) break;
    const kind = parser.word.attribute;
    const old = oldMemoryEffects(parser.keyword);
    if (old !== undefined) {
      effects &= old;
      parser.next();
    } else if (kind === Attribute.None) break;
    else if (attributeTable[kind].positions & AttributePosition.Function || kind === Attribute.Alignment) {
      set = addAttribute(parser, set, null);
    } else refuseMisplaced(parser, 'functions', null);
  }
  if (effects !== UNKNOWN_MEMORY_EFFECTS) set = set.with(integerAttribute(Attribute.Memory, effects));
  return strings === null ? set : set.union(parser.context.attributes.set(strings));
}

/** `attributes #0 = { ... }` */
export function parseAttributeGroup(parser: Parser): void {
  const start = parser.start;
  parser.next();
  const id = parser.number;
  parser.expect(Token.AttributeGroupId, 'expected attribute group id');
  parser.expect(Token.Equal, "expected '=' here");
  parser.expect(Token.OpenBrace, "expected '{' here");
  const set = parseFunctionAttributes(parser, null);
  if (parser.at(Token.Keyword)) {
    const suggestion = parser.suggest(
      '',
      parser.keyword,
      attributeTable.map((info) => info.keyword),
    );
    throw parser.error(`unknown attribute '${parser.keyword}'`, parser.start, [suggestion]);
  }
  parser.expect(Token.CloseBrace, 'unterminated attribute group');
  if (set.isEmpty) throw parser.error('attribute group has no attributes', start);
  parser.attributeGroups.set(id, set);
}
