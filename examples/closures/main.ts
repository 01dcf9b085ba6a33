// Runs a program of a small language with closures, whose objects a collector in TypeScript moves.
//
//   npx tsx examples/closures/main.ts examples/closures/tour.lisp

import { readFileSync } from 'node:fs';
import { Jit, optimize } from 'tsllvm';
import { Collector } from './collector.ts';
import { Generator } from './generator.ts';
import { parse } from './syntax.ts';

const { module } = new Generator(parse(readFileSync(process.argv[2] ?? 0, 'utf8')));
const jit = new Jit();
const collector = new Collector(jit);
jit.define('collect', collector.collect.bind(collector));
jit.define('print', (value: bigint) => console.log(String(value)));
jit.addModule(optimize(module, 'default<O2>,rewrite-statepoints-for-gc'));
jit.getFunction('main')();
console.log(`${collector.collections} collections`);
