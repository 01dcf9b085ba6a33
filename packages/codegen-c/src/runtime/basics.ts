// Types and macros. With GNU C each maps to an extension; without it, to standard C or to an `#error`.

function either(gnu: string, standard: string): string {
  return `#if CBE_GNU\n${gnu}\n#else\n${standard}\n#endif`;
}

/** A macro for what standard C cannot say. */
function extension(what: string, definition: string): string {
  return either(`#define ${definition}`, `#error "${what} needs GNU C"`);
}

/** A macro whose loss changes no behaviour. */
function hint(name: string, attribute: string): string {
  return either(`#define cbe_${name} __attribute__((${attribute}))`, `#define cbe_${name}`);
}

/** The prototype is spelt as that of the module's own declaration would be, so that the two agree. */
function library(name: string, prototype: string): string {
  return either(`#define cbe_${name} __builtin_${name}`, `${prototype};\n#define cbe_${name} ${name}`);
}

function byteSwap(bits: number): string {
  const type = `uint${bits}_t`;
  const half = (value: string): string => (bits === 16 ? value : `cbe_bswap${bits / 2}((uint${bits / 2}_t)${value})`);
  return `static inline ${type} cbe_bswap${bits}(${type} x) {
  return (${type})((uint${Math.max(bits, 32)}_t)${half('x')} << ${bits / 2} | ${half(`(x >> ${bits / 2})`)});
}`;
}

/** By name, less `cbe_`. @timeless */
export const BASICS: Readonly<Record<string, string>> = {
  ptr: 'typedef void *cbe_ptr;',
  f16: `/* It is only moved, so its type matters just to the calling convention. */
#if CBE_GNU && defined(__FLT16_MAX__)
__extension__ typedef _Float16 cbe_f16;
#else
typedef uint16_t cbe_f16;
#endif`,
  f80: `_Static_assert(LDBL_MANT_DIG == 64, "x86_fp80 needs the long double of x86");
typedef long double cbe_f80;`,
  f128: `#if LDBL_MANT_DIG == 113
typedef long double cbe_f128;
#elif defined(__SIZEOF_FLOAT128__)
__extension__ typedef __float128 cbe_f128;
#else
#error "fp128 needs a long double of that format, or __float128"
#endif`,
  lanes: either(
    '#define cbe_lanes(type, count) type e __attribute__((vector_size(count * sizeof(type))))',
    '#define cbe_lanes(type, count) type e[count]',
  ),
  atomic: '#include <stdatomic.h>\n#define cbe_atomic(type, address) ((volatile _Atomic(type) *)(address))',
  fence: "/* For cbe_atomic's header. */\n#define cbe_fence(scope, order) atomic_##scope##_fence(order)",

  memcpy: library('memcpy', 'cbe_ptr memcpy(cbe_ptr, cbe_ptr, cbe_size)'),
  memmove: library('memmove', 'cbe_ptr memmove(cbe_ptr, cbe_ptr, cbe_size)'),
  memset: library('memset', 'cbe_ptr memset(cbe_ptr, int32_t, cbe_size)'),
  malloc: library('malloc', 'cbe_ptr malloc(cbe_size)'),
  free: library('free', 'void free(cbe_ptr)'),
  trap: either('#define cbe_trap __builtin_trap', 'void abort(void);\n#define cbe_trap abort'),
  unreachable: either('#define cbe_unreachable __builtin_unreachable', '#define cbe_unreachable cbe_trap'),

  may_alias: hint('may_alias', 'may_alias'),
  noinline: hint('noinline', 'noinline'),
  returns_twice: hint('returns_twice', 'returns_twice'),
  used: hint('used', 'used'),
  hidden: hint('hidden', 'visibility("hidden")'),
  /** Without it, two definitions or none fail to link. */
  weak: hint('weak', 'weak'),
  packed: hint('packed', 'packed'),
  symbol: either(
    `#define cbe_quote(text) #text
#define cbe_prefixed(prefix, name) __asm__(cbe_quote(prefix) name)
#define cbe_symbol(name) cbe_prefixed(__USER_LABEL_PREFIX__, name)`,
    '#define cbe_symbol(name)',
  ),
  exact_symbol: extension('an exact symbol name', 'cbe_exact_symbol(name) __asm__(name)'),
  section: extension('a section', 'cbe_section(name) __attribute__((section(name)))'),
  aligned: extension("a function's alignment", 'cbe_aligned(bytes) __attribute__((aligned(bytes)))'),
  alias: extension('an alias', 'cbe_alias(name) __attribute__((alias(name)))'),
  structor: extension('code that runs before or after main', 'cbe_structor(kind) __attribute__((kind))'),
  frame_address: extension("a frame's address", 'cbe_frame_address __builtin_frame_address'),
  return_address: extension('a return address', 'cbe_return_address __builtin_return_address'),
  musttail: `#ifdef __has_attribute
#if __has_attribute(musttail)
#define cbe_musttail __attribute__((musttail))
#endif
#endif
#ifndef cbe_musttail
#error "a guaranteed tail call needs the attribute musttail"
#endif`,

  opaque: `/* Keeps an object in memory: a compiler may drop a volatile access to one that it knows not to be volatile. */
static inline cbe_ptr cbe_opaque(cbe_ptr address) {
${either('  __asm__("" : "+r"(address));\n  return address;', '  volatile cbe_ptr copy = address;\n  return copy;')}
}`,
  copy: `static inline void cbe_copy(cbe_ptr to, cbe_ptr from, size_t size) {
  if (size != 0 && to != from) cbe_memcpy(to, from, size);
}`,
  move: `static inline void cbe_move(cbe_ptr to, cbe_ptr from, size_t size) {
  if (size != 0) cbe_memmove(to, from, size);
}`,
  fill: `static inline void cbe_fill(cbe_ptr to, uint8_t byte, size_t size) {
  if (size != 0) cbe_memset(to, byte, size);
}`,
  volatile_move: `static cbe_ptr cbe_volatile_move(cbe_ptr to, cbe_ptr from, size_t size) {
  to = cbe_opaque(to), from = cbe_opaque(from);
  for (size_t done = 0; done < size; done++) {
    size_t at = (uintptr_t)to < (uintptr_t)from ? done : size - 1 - done;
    ((volatile unsigned char *)to)[at] = ((volatile unsigned char *)from)[at];
  }
  return to;
}`,
  volatile_fill: `static void cbe_volatile_fill(cbe_ptr to, uint8_t byte, size_t size) {
  for (size_t at = 0; at < size; at++) ((volatile unsigned char *)cbe_opaque(to))[at] = byte;
}`,
  allocate: `/* Allocas of variable size are blocks of the heap, each of which points to the one before. */
static cbe_ptr cbe_allocate(cbe_ptr *last, size_t size, size_t alignment) {
  size_t extra = sizeof(cbe_ptr) + alignment;
  cbe_ptr *block = size + extra < size ? NULL : cbe_malloc(size + extra);
  if (block == NULL) cbe_trap();
  *block = *last;
  *last = block;
  return (char *)(block + 1) + (0 - (uintptr_t)(block + 1)) % alignment;
}`,
  release: `static void cbe_release(cbe_ptr *last, cbe_ptr kept) {
  while (*last != kept) {
    cbe_ptr *block = *last;
    *last = *block;
    cbe_free(block);
  }
}`,

  bswap16: byteSwap(16),
  bswap32: byteSwap(32),
  bswap64: byteSwap(64),
};
