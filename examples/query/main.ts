// A query JIT: compiles a filter and a sum over typed arrays, and runs them on this thread and on others.
//
//   npx tsx examples/query/main.ts

import { hostTarget, Jit } from 'tsllvm';
import { compileQuery } from './compiler.ts';
import { DISCOUNTS, discountsInJavaScript, makeOrders } from './orders.ts';

const orders = makeOrders(200_000);
using jit = new Jit({ optimize: true });
const query = compileQuery(jit, orders, DISCOUNTS);

console.log(`Compiled for ${hostTarget().cpu}`);
console.log('JavaScript ', discountsInJavaScript(orders));
console.log('Native     ', query.run());
console.log('Two threads', await query.runInParallel(2));
