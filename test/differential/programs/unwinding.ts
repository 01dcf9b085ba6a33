// Leaving by `longjmp` in C, and by exceptions in C++.

import { anyValue, condition, expression } from './expressions.ts';
import { findPointer } from './places.ts';
import { hasEffects, inner, isWritable, type Scope } from './scope.ts';
import { block } from './statements.ts';
import { spanOf } from './types.ts';

export function raise(scope: Scope): string | undefined {
  if (!scope.mayRaise) return undefined;
  const { random, program } = scope;
  const value = expression(scope, 'u32', 0);
  const direct = program.isCpp ? random.pick([`throw ${value};`, `throw Error(${value});`]) : 'longjmp(handler, 1);';
  const test = condition(scope);
  return random.pick([`if (${test}) ${direct}`, `if (${test}) fail(${value});`, `fail_if(${test}, ${value});`]);
}

/** Leaving a block in this way skips the code that takes back what was lent to the global pointers. */
const recover = ({ fn }: Scope): string => (fn.effects === 'any' ? 'reset_pointers();' : '');

/** Most bodies should end early, and after some work. */
function guardedBlock(body: Scope, makeBody: (body: Scope) => string): string {
  const work = makeBody(inner(body, { nesting: body.nesting }));
  return `{\n${work}\n${body.random.chance(60) ? raise(body) : ''}\n}`;
}

function catchException(scope: Scope, makeBody: (body: Scope) => string): string {
  const { random } = scope;
  const handler = (caught: string, first: string): string =>
    ` catch (${caught}) {\n${recover(scope)}\n${first}\n${random.chance(40) ? block(inner(scope)) : ''}\n}`;
  const again = scope.mayRaise && random.chance(20) ? `if (${condition(inner(scope, { variables: [] }))}) throw;` : '';
  return [
    `try ${guardedBlock(inner(scope, { mayRaise: true }), makeBody)}`,
    random.chance(50) ? handler('const Error &error', 'observe(error.code());') : '',
    random.chance(50) ? handler('u32 code', 'observe(code);') : '',
    scope.mayRaise && random.chance(30) ? handler('i64', '') : handler('...', again),
  ].join('');
}

/** An automatic object that is changed after `setjmp` has no known value after `longjmp`, unless it is volatile. */
function catchJump(scope: Scope, makeBody: (body: Scope) => string): string | undefined {
  if (scope.isLending) return undefined;
  const [buffer, outer] = ['buffer', 'outer'].map(scope.program.newName);
  const variables = scope.variables.map((variable) =>
    variable.isAutomatic && !variable.isVolatile ? { ...variable, isReadOnly: true } : variable,
  );
  const body = guardedBlock(inner(scope, { variables, mayRaise: true, exits: [] }), makeBody);
  const handler = scope.random.chance(50) ? block(inner(scope)) : '';
  return `{\nJumpBuffer ${buffer};\nvoid *${outer} = handler;\nhandler = ${buffer};
if (_setjmp(${buffer}) == 0) {\n${body}\nhandler = ${outer};\n} else {\nhandler = ${outer};\n${recover(scope)}\n${handler}\n}\n}`;
}

export function tryStatement(scope: Scope, makeBody: (body: Scope) => string = block): string | undefined {
  if (!hasEffects(scope)) return undefined;
  return (scope.program.isCpp ? catchException : catchJump)(scope, makeBody);
}

/** An object whose destructor changes a variable, however its block is left. */
export function declareGuard(scope: Scope): string | undefined {
  const { program, random } = scope;
  const type = random.pick(program.scalars);
  const pointer = program.isCpp && hasEffects(scope) ? findPointer(scope, spanOf(type, 1), isWritable) : undefined;
  return pointer && `Guard<${type.name}> ${program.newName('guard')}(${pointer.text}, (u8)${anyValue(scope, 0)});`;
}

export function callLambda(scope: Scope): string | undefined {
  if (!scope.program.isCpp) return undefined;
  const attribute = scope.random.chance(40) ? 'NOINLINE ' : '';
  return `[&]() ${attribute}${block(inner(scope, { exits: [], usesAvx2: false }))}();`;
}
