// Catches by type, cleanups, filters, and exceptions that pass through calls which are not invokes.
// RUN: clang-22 -std=c++14 -O1 -S -emit-llvm %s -o %t.ll
// RUN: tsllc %t.ll -o %t.s && g++ -Wa,--fatal-warnings %t.s -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.ll -O0 -filetype=obj -o %t.o && g++ %t.o -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.ll -function-sections -filetype=obj -o %t.o && g++ -Wl,--gc-sections %t.o -o %t && %t | tsfilecheck %s
// REQUIRES: llvm, gcc, native

extern "C" int printf(const char *, ...);
namespace std { void (*set_unexpected(void (*)()))(); }

struct Noisy {
  int id;
  ~Noisy() { printf("drop %d\n", id); }
};
struct Base {};
struct Derived : Base {};

__attribute__((noinline)) void raise(int kind) {
  if (kind == 1) throw 7;
  if (kind == 2) throw Derived();
  if (kind == 3) throw 2.5;
}

template <class T> __attribute__((noinline)) void between(T first, T second, T third) {
  try { raise(first); } catch (int) { printf("first\n"); }
  raise(second);
  Noisy guard{third};
  raise(third);
}

__attribute__((noinline)) void filtered(int kind) throw(int) { raise(kind); }

template <class Action> void report(Action action) {
  try {
    action();
    printf("nothing\n");
  } catch (int value) {
    printf("int %d\n", value);
  } catch (Base &) {
    printf("base\n");
  } catch (...) {
    printf("other\n");
  }
}

int main() {
  report([] { between(1, 0, 0); });
  // CHECK:      first
  // CHECK-NEXT: drop 0
  // CHECK-NEXT: nothing
  report([] { between(0, 1, 0); });
  // CHECK-NEXT: int 7
  report([] { between(0, 0, 2); });
  // CHECK-NEXT: drop 2
  // CHECK-NEXT: base
  report([] { between(3, 0, 0); });
  // CHECK-NEXT: other
  std::set_unexpected([] { throw 9; });
  report([] { filtered(1); });
  report([] { filtered(2); });
  // CHECK-NEXT: int 7
  // CHECK-NEXT: int 9
}
