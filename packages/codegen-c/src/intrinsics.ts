// The intrinsics that legalisation leaves, and `va_arg`.

import { type CallLike, Intrinsic, isNullValue, TypeKind, type VAArgInst, type Value } from '@tsllvm/ir-core';
import { type Body, bare } from './body.ts';
import { heldBits, wrap } from './integers.ts';
import { sizeOf } from './memory.ts';

type Writer = (body: Body, call: CallLike, args: readonly Value[]) => void;

const nothing: Writer = () => undefined;
const trap: Writer = (body) => body.write('cbe_trap();');

const block =
  (plain: string, volatile: string): Writer =>
  (body, _, [destination, source, size, isVolatile]) => {
    const args = [body.read(destination), body.read(source), sizeOf(body, size)].map(bare);
    body.write(`cbe_${isNullValue(isVolatile) ? plain : `volatile_${volatile}`}(${args.join(', ')});`);
  };

const frameQuestion =
  (name: string): Writer =>
  (body, call, [depth]) =>
    body.evaluate(call, `cbe_${name}_address(${body.read(depth)})`);

/** The program's list is bytes, so C's macros work on a copy of it. */
function withList(body: Body, from: Value | null, statement: string, to: Value): void {
  const load = from === null ? '' : `cbe_memcpy(&cbe_list, ${bare(body.read(from))}, sizeof cbe_list); `;
  body.write(
    `{ va_list cbe_list; ${load}${statement}cbe_memcpy(${bare(body.read(to))}, &cbe_list, sizeof cbe_list); }`,
  );
}

export function writeVAArg(body: Body, instruction: VAArgInst): void {
  const { type, pointer } = instruction;
  const isSmall = type.isInteger() && type.bitWidth <= 64;
  let promoted = type.kind === TypeKind.Float ? 'double' : body.unit.types.name(type);
  if (isSmall && heldBits(type.bitWidth) <= 16) promoted = 'unsigned';
  const argument = `va_arg(cbe_list, ${promoted})`;
  withList(
    body,
    pointer,
    `${body.read(instruction)} = ${isSmall ? wrap(type.bitWidth, argument) : argument}; `,
    pointer,
  );
}

/** @timeless */
export const INTRINSICS: Readonly<Partial<Record<Intrinsic, Writer>>> = {
  [Intrinsic.LifetimeStart]: nothing,
  [Intrinsic.LifetimeEnd]: nothing,
  [Intrinsic.Assume]: nothing,
  [Intrinsic.ExperimentalNoaliasScopeDecl]: nothing,
  [Intrinsic.Donothing]: nothing,
  [Intrinsic.Prefetch]: nothing,
  [Intrinsic.Trap]: trap,
  [Intrinsic.Debugtrap]: trap,
  [Intrinsic.Ubsantrap]: trap,
  [Intrinsic.Memcpy]: block('copy', 'move'),
  [Intrinsic.MemcpyInline]: block('copy', 'move'),
  [Intrinsic.Memmove]: block('move', 'move'),
  [Intrinsic.Memset]: block('fill', 'fill'),
  [Intrinsic.MemsetInline]: block('fill', 'fill'),
  [Intrinsic.Bswap]: (body, call, [value]) =>
    body.evaluate(call, `cbe_bswap${call.type.bitWidth}(${bare(body.read(value))})`),
  [Intrinsic.ThreadlocalAddress]: (body, call, [variable]) => body.evaluate(call, body.read(variable)),
  [Intrinsic.Frameaddress]: frameQuestion('frame'),
  [Intrinsic.Returnaddress]: frameQuestion('return'),
  [Intrinsic.Stacksave]: (body, call) => body.evaluate(call, body.heapList ?? '(cbe_ptr)0'),
  [Intrinsic.Stackrestore](body, _, [kept]) {
    if (body.heapList !== undefined) body.write(`cbe_release(&${body.heapList}, ${bare(body.read(kept))});`);
  },
  [Intrinsic.SetRounding](body) {
    throw body.unit.unsupported('a change of the rounding mode');
  },
  [Intrinsic.VaStart](body, _, [list]) {
    const last = body.parameterNames.at(-1);
    if (last === undefined) throw body.unit.unsupported("'va_start' in a function with no named parameter");
    withList(body, null, `va_start(cbe_list, ${last}); `, list);
  },
  [Intrinsic.VaCopy]: (body, _, [destination, source]) => withList(body, source, '', destination),
  [Intrinsic.VaEnd]: nothing,
};
