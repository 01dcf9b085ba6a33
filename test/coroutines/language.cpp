// C++20's coroutines, lowered by each pipeline and by the code generator. It prints the line of each check that fails.
// REQUIRES: llvm, native, gdb, arm64, wine
// RUN: clang++-22 -std=c++20 -O2 -Xclang -disable-llvm-passes -g -c -emit-llvm %s -o %t.bc
// RUN: tsopt -O2 %t.bc -o %t.fast.bc
// RUN: opt-22 -passes=verify -disable-output %t.fast.bc
// RUN: tsllc -filetype=obj %t.fast.bc -o %t.o && g++ %t.o -o %t && %t | tsfilecheck --check-prefixes=CHECK,ELIDED %s
// RUN: tslli %t.bc | tsfilecheck %s
// RUN: tsllvmc -std=c++20 -O0 -g %s -o %t && %t | tsfilecheck %s
// RUN: gdb -batch -ex 'break yield_value' -ex run -ex continue -ex up -ex 'print count * 100 + i' %t | tsfilecheck --check-prefix=GDB %s
// GDB: $1 = 1001

// LLVM's first step, then ours.
// RUN: opt-22 -passes='coro-early,function(sroa,instcombine,simplifycfg)' %t.bc | tslli | tsfilecheck %s

// RUN: tsllvmc --target=aarch64-linux-gnu -std=c++20 -O1 %s -o %t.arm64 && run-arm64 %t.arm64 | tsfilecheck %s
// RUN: tsllvmc --target=x86_64-w64-mingw32 -std=c++20 -O2 -static %s -o %t.exe && run-windows %t.exe | tsfilecheck %s

// CHECK-NOT: fails
// ELIDED: 0 allocations
// CHECK: done
#include <coroutine>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <utility>

#define EXPECT(condition) ((condition) || std::printf("line %d fails\n", __LINE__))

static int allocations, frames, objects;

struct Counted {
  int value;
  Counted(int value) : value(value) { objects++; }
  Counted(const Counted &other) : value(other.value) { objects++; }
  ~Counted() { objects--; }
};

struct Tracked {
  static void *operator new(std::size_t size) { return allocations++, frames++, std::malloc(size); }
  static void operator delete(void *frame) { frames--, std::free(frame); }
};

struct Generator {
  struct promise_type : Tracked {
    long long value;
    Generator get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(long long next) { return value = next, std::suspend_always{}; }
    void return_void() {}
    void unhandled_exception() { throw; }
  };
  std::coroutine_handle<promise_type> handle;
  ~Generator() { handle.destroy(); }
  long long sum(int limit = 1000) {
    long long total = 0;
    for (handle.resume(); !handle.done() && limit--; handle.resume()) total += handle.promise().value;
    return total;
  }
};

struct Task {
  struct promise_type : Tracked {
    long long value;
    std::exception_ptr error;
    std::coroutine_handle<> next = std::noop_coroutine();
    struct Final : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) noexcept { return self.promise().next; }
    };
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    Final final_suspend() noexcept { return {}; }
    void return_value(long long result) { value = result; }
    void unhandled_exception() { error = std::current_exception(); }
  };
  std::coroutine_handle<promise_type> handle;
  ~Task() { handle.destroy(); }
  bool await_ready() { return false; }
  auto await_suspend(std::coroutine_handle<> caller) { return handle.promise().next = caller, handle; }
  long long await_resume() {
    if (handle.promise().error) std::rethrow_exception(handle.promise().error);
    return handle.promise().value;
  }
  long long run() { return handle.resume(), await_resume(); }
};

/** Starts at once, and frees itself at its end. */
struct Detached {
  struct promise_type : Tracked {
    int get_return_object() { return 42; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  int code;
  Detached(int code) : code(code) {}
};

/** Declines to suspend, throws, or resumes the coroutine before it has finished suspending. */
struct Awkward : std::suspend_always {
  int how;
  bool await_suspend(std::coroutine_handle<> self) {
    if (how == 1) throw 5;
    if (how != 2) return false;
    self.resume();
    return true;
  }
};

struct Big { long long words[9]; };
[[gnu::noinline]] static void fill(void *memory, int size, char byte) {
  for (int i = 0; i < size; i++) static_cast<volatile char *>(memory)[i] = byte;
}

static Generator squares(int count) {
  for (long long i = 0; i < count; i++) co_yield i * i;
}
static Generator members(Big big, Counted counted) {
  for (long long word : big.words) co_yield word + Counted(counted).value;
}
static Generator scopes() {
  { char first[100]; fill(first, 100, 1); co_yield 1; co_yield first[99]; }
  { alignas(128) char second[100]; fill(second, 100, 2); co_yield reinterpret_cast<std::uintptr_t>(second) % 128; co_yield second[99]; }
}
static Generator failing(Counted counted) {
  Counted inner(1);
  co_yield inner.value;
  throw counted.value;
}
static Task leaf(int i) {
  if (i == 77) throw i;
  co_return i;
}
static Task wide(int count) {
  long long total = 0;
  for (int i = 0; i < count; i++) try { total += co_await leaf(i); } catch (int thrown) { total -= thrown; }
  co_return total;
}
static Task deep(int depth) { co_return depth == 0 ? 0 : 1 + co_await deep(depth - 1); }
static Task nested() { co_return squares(4).sum() + co_await leaf(1) + squares(3).sum(); }
static Detached awkward(int *steps) {
  Counted counted(1);
  for (int how = 0; how < 3; how++) try { co_await Awkward{{}, how}; *steps += counted.value; } catch (int n) { *steps += 10 * n; }
}

[[gnu::noinline]] static long long sumOfSquares(int count) { return squares(count).sum(); }

int main(int argc, char **) {
  EXPECT(sumOfSquares(argc + 9) == 285);
  std::printf("%d allocations\n", allocations);
  EXPECT(members({{1, 2, 3, 4, 5, 6, 7, 8, 9}}, 10).sum() == 135);
  EXPECT(members({{1, 2, 3}}, 10).sum(2) == 23);
  EXPECT(scopes().sum() == 4);
  {
    Generator generator = failing(7);
    try { generator.sum(); EXPECT(false); } catch (int thrown) { EXPECT(thrown == 7); }
    EXPECT(generator.handle.done() && objects == 1);
  }
  EXPECT(wide(1000000).run() == 499999500000 - 154);
  EXPECT(deep(300000).run() == 300000);
  EXPECT(nested().run() == 20);
  int steps = 0;
  EXPECT(awkward(&steps).code == 42 && steps == 52);
  EXPECT(frames == 0 && objects == 0);
  std::puts("done");
}
