import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { afterAll, describe, expect, test } from 'vitest';
import { annotateProject } from './annotate.mjs';
import { inlineBundle } from './inline.mjs';

/** Each program, with what must be gone from `main` afterwards and what must be left. */
const PROGRAMS = {
  'a constant that is tagged as timeless keeps its value': [
    `const names = ['a', 'b'];
     /** @timeless */
     const TAGGED = [...names, ${'0, '.repeat(20)}];
     const PLAIN = [...names, ${'0, '.repeat(20)}];
     class Failure extends Error { codes = [${'0, '.repeat(20)}]; }
     function main() { return [TAGGED[1], PLAIN[0], new Failure() instanceof Error]; }`,
  ],
  'operands are evaluated once and in order': [
    `const minus = (a: number, b: number) => b - a + b;
     function main() { let n = 1; return [minus(n++, n++), minus(n, n = 10), minus(minus(n++, 1), minus(2, n++)), n]; }`,
    /minus/,
  ],
  'an operand keeps its value when the body changes the variable': [
    `let counter = 0;
     function after(before: number) { counter++; return before; }
     function call(value: number, change: () => void) { change(); return value; }
     function main() { let own = 1; const bump = () => { own++; }; return [after(counter), call(own, bump), own]; }`,
    /after|call/,
  ],
  'a parameter that is assigned is a copy': [
    `function clamp(n: number) { if (n > 3) n = 3; return n; }
     function main() { let n = 9; n++; return [clamp(n), n, clamp(1)]; }`,
    /clamp/,
  ],
  'defaults apply to what is missing or undefined': [
    `function pair(a: number, b = a + 1) { return [a, b]; }
     function main() { const none = [][0]; return [pair(1), pair(1, 5), pair(1, undefined), pair(1, none)]; }`,
    /pair/,
  ],
  'early returns and locals': [
    `function sign(n: number) { const zero = n === 0; if (zero) return 0; if (n < 0) return -1; return 1; }
     function main() { return [-2, 0, 2].map((n) => sign(n) + 10 * sign(n + 2)); }`,
    /sign/,
  ],
  'recursion stays a call, with temporaries of its own': [
    `function sum(n: number): number { return n === 0 ? 0 : sum(n - 1) + n; }
     function main() { return sum([5][0]); }`,
    null,
    /sum/,
  ],
  'getters, methods, setters and optional chains': [
    `class Box {
       content = 1;
       get twice() { return 2 * this.content; }
       set twice(n: number) { this.content = n / 2; }
       copy() { return new Box(); }
     }
     function main() { const box = new Box(); box.twice += 4; const none = [box][1] as Box | undefined;
       return [box.twice, box.copy().twice, none?.twice, box.content]; }`,
    /copy|\[box\.twice/,
  ],
  'a member that is overridden, or of an interface, is dispatched': [
    `interface Named { name(): string }
     class Base implements Named { name() { return 'base'; } }
     class Heir extends Base { override name() { return super.name() + '!'; } }
     function main() { const both: Base[] = [new Base(), new Heir()]; const named: Named = { name: () => 'plain' };
       return [both[0].name(), both[1].name(), named.name()]; }`,
    null,
    /both\[1\]\.name\(\), named\.name\(\)/,
  ],
  'a loop over an array sees what is appended, and gives each closure its own element': [
    `function main() { const list = [1]; const later: (() => number)[] = [];
       outer: for (const n of list) { later.push(() => n); for (const m of [1, 2]) { if (n > 3) continue outer; list.push(n + m); } }
       return later.map((read) => read()); }`,
    / of /,
  ],
  'other iterables keep their iterators': [
    `function main() { const seen = []; for (const [key, value] of new Map([[1, 2]])) seen.push(key, value);
       const [first] = new Set([7]); let [a, b] = [3, 4]; [a, b] = [b, a]; return [seen, first, a, b]; }`,
    /\[key, value\]|\[a, b\] =/,
    /\[first\]/,
  ],
  'a method too large to inline is called directly, and still by name through an interface': [
    `interface Summing { sum(n: number): number }
     class Series { step = 2; sum(n: number) { let total = 0; for (let i = 0; i < n; i++) total += this.step; return total; } }
     function main() { const series = new Series(); const hidden = [series as Summing][0]; return [series.sum(3), hidden.sum(4)]; }`,
    /series\.sum/,
    /hidden\.sum/,
  ],
  'a field is read once while nothing can change it': [
    `class Cell { n = 1; }
     function main() { const cell = [new Cell()][0]; const a = cell.n + 1; const b = cell.n * 2; return [a, b, cell.n]; }`,
    /cell\.n.*cell\.n/s,
  ],
  'a field is read again after whatever may change it': [
    `class Cell { n = 1; set both(n: number) { for (const _ of 'a') this.n = n; } }
     function bump(cell: Cell) { for (const _ of 'a') cell.n++; }
     function main() {
       let cell = new Cell(); const alias = [cell][0]; const seen = [cell.n];
       const a = cell.n; alias.n = 2; const b = cell.n; bump(alias); const c = cell.n; alias.both = 7; const d = cell.n;
       let sum = cell.n; for (let i = 0; i < 3; i++) { sum += cell.n; alias.n += 1; }
       const e = cell.n; if (sum > 0) alias.n = 20; const f = cell.n;
       let g = cell.n; try { alias.n = 30; throw 0; } catch { g += cell.n; }
       const h = cell.n; (alias as unknown as Record<string, number>)[['n'][0]] = 40; const i = cell.n;
       cell = new Cell();
       return [seen, a, b, c, d, sum, e, f, g, h, i, cell.n]; }`,
  ],
  'a field that was read on one path only is read again': [
    `class Cell { n = 5; }
     function pick(cell: Cell, first: boolean) { let sum = 0; for (const _ of 'a') { if (first) sum = cell.n; sum += (first && cell.n) || cell.n; } return sum; }
     function main() { return [pick(new Cell(), true), pick(new Cell(), false)]; }`,
  ],
  'a readonly field outlasts a call, unless it is written through a cast': [
    `class Cell { readonly fixed: number = 1; readonly loose: number = 1; }
     function loosen(cell: Cell) { for (const _ of 'a') (cell as { loose: number }).loose++; }
     function main() { const cell = [new Cell()][0]; const before = cell.fixed + cell.loose; loosen(cell); return [before, cell.fixed + cell.loose]; }`,
    /cell\.fixed.*cell\.fixed/s,
  ],
  'patterns of parameters and objects call getters, and keep their defaults': [
    `class Box { content = 3; get twice() { return 2 * this.content; } }
     function add({ content, twice }: Box, [first]: number[], { missing = 9 }: { missing?: number } = {}) {
       for (const _ of 'a') first++; return content + twice + first + missing; }
     function main() { const { content, twice: other } = new Box(); return [content, other, add(new Box(), [1])]; }`,
    /twice/,
  ],
};

const folder = mkdtempSync(join(tmpdir(), 'tsllvm-inliner-'));
afterAll(() => rmSync(folder, { recursive: true }));
mkdirSync(join(folder, 'src'));
writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions: { strict: true, target: 'ES2023' } }));
const cases = Object.entries(PROGRAMS).map(([name, [program, gone, left]], index) => {
  const source = `${program}\n(globalThis as { main?: unknown }).main = main;\nexport {};`;
  writeFileSync(join(folder, `src/${index}.ts`), source);
  return { name, source, index, gone, left };
});
const marked = [...annotateProject(join(folder, 'tsconfig.json'))];

function bundle(contents) {
  const options = { bundle: true, write: false, format: 'cjs', supported: { 'optional-chain': false } };
  return buildSync({ ...options, stdin: { contents, loader: 'ts' } }).outputFiles[0].text;
}

const markedBundle = ({ index }) => bundle(marked.find(([path]) => path.endsWith(`/${index}.ts`))[1]);
const run = (text) => runInNewContext(`(() => { ${text} })(); JSON.stringify(main())`, { module: {} });

test.each(cases)('$name', ({ source, index, gone, left }) => {
  const text = markedBundle({ index });
  const inlined = inlineBundle(text);
  expect(run(inlined)).toBe(run(bundle(source)));
  expect(run(inlineBundle(text, { isClosed: true, defers: true }))).toBe(run(inlined));
  const main = inlined.slice(inlined.indexOf('function main'), inlined.indexOf('globalThis.main'));
  if (gone) expect(main).not.toMatch(gone);
  if (left) expect(main).toMatch(left);
});

test('a bundle in which a name has two meanings is refused', () => {
  expect(() => inlineBundle('var one = 1; function other(one) { return one; }')).toThrow("hides the bundle's 'one'");
});

test('a closed bundle loses what nothing names, but not what the language or a string does', () => {
  const text = `class Box { unused() { return helper(); } toString() { return 'box'; } quoted() { return 1; } }
    function helper() { return 2; }
    globalThis.main = () => [String(new Box()), new Box()[['quoted'][0]]()];`;
  const closed = inlineBundle(text, { isClosed: true });
  expect(run(closed)).toBe('["box",1]');
  expect(closed).not.toMatch(/unused|helper/);
});

describe('deferring', () => {
  const padding = '0, '.repeat(20);
  const deferred = (text) => inlineBundle(bundle(text), { defers: true });

  test('a table, an enum and a class are each made once, at their first use', () => {
    const text = deferred(`const TABLE = [${padding}]; const HOLDER = { TABLE, others: [${padding}] };
      enum Colour { Red, Green, Blue } class Base { list = [${padding}]; } class Heir extends Base { more = [${padding}]; }
      globalThis.main = () => { TABLE[0] = 4; return [HOLDER.TABLE[0], Colour[1], new Heir() instanceof Base]; };`);
    expect(run(text)).toBe('[4,"Green",true]');
    for (const name of ['TABLE', 'HOLDER', 'Colour', 'Base', 'Heir']) expect(text).toContain(`function ${name}$$make`);
  });

  test('what reads or changes other state keeps its time', () => {
    const text = deferred(`let count = 1; const list = [1]; function next() { return list.push(5); }
      const A = [count, ${padding}]; const B = [...list, ${padding}]; const C = [list[0], ${padding}]; const D = [next(), ${padding}];
      globalThis.main = () => { count++; list.unshift(9); return [A[0], B[0], C[0], D[0]]; };`);
    expect(run(text)).toBe('[1,1,1,2]');
  });

  test('a constant that is tagged as timeless waits too', () => {
    const text = inlineBundle(markedBundle(cases.find(({ name }) => name.includes('timeless'))), { defers: true });
    expect(text.match(/(?<=function )\w+(?=\$\$make)/g)).toEqual(['TAGGED', 'Failure']);
  });

  test('functions that only one leads to move into its maker, and shared ones stay', () => {
    const step = (name, next) => `function ${name}(n) { for (const _ of 'a') n = ${next}; return n + 1; }`;
    const chain = Array.from({ length: 9 }, (_, index) => step(`link${index}`, `link${index + 1}(n)`)).join('');
    const text = deferred(`${chain} ${step('link9', 'n < 1 ? link0(1) : shared(n)')} ${step('shared', 'n')}
      globalThis.main = () => [link0(0), shared(0)];`);
    expect(run(text)).toBe('[22,1]');
    expect(text).toMatch(/^ +function link5/m);
    expect(text).toMatch(/^function shared/m);
  });
});
