// Exceptions, casts, allocation and the header-only containers behave as they do natively.
// REQUIRES: llvm, gcc, native
// RUN: clang++-22 -w %s -o %t && %t > %t.expected
// RUN: clang++-22 -w -O0 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | diff - %t.expected
// RUN: clang++-22 -w -O2 -c -emit-llvm %s -o %t.bc && tslli -check %t.bc | diff - %t.expected
#include <algorithm>
#include <cstdio>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <variant>
#include <vector>

struct Noisy {
  const char *name;
  ~Noisy() { std::printf("~%s %d\n", name, std::uncaught_exceptions()); }
};
struct Base {
  int base = 1;
  virtual ~Base() {}
};
struct Left : virtual Base {
  int left = 2;
};
struct Right : virtual Base {
  int right = 3;
};
struct Both : Left, Right {
  Noisy noisy{"both"};
};
struct Hidden : private Base {};
struct Mine : std::exception {
  const char *what() const noexcept override { return "mine"; }
};
struct Derived : std::out_of_range {
  Derived() : std::out_of_range("derived") {}
};
struct alignas(64) Wide {
  char bytes[64];
};

static Noisy global{"global"};

static void attempt(const std::function<void()> &action) {
  try {
    try {
      Noisy local{"local"};
      action();
    } catch (long) {
      std::puts("again");
      throw;
    }
  } catch (const Right &right) {
    std::printf("right %d %d\n", right.right, right.base);
  } catch (const Base *base) {
    std::printf("pointer %d\n", base ? base->base : -1);
  } catch (const Base &) {
    std::puts("base");
  } catch (const std::logic_error &error) {
    std::printf("logic %s\n", error.what());
  } catch (const std::exception &error) {
    std::printf("exception %s\n", error.what());
  } catch (const char *text) {
    std::puts(text);
  } catch (long value) {
    std::printf("long %ld\n", value);
  } catch (...) {
    std::puts("other");
  }
}

int main() {
  static Both both;
  attempt([] { throw Both(); });
  attempt([] { throw &both; });
  attempt([] { throw nullptr; });
  attempt([] { throw Hidden(); });
  attempt([] { throw Mine(); });
  attempt([] { throw Derived(); });
  attempt([] { throw std::runtime_error("at run time"); });
  attempt([] { throw "text"; });
  attempt([] { throw 5L; });
  attempt([] { throw 5; });
  attempt([] { std::vector<int>(2).at(7); });
  attempt([] { std::optional<int>().value(); });
  attempt([] { std::function<void()>()(); });
  attempt([] { std::printf("%p", new char[size_t(1) << 50]); });
  attempt([] { Left left; Base *volatile base = &left; std::printf("%d", dynamic_cast<Right &>(*base).right); });

  Left *volatile left = &both;
  Base *volatile base = &both;
  std::printf("%d %d %d\n", dynamic_cast<Right *>(left)->right, dynamic_cast<Both *>(base) == &both, !dynamic_cast<Hidden *>(base));

  std::vector<std::shared_ptr<int>> numbers;
  for (int i = 0; i < 40; i++) numbers.push_back(std::make_shared<int>(i * 7 % 40));
  std::stable_sort(numbers.begin(), numbers.end(), [](auto &a, auto &b) { return *a > *b; });
  std::variant<int, std::vector<int>> either = std::vector<int>{1, 2, 3};
  std::unique_ptr<Base> owner = std::make_unique<Both>();
  std::unique_ptr<Noisy[]> several(new Noisy[2]{{"first"}, {"second"}});
  std::printf("%d %zu %zu\n", *numbers[1], std::get<1>(either).size(), size_t(std::make_unique<Wide>().get()) % 64);
}
