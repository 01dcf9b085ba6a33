import { library } from './library.ts';

const { Context, cloneModule, IRBuilder, Jit, Module, optimize } = library;

/** A module with a function `@f` and a builder in its entry block. The types are named as in `Context`. */
export function start(result = 'void', parameters = '', context = new Context()) {
  const module = new Module('test', context);
  const types = parameters.split(' ').flatMap((name) => context[name] ?? []);
  const fn = module.addFunction('f', context.functionType(context[result], types));
  for (const argument of fn.arguments) argument.name = 'abcdefgh'[argument.index];
  return { module, context, fn, args: fn.arguments, builder: new IRBuilder(fn.appendBlock('entry')) };
}

/** The results of `@f` for each list of arguments, as built and again after -O2. */
export function results(module, inputs) {
  return ['O0', 'O2'].map((level) => {
    const jit = new Jit({ transform: (copy) => optimize(copy, level) });
    jit.addModule(cloneModule(module));
    const outputs = inputs.map((input) => jit.getFunction('f')(...input));
    jit.dispose();
    return outputs;
  });
}
