// Writes a valid module of random types, constants, instructions and metadata, with forward references and cycles.

const FLOATS = { half: ['H', 4], bfloat: ['R', 4], double: ['', 16], x86_fp80: ['K', 20], fp128: ['L', 32] };

export function randomModule(random): string {
  const pick = (choices) => choices[random(choices.length)];
  const some = (limit, make) => Array.from({ length: random(limit) }, (_, index) => make(index));
  const hex = (digits) => Array.from({ length: digits }, () => pick('0189EF')).join('');
  const name = () => `"${pick(['x', 'a b', 'é', '\\FF', '_.'])}${names++}"`;
  const lines = [];
  let names = 0;

  const integer = () => {
    const width = pick([1, 7, 8, 16, 32, 33, 64, 65, 128, 300]);
    return { text: `i${width}`, value: () => `${BigInt.asIntN(width, BigInt(`0x${hex(pick([1, 8, 16, 75]))}`))}` };
  };
  const float = () => {
    const [text, [prefix, digits]] = pick(Object.entries(FLOATS));
    return { text, value: () => `0x${prefix}${hex(digits)}` };
  };
  const pointer = () => ({
    text: 'ptr',
    value: () => pick(['null', '@anchor', `getelementptr inbounds (i8, ptr @anchor, i64 ${random(99)})`]),
  });
  const constant = (type) =>
    `${type.text} ${random(8) > 0 ? type.value() : pick(['undef', 'poison', 'zeroinitializer'])}`;
  const aggregate = (text, members, [open, close]) => ({
    text,
    value: () => `${open}${members.map(constant).join(', ')}${close}`,
  });
  const anyType = (depth = 0) => {
    const choice = random(depth < 3 ? 7 : 3);
    if (choice < 3) return [integer, float, pointer][choice]();
    const count = 1 + random(4);
    const element = choice === 3 ? anyType(3) : anyType(depth + 1);
    if (choice === 3) return aggregate(`<${count} x ${element.text}>`, new Array(count).fill(element), '<>');
    if (choice === 4) return aggregate(`[${count} x ${element.text}]`, new Array(count).fill(element), '[]');
    const members = [element, ...some(3, () => anyType(depth + 1))];
    const body = `{ ${members.map(({ text }) => text).join(', ')} }`;
    const text = choice === 5 ? body : `%${name()}`;
    if (text !== body) lines.push(`${text} = type ${body}`);
    return aggregate(text, members, '{}');
  };

  const nodeCount = 1 + random(12);
  const node = () => `!${random(nodeCount)}`;
  const attachment = () => (random(3) === 0 ? `, !${pick(['first', 'second'])} ${node()}` : '');

  function instruction(values) {
    const local = () => pick(values);
    return pick([
      () =>
        `${pick(['add nsw', 'sub nuw', 'lshr exact', 'or disjoint', 'srem'])} i64 ${local()}, ${pick([local(), `${random(2 ** 32) - 9}`])}`,
      () => `load ${pick(['', 'volatile '])}i64, ptr ${pointer().value()}, align ${2 ** random(33)}`,
      () =>
        `atomicrmw ${pick(['add', 'umax', 'xchg'])} ptr @anchor, i64 ${local()} ${pick(['', 'syncscope("agent") '])}acq_rel`,
      () =>
        `${pick(['', 'tail '])}call i64 (i64, ...) @variadic(i64 signext ${local()}${some(3, () => `, ${constant(anyType())}`).join('')})`,
      () => `call i64 asm "${pick(['', 'nop'])}", "=r,r"(i64 ${local()}) [ "tag"(i64 ${local()}) ]`,
      () => `select i1 undef, i64 ${local()}, i64 ${local()}`,
      () => `freeze i64 ${local()}`,
    ])();
  }

  // Control runs through the blocks from the last to the first, so every use in another block is a forward reference.
  function body() {
    const values = ['%argument'];
    const count = 1 + random(4);
    const blocks = Array.from({ length: count }, (_, index) => {
      const result = () => `%${name()}`;
      const merged = result();
      const code = [`${merged} = phi i64 [ ${pick(values)}, %${index === 0 ? 'entry' : `b${index - 1}`} ]`];
      values.push(merged);
      some(6, () => {
        const defined = result();
        code.push(`${defined} = ${instruction(values)}${attachment()}`);
        values.push(defined);
      });
      const next = index === count - 1 ? `ret i64 ${pick(values)}` : `br label %b${index + 1}`;
      return `b${index}:\n${[...code, next].join('\n')}`;
    });
    return `entry:\nbr label %b0\n${blocks.reverse().join('\n')}`;
  }

  const globals = [
    '@anchor = global i64 0',
    'declare i64 @variadic(i64, ...)',
    ...some(
      8,
      () =>
        `@${name()} = ${pick(['', 'private ', 'weak_odr hidden '])}${pick(['global', 'constant'])} ${constant(anyType())}${attachment()}`,
    ),
    ...some(4, () => `define ${pick(['', 'internal ', 'fastcc '])}i64 @${name()}(i64 %argument) {\n${body()}\n}`),
    `!named = !{${node()}}`,
  ];
  for (let id = 0; id < nodeCount; id++) {
    const operands = some(5, () => pick([node, node, () => 'null', () => `!${name()}`, () => constant(anyType(3))])());
    globals.push(`!${id} = ${pick(['', 'distinct '])}!{!"${id}"${operands.map((operand) => `, ${operand}`).join('')}}`);
  }
  return [...lines, ...globals].join('\n');
}
