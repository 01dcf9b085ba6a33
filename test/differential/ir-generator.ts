// Writes a random module whose every result is defined: shift counts are in range, divisors are safe, and no NaN's
// bits are looked at. It computes on integers of any width, all the floating-point types and vectors of any length,
// copies its results into one buffer, and prints that.

import type { Random } from './random.ts';

/** `lanes` is 0 for a scalar. */
interface Shape {
  readonly element: string;
  readonly lanes: number;
}

interface Variable extends Shape {
  readonly name: string;
}

/** Where a result lies in the output, and the instruction that made it. */
export interface Observation {
  readonly start: number;
  readonly end: number;
  readonly source: string;
}

const FLOAT_BITS: Record<string, number> = { half: 16, float: 32, double: 64, x86_fp80: 80, fp128: 128 };
const COMMON_WIDTHS = [1, 8, 8, 16, 16, 32, 32, 32, 64, 64];
const ODD_WIDTHS = [2, 3, 7, 12, 24, 31, 33, 40, 48, 63, 65, 96, 128, 128, 128, 130, 192, 256, 600];
const LENGTHS = [1, 2, 2, 3, 4, 4, 4, 5, 8, 8, 12, 16, 16, 32];

const isFloat = ({ element }: Shape) => element in FLOAT_BITS;
const widthOf = ({ element }: Shape) => FLOAT_BITS[element] ?? Number(element.slice(1));
const typeOf = ({ element, lanes }: Shape) => (lanes ? `<${lanes} x ${element}>` : element);
const typed = (variable: Variable) => `${typeOf(variable)} ${variable.name}`;
const like = ({ lanes }: Shape, element: string | number): Shape => ({
  element: typeof element === 'number' ? `i${element}` : element,
  lanes,
});

/** LLVM misreads longer vectors of an odd width from memory. */
function lengthsFor(shape: Shape): number[] {
  const isCommon = isFloat(shape) || COMMON_WIDTHS.includes(widthOf(shape));
  return LENGTHS.filter((length) => (isCommon ? length * widthOf(shape) <= 1024 : length <= 4));
}

export class ModuleGenerator {
  readonly observations: Observation[] = [];
  private readonly globals: string[] = [];
  private lines: string[] = [];
  private available: Variable[] = [];
  private shapes: Shape[] = [];
  private block = 'entry';
  private count = 0;
  private size = 0;

  constructor(
    private readonly random: Random,
    private readonly triple: string,
    private readonly hasExtendedFloat: boolean,
  ) {}

  private shape(lanes = this.random.chance(45) ? this.random.pick(LENGTHS) : 0): Shape {
    const { random } = this;
    const extended = this.hasExtendedFloat ? 'x86_fp80' : 'fp128';
    if (random.chance(25))
      return {
        element: random.chance(75)
          ? random.pick('float double')
          : random.pick(lanes ? 'half' : `half ${extended} fp128`),
        lanes,
      };
    const odd = ODD_WIDTHS.filter((width) => lanes === 0 || (width <= 128 && lanes <= 4));
    return like(
      { element: '', lanes },
      random.pick(odd.length > 0 && random.chance(lanes ? 15 : 40) ? odd : COMMON_WIDTHS),
    );
  }

  private emit(shape: Shape, text: string): Variable {
    const name = `%v${this.count++}`;
    this.lines.push(`  ${name} = ${text}`);
    return { element: shape.element, lanes: shape.lanes, name };
  }

  private literal(shape: Shape, make: () => string | bigint | number): Variable {
    const name = shape.lanes
      ? `<${this.random.list(shape.lanes, () => `${shape.element} ${make()}`).join(', ')}>`
      : `${make()}`;
    return { element: shape.element, lanes: shape.lanes, name };
  }

  private splat(shape: Shape, value: bigint | number): Variable {
    return this.literal(shape, () => BigInt.asIntN(widthOf(shape), BigInt(value)));
  }

  /** The same in every lane, half of the time. */
  private integers(shape: Shape, make: () => bigint | number): Variable {
    return this.random.chance(50)
      ? this.splat(shape, make())
      : this.literal(shape, () => BigInt.asIntN(widthOf(shape), BigInt(make())));
  }

  private binary(operation: string, left: Variable, right: Variable): Variable {
    return this.emit(left, `${operation} ${typed(left)}, ${right.name}`);
  }

  private compare(predicate: string, left: Variable, right: Variable): Variable {
    return this.emit(like(left, 1), `${isFloat(left) ? 'f' : 'i'}cmp ${predicate} ${typed(left)}, ${right.name}`);
  }

  private select(condition: Variable, ifTrue: Variable, ifFalse: Variable): Variable {
    return this.emit(ifTrue, `select ${typed(condition)}, ${typed(ifTrue)}, ${typed(ifFalse)}`);
  }

  private cast(operation: string, value: Variable, shape: Shape): Variable {
    return typeOf(value) === typeOf(shape)
      ? value
      : this.emit(shape, `${operation} ${typed(value)} to ${typeOf(shape)}`);
  }

  private intrinsic(shape: Shape, name: string, ...args: (Variable | string)[]): Variable {
    return this.emit(
      shape,
      `call ${typeOf(shape)} @llvm.${name}(${args.map((each) => (typeof each === 'string' ? each : typed(each))).join(', ')})`,
    );
  }

  private withoutNaN(value: Variable): Variable {
    return this.select(this.compare('ord', value, value), value, { ...value, name: 'zeroinitializer' });
  }

  private input(shape: Shape): Variable {
    if (isFloat(shape)) {
      const whole = () => this.cast('sitofp', this.input(like(shape, shape.element === 'half' ? 8 : 32)), shape);
      return this.random.chance(30) ? whole() : this.binary('fdiv', whole(), whole());
    }
    const global = `@g${this.globals.length}`;
    // Loaded wide and truncated, so that the bits above a narrow value are not all zero.
    const stored = shape.lanes === 0 && widthOf(shape) < 64 && this.random.chance(50) ? like(shape, 64) : shape;
    this.globals.push(`${global} = global ${typed(this.literal(stored, () => this.random.integer(widthOf(stored))))}`);
    return this.cast('trunc', this.emit(stored, `load ${typeOf(stored)}, ptr ${global}`), shape);
  }

  /** An earlier value, a new input, or a new expression that nothing else uses. */
  private operand(shape: Shape, depth: number): Variable {
    const { random } = this;
    const known = this.available.filter((each) => typeOf(each) === typeOf(shape));
    if (known.length > 0 && random.chance(50)) return random.pick(known);
    return depth < 2 && random.chance(50) ? this.expression(shape, depth + 1) : this.input(shape);
  }

  private integerExpression(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const { random } = this;
    const bits = widthOf(shape);
    const other = () => (random.chance(40) ? this.integers(shape, () => random.integer(bits)) : next(shape));
    const count = () =>
      random.chance(50) || bits === 1
        ? this.integers(shape, () => random.below(bits))
        : this.binary('and', next(shape), this.splat(shape, 2 ** Math.floor(Math.log2(bits)) - 1));
    const source = this.shape(shape.lanes);
    if (bits === 1 && random.chance(60)) {
      const predicates = isFloat(source)
        ? 'oeq ogt oge olt ole one ord uno ueq ugt uge ult ule une'
        : 'eq ne eq ne ugt uge ult ule sgt sge slt sle';
      return this.compare(
        random.pick(predicates),
        next(source),
        !isFloat(source) && random.chance(50)
          ? this.integers(source, () => random.integer(widthOf(source)))
          : next(source),
      );
    }
    switch (random.below(11)) {
      case 0:
        return this.binary(random.pick('shl lshr ashr'), next(shape), count());
      case 1: {
        if (bits < 3) return next(shape);
        const safe = (value: bigint) => (value === 0n || value === -1n ? 3n : value);
        const divisor = random.chance(60)
          ? this.integers(shape, () => safe(random.integer(bits)))
          : this.binary('or', this.binary('shl', next(shape), this.splat(shape, 2)), this.splat(shape, 1));
        const [dividend, sign] = [next(shape), random.pick('u s')];
        const first = this.binary(sign + random.pick('div rem'), dividend, divisor);
        return random.chance(30)
          ? this.binary('xor', first, this.binary(sign + random.pick('div rem'), dividend, divisor))
          : first;
      }
      case 2:
      case 3:
        if (isFloat(source))
          return bits <= 128 ? this.intrinsic(shape, random.pick('fptosi.sat fptoui.sat'), next(source)) : next(shape);
        return this.cast(widthOf(source) > bits ? 'trunc' : random.pick('zext sext'), next(source), shape);
      case 4:
        return this.intrinsic(
          shape,
          random.pick('smin smax umin umax sadd.sat uadd.sat ssub.sat usub.sat'),
          next(shape),
          other(),
        );
      case 5: {
        const name = random.pick<string>(`abs ctlz cttz ctpop bitreverse${bits % 16 ? '' : ' bswap'}`);
        return this.intrinsic(shape, name, next(shape), ...(/abs|ct[lt]z/.test(name) ? ['i1 false'] : []));
      }
      case 6: {
        const high = next(shape);
        if (bits > 1 && !isFloat(source) && random.chance(20))
          return this.intrinsic(shape, random.pick('scmp ucmp'), next(source), next(source));
        return this.intrinsic(shape, random.pick('fshl fshr'), high, random.chance(50) ? high : next(shape), other());
      }
      case 7: {
        const [left, right] = [next(shape), other()];
        const type = `{ ${typeOf(shape)}, ${typeOf(like(shape, 1))} }`;
        const pair = this.emit(
          shape,
          `call ${type} @llvm.${random.pick('s u')}${random.pick('add sub mul')}.with.overflow(${typed(left)}, ${typed(right)})`,
        );
        return this.select(
          this.emit(like(shape, 1), `extractvalue ${type} ${pair.name}, 1`),
          left,
          this.emit(shape, `extractvalue ${type} ${pair.name}, 0`),
        );
      }
      default:
        return this.binary(random.pick('add add sub mul and or xor'), next(shape), other());
    }
  }

  private floatExpression(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const { random } = this;
    const source = this.shape(shape.lanes);
    switch (random.below(8)) {
      case 0:
      case 1:
        if (!isFloat(source))
          return widthOf(source) <= 128 ? this.cast(random.pick('sitofp uitofp'), next(source), shape) : next(shape);
        return this.cast(widthOf(source) > widthOf(shape) ? 'fptrunc' : 'fpext', next(source), shape);
      case 2:
        return random.chance(20)
          ? this.emit(shape, `fneg ${typed(next(shape))}`)
          : this.intrinsic(shape, random.pick('fabs sqrt floor ceil trunc rint round'), next(shape));
      case 3: {
        if (widthOf(shape) > 64 || random.chance(30))
          return this.intrinsic(shape, 'copysign', next(shape), this.withoutNaN(next(shape)));
        // Adding zero settles the sign of a zero result, which minnum leaves open.
        const extremum = this.intrinsic(shape, random.pick('minnum maxnum minimum maximum'), next(shape), next(shape));
        return this.binary('fadd', extremum, { ...extremum, name: 'zeroinitializer' });
      }
      case 4: {
        const [left, right] = [next(shape), next(shape)];
        return this.select(
          this.compare(random.pick('olt ogt ole ugt une'), left, right),
          ...random.pick<[Variable, Variable]>([
            [left, right],
            [right, left],
          ]),
        );
      }
      default:
        return this.binary(random.pick('fadd fsub fmul fdiv'), next(shape), next(shape));
    }
  }

  private laneIndex(lanes: number, next: (shape: Shape) => Variable): string {
    const index = like({ element: '', lanes: 0 }, 32);
    return this.random.chance(75)
      ? `i32 ${this.random.below(lanes)}`
      : typed(this.binary('urem', next(index), this.splat(index, lanes)));
  }

  private shuffle(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const { random } = this;
    const source = {
      element: shape.element,
      lanes: random.chance(60) ? shape.lanes : random.pick(lengthsFor(shape)),
    };
    const [start, length] = [random.below(2 * source.lanes), source.lanes];
    const pattern = random.pick([
      () => random.below(2 * length),
      () => random.below(length),
      () => start,
      (lane: number) => start + lane,
      (lane: number) => 2 * lane + (start & 1),
      (lane: number) => (lane >> 1) + (lane & 1) * length + (start & 1) * (length >> 1),
      (lane: number) => lane + random.below(2) * length,
      (lane: number) => lane ^ start,
    ]);
    const mask = random.list(shape.lanes, (lane) => `i32 ${pattern(lane) % (2 * length)}`);
    return this.emit(
      shape,
      `shufflevector ${typed(next(source))}, ${typed(next(source))}, <${shape.lanes} x i32> <${mask.join(', ')}>`,
    );
  }

  private moveLanes(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const { random } = this;
    const scalar = { element: shape.element, lanes: 0 };
    if (shape.lanes === 0) {
      if (widthOf(shape) > 64) return next(shape);
      const vector = next({ element: shape.element, lanes: random.pick(lengthsFor(shape)) });
      if (!isFloat(shape) && random.chance(40))
        return this.intrinsic(shape, `vector.reduce.${random.pick('add mul and or xor smin umax')}`, vector);
      return this.emit(shape, `extractelement ${typed(vector)}, ${this.laneIndex(vector.lanes, next)}`);
    }
    if (random.chance(60)) return this.shuffle(shape, next);
    const insert = (vector: Variable, index: string) =>
      this.emit(shape, `insertelement ${typed(vector)}, ${typed(next(scalar))}, ${index}`);
    if (shape.lanes > 8 || random.chance(60)) return insert(next(shape), this.laneIndex(shape.lanes, next));
    return random.list(shape.lanes, (lane) => `i32 ${lane}`).reduce(insert, { ...shape, name: 'poison' });
  }

  private reinterpret(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const total = widthOf(shape) * (shape.lanes || 1);
    const width = this.random.pick(
      [1, 8, 16, 32, 64, total].filter((bits) => total % bits === 0 && total / bits <= 64),
    );
    // LLVM gets the last lanes wrong where it casts to twelve bits.
    if (isFloat(shape) || total > 512 || total === 12) return next(shape);
    const float = Object.keys(FLOAT_BITS).find((name) => FLOAT_BITS[name] === width && this.random.chance(40));
    const source = next({ element: float ?? `i${width}`, lanes: width === total ? 0 : total / width });
    return this.cast('bitcast', float ? this.withoutNaN(source) : source, shape);
  }

  /** A diamond or a switch, whose arms meet in a phi. */
  private branch(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const { random } = this;
    const id = this.count++;
    const arms = random.list(random.chance(60) ? 2 : 2 + random.below(4), (arm) => `b${id}.${arm}`);
    if (arms.length === 2)
      this.lines.push(`  br ${typed(next({ element: 'i1', lanes: 0 }))}, label %${arms[0]}, label %${arms[1]}`);
    else {
      const condition = like({ element: '', lanes: 0 }, random.pick([7, 8, 16, 32, 33, 64, 128]));
      const [base, spread] = [random.integer(widthOf(condition)), random.pick([8, 16, 64])];
      const value = this.binary(
        'add',
        this.binary('and', next(condition), this.splat(condition, spread - 1)),
        this.splat(condition, base),
      );
      const cases = [...new Set(random.list(12, () => random.below(spread)))];
      this.lines.push(
        `  switch ${typed(value)}, label %${arms[0]} [${cases.map((offset) => `${typed(this.splat(condition, base + BigInt(offset)))}, label %${random.pick(arms)}`).join(' ')}]`,
      );
    }
    const incoming = arms.map((arm) => {
      this.label(arm);
      const value = next(shape);
      this.lines.push(`  br label %b${id}`);
      return `[ ${value.name}, %${this.block} ]`;
    });
    this.label(`b${id}`);
    return this.emit(shape, `phi ${typeOf(shape)} ${incoming.join(', ')}`);
  }

  private label(name: string): void {
    this.lines.push(`${name}:`);
    this.block = name;
  }

  /** Goes round three times, with two values that trade places. */
  private loop(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const [first, second, id] = [next(shape), next(shape), this.count++];
    const before = this.block;
    this.lines.push(`  br label %b${id}`);
    this.label(`b${id}`);
    const phis = this.lines.length;
    const [one, two] = ['x', 'y'].map((letter) => ({ ...first, name: `%${letter}${id}` }));
    const updated = this.binary(isFloat(shape) ? 'fsub' : 'sub', two, next(shape));
    this.lines.splice(
      phis,
      0,
      `  %i${id} = phi i32 [ 0, %${before} ], [ %n${id}, %${this.block} ]`,
      `  ${one.name} = phi ${typeOf(shape)} [ ${first.name}, %${before} ], [ ${updated.name}, %${this.block} ]`,
      `  ${two.name} = phi ${typeOf(shape)} [ ${second.name}, %${before} ], [ ${one.name}, %${this.block} ]`,
    );
    this.lines.push(
      `  %n${id} = add i32 %i${id}, 1`,
      `  %c${id} = icmp ult i32 %n${id}, 3`,
      `  br i1 %c${id}, label %b${id}, label %e${id}`,
    );
    this.label(`e${id}`);
    return this.binary(isFloat(shape) ? 'fadd' : 'xor', one, updated);
  }

  /** Passes the value among others to a function that returns it in a struct. */
  private passThrough(shape: Shape, next: (shape: Shape) => Variable): Variable {
    const args = this.random
      .list(1 + this.random.below(9), (index) =>
        index === 0 ? next(shape) : (this.random.pick(this.available) ?? next(shape)),
      )
      .reverse();
    const name = `@h${this.globals.length}`;
    const type = `{ ${typeOf(args[0])}, ${typeOf(shape)} }`;
    this.globals.push(`define ${type} ${name}(${args.map((each, at) => `${typeOf(each)} %p${at}`).join(', ')}) noinline {
  %one = insertvalue ${type} poison, ${typeOf(args[0])} %p0, 0
  %two = insertvalue ${type} %one, ${typeOf(shape)} %p${args.length - 1}, 1
  ret ${type} %two
}`);
    return this.emit(
      shape,
      `extractvalue ${type} ${this.emit(shape, `call ${type} ${name}(${args.map(typed).join(', ')})`).name}, 1`,
    );
  }

  private expression(shape: Shape, depth: number): Variable {
    const { random } = this;
    const next = (wanted: Shape) => this.operand(wanted, depth);
    const choice = random.below(100);
    if (choice < 14) return this.moveLanes(shape, next);
    if (choice < 22)
      return this.select(next({ element: 'i1', lanes: random.chance(70) ? shape.lanes : 0 }), next(shape), next(shape));
    if (choice < 26) return this.reinterpret(shape, next);
    if (choice < 31) return this.branch(shape, next);
    if (choice < 33) return this.loop(shape, next);
    if (choice < 35) return this.passThrough(shape, next);
    return isFloat(shape) ? this.floatExpression(shape, next) : this.integerExpression(shape, next);
  }

  private observe(value: Variable, source: string): void {
    // Padding bits are left open, so each lane is first made a whole number of bytes.
    const whole = isFloat(value)
      ? this.withoutNaN(value)
      : this.cast('zext', value, like(value, Math.max(8, 2 ** Math.ceil(Math.log2(widthOf(value))))));
    const start = this.size;
    this.size += (widthOf(whole) / 8) * (whole.lanes || 1);
    this.lines.push(`  store ${typed(whole)}, ptr getelementptr (i8, ptr @results, i64 ${start}), align 1`);
    this.observations.push({ start, end: this.size, source });
  }

  private function(index: number): string {
    this.lines = [];
    this.available = [];
    this.shapes = this.random.list(3, () => this.shape());
    this.label('entry');
    for (let step = 0; step < 8; step++) {
      const value = this.expression(this.random.pick(this.shapes), 0);
      this.available.push(value);
      this.observe(value, `@f${index}: ${this.lines.findLast((line) => line.startsWith(`  ${value.name} =`))?.trim()}`);
    }
    return `define void @f${index}() noinline {\n${this.lines.join('\n')}\n  ret void\n}`;
  }

  module(): string {
    const functions = this.random.list(6, (index) => this.function(index));
    const isWasm = this.triple.startsWith('wasm32');
    const size = isWasm ? 'i32' : 'i64';
    // Debian's compiler-rt wants these, and its wasi-libc lacks them.
    if (isWasm) this.globals.push('@__stack_chk_guard = global i32 0 define void @__stack_chk_fail() { unreachable }');
    return `target triple = "${this.triple}"
@results = global [${this.size} x i8] zeroinitializer
declare ${size} @write(i32, ptr, ${size})
${[...this.globals, ...functions].join('\n')}
define i32 @main() {
${functions.map((_, index) => `  call void @f${index}()`).join('\n')}
  call ${size} @write(i32 1, ptr @results, ${size} ${this.size})
  ret i32 0
}
`;
  }
}
