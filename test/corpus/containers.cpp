// The C++ standard library: regular expressions, maps, sorting, strings, virtual calls and shared pointers.
#include <algorithm>
#include <functional>
#include <iostream>
#include <map>
#include <memory>
#include <queue>
#include <random>
#include <regex>
#include <unordered_map>

struct Node {
  virtual ~Node() = default;
  virtual long value(long x) const = 0;
};
struct Leaf : Node {
  long value(long x) const override { return x % 7; }
};
struct Pair : Node {
  std::shared_ptr<Node> left, right;
  long value(long x) const override { return left->value(x + 1) * 3 % 1009 + right->value(x); }
};

static std::shared_ptr<Node> grow(int depth) {
  if (depth == 0) return std::make_shared<Leaf>();
  auto pair = std::make_shared<Pair>();
  pair->left = grow(depth - 1), pair->right = grow(depth - 1);
  return pair;
}

int main() {
  std::mt19937_64 random(5);
  std::vector<unsigned> numbers(600000);
  for (auto &number : numbers) number = random() % 1000000;
  std::map<unsigned, int> ordered;
  std::unordered_map<std::string, int> named;
  std::priority_queue<unsigned> heap;
  for (unsigned number : numbers) ordered[number % 5000]++, named[std::to_string(number % 30000)]++, heap.push(number);
  while (heap.size() > 400000) heap.pop();
  std::stable_sort(numbers.begin(), numbers.begin() + 200000, std::greater<>());
  std::sort(numbers.begin(), numbers.end());
  std::regex pattern("(1+)[2-5]*(9|8)$");
  long matches = 0, total = 0;
  for (auto &[name, count] : named) matches += std::regex_search(name, pattern) * count;
  auto tree = grow(14);
  for (int x = 0; x < 300; x++) total += tree->value(x);
  std::cout << matches << " " << ordered[17] << " " << heap.top() << " " << total / 3.0L << "\n";
}
