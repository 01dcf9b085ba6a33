// Exceptions pass through lazily compiled and foreign frames, and the C++ library is found without flags.
// REQUIRES: native, llvm
// RUN: clang++-22 -O1 -emit-llvm -c %s -o %t.bc
// RUN: tslli -jit-kind=orc %t.bc | tsfilecheck %s
// RUN: tslli -jit-kind=orc-lazy %t.bc | tsfilecheck %s

#include <cstdlib>
#include <iostream>
#include <mutex>
#include <thread>

struct Noisy {
  const char *name;
  ~Noisy() { std::cout << "~" << name << "\n"; }
};
Noisy global{"global"};
thread_local Noisy per_thread{"per_thread"};

[[gnu::noinline]] int compare(const void *, const void *) {
  Noisy local{"local"};
  return std::stoi("not a number");
}

int main() {
  std::ios::sync_with_stdio(false);
  // CHECK:      ~local
  // CHECK-NEXT: caught stoi
  try {
    int values[] = {2, 1};
    std::qsort(values, 2, sizeof(int), compare);
    compare(0, 0);
  } catch (const std::invalid_argument &error) {
    std::cout << "caught " << error.what() << "\n";
  }
  // call_once uses thread-local variables of the library's.
  // CHECK-NEXT: once
  // CHECK-NEXT: ~worker
  // CHECK-NEXT: ~global
  std::once_flag flag;
  std::thread([&] {
    per_thread.name = "worker";
    std::call_once(flag, [] { std::cout << "once\n"; });
  }).join();
}
