// RUN: clang-22 -O1 -S -emit-llvm %s -o %t.ll && clang-22 -O0 -S -emit-llvm %s -o %t.raw.ll
// RUN: tsllc %t.ll -verify-machineinstrs -filetype=obj -o %t.o && gcc %t.o -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.ll -x86-asm-syntax=intel -o %t.s && gcc %t.s -o %t && %t | tsfilecheck %s
// RUN: tsllc %t.raw.ll -O0 -verify-machineinstrs -filetype=obj -o %t.o && gcc %t.o -o %t && %t | tsfilecheck %s
// REQUIRES: llvm, gcc, native

int printf(const char *, ...);
#define TEST __attribute__((noinline))
typedef int Lanes __attribute__((vector_size(16)));
static long pair[2] = {5, 6};

__asm__(".macro twice register; add \\register, \\register; .endm\n"
        ".set ELEVEN, 11\n"
        ".pushsection .text; eleven: mov $ELEVEN, %eax; ret; .popsection");
int eleven(void);

TEST int tied(int a, int b) {
  __asm__("twice %0; add %1, %0; add %2, %0" : "+&r"(a) : "r"(a), "g"(b));
  return a;
}

TEST unsigned widths(unsigned value) {
  __asm__("xchg %b0, %h0; rol %1, %w0; shl %%cl, %k0" : "+Q"(value) : "I"(4), "c"(1));
  return value;
}

TEST long fixed(unsigned long a, unsigned long b) {
  unsigned __int128 product;
  unsigned long low, high;
  __asm__("mulq %3" : "=a"(low), "=d"(high) : "0"(a), "rm"(b) : "cc");
  __asm__("mov %1, %%rax; mulq %2" : "=&A"(product) : "r"(a), "r"(b));
  return high + low + (long)(product >> 64);
}

TEST long clobbers(long a, long b) {
  register long tenth __asm__("r10") = a;
  __asm__ volatile("xor %%ebx, %%ebx; xor %%esi, %%esi; inc %%r10" : "+r"(tenth) : : "rbx", "rsi");
  return tenth * b;
}

TEST long memory(long *place) {
  long result;
  __asm__("lock incq %1; mov %H2, %0; add %a3, %0; add %c4(%%rip), %0" : "=&r"(result), "+m"(*place) : "o"(pair), "r"(place), "i"(pair));
  return result;
}

TEST int flags(int a, int b) {
  _Bool below;
  int equal;
  __asm__("cmp %3, %2" : "=@ccb"(below), "=@ccz"(equal) : "r"(a), "r"(b));
  return below * 2 + equal;
}

TEST double floats(double value, Lanes lanes) {
  long bits;
  float single;
  __asm__("sqrtsd %0, %0" : "+x"(value));
  __asm__("pshufd $3, %1, %%xmm7; cvtdq2ps %%xmm7, %0" : "=x"(single) : "x"(lanes) : "xmm7");
  __asm__("mov %1, %0" : "=r"(bits) : "r"(value));
  return value + single + (bits >> 62);
}

TEST long double stack(long double x, long double y) {
  long double scaled, logarithm;
  __asm__("fscale" : "=t"(scaled) : "0"(x), "u"(y));
  __asm__("fyl2x" : "=t"(logarithm) : "0"(scaled), "u"(y) : "st(1)");
  return logarithm;
}

TEST int jumps(int value) {
  __asm__ goto("test %0, %0; js %l1" : : "r"(value) : : negative);
  __asm__ goto("dec %0; jz %l[one]; 1: shr %0; cmp $9, %0; ja 1b" : "+r"(value) : : : one);
  return value;
one:
  return value + 100;
negative:
  return -1;
}

TEST int unique(void) {
  int value;
  __asm__("jmp .Lover%=; ud2; .Lover%=: {movl .Lword%=(%%rip), %0|mov %0, 0}\n"
          ".pushsection .rodata; .Lword%=: .long %c1; .popsection" : "=r"(value) : "n"(-12));
  return value;
}

__attribute__((naked)) int bare(int value) { __asm__("lea 1(%rdi), %eax; ret"); }

int main(void) {
  long counter = 1;
  printf("%d %d %x %ld %ld\n", eleven(), tied(3, 4), widths(0x10012), fixed(1ul << 63, 7) >> 60, clobbers(2, 5));
  // CHECK: 11 13 24002 -8 15
  printf("%ld %d%d%d\n", memory(&counter), flags(1, 2), flags(2, 2), flags(3, 2));
  // CHECK-NEXT: 13 210
  printf("%g %Lg\n", floats(9, (Lanes){1, 2, 3, 40}), stack(2, 3));
  // CHECK-NEXT: 44 12
  printf("%d %d %d %d %d\n", jumps(-5), jumps(1), jumps(57), unique(), bare(4));
  // CHECK-NEXT: -1 100 7 -12 5
}
