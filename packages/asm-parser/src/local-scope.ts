import {
  BasicBlock,
  type DiagnosticNote,
  type IRFunction,
  Placeholder,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { hint, Token } from './lexer.ts';
import { NumberedTable } from './numbered-table.ts';
import type { Parser } from './parser.ts';
import type { Word } from './words.ts';

/** Stands for the number of a value that was written with neither a name nor a number. */
export const NEXT_ID = -1;

function isUndefined(value: Value): boolean {
  return value.kind === ValueKind.Placeholder || (value.kind === ValueKind.BasicBlock && value.parent === null);
}

/** The arguments, blocks and instructions of the function being parsed, by name and by number. */
export class LocalScope {
  fn: IRFunction | null = null;
  private nextId = 0;
  private readonly numbered: NumberedTable<Value>;
  private readonly boundIds: number[] = [];
  private readonly boundWords: Word[] = [];
  /** Where each value that was used before its definition was first used. */
  private readonly forwardUses: number[] = [];
  private undefinedCount = 0;

  constructor(
    private readonly parser: Parser,
    denseLimit: number,
  ) {
    this.numbered = new NumberedTable(denseLimit);
  }

  lookUp(word: Word | null, id: number): Value | null {
    return word === null ? this.numbered.get(id) : word.local;
  }

  private bind(word: Word | null, id: number, value: Value): void {
    if (word === null) {
      this.numbered.set(id, value);
      this.boundIds.push(id);
    } else {
      word.local = value;
      this.boundWords.push(word);
    }
  }

  /** Reads the current token, a local name or number, as a value of the given type. */
  use(type: Type): Value {
    const { parser } = this;
    const word = parser.token === Token.LocalName ? parser.word : null;
    let value = word === null ? this.numbered.get(parser.number) : word.local;
    if (value === null) {
      if (this.fn === null) throw parser.error('invalid use of function-local name');
      if (!type.isFirstClass) throw parser.error('invalid use of a non-first-class type');
      value = type.kind === TypeKind.Label ? new BasicBlock(parser.context) : new Placeholder(type);
      this.bind(word, parser.number, value);
      this.forwardUses.push(parser.start);
      this.undefinedCount++;
    } else if (value.type !== type) {
      const problem =
        type.kind === TypeKind.Label
          ? 'is not a basic block'
          : `defined with type '${value.type}' but expected '${type}'`;
      throw parser.error(`'${parser.text}' ${problem}`, parser.start, [
        ...this.explain(value),
        conversionHint(value, type),
      ]);
    }
    parser.next();
    return value;
  }

  /** Says where a value got its name or number. */
  private explain(value: Value | null): (DiagnosticNote | null)[] {
    const { parser } = this;
    if (value === null) return [];
    if (isUndefined(value)) return [parser.note('it was first used here', this.firstUseOf(value))];
    if (!parser.tracker?.implicit.has(value)) return [parser.noteAt(value, 'it is defined here')];
    if (value.kind === ValueKind.Argument)
      return [parser.noteAt(value, 'this parameter has no name, so it takes that number')];
    if (value.kind !== ValueKind.BasicBlock) {
      return [
        parser.noteAt(value, 'this instruction has a result, which takes that number even though it is not assigned'),
      ];
    }
    const reason =
      value.previous === null ? 'the entry block has no label' : 'a block with no label starts after every terminator';
    return [
      parser.noteAt(value, `${reason}, so a hidden block that starts here takes that number`),
      hint(
        value.previous === null
          ? "give the block a label, such as 'entry:', or skip its number"
          : 'remove the instructions after the terminator, or give their block a label',
      ),
    ];
  }

  private lookUpAt(offset: number): Value {
    const { parser } = this;
    parser.rewind(offset);
    return this.lookUp(parser.at(Token.LocalName) ? parser.word : null, parser.number)!;
  }

  private firstUseOf(value: Value): number {
    const { start } = this.parser;
    const offset = this.forwardUses.find((use) => this.lookUpAt(use) === value)!;
    this.parser.rewind(start);
    return offset;
  }

  /** Takes a number for a value with no name. `what` and `sigil` word the complaint if it is out of order. */
  private takeId(id: number, offset: number, what: string, sigil: string): number {
    if (id !== NEXT_ID && id < this.nextId) {
      const message = `${what} expected to be numbered '${sigil}${this.nextId}' or greater`;
      throw this.parser.error(message, offset, this.explain(this.numbered.get(id)));
    }
    this.nextId = (id === NEXT_ID ? this.nextId : id) + 1;
    return this.nextId - 1;
  }

  /** Names an argument or an instruction by `word`, or else numbers it. */
  define(value: Value & { name: string }, word: Word | null, writtenId: number, offset: number): void {
    const { parser } = this;
    const isNamed = word !== null && word.length > 0;
    const what = value.kind === ValueKind.Argument ? 'argument' : 'instruction';
    const id = isNamed ? 0 : this.takeId(writtenId, offset, what, '%');
    const key = isNamed ? word : null;
    const known = this.lookUp(key, id);
    if (known !== null) {
      if (!isUndefined(known)) {
        const message =
          what === 'argument'
            ? `redefinition of argument '%${key?.text}'`
            : `multiple definition of local value named '${key?.text}'`;
        const advice = hint("each name is assigned once: use a new name, or keep the variable in memory with 'alloca'");
        throw parser.error(message, offset, [
          parser.noteAt(known, 'the first definition is here'),
          what === 'argument' ? null : advice,
        ]);
      }
      if (known.type !== value.type)
        throw parser.error(`instruction forward referenced with type '${known.type}'`, offset, this.explain(known));
      known.replaceAllUsesWith(value);
      parser.tracker?.replace(known, value);
      this.undefinedCount--;
    }
    if (isNamed) value.name = word.text;
    else if (writtenId === NEXT_ID) parser.tracker?.implicit.add(value);
    this.bind(key, id, value);
  }

  /** Appends the block that starts at the current token, which is its label if it has one. */
  defineBlock(): BasicBlock {
    const { parser } = this;
    const { token, start } = parser;
    const word = token === Token.Label && parser.word.length > 0 ? parser.word : null;
    const id = word === null ? this.takeId(token === Token.LabelId ? parser.number : NEXT_ID, start, 'label', '') : 0;
    let block = this.lookUp(word, id);
    if (block === null) {
      block = new BasicBlock(parser.context);
      this.bind(word, id, block);
    } else if (block.kind === ValueKind.BasicBlock && block.parent === null) this.undefinedCount--;
    else {
      const problem = block.kind === ValueKind.BasicBlock ? 'is already a label' : 'is not a basic block';
      throw parser.error(`'%${word?.text ?? id}' ${problem}`, start, this.explain(block));
    }
    if (word !== null) block.name = word.text;
    parser.tracker?.define(block, start);
    if (token === Token.Label || token === Token.LabelId) parser.next();
    else parser.tracker?.implicit.add(block);
    return this.fn!.insertBlock(block, null);
  }

  checkAllDefined(): void {
    if (this.undefinedCount === 0) return;
    const { parser } = this;
    const offset = this.forwardUses.find((use) => isUndefined(this.lookUpAt(use)))!;
    const names = this.boundWords.filter((word) => !isUndefined(word.local!)).map((word) => word.text);
    const { text, global } = parser.word;
    const suggestion = global?.parent ? hint(`did you mean the global '@${text}'?`) : parser.suggest('%', text, names);
    throw parser.error(`use of undefined value '${parser.text}'`, offset, [
      parser.at(Token.LocalName) ? suggestion : null,
    ]);
  }

  /** Forgets the function. */
  clear(): void {
    const { boundIds, boundWords } = this;
    for (let index = 0; index < boundIds.length; index++) this.numbered.set(boundIds[index], null);
    for (let index = 0; index < boundWords.length; index++) boundWords[index].local = null;
    boundIds.length = boundWords.length = this.forwardUses.length = this.nextId = 0;
    this.fn = null;
  }
}

/** How to get from a value to one of the type that is wanted. */
export function conversionHint({ type }: Value, wanted: Type): DiagnosticNote | null {
  if (type.isPointer() && !wanted.isPointer() && wanted.isSized)
    return hint(`it is an address: read what it points to with 'load ${wanted}, ptr ...'`);
  if (type.isInteger() && wanted.isInteger()) {
    if (wanted.bitWidth === 1) return hint("turn an integer into a condition with 'icmp ne'");
    return hint(`convert it with ${type.bitWidth < wanted.bitWidth ? "'zext' or 'sext'" : "'trunc'"}`);
  }
  if (type.isInteger() && wanted.isFloatingPoint()) return hint("convert it with 'sitofp' or 'uitofp'");
  return type.isFloatingPoint() && wanted.isInteger() ? hint("convert it with 'fptosi' or 'fptoui'") : null;
}
