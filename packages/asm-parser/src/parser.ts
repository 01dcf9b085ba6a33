import {
  type AttributeSet,
  closestMatch,
  type DiagnosticNote,
  type GlobalValue,
  MAX_NESTING_DEPTH,
  type MDNode,
  MetadataResolver,
  type Module,
  type Scalar,
  type Type,
} from '@tsllvm/ir-core';
import { AttributeTransitions } from './attributes.ts';
import { ForwardReferences } from './forward-references.ts';
import { hint, Lexer, Token } from './lexer.ts';
import { LocalScope } from './local-scope.ts';
import { NumberedTable } from './numbered-table.ts';
import type { Source } from './source.ts';
import type { Tracker } from './tracker.ts';

/** The state of one parse, and its smallest steps. The grammar is in the functions that take one. */
export class Parser extends Lexer {
  /** How deeply the type, constant or node being read is nested. */
  depth = 0;
  /** What the type just read points to, if it is a typed pointer of LLVM 14 or before. */
  pointee: Type | null = null;
  hasTypedPointers = false;
  /** Whether any spelling from before LLVM 3.7 has been seen. */
  hasOldSyntax = false;
  /** Whether a constant expression that LLVM has removed is left for the upgrade. */
  hasOldExpressions = false;
  /** The nodes that instructions have as `!tbaa`. */
  readonly accessTags: Set<MDNode> = new Set();
  hasDebugRecords = false;
  hasDebugIntrinsics = false;
  /** Whether function bodies are left for later, as `parseInTurn` has it. */
  skipsBodies = false;
  hasSkippedBody = false;

  readonly numberedTypes: NumberedTable<Type>;
  /** Each with the offset of its first use. */
  readonly undefinedTypes: Map<Type, number> = new Map();
  readonly structDefinitions: Map<Type, number> = new Map();
  readonly numberedGlobals: NumberedTable<GlobalValue>;
  nextGlobalId = 0;
  readonly numberedMetadata: NumberedTable<MDNode>;
  undefinedMetadataCount = 0;
  readonly resolver: MetadataResolver;
  readonly attributeGroups: Map<number, AttributeSet> = new Map();
  readonly attributeTransitions: AttributeTransitions = new AttributeTransitions();
  readonly forward: ForwardReferences;
  readonly scope: LocalScope;

  constructor(
    source: Source,
    readonly module: Module,
    readonly tracker: Tracker | null,
  ) {
    super(source, module.context);
    // No file can number more things than this without leaving gaps.
    const denseLimit = source.bytes.length >> 3;
    this.numberedTypes = new NumberedTable(denseLimit);
    this.numberedGlobals = new NumberedTable(denseLimit);
    this.numberedMetadata = new NumberedTable(denseLimit);
    this.resolver = new MetadataResolver(module.context.metadata);
    this.forward = new ForwardReferences(this);
    this.scope = new LocalScope(this, denseLimit);
  }

  /** For what must be seen in its place among the function bodies. */
  refuseSkipping(): void {
    if (this.skipsBodies) throw this.error('this needs the whole file to be parsed in order');
  }

  at(token: Token): boolean {
    return this.token === token;
  }

  accept(token: Token): boolean {
    if (this.token !== token) return false;
    this.next();
    return true;
  }

  expect(token: Token, message: string): void {
    if (this.token !== token) throw this.error(message);
    this.next();
  }

  acceptKeyword(keyword: string): boolean {
    if (this.keyword !== keyword) return false;
    this.next();
    return true;
  }

  expectKeyword(keyword: string, message: string): void {
    if (this.keyword !== keyword) throw this.error(message);
    this.next();
  }

  /** Takes the current word if it is in `keywords`, and gives its index there; otherwise -1. */
  acceptOneOf(keywords: readonly string[]): number {
    const index = this.token === Token.Keyword ? keywords.indexOf(this.keyword) : -1;
    if (index >= 0) this.next();
    return index;
  }

  parseString(): string {
    if (this.token !== Token.String) throw this.error('expected string constant');
    const text = this.stringText();
    this.next();
    return text;
  }

  parseInteger(): Scalar {
    const value = this.integer;
    this.expect(Token.Integer, 'expected integer');
    return value;
  }

  peekUint32(): number {
    if (this.token !== Token.Integer || this.integer < 0) throw this.error('expected integer');
    if (this.integer > 0xffffffff) throw this.error('expected 32-bit integer (too large)');
    return this.integer as number;
  }

  parseUint32(): number {
    const value = this.peekUint32();
    this.next();
    return value;
  }

  parseUint64(): Scalar {
    const value = this.integer;
    if (this.token !== Token.Integer || value < 0) throw this.error('expected integer');
    if (typeof value === 'bigint' && value >> 64n !== 0n) throw this.error('expected 64-bit integer (too large)');
    this.next();
    return value;
  }

  /** The caller decrements `depth` when it is done. */
  enterNesting(): void {
    if (++this.depth > MAX_NESTING_DEPTH) {
      throw this.error(`types, constants and metadata may nest at most ${MAX_NESTING_DEPTH} levels deep`);
    }
  }

  /** A hint that names the candidate closest to a misspelt word. */
  suggest(sigil: string, word: string, candidates: Iterable<string>): DiagnosticNote | null {
    const match = word.length > 200 ? undefined : closestMatch(word, candidates);
    return match === undefined || match === word ? null : hint(`did you mean '${sigil}${match}'?`);
  }

  /** A note at the definition of a value. There is one only on the parse that tracks places. */
  noteAt(subject: unknown, message: string): DiagnosticNote | null {
    const offset = this.tracker?.offsetOf(subject);
    return offset === undefined ? null : this.note(message, offset);
  }
}
