// Turns a shape such as `add(sub(x, y), C1)` into a function, choosing at random all that the shape leaves open.
//
// x, y and z are arguments of the base width; b and c are booleans; n and m are narrower, w is wider and h has 16 bits.
// C, C1 and C2 are constants, the numbered ones the same throughout; S, S1 and S2 are shift amounts. `a|b` is either
// operation, and `any` is any small expression. Equal subexpressions become one instruction.

/** A seeded source of numbers below a limit. */
export function seededChooser(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1103515245) + 12345) | 0;
    return Math.floor(((state >>> 8) / 2 ** 24) * limit);
  };
}

export const PREDICATES = 'eq ne ugt uge ult ule sgt sge slt sle'.split(' ');
export const BINARY = 'add|sub|mul|udiv|sdiv|urem|srem|shl|lshr|ashr|and|or|xor';
const WRAP_FLAGS = ['', '', 'nsw', 'nuw', 'nuw nsw'];
const FLAGS = {
  add: WRAP_FLAGS,
  sub: WRAP_FLAGS,
  mul: WRAP_FLAGS,
  shl: WRAP_FLAGS,
  trunc: WRAP_FLAGS,
  udiv: ['', 'exact'],
  sdiv: ['', 'exact'],
  lshr: ['', 'exact'],
  ashr: ['', 'exact'],
  or: ['', '', 'disjoint'],
  zext: ['', '', 'nneg'],
  icmp: ['', '', '', 'samesign'],
};
const SMALL_SHAPES = [
  'x',
  'y',
  'x',
  `${BINARY}(x, C)`,
  `${BINARY}(y, C)`,
  `${BINARY}(x, y)`,
  `${BINARY}(C, x)`,
  'zext|sext(n)',
  'zext|sext(b)',
  'select(b, x, C)',
  'xor(x, -1)',
  'sub(0, y)',
];

function parse(tokens) {
  const node = { name: tokens.shift(), children: [] };
  if (tokens[0] !== '(') return node;
  while (tokens.shift() !== ')') node.children.push(parse(tokens));
  return node;
}

const parseShape = (shape) => parse(shape.match(/[\w.|-]+|[(),]/g));

export function instantiate(shape, name, width, choose) {
  const pick = (options) => options[choose(options.length)];
  const widths = { x: width, y: width, z: width, b: 1, c: 1, n: width - 1, m: width - 1, w: width + 2, h: 16 };
  const lines = [];
  const known = new Map();
  const remember = (key, make) => known.get(key) ?? known.set(key, make()).get(key);

  const constant = (text, bits) => {
    const fresh = () =>
      text[0] === 'S'
        ? choose(bits)
        : pick([
            0,
            1,
            -1,
            2 ** choose(bits),
            2 ** choose(bits) - 1,
            -(2 ** choose(bits)),
            choose(2 ** bits),
            choose(2 ** bits),
          ]);
    const value =
      text === 'W'
        ? bits
        : text === 'T'
          ? bits - 1
          : /^[CS]$/.test(text)
            ? fresh()
            : /^[CS]/.test(text)
              ? remember(text, fresh)
              : Number(text);
    return String(BigInt.asIntN(bits, BigInt(value)));
  };
  const emit = (bits, text) => {
    const result = { bits, text: `%v${lines.length}` };
    lines.push(`${result.text} = ${text}`);
    if (bits > 0 && choose(8) === 0) lines.push(`call void @use(i${bits} ${result.text})`);
    return result;
  };
  const operation = (choices, children) => {
    const [op, target] = pick(choices.split('|')).split('.to');
    const parts = children.map(build);
    const data = op === 'select' ? parts.slice(1) : parts;
    const bits = data.find((part) => part.bits)?.bits ?? (op === 'select' && target ? Number(target) : width);
    const texts = parts.map((part) => part.text ?? constant(part.constant, bits));
    const flags = pick(FLAGS[op] ?? ['']);
    const typed = texts.map((text) => `i${bits} ${text}`).join(', ');
    if (op === 'icmp') return emit(1, `icmp ${flags} ${pick(PREDICATES)} i${bits} ${texts.join(', ')}`);
    if (PREDICATES.includes(op)) return emit(1, `icmp ${op} i${bits} ${texts.join(', ')}`);
    if (op === 'select') return emit(bits, `select i1 ${texts[0]}, i${bits} ${texts[1]}, i${bits} ${texts[2]}`);
    if (op === 'freeze') return emit(bits, `freeze ${typed}`);
    if (BINARY.split('|').includes(op)) return emit(bits, `${op} ${flags} i${bits} ${texts.join(', ')}`);
    if (op === 'trunc' || op.endsWith('ext')) {
      const to = target
        ? Number(target)
        : op === 'trunc'
          ? bits > width
            ? width
            : width - 1
          : bits < width
            ? width
            : width + 2;
      return emit(to, `${op} ${flags} ${typed} to i${to}`);
    }
    if (op.endsWith('.with.overflow')) {
      const pair = emit(0, `call { i${bits}, i1 } @llvm.${op}.i${bits}(${typed})`);
      const [result, overflowed] = [bits, 1].map((own, index) =>
        emit(own, `extractvalue { i${bits}, i1 } ${pair.text}, ${index}`),
      );
      return pick([result, overflowed]);
    }
    const poisonFlag = /^(abs|ctlz|cttz)$/.test(op) ? `, i1 ${pick([true, false])}` : '';
    return emit(
      bits,
      `call i${bits} @llvm.${op}${op.endsWith('cmp') ? `.i${bits}` : ''}.i${bits}(${typed}${poisonFlag})`,
    );
  };
  const build = (node) => {
    if (node.name === 'any') return operationOrLeaf(parseShape(pick(SMALL_SHAPES)));
    return operationOrLeaf(node);
  };
  const operationOrLeaf = (node) => {
    if (node.children.length === 0)
      return node.name in widths ? { bits: widths[node.name], text: `%${node.name}` } : { constant: node.name };
    const key = JSON.stringify(node);
    return /"(C|S|any)"/.test(key)
      ? operation(node.name, node.children)
      : remember(key, () => operation(node.name, node.children));
  };

  const result = build(parseShape(shape));
  const parameters = Object.entries(widths).map(
    ([parameter, bits]) => `i${bits}${choose(4) === 0 ? ' noundef' : ''} %${parameter}`,
  );
  return `define i${result.bits} @${name}(${parameters.join(', ')}) {\n  ${lines.join('\n  ')}\n  ret i${result.bits} ${result.text}\n}\n`;
}
