// A program behaves as it does in a process of its own, however it is compiled and wherever it runs.
// REQUIRES: native, llvm
// RUN: clang-22 -O1 -emit-llvm -c %s -o %t.bc && clang-22 %t.bc -o %t.native
// RUN: export GREETING=hello
// RUN: %t.native 2>&1 | tsfilecheck %s
// RUN: tslli -jit-kind=orc %t.bc 2>&1 | tsfilecheck %s
// RUN: tslli -jit-kind=orc-lazy %t.bc 2>&1 | tsfilecheck %s
// RUN: tslli -jit-kind=orc-lazy -remote %t.bc 2>&1 | tsfilecheck %s
// RUN: (tslli %t.bc flood; echo "status $?" > %t.status) | head -c 1 > /dev/null; grep 'status 141' %t.status
// RUN: tslli %t.bc fill | (sleep 0.3; count 100000)

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define SEPARATE __attribute__((noinline))

extern char **environ;
static __thread int counter = 40;
static __thread char zeros[10000];
static __thread int *template_pointer = &optind;
static volatile int caught;
static pthread_t main_thread, handler_thread;

SEPARATE static int deep(int levels) {
  volatile char frame[1000];
  frame[0] = 1;
  return levels == 0 ? 0 : deep(levels - 1) + frame[0];
}
SEPARATE long step(long by) { return counter += by + zeros[9999]++ + (template_pointer != &optind); }
SEPARATE double mix(double a, int b, float c, long d) { return a * b + c * d + errno; }
SEPARATE void *own_address(void) { return own_address; }
SEPARATE int in_child(void) { return caught + 1; }
static void *worker(void *by) { return (void *)step((long)by); }
static void on_signal(int signal) { caught = signal, handler_thread = pthread_self(); }
static void *outlive(void *unused) { return pthread_join(main_thread, 0), puts("last thread"), unused; }
static void goodbye(void) { puts("exit handler"); }
static int implementation(void) { return 99; }
static void *choose(void) { return implementation; }
int indirect(void) __attribute__((ifunc("choose")));

int main(int count, char **words, char **environment) {
  if (count > 1) {
    for (int line = 0; line < 100000 || strcmp(words[1], "flood") == 0; line++) puts("a line of output");
    return 0;
  }
  // Standard output is buffered when it is a pipe, so the line on standard error overtakes it.
  // CHECK:      unbuffered
  // CHECK-NEXT: hello 1
  printf("%s %d\n", getenv("GREETING"), environment == environ);
  fputs("unbuffered\n", stderr);

  // CHECK-NEXT: 7000 99
  printf("%d %d\n", deep(7000), indirect());

  // CHECK-NEXT: 25.0 1
  volatile double half = 0.5;
  void *(*volatile pointer)(void) = own_address;
  errno = 3;
  double mixed = mix(half, 4, 2.5f, 8);
  printf("%.1f %d\n", mixed, pointer() == pointer);

  // CHECK-NEXT: 40 41 42 43 45
  pthread_t threads[4];
  for (long index = 0; index < 4; index++) pthread_create(&threads[index], 0, worker, (void *)index);
  for (int index = 0; index < 4; index++) {
    void *result;
    pthread_join(threads[index], &result);
    printf("%ld ", (long)result);
  }
  printf("%ld\n", step(5));

  // A blocked signal waits for this thread, and goes to no other.
  // CHECK-NEXT: 0 10 1
  main_thread = pthread_self();
  sigset_t set;
  sigemptyset(&set), sigaddset(&set, SIGUSR1);
  int was_default = signal(SIGUSR1, on_signal) == SIG_DFL && signal(SIGTERM, SIG_DFL) == SIG_DFL;
  sigprocmask(SIG_BLOCK, &set, 0);
  kill(getpid(), SIGUSR1);
  usleep(20000);
  printf("%d ", caught);
  sigprocmask(SIG_UNBLOCK, &set, 0);
  printf("%d %d\n", caught, was_default && pthread_equal(main_thread, handler_thread));

  // CHECK-NEXT: from a shell
  // CHECK-NEXT: child 11
  fflush(stdout);
  if (system("echo from a shell") != 0) return 1;
  int status;
  if (fork() == 0) exit(in_child());
  wait(&status);
  printf("child %d\n", WEXITSTATUS(status));

  // CHECK-NEXT: 0 writable and executable
  FILE *maps = fopen("/proc/self/maps", "r");
  int both = 0;
  for (char line[4096]; fgets(line, sizeof line, maps);) {
    unsigned long start = strtoul(line, 0, 16), here = (unsigned long)main;
    both += strstr(line, " rwx") && (start > here ? start - here : here - start) < 1ul << 29;
  }
  printf("%d writable and executable\n", both);

  // CHECK-NEXT: last thread
  // CHECK-NEXT: exit handler
  atexit(goodbye);
  pthread_create(threads, 0, outlive, 0);
  pthread_exit(0);
}
