// The library follows the target: the widths of its types, its byte order and its `va_list`.
// REQUIRES: llvm
// RUN: clang-22 --target=i686-linux-gnu -O1 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | tsfilecheck %s -DLONG=ffffffff -DFIRST=4
// RUN: clang-22 --target=aarch64-linux-gnu -O1 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | tsfilecheck %s -DLONG=ffffffffffffffff -DFIRST=4
// RUN: clang-22 --target=mips-linux-gnu -O1 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | tsfilecheck %s -DLONG=ffffffff -DFIRST=1
// RUN: clang-22 --target=x86_64-windows-msvc -O1 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | tsfilecheck %s -DLONG=ffffffff -DFIRST=4
// RUN: clang-22 --target=wasm32-wasip1 -O1 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | tsfilecheck %s -DLONG=ffffffff -DFIRST=4
// CHECK: [[LONG]] [[FIRST]] 0.25 -3 1 1099511627776 1.5 word
typedef __SIZE_TYPE__ size_t;
typedef struct {
  int quot, rem;
} div_t;
int vprintf(const char *, __builtin_va_list);
int sscanf(const char *, const char *, ...);
unsigned long strtoul(const char *, char **, int);
div_t div(int, int);

static void say(const char *format, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, format);
  vprintf(format, list);
  __builtin_va_end(list);
}

int main(int count, char **words) {
  int number;
  long double real;
  sscanf("01020304 .25", "%x %Lf", &number, &real);
  div_t result = div(7, -2);
  say("%lx %d %Lg %d %d %lld %.1f %s\n", strtoul("-1", 0, 10), *(char *)&number, real, result.quot, result.rem, 1LL << 40, 1.5, "word");
}
