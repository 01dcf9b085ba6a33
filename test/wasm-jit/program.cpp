// A C++ program for x86-64 has its constructors, virtual calls, containers, variable arguments and recursion. So has its C.
// REQUIRES: llvm, native
// RUN: clang++-22 -w -O1 -fno-exceptions -fno-rtti -c -emit-llvm %s -o %t.bc
// RUN: (env WORD=here tslli -jit-kind=wasm %t.bc; echo "status $?") | tsfilecheck %s
// RUN: tsllc -march=c %t.bc -o %t.c && clang-22 -c %t.c -o %t.o && clang++-22 %t.o -o %t
// RUN: (env WORD=here %t; echo "status $?") | tsfilecheck %s
#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <vector>

struct Shape {
  virtual ~Shape() { puts("gone"); }
  virtual double area() const = 0;
};
struct alignas(64) Square : Shape {
  double side = 3;
  double area() const override { return side * side; }
};
std::unique_ptr<Shape> shape(new Square);

__attribute__((noinline)) double sum(int count, ...) {
  va_list list;
  va_start(list, count);
  double total = va_arg(list, long);
  while (count--) total += va_arg(list, double);
  vprintf("%s\n", list);
  return total;
}

__attribute__((noinline)) long depth(volatile long *left) { return (*left)-- ? depth(left) * 3 % 1000 + 1 : 0; }

// CHECK:      here
// CHECK-NEXT: 9 0 4.5 99999 0
// CHECK-NEXT: gone
// CHECK-NEXT: status 7
int main() {
  static std::vector<int> numbers;
  for (int i = 0; i < 100000; i++) numbers.push_back(i * 7 % 100000);
  std::sort(numbers.begin(), numbers.end());
  long left = 100000;
  depth(&left);
  double total = sum(2, 1L, 1.5, 2.0, getenv("WORD"));
  printf("%g %d %g %d %ld\n", shape->area(), (int)((size_t)shape.get() % 64), total, numbers.back(), left + 1);
  return 7;
}
