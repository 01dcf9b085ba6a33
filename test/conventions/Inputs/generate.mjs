// Writes PREFIX.0.ll and PREFIX.1.ll: for each convention, chains of functions with random signatures that call back
// and forth between the two, and print the name of any that gets a wrong value.
//
//     generate.mjs x86|arm PREFIX SEED

import { writeFileSync } from 'node:fs';

const [cpu, prefix, seed] = process.argv.slice(2);
const isX86 = cpu === 'x86';
let state = Number(seed);
function below(limit) {
  state = (state * 48271) % 2147483647;
  return state % limit;
}
const list = (length, make) => Array.from({ length }, (_, index) => make(index));

// The most integers and floats that each takes, and its special arguments. With `musttail`, LLVM 22 loses stack arguments.
const SWIFT = ['swiftself', 'swiftasync'];
const CONVENTIONS = {
  tailcc: { integers: 24, floats: 12, tail: 'tail' },
  swifttailcc: { integers: 14, floats: 10, tail: 'tail', specials: SWIFT, results: 4 },
  fastcc: { integers: 14, floats: 10, tail: 'tail' },
  swiftcc: { integers: 10, floats: 10, specials: [...SWIFT, 'swifterror'], results: 4 },
  ccc: { integers: 8, floats: 2, specials: [...SWIFT, 'nest', 'swifterror'] },
  ghccc: { integers: 10, floats: isX86 ? 6 : 4, tail: isX86 ? 'tail' : undefined, isLeaf: !isX86 },
  preserve_nonecc: { integers: 28, floats: 10, tail: isX86 ? 'tail' : undefined },
  preserve_mostcc: { integers: 8, floats: 2 },
  preserve_allcc: { integers: 8, floats: 2 },
};

const modules = list(2, () => ['declare i32 @puts(ptr)', '@count = global i64 0', '@seed = global i64 1']);
const constant = (type) => ({ type, value: /double|float/.test(type) ? `${below(999)}.0` : `${below(99999)}` });
const pointer = (attribute) => ({ type: 'ptr', attribute, value: `inttoptr (i64 ${below(9999)} to ptr)` });
const typed = ({ type, attribute }) => `${type} ${attribute ?? ''}`;
let serial = 0;

/** Lines that report `name` unless the operand has the value. */
function check(name, operand, { type, value }) {
  const id = `c${serial++}`;
  const test = /double|float/.test(type) ? 'fcmp oeq' : 'icmp eq';
  return `%${id} = ${test} ${type} ${operand}, ${value}
    br i1 %${id}, label %${id}.good, label %${id}.bad
    ${id}.bad: call i32 @puts(ptr @${name}.name)
    br label %${id}.good
    ${id}.good:`;
}

function chain(convention, number) {
  const { integers, floats, tail = '', specials = [], results = 1, isLeaf } = CONVENTIONS[convention];
  const hasError = specials.includes('swifterror') && below(2);
  const returned = list(1 + below(results), () => constant(below(2) ? 'i64' : 'double'));
  const result = convention === 'ghccc' ? 'void' : `{${returned.map(typed)}}`;
  // LLVM's ghccc functions for AArch64 lose their return address in any call.
  const links = list(isLeaf ? 1 : 4, (index) => ({
    name: `${convention}.${number}.${index}`,
    side: (number + index) % 2,
    parameters: [
      ...list(below(integers + 1), () => constant(below(3) ? 'i64' : 'i32')),
      ...list(below(floats + 1), () => constant(below(2) ? 'double' : 'float')),
      ...specials.filter((special) => special !== 'swifterror' && below(2)).map(pointer),
      ...(hasError ? [{ type: 'ptr', attribute: 'swifterror', value: '%error' }] : []),
    ],
  }));
  const call = ({ name, parameters }) =>
    `${result === 'void' ? '' : '%r ='} TAIL call ${convention} ${result} @${name}(${parameters.map((each) => `${typed(each)} ${each.value}`)})`;
  for (const [index, { name, side, parameters }] of links.entries()) {
    const names = parameters.map(({ attribute }, at) => (attribute === 'swifterror' ? '%error' : `%p${at}`));
    const checks = parameters
      .map((each, at) => (names[at] === '%error' ? '' : check(name, names[at], each)))
      .join('\n');
    const next = links[index + 1];
    const value = next ? '%r' : `{${returned.map((each) => `${each.type} ${each.value}`)}}`;
    modules[1 - side].push(`declare ${convention} ${result} @${name}(${parameters.map(typed)})`);
    modules[side].push(`@${name}.name = constant [${name.length + 1} x i8] c"${name}\\00"
      define ${convention} ${result} @${name}(${parameters.map((each, at) => `${typed(each)} ${names[at]}`)}) nounwind {
      ${isLeaf ? checks.replace(/call i32 @puts.*/g, 'store volatile i64 -1, ptr @count') : checks}
      %n = load i64, ptr @count  %m = add i64 %n, 1  store i64 %m, ptr @count
      ${next ? call(next).replace('TAIL', tail) : hasError ? 'store ptr inttoptr (i64 77 to ptr), ptr %error' : ''}
      ret ${result} ${result === 'void' ? '' : value} }`);
  }
  // The caller keeps more values over the call than there are registers.
  const name = `${convention}.${number}`;
  const kept = list(24, (at) => (at % 2 ? 'i64' : 'double'));
  modules[1 - links[0].side].push(`@${name}.name = constant [${name.length + 1} x i8] c"${name}\\00"
    define void @${name}() nounwind {
    %error = alloca swifterror ptr
    store ptr null, ptr %error
    store i64 0, ptr @count
    ${kept.map((type, at) => `%k${at} = load volatile ${type}, ptr @seed`).join('\n')}
    ${call(links[0]).replace('TAIL', '')}
    ${kept.map((type, at) => `%w${at} = bitcast ${type} %k${at} to i64  ${check(name, `%w${at}`, { type: 'i64', value: 1 })}`).join('\n')}
    ${result === 'void' ? '' : returned.map((each, at) => `%r${at} = extractvalue ${result} %r, ${at}  ${check(name, `%r${at}`, each)}`).join('\n')}
    %e = load ptr, ptr %error  ${check(name, '%e', { type: 'ptr', value: hasError ? 'inttoptr (i64 77 to ptr)' : 'null' })}
    %n = load i64, ptr @count  ${check(name, '%n', { type: 'i64', value: links.length })}
    ret void }`);
  if (links[0].side === 0) modules[0].push(`declare void @${name}()`);
  return `call void @${name}()`;
}

const calls = Object.keys(CONVENTIONS).flatMap((convention) => list(4, (number) => chain(convention, number)));
modules[0].push(`@done = constant [5 x i8] c"done\\00"
  define i32 @main() { ${calls.join('\n')}  call i32 @puts(ptr @done)  ret i32 0 }`);
modules[1].splice(1, 2, '@count = external global i64', '@seed = external global i64');
for (const [side, lines] of modules.entries()) writeFileSync(`${prefix}.${side}.ll`, lines.join('\n'));
