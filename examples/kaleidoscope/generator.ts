// From the syntax tree to IR. Every value is a double, and every variable an alloca, which the optimiser then turns
// into a register.

import {
  constantFloat,
  DIBuilder,
  DW_ATE,
  IRBuilder,
  type IRFunction,
  type MDNode,
  Module,
  type Type,
  type Value,
} from 'tsllvm';
import { errorAt, type Token } from './lexer.ts';
import type { Expression, Prototype } from './syntax.ts';

/** The address of each variable that can be seen, and the debug scope if there is debug info. */
interface Scope {
  readonly variables: ReadonlyMap<string, Value>;
  readonly debug?: MDNode;
}

/** Fills one module. */
export class Generator {
  readonly module: Module;
  readonly builder = new IRBuilder();
  private readonly double: Type;
  private readonly debug?: { readonly info: DIBuilder; readonly double: MDNode };

  /** `arities` tells how many parameters each function has, in this module and in earlier ones. */
  constructor(
    file: string,
    private readonly arities: Map<string, number>,
    hasDebugInfo = false,
  ) {
    this.module = new Module(file);
    this.double = this.module.context.double;
    if (!hasDebugInfo) return;
    const info = new DIBuilder(this.module, { filename: file, directory: process.cwd(), producer: 'Kaleidoscope' });
    this.debug = { info, double: info.basicType('double', 64, DW_ATE.float) };
  }

  declare({ token, name, parameters }: Prototype): void {
    const arity = this.arities.get(name) ?? parameters.length;
    if (arity !== parameters.length) throw errorAt(token, `'${name}' was declared with ${arity} parameters`);
    this.arities.set(name, arity);
  }

  define(prototype: Prototype, body: Expression): void {
    const { token, name, parameters } = prototype;
    this.declare(prototype);
    const fn = this.function(name);
    if (!fn.isDeclaration) throw errorAt(token, `'${name}' is defined twice`);
    let scope = this.begin(fn, token.location.line);
    for (const [index, parameter] of parameters.entries()) {
      fn.arguments[index].name = parameter.text;
      scope = this.bind(scope, parameter, fn.arguments[index], index);
    }
    this.builder.ret(this.expression(body, scope));
  }

  /** Gives a function its entry block, and positions the builder there. */
  begin(fn: IRFunction, line: number): Scope {
    this.builder.positionAtEnd(fn.appendBlock('entry'));
    if (this.debug === undefined) return { variables: new Map() };
    const { info, double } = this.debug;
    const type = info.functionType(
      fn.returnType === this.double ? double : null,
      fn.arguments.map(() => double),
    );
    return { variables: new Map(), debug: info.subprogram(fn, type, { line }) };
  }

  expression(node: Expression, scope: Scope): Value {
    const { builder, double } = this;
    const { token } = node;
    // Building a part moves the debug location, so each of these moves it back.
    const evaluate = (part: Expression, within = scope): Value => {
      const value = this.expression(part, within);
      this.locate(token, within);
      return value;
    };
    const isTrue = (part: Expression, within = scope): Value => builder.fcmp('one', evaluate(part, within), 0);
    this.locate(token, scope);

    switch (node.kind) {
      case 'number':
        return constantFloat(double, Number(token.text));
      case 'variable':
        return builder.load(double, this.addressOf(token, scope), token.text);
      case 'assign':
        return builder.store(evaluate(node.value), this.addressOf(token, scope)).value;
      case 'arithmetic':
        return this.arithmetic(token.text, evaluate(node.left), evaluate(node.right));
      case 'call': {
        const arity = this.arities.get(node.callee);
        if (arity === undefined) throw errorAt(token, `'${node.callee}' is not defined`);
        if (arity !== node.args.length) throw errorAt(token, `'${node.callee}' takes ${arity} arguments`);
        return builder.call(
          this.function(node.callee),
          node.args.map((argument) => evaluate(argument)),
        );
      }
      case 'if':
        return builder.conditional(
          isTrue(node.condition),
          () => evaluate(node.ifTrue),
          () => evaluate(node.ifFalse),
        );
      case 'for': {
        const inner = this.bind(scope, token, evaluate(node.start));
        const counter = this.addressOf(token, inner);
        builder.whileLoop(
          () => isTrue(node.condition, inner),
          () => {
            evaluate(node.body, inner);
            const step = node.step ? evaluate(node.step, inner) : 1;
            builder.store(builder.fadd(builder.load(double, counter), step), counter);
          },
        );
        return constantFloat(double, 0);
      }
      case 'var':
        return evaluate(node.body, this.bind(scope, token, node.value ? evaluate(node.value) : 0));
    }
  }

  private arithmetic(operator: string, left: Value, right: Value): Value {
    const { builder } = this;
    if (operator === '+') return builder.fadd(left, right);
    if (operator === '-') return builder.fsub(left, right);
    if (operator === '*') return builder.fmul(left, right);
    if (operator === '/') return builder.fdiv(left, right);
    return builder.uitofp(builder.fcmp('olt', left, right), this.double);
  }

  /** A function that another module defines is declared in this one at its first use. */
  private function(name: string): IRFunction {
    const parameters = new Array<Type>(this.arities.get(name)!).fill(this.double);
    return this.module.getOrInsertFunction(name, this.module.context.functionType(this.double, parameters));
  }

  /** The scope with one more variable. */
  private bind(scope: Scope, { text, location }: Token, value: Value | number, parameterIndex?: number): Scope {
    const address = this.builder.entryAlloca(this.double, `${text}.address`);
    this.builder.store(value, address);
    const variables = new Map(scope.variables).set(text, address);
    if (this.debug === undefined) return { variables };
    const { info, double } = this.debug;
    const isParameter = parameterIndex !== undefined;
    const debug = isParameter ? scope.debug! : info.lexicalBlock(scope.debug!, location.line, location.column);
    const variable = isParameter
      ? info.parameter(debug, parameterIndex, text, double)
      : info.localVariable(debug, text, double, location.line);
    this.builder.dbgDeclare(address, variable);
    return { variables, debug };
  }

  private addressOf(token: Token, scope: Scope): Value {
    const address = scope.variables.get(token.text);
    if (address === undefined) throw errorAt(token, `there is no variable '${token.text}' here`);
    return address;
  }

  private locate({ location }: Token, scope: Scope): void {
    if (scope.debug !== undefined) this.builder.setDebugLocation(location.line, location.column, scope.debug);
  }
}
