// Random nests of try blocks, destructors and loops, with values that live through them, for Microsoft's personality.

import type { Random } from './random.ts';

export const FUNCLET_PRELUDE = `
extern "C" { int putchar(int); void exit(int); int _fltused; }
#ifdef _WIN32
extern void *const typeInfoTable __asm__("??_7type_info@@6B@") = nullptr;
#endif
static unsigned state, fuel;
__attribute__((noinline)) static unsigned note(unsigned value) { return (state = state * 1103515245 + value + 12345) >> 16; }
struct Guard { unsigned &target, id; ~Guard() { target += note(id); } };
struct Pair { unsigned first; long long second[2]; };
__attribute__((noinline)) static unsigned risk(unsigned value) {
  const unsigned choice = note(value) % 8;
  if (choice == 0) throw value;
  if (choice == 1) throw Pair{value, {1, 2}};
  if (choice == 2) throw 'x';
  return choice;
}
static void show() { for (int at = 0; at < 32; at += 4) putchar('a' + (state >> at & 15)); putchar('\\n'); }
`;

/** Defines `main` with the seed after its name, which prints a hash of all that happened. */
export function generateFunclets(random: Random, seed: number): string {
  const variable = (): string => random.pick('a b c d');
  const value = (): string =>
    `${variable()} ${random.pick('+ ^ * -')} ${random.pick([variable(), '(unsigned)x', '7'])}`;
  const block = (depth: number, exits: readonly string[]): string =>
    `{ ${random.list(1 + random.below(3), () => statement(depth + 1, exits)).join('\n')} }`;
  const handlers = (depth: number, exits: readonly string[]): string => {
    const heads = ['(unsigned e) { a += e;', '(const Pair &e) { b ^= e.first;', '(...) {'].filter(() =>
      random.chance(60),
    );
    return (heads.length > 0 ? heads : ['(char) {'])
      .map((head) => `catch ${head} ${block(depth, [...exits, 'throw'])} }`)
      .join(' ');
  };
  const statement = (depth: number, exits: readonly string[]): string => {
    const simple = [
      () => `${variable()} = risk(${value()});`,
      () => `${variable()} += note(${value()});`,
      () => `x = (risk(${value()}) + ${variable()} % 9) * 0.5;`,
      () => `if (note(${variable()}) % 3 == 0) ${random.pick(exits)};`,
    ];
    const nested = [
      () => `try ${block(depth, exits)} ${handlers(depth, exits)}`,
      () => `try ${block(depth, exits)} ${handlers(depth, exits)}`,
      () => `{ Guard guard{${variable()}, ${value()}}; ${block(depth, exits)} }`,
      () => `for (unsigned i = 0; i < 2 + fuel; i++) { c += i; ${block(depth, [...exits, 'break', 'continue'])} }`,
      () =>
        `switch (note(d) % 5) { ${random.list(4, (at) => `case ${at}: ${statement(depth + 2, exits)}`).join(' ')} }`,
    ];
    return random.pick(depth < 4 && random.chance(60) ? nested : simple)();
  };
  const result = 'return Pair{a ^ b, {c, d + (long long)x}}';
  return `__attribute__((noinline)) static Pair test${seed}(unsigned a, unsigned b, double x, unsigned c, unsigned d) {
      try ${block(0, [result])} ${handlers(0, [result])} ${result}; }
    void main${seed}() {
      for (unsigned round = 0; round < 40; round++, fuel = round % 2) {
        try { Pair r = test${seed}(round, state, round, 3, 4); note(r.first + r.second[0] + r.second[1]); } catch (...) { note(round); }
      }
      show();
    }`;
}
