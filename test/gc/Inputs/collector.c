// A run time that knows only LLVM's stack-map format. `collect` moves every object that its caller has a pointer into,
// and spoils the old copy.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct { uint8_t kind, reserved; uint16_t size, reg, padding; int32_t offset; } Location;
extern const uint32_t *const table;
enum { SIZE = 64, MOST = 32 };

char *allocate(long first) {
  long *object = malloc(SIZE);
  for (int i = 0; i < SIZE / 8; i++) object[i] = first + i;
  return (char *)object;
}

static void move(const Location *locations, int count, char *sp) {
  char *old[MOST], *copy[MOST], *values[MOST];
  int first = 3 + locations[2].offset, objects = 0;
  for (int i = first; i < count; i++) values[i] = locations[i].kind == 3 ? *(char **)(sp + locations[i].offset) : 0;
  for (int i = first; i < count; i += 2) {
    if (!values[i]) continue;
    int n = 0;
    while (n < objects && old[n] != values[i]) n++;
    if (n == objects) copy[n] = memcpy(malloc(SIZE), old[objects++] = values[i], SIZE);
    for (int j = i; j < i + 2; j++) *(char **)(sp + locations[j].offset) = copy[n] + (values[j] - values[i]);
  }
  while (objects--) memset(old[objects], 0xdd, SIZE);
}

void collect(void) {
  const uint64_t *function = (const uint64_t *)(table + 4);
  const uint32_t *record = table + 4 + 6 * table[1] + 2 * table[2];
  for (unsigned f = 0; f < table[1]; f++, function += 3) {
    for (unsigned r = 0; r < function[2]; r++) {
      int count = record[3] >> 16;
      if (function[0] + record[2] == (uint64_t)__builtin_return_address(0))
        return move((const Location *)(record + 4), count, __builtin_dwarf_cfa());
      record += 4 + 3 * count + 2 + count % 2;
    }
  }
  abort();
}

void show(long value) { printf("%ld\n", value); }
