import { type IRFunction, Module, quoteName } from '@tsllvm/ir-core';
import { Loop } from '../analysis/loops.ts';
import type { PassUnit } from './context.ts';

/** The bodies that a pass on `unit` may change. */
export function functionsOf(unit: PassUnit): readonly IRFunction[] {
  if (unit instanceof Loop) return [unit.function];
  const functions = unit instanceof Module ? unit.functions : 'length' in unit ? unit : [unit];
  return functions.filter((fn) => !fn.isDeclaration);
}

export function describeUnit(unit: PassUnit): string {
  const nameOf = (fn: IRFunction): string => `@${quoteName(fn.name)}`;
  if (unit instanceof Module) return '[module]';
  if (unit instanceof Loop) {
    const header = unit.header.name === '' ? '' : ` %${quoteName(unit.header.name)}`;
    return `loop${header} in ${nameOf(unit.function)}`;
  }
  return 'length' in unit ? `(${unit.map(nameOf).join(', ')})` : nameOf(unit);
}
