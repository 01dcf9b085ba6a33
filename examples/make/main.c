#include "sieve.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  long limit = argc > 1 ? atol(argv[1]) : 1000000;
  long count = count_primes(limit);
  if (count < 0) {
    fputs("out of memory\n", stderr);
    return 1;
  }
  printf("%ld primes lie below %ld\n", count, limit);
  return 0;
}
