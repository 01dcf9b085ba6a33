// The last argument of the builder's methods, and the keywords that stand for members of enums.

import { type AtomicOrdering, Flag, IN_BOUNDS, ORDERING_NAMES } from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { refuse } from './misuse.ts';

/** The name of the result, alone or with other options. */
export type Named<Options = unknown> = string | (Options & { readonly name?: string });

export type IntegerPredicateName = 'eq' | 'ne' | `${'s' | 'u'}${'gt' | 'ge' | 'lt' | 'le'}`;
export type FloatPredicateName =
  `${'o' | 'u'}${'eq' | 'ne' | 'gt' | 'ge' | 'lt' | 'le'}` | 'ord' | 'uno' | 'true' | 'false';
export type OrderingName = 'unordered' | 'monotonic' | 'acquire' | 'release' | 'acq_rel' | 'seq_cst';
export type AtomicOperationName =
  | 'xchg'
  | `${'' | 'f'}${'add' | 'sub'}`
  | 'and'
  | 'nand'
  | 'or'
  | 'xor'
  | `${'' | 'u' | 'f'}${'max' | 'min'}`
  | 'fmaximum'
  | 'fminimum'
  | 'uinc_wrap'
  | 'udec_wrap'
  | 'usub_cond'
  | 'usub_sat';

const FLAG_OPTIONS: Readonly<Record<string, number>> = {
  nuw: Flag.NoUnsignedWrap,
  nsw: Flag.NoSignedWrap,
  exact: Flag.Exact,
  disjoint: Flag.Disjoint,
  nneg: Flag.NonNegative,
  samesign: Flag.SameSign,
  nusw: Flag.NoUnsignedSignedWrap,
  inbounds: IN_BOUNDS,
};

/** The options as an object, with none that `method` does not know. */
export function readOptions<Options>(
  method: string,
  options: Named<Options> | undefined,
  known: readonly string[] = [],
): Partial<Options> & { readonly name?: string } {
  if (options === undefined || typeof options === 'string') return { name: options } as object;
  const role = `the last argument of '${method}'`;
  if (typeof options !== 'object' || options?.constructor !== Object) refuse(role, 'a name or options', options);
  const unknown = Object.keys(options).find((key) => key !== 'name' && !known.includes(key));
  if (unknown !== undefined)
    throw new UsageError(`'${method}' has no option '${unknown}': it has ${['name', ...known].join(', ')}`);
  if (typeof (options.name ?? '') !== 'string') refuse(`the name given to '${method}'`, 'a string', options.name);
  return options;
}

/** The `Flag` bits of the options that are on. */
export function flagsOf(options: object): number {
  let flags = 0;
  for (const [key, isOn] of Object.entries(options)) if (isOn) flags |= FLAG_OPTIONS[key] ?? 0;
  return flags;
}

/** The member of an enum for a keyword, or the member itself. `keywords` spells the members from `first` on. */
export function fromKeyword(given: string | number, keywords: readonly string[], role: string, first = 0): number {
  const index = typeof given === 'number' ? given - first : keywords.indexOf(given);
  if (!keywords[index]) refuse(role, `one of ${keywords.filter(Boolean).join(', ')}`, given);
  return first + index;
}

export function orderingOf(ordering: OrderingName | AtomicOrdering): AtomicOrdering {
  return fromKeyword(ordering, ORDERING_NAMES, 'an atomic ordering');
}
