// Compiles `SELECT count(*), sum(...) WHERE ...` over columns in typed arrays to one vectorised loop.

import { constantFloat, Flag, IRBuilder, type Jit, Module, type Value } from 'tsllvm';

export type Table = Readonly<Record<string, Float64Array | Int32Array>>;
/** A column's name, a constant, or an operation. All arithmetic is on doubles. */
export type Expression = string | number | readonly [keyof typeof OPERATORS, Expression, Expression];

export interface Query {
  readonly sum: Expression;
  readonly where: Expression;
}

export type Totals = [count: bigint, sum: number];

const OPERATORS = {
  '+': (builder, left, right) => builder.fadd(left, right),
  '-': (builder, left, right) => builder.fsub(left, right),
  '*': (builder, left, right) => builder.fmul(left, right),
  '<': (builder, left, right) => builder.fcmp('olt', left, right),
  '>=': (builder, left, right) => builder.fcmp('oge', left, right),
  and: (builder, left, right) => builder.and(left, right),
  or: (builder, left, right) => builder.or(left, right),
} satisfies Record<string, (builder: IRBuilder, left: Value, right: Value) => Value>;

/** `{ i64, double } name([N x ptr] columns, i64 start, i64 end)` */
function generate(name: string, table: Table, query: Query): Module {
  const module = new Module(name);
  const { context } = module;
  const { double, i32, i64, ptr } = context;
  const names = Object.keys(table);
  const totals = context.structType([i64, double]);
  const fn = module.addFunction(name, context.functionType(totals, [context.arrayType(ptr, names.length), i64, i64]));
  const [columns, start, end] = [fn.argument(0), fn.argument(1), fn.argument(2)];
  const builder = new IRBuilder(fn.appendBlock());

  const evaluate = (expression: Expression, row: Value): Value => {
    if (typeof expression === 'number') return constantFloat(double, expression);
    if (typeof expression !== 'string')
      return OPERATORS[expression[0]](builder, evaluate(expression[1], row), evaluate(expression[2], row));
    if (!names.includes(expression)) throw new Error(`the table has no column '${expression}'`);
    const type = table[expression] instanceof Int32Array ? i32 : double;
    const cell = builder.load(
      type,
      builder.gep(type, builder.extractValue(columns, [names.indexOf(expression)]), [row]),
    );
    return type === i32 ? builder.sitofp(cell, double) : cell;
  };

  const [count, sum] = [builder.entryAlloca(i64), builder.entryAlloca(double)];
  builder.store(0, count);
  builder.store(0, sum);
  builder.forRange(start, end, (row) => {
    const matches = evaluate(query.where, row);
    builder.store(builder.add(builder.load(i64, count), builder.zext(matches, i64)), count);
    const term = builder.select(matches, evaluate(query.sum, row), 0);
    // Lanes add up in another order than a scalar loop would.
    builder.store(builder.fadd(builder.load(double, sum), term, { fastMath: Flag.Reassoc }), sum);
  });
  builder.ret(builder.aggregate(totals, [builder.load(i64, count), builder.load(double, sum)]));
  return module;
}

let queryCount = 0;

/** `jit` should have the option `optimize`. */
export function compileQuery(jit: Jit, table: Table, query: Query) {
  const name = `query${queryCount++}`;
  jit.addModule(generate(name, table, query));
  const scan = jit.getFunction<(columns: ArrayBufferView[], start: number, end: number) => Totals>(name);
  const columns = Object.values(table);
  const rows = Math.min(...columns.map(({ length }) => length));
  return {
    run: (): Totals => scan(columns, 0, rows),

    /** Shares the rows out among threads, and leaves this one free. */
    async runInParallel(threads: number): Promise<Totals> {
      const edge = (index: number): number => Math.floor((rows * index) / threads);
      const parts = Array.from({ length: threads }, (_, index) => scan.async(columns, edge(index), edge(index + 1)));
      return (await Promise.all(parts)).reduce(([count, sum], part) => [count + part[0], sum + part[1]]);
    },
  };
}
