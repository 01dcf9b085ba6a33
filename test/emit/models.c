// Data, functions, thread-local variables and jump tables are reached in every kind of binary and code model.
// RUN: clang-22 -O1 -fPIC -DLIBRARY -S -emit-llvm %s -o %t.library.ll && clang-22 -O1 -S -emit-llvm %s -o %t.main.ll
// RUN: clang-22 -O1 -fPIC -fno-semantic-interposition -DLIBRARY -S -emit-llvm %s -o %t.bound.ll
//
// RUN: tsllc %t.library.ll -filetype=obj -o %t.library.o && gcc -shared -Wl,-z,text %t.library.o -o %t.so
// RUN: tsllc %t.main.ll -filetype=obj -o %t.main.o && gcc %t.main.o %t.so -o %t && %t | tsfilecheck %s
// The linker rewrites the general thread-local sequence when the library goes into the program.
// RUN: gcc %t.main.o %t.library.o -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.bound.ll -x86-asm-syntax=intel -o %t.s && gcc -shared -Wl,-z,text %t.s -o %t.so
// RUN: tsllc %t.main.ll -relocation-model=static -o %t.s && gcc -no-pie %t.s %t.so -o %t && %t | tsfilecheck %s
//
// RUN: tsllc %t.library.ll -code-model=large -filetype=obj -o %t.library.o && gcc -shared -Wl,-z,text %t.library.o -o %t.so
// RUN: tsllc %t.main.ll -code-model=large -o %t.s && gcc %t.s %t.so -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.main.ll -code-model=large -x86-asm-syntax=intel -o %t.s && gcc %t.s %t.so -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.main.ll -code-model=large -relocation-model=static -filetype=obj -o %t.main.o
// RUN: gcc -no-pie %t.main.o %t.so -o %t && %t | tsfilecheck %s
// REQUIRES: llvm, gcc, native

extern int shared;
extern _Thread_local int own;
int step(int);
int (*stepAddress(void))(int);

#ifdef LIBRARY
int shared = 10;
_Thread_local int own = 20;
static _Thread_local int calls;
__attribute__((tls_model("initial-exec"))) _Thread_local int quick = 3;

int step(int kind) {
  switch (kind + calls++) {
  case 0: return shared++;
  case 1: return own++;
  case 2: return quick++;
  case 3: return shared * 1.5;
  case 4: return own += 7;
  default: return -1;
  }
}

int (*stepAddress(void))(int) { return step; }
#else
int printf(const char *, ...);
int pthread_create(unsigned long *, void *, void *(*)(void *), void *);
int pthread_join(unsigned long, void **);
static _Thread_local volatile int mine = 5;

static void *run(void *unused) {
  int sum = 0;
  for (int count = 0; count < 5; count++) sum += step(0);
  printf("%d %d %d\n", sum, own, mine++);
  return 0;
}

int main(void) {
  unsigned long thread;
  run(0);
  // CHECK: 77 28 5
  pthread_create(&thread, 0, run, 0);
  pthread_join(thread, 0);
  // CHECK-NEXT: 80 28 5
  printf("%d\n", stepAddress()(9));
  // CHECK-NEXT: -1
}
#endif
