// The smallest passes: they name, count, draw and greet.

import { Opcode } from '@tsllvm/ir-core';
import { CFG, functionPass } from '../pass-manager/index.ts';
import { treeWriter } from '../printers/dot.ts';

export const instructionNamer = functionPass(
  'instnamer',
  { description: 'Name the values that have only numbers', preserves: CFG, required: true },
  (fn) => {
    const groups = { arg: fn.arguments, bb: fn.blocks, i: fn.instructions };
    let changed = false;
    for (const [name, values] of Object.entries(groups)) {
      for (const value of values) {
        if (value.name !== '' || value.type.isVoid) continue;
        value.name = name;
        changed = true;
      }
    }
    return changed;
  },
);

export const instructionCount = functionPass(
  'instcount',
  { description: 'Count the instructions of each kind, for -stats', required: true },
  (fn, context) => {
    const { instructions } = fn;
    context.count('Number of non-external functions');
    context.count('Number of basic blocks', fn.blocks.length);
    context.count('Number of instructions (of all types)', instructions.length);
    for (const { opcode } of instructions) context.count(`Number of ${Opcode[opcode]} insts`);
    return false;
  },
);

export const helloWorld = functionPass('helloworld', { description: "Print each function's name" }, (fn, context) => {
  context.log(`${fn.name}\n`);
  return false;
});

export const dotDominators = treeWriter('dot-dom');
export const dotDominatorsOnly = treeWriter('dot-dom-only');
export const dotPostDominators = treeWriter('dot-post-dom');
export const dotPostDominatorsOnly = treeWriter('dot-post-dom-only');
