/* How many primes lie below `limit`, or -1 if there is not enough memory to tell. */
long count_primes(long limit);
