// A recursive-descent parser. Binary operators are parsed by precedence, since a program may define its own.

import { errorAt, type Token } from './lexer.ts';
import type { Expression, Item, Prototype } from './syntax.ts';

const BUILT_IN_PRECEDENCES = { '=': 2, '<': 10, '+': 20, '-': 20, '*': 40, '/': 40 };
const DEFAULT_PRECEDENCE = 30;
const PUNCTUATION = '(),;';

const isOperator = ({ kind, text }: Token): boolean => kind === 'symbol' && !PUNCTUATION.includes(text);

export class Parser {
  private readonly precedences = new Map(Object.entries(BUILT_IN_PRECEDENCES));
  private tokens: readonly Token[] = [];
  private position = 0;

  /** The operators that the tokens define hold for later calls too. */
  parse(tokens: readonly Token[]): Item[] {
    this.tokens = tokens;
    this.position = 0;
    const items: Item[] = [];
    while (this.token.kind !== 'end') if (!this.accept(';')) items.push(this.item());
    return items;
  }

  private get token(): Token {
    return this.tokens[this.position];
  }

  private take(isExpected: boolean, expected: string): Token {
    const { token } = this;
    if (!isExpected) throw errorAt(token, `expected ${expected}, not ${token.text ? `'${token.text}'` : 'the end'}`);
    this.position++;
    return token;
  }

  private accept(text: string): boolean {
    const matches = this.token.text === text;
    if (matches) this.position++;
    return matches;
  }

  private expect(text: string): void {
    this.take(this.token.text === text, `'${text}'`);
  }

  private name(): Token {
    return this.take(this.token.kind === 'name', 'a name');
  }

  private item(): Item {
    if (this.accept('extern')) return { kind: 'extern', prototype: this.prototype() };
    if (this.accept('def')) return { kind: 'def', prototype: this.prototype(), body: this.expression() };
    return { kind: 'expression', body: this.expression() };
  }

  private prototype(): Prototype {
    const { token } = this;
    const arity = this.accept('unary') ? 1 : this.accept('binary') ? 2 : 0;
    const { text } = arity === 0 ? this.name() : this.take(isOperator(this.token), 'an operator');
    if (arity === 2) {
      if (text in BUILT_IN_PRECEDENCES) throw errorAt(token, `'${text}' is built in`);
      const hasPrecedence = this.token.kind === 'number';
      this.precedences.set(text, hasPrecedence ? Number(this.tokens[this.position++].text) : DEFAULT_PRECEDENCE);
    }
    const parameters: Token[] = [];
    this.expect('(');
    while (!this.accept(')')) {
      parameters.push(this.name());
      this.accept(',');
    }
    if (arity > 0 && parameters.length !== arity)
      throw errorAt(token, `a ${token.text} operator has ${arity} operands`);
    return { token, name: arity === 0 ? text : token.text + text, parameters };
  }

  /** Takes the operators that bind more tightly than `floor`. */
  private expression(floor = 0): Expression {
    let left = this.operand();
    for (;;) {
      const { token } = this;
      const precedence = this.precedences.get(token.text) ?? 0;
      if (precedence <= floor) return left;
      this.position++;
      if (token.text === '=') {
        if (left.kind !== 'variable') throw errorAt(token, 'only a variable can be assigned to');
        left = { kind: 'assign', token: left.token, value: this.expression(precedence - 1) };
      } else {
        const right = this.expression(precedence);
        left =
          token.text in BUILT_IN_PRECEDENCES
            ? { kind: 'arithmetic', token, left, right }
            : { kind: 'call', token, callee: `binary${token.text}`, args: [left, right] };
      }
    }
  }

  private operand(): Expression {
    const { token } = this;
    if (this.accept('if')) return this.conditional(token);
    if (this.accept('for')) return this.loop();
    if (this.accept('var')) return this.variables();
    if (this.accept('(')) {
      const inner = this.expression();
      this.expect(')');
      return inner;
    }
    this.take(token.kind === 'number' || token.kind === 'name' || isOperator(token), 'an expression');
    if (token.kind === 'number') return { kind: 'number', token };
    if (token.kind === 'symbol') return { kind: 'call', token, callee: `unary${token.text}`, args: [this.operand()] };
    if (!this.accept('(')) return { kind: 'variable', token };
    const args: Expression[] = [];
    while (!this.accept(')')) {
      if (args.length > 0) this.expect(',');
      args.push(this.expression());
    }
    return { kind: 'call', token, callee: token.text, args };
  }

  private expressionAfter(text: string): Expression {
    this.expect(text);
    return this.expression();
  }

  private conditional(token: Token): Expression {
    const condition = this.expression();
    return {
      kind: 'if',
      token,
      condition,
      ifTrue: this.expressionAfter('then'),
      ifFalse: this.expressionAfter('else'),
    };
  }

  private loop(): Expression {
    const token = this.name();
    const start = this.expressionAfter('=');
    const condition = this.expressionAfter(',');
    const step = this.accept(',') ? this.expression() : undefined;
    return { kind: 'for', token, start, condition, step, body: this.expressionAfter('in') };
  }

  /** `var a, b in body` is `var a in var b in body`. */
  private variables(): Expression {
    const token = this.name();
    const value = this.accept('=') ? this.expression() : undefined;
    return { kind: 'var', token, value, body: this.accept(',') ? this.variables() : this.expressionAfter('in') };
  }
}
