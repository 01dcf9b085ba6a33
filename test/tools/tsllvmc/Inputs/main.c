#include <math.h>
#include <stdio.h>

#include "parts.h"

int offset(void) { return OFFSET; }

int main(int argc, char **argv) {
  printf("%d %d %g\n", triple(argc), digits(triple(1000)), cbrt(8 * argc));
  return 0;
}
