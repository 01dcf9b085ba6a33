// The vectorisers work with 32-bit addresses, and only where there is SIMD.
// REQUIRES: llvm, wasi
// RUN: tsllvmc -w --target=wasm32-wasi -O2 -msimd128 -S %s -o - | tsfilecheck %s --check-prefix=SIMD
// RUN: tsllvmc -w --target=wasm32-wasi -O2 -S -emit-llvm %s -o - | tsfilecheck %s --check-prefix=SCALAR
// RUN: tsllvmc -w --target=wasm32-wasi -O2 -msimd128 %s -o %t.wasm
// RUN: node --no-warnings %S/Inputs/wasi.cjs %t.wasm | tsfilecheck %s

// SCALAR-NOT: x float>

#include <stdio.h>

#define KERNEL __attribute__((noinline))

// SIMD-LABEL: {{^}}scale:
// SIMD: f32x4.mul
KERNEL void scale(float *to, const float *from, int count) {
  for (int i = 0; i < count; i++) to[i] += 2.5f * from[i];
}

// SIMD-LABEL: {{^}}dot:
// SIMD: i32x4.extmul_low_i16x8_s
KERNEL int dot(const short *a, const short *b, int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

// The lanes of a shift all move by one count, so this would be slower.
// SIMD-LABEL: {{^}}spread:
// SIMD-NOT: v128
// SIMD: end_function
KERNEL void spread(int *restrict to, const int *restrict from, int count) {
  for (int i = 0; i < count; i++) to[i] <<= from[i];
}

int main(void) {
  float floats[70];
  short shorts[70];
  for (int i = 0; i < 70; i++) floats[i] = shorts[i] = i - 20;
  scale(floats, floats + 35, 35);
  // These overlap, so each element depends on the one before.
  scale(floats + 41, floats + 40, 9);
  // CHECK: 136.5 131374.7 41860
  printf("%.1f %.1f %d\n", floats[34], floats[49], dot(shorts, shorts + 1, 69));
}
