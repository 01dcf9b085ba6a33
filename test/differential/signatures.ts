// Random C signatures, called from our code into gcc's and from gcc's into ours. Each callee checks its arguments, and
// each caller the result.

import { Random } from './random.ts';
import { compile, file, isWasm, LEVELS, linkAndRun, must, RELOCATION, save, TARGET } from './toolchain.ts';

/** A C type, with the path and type of each scalar within it. */
interface CType {
  readonly name: string;
  readonly leaves: readonly (readonly [path: string, scalar: string])[];
}

export const SCALARS = [
  '_Bool',
  'signed char',
  'unsigned char',
  'short',
  'unsigned short',
  'int',
  'unsigned',
  'long',
  'long',
  'char *',
  '__int128',
  'float',
  'float',
  'double',
  'double',
  'long double',
  ...(TARGET.isX86 ? ['__float128'] : []),
];
const UNCHANGED_BY_PROMOTION = ['int', 'long', 'char *', 'double', 'long double'];

export function generateSignatures(
  random: Random,
  scalars: readonly string[] = SCALARS,
): [caller: string, callee: string] {
  const declarations = [
    '#include <stdarg.h>',
    '#include <stdio.h>',
    'typedef float floats __attribute__((vector_size(16)));',
  ];
  const scalar = (name: string): CType => ({ name, leaves: [['', name]] });
  const struct = (depth: number): CType => {
    const fields = random.list(1 + random.below(4), (index) => {
      // Clang and gcc disagree on where the two widest scalars go as members.
      const type =
        depth < 2 && random.chance(15)
          ? struct(depth + 1)
          : scalar(random.pick(scalars.filter((name) => !name.startsWith('__'))));
      const subscripts = random.chance(20) ? random.list(1 + random.below(3), (at) => `[${at}]`) : [''];
      const leaves = subscripts.flatMap((subscript) =>
        type.leaves.map(([path, leaf]) => [`.f${index}${subscript}${path}`, leaf] as const),
      );
      return { text: `${type.name} f${index}${subscripts[0] && `[${subscripts.length}]`};`, leaves };
    });
    const name = `struct s${declarations.length}`;
    declarations.push(`${name} { ${fields.map(({ text }) => text).join(' ')} };`);
    return { name, leaves: fields.flatMap(({ leaves }) => leaves) };
  };
  const anyType = (): CType => {
    if (random.chance(5)) return { name: 'floats', leaves: random.list(4, (lane) => [`[${lane}]`, 'float'] as const) };
    return random.chance(30) ? struct(0) : scalar(random.pick(scalars));
  };
  const literal = (type: string): string => {
    const number = `${random.integer(63)}L`;
    return `(${type})(${type === '__int128' ? `(__int128)${number} * ${number}` : /float|double/.test(type) ? `${number} / 8.0` : number})`;
  };
  /** The code that gives a variable its value, and the code that checks it. */
  const sample = (variable: string, type: CType, place: string): [set: string, check: string] => {
    const values = type.leaves.map(([path, leaf]) => [variable + path, literal(leaf)]);
    return [
      `${type.name} ${variable}; ${values.map(([target, value]) => `${target} = ${value};`).join(' ')}`,
      values.map(([target, value]) => `if (${target} != ${value}) puts("${place}: ${target}");`).join(' '),
    ];
  };

  const functions = random.list(12, (index) => {
    const name = `f${index}`;
    const fixed = random.list(1 + random.below(14), anyType);
    const variadic = random.chance(25)
      ? random.list(random.below(12), () =>
          random.chance(20) ? struct(1) : scalar(random.pick(UNCHANGED_BY_PROMOTION)),
        )
      : null;
    const types = [...fixed, ...(variadic ?? [])];
    const samples = types.map((type, at) => sample(`a${at}`, type, name));
    const result = anyType();
    const [setResult, checkResult] = sample('r', result, name);
    const head = `${result.name} ${name}(${fixed.map((type, at) => `${type.name} a${at}`).join(', ')}${variadic ? ', ...' : ''})`;
    declarations.push(`${head};`);
    const reads = variadic
      ?.map((type, at) => `${type.name} a${fixed.length + at} = va_arg(list, ${type.name});`)
      .join('\n');
    return {
      caller: `{\n${samples.map(([set]) => set).join('\n')}\n${result.name} r = ${name}(${types.map((_, at) => `a${at}`).join(', ')});\n${checkResult}\n}`,
      callee: `${head} {\n${variadic ? `va_list list; va_start(list, a${fixed.length - 1});\n${reads}\nva_end(list);\n` : ''}${samples.map(([, check]) => check).join('\n')}\n${setResult}\nreturn r;\n}`,
    };
  });
  const header = declarations.join('\n');
  return [
    `${header}\nint main(void) {\n${functions.map(({ caller }) => caller).join('\n')}\nputs("done");\n}\n`,
    `${header}\n${functions.map(({ callee }) => callee).join('\n')}\n`,
  ];
}

export function testSignatures(seed: number): 'skip' | undefined {
  const [caller, callee] = generateSignatures(new Random(seed));
  const sources = [save('caller.c', caller), save('callee.c', callee)];
  const simd = isWasm && seed % 2 ? ['-msimd128'] : [];
  must(...TARGET.gcc, '-w', ...simd, '-c', ...sources);
  must('clang-22', `--target=${TARGET.triple}`, '-w', ...simd, '-O1', '-emit-llvm', '-c', ...sources);
  for (const [ours, theirs] of [
    ['caller', 'callee'],
    ['callee', 'caller'],
  ]) {
    for (const level of LEVELS) {
      const output = linkAndRun(compile(file(`${ours}.bc`), level), `${theirs}.o`);
      if (output === 'done\n') continue;
      // Where clang and gcc disagree, the IR itself asks for the wrong thing.
      must('llc-22', RELOCATION, '-filetype=obj', `${ours}.bc`, '-o', 'theirs.o');
      if (linkAndRun('theirs.o', `${theirs}.o`) === output) return 'skip';
      throw new Error(`as the ${ours} at -O${level}: ${output.split('\n').slice(0, 4).join('; ')}`);
    }
  }
  return undefined;
}
