// REQUIRES: native, llvm, openmp
// RUN: tsllvmc -O2 -fopenmp %s -o %t && %t | tsfilecheck %s
// CHECK: 499500 from 2 threads

#include <omp.h>
#include <stdio.h>

int main(void) {
  long sum = 0;
  int threads = 0;
#pragma omp parallel for reduction(+ : sum) reduction(max : threads) num_threads(2)
  for (int i = 0; i < 1000; i++) {
    sum += i;
    threads = omp_get_thread_num() + 1;
  }
  printf("%ld from %d threads\n", sum, threads);
}
