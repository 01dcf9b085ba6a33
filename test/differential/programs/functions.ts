// Whole functions: their signatures, attributes and results.

import { bindResult, callStatement, callText, findValue } from './calls.ts';
import { anyValue } from './expressions.ts';
import { declareObject, digest } from './objects.ts';
import {
  type Callee,
  type Effects,
  inner,
  MAX_RECURSION,
  type Program,
  randomSpan,
  type Scope,
  type Variable,
} from './scope.ts';
import { block, statements, useVariables } from './statements.ts';
import { fromScalar, isScalar, type Type, toScalar, U32, U64 } from './types.ts';
import { raise, tryStatement } from './unwinding.ts';

const spell = (type: Type | undefined): string =>
  type?.kind === 'span' ? `${type.element.name} *` : `${type?.name ?? 'void'} `;

function randomSignature(program: Program): Callee {
  const { random, elements, scalars } = program;
  const effects = random.pick<Effects>('const pure arguments arguments arguments any any any');
  const writes = effects === 'arguments' || effects === 'any';
  const parameters = random.list(1 + random.below(4), (index): Type => {
    if (effects === 'const') return random.pick(scalars);
    const isPointer = (index === 0 && effects === 'arguments') || random.chance(45);
    return isPointer ? randomSpan(program, [1, 1, 1, 4, 16, 36]) : random.pick(elements);
  });
  const pointer = parameters.find((type) => type.kind === 'span');
  const result = random.pick(
    writes ? [undefined, pointer, U32, random.pick(elements)] : [U32, U64, random.pick(scalars)],
  );
  return {
    name: program.newName('f'),
    effects,
    parameters,
    result,
    hasRestrict: effects === 'arguments' && random.chance(55),
    // A pointer that came back from a deeper call might be to a local.
    isRecursive: result?.kind !== 'span' && random.chance(18),
    raises: writes && random.chance(40),
    cost: 1,
  };
}

function functionScope(program: Program, fn: Callee, parameters: readonly Variable[], usesAvx2: boolean): Scope {
  const readable = program.globals
    .filter(({ isVolatile }) => !isVolatile)
    .map((each) => ({ ...each, isReadOnly: true }));
  const globals = { const: [], pure: readable, arguments: [], any: program.globals }[fn.effects];
  return {
    ...{ program, fn, random: program.random, variables: [...globals, ...parameters], usesAvx2 },
    ...{ indices: [], addresses: [], exits: [], nesting: 0, isLending: false, mayRaise: fn.raises },
    repeats: fn.isRecursive ? MAX_RECURSION : 1,
  };
}

/** A pointer that is returned comes from a parameter, and so outlives the call. */
function returnStatement(scope: Scope, parameters: readonly Variable[]): string {
  const { result } = scope.fn;
  if (result === undefined) return 'return;';
  const value = findValue(scope, result, (variable) => parameters.includes(variable) && !variable.isAutomatic);
  if (value !== undefined) return `return ${value};`;
  if (result.kind === 'span') return `return ${parameters.find(({ type }) => type === result)!.name};`;
  const within = inner(scope);
  return `{\n${declareObject(within, result)}\nreturn ${within.variables.at(-1)!.name};\n}`;
}

/** The call in tail position, or with only an accumulation after it. */
function recursiveReturn(scope: Scope): string {
  const { fn, random } = scope;
  const lines: string[] = [];
  const type = fn.result;
  const before = type && isScalar(type) && random.chance(70) ? bindResult(scope, U32, anyValue(scope, 1)) : undefined;
  const operand = scope.variables.at(-1)!.name;
  const call = callText(scope, fn, lines, 'depth - 1')!;
  if (before === undefined || type?.kind !== 'scalar')
    return [...lines, type === undefined ? `${call};\nreturn;` : `return ${call};`].join('\n');
  const word = type === U64 ? 'u64' : 'u32';
  const combined = `(${fromScalar(type, word, call)} ${random.pick('+ + * ^ | -')} ${random.pick([operand, `(${operand} + depth)`])})`;
  return [before, ...lines, `return ${toScalar(type, combined)};`].join('\n');
}

function attributesOf(program: Program, fn: Callee, usesAvx2: boolean): string {
  const { random } = program;
  const inlining = random.pick(['', '', '', 'noinline', 'noinline', 'cold', 'always_inline']);
  const attributes = [
    (fn.effects === 'const' || fn.effects === 'pure') && random.chance(50) ? fn.effects : '',
    inlining === 'always_inline' && (usesAvx2 || fn.isRecursive) ? '' : inlining,
    usesAvx2 ? 'target("avx2")' : '',
    !fn.raises && random.chance(20) ? 'nothrow' : '',
  ].filter(Boolean);
  return `${random.chance(55) ? 'static' : 'PUBLIC'} __attribute__((${attributes.join(', ')}))`;
}

export function randomFunction(program: Program): string {
  const { random } = program;
  const fn = randomSignature(program);
  const parameters = fn.parameters.map((type): Variable => {
    const name = program.newName('q');
    if (type.kind !== 'span') return { name, type, isDistinct: true, isAutomatic: true };
    return { name, type, isDistinct: fn.hasRestrict, isReadOnly: fn.effects === 'pure' };
  });
  const usesAvx2 = program.mayUseAvx2 && random.chance(20);
  const exit = (from: Scope): string => returnStatement(from, parameters);
  const scope = { ...functionScope(program, fn, parameters, usesAvx2), exits: [exit] };
  const first = scope.variables.length;
  const lines = [
    fn.isRecursive ? `if (depth == 0) ${exit(scope)}` : '',
    statements(scope, random.pick(fn.isRecursive ? [0, 0, 1, 2] : [1, 1, 2, 3, 4, 6])),
    fn.raises && random.chance(50) ? `${raise(scope)}\n${block(inner(scope), 0)}` : '',
    useVariables(scope, first),
    fn.isRecursive ? recursiveReturn(scope) : exit(scope),
  ];
  program.callees.push(fn);
  const declared = parameters.map(
    ({ name, type }) => `${spell(type)}${fn.hasRestrict && type.kind === 'span' ? '__restrict ' : ''}${name}`,
  );
  const list = [...(fn.isRecursive ? ['u32 depth'] : []), ...declared].join(', ');
  return `${attributesOf(program, fn, usesAvx2)} ${spell(fn.result)}${fn.name}(${list}) {\n${lines.join('\n')}\n}`;
}

/** Calls each function, catches what it raises, and in the end observes all globals. */
export function entryFunction(program: Program): string {
  const { random } = program;
  const driver = (callee: Callee): string => {
    const fn: Callee = { ...callee, effects: 'any', isRecursive: false, raises: false };
    const scope = functionScope(program, fn, [], program.mayUseAvx2 && random.chance(25));
    const first = scope.variables.length;
    const call = (within: Scope): string => {
      const start = within.variables.length;
      return `${callStatement(within, callee) ?? ''}\n${useVariables(within, start)}`;
    };
    const lines = [statements(inner(scope, { nesting: 2, variables: scope.variables }), random.below(2))];
    lines.push(callee.raises ? tryStatement(scope, call)! : call(inner(scope, { variables: scope.variables })));
    lines.push(useVariables(scope, first));
    const attributes = [scope.usesAvx2 ? 'target("avx2")' : '', random.chance(50) ? 'noinline' : ''].filter(Boolean);
    return `static __attribute__((${attributes})) void try_${callee.name}(void) {\n${lines.join('\n')}\n}`;
  };
  const calls = program.callees.map(({ name }) => `try_${name}();`).join('\n');
  const results = program.globals.map((global) => `observe(${digest(global)});`).join('\n');
  return `${program.callees.map(driver).join('\n')}
ENTRY(void) {\nreset_pointers();\nfor (u32 round = opaque(${random.pick('1 2 3')}); round > 0; round--) {\n${calls}\n}\n${results}\n}`;
}
