// Stands in for dyld and libSystem, in a Mach-O program that to-elf.mjs has made loadable on Linux.
typedef unsigned long size_t;
typedef void (*Constructor)(void);

#ifdef __x86_64__
enum { WRITE = 1, EXIT = 60 };
static void system_call(long number, long a, const void *b, long c) {
  __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c) : "rcx", "r11", "memory");
}
__asm__(".globl start\nstart: call _begin\n"
        ".globl __tlv_bootstrap\n__tlv_bootstrap: movq _image(%rip), %rax\n addq 16(%rdi), %rax\n ret");
#else
enum { WRITE = 64, EXIT = 93 };
static void system_call(long number, long a, const void *b, long c) {
  __asm__ volatile("mov x8, %0\n mov x0, %1\n mov x1, %2\n mov x2, %3\n svc 0"
                   :
                   : "r"(number), "r"(a), "r"(b), "r"(c)
                   : "x0", "x1", "x2", "x8", "memory");
}
__asm__(".globl start\n.p2align 2\nstart: bl _begin\n"
        ".globl __tlv_bootstrap\n__tlv_bootstrap: adrp x16, _image@PAGE\n ldr x16, [x16, _image@PAGEOFF]\n"
        "ldr x0, [x0, 16]\n add x0, x0, x16\n ret");
#endif

// The one thread's variables are their own initial image, to which the linker makes each descriptor's offset relative.
extern void *first_descriptor __asm__("section$start$__DATA$__thread_vars");
extern void *descriptors_end __asm__("section$end$__DATA$__thread_vars");
void _tlv_bootstrap(void);
extern char first_image __asm__("section$start$__DATA$__thread_data");
char *image = &first_image;
extern Constructor first_constructor __asm__("section$start$__DATA$__mod_init_func");
extern Constructor constructors_end __asm__("section$end$__DATA$__mod_init_func");
long __stack_chk_guard = 0x5ca1ab1e;

int main(void);

void begin(void) {
  for (void **volatile each = &first_descriptor; each != &descriptors_end; each += 3) *each = _tlv_bootstrap;
  for (Constructor *volatile each = &first_constructor; each != &constructors_end; each++) (*each)();
  system_call(EXIT, main(), 0, 0);
}

void __stack_chk_fail(void) { system_call(EXIT, 99, 0, 0); }

void *memmove(char *to, const char *from, size_t size) {
  for (size_t i = 0; i < size; i++) to[to < from ? i : size - 1 - i] = from[to < from ? i : size - 1 - i];
  return to;
}

void *memcpy(char *to, const char *from, size_t size) { return memmove(to, from, size); }

void *memset(char *to, int byte, size_t size) {
  while (size > 0) to[--size] = byte;
  return to;
}

void bzero(char *to, size_t size) { memset(to, 0, size); }

void __bzero(char *to, size_t size) { memset(to, 0, size); }

void memset_pattern16(char *to, const char *pattern, size_t size) {
  for (size_t i = 0; i < size; i++) to[i] = pattern[i % 16];
}

int strcmp(const char *left, const char *right) {
  while (*left != 0 && *left == *right) left++, right++;
  return *left - *right;
}

int putchar(int character) {
  system_call(WRITE, 1, &character, 1);
  return character;
}

int puts(const char *text) {
  size_t length = 0;
  while (text[length] != 0) length++;
  system_call(WRITE, 1, text, length);
  return putchar('\n');
}
