// The last argument of the builder's methods, and the keywords that stand for members of enums.

import { type AtomicOrdering, Flag, IN_BOUNDS, ORDERING_NAMES } from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { closestMatch } from '../support/suggest.ts';
import { isObjectLiteral, refuse } from './misuse.ts';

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

/** The other options of a primitive type. The methods check the rest. */
const OPTION_SORTS: Readonly<Record<string, string | undefined>> = {
  name: 'string',
  syncScope: 'string',
  align: 'number',
  fastMath: 'number',
  callingConvention: 'number',
  volatile: 'boolean',
  weak: 'boolean',
  cleanup: 'boolean',
  unsigned: 'boolean',
};

/** The options as an object, with none that `method` does not know. */
export function readOptions<Options>(
  method: string,
  options: Named<Options> | undefined,
  known: readonly string[] = [],
): Partial<Options> & { readonly name?: string } {
  if (options === undefined || typeof options === 'string') return { name: options } as object;
  const role = `the last argument of '${method}'`;
  if (!isObjectLiteral(options)) refuse(role, 'a name or options', options);
  for (const [key, value] of Object.entries(options)) {
    if (key !== 'name' && !known.includes(key)) {
      const match = closestMatch(key, ['name', ...known]);
      const advice = match ? `did you mean '${match}'?` : `it has ${['name', ...known].join(', ')}`;
      throw new UsageError(`'${method}' has no option '${key}': ${advice}`);
    }
    const sort = key in FLAG_OPTIONS ? 'boolean' : OPTION_SORTS[key];
    // A flag may be the result of a test of bits.
    const fits = typeof value === sort || (sort === 'boolean' && typeof value === 'number');
    if (sort !== undefined && !fits && (value ?? null) !== null)
      refuse(`the ${key} of '${method}'`, `a ${sort}`, value);
  }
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
