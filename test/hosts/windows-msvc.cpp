// Microsoft's exceptions in the JIT, under Wine.
// REQUIRES: node-windows, llvm
// RUN: clang++-22 --target=x86_64-pc-windows-msvc -O1 -emit-llvm -c %s -o %t.bc
// RUN: node-windows %{root}/dist/bin/tslli.cjs -require-jit -jit-kind=orc-lazy %t.bc | tsfilecheck %s

// CHECK:      destroyed
// CHECK-NEXT: caught 42

extern "C" int printf(const char *, ...);
struct Noisy { ~Noisy() { printf("destroyed\n"); } };
struct Error { int code; };
[[gnu::noinline]] void fail(int c) { Noisy n; throw Error{c}; }
int main() { try { fail(42); } catch (Error &e) { printf("caught %d\n", e.code); } }
