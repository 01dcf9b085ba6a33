// The text of one function's body as it grows: its variables, its statements, and what stands for each value.

import {
  Attribute,
  type BasicBlock,
  type Constant,
  type IRFunction,
  isConstant,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Signature } from './signatures.ts';
import type { Unit } from './unit.ts';

const NAMES_ON_A_LINE = 16;

/** Without the parentheses around the whole of an expression. */
export function bare(text: string): string {
  if (text[0] !== '(') return text;
  let end = 1;
  for (let depth = 1; depth > 0; end++) depth += text[end] === '(' ? 1 : text[end] === ')' ? -1 : 0;
  return end === text.length ? text.slice(1, -1) : text;
}

export class Body {
  readonly signature: Signature;
  readonly parameterNames: string[];
  /** Names the list of the allocas of variable size, if there are any. */
  readonly heapList: string | undefined;
  /** Whether it calls `setjmp` or its like. */
  readonly mayResume: boolean;
  private readonly texts = new Map<Value, string>();
  private readonly variablesByType = new Map<string, string[]>();
  private readonly declarations: string[] = [];
  private readonly lines: (string | BasicBlock)[] = [];
  private readonly labels = new Map<BasicBlock, string>();
  private count = 0;

  constructor(
    readonly unit: Unit,
    readonly fn: IRFunction,
  ) {
    const { instructions } = fn;
    const allocates = instructions.some((each) => each.opcode === Opcode.Alloca && !each.isStatic);
    this.heapList = allocates ? unit.names.local('allocas') : undefined;
    this.mayResume = instructions.some(
      (each) => each.opcode === Opcode.Call && each.hasFnAttribute(Attribute.ReturnsTwice),
    );
    this.signature = unit.signatures.of(fn.functionType, fn.attributes);
    this.parameterNames = fn.arguments.map((_, index) => unit.names.local(`a${index}`));
    for (const [index, argument] of fn.arguments.entries())
      this.texts.set(argument, this.signature.parameters[index].receive(this.parameterNames[index]));
    if (allocates) this.declare(`cbe_ptr ${this.heapList} = NULL;`);
  }

  /** An instruction that is read before it is written gets a variable. */
  readonly read = (value: Value): string => {
    if (isConstant(value)) return this.unit.constant(value as Constant);
    if (value.kind === ValueKind.Instruction && !this.texts.has(value))
      this.texts.set(value, this.variable(value.type));
    return this.texts.get(value)!;
  };

  /** Lets an expression stand for a value, unless a variable already does. */
  substitute(value: Value, text: string): boolean {
    return !this.texts.has(value) && this.texts.set(value, text) !== undefined;
  }

  newName(): string {
    return this.unit.names.local(`v${this.count++}`);
  }

  variable(type: Type): string {
    const [typeName, name] = [this.unit.types.name(type), this.newName()];
    if (!this.variablesByType.has(typeName)) this.variablesByType.set(typeName, []);
    this.variablesByType.get(typeName)!.push(name);
    return name;
  }

  declare(declaration: string): void {
    this.declarations.push(`  ${declaration}\n`);
  }

  /** The label shows only if something jumps to it. */
  startBlock(block: BasicBlock): void {
    this.lines.push(block);
  }

  goto(block: BasicBlock): string {
    if (!this.labels.has(block)) this.labels.set(block, `b${this.labels.size + 1}`);
    return `goto ${this.labels.get(block)};`;
  }

  write(statement: string): void {
    this.lines.push(`  ${statement}\n`);
  }

  assign(value: Value, expression: string): void {
    this.write(`${this.read(value)} = ${bare(expression)};`);
  }

  /** For an expression with effects, whose value may be unused. */
  evaluate(value: Value, expression: string): void {
    if (value.hasUses) this.assign(value, expression);
    else this.write(/^\w+\(/.test(expression) ? `${expression};` : `(void)${expression};`);
  }

  toString(): string {
    let variables = '';
    for (const [type, names] of this.variablesByType) {
      for (let start = 0; start < names.length; start += NAMES_ON_A_LINE)
        variables += `  ${type} ${names.slice(start, start + NAMES_ON_A_LINE).join(', ')};\n`;
    }
    const { labels } = this;
    const lines = this.lines.map((line) =>
      typeof line === 'string' ? line : labels.has(line) ? `${labels.get(line)}:\n` : '',
    );
    return `{\n${this.declarations.join('')}${variables}${lines.join('')}}\n`;
  }
}
