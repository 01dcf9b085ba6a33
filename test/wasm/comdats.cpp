// Two objects share their inline functions, statics and virtual tables, and the driver adds the C++ library.
// REQUIRES: llvm, wasi
// RUN: tsllvmc -w --target=wasm32-wasi -fno-exceptions -DOTHER -c %s -o %t.o
// RUN: tsllvmc -w --target=wasm32-wasi -fno-exceptions -O1 %s %t.o -Wl,--fatal-warnings -o %t.wasm
// RUN: node --no-warnings %S/Inputs/wasi.cjs %t.wasm | tsfilecheck %s
// CHECK: 1 2 3 same

extern "C" int printf(const char *, ...);

inline int next() {
  static int *counter = new int(0);
  return ++*counter;
}
struct Source {
  virtual int take() { return next(); }
};
Source *other();
int (*otherNext())();

#ifdef OTHER
Source *other() { return new Source; }
int (*otherNext())() { return next; }
#else
int main() {
  int a = next(), b = other()->take(), c = Source().take();
  printf("%d %d %d %s\n", a, b, c, otherNext() == next ? "same" : "different");
}
#endif
