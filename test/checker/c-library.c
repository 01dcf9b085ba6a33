// The model of the C library prints what the real one does, and finds no fault in a program that uses it rightly.
// REQUIRES: llvm, native
// RUN: clang-22 -w -fno-builtin %s -lm -o %t && printf '12 0x1f 2.5e1 word, rest\nline two\nlast' > %t.in
// RUN: %t one < %t.in > %t.expected
// RUN: clang-22 -w -O0 -fno-builtin -S -emit-llvm %s -o %t.ll && tslli -check %t.ll one < %t.in | diff - %t.expected
// RUN: clang-22 -w -O2 -D_FORTIFY_SOURCE=1 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc one < %t.in | diff - %t.expected
#define _GNU_SOURCE
#include <complex.h>
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static void say(const char *format, ...) {
  char buffer[64];
  va_list list, again;
  va_start(list, format);
  va_copy(again, list);
  int length = vsnprintf(buffer, 12, format, list);
  vfprintf(stdout, format, again);
  printf("|%d %s\n", length, buffer);
  va_end(again);
  va_end(list);
}

static const double reals[] = {0,    -0.0,   1,     0.5,     1.5,     2.5,    -1e-5,    0.0001,    99999.95,
                               1e21, 1. / 3, 9.995, DBL_MAX, DBL_MIN, 5e-324, INFINITY, -INFINITY, NAN};

static void output(void) {
  static const char *const integers[] = {"%d",    "%5d|",  "%-5d|", "%05d", "%+d",  "% d", "%.3d", "%8.3d", "%.0d", "%u",
                                         "%#x",   "%#X",   "%#o",   "%hhd", "%hu",  "%c",  "%3c",  "%#08x", "%i",   "%%%d"};
  static const int values[] = {0, 1, -1, 65, 300, INT_MAX, INT_MIN};
  for (size_t i = 0; i < COUNT(integers); i++)
    for (size_t j = 0; j < COUNT(values); j++) printf(integers[i], values[j]), putchar(j == 6 ? '\n' : ' ');
  static const char *const floats[] = {"%f",  "%.0f", "%#.0f", "%012.2f", "%-9.1F|", "%+e", "%.0e", "%.20E", "%g",
                                       "%#G", "%.0g", "%.17g", "% 10.3g", "%a",      "%.2A", "%.0a", "%020a"};
  for (size_t i = 0; i < COUNT(floats); i++)
    for (size_t j = 0; j < COUNT(reals); j++) printf(floats[i], reals[j]), putchar(j == 17 ? '\n' : ' ');
  printf("%Lf %.25Lg %La %.3Le\n", 1.0L / 3, 0.1L, 1.0L, LDBL_MAX);
  printf("%ld %llu %zu %jd %td %p %*d %-*d| %.*f\n", LONG_MIN, ULLONG_MAX, sizeof(int), INTMAX_MAX, (ptrdiff_t)-3,
         (void *)0, 4, 1, -4, 2, 2, 3.14159);
  char unended[3] = {'a', 'b', 'c'}, *made;
  int count;
  printf("%.3s %-6s|%6.2s%n", unended, "left", "right", &count);
  printf(" %2$s %1$d\n", count, "first");
  say("%d %s %.2f %Lg %lld", 1, "two", 3.0, 4.0L, 5LL);
  printf("%d %d\n", snprintf(NULL, 0, "%d", 12345), asprintf(&made, "%s-%d", "made", 7));
  fputs(made, stdout), fputc('\n', stdout), fwrite("abcdef\n", 1, 7, stdout), fflush(stdout);
  free(made);
}

static void input(void) {
  int a, b, used;
  double real;
  float single;
  char word[8], line[6], *whole = NULL;
  size_t size = 0;
  printf("%d\n", scanf("%d %i %lf %[a-z],", &a, &b, &real, word));
  printf("%d %d %g %s %d\n", a, b, real, word, getchar());
  ungetc('R', stdin);
  printf("[%s]", fgets(line, sizeof line, stdin));
  printf("[%s]", fgets(line, sizeof line, stdin));
  while (getline(&whole, &size, stdin) > 0) printf("<%s>", whole);
  printf("%d %d %d\n", !!feof(stdin), getc(stdin), scanf("%d", &a));
  free(whole);
  printf("%d ", sscanf("12345 x-1.5e2 100%", "%2d%*1d%o %c%f %*d%%%n", &a, &b, word, &single, &used));
  printf("%d %d %c %g %d %d %d\n", a, b, word[0], single, used, sscanf("x", "%d", &a), sscanf(" ", "%d", &a));
}

static void numbers(void) {
  static const char *const texts[] = {"",      "  42x",    "-17",     "+0x1Fg", "0x",    "0755",  "z",    "1e3",
                                      "1e+",   ".5e-1,",   "0x1.8p1", "-inf",   "nanny", "1e999", "1e-999", "-1",
                                      "9223372036854775808", "-9223372036854775808", "99999999999999999999999"};
  for (size_t i = 0; i < COUNT(texts); i++) {
    char *end;
    errno = 0;
    long value = strtol(texts[i], &end, 0);
    printf("%ld+%td,%d ", value, end - texts[i], errno);
    printf("%llu %ld ", strtoull(texts[i], NULL, 36), atol(texts[i]));
    errno = 0;
    double real = strtod(texts[i], &end);
    printf("%a+%td,%d ", real, end - texts[i], errno);
    printf("%a %La\n", strtof(texts[i], NULL), strtold(texts[i], NULL));
  }
  div_t small = div(-7, 2);
  lldiv_t large = lldiv(1LL << 40, -7);
  printf("%d %d %lld %lld %d %ld\n", small.quot, small.rem, large.quot, large.rem, abs(-3), labs(LONG_MIN + 1));
  for (unsigned seed = 0; seed < 3; seed++, srand(seed * 2100000000u)) printf("%d ", rand());
  srand48(5);
  printf("%ld ", lrand48());
  printf("%a %s\n", drand48(), strerror(ERANGE));
}

static void mathematics(void) {
  static double (*const exact[])(double) = {sqrt, fabs, floor, ceil, trunc, round, rint, logb};
  static double (*const binary[])(double, double) = {fmod, remainder, fdim, copysign, nextafter};
  static double (*const rounded[])(double) = {sin,  cos, tan,   asin, atan, sinh, tanh, exp,    exp2,  expm1,
                                              log,  log2, log10, cbrt, erf,  erfc, tgamma, lgamma, acosh};
  for (size_t j = 0; j < COUNT(reals); j++) {
    double x = reals[j], whole;
    int power;
    for (size_t i = 0; i < COUNT(exact); i++) printf("%a ", fabs(exact[i](x)));
    for (size_t i = 0; i < COUNT(binary); i++) printf("%a %a ", fabs(binary[i](x, -1)), fabs(binary[i](x, 2)));
    double fraction = frexp(x, &power), part = modf(x, &whole);
    printf("%a %d %a %a %a %d\n", fraction, power, part, whole, ldexp(x, -1030), ilogb(x));
  }
  for (double x = -2.75; x < 30; x += x < 3 ? 0.75 : 8.25, puts(""))
    for (size_t i = 0; i < COUNT(rounded); i++) printf("%.11g ", fabs(rounded[i](x)));
  volatile double ten = 10, minus = -1;
  printf("%a %a %a %ld %a %La\n", pow(ten, -5), pow(ten, 308), powf(ten, 0.5f), lround(-ten / 4), fma(ten, 0.1, -1), sqrtl(ten));
  errno = 0;
  volatile double result = sqrt(minus);
  printf("%d ", errno);
  result = log(minus + 1);
  double complex quotient = (ten + 2 * I) / (minus + 3 * I);
  printf("%d %g %g\n", errno, __real__ quotient, __imag__ quotient);
}

static void strings(void) {
  char text[32], padded[8], *rest, *token;
  strcat(strcpy(text, "one,two"), ",,three");
  strncat(text, "!?", 1);
  strncpy(padded, "ab", sizeof padded);
  printf("%zu %zu %d %s %s %s %s\n", strlen(text), strnlen(text, 4), padded[7], strchr(text, 't'), strrchr(text, 't'),
         strstr(text, ",,"), strpbrk(text, "wh"));
  printf("%zu %zu %d %d %d %d %d\n", strspn(text, "neo"), strcspn(text, "w"), strcmp(text, "one") > 0, strncmp(text, "onx", 2),
         strcasecmp("ABC", "abc"), memcmp("ab", "ac", 2) < 0, memchr(text, 0, sizeof text) == strchr(text, 0));
  char *copy = strdup(text), *cursor = copy, *part = strndup(text, 7);
  for (token = strtok(text, ","); token; token = strtok(NULL, ",")) printf("[%s]", token);
  for (token = strtok_r(part, "o", &rest); token; token = strtok_r(NULL, "o", &rest)) printf("(%s)", token);
  while ((token = strsep(&cursor, ","))) printf("<%s>", token);
  memmove(copy + 1, copy, 4);
  printf("%s %td\n", copy, stpcpy(text, "abc") - text);
  free(copy), free(part), free(NULL);
  unsigned hash = 0;
  for (int c = EOF; c < 256; c++) {
    int classes[] = {isalnum(c), isalpha(c), isblank(c), iscntrl(c), isdigit(c), isgraph(c), islower(c), isprint(c),
                     ispunct(c), isspace(c), isupper(c), isxdigit(c), (isalpha)(c), (ispunct)(c)};
    for (size_t i = 0; i < COUNT(classes); i++) hash = hash * 3 + !!classes[i];
    hash += tolower(c) * 7 + toupper(c);
  }
  printf("%u\n", hash);
}

struct entry {
  char key;
  const char *name;
};

static int by_key(const void *a, const void *b) { return ((const struct entry *)a)->key - ((const struct entry *)b)->key; }

static void memory(void) {
  struct entry *entries = NULL;
  static const char *const names[] = {"pear", "fig", "plum", "apple", "lime", "date", "peach"};
  for (size_t i = 0; i < COUNT(names); i++) {
    entries = realloc(entries, (i + 1) * sizeof *entries);
    entries[i].key = names[i][0];
    entries[i].name = names[i];
  }
  qsort(entries, COUNT(names), sizeof *entries, by_key);
  for (size_t i = 0; i < COUNT(names); i++) printf("%s ", entries[i].name);
  struct entry *found = bsearch(&(struct entry){'l'}, entries, COUNT(names), sizeof *entries, by_key);
  int *zeros = calloc(4, sizeof *zeros);
  void *aligned = aligned_alloc(256, 256), *volatile none = malloc(SIZE_MAX);
  printf("%s %d %d %d\n", found->name, zeros[3], (int)((uintptr_t)aligned % 256), none == NULL);
  free(entries), free(zeros), free(aligned);
}

static jmp_buf escape;
static int leave(const void *a, const void *b) { longjmp(escape, 0); }
static _Thread_local int own = 5;
static pthread_key_t key;
static void farewell(void *text) { puts(text); }
static void *work(void *argument) {
  pthread_setspecific(key, "farewell");
  return (void *)(intptr_t)(own += *(int *)argument);
}
static void last(void) { puts("last"); }
static void before_last(void) { puts("before last"); }
__attribute__((constructor)) static void first(void) { puts("first"); }
__attribute__((destructor)) static void after_last(void) { puts("after last"); }

int main(int count, char **words) {
  atexit(last), atexit(before_last);
  printf("%d %s %d\n", count, words[1], words[2] == NULL);
  output(), input(), numbers(), mathematics(), strings(), memory();
#ifndef NO_THREADS_OR_JUMPS
  volatile int turns = 0;
  if (setjmp(escape) == 0 || ++turns < 3) qsort((int[]){1, 2}, 2, sizeof(int), leave);
  pthread_t thread;
  void *result;
  own = 100;
  pthread_key_create(&key, farewell);
  pthread_create(&thread, NULL, work, &count);
  pthread_join(thread, &result);
  printf("%d %d %d %p\n", turns, (int)(intptr_t)result, own, pthread_getspecific(key));
#endif
  exit(0);
}
