// RUN: clang-22 -g -S -emit-llvm %s -o %t.ll && grep '^// GDB:' %s | cut -d: -f2- > %t.gdb
// RUN: tsllc -O0 %t.ll -filetype=obj -o %t.o && g++ %t.o -o %t && llvm-dwarfdump-22 -verify %t.o %t
// RUN: gdb -nx -batch -x %t.gdb %t | tsfilecheck %s
// RUN: clang-22 -g -O2 -S -emit-llvm %s -o %t.ll && tsllc %t.ll -o %t.s && g++ %t.s -o %t && llvm-dwarfdump-22 -verify %t
// REQUIRES: llvm, gcc, gdb, native

namespace shapes {
enum class Kind : unsigned char { Flat = 200 };
struct Base {
  int id = 4;
  static const int limit = -3;
  static int count;
  virtual int sides() const { return 0; }
};
int Base::count = 8;

template <class T, int N> class Polygon : public virtual Base {
  T lengths[N] = {1, 2, 3};
public:
  Kind kind = Kind::Flat;
  int sides() const override { return N; }
};
}
using namespace shapes;

int inspect(const Base &shape, int Base::*member) { return shape.sides() + shape.*member; }

int main() {
  Polygon<float, 3> triangle;
  return inspect(triangle, &Base::id) - 7;
}

// GDB: break shapes::Polygon<float, 3>::sides
// GDB: run
// CHECK: shapes::Polygon<float, 3>::sides (this=0x{{.*}}) at {{.*}}classes.cpp:21
// GDB: print *this
// CHECK: <shapes::Base> = {{.*}} id = 4, static limit = -3, static count = 8{{.*}} lengths = {1, 2, 3}, kind = shapes::Kind::Flat
// GDB: frame function inspect
// GDB: print member
// CHECK: = &shapes::Base::id
// GDB: print Base::count
// CHECK: = 8
