// Integers of more than 64 bits, as structs of 64-bit words, the lowest first.

/** `body` sets `r.w[i]` for each word, from the lowest. `state` is carried between the words. */
function wordWise(name: string, parameters: string, body: string, state = ''): string {
  return `static inline WIDE cbe_${name}_wN(${parameters}) {
  WIDE r;${state && `\n  uint64_t ${state};`}
  for (int i = 0; i < COUNT; i++) {
    ${body.replaceAll('\n', '\n    ')}
  }
  return r;
}`;
}

const BOTH = 'WIDE a, WIDE b';

/** The operations for any count of words. `WIDE` is the type, and `_wN` ends the names for the same count. @timeless */
export const WIDE_TEMPLATES: Readonly<Record<string, string>> = {
  and: wordWise('and', BOTH, 'r.w[i] = a.w[i] & b.w[i];'),
  or: wordWise('or', BOTH, 'r.w[i] = a.w[i] | b.w[i];'),
  xor: wordWise('xor', BOTH, 'r.w[i] = a.w[i] ^ b.w[i];'),
  add: wordWise(
    'add',
    BOTH,
    `uint64_t sum = a.w[i] + b.w[i];
r.w[i] = sum + carry;
carry = (sum < a.w[i]) | (r.w[i] < sum);`,
    'carry = 0',
  ),
  sub: wordWise(
    'sub',
    BOTH,
    `uint64_t difference = a.w[i] - b.w[i];
r.w[i] = difference - borrow;
borrow = (a.w[i] < b.w[i]) | (difference < borrow);`,
    'borrow = 0',
  ),
  mul: `static inline WIDE cbe_mul_wN(WIDE a, WIDE b) {
  WIDE r = {{0}};
  for (int i = 0; i < COUNT; i++) {
    uint64_t carry = 0;
    for (int j = 0; i + j < COUNT; j++) r.w[i + j] = cbe_multiply_add(a.w[i], b.w[j], r.w[i + j], &carry);
  }
  return r;
}`,
  word: `/* Word i of a number that goes on with zeros below and \`fill\` above. */
static inline uint64_t cbe_word_wN(const WIDE *a, int i, uint64_t fill) {
  return i < 0 ? 0 : i < COUNT ? a->w[i] : fill;
}`,
  shl: wordWise(
    'shl',
    'WIDE a, uint64_t count',
    `int from = i - (int)(count / 64 % COUNT);
r.w[i] = cbe_word_wN(&a, from, 0) << count % 64 | cbe_word_wN(&a, from - 1, 0) >> 1 >> (63 - count % 64);`,
  ),
  shift: wordWise(
    'shift',
    'WIDE a, uint64_t count, uint64_t fill',
    `int from = i + (int)(count / 64 % COUNT);
r.w[i] = cbe_word_wN(&a, from, fill) >> count % 64 | cbe_word_wN(&a, from + 1, fill) << 1 << (63 - count % 64);`,
  ),
  sign: 'static inline uint64_t cbe_sign_wN(WIDE a) { return 0 - (a.w[COUNT - 1] >> 63); }',
  lshr: 'static inline WIDE cbe_lshr_wN(WIDE a, uint64_t count) { return cbe_shift_wN(a, count, 0); }',
  ashr: 'static inline WIDE cbe_ashr_wN(WIDE a, uint64_t count) { return cbe_shift_wN(a, count, cbe_sign_wN(a)); }',
  wrap: `static inline WIDE cbe_wrap_wN(WIDE a, int bits) {
  a.w[COUNT - 1] &= UINT64_MAX >> (64 * COUNT - bits);
  return a;
}`,
  signed: `static inline WIDE cbe_signed_wN(WIDE a, int bits) {
  uint64_t sign = (uint64_t)1 << (bits - 1) % 64;
  a.w[COUNT - 1] = (a.w[COUNT - 1] ^ sign) - sign;
  return a;
}`,
  resize: wordWise(
    'resize',
    'const uint64_t *words, int count, int is_signed',
    'r.w[i] = i < count ? words[i] : is_signed ? 0 - (words[count - 1] >> 63) : 0;',
  ),
  compare: `static inline int cbe_compare_wN(WIDE a, WIDE b, int is_signed) {
  a.w[COUNT - 1] ^= (uint64_t)is_signed << 63;
  b.w[COUNT - 1] ^= (uint64_t)is_signed << 63;
  for (int i = COUNT - 1; i >= 0; i--)
    if (a.w[i] != b.w[i]) return a.w[i] < b.w[i] ? -1 : 1;
  return 0;
}`,
  negate: `/* Negates where \`sign\` is all ones. */
static inline WIDE cbe_negate_wN(WIDE a, uint64_t sign) { return sign ? cbe_sub_wN((WIDE){{0}}, a) : a; }`,
  get: `static inline WIDE cbe_get_wN(cbe_ptr p, int size) {
  WIDE r = {{0}};
  if (!CBE_BIG_ENDIAN) cbe_memcpy(&r, p, size);
  else for (int i = 0; i < size; i++) r.w[i / 8] |= (uint64_t)((unsigned char *)p)[size - 1 - i] << i % 8 * 8;
  return r;
}`,
  put: `static inline void cbe_put_wN(cbe_ptr p, WIDE a, int size) {
  if (!CBE_BIG_ENDIAN) cbe_memcpy(p, &a, size);
  else for (int i = 0; i < size; i++) ((unsigned char *)p)[size - 1 - i] = (unsigned char)(a.w[i / 8] >> i % 8 * 8);
}`,
};

function signedDivision(name: string, sign: string): string {
  return `static cbe_w2 cbe_${name}ti3(cbe_w2 a, cbe_w2 b) {
  uint64_t left = cbe_sign_w2(a), right = cbe_sign_w2(b);
  return cbe_negate_w2(cbe_u${name}ti3(cbe_negate_w2(a, left), cbe_negate_w2(b, right)), ${sign});
}`;
}

/** Those that legalisation calls have the names that libgcc gives them. @timeless */
export const WIDE_ROUTINES: Readonly<Record<string, string>> = {
  multiply_add: `/* The low word of a * b + c + *carry. The high word is the next carry. */
static inline uint64_t cbe_multiply_add(uint64_t a, uint64_t b, uint64_t c, uint64_t *carry) {
#if CBE_GNU && defined(__SIZEOF_INT128__)
  __uint128_t sum = (__uint128_t)a * b + c + *carry;
  *carry = (uint64_t)(sum >> 64);
  return (uint64_t)sum;
#else
  uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
  uint64_t low = a0 * b0 + (uint32_t)c + (uint32_t)*carry;
  uint64_t left = a1 * b0 + (low >> 32) + (c >> 32), right = a0 * b1 + (uint32_t)left + (*carry >> 32);
  *carry = a1 * b1 + (left >> 32) + (right >> 32);
  return right << 32 | (uint32_t)low;
#endif
}`,
  udivti3: `static cbe_w2 cbe_udivti3(cbe_w2 a, cbe_w2 b) {
#if CBE_GNU && defined(__SIZEOF_INT128__)
  __uint128_t quotient = ((__uint128_t)a.w[1] << 64 | a.w[0]) / ((__uint128_t)b.w[1] << 64 | b.w[0]);
  return (cbe_w2){{(uint64_t)quotient, (uint64_t)(quotient >> 64)}};
#else
  cbe_w2 quotient = {{0}};
  if ((a.w[1] | b.w[1]) == 0) return (cbe_w2){{a.w[0] / b.w[0]}};
  for (int bit = 127; bit >= 0; bit--) {
    if (cbe_compare_w2(cbe_lshr_w2(a, bit), b, 0) < 0) continue;
    a = cbe_sub_w2(a, cbe_shl_w2(b, bit));
    quotient.w[bit / 64] |= (uint64_t)1 << bit % 64;
  }
  return quotient;
#endif
}`,
  umodti3: 'static cbe_w2 cbe_umodti3(cbe_w2 a, cbe_w2 b) { return cbe_sub_w2(a, cbe_mul_w2(cbe_udivti3(a, b), b)); }',
  divti3: signedDivision('div', 'left ^ right'),
  modti3: signedDivision('mod', 'left'),
};
