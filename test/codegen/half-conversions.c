// F16C's conversions and the alternating fused operations, against clang's code.
// REQUIRES: llvm, native, fma, avx2
// RUN: clang-22 -O1 -march=x86-64-v3 %s -o %t && %t > %t.expected
// RUN: clang-22 -O1 -march=x86-64-v3 -c -emit-llvm %s -o %t.bc && tslli %t.bc | diff %t.expected -
#include <immintrin.h>
#include <stdio.h>

#define SHOW(value) do { __auto_type v = value; for (unsigned i = 0; i < sizeof v / 4; i++) printf("%08x ", ((__attribute__((may_alias)) unsigned *)&v)[i]); puts(#value); } while (0)

volatile __m256 floats = {1.0004f, -2.7f, 7e4f, 1e-7f, 5, -0.f, 0.1f, 3.3f};
volatile __m256d doubles = {1.1, -2.2, 3.3, 1e300};

int main(void) {
  __m256 wide = floats;
  __m256d pairs = doubles;
  __m128 narrow = _mm256_castps256_ps128(wide);
  __m128d pair = _mm256_castpd256_pd128(pairs);
  SHOW(_mm_cvtps_ph(narrow, _MM_FROUND_TO_POS_INF));
  SHOW(_mm256_cvtps_ph(wide, _MM_FROUND_TO_ZERO));
  SHOW(_mm_cvtph_ps(_mm_cvtps_ph(narrow, 0)));
  SHOW(_mm256_cvtph_ps(_mm256_cvtps_ph(wide, 4)));
  SHOW(_mm_fmaddsub_ps(narrow, narrow + 1, narrow + 2));
  SHOW(_mm_fmsubadd_pd(pair, pair + 1, pair + 2));
  SHOW(_mm256_fmsubadd_ps(wide, wide + 1, wide + 2));
  SHOW(_mm256_fmaddsub_pd(pairs, pairs + 1, pairs + 2));
}
