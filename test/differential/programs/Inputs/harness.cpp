// harness LIBRARY ENTRY...: runs each entry in a process of its own, and prints a line for it: how many values it
// observed and their hash, or how it died. With TRACE set, it prints the values too.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static unsigned long count, hash;
static bool traces;

extern "C" void observe(unsigned long value) {
  count++;
  hash = (hash ^ value ^ hash >> 29) * 0x9e3779b97f4a7c15;
  if (traces) printf("%lx\n", value);
}
extern "C" unsigned opaque(unsigned value) { return value; }
extern "C" void *opaque_pointer(void *pointer) { return pointer; }
extern "C" int abs(int value) noexcept {
  observe(value);
  return value + 1;
}

int main(int argc, char **argv) {
  traces = getenv("TRACE");
  void *library = dlopen(argv[1], RTLD_NOW);
  if (!library) return fprintf(stderr, "%s\n", dlerror()), 1;
  for (int index = 2; index < argc; index++) {
    fflush(stdout);
    if (fork() == 0) {
      const rlimit seconds = {3, 3}, nothing = {0, 0};
      setrlimit(RLIMIT_CPU, &seconds);
      setrlimit(RLIMIT_CORE, &nothing);
      reinterpret_cast<void (*)()>(dlsym(library, argv[index]))();
      printf("%lu values, hash %lx\n", count, hash);
      fflush(stdout);
      _exit(0);
    }
    int status;
    wait(&status);
    if (status != 0) printf("died: %s\n", WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "exit");
  }
}
