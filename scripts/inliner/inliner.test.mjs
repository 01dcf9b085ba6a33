import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { annotateProject } from './annotate.mjs';
import { inlineBundle } from './inline.mjs';

/** Each program, with what must be gone from `main` afterwards and what must be left. */
const PROGRAMS = {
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

const run = (text) => runInNewContext(`${text}; JSON.stringify(main())`, { module: {} });

test.each(cases)('$name', ({ source, index, gone, left }) => {
  const inlined = inlineBundle(bundle(marked.find(([path]) => path.endsWith(`/${index}.ts`))[1]));
  expect(run(inlined)).toBe(run(bundle(source)));
  const main = inlined.slice(inlined.indexOf('function main'));
  if (gone) expect(main).not.toMatch(gone);
  if (left) expect(main).toMatch(left);
});

test('a bundle in which a name has two meanings is refused', () => {
  expect(() => inlineBundle('var one = 1; function other(one) { return one; }')).toThrow("hides the bundle's 'one'");
});
