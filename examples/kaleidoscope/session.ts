// Evaluation under the JIT. Each definition is a module of its own, and an expression is one that is removed again.

import { Jit, type Module, optimize } from 'tsllvm';
import { Generator } from './generator.ts';
import { errorAt, type Token } from './lexer.ts';
import { Parser } from './parser.ts';
import type { Expression, Prototype } from './syntax.ts';

/** Not a name that a program can write. */
const EXPRESSION = '.expression';

export class Session {
  private readonly jit = new Jit({ transform: (module) => optimize(module, 'O2') });
  private readonly parser = new Parser();
  private arities = new Map<string, number>();

  constructor(private readonly write: (text: string) => void) {
    const output =
      (format: (value: number) => string) =>
      (value: number): number => {
        write(format(value));
        return 0;
      };
    this.jit.define(
      'printd',
      output((value) => `${value}\n`),
    );
    this.jit.define('putchard', output(String.fromCharCode));
  }

  /** Takes in the definitions, and writes the value of each expression. */
  run(tokens: readonly Token[]): void {
    for (const item of this.parser.parse(tokens)) {
      if (item.kind === 'expression') this.write(`${this.evaluate(item.body)}\n`);
      else if (item.kind === 'extern') this.generate(item.prototype);
      else if (this.jit.has(item.prototype.name))
        throw errorAt(item.prototype.token, `'${item.prototype.name}' is defined twice`);
      else this.jit.addModule(this.generate(item.prototype, item.body));
    }
  }

  private evaluate(body: Expression): number {
    const tracker = this.jit.addModule(this.generate({ token: body.token, name: EXPRESSION, parameters: [] }, body));
    try {
      return this.jit.getFunction<() => number>(EXPRESSION)();
    } finally {
      tracker.remove();
    }
  }

  /** A definition with an error leaves no trace. */
  private generate(prototype: Prototype, body?: Expression): Module {
    const arities = new Map(this.arities);
    const generator = new Generator(prototype.token.location.file, arities);
    if (body === undefined) generator.declare(prototype);
    else generator.define(prototype, body);
    this.arities = arities;
    return generator.module;
  }
}
