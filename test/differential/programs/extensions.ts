// Statements that use GNU C's extensions and the floating-point environment.

import { bindResult } from './calls.ts';
import { anyValue, condition, expression, inexactExpression } from './expressions.ts';
import { findPointer } from './places.ts';
import { hasEffects, inner, isWritable, type Scope } from './scope.ts';
import { block } from './statements.ts';
import { INTEGERS, isInteger, spanOf, U32 } from './types.ts';

/** Vector types, by their lanes. */
export const VECTORS = { u32x4: 4, u32x8: 8, u16x8: 8, u64x2: 2, u8x16: 16 };

function integerPointer(scope: Scope): string | undefined {
  const type = scope.random.pick(scope.program.scalars);
  return isInteger(type) ? findPointer(scope, spanOf(type, 1), isWritable)?.text : undefined;
}

export function checkOverflow(scope: Scope): string | undefined {
  const { random } = scope;
  const result = integerPointer(scope);
  const operands = random.list(2, () => `(${random.pick(INTEGERS).name})${anyValue(scope, 1)}`).join(', ');
  return result && bindResult(scope, U32, `__builtin_${random.pick('add sub mul')}_overflow(${operands}, ${result})`);
}

export function updateAtomically(scope: Scope): string | undefined {
  const pointer = hasEffects(scope) ? integerPointer(scope) : undefined;
  const [operation, order] = [scope.random.pick('fetch_add fetch_xor exchange_n'), scope.random.pick('0 4 5')];
  return pointer && bindResult(scope, U32, `__atomic_${operation}(${pointer}, (u8)${anyValue(scope, 0)}, ${order})`);
}

/** Assembly that writes memory, and that may jump. */
export function runAssembly(scope: Scope): string | undefined {
  const { random } = scope;
  const pointer = hasEffects(scope) ? integerPointer(scope) : undefined;
  if (!pointer) return undefined;
  const label = scope.program.newName('landing');
  const write = `"xorb $${1 + random.below(99)}, (%0)"`;
  const after = `\nobserve(*${pointer});`;
  if (random.chance(25)) return `__asm__ volatile(${write} : : "r"(${pointer}) : "memory", "cc");`;
  const jump = `__asm__ goto(${write} "\\n testl %1, %1\\n jnz %l2" : : "r"(${pointer}), "r"((u32)${condition(scope)}) : "memory", "cc" : ${label});`;
  const sometimes = random.chance(50)
    ? `if (${condition(scope)}) ${jump} else ${random.chance(50) ? block(inner(scope)) : `*${pointer} = (u8)${anyValue(scope, 0)};`}`
    : jump;
  return `${sometimes}\n${random.chance(50) ? block(inner(scope)) : ''}\n${label}:;${random.chance(50) ? after : ''}`;
}

export function computeWithVectors(scope: Scope): string {
  const { random, program } = scope;
  const [type, lanes] = random.pick(Object.entries(VECTORS));
  const [left, right] = ['x', 'x'].map(program.newName);
  const lane = (): string => `(${type.split('x')[0]})${anyValue(scope, 0)}`;
  // A wide vector is returned in other registers where there is AVX, so caller and callee must agree about that.
  const mix = `mix_${type}${scope.usesAvx2 ? '_avx2' : ''}`;
  const steps = [
    () => `${left} ${random.pick('+ - * ^ &')}= ${right};`,
    () => `${right} = ${left} >> ${random.below(8)};`,
    () => `${left} ^= (${type})(${left} > ${right});`,
    () => `${right}[${expression(scope, 'u32', 0)} % ${lanes}] = ${lane()};`,
    () => `${left} = __builtin_shufflevector(${left}, ${right}, ${random.list(lanes, () => random.below(lanes * 2))});`,
    () => `${left} = ${mix}(&${left}, &${right});`,
    () => `${right} = ${mix}(&${right}, &${left});`,
  ];
  return [
    ...[left, right].map((name) => `${type} ${name} = { ${random.list(Math.min(lanes, 4), lane)} };`),
    ...random.list(2 + random.below(3), () => random.pick(steps)()),
    bindResult(scope, U32, `(u32)${left}[${random.below(lanes)}] + (u32)${right}[${lanes - 1}]`),
  ].join('\n');
}

/** Writes a union through some members, and reads it through another. */
export function punThroughUnion(scope: Scope): string {
  const { random } = scope;
  const name = scope.program.newName('pun');
  const member = (): string => {
    const bytes = random.pick([1, 2, 4, 8]);
    return `${name}.of${bytes}[${random.below(16 / bytes)}]`;
  };
  return [
    `Bytes ${name} = { { ${anyValue(scope, 1)}, ${anyValue(scope, 0)} } };`,
    ...random.list(
      2,
      () => `${random.chance(40) ? `if (${condition(scope, 0)}) ` : ''}${member()} = ${anyValue(scope, 0)};`,
    ),
    bindResult(scope, U32, `(u32)${member()} + (u32)${member()}`),
  ].join('\n');
}

/** The same inexact operation, before and after the rounding mode may have changed. */
export function changeRounding(scope: Scope): string | undefined {
  if (!scope.program.accessesFenv || scope.fn.effects !== 'any') return undefined;
  const value = `observe(${inexactExpression(scope)});`;
  return `${value}\nfesetround(${scope.random.below(4) << 10});\n${value}`;
}

/** Without builtins a library function's name means nothing: the harness's `abs` has an effect. */
export function callOwnAbs(scope: Scope): string | undefined {
  if (!scope.program.isFreestanding || !hasEffects(scope)) return undefined;
  return bindResult(scope, U32, `abs((i16)${anyValue(scope, 0)})`);
}
