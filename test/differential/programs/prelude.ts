// What a program starts with. It includes no header, since reading those would take longer than all else.

import { VECTORS } from './extensions.ts';
import type { Program } from './scope.ts';
import { type Element, fromScalar, type Type, toScalar } from './types.ts';

const DECLARATIONS = `typedef unsigned char u8; typedef unsigned short u16; typedef unsigned u32; typedef unsigned long u64;
typedef signed char i8; typedef short i16; typedef int i32; typedef long i64;
typedef union { u64 of8[2]; u32 of4[4]; u16 of2[8]; u8 of1[16]; } Bytes;
typedef u64 JumpBuffer[25];
#ifndef PUBLIC
#define PUBLIC
#endif
#define NOINLINE __attribute__((noinline))
#define HIDE(f) ((__typeof__(&f))opaque_pointer((void *)&f))
#ifdef __cplusplus
#define C_LINKAGE extern "C"
#else
#define C_LINKAGE
#endif
C_LINKAGE void observe(u64) __attribute__((nothrow));
C_LINKAGE u32 opaque(u32) __attribute__((const));
C_LINKAGE void *opaque_pointer(void *);
C_LINKAGE void *malloc(u64), *calloc(u64, u64), *realloc(void *, u64), free(void *);
C_LINKAGE void *memcpy(void *, const void *, u64), *memmove(void *, const void *, u64), *memset(void *, int, u64);
C_LINKAGE int memcmp(const void *, const void *, u64), abs(int), fesetround(int);
C_LINKAGE double rint(double), nearbyint(double);
// Under another name, it stays a call in the IR.
C_LINKAGE double library_rint(double) __asm__("rint");`;

const JUMPS = `int _setjmp(void *) __attribute__((returns_twice));
void longjmp(void *, int) __attribute__((noreturn));
static void *handler;
HELPER void fail(u32 code) { longjmp(handler, code | 1); }`;

const EXCEPTIONS = `struct Fault { virtual u32 code() const { return 0; } };
struct Error : Fault {
  u32 value;
  explicit Error(u32 value) : value(value) {}
  Error(const Error &other) : value(other.value) {}
  ~Error() { observe(value); }
  u32 code() const override { return value + 1; }
};
template <class T> struct Guard {
  T *target;
  u8 value;
  Guard(T *target, u8 value) : target(target), value(value) {}
  MEMBER ~Guard() { *target = (T)(((u64)(i64)*target + value) & 127); }
};
HELPER void fail(u32 code) { if (code & 1) throw code; throw Error(code); }`;

const COMMON_HELPERS = `HELPER void fail_if(int fails, u32 code) { if (fails) fail(code); }
HELPER u64 address_of(const void *p) { return (u64)p; }
HELPER int is_same(const void *p, const void *q) { return p == q; }`;

function vectorHelpers(type: string, lanes: number, mayUseAvx2: boolean): string {
  const lane = type.split('x')[0];
  // By pointer, since clang -O0 misaligns a wide vector that it passes on the stack after a dynamic alloca.
  const mix = (suffix: string): string =>
    `${type} mix_${type}${suffix}(${type} *a, ${type} *b) { return *a * 3 + *b; }`;
  return `typedef ${lane} ${type} __attribute__((vector_size(${lanes} * sizeof(${lane}))));
HELPER ${mix('')}\n${mayUseAvx2 ? `HELPER __attribute__((target("avx2"))) ${mix('_avx2')}` : ''}`;
}

/** `fill_T` and `digest_T`, which write and read every scalar of some elements, and no padding. */
export function elementHelpers(element: Element): string {
  const parts: [string, Type][] =
    element.kind === 'struct' ? element.fields.map(({ name, type }) => [`p[i].${name}`, type]) : [['p[i]', element]];
  const call = (verb: string, text: string, type: Type): string =>
    type.kind === 'span' ? `${verb}_${type.element.name}(${text}, ${type.length}` : `${verb}_${type.name}(&${text}, 1`;
  const fills = parts.map(([text, type], index) => {
    const value = `(seed + i * 77 + ${index})`;
    return type.kind === 'scalar' ? `${text} = ${toScalar(type, value)};` : `${call('fill', text, type)}, ${value});`;
  });
  const digests = parts.map(
    ([text, type]) =>
      `hash = hash * 31 + ${type.kind === 'scalar' ? fromScalar(type, 'u64', text) : `${call('digest', text, type)})`};`,
  );
  const { name } = element;
  return `LOOPER void fill_${name}(${name} *p, u32 n, u32 seed) { for (u32 i = 0; i < n; i++) { ${fills.join(' ')} } }
LOOPER u64 digest_${name}(const ${name} *p, u32 n) { u64 hash = 0; for (u32 i = 0; i < n; i++) { ${digests.join(' ')} } return hash; }`;
}

/** Each helper may be inlined in some programs, and in others is known only by the attributes inferred for it. */
export function chooseInlining({ random }: Program, text: string): string {
  const chances: Record<string, number> = { HELPER: 55, MEMBER: 30, LOOPER: 70 };
  return text.replace(
    /HELPER|MEMBER|LOOPER/g,
    (mark) => `${mark === 'MEMBER' ? '' : 'static'}${random.chance(chances[mark]) ? ' NOINLINE' : ''}`,
  );
}

export const declarations = ({ accessesFenv }: Program): string =>
  `${accessesFenv ? '#pragma STDC FENV_ACCESS ON\n' : ''}${DECLARATIONS}`;

export function helpers({ isCpp, mayUseAvx2 }: Program): string {
  const vectors = Object.entries(VECTORS).map(([type, lanes]) => vectorHelpers(type, lanes, mayUseAvx2));
  return [isCpp ? EXCEPTIONS : JUMPS, COMMON_HELPERS, ...vectors].join('\n');
}
