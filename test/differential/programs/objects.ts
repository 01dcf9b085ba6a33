// Statements that make, copy and point to objects: on the stack, of variable length, and on the heap.

import { anyValue, condition, constant, expression } from './expressions.ts';
import { findPlace, findPointer, type Place, recentElement } from './places.ts';
import { hasEffects, inner, isWritable, randomSpan, type Scope } from './scope.ts';
import { block, statements, useVariables } from './statements.ts';
import { declarator, initialiser, isInteger, type Span, spanOf, type Type } from './types.ts';

export const ARRAY_LENGTHS = [2, 4, 8, 19, 40, 67];

/** A hash of all that a variable holds. */
export function digest({ name, type }: { name: string; type: Type }): string {
  if (type.kind === 'span') return `digest_${type.element.name}(${name}, ${type.length})`;
  return type.kind === 'struct' ? `digest_${type.name}(&${name}, 1)` : `(u64)(i64)${name}`;
}

/** Gives every part of an object that is not yet in scope its first value. */
function initialise(scope: Scope, name: string, type: Type): string {
  const { random } = scope;
  const [span, pointer] = type.kind === 'span' ? [type, name] : [spanOf(type, 1), `&${name}`];
  const size = `${span.length} * sizeof(${span.element.name})`;
  const twin = scope.variables.findLast((each) => each.type === type && each.isAutomatic && !each.isVolatile);
  if (twin && random.chance(45))
    return type.kind === 'span' ? `memcpy(${name}, ${twin.name}, ${size});` : `${name} = ${twin.name};`;
  const source = random.chance(35) ? findPointer(scope, span) : undefined;
  if (source && type.kind !== 'span') return `${name} = *${source.text};`;
  if (source) return `memcpy(${name}, ${source.text}, ${size});`;
  if (random.chance(20)) return `memset(${pointer}, 0, ${size});`;
  if (type.kind === 'struct' && random.chance(30))
    return type.fields
      .map((field) =>
        field.type.kind === 'scalar'
          ? `${name}.${field.name} = ${initialiser(field.type, () => anyValue(scope, 0))};`
          : initialise(scope, `${name}.${field.name}`, field.type),
      )
      .join('\n');
  return `fill_${span.element.name}(${pointer}, ${span.length}, ${expression(scope, 'u32', 1)});`;
}

export function declareObject(scope: Scope, type: Type): string {
  const { random } = scope;
  const name = scope.program.newName('v');
  const isVolatile = type.kind === 'scalar' && hasEffects(scope) && random.chance(5);
  const value = (): string => (random.chance(50) ? anyValue(scope, 0) : constant(scope, 'u32'));
  const text =
    type.kind === 'scalar' || random.chance(25)
      ? `${declarator(type, name)} = ${initialiser(type, type.kind === 'scalar' ? () => anyValue(scope) : value)};`
      : `${declarator(type, name)};\n${initialise(scope, name, type)}`;
  scope.variables.push({ name, type, isDistinct: true, isAutomatic: true, isVolatile });
  return isVolatile ? `volatile ${text}` : text;
}

/** Often that of the newest aggregate, so that one can be copied to the other. */
function randomType({ program, random, variables }: Scope): Type {
  const newest = variables.findLast(({ isDistinct, type }) => isDistinct && type.kind !== 'scalar');
  if (newest && random.chance(40)) return newest.type;
  return random.chance(30) ? randomSpan(program, ARRAY_LENGTHS) : random.pick(program.elements);
}

/** Each path gives the object its first value in its own way, and at its own point. */
export function initialiseOnEachPath(scope: Scope): string {
  const { random, program } = scope;
  const name = program.newName('v');
  const type = randomType(scope);
  const original = random.chance(60) ? declareObject(scope, type) : '';
  const variable = { name, type, isDistinct: true, isAutomatic: true };
  const path = (): string => {
    const arm = inner(scope);
    const lines = [statements(arm, random.below(2)), initialise(arm, name, type)];
    arm.variables.push(variable);
    lines.push(statements(arm, random.below(2)), useVariables(arm, scope.variables.length - random.below(2)));
    return `{\n${lines.join('\n')}\n}`;
  };
  const text = `${original}\n${declarator(type, name)};\nif (${condition(scope)}) ${path()} else ${path()}`;
  scope.variables.push(variable);
  return text;
}

export function variableLengthArray(scope: Scope): string {
  const { random, program } = scope;
  const [name, count] = [program.newName('a'), program.newName('n')];
  const type = randomSpan(program, ARRAY_LENGTHS);
  const element = type.element.name;
  const lines = [
    `u32 ${count} = ${type.length} + ${expression(scope, 'u32', 0)} % 16;`,
    scope.repeats < 50 && random.chance(30)
      ? `${element} *${name} = (${element} *)__builtin_alloca(${count} * sizeof(${element}));`
      : `${element} ${name}[${count}];`,
    random.chance(50) ? initialise(scope, name, type) : `fill_${element}(${name}, ${count}, ${anyValue(scope, 0)});`,
  ];
  scope.variables.push({ name, type, isDistinct: true, isAutomatic: true });
  return lines.join('\n');
}

/** A jump out of the block leaks the object, which is harmless. */
export function heapObject(scope: Scope): string | undefined {
  if (!hasEffects(scope)) return undefined;
  const { random, program } = scope;
  const name = program.newName('h');
  const type = randomSpan(program, [1, 1, 1, ...ARRAY_LENGTHS]);
  const [element, size] = [type.element.name, `${type.length} * sizeof(${type.element.name})`];
  const [allocation, release, isZeroed] = random.pick([
    [`(${element} *)malloc(${size})`, `free(${name});`, false],
    [`(${element} *)calloc(1, ${size})`, `free(${name});`, true],
    program.isCpp
      ? [`new ${element}[${type.length}]`, `delete[] ${name};`, false]
      : [`realloc(calloc(1, ${size}), 2 * ${size})`, '', true],
  ] as const);
  const first = isZeroed ? '' : initialise(scope, name, type);
  const within = inner(scope, { nesting: scope.nesting });
  within.variables.push({ name, type, isDistinct: true });
  const last = random.chance(70) ? `observe(${digest({ name, type })});` : '';
  return `{\n${element} *${name} = ${allocation};\n${first}\n${block(within, 2)}\n${last}\n${release}\n}`;
}

export function declarePointer(scope: Scope): string | undefined {
  const type = randomSpan(scope.program, [1, 1, 4, 16]);
  const [first, second] = [findPointer(scope, type, isWritable), findPointer(scope, type, isWritable)];
  if (!first || !second) return undefined;
  const name = scope.program.newName('p');
  const value = scope.random.chance(50) ? first.text : `${condition(scope)} ? ${first.text} : ${second.text}`;
  scope.variables.push({ name, type, isAutomatic: true, pointer: 'local' });
  return `${type.element.name} *${name} = ${value};`;
}

export function assignPointer(scope: Scope): string | undefined {
  const position = scope.variables.findLastIndex((variable) => variable.pointer === 'local' && isWritable(variable));
  if (position < 0) return undefined;
  const { name, type } = scope.variables[position];
  // A global pointer may by now have been lent something younger.
  const older = scope.variables.slice(0, position).filter((each) => each.pointer !== 'global' && isWritable(each));
  const target = findPointer(scope, type as Span, (variable) => older.includes(variable));
  return target && `${name} = ${target.text};`;
}

/** Lets an object escape to a global pointer for the length of a block. */
export function lendObject(scope: Scope): string | undefined {
  const slot = findPlace<Span>(
    scope,
    (type) => type.kind === 'span',
    (each) => each.pointer === 'global' && isWritable(each),
  );
  const lent = slot && findPointer(scope, slot.type, isWritable);
  if (!lent) return undefined;
  const saved = scope.program.newName('s');
  const body = block(inner(scope, { exits: [], isLending: true }));
  return `{\n${slot.type.element.name} *${saved} = ${slot.text};\n${slot.text} = ${lent.text};\n${body}\n${slot.text} = ${saved};\n}`;
}

export function keepAddress(scope: Scope): string | undefined {
  const pointer = findPointer(scope, recentElement(scope));
  if (!pointer) return undefined;
  scope.addresses.push(scope.program.newName('w'));
  return `u64 ${scope.addresses.at(-1)} = address_of(${pointer.text});`;
}

export function copyStruct(scope: Scope): string | undefined {
  const target = findPlace(scope, (type) => type.kind === 'struct', isWritable);
  if (!target) return undefined;
  const source = (): string => findPlace(scope, (type) => type === target.type)!.text;
  const { random } = scope;
  if (random.chance(20)) return `${target.text} = ${condition(scope)} ? ${source()} : ${source()};`;
  return `${random.chance(40) ? `if (${condition(scope)}) ` : ''}${target.text} = ${source()};`;
}

const areApart = ({ variable: left }: Place, { variable: right }: Place): boolean =>
  left !== right && left.isDistinct === true && right.isDistinct === true;

export function callMemoryFunction(scope: Scope): string | undefined {
  const { random } = scope;
  const span = randomSpan(scope.program, [1, 2, 3, 4, 8, 16]);
  const [target, source] = [findPointer(scope, span, isWritable), findPointer(scope, span)];
  if (!target || !source) return undefined;
  const count = random.chance(70) ? span.length : `${expression(scope, 'u32', 0)} % ${span.length + 1}`;
  const size = `${count} * sizeof(${span.element.name})`;
  // Only in an integer does every pattern of bytes have a known meaning.
  if (isInteger(span.element) && random.chance(15) && hasEffects(scope))
    return `observe(memcmp(${target.text}, ${source.text}, ${size}) ${random.pick('== < >')} 0);`;
  if (random.chance(30))
    return `memset(${target.text}, ${isInteger(span.element) ? `(u8)${anyValue(scope, 0)}` : 0}, ${size});`;
  return `${areApart(target, source) && random.chance(70) ? 'memcpy' : 'memmove'}(${target.text}, ${source.text}, ${size});`;
}

export const declareAnyObject = (scope: Scope): string => declareObject(scope, randomType(scope));
