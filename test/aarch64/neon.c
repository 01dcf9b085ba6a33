// Vector code and the intrinsics of arm_neon.h. One program holds our build of the cases and clang's, and compares them.
// REQUIRES: llvm, arm64
// RUN: clang-22 --target=aarch64-linux-gnu -march=armv8.4-a+crypto+sha3 -O2 -DCASES=theirs -c %s -o %t.theirs.o
// RUN: clang-22 --target=aarch64-linux-gnu -march=armv8.4-a+crypto+sha3 -O2 -DCASES=ours -S -emit-llvm %s -o %t.ll
// RUN: tsllc -O2 -verify-machineinstrs -relocation-model=pic -filetype=obj %t.ll -o %t.o
// RUN: aarch64-linux-gnu-gcc %s %t.o %t.theirs.o -o %t && run-arm64 %t | tsfilecheck %s
// RUN: tsllc -O0 -verify-machineinstrs -relocation-model=pic %t.ll -o %t.s
// RUN: aarch64-linux-gnu-gcc %s %t.s %t.theirs.o -o %t && run-arm64 %t | tsfilecheck %s
// CHECK-NOT: differs
// CHECK: {{[1-9][0-9][0-9]+}} cases agree

#include <stdint.h>
#include <string.h>

/** Each operand is a row. */
typedef struct {
  _Alignas(16) uint8_t bytes[4][64];
  float floats[4][16];
  double doubles[4][8];
} Inputs;
typedef void Record(const char *text, const void *result, unsigned size);

#ifdef CASES
#include <arm_neon.h>

#define READ(type, from) ({ type value; memcpy(&value, from, sizeof value); value; })
#define ROW(lane, row) _Generic((lane##_t)0, float: in->floats[row], double: in->doubles[row], default: in->bytes[row])
#define CASE(...) { __auto_type result = (__VA_ARGS__); record(#__VA_ARGS__, &result, sizeof result); }

/** Runs a family for one type of lane: x, y and z fill half a register, X, Y and Z a whole one, and p is memory. */
#define WITH(lane, half, whole, ...) { \
  typedef lane##x##half##_t Half; \
  typedef lane##x##whole##_t Whole; \
  const lane##_t *p = (const lane##_t *)ROW(lane, 3); \
  lane##_t out[64 / sizeof *p]; \
  TABLES(lane##x##half, lane##x##whole) \
  __VA_ARGS__ }
#define TABLES(half, whole) typedef half##x2_t Pair; typedef whole##x2_t Two; typedef whole##x3_t Three; typedef whole##x4_t Four;
#define OPERAND(type, row) READ(type, _Generic(*p, float: in->floats[row], double: in->doubles[row], default: in->bytes[row]))
#define x OPERAND(Half, 0)
#define y OPERAND(Half, 1)
#define z OPERAND(Half, 2)
#define X OPERAND(Whole, 0)
#define Y OPERAND(Whole, 1)
#define Z OPERAND(Whole, 2)
#define STORE(...) { memset(out, 0, sizeof out); __VA_ARGS__; record(#__VA_ARGS__, out, sizeof out); }
#define UNARY(name, t) CASE(name##_##t(x)) CASE(name##q_##t(X))
#define BINARY(name, t) CASE(name##_##t(x, y)) CASE(name##q_##t(X, Y))
#define TERNARY(name, t) CASE(name##_##t(x, y, z)) CASE(name##q_##t(X, Y, Z))
#define BY(name, t, count) CASE(name##_n_##t(x, count)) CASE(name##q_n_##t(X, count))
#define INTO(name, t, count) CASE(name##_n_##t(x, y, count)) CASE(name##q_n_##t(X, Y, count))

#define ANY(t) \
  BINARY(vadd, t) BINARY(vsub, t) BINARY(vceq, t) BINARY(vcgt, t) BINARY(vcle, t) UNARY(vceqz, t) \
  CASE(vbslq_##t(vcltq_##t(X, Y), Y, Z)) CASE(vbslq_##t(READ(__typeof__(vceqzq_##t(X)), p), Y, Z)) CASE(vaddvq_##t(X)) CASE(vpaddq_##t(X, Y)) CASE(vextq_##t(X, Y, 1)) \
  CASE(vzip1q_##t(X, Y)) CASE(vzip2q_##t(Y, X)) CASE(vuzp1q_##t(X, X)) CASE(vuzp2q_##t(X, Y)) CASE(vtrn2q_##t(X, Y)) \
  CASE(vcombine_##t(vget_high_##t(X), y)) CASE(vdupq_laneq_##t(X, 1)) CASE(vcopyq_laneq_##t(X, 0, Y, 1)) CASE(vld1q_dup_##t(p)) \
  CASE(vld2_##t(p)) CASE(vld3q_##t(p)) CASE(vld4q_##t(p)) CASE(vld1q_##t##_x3(p)) CASE(vld2_dup_##t(p)) CASE(vld4q_dup_##t(p)) \
  CASE(vld3q_lane_##t(p, OPERAND(Three, 0), 1)) CASE(vld2_lane_##t(p, OPERAND(Pair, 0), 0)) \
  STORE(vst2_##t(out, OPERAND(Pair, 0))) STORE(vst3q_##t(out, ((Three){{X, X, Y}}))) STORE(vst4q_##t(out, vld1q_##t##_x4(p))) \
  STORE(vst1q_##t##_x2(out, OPERAND(Two, 0))) STORE(vst4q_lane_##t(out, OPERAND(Four, 0), 1))
#define SEVERAL(t) \
  BINARY(vmul, t) BINARY(vmin, t) BINARY(vmax, t) BINARY(vabd, t) BINARY(vpmin, t) BINARY(vpmax, t) UNARY(vmaxv, t) UNARY(vminv, t) \
  UNARY(vrev64, t) CASE(vaddv_##t(x)) CASE(vzip_##t(x, y)) CASE(vuzp_##t(x, y)) CASE(vtrn_##t(x, y)) CASE(vext_##t(x, y, 1))
#define INTEGER(t, s) ANY(t) \
  BINARY(vqadd, t) BINARY(vqsub, t) BINARY(vtst, t) BINARY(vbic, t) BINARY(vorn, t) \
  BY(vshl, t, 3) BY(vshr, t, 5) BY(vrshr, t, 8) BY(vqshl, t, 2) INTO(vsra, t, 3) INTO(vrsra, t, 1) INTO(vsli, t, 7) INTO(vsri, t, 2) \
  CASE(vshlq_##t(X, vld1q_##s((void *)p))) CASE(vrshl_##t(x, vld1_##s((void *)p))) CASE(vqrshlq_##t(X, vld1q_##s((void *)p)))
#define NARROW(t, s, w) INTEGER(t, s) SEVERAL(t) \
  BINARY(vhadd, t) BINARY(vrhadd, t) BINARY(vhsub, t) TERNARY(vmla, t) TERNARY(vmls, t) TERNARY(vaba, t) \
  UNARY(vclz, t) UNARY(vpaddl, t) UNARY(vaddlv, t) CASE(vmovl_high_##t(X)) CASE(vshll_n_##t(x, 3)) \
  CASE(vaddl_##t(x, y)) CASE(vsubl_high_##t(X, Y)) CASE(vabdl_##t(x, y)) CASE(vmull_##t(x, y)) CASE(vmull_high_##t(X, Y)) \
  CASE(vmlal_##t(WIDE(w, 2), x, y)) CASE(vmlsl_high_##t(WIDE(w, 2), X, Y)) CASE(vaddw_##t(WIDE(w, 2), x)) CASE(vpadalq_##t(WIDE(w, 2), X)) \
  CASE(vmovn_##w(WIDE(w, 0))) CASE(vqmovn_high_##w(x, WIDE(w, 1))) CASE(vaddhn_##w(WIDE(w, 0), WIDE(w, 1))) \
  CASE(vrsubhn_##w(WIDE(w, 0), WIDE(w, 1))) CASE(vshrn_n_##w(WIDE(w, 0), 4)) CASE(vrshrn_n_##w(WIDE(w, 0), 8)) \
  CASE(vqshrn_n_##w(WIDE(w, 0), 7)) CASE(vqrshrn_n_##w(WIDE(w, 0), 1))
#define WIDE(w, row) vld1q_##w((const void *)in->bytes[row])
#define SIGNED(t) UNARY(vabs, t) UNARY(vqabs, t) UNARY(vqneg, t) UNARY(vneg, t) UNARY(vcltz, t) UNARY(vcgez, t) BY(vqshlu, t, 1)
#define DOUBLING(t, w) \
  BINARY(vqdmulh, t) BINARY(vqrdmulh, t) TERNARY(vqrdmlah, t) CASE(vqdmulhq_lane_##t(X, y, 1)) CASE(vqrdmulh_laneq_##t(x, Y, 3)) \
  CASE(vqdmull_##t(x, y)) CASE(vqdmlal_high_##t(WIDE(w, 2), X, Y)) CASE(vqmovun_##w(WIDE(w, 0))) CASE(vqrshrun_n_##w(WIDE(w, 0), 9))
#define FLOAT(t, s, u) ANY(t) \
  BINARY(vdiv, t) BINARY(vmulx, t) BINARY(vmaxnm, t) BINARY(vcage, t) BINARY(vcalt, t) BINARY(vrecps, t) BINARY(vrsqrts, t) \
  TERNARY(vfma, t) TERNARY(vfms, t) UNARY(vabs, t) UNARY(vneg, t) UNARY(vsqrt, t) UNARY(vrecpe, t) UNARY(vrsqrte, t) UNARY(vclez, t) \
  UNARY(vrnd, t) UNARY(vrndn, t) UNARY(vrnda, t) UNARY(vrndm, t) CASE(vminnmvq_##t(X)) CASE(vmaxvq_##t(X)) \
  CASE(vfmaq_laneq_##t(X, Y, Z, 1)) CASE(vmulq_n_##t(X, *p)) CASE(vcvtq_##s##_##t(X)) CASE(vcvtn_##s##_##t(x)) CASE(vcvtaq_##u##_##t(X)) \
  CASE(vcvtq_n_##s##_##t(X, 5)) CASE(vcvtq_##t##_##u(WIDE(u, 0))) CASE(vcvtq_n_##t##_##s(WIDE(s, 0), 9))

#define TABLE_CASES \
  CASE(vqtbl1q_u8(X, Y >> 3)) CASE(vqtbl2_u8(OPERAND(Two, 0), y >> 2)) CASE(vqtbl4q_u8(OPERAND(Four, 0), Y >> 1)) \
  CASE(vqtbx1_u8(z, X, y >> 3)) CASE(vqtbx3q_u8(X, ((Three){{X, Y, X}}), Y >> 2)) CASE(vtbl2_u8(OPERAND(Pair, 0), y >> 3)) \
  UNARY(vcnt, u8) UNARY(vrbit, u8) UNARY(vrev16, u8) UNARY(vrev32, u8) CASE(vdotq_u32(WIDE(u32, 2), X, Y)) \
  CASE(vaesmcq_u8(vaeseq_u8(X, Y))) CASE(vaesimcq_u8(vaesdq_u8(X, Y))) CASE(vmulq_p8((poly8x16_t)X, (poly8x16_t)Y)) \
  CASE(vmull_p8((poly8x8_t)x, (poly8x8_t)y)) CASE(veor3q_u8(X, Y, Z)) CASE(vbcaxq_u8(X, Y, Z))
#define HASH_CASES \
  CASE(vsha1cq_u32(X, vsha1h_u32(*p), Y)) CASE(vsha1su1q_u32(vsha1su0q_u32(X, Y, Z), Y)) CASE(vsha256hq_u32(X, Y, Z)) \
  CASE(vsha256h2q_u32(X, Y, Z)) CASE(vsha256su1q_u32(vsha256su0q_u32(X, Y), Y, Z)) UNARY(vrecpe, u32)

// Plain vector code, of lengths and shapes that arm_neon.h lacks.
#define VECTOR(lane, count) lane __attribute__((ext_vector_type(count)))
#define LOAD(lane, count, row) READ(VECTOR(lane, count), in->bytes[row])
#define TO(lane, count, ...) __builtin_convertvector(__VA_ARGS__, VECTOR(lane, count))
#define BITS(type, count) \
  CASE(__builtin_bit_cast(type, TO(_Bool, count, LOAD(int8_t, count, 0) > LOAD(int8_t, count, 1)))) \
  CASE(TO(int8_t, count, __builtin_bit_cast(VECTOR(_Bool, count), READ(type, in->bytes[0]))))
#define PLAIN(lane, count) { \
  VECTOR(lane, count) a = LOAD(lane, count, 0), b = LOAD(lane, count, 1), counts = b & 7; \
  CASE(a * b) CASE(a >> counts) CASE(a << counts) CASE(a / 7)  CASE(a - (b > 9)) CASE(a + ((b > 9) & 1)) CASE(a < b ? a + 0x55 : ~b) CASE((a << 3) | (a >> (8 * sizeof(lane) - 3))) \
  CASE(__builtin_elementwise_popcount(a)) CASE(__builtin_elementwise_bitreverse(a)) CASE(__builtin_reduce_add(a)) \
  CASE(__builtin_reduce_max(a)) CASE(__builtin_reduce_or(a == b)) CASE(__builtin_reduce_and(a != b)) \
  CASE(TO(int8_t, count, a >> 6)) CASE(TO(int64_t, count, a) * TO(int64_t, count, b)) CASE(TO(float, count, a)) CASE(TO(double, count, a)) }

#define GROUP(name, ...) __attribute__((noinline)) static void name(const Inputs *in, Record *record) { __VA_ARGS__ }
GROUP(s8, WITH(int8, 8, 16, NARROW(s8, s8, s16) SIGNED(s8) UNARY(vcls, s8)))
GROUP(u8, WITH(uint8, 8, 16, NARROW(u8, s8, u16) TABLE_CASES))
GROUP(s16, WITH(int16, 4, 8, NARROW(s16, s16, s32) DOUBLING(s16, s32) CASE(vqaddh_s16(p[0], p[1]))))
GROUP(u32, WITH(uint32, 2, 4, NARROW(u32, s32, u64) HASH_CASES))
GROUP(s32, WITH(int32, 2, 4, SIGNED(s32) DOUBLING(s32, s64) UNARY(vaddlv, s32) CASE(vqdmulls_s32(p[0], p[1])) CASE(vqsubs_s32(p[0], p[1]))))
GROUP(s64, WITH(int64, 1, 2, INTEGER(s64, s64) SIGNED(s64) CASE(vqmovnd_s64(*p)) CASE(vqshrnd_n_s64(*p, 20)) CASE(vmull_p64(p[0], p[1]))))
GROUP(f32, WITH(float32, 2, 4, FLOAT(f32, s32, u32) SEVERAL(f32) CASE(vcvt_high_f64_f32(X)) CASE(vcvt_f32_f16(vcvt_f16_f32(X)))))
GROUP(f64, WITH(float64, 1, 2, FLOAT(f64, s64, u64) CASE(vcvt_high_f32_f64(vcvtx_f32_f64(X), Y)) CASE(vcvtmd_s64_f64(*p)) CASE(vabdd_f64(p[0], p[1]))))
GROUP(plain, PLAIN(uint8_t, 8) PLAIN(int8_t, 32) PLAIN(uint16_t, 2) PLAIN(int16_t, 8) PLAIN(uint32_t, 8) PLAIN(int64_t, 4)
  BITS(uint8_t, 8) BITS(uint16_t, 16) BITS(uint64_t, 64)
  CASE(__builtin_shufflevector(LOAD(int16_t, 32, 0), LOAD(int16_t, 32, 1), 1, 5, 9, 13, 17, 21, 25, 29, 0, 8, 16, 24, 1, 9, 17, 25))
  CASE(__builtin_shufflevector(LOAD(int32_t, 16, 0), LOAD(int32_t, 16, 1), 2, 5, 8, 11, 3, 2, 1, 0, 0, 1, 18, 3, 7, 16, 17, 18)))

void CASES(const Inputs *in, Record *record) {
  static void (*const groups[])(const Inputs *, Record *) = {s8, u8, s16, u32, s32, s64, f32, f64, plain};
  for (unsigned group = 0; group < sizeof groups / sizeof *groups; group++) groups[group](in, record);
}

#else
#include <stdio.h>
#include <stdlib.h>

void ours(const Inputs *, Record *), theirs(const Inputs *, Record *);

static uint8_t expected[4096][256], differs[4096];
static unsigned count, failures;

static void keep(const char *text, const void *result, unsigned size) { memcpy(expected[count++], result, size); }

static void compare(const char *text, const void *result, unsigned size) {
  if (memcmp(expected[count], result, size) != 0 && !differs[count]) differs[count] = 1, failures++, printf("%s differs\n", text);
  count++;
}

int main(void) {
  static const uint8_t edges[] = {0, 0, 0, 1, 3, 0x7f, 0x80, 0xff, 0xff, 0xfe};
  static Inputs in;
  for (int round = 0; round < 60; round++)
    for (int row = 0; row < 4; row++) {
      for (int i = 0; i < 64; i++) in.bytes[row][i] = round % 2 ? rand() : edges[rand() % (round % 4 ? sizeof edges : 4)];
      for (int i = 0; i < 16; i++) in.floats[row][i] = in.doubles[row][i / 2] = (rand() % 41 - 20) / (round % 2 ? 2.0 : 0.37);
      count = 0, theirs(&in, keep);
      count = 0, ours(&in, compare);
    }
  if (failures == 0) printf("%u cases agree\n", count);
  return failures != 0;
}
#endif
