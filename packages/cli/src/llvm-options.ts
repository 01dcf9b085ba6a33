// Options of LLVM's tools that have no meaning here, and that it is harmless to ignore.

import { type Option, option } from './options.ts';

/** `reason` says why it changes nothing. Without `values` it is a flag. */
export function ignored(reason: string, values?: readonly string[]): Option {
  const traits = { group: 'Accepted as in LLVM, and ignored', hidden: true };
  return values ? option.choice(values, reason, traits) : option.flag(reason, traits);
}

/** For every command that reads IR. @timeless */
export const READER_OPTIONS = {
  'opaque-pointers': { ...ignored('Pointers are always opaque', ['true', '1']), implicit: 'true' },
};

export const RELOCATION_MODELS = ['pic', 'static', 'dynamic-no-pic'] as const;
