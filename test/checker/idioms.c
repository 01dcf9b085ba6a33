// Correct C that comes close to the rules: none of it may be flagged, before or after optimisation.
// REQUIRES: llvm, native
// RUN: clang-22 -w %s -o %t && %t > %t.expected
// RUN: clang-22 -w -O2 -Xclang -disable-llvm-passes -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | diff - %t.expected
// RUN: clang-22 -w -O2 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | diff - %t.expected
#include <alloca.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define APART __attribute__((noinline))

struct padded { char tag; long value; };
struct bits { unsigned low : 3, unset : 9; int high : 7; };
struct link { struct link *next; };
struct item { int value; struct link link; };
struct text { size_t length; char bytes[]; };
struct chain { uintptr_t both; int value; };
struct large { double real; int list[6]; };
union cell { float real; uint32_t word; unsigned char bytes[8]; int *pointer; };

APART struct padded make(char tag) { struct padded made; made.tag = tag; return made; }
APART int tag_of(struct padded given) { return given.tag; }
APART int sum_bits(struct bits given) { return given.low + given.high; }
APART union cell pass(union cell given) { return given; }
APART void copy_bytes(void *to, const void *from, size_t size) {
  while (size--) ((unsigned char *)to)[size] = ((const unsigned char *)from)[size];
}
APART void swap_words(void *a, void *b) {
  uintptr_t x, y;
  memcpy(&x, a, sizeof x), memcpy(&y, b, sizeof y), memcpy(a, &y, sizeof y), memcpy(b, &x, sizeof x);
}
APART int shared_read(const int *restrict a, const int *restrict b) { return *a + *b; }
APART void interleave(int *restrict even, int *restrict odd) { for (int i = 0; i < 8; i += 2) even[i] = 1, odd[i] = 2; }
APART int maybe(int flag) { int set; if (flag) set = 4; return flag ? set : 0; }
APART int is_same(void *a, void *b) { return a == b; }
APART double total(int count, ...) {
  va_list list;
  va_start(list, count);
  double sum = va_arg(list, struct padded).tag + va_arg(list, struct large).real + (double)va_arg(list, __int128);
  while (count--) sum += va_arg(list, double);
  va_end(list);
  return sum;
}
APART int nested(int size) {
  int sum = 0;
  for (int round = 1; round <= size; round++) {
    int list[round];
    for (int *p = list + round; p != list;) *--p = round;
    sum += list[round - 1];
  }
  return sum + (*(char *)memset(alloca(size), 1, size));
}
APART void *retype(void *block) { *(float *)block = 1; *(int *)block = 7; return block; }

int main(void) {
  struct bits bits;
  bits.low = 5, bits.high = -3;
  union cell cell;
  cell.real = 1;
  printf("%d %d %x %d\n", tag_of(make(9)), sum_bits(bits), pass(cell).word, pass(cell).bytes[3]);

  int one = 1, two = 2, *first = &one, *second = &two, *copy;
  copy_bytes(&copy, &first, sizeof copy);
  swap_words(&first, &second);
  cell.pointer = first;
  int *tagged = (int *)((uintptr_t)first | 1);
  printf("%d %d %d %d\n", *copy, *second, *pass(cell).pointer, *(int *)((uintptr_t)tagged & ~(uintptr_t)1));

  struct item item = {6, {NULL}};
  struct link *volatile link = &item.link;
  struct text *text = malloc(offsetof(struct text, bytes) + 3);
  text->length = 2, strcpy(text->bytes, "ok");
  struct chain chain[3];
  for (int i = 0; i < 3; i++) chain[i] = (struct chain){(i ? (uintptr_t)&chain[i - 1] : 0) ^ (i < 2 ? (uintptr_t)&chain[i + 1] : 0), i};
  for (struct chain *at = chain, *before = NULL, *next; at; before = at, at = next)
    next = (struct chain *)(at->both ^ (uintptr_t)before), printf("%d", at->value);
  printf(" %d %s\n", ((struct item *)((char *)link - offsetof(struct item, link)))->value, text->bytes);

  int list[8], ends[2];
  interleave(list, list + 1);
  char text_buffer[40];
  char *volatile end = memchr(strcpy(text_buffer, "ab"), 0, sizeof text_buffer);
  printf("%d %d %d %td\n", shared_read(list, list), list[7], maybe(0) + maybe(1), end - text_buffer);
  printf("%g %d\n", total(9, make(1), (struct large){2}, (__int128)3, 1., 2., 3., 4., 5., 6., 7., 8., 9.), nested(4));

  _Atomic(int *) slot = first;
  atomic_compare_exchange_strong(&slot, &first, second);
  void *nothing = malloc(0);
  printf("%d %d %d\n", *atomic_exchange(&slot, NULL), *(int *)retype(text), is_same(ends + 2, ends + 2));
  free(text), free(nothing);
}
