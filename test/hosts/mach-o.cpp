// Mach-O code that needs nothing of macOS's, from clang and from tsllc, is linked by the JIT and called both ways.
// REQUIRES: native, llvm
// RUN: clang++-22 --target=x86_64-apple-macos13 -O1 -fno-stack-protector -femit-dwarf-unwind=always -DOBJECT -c %s -o %t.o
// RUN: clang++-22 -O1 -emit-llvm -c %s -o %t.bc && tslli -extra-object %t.o %t.bc | tsfilecheck %s
// RUN: clang++-22 --target=x86_64-apple-macos13 -O1 -fno-stack-protector -DOBJECT -emit-llvm -c %s -o %t.object.bc
// RUN: tsllc -filetype=obj %t.object.bc -o %t.own.o && not tslli -extra-object %t.own.o %t.bc 2>&1 | tsfilecheck %s -check-prefix COMPACT
// RUN: clang++-22 --target=x86_64-apple-macos13 -O1 -fno-stack-protector -fno-exceptions -DOBJECT -emit-llvm -c %s -o %t.object.bc
// RUN: tsllc -filetype=obj %t.object.bc -o %t.own.o && tslli -extra-object %t.own.o %t.bc plain | tsfilecheck %s -check-prefix PLAIN
// RUN: head -c 900 %t.o > %t.cut.o && not tslli -extra-object %t.cut.o %t.bc 2>&1 | tsfilecheck %s -check-prefix CUT

// CHECK:      two 52.5 7
// CHECK-NEXT: cleaned up
// CHECK-NEXT: caught 5
// PLAIN: two 52.5 7
// COMPACT: only compact unwind information
// CUT: malformed Mach-O object

extern "C" {
int puts(const char *);
int printf(const char *, ...);
extern int shared;
double scale(double value, int by);
double compute(int which);
const char *name_of(int which);
void pass_through(void (*)(int));
extern short counts[4];
}

#ifdef OBJECT
short counts[4];
static const char *const names[] = {"zero", "one", "two"};
static volatile double half = 0.5;
[[gnu::constructor]] static void set_up() { counts[2] = shared - 33; }
const char *name_of(int which) { return names[which]; }
double compute(int which) {
  switch (which) {
  case 0: return scale(1.5, 3) + 1;
  case 1: return puts("unused");
  case 2: return scale(half + 0.75, shared + 2);
  case 3: return counts[3] = 9;
  case 4: return scale(2, shared) * 3;
  }
  return 0;
}
struct Cleanup {
  ~Cleanup() { puts("cleaned up"); }
};
void pass_through(void (*callee)(int)) {
  Cleanup cleanup;
  callee(5);
}
#else
int shared = 40;
double scale(double value, int by) { return value * by; }
int main(int count, char **) {
  printf("%s %.1f %d\n", name_of(2), compute(2), counts[2]);
  try {
    if (count == 1) pass_through([](int value) { throw value; });
  } catch (int value) {
    printf("caught %d\n", value);
  }
}
#endif
