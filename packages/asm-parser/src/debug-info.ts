// Specialised metadata nodes, such as `!DILocation(...)`. Their schemas say what fields there are.
import {
  constantInt,
  DISPFlag,
  DW_OP,
  type Field,
  type FieldName,
  FieldType,
  MDKind,
  type MDNode,
  type Metadata,
  NONE,
  type NodeKind,
  type Scalar,
  type Schema,
  SPELLINGS,
  type Spelling,
  schemaOf,
  toScalar,
  ValueKind,
} from '@tsllvm/ir-core';
import { Token } from './lexer.ts';
import { defineNode, parseMetadata, parseOperandList } from './metadata.ts';
import type { Parser } from './parser.ts';

const INT64_MIN = -(2n ** 63n);
const INT64_MAX = 2n ** 63n - 1n;
const UINT64_MAX = 2n ** 64n - 1n;

function parseNodeKind(parser: Parser): NodeKind {
  const word = parser.word;
  if (word.nodeKind === null) {
    // LLVM 3.6 had one specialised node, under another name.
    const name = word.text === 'MDLocation' ? 'DILocation' : word.text;
    const kind = Object.hasOwn(MDKind, name) ? MDKind[name as keyof typeof MDKind] : MDKind.Tuple;
    if (kind === MDKind.DIArgList) throw parser.error('!DIArgList cannot appear outside of a function');
    if (!(kind > MDKind.DIArgList)) {
      throw parser.error('expected metadata type', parser.start, [parser.suggest('!', word.text, Object.keys(MDKind))]);
    }
    word.nodeKind = kind as NodeKind;
  }
  parser.next();
  return word.nodeKind;
}

/** Makes the node as the definition of `!id`, unless `id` is -1. */
export function parseDebugNode(parser: Parser, id: number, isMarkedDistinct: boolean): MDNode {
  const start = parser.start;
  const kind = parseNodeKind(parser);
  parser.expect(Token.OpenParen, "expected '(' here");
  if (kind === MDKind.DIExpression)
    return defineNode(parser, id, kind, isMarkedDistinct, NONE, parseExpression(parser));

  const schema = schemaOf(kind);
  const draft = new Draft(schema, schema.newOperands(), schema.newScalars());
  parser.enterNesting();
  if (!parser.at(Token.CloseParen)) {
    do parseField(parser, draft);
    while (parser.accept(Token.Comma));
  }
  parser.depth--;
  if (!parser.at(Token.CloseParen)) throw parser.error("expected ')' here");
  const isDistinct = (parser.hasTypedPointers && modernize(parser, draft)) || isMarkedDistinct;
  if ((draft.seen & schema.requiredMask) !== schema.requiredMask) {
    const missing = schema.fields.find((field) => field.isRequired && !draft.has(field.name))!;
    throw parser.error(`missing required field '${missing.label}'`);
  }
  const problem = kind === MDKind.DILocation ? null : complete(draft, isDistinct);
  if (problem !== null) throw parser.error(problem, start);
  parser.next();
  const operands = draft.operands.length === 0 ? NONE : draft.operands;
  return defineNode(parser, id, kind, isDistinct, operands, draft.scalars.length === 0 ? NONE : draft.scalars);
}

/** A node whose fields are being read. */
class Draft {
  /** A bit for each field that was given, by its index. */
  seen = 0;
  /** The subprogram flags that were given as the separate fields of LLVM 7 and before. */
  oldFlags: number = DISPFlag.Definition;

  constructor(
    readonly schema: Schema,
    readonly operands: (Metadata | null)[],
    readonly scalars: Scalar[],
  ) {}

  has(name: FieldName): boolean {
    return (this.seen & (1 << this.schema.byName.get(name)!.index)) !== 0;
  }

  get(name: FieldName): Scalar {
    return this.scalars[this.schema.byName.get(name)!.slot];
  }

  set(name: FieldName, value: Scalar): void {
    this.scalars[this.schema.byName.get(name)!.slot] = value;
  }
}

/** Supplies what LLVM 3.7 to 5 left out. Returns whether the node must now be distinct. */
function modernize(parser: Parser, draft: Draft): boolean {
  const { kind, byName } = draft.schema;
  if (kind === MDKind.DIGlobalVariableExpression && !draft.has('expression')) {
    const { slot, index } = byName.get('expression')!;
    draft.operands[slot] = parser.context.metadata.expression();
    draft.seen |= 1 << index;
  }
  if (kind === MDKind.DISubprogram) return !draft.has('spFlags') && (draft.oldFlags & DISPFlag.Definition) !== 0;
  return kind === MDKind.DICompileUnit;
}

/** Applies the rules that tie one field to another. Returns what is wrong, if anything. */
function complete(draft: Draft, isDistinct: boolean): string | null {
  switch (draft.schema.kind) {
    case MDKind.DIAssignID:
      return isDistinct ? null : "missing 'distinct', required for !DIAssignID()";
    case MDKind.DICompileUnit:
      if (!isDistinct) return "missing 'distinct', required for !DICompileUnit";
      if (draft.has('language') === draft.has('sourceLanguageName')) {
        return draft.has('language')
          ? "can only specify one of 'language' and 'sourceLanguageName' on !DICompileUnit"
          : "missing one of 'language' or 'sourceLanguageName', required for !DICompileUnit";
      }
      return draft.has('sourceLanguageVersion') && draft.has('language')
        ? "'sourceLanguageVersion' requires an associated 'sourceLanguageName' on !DICompileUnit"
        : null;
    case MDKind.DISubprogram:
      if (!draft.has('spFlags')) draft.set('spFlags', draft.oldFlags);
      return Number(draft.get('spFlags')) & DISPFlag.Definition && !isDistinct
        ? "missing 'distinct', required for !DISubprogram that is a Definition"
        : null;
    case MDKind.DIFile:
      return draft.has('checksum') === draft.has('checksumKind')
        ? null
        : "'checksumkind' and 'checksum' must be provided together";
    case MDKind.DIEnumerator: {
      const value = BigInt(draft.get('enumeratorValue'));
      const isUnsigned = draft.get('isUnsigned') !== 0;
      // The narrowest width that holds the value, as in LLVM.
      const magnitude = (value < 0n ? ~value : value).toString(2).length;
      draft.set('bitWidth', isUnsigned || value === 0n || value === -1n ? magnitude : magnitude + 1);
      return isUnsigned && value < 0n ? 'unsigned enumerator with negative value' : null;
    }
    case MDKind.DIDerivedType:
      if (draft.get('dwarfAddressSpace') === 0xffffffff) draft.set('dwarfAddressSpace', -1);
      if (draft.get('ptrAuthKey') !== 0 || draft.seen >> draft.schema.byName.get('ptrAuthKey')!.index === 0)
        return null;
      // Without a key there is no pointer authentication.
      for (const { name } of draft.schema.fields) if (name.startsWith('ptrAuth')) draft.set(name, 0);
      return null;
    default:
      return null;
  }
}

function parseField(parser: Parser, draft: Draft): void {
  if (parser.token !== Token.Label) throw parser.error('expected field label here');
  const { word } = parser;
  const { schema } = draft;
  word.fields ??= new Array(MDKind.DISubroutineType + 1).fill(undefined);
  let field = word.fields[schema.kind];
  if (field === undefined) {
    field = schema.fields.find(({ label }) => label !== '' && label === word.text);
    word.fields[schema.kind] = field;
  }
  if (field === undefined) {
    parseUnlistedField(parser, draft);
    return;
  }
  if (draft.seen & (1 << field.index)) throw parser.error(`field '${field.label}' cannot be specified more than once`);
  draft.seen |= 1 << field.index;
  parser.next();
  if (field.isOperand) draft.operands[field.slot] = parseOperandField(parser, field, schema.kind);
  else draft.scalars[field.slot] = parseScalarField(parser, field);
}

const OLD_SUBPROGRAM_FLAGS: ReadonlyMap<string, DISPFlag> = new Map([
  ['isLocal', DISPFlag.LocalToUnit],
  ['isDefinition', DISPFlag.Definition],
  ['isOptimized', DISPFlag.Optimized],
]);

/** The fields that no schema lists: the variable part of a generic node, and those of older releases. */
function parseUnlistedField(parser: Parser, draft: Draft): void {
  const { start } = parser;
  const label = parser.word.text;
  const { kind, fields, byName } = draft.schema;
  const oldFlag = OLD_SUBPROGRAM_FLAGS.get(label);
  parser.next();
  if (kind === MDKind.GenericDINode && label === 'operands') {
    for (const operand of parseOperandList(parser)) draft.operands.push(operand);
  } else if (kind === MDKind.DISubprogram && oldFlag !== undefined) {
    draft.oldFlags = parseBoolean(parser) ? draft.oldFlags | oldFlag : draft.oldFlags & ~oldFlag;
  } else if (kind === MDKind.DISubprogram && label === 'virtuality') {
    draft.oldFlags |= parser.at(Token.Integer)
      ? Number(parseBounded(parser, label, 0, 2))
      : parseMember(parser, SPELLINGS.virtuality);
  } else if (kind === MDKind.DISubprogram && label === 'variables') {
    const field = byName.get('retainedNodes')!;
    draft.operands[field.slot] = parseOperandField(parser, field, kind);
  } else if (OBSOLETE_FIELDS[kind]?.includes(label)) {
    const isOneToken = parser.at(Token.Keyword)
      ? parser.word.type === null
      : parser.at(Token.Integer) || parser.at(Token.String);
    if (isOneToken) parser.next();
    else parseMetadata(parser, false);
  } else {
    throw parser.error(`invalid field '${label}'`, start, [
      parser.suggest(
        '',
        label,
        fields.map((field) => field.label),
      ),
    ]);
  }
}

/** Fields of older releases that are read and dropped. */
const OBSOLETE_FIELDS: Partial<Record<MDKind, readonly string[]>> = {
  [MDKind.DICompileUnit]: ['subprograms', 'gnuPubnames'],
  [MDKind.DISubprogram]: ['function'],
  [MDKind.DIGlobalVariable]: ['variable', 'expr'],
  [MDKind.DILocalVariable]: ['tag'],
  [MDKind.DINamespace]: ['file', 'line'],
  [MDKind.DIModule]: ['isysroot', 'sysroot'],
};

function parseOperandField(parser: Parser, field: Field, kind: MDKind): Metadata | null {
  const { context, start } = parser;
  if (field.type === FieldType.String) {
    const text = parser.parseString();
    if (text !== '' || field.name === 'source') return context.metadata.string(text);
    const isNeeded = field.name === 'checksum' || (field.name === 'name' && kind === MDKind.DIGlobalVariable);
    if (isNeeded) throw parser.error(`'${field.label}' cannot be empty`, start);
    return null;
  }
  if (parser.token === Token.Integer && field.type === FieldType.Size) {
    return context.metadata.ofValue(constantInt(context.i64, parseBounded(parser, field.label, 0, UINT64_MAX)));
  }
  if (parser.token === Token.Integer && field.type === FieldType.Bound) {
    const bound = parseBounded(parser, field.label, field.min ?? INT64_MIN, INT64_MAX);
    if (kind !== MDKind.DIGenericSubrange) return context.metadata.ofValue(constantInt(context.i64, bound));
    return context.metadata.expression([DW_OP.consts, toScalar(BigInt.asUintN(64, BigInt(bound)))]);
  }
  if (!parser.acceptKeyword('null')) {
    const operand = parseMetadata(parser, false);
    if (kind !== MDKind.DISubrange || operand.kind !== MDKind.Value || operand.value.kind !== ValueKind.ConstantInt)
      return operand;
    // Subranges are equal if their bounds are, whatever their widths.
    return context.metadata.ofValue(constantInt(context.i64, operand.value.signed));
  }
  if (field.isNonNull) throw parser.error(`'${field.label}' cannot be null`, start);
  return null;
}

function parseScalarField(parser: Parser, field: Field): Scalar {
  switch (field.type) {
    case FieldType.Boolean:
      return parseBoolean(parser) ? 1 : 0;
    case FieldType.Enumeration:
      if (parser.token === Token.Integer && field.name !== 'checksumKind')
        return parseBounded(parser, field.label, 0, field.max!);
      return parseMember(parser, field.spelling!);
    case FieldType.Flags: {
      let flags = 0;
      do
        flags |=
          parser.token === Token.Integer && parser.integer >= 0
            ? parser.parseUint32()
            : parseMember(parser, field.spelling!);
      while (parser.accept(Token.Bar));
      return flags >>> 0;
    }
    default:
      return field.min === undefined ? parser.parseInteger() : parseBounded(parser, field.label, field.min, field.max!);
  }
}

function parseBoolean(parser: Parser): boolean {
  if (parser.acceptKeyword('true')) return true;
  parser.expectKeyword('false', "expected 'true' or 'false'");
  return false;
}

function parseBounded(parser: Parser, label: string, min: Scalar, max: Scalar): Scalar {
  const value = parser.integer;
  if (parser.token !== Token.Integer || (min === 0 && value < 0))
    throw parser.error(`expected ${min === 0 ? 'unsigned' : 'signed'} integer`);
  if (value < min) throw parser.error(`value for '${label}' too small, limit is ${min}`);
  if (value > max) throw parser.error(`value for '${label}' too large, limit is ${max}`);
  parser.next();
  return value;
}

/** The flags of older releases that no longer mean anything. */
const OBSOLETE_FLAGS: readonly string[] = [
  'DIFlagTrivial',
  'DIFlagBlockByrefStruct',
  'DIFlagMainSubprogram',
  'DIFlagFixedEnum',
];

function parseMember(parser: Parser, spelling: Spelling): number {
  const { keyword } = parser;
  const value =
    spelling.keywords.get(keyword) ??
    (spelling === SPELLINGS.flags && OBSOLETE_FLAGS.includes(keyword) ? 0 : undefined);
  if (value === undefined) {
    if (keyword === '' || !keyword.startsWith(spelling.prefix)) throw parser.error(`expected ${spelling.description}`);
    throw parser.error(`invalid ${spelling.description} '${keyword}'`, parser.start, [
      parser.suggest('', keyword, spelling.keywords.keys()),
    ]);
  }
  parser.next();
  return value;
}

function parseExpression(parser: Parser): readonly Scalar[] {
  if (parser.accept(Token.CloseParen)) return NONE;
  const elements: Scalar[] = [];
  do {
    if (parser.keyword.startsWith('DW_OP_')) elements.push(parseMember(parser, SPELLINGS.operation));
    else if (parser.keyword.startsWith('DW_ATE_')) elements.push(parseMember(parser, SPELLINGS.encoding));
    else if (parser.at(Token.Integer) && parser.integer > UINT64_MAX)
      throw parser.error(`element too large, limit is ${UINT64_MAX}`);
    else elements.push(parseBounded(parser, 'element', 0, UINT64_MAX));
  } while (parser.accept(Token.Comma));
  parser.expect(Token.CloseParen, "expected ')' here");
  return elements;
}
