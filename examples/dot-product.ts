// Builds a function with IRBuilder, compiles it, and calls it on two Float64Arrays, which are not copied.
//
//   npx tsx examples/dot-product.ts

import { IRBuilder, Jit, Module, optimize } from 'tsllvm';

const module = new Module('dot-product');
const { context } = module;
const { double, i64, ptr } = context;

const fn = module.addFunction('dot', context.functionType(double, [ptr, ptr, i64]));
const [left, right, length] = fn.arguments;
const builder = new IRBuilder(fn.appendBlock('entry'));

const total = builder.entryAlloca(double, 'total');
builder.store(0, total);
builder.forRange(0, length, (index) => {
  const [x, y] = [left, right].map((array) => builder.load(double, builder.gep(double, array, [index])));
  builder.store(builder.fadd(builder.load(double, total), builder.fmul(x, y)), total);
});
builder.ret(builder.load(double, total));
console.log(fn);

const jit = new Jit();
jit.addModule(optimize(module, 'O2'));
const dot = jit.getFunction<(left: Float64Array, right: Float64Array, length: number) => number>('dot');

const numbers = Float64Array.from({ length: 1000 }, (_, index) => index + 1);
console.log(`The squares from 1 to ${numbers.length} add up to ${dot(numbers, numbers, numbers.length)}`);
jit.dispose();
