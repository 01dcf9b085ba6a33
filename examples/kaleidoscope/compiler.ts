// The whole front end as one function, from a source file to a module.

import { IRBuilder, Linkage, type Module, type Value } from 'tsllvm';
import { Generator } from './generator.ts';
import { errorAt, tokenize } from './lexer.ts';
import { Parser } from './parser.ts';

function printNumber(builder: IRBuilder, value: Value): void {
  const { module, context } = builder;
  const printf = module.getOrInsertFunction('printf', context.functionType(context.i32, [context.ptr], true));
  builder.call(printf, [module.getVariable('.format') ?? builder.globalString('%.15g\n', '.format'), value]);
}

function printCharacter(builder: IRBuilder, value: Value): void {
  const { module, context } = builder;
  const putchar = module.getOrInsertFunction('putchar', context.functionType(context.i32, [context.i32]));
  builder.call(putchar, [builder.fptosi(value, context.i32)]);
}

/** Defines the two output functions where the program calls them, so that it needs only the C library. */
function addRuntime(module: Module): void {
  for (const [name, print] of Object.entries({ printd: printNumber, putchard: printCharacter })) {
    const fn = module.getFunction(name);
    if (!fn?.isDeclaration || fn.arguments.length !== 1) continue;
    fn.linkage = Linkage.Internal;
    const builder = new IRBuilder(fn.appendBlock('entry'));
    print(builder, fn.arguments[0]);
    builder.ret(0);
  }
}

/**
 * If the source has expressions outside any function, the module gets a `main` that prints their values. A fault in
 * the source throws a `DiagnosticError`.
 */
export function compile(source: string, file: string, options: { readonly debugInfo?: boolean } = {}): Module {
  const generator = new Generator(file, new Map(), options.debugInfo);
  const { module, builder } = generator;
  const items = new Parser().parse(tokenize(source, file));
  for (const item of items) {
    if (item.kind === 'extern') generator.declare(item.prototype);
    else if (item.kind === 'def') generator.define(item.prototype, item.body);
  }

  const expressions = items.filter((item) => item.kind === 'expression').map((item) => item.body);
  if (expressions.length > 0) {
    const { token } = expressions[0];
    if (module.getFunction('main')) throw errorAt(token, "a program that defines 'main' has no expressions outside it");
    const main = module.addFunction('main', module.context.functionType(module.context.i32));
    const scope = generator.begin(main, token.location.line);
    for (const expression of expressions) printNumber(builder, generator.expression(expression, scope));
    builder.ret(0);
  }
  addRuntime(module);
  return module;
}
