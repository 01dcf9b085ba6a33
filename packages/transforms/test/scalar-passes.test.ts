// Runs the scalar passes, in random orders, on random programs, and compares what those do on all their inputs.
import { expect, test } from 'vitest';
import { seededChooser } from './support/expression-shapes.ts';
import { randomProgram } from './support/random-programs.ts';
import { EFFORT, findMiscompilations } from './support/refinement.ts';

const VALUE_PASSES =
  'simplifycfg simplifycfg<late> instcombine jump-threading correlated-propagation sccp gvn early-cse reassociate instsimplify adce lower-switch reg2mem,mem2reg'.split(
    ' ',
  );
const MEMORY_PASSES = 'sroa memcpyopt dse gvn early-cse instcombine simplifycfg<late>'.split(' ');

function check(passes, usesMemory) {
  const choose = seededChooser(EFFORT);
  for (let round = 0; round < passes.length * EFFORT; round++) {
    const order = [
      passes[round % passes.length],
      ...Array.from({ length: choose(6) }, () => passes[choose(passes.length)]),
    ].join();
    const functions = Array.from({ length: usesMemory ? 40 : 12 }, (_, index) =>
      randomProgram(`f${index}`, choose, usesMemory),
    );
    const { reports, changed } = findMiscompilations(functions, order, 'mem2reg');
    expect(reports.length === 0 ? '' : `${order}: ${reports.sort((a, b) => a.length - b.length)[0]}`).toBe('');
    expect(changed).toBeGreaterThan(0);
  }
}

test('passes over values and branches keep what a program does', { timeout: 60_000 * EFFORT }, () =>
  check(VALUE_PASSES, false),
);

test('passes over memory keep what a program does', { timeout: 60_000 * EFFORT }, () => check(MEMORY_PASSES, true));
