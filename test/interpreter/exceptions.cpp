// REQUIRES: llvm, native
// RUN: clang++-22 -emit-llvm -c %s -o %t.bc && not --crash tslli -force-interpreter %t.bc 2>&1 | tsfilecheck %s
// RUN: clang++-22 -O2 -emit-llvm -c %s -o %t.bc && not --crash tslli -force-interpreter %t.bc 2>&1 | tsfilecheck %s

#include <cstdio>
#include <stdexcept>
#include <vector>

struct Noisy {
  const char *name;
  ~Noisy() { std::printf("~%s %d\n", name, std::uncaught_exceptions()); }
};
struct First { long first = 1; };
struct Second { long second = 2; };
struct Both : First, Second { Noisy member{"thrown"}; };

[[gnu::noinline]] void inner() {
  Noisy local{"inner"};
  throw Both();
}

[[gnu::noinline]] void middle() {
  try {
    inner();
  } catch (int) {
    std::puts("wrong");
  } catch (const Second &base) {
    std::printf("second %ld\n", base.second);
    throw;
  }
}

int main(int argc, char **) {
  // CHECK: ~inner 1
  // CHECK-NEXT: second 2
  // CHECK-NEXT: anything
  // CHECK-NEXT: ~thrown 0
  try {
    middle();
  } catch (...) {
    std::puts("anything");
  }

  // CHECK-NEXT: pointer
  try {
    throw "pointer";
  } catch (const char *text) {
    std::puts(text);
  }

  // CHECK-NEXT: vector::_M_range_check: __n (which is 3) >= this->size() (which is 1)
  try {
    std::vector<int>(argc).at(argc + 2);
  } catch (const std::logic_error &error) {
    std::puts(error.what());
  }

  // CHECK-NEXT: SIGABRT: an exception that nothing catches
  // CHECK-NEXT: #0 main
  Noisy never{"never"};
  throw 1;
}
