// RUN: clang-22 -g -S -emit-llvm %s -o %t.ll && clang-22 -gdwarf-4 -S -emit-llvm %s -o %t.4.ll
// RUN: grep '^// GDB:' %s | cut -d: -f2- > %t.gdb
// RUN: tsllc -O0 %t.ll -filetype=obj -o %t.o && gcc %t.o -o %t && llvm-dwarfdump-22 -verify %t.o %t
// RUN: gdb -nx -batch -x %t.gdb %t | tsfilecheck %s
// RUN: tsllc -O0 %t.ll -o %t.s && gcc %t.s -o %t && llvm-dwarfdump-22 -verify %t
// RUN: gdb -nx -batch -x %t.gdb %t | tsfilecheck %s
// RUN: tsllc -O0 %t.4.ll -filetype=obj -o %t.o && gcc %t.o -o %t && llvm-dwarfdump-22 -verify %t
// RUN: gdb -nx -batch -x %t.gdb %t | tsfilecheck %s
// RUN: tsllc -O0 %t.4.ll -x86-asm-syntax=intel -o %t.s && gcc %t.s -o %t && llvm-dwarfdump-22 -verify %t
// REQUIRES: llvm, gcc, gdb, native

enum Colour { Red = -1, Green = 5 };
typedef struct Node {
  struct Node *next;
  unsigned low : 3, high : 9;
  enum Colour colour;
  union { char text[4]; float real; };
  int (*callback)(int, ...);
} Node;

const short grid[2][2] = {{1, 2}, {3, -4}};
_Thread_local long own = 77;

static inline __attribute__((always_inline)) int square(int side) {
  int area = side * side;
  return area;
}

int visit(Node *node, double weight) {
  static int calls = 3;
  int total = calls++;
  {
    int total = square(node->low);
    calls += total;
  }
  return total + weight;
}

int main(void) {
  Node node = {0, 6, 300, Red, {"abc"}, 0};
  int length = visit(&node, 2.5) - 3, varying[length];
  varying[0] = varying[1] = 9;
  return varying[1] - 9;
}

// GDB: break visit
// GDB: run
// CHECK: Breakpoint 1, visit (node=0x{{.*}}, weight=2.5) at {{.*}}stepping.c:31
// GDB: print *node
// CHECK: = {next = 0x0, low = 6, high = 300, colour = Red, {text = "abc", real = {{.*}}}, callback = 0x0}
// GDB: whatis node->callback
// CHECK: type = int (*)(int, ...)
// GDB: print grid
// CHECK: = {{[{][{]}}1, 2}, {3, -4}}
// GDB: print own
// CHECK: = 77
// GDB: next
// GDB: step
// GDB: next
// GDB: backtrace
// CHECK:      #0 square (side=6) at {{.*}}stepping.c:26
// CHECK-NEXT: #1 visit ({{.*}}) at {{.*}}stepping.c:33
// CHECK-NEXT: #2 {{.*}} main () at {{.*}}stepping.c:41
// GDB: print area
// CHECK: = 36
// GDB: advance 34
// GDB: info locals
// CHECK:     total = 36
// CHECK-DAG: calls = 4
// CHECK-DAG: total = 3
// GDB: break 43
// GDB: continue
// GDB: print varying
// CHECK: = {9, 9}
