// Random functions with branches, switches and loops, whose variables live in allocas.
import { PREDICATES } from './expression-shapes.ts';

const VARIABLES = ['%a', '%b', '%c'];
const BUFFERS = ['%p', '%q', '%r', '%outer'];

/** With `usesMemory` it also copies, fills, loads and stores parts of four buffers, and makes no poison. */
export function randomProgram(name, choose, usesMemory) {
  const pick = (options) => options[choose(options.length)];
  const lines = [];
  let count = 0;
  const label = () => `l${count++}`;
  const emit = (text) => {
    lines.push(`%v${count} = ${text}`);
    return `%v${count++}`;
  };
  const constant = () => pick([0, 0, 1, 1, 2, 3, -1, 7, choose(16) - 8]);
  const variable = () => emit(`load i4, ptr ${pick(VARIABLES)}`);
  const operand = () => (choose(2) ? constant() : variable());
  const expression = () => {
    if (choose(2)) return operand();
    if (choose(8) === 0) return emit(`select i1 ${comparison()}, i4 ${operand()}, i4 ${operand()}`);
    const op = pick(
      usesMemory
        ? ['add', 'xor', 'mul']
        : [
            'add',
            'add',
            'add nsw',
            'add nuw',
            'sub',
            'sub nsw',
            'mul',
            'and',
            'or',
            'xor',
            'lshr',
            'ashr',
            'shl',
            'sdiv',
            'urem',
          ],
    );
    return emit(
      `${op} i4 ${choose(3) ? variable() : expression()}, ${/sh|div|rem/.test(op) ? 1 + choose(3) : expression()}`,
    );
  };
  const comparison = () =>
    emit(
      `icmp ${pick([...PREDICATES, 'eq', 'eq', 'ne'])} i4 ${choose(5) ? variable() : expression()}, ${choose(3) ? constant() : variable()}`,
    );
  const condition = () =>
    choose(5) ? comparison() : emit(`${pick(['and', 'or'])} i1 ${comparison()}, ${condition()}`);

  const address = (size, buffer = pick(BUFFERS)) => {
    const offset = choose(4) ? size * choose(16 / size) : choose(17 - size);
    if (size === 1 && choose(4) === 0)
      return emit(`getelementptr inbounds i8, ptr ${buffer}, i64 ${emit(`zext i4 ${variable()} to i64`)}`);
    const base = choose(16) ? buffer : emit(`select i1 ${comparison()}, ptr ${buffer}, ptr ${pick(BUFFERS)}`);
    return offset === 0 ? base : emit(`getelementptr inbounds i8, ptr ${base}, i64 ${offset}`);
  };
  const memoryStatement = () => {
    const size = pick([1, 2, 4, 8]);
    const length = pick([4, 8, 16, 16]);
    const type = `i${8 * size}`;
    const store = () =>
      `store ${type} ${choose(2) ? pick([0, 0, -1, 77]) : emit(`sext i4 ${variable()} to ${type}`)}, ptr ${address(size)}, align 1`;
    const load = () => `call void @use(${type} ${emit(`load ${type}, ptr ${address(size)}, align 1`)})`;
    const copy = () =>
      `call void @llvm.memmove.p0.p0.i64(ptr ${address(length)}, ptr ${address(length)}, i64 ${length}, i1 false)`;
    const set = () =>
      `call void @llvm.memset.p0.i64(ptr ${address(length)}, i8 ${pick([0, 0, 3])}, i64 ${length}, i1 false)`;
    const call = () => `call void @${pick(['fill', 'inspect'])}(ptr ${address(8)})`;
    const throughTemporary = () => {
      lines.push('call void @llvm.lifetime.start.p0(ptr %t)', 'call void @fill(ptr %t)');
      if (choose(2)) lines.push(load());
      lines.push(`call void @llvm.memcpy.p0.p0.i64(ptr ${address(8)}, ptr %t, i64 8, i1 false)`);
      return 'call void @llvm.lifetime.end.p0(ptr %t)';
    };
    lines.push(pick([store, store, store, load, load, copy, copy, set, call, throughTemporary])());
  };

  const arm = (start, depth, exits, next) => {
    lines.push(`${start}:`);
    statements(depth + 1, exits);
    lines.push(`br label %${choose(6) ? next : pick(exits)}`);
  };
  const statement = (depth, exits) => {
    const kind = depth > 2 ? choose(4) : choose(9);
    const [first, second, end] = [label(), label(), label()];
    if (kind < 3 && usesMemory) memoryStatement();
    else if (kind === 0) lines.push(`call void @use(i4 ${expression()})`);
    else if (kind < 4) lines.push(`store i4 ${expression()}, ptr ${pick(VARIABLES)}`);
    if (kind < 4) return;
    if (kind < 7) {
      lines.push(`br i1 ${condition()}, label %${first}, label %${kind === 4 ? second : end}`);
      arm(first, depth, exits, end);
      if (kind === 4) arm(second, depth, exits, end);
    } else if (kind === 7) {
      const cases = [...new Set(Array.from({ length: 4 }, constant))].map(
        (value) => `i4 ${value}, label %${pick([first, second, end])}`,
      );
      lines.push(`switch i4 ${expression()}, label %${pick([second, end])} [ ${cases.join(' ')} ]`);
      arm(first, depth, exits, pick([second, end]));
      arm(second, depth, exits, end);
    } else {
      const counter = pick(VARIABLES);
      lines.push(`br label %${first}`, `${first}:`);
      lines.push(
        `br i1 ${emit(`icmp ${pick(['slt', 'ult', 'ne'])} i4 ${emit(`load i4, ptr ${counter}`)}, ${operand()}`)}, label %${second}, label %${end}`,
        `${second}:`,
      );
      statements(depth + 1, [...exits, end]);
      lines.push(
        `store i4 ${emit(`add ${usesMemory ? '' : pick(['', 'nsw', 'nuw'])} i4 ${emit(`load i4, ptr ${counter}`)}, 1`)}, ptr ${counter}`,
        `br label %${first}`,
      );
    }
    lines.push(`${end}:`);
  };
  const statements = (depth, exits) => {
    for (let left = depth === 0 ? 3 + choose(4) : choose(3); left > 0; left--) statement(depth, exits);
  };

  lines.push(...VARIABLES.map((slot) => `${slot} = alloca i4`));
  if (usesMemory)
    lines.push('%t = alloca [8 x i8]', ...BUFFERS.slice(0, 3).map((buffer) => `${buffer} = alloca [16 x i8]`));
  lines.push('store i4 %x, ptr %a', `store i4 ${usesMemory ? 2 : '%y'}, ptr %b`, 'store i4 0, ptr %c');
  for (const buffer of usesMemory ? [0, 1, 2] : []) {
    lines.push(
      `call void @llvm.memcpy.p0.p0.i64(ptr ${BUFFERS[buffer]}, ptr ${pick(['%outer', ...BUFFERS.slice(0, buffer)])}, i64 16, i1 false)`,
    );
  }
  statements(0, ['exit']);
  lines.push('br label %exit', 'exit:');
  for (let left = usesMemory ? 3 : 0; left > 0; left--) memoryStatement();
  lines.push(`ret i4 ${emit(`xor i4 ${variable()}, ${variable()}`)}`);
  const outer = usesMemory ? 'ptr noalias writable dereferenceable(16) %outer' : 'i4 noundef %y';
  return `define i4 @${name}(i4 noundef %x, ${outer}) "no-jump-tables"="true" {\n${lines.join('\n')}\n}\n`;
}
