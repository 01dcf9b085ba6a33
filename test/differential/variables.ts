// Source variables in optimised code. A random program calls `probe` here and there, and at each call gdb lists the
// variables of every frame. Whatever it shows for our build must be what it shows for clang's at -O0.

import { readFileSync, writeFileSync } from 'node:fs';
import { readBitcode, writeBitcode } from '../../packages/bitcode/src/index.ts';
import { optimize } from '../../packages/tsllvm/src/portable.ts';
import { Random } from './random.ts';
import { compile, file, must, save } from './toolchain.ts';

const MAXIMUM_STOPS = 60;
const TYPES = ['unsigned', 'unsigned', 'int', 'unsigned long', 'long', 'unsigned char', 'short', '_Bool'];
const PIPELINES = ['default<O2>', 'default<O2>', 'default<O3>', 'default<O1>', 'mem2reg'];

class FunctionGenerator {
  private readonly assignable = ['a', 'b', 'x', 'y', 'z', 'pair.low', 'pair.high', 'cells[1]'];
  private loopCount = 0;

  constructor(
    private readonly random: Random,
    private readonly index: number,
  ) {}

  private operand(): string {
    const { random } = this;
    if (random.chance(20)) return `${random.below(40)}`;
    return random.chance(15) ? `table[${random.pick(this.assignable)} & 15]` : random.pick([...this.assignable, 'i0']);
  }

  /** Unsigned throughout, so that nothing is undefined. */
  private expression(): string {
    const { random } = this;
    const left = `(unsigned long)${this.operand()}`;
    return random.pick([
      this.operand(),
      `${left} ${random.pick('+ + - * ^ & | < ==')} ${this.operand()}`,
      `${left} ${random.pick('<< >> / % + +')} ${1 + random.below(9)}`,
      `${this.operand()} & 1 ? ${this.operand()} : ${this.operand()}`,
    ]);
  }

  private block(depth: number): string {
    return `{\n${this.random.list(1 + this.random.below(4), () => this.statement(depth + 1)).join('\n')}\n}`;
  }

  private statement(depth: number): string {
    const { random, index } = this;
    const target = random.pick(this.assignable);
    const condition = (): string => `(${this.expression()}) & ${1 + random.below(3)}`;
    switch (random.below(depth < 3 ? 16 : 10)) {
      case 0:
      case 1:
        return 'probe();';
      case 2:
        return `table[${this.operand()} & 15] = ${this.expression()};`;
      case 3:
        return `real = real / 2 + (${this.operand()} & 255);`;
      case 4:
        return index === 0 ? 'probe();' : `${target} = f${random.below(index)}(${this.operand()}, ${this.operand()});`;
      case 10:
      case 11:
        return `if (${condition()}) ${this.block(depth)}${random.chance(50) ? ` else ${this.block(depth)}` : ''}`;
      case 12:
      case 13: {
        if (this.loopCount === 3) return 'probe();';
        const counter = `i${this.loopCount++}`;
        const bound = random.pick(['2', '3', '20', 'limit']);
        return `for (${counter} = 0; ${counter} < ${bound}; ${counter}++) ${this.block(depth)}`;
      }
      case 14:
        return `switch (${condition()}) {\ncase 0: ${this.block(depth)} break;\ncase 1: ${this.block(depth)}\ncase 2: ${target} = 7;\n}`;
      case 15:
        return `if (${condition()}) return ${this.operand()};`;
      default:
        return `${target} = ${this.expression()};`;
    }
  }

  text(): string {
    const { random } = this;
    const type = (): string => random.pick(TYPES);
    return `${random.pick(['static', '__attribute__((noinline))'])} unsigned f${this.index}(${type()} a, ${type()} b) {
${type()} x = a; ${type()} y = 5; ${type()} z = table[3];
int i0 = 0, i1 = 0, i2 = 0;
double real = 1.5;
struct { ${type()} low; ${type()} high; } pair = { b, 2 };
unsigned cells[2] = { 3, 4 };
${random.list(6, () => this.statement(0)).join('\n')}
probe();
return ${random.list(4, () => `(unsigned)${this.operand()}`).join(' + ')} + (unsigned)real;
}`;
  }
}

function generate(random: Random): string {
  return `void probe(void);
unsigned table[16] = { ${random.list(16, () => random.below(1000))} }, limit = 3;
${random.list(4, (index) => new FunctionGenerator(random, index).text()).join('\n')}
int main(void) { table[0] = f3(table[1], table[2]); table[0] += f2(table[4], 9); return 0; }
`;
}

/** For each stop, the values by function, variable and member. Those that are optimised out are left out. */
function observe(object: string): Map<string, string>[] {
  must('gcc', object, 'probe.o', '-o', 'program');
  const stops = `\nbt full\necho STOP\\n\ncontinue`.repeat(MAXIMUM_STOPS);
  const script = save('script', `set print frame-arguments all\nset print entry-values no\nbreak probe\nrun${stops}\n`);
  // The script ends with an error where the program ends first.
  const output = must('sh', '-c', `gdb -nx -batch -x ${script} ./program; true`);
  return output
    .split('STOP\n')
    .slice(0, -1)
    .map((stop) => {
      const values = new Map<string, string>();
      for (const [, name, frame] of stop.matchAll(/^#\d+ +(?:\S+ in )?(f\d) (.*(?:\n {8}.*)*)/gm)) {
        const flat = frame.replaceAll(/ '.+?'/g, '').replace(/cells = \{(.*), (.*)\}/, 'cell0 = $1, cell1 = $2');
        for (const [, variable, value] of flat.matchAll(/(\w+) ?= ?(-?\d[\d.e+-]*|true|false)/g))
          values.set(`${name}'s ${variable}`, value);
      }
      return values;
    });
}

/** How many values were shown, of how many. */
export const variableTotals = { shown: 0, all: 0 };

export function testVariables(seed: number): undefined {
  const source = save('variables.c', generate(new Random(seed)));
  must('gcc', '-c', save('probe.c', 'void probe(void) {}\n'));
  must('clang-22', '-w', '-g', '-c', source, '-o', 'reference.o');
  const expected = observe('reference.o');
  const version = `-gdwarf-${seed % 4 === 0 ? 4 : 5}`;
  must('clang-22', '-w', version, '-O2', '-Xclang', '-disable-llvm-passes', '-emit-llvm', '-c', source);
  const pipeline = PIPELINES[seed % PIPELINES.length];
  writeFileSync(
    file('optimised.bc'),
    writeBitcode(optimize(readBitcode(readFileSync(file('variables.bc'))), pipeline)),
  );
  const object = compile(file('optimised.bc'), seed % 10 === 9 ? 0 : 2);
  must('llvm-dwarfdump-22', '-verify', object);
  const stops = observe(object);
  if (stops.length !== expected.length) throw new Error(`${stops.length} stops, not ${expected.length}`);
  stops.forEach((values, stop) => {
    for (const [name, value] of values) {
      const right = expected[stop].get(name);
      if (value !== right) throw new Error(`after ${pipeline}, at stop ${stop + 1} ${name} is ${value}, not ${right}`);
    }
    variableTotals.shown += values.size;
    variableTotals.all += expected[stop].size;
  });
}
