// Random C and C++ programs that are well defined by construction (see scope.ts), and that do what Csmith's never do:
// copy structs on some paths, compare addresses, allocate, unwind, and loop over arrays.

import { Random } from '../random.ts';
import { constant } from './expressions.ts';
import { entryFunction, randomFunction } from './functions.ts';
import { ARRAY_LENGTHS } from './objects.ts';
import { chooseInlining, declarations, elementHelpers, helpers } from './prelude.ts';
import { type Dialect, type Program, randomSpan, type Variable } from './scope.ts';
import {
  declarator,
  defineStruct,
  type Element,
  initialiser,
  randomStruct,
  SCALARS,
  spanOf,
  type Type,
  U32,
} from './types.ts';

function defineGlobals(program: Program): string[] {
  const { random, elements, globals } = program;
  const define = (type: Type, traits: Partial<Variable> = {}, qualifier = ''): string => {
    const name = program.newName('g');
    globals.push({ name, type, isDistinct: true, ...traits });
    const value = initialiser(type, () => constant(program, 'u32'));
    return `${random.pick('static PUBLIC')} ${qualifier} ${declarator(type, name)} = ${value};`;
  };
  const lines = [
    define(U32, { isVolatile: true }, 'volatile'),
    define(U32, {}, random.chance(25) ? '__thread' : ''),
    ...elements.filter(() => random.chance(70)).map((element) => define(element)),
    ...random.list(2, () => define(randomSpan(program, ARRAY_LENGTHS.slice(2)))),
  ];
  const resets = random.list(random.below(3), () => {
    const type = spanOf(random.pick(elements), 1);
    lines.push(define(type));
    const [target, name] = [globals.at(-1)!.name, program.newName('slot')];
    globals.unshift({ name, type, pointer: 'global' });
    lines.push(`${random.pick('static PUBLIC')} ${type.element.name} *${name};`);
    return `${name} = ${target};`;
  });
  return [...lines, `static void reset_pointers(void) { ${resets.join(' ')} }`];
}

/** Indents by braces, for whoever has to read a program that failed. */
function indent(text: string): string {
  let depth = 0;
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  return lines
    .map((line) => {
      const before = depth - (line.startsWith('}') ? 1 : 0);
      depth += line.split('{').length - line.split('}').length;
      return `${'  '.repeat(before)}${line}\n`;
    })
    .join('');
}

/** The program defines `void entry_SEED(void)`, and reports values to `observe`. */
export function generateProgram(seed: number, dialect: Dialect): string {
  const random = new Random(seed);
  const scalars = [...new Set([U32, ...random.list(2, () => random.pick(SCALARS))])];
  const elements: Element[] = [...scalars];
  const structs = random.list(1 + random.below(2), (index) => {
    elements.push(randomStruct(random, `S${index}`, elements));
    return elements.at(-1)!;
  });
  let names = 0;
  const newName = (prefix: string): string => `${prefix}${names++}`;
  const program: Program = {
    ...dialect,
    random,
    scalars,
    elements,
    globals: [],
    callees: [],
    emphasis: new Map(),
    statementCount: 0,
    newName,
  };
  const support = [helpers(program), ...elements.map(elementHelpers)].join('\n');
  const parts = [
    declarations(program),
    `#define ENTRY C_LINKAGE void entry_${seed}`,
    dialect.isCpp ? `namespace seed${seed} {` : '',
    ...structs.flatMap((type) => (type.kind === 'struct' ? defineStruct(type) : [])),
    chooseInlining(program, support),
    ...defineGlobals(program),
    ...random.list(3 + random.below(4), () => randomFunction(program)),
    entryFunction(program),
    dialect.isCpp ? '}' : '',
  ];
  return indent(parts.join('\n'));
}
