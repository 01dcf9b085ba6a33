// The x86 intrinsics whose operands are not simply their instruction's, and a few that are.
// REQUIRES: llvm, gcc, native, avx2, bmi2, fma
// RUN: clang-22 -O1 -march=x86-64-v3 -maes -emit-llvm -c %s -o %t.bc
// RUN: clang-22 %t.bc -o %t.reference && %t.reference > %t.expected
// RUN: tsllc -verify-machineinstrs %t.bc -o %t.s && gcc %t.s -o %t && %t | diff %t.expected -
// RUN: tsllc -O0 -filetype=obj %t.bc -o %t.o && gcc %t.o -o %t && %t | diff %t.expected -

#include <immintrin.h>
#include <stdio.h>

#define SHOW(expression) \
  { \
    __auto_type value = expression; \
    for (unsigned i = 0; i < sizeof value; i++) printf("%02x", ((unsigned char *)&value)[i]); \
    puts(" " #expression); \
  }

int numbers[16] = {3, -1, 4, 1, -5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3};
volatile __m256i wide = {0x0000000700000002, 0x8000000100000005, 0x0000000300000000, 0x0000000680000004};
volatile __m128i text = {0x6f77206f6c6c6568, 0x646c72}, lanes = {1, 3};
volatile __m128 reals = {1.5f, -2.25f, 8, 0.5f};
volatile int count = 3;

int main(void) {
  unsigned long long sum;
  SHOW(_mm256_permutevar8x32_epi32(wide, _mm256_srli_epi32(wide, 1)));
  SHOW(_mm256_slli_epi16(wide, count));
  SHOW(_mm_srai_epi32(text, 40));
  SHOW(_mm256_madd_epi16(wide, wide));
  SHOW(_mm256_shuffle_epi8(wide, wide));
  SHOW(_mm256_maskload_epi32(numbers, wide));
  SHOW(_mm256_i32gather_epi32(numbers, _mm256_and_si256(wide, _mm256_set1_epi32(7)), 4));
  SHOW(_mm256_i64gather_epi32(numbers, _mm256_and_si256(wide, _mm256_set1_epi64x(7)), 4));
  SHOW(_mm_i64gather_pd((double *)numbers, lanes, 8));
  SHOW(_mm256_movemask_epi8(wide));
  SHOW(_mm256_testz_si256(wide, wide));
  SHOW(_mm_blendv_epi8(text, lanes, _mm_slli_epi16(text, 7)));
  SHOW(_mm_cmpistri(_mm_cvtsi32_si128('w'), text, 0));
  SHOW(_mm_cmpestrc(text, 2, lanes, 9, 0));
  SHOW(_mm_comilt_ss(reals, _mm_set_ss(2)));
  SHOW(_mm_cvtss_si64(reals));
  SHOW(_mm_round_ps(reals, _MM_FROUND_TO_NEG_INF));
  SHOW(_mm_fmaddsub_ps(reals, reals, _mm_set1_ps(1)));
  SHOW(_mm_cvtps_ph(reals, 0));
  SHOW(_mm_aesenc_si128(text, lanes));
  SHOW(_mm_crc32_u16(7, count));
  SHOW(_pdep_u64(count * 99, 0xf0f0f0));
  SHOW(_addcarry_u64(count, -1, 5, &sum) + sum);
  return 0;
}
