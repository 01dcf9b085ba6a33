// The start of the file. Whatever it can define is named `cbe_…`, and it defines just what the rest of the text names.

import type { DataLayout } from '@tsllvm/ir-core';
import { BASICS } from './basics.ts';
import { FLOAT_TEMPLATES } from './floats.ts';
import { WIDE_ROUTINES, WIDE_TEMPLATES } from './wide-integers.ts';

export const PREFIX = 'cbe_';

export function floatTypeName(bits: number): string {
  return bits === 32 ? 'float' : bits === 64 ? 'double' : `cbe_f${bits}`;
}

function entry(table: Readonly<Record<string, string>>, name: string): string | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

function instantiate(name: string): string | undefined {
  const [, stem = '', family, digits] = /^(?:([a-z]+)_)?([wf])(\d+)$/.exec(name) ?? [];
  if (family === 'f')
    return entry(FLOAT_TEMPLATES, stem)?.replaceAll('_fN', `_f${digits}`).replaceAll('FLOAT', floatTypeName(+digits));
  if (family === undefined) return undefined;
  // Two words are passed as `__int128` is.
  if (stem === '')
    return `typedef struct { ${digits === '2' ? '_Alignas(16) ' : ''}uint64_t w[${digits}]; } cbe_${name};`;
  return entry(WIDE_TEMPLATES, stem)
    ?.replaceAll('_wN', `_w${digits}`)
    .replaceAll('WIDE', `cbe_w${digits}`)
    .replaceAll('COUNT', digits);
}

function header(layout: DataLayout): string {
  const bits = layout.pointerBits();
  const order = layout.isBigEndian ? 'BIG' : 'LITTLE';
  return `#include <float.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#ifndef CBE_GNU
#ifdef __GNUC__
#define CBE_GNU 1
#else
#define CBE_GNU 0
#endif
#endif
#define CBE_BIG_ENDIAN ${Number(layout.isBigEndian)}

_Static_assert(sizeof(void *) == ${bits / 8}, "the module is laid out for pointers of ${bits} bits");
_Static_assert(sizeof(int) ${bits > 16 ? '==' : '<='} 4 && (int8_t)254 >> 1 == -1, "integers must be the usual ones");
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_${order}_ENDIAN__
#error "the module is laid out for a ${order.toLowerCase()}-endian CPU"
#endif

/* Each operation rounds by itself, and the IR does not have the exact C types of library functions. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#pragma clang diagnostic ignored "-Wincompatible-library-redeclaration"
#pragma clang diagnostic ignored "-Wbuiltin-requires-header"
#elif defined(__GNUC__)
#ifdef __FP_FAST_FMAF
#pragma GCC optimize("fp-contract=off")
#endif
#pragma GCC diagnostic ignored "-Wbuiltin-declaration-mismatch"
#else
#pragma STDC FP_CONTRACT OFF
#endif
`;
}

export class Prelude {
  private readonly definitions = new Map<string, string>();

  constructor(private readonly layout: DataLayout) {}

  /** Returns the whole name. `define` runs once. */
  offer(name: string, define: (wholeName: string) => string): string {
    if (!this.definitions.has(name)) this.definitions.set(name, define(PREFIX + name));
    return PREFIX + name;
  }

  /** What must come before these texts. */
  render(texts: readonly string[]): string {
    const pieces = [header(this.layout)];
    const seen = new Set<string>();
    const scan = (text: string): void => {
      for (const [, name] of text.matchAll(/\bcbe_(\w+)/g)) {
        if (seen.has(name)) continue;
        seen.add(name);
        const definition =
          this.definitions.get(name) ?? entry(BASICS, name) ?? entry(WIDE_ROUTINES, name) ?? instantiate(name);
        if (definition === undefined) continue;
        scan(definition);
        pieces.push(definition);
      }
    };
    for (const text of texts) scan(text);
    return `${pieces.join('\n')}\n`;
  }
}
