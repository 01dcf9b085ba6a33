// What C's floating-point operators lack: conversions that are defined for every value, `half`, and `powi`.

const operator = (name: string, symbol: string): string =>
  `static inline FLOAT cbe_${name}_fN(FLOAT a, FLOAT b) { return a ${symbol} b; }`;

/** Returns as libgcc's does: a number that compares with zero as the first operand does with the second. */
const comparison = (name: string, expression: string): string =>
  `static inline int32_t cbe_${name}_fN(FLOAT a, FLOAT b) { return ${expression}; }`;

/** The operations for any format. `FLOAT` is the type, and `_fN` ends the names for the same format. @timeless */
export const FLOAT_TEMPLATES: Readonly<Record<string, string>> = {
  fptosi: `static inline uint64_t cbe_fptosi_fN(FLOAT x) {
  return x > -0x1p63 && x < 0x1p63 ? (uint64_t)(int64_t)x : (uint64_t)1 << 63;
}`,
  fptoui: 'static inline uint64_t cbe_fptoui_fN(FLOAT x) { return x > -1 && x < 0x1p64 ? (uint64_t)x : 0; }',
  fixuns: `static cbe_w2 cbe_fixuns_fN(FLOAT x) {
  uint64_t high = cbe_fptoui_fN(x * (FLOAT)0x1p-64);
  return (cbe_w2){{cbe_fptoui_fN(x - (FLOAT)high * (FLOAT)0x1p64), high}};
}`,
  fix: 'static cbe_w2 cbe_fix_fN(FLOAT x) { return cbe_negate_w2(cbe_fixuns_fN(x < 0 ? -x : x), x < 0); }',
  floatun: `/* Rounds once. Either both words convert exactly, or the lowest bit stands for all that are dropped. */
static FLOAT cbe_floatun_fN(cbe_w2 a) {
  FLOAT scale = 1;
  if (sizeof(FLOAT) > 8) return (FLOAT)a.w[1] * (FLOAT)0x1p64 + (FLOAT)a.w[0];
  for (; a.w[1] != 0; a.w[1] >>= 1, scale *= 2) a.w[0] = a.w[1] << 63 | a.w[0] >> 1 | (a.w[0] & 1);
  return (FLOAT)a.w[0] * scale;
}`,
  float: `static FLOAT cbe_float_fN(cbe_w2 a) {
  FLOAT magnitude = cbe_floatun_fN(cbe_negate_w2(a, cbe_sign_w2(a)));
  return cbe_sign_w2(a) ? -magnitude : magnitude;
}`,
  trunc: `static cbe_f16 cbe_trunc_fN(FLOAT x) {
  union { float number; uint32_t bits; } single = {(float)x};
  union { uint16_t bits; cbe_f16 number; } half = {x != x ? 0x7e00 | (single.bits >> 13 & 0x3ff) : 0x7c00};
  if (x > -65520 && x < 65520) {
    uint32_t exponent = 0, whole;
    for (x = (x < 0 ? -x : x) * (FLOAT)0x1p24; x >= 2048; x /= 2) exponent++;
    whole = (uint32_t)x;
    x -= whole;
    half.bits = (uint16_t)((exponent << 10) + whole + (x > 0.5 || (x == 0.5 && (whole & 1))));
  }
  half.bits |= single.bits >> 31 << 15;
  return half.number;
}`,
  extend: `static FLOAT cbe_extend_fN(cbe_f16 x) {
  union { cbe_f16 number; uint16_t bits; } half = {x};
  uint32_t exponent = half.bits >> 10 & 31, fraction = half.bits & 0x3ff;
  union { uint32_t bits; float number; } single = {(exponent == 31 ? 255 : exponent + 112) << 23 | fraction << 13};
  if (exponent == 31 && fraction != 0) single.bits |= 0x400000;
  if (exponent == 0) single.number = (float)fraction * 0x1p-24f;
  single.bits |= (uint32_t)half.bits >> 15 << 31;
  return single.number;
}`,
  powi: `static FLOAT cbe_powi_fN(FLOAT x, int32_t power) {
  uint32_t rest = power < 0 ? 0 - (uint32_t)power : (uint32_t)power;
  FLOAT product = rest & 1 ? x : 1;
  while (rest >>= 1) {
    x *= x;
    if (rest & 1) product *= x;
  }
  return power < 0 ? 1 / product : product;
}`,
  add: operator('add', '+'),
  sub: operator('sub', '-'),
  mul: operator('mul', '*'),
  div: operator('div', '/'),
  eq: comparison('eq', 'a != b'),
  gt: comparison('gt', 'a > b'),
  ge: comparison('ge', '(a >= b) - 1'),
  lt: comparison('lt', '-(a < b)'),
  le: comparison('le', '1 - (a <= b)'),
  unord: comparison('unord', 'a != a || b != b'),
};
