// From the tree to IR. The code treats heap pointers as any others: it only puts them in address space 1, and names a
// collector. `rewrite-statepoints-for-gc` does the rest, once the optimiser is done.
//
// Every value is one word. An integer n is 2n + 1. Anything else points at a length and then that many words: a pair
// has two, and a closure has its code and then what it captured.

import {
  Attribute,
  constantOf,
  IRBuilder,
  type IRFunction,
  Linkage,
  Module,
  stringAttribute,
  type Type,
  type Value,
} from 'tsllvm';
import { type Expression, namesIn } from './syntax.ts';

type Scope = ReadonlyMap<string, Value>;

export class Generator {
  readonly module = new Module('closures');
  private readonly context = this.module.context;
  private readonly word = this.context.pointerType(1);
  private readonly closureType = this.context.functionType(this.word, [this.word, this.word]);
  private readonly builder = new IRBuilder();
  private readonly free = this.module.addVariable('free', this.context.i64, constantOf(this.context.i64, 0));
  private readonly limit = this.module.addVariable('limit', this.context.i64, constantOf(this.context.i64, 0));
  private readonly allocate = this.defineAllocator();

  /** `(define (name parameters...) body)` makes a function, and anything else is printed by `main`. */
  constructor(program: readonly Expression[]) {
    const { builder, context } = this;
    const isDefinition = (form: Expression): form is Expression[] => Array.isArray(form) && form[0] === 'define';
    const definitions = program.filter(isDefinition).map(([, header, body]) => {
      const [name, ...parameters] = header as string[];
      return {
        fn: this.declare(
          `user.${name}`,
          parameters.map(() => this.word),
        ),
        parameters,
        body,
      };
    });
    for (const { fn, parameters, body } of definitions) {
      builder.positionAtEnd(fn.appendBlock());
      builder.ret(this.emit(body, new Map(parameters.map((name, index) => [name, fn.arguments[index]]))));
    }
    const print = this.module.addFunction('print', context.functionType(context.void, [context.i64]));
    const main = this.declare('main', [], context.void);
    main.linkage = Linkage.External;
    builder.positionAtEnd(main.appendBlock());
    for (const form of program) if (!isDefinition(form)) builder.call(print, [this.untag(this.emit(form, new Map()))]);
    builder.ret();
  }

  private declare(name: string, parameters: Type[], result: Type = this.word): IRFunction {
    const fn = this.module.addFunction(name, this.context.functionType(result, parameters), Linkage.Internal);
    fn.gc = 'statepoint-example';
    fn.attributes = fn.attributes.withFn(stringAttribute('frame-pointer', 'all'));
    return fn;
  }

  /** Takes a size from the free space. If there is too little, it first tells the collector where its caller's frame is. */
  private defineAllocator(): IRFunction {
    const { module, builder, context } = this;
    const { i32, i64, ptr } = context;
    const collect = module.addFunction('collect', context.functionType(context.void, [i64, ptr, ptr, ptr]));
    const fn = module.addFunction('allocate', context.functionType(this.word, [i64]));
    fn.attributes = fn.attributes.withFn(Attribute.NoInline);
    const [size] = fn.arguments;
    builder.positionAtEnd(fn.appendBlock());
    builder.ifThen(
      builder.icmp('ugt', builder.add(builder.load(i64, this.free), size), builder.load(i64, this.limit)),
      () => {
        const questions = ['returnaddress', 'eh.dwarf.cfa', 'frameaddress'];
        builder.call(collect, [
          size,
          ...questions.map((name) => builder.intrinsic(name, [constantOf(i32, 0)], { returnType: ptr })),
        ]);
      },
    );
    const object = builder.load(i64, this.free);
    builder.store(builder.add(object, size), this.free);
    builder.ret(builder.inttoptr(object, this.word));
    return fn;
  }

  private tag(integer: Value): Value {
    return this.builder.inttoptr(this.builder.or(this.builder.shl(integer, 1), 1), this.word);
  }

  private untag(value: Value): Value {
    return this.builder.ashr(this.builder.ptrtoint(value, this.context.i64), 1);
  }

  private field(object: Value, index: number): Value {
    return this.builder.gep(this.word, object, [1 + index]);
  }

  private object(fields: readonly Value[]): Value {
    const { builder } = this;
    const object = builder.call(this.allocate, [8 * (1 + fields.length)]);
    builder.store(constantOf(this.context.i64, fields.length), object);
    for (const [index, value] of fields.entries()) builder.store(value, this.field(object, index));
    return object;
  }

  private lambda(parameter: string, body: Expression, scope: Scope): Value {
    const { builder } = this;
    const captured = [...new Set(namesIn(body))].filter((name) => scope.has(name));
    const code = this.declare('lambda', [this.word, this.word]);
    builder.savingPosition(() => {
      builder.positionAtEnd(code.appendBlock());
      const [closure, argument] = code.arguments;
      const loaded = captured.map(
        (name, index) => [name, builder.load(this.word, this.field(closure, 1 + index))] as const,
      );
      builder.ret(this.emit(body, new Map<string, Value>([...loaded, [parameter, argument]])));
    });
    return this.object([code, ...captured.map((name) => scope.get(name)!)]);
  }

  private emit(expression: Expression, scope: Scope): Value {
    const { builder, context } = this;
    if (typeof expression === 'bigint') return this.tag(constantOf(context.i64, expression));
    if (typeof expression === 'string') {
      if (!scope.has(expression)) throw new SyntaxError(`'${expression}' is not defined`);
      return scope.get(expression)!;
    }
    const [head, ...rest] = expression;
    const value = (index: number): Value => this.emit(rest[index], scope);
    const integers = (): [Value, Value] => [this.untag(value(0)), this.untag(value(1))];
    switch (head) {
      case '+':
        return this.tag(builder.add(...integers()));
      case '-':
        return this.tag(builder.sub(...integers()));
      case '*':
        return this.tag(builder.mul(...integers()));
      case '<':
        return this.tag(builder.zext(builder.icmp('slt', ...integers()), context.i64));
      case 'if':
        return builder.conditional(
          builder.icmp('ne', this.untag(value(0)), 0),
          () => value(1),
          () => value(2),
        );
      case 'let':
        return this.emit(rest[2], new Map([...scope, [rest[0] as string, value(1)]]));
      case 'lambda':
        return this.lambda(rest[0] as string, rest[1], scope);
      case 'cons':
        return this.object([value(0), value(1)]);
      case 'head':
      case 'tail':
        return builder.load(this.word, this.field(value(0), head === 'head' ? 0 : 1));
    }
    const known = typeof head === 'string' && !scope.has(head) ? this.module.getFunction(`user.${head}`) : null;
    if (known)
      return builder.call(
        known,
        rest.map((_, index) => value(index)),
      );
    const [closure, argument] = [this.emit(head, scope), value(0)];
    const pointer = builder.load(context.ptr, this.field(closure, 0));
    return builder.call({ type: this.closureType, pointer }, [closure, argument]);
  }
}
