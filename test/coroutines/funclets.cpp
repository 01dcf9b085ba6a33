// A coroutine that an exception leaves, under Microsoft's exception handling.
// REQUIRES: llvm, wine
// RUN: llvm-dlltool-22 -m i386:x86-64 -d %{root}/test/windows/Inputs/ucrtbase.def -l %t.lib
// RUN: clang-22 --target=x86_64-pc-windows-msvc -std=c++20 -O2 -Xclang -disable-llvm-passes -c -emit-llvm %s -o %t.bc
// RUN: tsllc -filetype=obj %t.bc -o %t.obj
// RUN: lld-link-22 /entry:start /subsystem:console /nodefaultlib %t.obj %t.lib /out:%t.exe
// RUN: run-windows %t.exe | tsfilecheck %s
// RUN: tsopt -O2 %t.bc | tsllc -filetype=obj -o %t.obj
// RUN: lld-link-22 /entry:start /subsystem:console /nodefaultlib %t.obj %t.lib /out:%t.exe
// RUN: run-windows %t.exe | tsfilecheck %s
// CHECK: 01Lc!PF{{$}}
extern "C" int putchar(int);
extern "C" void exit(int);
extern const void *const typeInfoTable __asm__("??_7type_info@@6B@") = nullptr;

namespace std {
template <class Result, class...> struct coroutine_traits { using promise_type = Result::promise_type; };
template <class = void> struct coroutine_handle {
  static coroutine_handle from_address(void *) noexcept { return {}; }
};
} // namespace std

struct Pause {
  bool await_ready() noexcept { return false; }
  void await_suspend(auto) noexcept {}
  void await_resume() noexcept {}
};
struct Noisy {
  char letter;
  Noisy(char letter) : letter(letter) {}
  Noisy(Noisy &&other) : letter(other.letter) { other.letter = 0; }
  ~Noisy() { if (letter) putchar(letter); }
};
alignas(16) static char frame[256];
struct Task {
  struct promise_type {
    static void *operator new(decltype(sizeof 0)) { return frame; }
    static void operator delete(void *) { putchar('F'); }
    Task get_return_object() { return {}; }
    Pause initial_suspend() { return {}; }
    Pause final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { throw; }
  };
};

Task count(Noisy parameter, int failure) {
  Noisy local('L');
  for (int i = 0; i < 5; i++) {
    if (i == failure) throw 'c';
    putchar('0' + i);
    co_await Pause();
  }
}

void resume() { __builtin_coro_resume(frame); }

extern "C" void start() {
  count('P', 2);
  try {
    for (;;) resume();
  } catch (char letter) {
    putchar(letter);
  }
  if (__builtin_coro_done(frame)) putchar('!');
  __builtin_coro_destroy(frame);
  putchar('\n');
  exit(0);
}
