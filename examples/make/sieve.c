#include "sieve.h"

#include <stdlib.h>

static void strike_multiples(char *is_composite, long prime, long limit) {
  for (long multiple = 2 * prime; multiple < limit; multiple += prime)
    is_composite[multiple] = 1;
}

long count_primes(long limit) {
  if (limit <= 2)
    return 0;
  char *is_composite = calloc(limit, 1);
  if (!is_composite)
    return -1;
  long count = 0;
  for (long number = 2; number < limit; number++) {
    if (is_composite[number])
      continue;
    count++;
    strike_multiples(is_composite, number, limit);
  }
  free(is_composite);
  return count;
}
