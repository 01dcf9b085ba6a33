// tslli on Windows, under Wine.
// REQUIRES: node-windows, llvm
// RUN: lli() { node-windows %{root}/dist/bin/tslli.cjs -require-jit "$@" 2>&1 | tr -d '\r'; }
// RUN: clang++-22 --target=x86_64-w64-mingw32 -O1 -emit-llvm -c %s -o %t.bc
// RUN: clang++-22 --target=x86_64-w64-mingw32 -O1 -DOBJECT -c %s -o %t.obj
// RUN: (lli -jit-kind=orc-lazy -extra-object %t.obj %t.bc 'a b'; echo "status $?") | tsfilecheck %s
// RUN: (lli -remote %S/../jit/crash.ll; true) | tsfilecheck %s -check-prefix CRASH

// CRASH:      crashed with exception 0xc0000005 (access violation) at address 0x8
// CRASH-NEXT: #0 read it
// CRASH-NEXT: #1 main

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

extern "C" {
__declspec(dllimport) void *CreateThread(void *, size_t, unsigned (*)(void *), void *, unsigned, void *);
__declspec(dllimport) unsigned WaitForSingleObject(void *, unsigned);
}

struct Noisy {
  const char *name;
  ~Noisy() { printf("~%s\n", name); }
};
void raise_in_object(int value);

#ifdef OBJECT
static int offset = atoi("2");
void raise_in_object(int value) {
  Noisy local{"object"};
  throw value + offset;
}
#else
Noisy global{"global"};
thread_local Noisy per_thread{"main"};
static jmp_buf back;

[[gnu::noinline]] void leave() { longjmp(back, 1); }
[[gnu::noinline]] int deep() {
  volatile char frame[3 << 20];
  return frame[0] = 1;
}
unsigned worker(void *) { return per_thread.name = "worker", 0; }

int main(int count, char **words) {
  // CHECK: a b 2.50 1 main
  printf("%s %.2f %d %s\n", words[count - 1], strtod("2.5", 0), deep(), per_thread.name);
  // CHECK-NEXT: ~object
  // CHECK-NEXT: caught 42
  try {
    raise_in_object(40);
  } catch (int value) {
    printf("caught %d\n", value);
  }
  if (setjmp(back) == 0) leave();
  // CHECK-NEXT: ~worker
  WaitForSingleObject(CreateThread(0, 0, worker, 0, 0, 0), -1);
  // CHECK-NEXT: ~main
  // CHECK-NEXT: ~global
  // CHECK-NEXT: status 7
  return 7;
}
#endif
