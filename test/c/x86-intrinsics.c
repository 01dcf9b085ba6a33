// x86's common intrinsics mean in portable C, and in WebAssembly, what they do on the processor.
// REQUIRES: llvm, gcc, native, avx2
// RUN: clang-22 -O1 -mavx2 -emit-llvm -c %s -o %t.bc
// RUN: clang-22 %t.bc -o %t.reference && %t.reference > %t.expected
// RUN: tsllc -march=c %t.bc -o %t.c
// RUN: gcc -std=c11 -fsanitize=undefined,float-cast-overflow -fno-sanitize-recover=all %t.c -o %t -lm && %t | diff %t.expected -
// RUN: tslli -jit-kind=wasm %t.bc | diff %t.expected -
#include <immintrin.h>
#include <stdio.h>
#include <string.h>

#define SHOW(...)                                                       \
  {                                                                     \
    __auto_type result = __VA_ARGS__;                                   \
    show(#__VA_ARGS__, (const unsigned char *)&result, sizeof result);  \
  }
#define BOTH(name) SHOW(_mm_##name(a, b)) SHOW(_mm256_##name(c, d))
#define SHIFT(name, size) SHOW(_mm_##name##i_##size(a, n)) SHOW(_mm256_##name##_##size(c, _mm_set_epi32(9, 9, n == 7, n)))

__attribute__((noinline)) void show(const char *name, const unsigned char *bytes, size_t size) {
  printf("%s ", name);
  while (size--) printf("%02x", *bytes++);
  puts("");
}

__attribute__((noinline)) void test(const void *bytes, int n) {
  __m256i c, d;
  memcpy(&c, bytes, 32);
  memcpy(&d, (const char *)bytes + 32, 32);
  __m128i a = _mm256_castsi256_si128(c), b = _mm256_castsi256_si128(d);
  SHIFT(sll, epi16) SHIFT(sll, epi64) SHIFT(srl, epi16) SHIFT(srl, epi32) SHIFT(sra, epi16) SHIFT(sra, epi32)
  __m256i counts = _mm256_and_si256(d, _mm256_set1_epi32(63));
  SHOW(_mm256_sllv_epi32(c, counts)) SHOW(_mm256_srlv_epi32(c, counts)) SHOW(_mm256_srav_epi32(c, counts))
  BOTH(mulhi_epi16) BOTH(mulhi_epu16) BOTH(mulhrs_epi16) BOTH(madd_epi16) BOTH(maddubs_epi16) BOTH(avg_epu8) BOTH(avg_epu16)
  BOTH(packs_epi16) BOTH(packs_epi32) BOTH(packus_epi16) BOTH(packus_epi32) BOTH(sad_epu8) BOTH(shuffle_epi8)
  SHOW(_mm256_movemask_epi8(c)) SHOW(_mm_movemask_pd((__m128d)a)) SHOW(_mm_blendv_epi8(a, b, a + b))
  SHOW(_mm256_blendv_ps((__m256)c, (__m256)d, (__m256)(c + d)))
  __m128 x = (__m128)a, y = (__m128)b, halves = _mm_cvtepi32_ps(a) / (1 << 30) * 4 + (__m128){0.5, 1.5, 0, 0};
  SHOW(_mm_min_ps(x, y)) SHOW(_mm_max_ps(x, y)) SHOW(_mm_min_ss(x, y)) SHOW(_mm_max_sd((__m128d)a, (__m128d)b))
  SHOW(_mm_cvtps_epi32(halves)) SHOW(_mm_cvttps_epi32(x)) SHOW(_mm256_cvtps_epi32((__m256)c))
  SHOW(_mm_cvtss_si32(halves)) SHOW(_mm_cvttsd_si64((__m128d)a))
  _mm_pause();
}

int main(void) {
  static const unsigned char extremes[] = {0, 0, 0x80, 0xff, 0x7f, 1};
  unsigned char bytes[64];
  unsigned state = 1;
  for (int round = 0; round < 70; round++) {
    for (int i = 0; i < 64; i++) {
      state = state * 1664525 + 1013904223;
      bytes[i] = round % 2 ? state >> 24 : extremes[(state >> 24) % 6];
    }
    test(bytes, round);
  }
}
