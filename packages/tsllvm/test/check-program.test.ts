import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { library } from './library.ts';
import { ROOT } from './project.ts';

const { checkProgram, parseAssembly, writeBitcode } = library;

const ECHO = `
  declare i32 @getchar()
  declare i32 @putchar(i32)
  declare i32 @dprintf(i32, ptr, ...)
  define i32 @main(i32 %count, ptr %words) {
    %name = load ptr, ptr %words
    call i32 (i32, ptr, ...) @dprintf(i32 2, ptr %name)
    br label %loop
  loop:
    %c = call i32 @getchar()
    %done = icmp slt i32 %c, 0
    br i1 %done, label %end, label %more
  more:
    call i32 @putchar(i32 %c)
    br label %loop
  end:
    ret i32 %count
  }`;

test('a program has its arguments, streams and status, in whichever form it comes', () => {
  const module = parseAssembly(ECHO);
  const before = String(module);
  for (const input of [ECHO, module, writeBitcode(module)]) {
    const result = checkProgram(input, { arguments: ['é', 'b'], stdin: 'naïve' });
    expect(result).toMatchObject({ outcome: 'exit', status: 2, stdout: 'naïve', stderr: 'é' });
  }
  expect(String(module)).toBe(before);
});

test('output may be taken as it comes', () => {
  const writes = [];
  const { stdout } = checkProgram(ECHO, {
    stdin: 'a',
    onOutput: (bytes, stream) => writes.push([stream, bytes.length]),
  });
  expect([stdout, writes]).toEqual([
    '',
    [
      [2, 4],
      [1, 1],
    ],
  ]);
});

test.for([
  ['%x = udiv i8 1, 0', 'undefined-behavior'],
  ['call void @abort()', 'abort'],
  ['call void @llvm.trap()', 'trap'],
  ['call void @unknown()', 'unsupported'],
  ['call void @main()', 'limit'],
])('%s ends as %s', ([body, outcome]) => {
  const text = `declare void @abort() declare void @unknown() define void @main() { ${body} ret void }`;
  expect(checkProgram(text, { stepLimit: 99 })).toMatchObject({ outcome, diagnostic: { location: { column: 69 } } });
});

test('a field too large to make is refused', () => {
  const text = `@f = constant [5 x i8] c"%.*f\\00" declare void @printf(ptr, ...)
    define void @main() { call void (ptr, ...) @printf(ptr @f, i32 2000000000, double 1.0) ret void }`;
  expect(checkProgram(text).diagnostic.message).toBe("the checker does not model the conversion '%.*f' of 'printf'");
});

test('the browser build checks programs with nothing of Node', () => {
  const options = { bundle: true, write: false, format: 'iife', globalName: 'tsllvm' };
  const [{ text }] = buildSync({ entryPoints: [join(ROOT, 'dist/lib/browser.mjs')], ...options }).outputFiles;
  const run = `${text}; tsllvm.checkProgram(ECHO, { stdin: 'web' }).stdout`;
  expect(runInNewContext(run, { ECHO, TextDecoder, TextEncoder })).toBe('web');
});
