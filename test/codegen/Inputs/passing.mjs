// Writes one half of a program that passes and returns values of types that no C signature has.
// usage: passing.mjs caller|callee [PATTERN]
// The caller prints each type whose value arrives changed, and then 'done'.
const LENGTHS = [1, 2, 3, 4, 5, 8, 12, 16, 32];
const LANES = ['i1', 'i7', 'i8', 'i16', 'i24', 'i32', 'i64', 'ptr', 'half', 'float', 'double'];
const vector = (length, lane) => ({ name: `<${length} x ${lane}>`, members: Array(length).fill(lane), isVector: true });
const struct = (...members) => ({ name: `{ ${members.map(nameOf).join(', ')} }`, members });
const nameOf = (type) => type.name ?? type;

const TYPES = [
  ...LANES.flatMap((lane) => LENGTHS.map((length) => vector(length, lane))),
  ...['i128', 'fp128', 'x86_fp80'].flatMap((lane) => [1, 2, 3].map((length) => vector(length, lane))),
  ...[
    'i8',
    'i64',
    'i128',
    'half',
    'float',
    'double',
    'fp128',
    'x86_fp80',
    vector(4, 'float'),
    vector(3, 'double'),
  ].flatMap((member) => [2, 3, 4, 5].map((count) => struct(...Array(count).fill(member)))),
  struct('float', 'double', 'x86_fp80', 'float'),
  struct('x86_fp80', 'double', 'double', 'double'),
  struct('double', 'double', 'double', vector(4, 'i32')),
  struct(vector(4, 'i32'), vector(4, 'i32'), 'float', vector(2, 'double'), 'double'),
  struct('i64', 'float', 'i32', 'float', 'ptr', 'float'),
  struct('i32', 'i128'),
  ...['i1', 'i65', 'i96', 'i128', 'i192', 'i256'],
].filter((type) => new RegExp(process.argv[3] ?? '').test(nameOf(type)));

let serial = 0;
const lines = [];

function emit(text) {
  lines.push(`  %v${++serial} = ${text}`);
  return `%v${serial}`;
}

const position = (type, index) => (type.isVector ? `i32 ${index}` : index);

/** The next of a sequence of numbers that both halves can work out. */
function scalar(type, seed) {
  const number = emit(`mul i64 %seed, ${seed.next++ * 2654435761}`);
  const bits = emit(`ashr i64 ${number}, 7`);
  if (type === 'ptr') return emit(`inttoptr i64 ${bits} to ptr`);
  if (type[0] !== 'i') return emit(`sitofp i8 ${emit(`trunc i64 ${bits} to i8`)} to ${type}`);
  return type === 'i64' ? bits : emit(`${type.slice(1) < 64 ? 'trunc' : 'sext'} i64 ${bits} to ${type}`);
}

function build(type, seed) {
  if (!type.members) return scalar(type, seed);
  const insert = (whole, member, index) => {
    const value = `${nameOf(member)} ${build(member, seed)}`;
    return emit(
      `insert${type.isVector ? 'element' : 'value'} ${type.name} ${whole}, ${value}, ${position(type, index)}`,
    );
  };
  return type.members.reduce(insert, 'poison');
}

/** Adds to `@faults` the number of scalars that are not what `build` would put there. */
function check(type, value, seed) {
  if (type.members) {
    // A select reads all the bits of a mask's lanes.
    const numbers = `<${type.members.length} x i32>`;
    const isMask = type.isVector && type.members[0] === 'i1';
    const chosen =
      isMask && emit(`select ${type.name} ${value}, ${numbers} splat (i32 256), ${numbers} zeroinitializer`);
    const whole = isMask ? emit(`icmp eq ${numbers} ${chosen}, splat (i32 256)`) : value;
    type.members.forEach((member, index) => {
      const extract = `extract${type.isVector ? 'element' : 'value'}`;
      check(member, emit(`${extract} ${type.name} ${whole}, ${position(type, index)}`), seed);
    });
    return;
  }
  const differs = emit(`${/^i|ptr/.test(type) ? 'icmp ne' : 'fcmp une'} ${type} ${value}, ${scalar(type, seed)}`);
  const sum = emit(`add i32 ${emit('load i32, ptr @faults')}, ${emit(`zext i1 ${differs} to i32`)}`);
  lines.push(`  store i32 ${sum}, ptr @faults`);
}

const parametersOf = (type) => ['i32', 'i32', 'i32', type, 'double', type, 'i64', type, 'float'];

/** In memory, which is where a long result goes, LLVM packs lanes that are not whole bytes, and we do not. */
const resultOf = (type) => (/<(5|12|32) x i[17]>/.test(nameOf(type)) ? 'i32' : type);

function callee(type, index) {
  const seed = { next: 1 };
  const parameters = parametersOf(type);
  const list = parameters.map((each, at) => `${nameOf(each)} %a${at}`).join(', ');
  lines.push(`define ${nameOf(resultOf(type))} @pass${index}(${list}) {`, '  %seed = load i64, ptr @seed');
  for (const [at, each] of parameters.entries()) check(each, `%a${at}`, seed);
  const result = build(resultOf(type), seed);
  lines.push(`  ret ${nameOf(resultOf(type))} ${result}`, '}');
}

function caller(type, index) {
  const seed = { next: 1 };
  const [name, result, parameters] = [nameOf(type), nameOf(resultOf(type)), parametersOf(type)];
  lines.push(`declare ${result} @pass${index}(${parameters.map(nameOf).join(', ')})`);
  lines.push(`@name${index} = private constant [${name.length + 1} x i8] c"${name}\\00"`);
  lines.push(`define void @try${index}() {`, '  %seed = load i64, ptr @seed');
  const list = parameters.map((each) => `${nameOf(each)} ${build(each, seed)}`).join(', ');
  check(resultOf(type), emit(`call ${result} @pass${index}(${list})`), seed);
  lines.push(`  call void @report(ptr @name${index})`, '  ret void', '}');
}

if (process.argv[2] === 'callee') {
  lines.push('@seed = global i64 81985529216486895', '@faults = global i32 0');
  TYPES.forEach(callee);
} else {
  lines.push(`@seed = external global i64
@faults = external global i32
@done = private constant [5 x i8] c"done\\00"
declare i32 @puts(ptr)
define void @report(ptr %name) {
  %count = atomicrmw xchg ptr @faults, i32 0 monotonic
  %isRight = icmp eq i32 %count, 0
  br i1 %isRight, label %right, label %wrong
wrong:
  call i32 @puts(ptr %name)
  br label %right
right:
  ret void
}`);
  TYPES.forEach(caller);
  lines.push('define i32 @main() {', ...TYPES.map((_, index) => `  call void @try${index}()`));
  lines.push('  call i32 @puts(ptr @done)', '  ret i32 0', '}');
}
console.log(lines.join('\n'));
