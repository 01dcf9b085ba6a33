// Splits bytes into tokens, one at a time and with no allocation: the current token lives in the lexer's fields.
import {
  attributeFromKeyword,
  type Context,
  DiagnosticError,
  type DiagnosticNote,
  MAX_INTEGER_WIDTH,
  OPCODE_NAMES,
  PRIMITIVE_TYPES,
  type Scalar,
  type SourceLocation,
  toScalar,
} from '@tsllvm/ir-core';
import type { Source } from './source.ts';
import { decodeText, hashStep, type Word, WordTable } from './words.ts';

/** A punctuation token is its own character code. */
export enum Token {
  End,
  /** A bare word: `word`, `keyword`. */
  Keyword,
  /** `name:` or `"name":`, in `word`. */
  Label,
  /** `12:`, in `number`. */
  LabelId,
  /** The sigils, each followed by a name (in `word`) or, in the next token kind, by an id (in `number`). */
  LocalName,
  LocalId,
  GlobalName,
  GlobalId,
  MetadataName,
  MetadataId,
  ComdatName,
  AttributeGroupId,
  SummaryId,
  /** `integer`. */
  Integer,
  Float,
  String,
  Ellipsis,
  Exclaim = 0x21,
  Hash = 0x23,
  OpenParen = 0x28,
  CloseParen = 0x29,
  Star = 0x2a,
  Comma = 0x2c,
  Colon = 0x3a,
  Less = 0x3c,
  Equal = 0x3d,
  Greater = 0x3e,
  OpenBracket = 0x5b,
  CloseBracket = 0x5d,
  OpenBrace = 0x7b,
  Bar = 0x7c,
  CloseBrace = 0x7d,
}

enum Char {
  Tab = 9,
  LineFeed = 10,
  CarriageReturn = 13,
  /** Ctrl-Z, with which DOS programs end a file. */
  Substitute = 0x1a,
  Space = 0x20,
  Exclaim = 0x21,
  Quote = 0x22,
  Hash = 0x23,
  Dollar = 0x24,
  Percent = 0x25,
  Star = 0x2a,
  Plus = 0x2b,
  Minus = 0x2d,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  Semicolon = 0x3b,
  At = 0x40,
  Backslash = 0x5c,
  Caret = 0x5e,
  LowerE = 0x65,
  LowerX = 0x78,
}

/** Ordered so that one comparison tests for a name character. */
enum CharClass {
  Other,
  Punctuation,
  /** `-`, `$` and `.`, which names may hold but keywords may not. */
  NameOnly,
  Digit,
  Letter,
}

const CLASSES = new Uint8Array(256)
  .fill(CharClass.Digit, 0x30, 0x3a)
  .fill(CharClass.Letter, 0x41, 0x5b)
  .fill(CharClass.Letter, 0x61, 0x7b);
for (const character of '()*,:<=>[]{|}') CLASSES[character.charCodeAt(0)] = CharClass.Punctuation;
for (const character of '-$.') CLASSES[character.charCodeAt(0)] = CharClass.NameOnly;
CLASSES[0x5f] = CharClass.Letter;

/** Enough for the widest integer type. */
const MAX_LITERAL_LENGTH = 2_600_000;

function hexDigit(byte: number): number {
  if (byte >= Char.Zero && byte <= Char.Nine) return byte - Char.Zero;
  const letter = (byte | 0x20) - 0x61;
  return letter >= 0 && letter < 6 ? letter + 10 : -1;
}

export function hint(message: string): DiagnosticNote {
  return { kind: 'hint', message };
}

export class Lexer {
  token: Token = Token.End;
  /** The offsets of the token's first byte and of the byte after it. */
  start = 0;
  end = 0;
  /** Where the token before this one ended. */
  previousEnd = 0;
  word: Word;
  /** The text of a `Keyword` token; empty for any other. */
  keyword = '';
  number = 0;
  integer: Scalar = 0;
  readonly words: WordTable = new WordTable();
  readonly bytes: Uint8Array;

  constructor(
    readonly source: Source,
    readonly context: Context,
  ) {
    this.bytes = source.bytes;
    this.word = this.words.intern(this.bytes, 0, 0, 0);
  }

  /** An error at the current token, or at the token that starts at `offset`. */
  error(message: string, offset: number = this.start, notes: readonly (DiagnosticNote | null)[] = []): DiagnosticError {
    const location = this.locate(offset);
    return new DiagnosticError({ severity: 'error', message, location, notes: notes.filter((note) => note !== null) });
  }

  note(message: string, offset: number): DiagnosticNote {
    return { kind: 'note', message, location: this.locate(offset) };
  }

  /** The place of the token that starts at `offset`. */
  locate(offset: number): SourceLocation {
    let end = offset + 1;
    if (CLASSES[this.bytes[offset]] !== CharClass.Punctuation)
      while (CLASSES[this.bytes[end]] >= CharClass.NameOnly) end++;
    return this.source.locate(offset, end);
  }

  /** The current token as it is written. */
  get text(): string {
    return decodeText(this.bytes, this.start, this.end);
  }

  /** Makes the token at `offset` the current one. */
  rewind(offset: number): void {
    this.end = offset;
    this.next();
  }

  next(): void {
    const bytes = this.bytes;
    let at = this.end;
    this.previousEnd = at;
    this.keyword = '';
    let byte: number;
    for (;;) {
      if (at >= bytes.length) {
        this.start = this.end = bytes.length;
        this.token = Token.End;
        return;
      }
      byte = bytes[at];
      if (byte === Char.Space || byte === Char.LineFeed) at++;
      else if (byte === Char.Semicolon) {
        do byte = bytes[++at];
        while (byte !== Char.LineFeed && byte !== Char.CarriageReturn);
      } else if (byte > Char.Space && byte !== Char.Slash && byte < 0x80) break;
      else at = this.skipRareSpace(at);
    }
    this.start = at;
    const charClass = CLASSES[byte];
    if (charClass === CharClass.Punctuation) {
      this.token = byte;
      this.end = at + 1;
    } else if (charClass === CharClass.Letter) this.scanWord(at);
    else if (byte === Char.Percent) this.scanName(at + 1, Token.LocalName);
    else if (charClass === CharClass.Digit || byte === Char.Minus) this.scanNumber(at);
    else if (byte === Char.Exclaim) this.scanMetadata(at + 1);
    else if (byte === Char.At) this.scanName(at + 1, Token.GlobalName);
    else this.scanRare(at, byte);
  }

  private skipRareSpace(at: number): number {
    const bytes = this.bytes;
    const byte = bytes[at];
    if (byte === 0 || (byte >= Char.Tab && byte <= Char.CarriageReturn)) return at + 1;
    if (byte === Char.Substitute && at + 2 >= bytes.length) return at + 1;
    // A no-break space, as in text copied from a web page, and the byte-order mark of a concatenated file.
    if (byte === 0xc2 && bytes[at + 1] === 0xa0) return at + 2;
    if (byte === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) return at + 3;
    if (byte !== Char.Slash || bytes[at + 1] !== Char.Star) throw this.strayCharacter(at);
    for (let end = at + 3; end < bytes.length; end++) {
      if (bytes[end] === Char.Slash && bytes[end - 1] === Char.Star) return end + 1;
    }
    throw this.error('unterminated comment', at);
  }

  private strayCharacter(at: number): DiagnosticError {
    const [character] = decodeText(this.bytes, at, Math.min(at + 4, this.bytes.length));
    const point = character.codePointAt(0)!;
    const isRaw = point < Char.Space || point === 0x7f || (point >= 0xdc80 && point <= 0xdcff);
    const hex = (value: number, digits: number): string => value.toString(16).toUpperCase().padStart(digits, '0');
    const what = isRaw
      ? `byte 0x${hex(point & 0xff, 2)}`
      : `character '${character}'${point > 0x7f ? ` (U+${hex(point, 4)})` : ''}`;
    let advice: string | null = null;
    if (character === '/' && this.bytes[at + 1] === Char.Slash) advice = "comments start with ';'";
    else if ("'\u2018\u2019\u201c\u201d".includes(character)) advice = 'strings are written in plain double quotes';
    else if (point === 0x1b) advice = "the file holds a terminal's colour codes: make it again with colour turned off";
    else if (point > 0x7f) advice = 'a name with characters beyond ASCII must be in quotes, as in %"name"';
    return this.error(`unexpected ${what}`, at, [advice === null ? null : hint(advice)]);
  }

  private scanWord(start: number): void {
    const bytes = this.bytes;
    let at = start;
    let hash = 0;
    let byte = bytes[at];
    do {
      hash = hashStep(hash, byte);
      byte = bytes[++at];
    } while (CLASSES[byte] >= CharClass.Digit);
    if (CLASSES[byte] === CharClass.NameOnly && this.scanLabel(start)) return;
    const word = this.words.intern(bytes, start, at, hash);
    this.word = word;
    if (byte === Char.Colon) {
      this.token = Token.Label;
      this.end = at + 1;
      return;
    }
    this.end = at;
    if (!word.isClassified && !this.classify(word)) return;
    this.token = Token.Keyword;
    this.keyword = word.keyword;
  }

  /** Works out what a bare word means. Returns false if it is no keyword but an integer, such as `u0xFF`. */
  private classify(word: Word): boolean {
    const { text } = word;
    if (text[1] === '0' && /^[us]0x[0-9a-fA-F]+$/.test(text)) {
      if (text.length > MAX_LITERAL_LENGTH) throw this.error('integer literal is wider than any integer type');
      const value = BigInt(text.slice(1));
      // A signed literal's highest set bit is its sign.
      this.integer = toScalar(text[0] === 's' ? BigInt.asIntN(value.toString(2).length, value) : value);
      this.token = Token.Integer;
      return false;
    }
    if (/^i\d+$/.test(text)) {
      const width = Number(text.slice(1));
      if (width < 1 || width > MAX_INTEGER_WIDTH) {
        throw this.error('bitwidth for integer type out of range', this.start, [
          hint(`an integer type has from 1 to ${MAX_INTEGER_WIDTH} bits`),
        ]);
      }
      word.type = this.context.integerType(width);
    } else if (text === 'ptr') word.type = this.context.ptr;
    else if (text === 'x86_mmx') word.type = this.context.vectorType(this.context.i64, 1);
    else word.type = this.context.primitiveTypes[PRIMITIVE_TYPES.findIndex((entry) => entry[0] === text)] ?? null;
    // A property key is always internalised.
    word.keyword = Object.keys({ [text]: 0 })[0];
    word.opcode = Math.max(0, OPCODE_NAMES.indexOf(text));
    word.attribute = attributeFromKeyword(text);
    word.isClassified = true;
    return true;
  }

  /** Takes the name characters from `start` as a label, if a colon ends them. */
  private scanLabel(start: number): boolean {
    const bytes = this.bytes;
    let at = start;
    let hash = 0;
    while (CLASSES[bytes[at]] >= CharClass.NameOnly) hash = hashStep(hash, bytes[at++]);
    if (bytes[at] !== Char.Colon) return false;
    this.word = this.words.intern(bytes, start, at, hash);
    this.token = Token.Label;
    this.end = at + 1;
    return true;
  }

  private scanName(start: number, token: Token): void {
    const bytes = this.bytes;
    let byte = bytes[start];
    if (CLASSES[byte] === CharClass.Digit && token !== Token.ComdatName) {
      this.scanId(start, token + 1);
      return;
    }
    this.token = token;
    if (CLASSES[byte] < CharClass.NameOnly) {
      if (byte !== Char.Quote) {
        if (byte >= 0x80) throw this.strayCharacter(start);
        throw this.error(`expected a name after '${String.fromCharCode(bytes[start - 1])}'`);
      }
      this.end = this.closingQuote(start) + 1;
      this.internEscaped(start + 1, this.end - 1);
      return;
    }
    let at = start;
    let hash = 0;
    do {
      hash = hashStep(hash, byte);
      byte = bytes[++at];
    } while (CLASSES[byte] >= CharClass.NameOnly);
    this.word = this.words.intern(bytes, start, at, hash);
    this.end = at;
  }

  private scanId(start: number, token: Token): void {
    const bytes = this.bytes;
    let at = start;
    let value = 0;
    for (let byte = bytes[at]; byte >= Char.Zero && byte <= Char.Nine; byte = bytes[++at]) {
      value = value * 10 + byte - Char.Zero;
    }
    if (value > 0xffffffff) throw this.error('invalid value number (too large)');
    this.number = value;
    this.token = token;
    this.end = at;
  }

  private scanMetadata(start: number): void {
    const bytes = this.bytes;
    if (CLASSES[bytes[start]] === CharClass.Digit) {
      this.scanId(start, Token.MetadataId);
      return;
    }
    let at = start;
    let hash = 0;
    while (CLASSES[bytes[at]] >= CharClass.NameOnly) hash = hashStep(hash, bytes[at++]);
    if (bytes[at] === Char.Backslash) {
      while (CLASSES[bytes[at]] >= CharClass.NameOnly || bytes[at] === Char.Backslash) at++;
      this.internEscaped(start, at, true);
    } else if (at > start) this.word = this.words.intern(bytes, start, at, hash);
    this.token = at > start ? Token.MetadataName : Token.Exclaim;
    this.end = at;
  }

  private scanNumber(start: number): void {
    const bytes = this.bytes;
    const digits = bytes[start] === Char.Minus ? start + 1 : start;
    let at = digits;
    let value = 0;
    let byte = bytes[at];
    for (; byte >= Char.Zero && byte <= Char.Nine; byte = bytes[++at]) value = value * 10 + byte - Char.Zero;
    if (byte === Char.Colon && digits === start) {
      this.scanId(start, Token.LabelId);
      this.end++;
      return;
    }
    if ((CLASSES[byte] >= CharClass.NameOnly || byte === Char.Colon) && this.scanLabel(start)) return;
    if (at === digits) throw this.strayCharacter(start);
    if (byte === Char.Dot) this.scanFraction(at);
    else if (byte === Char.LowerX && at === start + 1 && value === 0) {
      while (CLASSES[bytes[at]] >= CharClass.Digit) at++;
      this.token = Token.Float;
      this.end = at;
    } else {
      this.token = Token.Integer;
      this.end = at;
      if (at - digits <= 15) this.integer = digits === start ? value : 0 - value;
      else if (at - digits <= MAX_LITERAL_LENGTH) this.integer = toScalar(BigInt(this.text));
      else throw this.error('integer literal is wider than any integer type');
    }
  }

  private scanFraction(dot: number): void {
    const bytes = this.bytes;
    let at = dot + 1;
    while (CLASSES[bytes[at]] === CharClass.Digit) at++;
    if ((bytes[at] | 0x20) === Char.LowerE) {
      const exponent = bytes[at + 1] === Char.Plus || bytes[at + 1] === Char.Minus ? at + 2 : at + 1;
      if (CLASSES[bytes[exponent]] === CharClass.Digit)
        for (at = exponent; CLASSES[bytes[at]] === CharClass.Digit; ) at++;
    }
    this.token = Token.Float;
    this.end = at;
  }

  private scanRare(at: number, byte: number): void {
    const bytes = this.bytes;
    const isBeforeDigit = CLASSES[bytes[at + 1]] === CharClass.Digit;
    if (byte === Char.Quote) {
      this.end = this.closingQuote(at) + 1;
      this.token = Token.String;
      if (bytes[this.end] !== Char.Colon) return;
      this.internEscaped(at + 1, this.end++ - 1);
      this.token = Token.Label;
    } else if (byte === Char.Hash && isBeforeDigit) this.scanId(at + 1, Token.AttributeGroupId);
    else if (byte === Char.Hash) {
      this.token = Token.Hash;
      this.end = at + 1;
    } else if (byte === Char.Caret && isBeforeDigit) this.scanId(at + 1, Token.SummaryId);
    else if (CLASSES[byte] === CharClass.NameOnly && this.scanLabel(at)) return;
    else if (byte === Char.Dollar) this.scanName(at + 1, Token.ComdatName);
    else if (byte === Char.Dot && bytes[at + 1] === Char.Dot && bytes[at + 2] === Char.Dot) {
      this.token = Token.Ellipsis;
      this.end = at + 3;
    } else {
      let dot = at + 1;
      while (CLASSES[bytes[dot]] === CharClass.Digit) dot++;
      if (byte !== Char.Plus || !isBeforeDigit || bytes[dot] !== Char.Dot) throw this.strayCharacter(at);
      this.scanFraction(dot);
    }
  }

  private closingQuote(opening: number): number {
    const closing = this.bytes.indexOf(Char.Quote, opening + 1);
    if (closing >= 0) return closing;
    throw this.error('end of file in string constant', opening, [hint('a quote within a string is written \\22')]);
  }

  private internEscaped(start: number, end: number, allowsNul = false): void {
    const name = this.unescape(start, end);
    if (!allowsNul && name.includes(0)) throw this.error('NUL character is not allowed in names');
    let hash = 0;
    for (let at = 0; at < name.length; at++) hash = hashStep(hash, name[at]);
    this.word = this.words.intern(name, 0, name.length, hash);
  }

  private unescape(start: number, end: number): Uint8Array {
    const bytes = this.bytes;
    let length = 0;
    for (let at = start; at < end; at += this.escapeLength(at)) length++;
    const result = new Uint8Array(length);
    for (let at = start, index = 0; at < end; index++) {
      const size = this.escapeLength(at);
      result[index] = size === 3 ? hexDigit(bytes[at + 1]) * 16 + hexDigit(bytes[at + 2]) : bytes[at];
      at += size;
    }
    return result;
  }

  /** How many bytes at `at` stand for one. A backslash that starts no escape stands for itself. */
  private escapeLength(at: number): number {
    const bytes = this.bytes;
    if (bytes[at] !== Char.Backslash) return 1;
    if (bytes[at + 1] === Char.Backslash) return 2;
    return hexDigit(bytes[at + 1]) >= 0 && hexDigit(bytes[at + 2]) >= 0 ? 3 : 1;
  }

  /** The contents of the current `String` token. */
  stringBytes(): Uint8Array {
    return this.unescape(this.start + 1, this.end - 1);
  }

  stringText(): string {
    const end = this.end - 1;
    let at = this.start + 1;
    while (at < end && this.bytes[at] !== Char.Backslash) at++;
    if (at === end) return decodeText(this.bytes, this.start + 1, end);
    const bytes = this.stringBytes();
    return decodeText(bytes, 0, bytes.length);
  }
}
