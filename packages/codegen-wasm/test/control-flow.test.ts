// Random graphs, most of them irreducible, whose blocks permute and mix a few values through phis and memory.

import { expect, test } from 'vitest';
import { Random } from '../../../test/differential/random.ts';
import { instantiate, X86 } from './instantiate.ts';

const VALUES = [0, 1, 2, 3];
const STEPS = 60;

function randomGraph(random) {
  const count = 1 + random.below(14);
  const reach = 1 + random.below(count);
  return Array.from({ length: count }, (_, index) => ({
    salt: random.below(1000),
    kind: random.pick(['br', 'br', 'switch', 'indirectbr']),
    /** Only some blocks count the steps, and every edge that does not go forward leaves one of those. */
    counts: index === count - 1 || random.below(3) > 0,
    works: random.below(4) > 0,
    /** For each value that it hands on: one of its own, or a constant. */
    passes: VALUES.map((slot) => (random.below(2) ? slot : random.below(6))),
    choices: random.list(1 + random.below(random.below(3) ? 2 : 5), () => random.below(3 * count)),
  })).map((block, index) => ({
    ...block,
    targets: block.choices.map((choice) =>
      block.counts
        ? (index + count - (choice % reach) + (choice % 3)) % count
        : index + 1 + (choice % (count - index - 1)),
    ),
  }));
}

function run(graph, seed) {
  let [values, memory, steps] = [[seed, 1, 2, 3], 0, 0];
  for (let block = graph[0]; ; ) {
    if (block.works) {
      const old = memory;
      memory = (memory + values[1]) | 0;
      values = values.with(0, (Math.imul(values[0], 31) + (old ^ block.salt)) | 0);
    }
    if (block.counts && ++steps > STEPS) return values.reduce((sum, value) => (Math.imul(sum, 33) + value) | 0, memory);
    const next = graph[block.targets[(values[0] >>> 3) % block.targets.length]];
    values = block.passes.map((source) => values[source] ?? source);
    block = next;
  }
}

function text(graph) {
  const entries = graph.map(() => []);
  const exits = [];
  entries[0].push({ from: 'entry', values: ['%seed', 1, 2, 3], steps: 0 });
  const bodies = graph.map(({ salt, kind, counts, works, passes, targets }, index) => {
    const own = VALUES.map((slot) => (works && slot === 0 ? `%mixed${index}` : `%v${slot}.${index}`));
    const lines = works
      ? [
          `%old${index} = load i32, ptr %memory`,
          `%new${index} = add i32 %old${index}, %v1.${index}`,
          `store i32 %new${index}, ptr %memory`,
          `%scaled${index} = mul i32 %v0.${index}, 31`,
          `%salted${index} = xor i32 %old${index}, ${salt}`,
          `%mixed${index} = add i32 %scaled${index}, %salted${index}`,
        ]
      : [];
    if (counts) {
      lines.push(`%later${index} = add i32 %steps${index}, 1`, `%done${index} = icmp ugt i32 %later${index}, ${STEPS}`);
      lines.push(`br i1 %done${index}, label %exit, label %on${index}`, `on${index}:`);
      exits.push({ from: `b${index}`, values: own });
    }
    const labels = targets.map((target) => `label %b${target}`);
    lines.push(`%high${index} = lshr i32 ${own[0]}, 3`, `%choice${index} = urem i32 %high${index}, ${targets.length}`);
    if (targets.length === 1) lines.push(`br ${labels[0]}`);
    else if (kind === 'br' && targets.length === 2)
      lines.push(`%first${index} = icmp eq i32 %choice${index}, 0`, `br i1 %first${index}, ${labels}`);
    else if (kind === 'indirectbr') {
      const addresses = targets.map((target) => `ptr blockaddress(@f, %b${target})`);
      lines.push(
        `%to${index} = extractelement <${targets.length} x ptr> <${addresses}>, i32 %choice${index}`,
        `indirectbr ptr %to${index}, [${labels}]`,
      );
    } else
      lines.push(
        `switch i32 %choice${index}, ${labels[0]} [${labels
          .map((label, value) => `i32 ${value}, ${label}`)
          .slice(1)
          .join(' ')}]`,
      );
    const edge = {
      from: `${counts ? 'on' : 'b'}${index}`,
      values: passes.map((source) => own[source] ?? source),
      steps: `%${counts ? 'later' : 'steps'}${index}`,
    };
    for (const target of targets) entries[target].push(edge);
    return lines;
  });
  const phi = (name, edges, pick) =>
    `${name} = ${edges.length === 0 ? 'freeze i32 0' : `phi i32 ${edges.map((edge) => `[${pick(edge)}, %${edge.from}]`)}`}`;
  return [
    'define i32 @f(i32 %seed) {',
    'entry: %memory = alloca i32 store i32 0, ptr %memory br label %b0',
    ...bodies.flatMap((lines, index) => [
      `b${index}:`,
      ...VALUES.map((slot) => phi(`%v${slot}.${index}`, entries[index], ({ values }) => values[slot])),
      phi(`%steps${index}`, entries[index], ({ steps }) => steps),
      ...lines,
    ]),
    'exit:',
    ...VALUES.map((slot) => phi(`%last${slot}`, exits, ({ values }) => values[slot])),
    '%sum0 = load i32, ptr %memory',
    ...VALUES.map(
      (slot) => `%times${slot} = mul i32 %sum${slot}, 33 %sum${slot + 1} = add i32 %times${slot}, %last${slot}`,
    ),
    'ret i32 %sum4 }',
  ].join('\n');
}

test('any graph keeps its meaning', () => {
  for (let seed = 1; seed <= 150; seed++) {
    const graph = randomGraph(new Random(seed));
    const { f } = instantiate((seed % 2 ? X86 : '') + text(graph));
    for (let input = 0; input < 200; input += 13) expect([seed, f(input)]).toEqual([seed, run(graph, input)]);
  }
}, 120_000);

test('no step recurses with the size of a function', () => {
  const count = 20_000;
  const chain = Array.from({ length: count }, (_, index) => `%x${index + 1} = add i32 %x${index}, 3`);
  const tests = Array.from(
    { length: count / 4 },
    (_, index) =>
      `b${index}: %c${index} = icmp eq i32 %x${count}, ${index} br i1 %c${index}, label %hit, label %b${index + 1}`,
  );
  const { f } = instantiate(
    `define i32 @f(i32 %x0) { ${chain.join('\n')} br label %b0 ${tests.join('\n')} b${count / 4}: ret i32 0 hit: ret i32 1 }`,
  );
  expect([f(0), f(4999 - 3 * count)]).toEqual([0, 1]);
}, 60_000);

test.each(['i8', 'i32', 'i64', 'i128'])('a switch on %s finds dense, sparse and negative cases', (type) => {
  const cases = [-100, -3, -2, -1, 0, 1, 2, 4, 5, 6, 7, 50, 51, 52, 90, 127];
  const answer = (value) => (value & 127) % 5;
  const { f } = instantiate(`define i32 @f(i64 %wide) {
    %whole = sext i64 %wide to i256
    %x = trunc i256 %whole to ${type}
    switch ${type} %x, label %none [${cases.map((value) => `${type} ${value}, label %r${answer(value)}`).join(' ')}]
    ${[0, 1, 2, 3, 4].map((result) => `r${result}: ret i32 ${result}`).join('\n')}
    none: ret i32 -1 }`);
  for (let value = -128; value < 128; value++)
    expect(f(BigInt(value))).toBe(cases.includes(value) ? answer(value) : -1);
  expect(f(2n ** 32n + 4n)).toBe(['i8', 'i32'].includes(type) ? 4 : -1);
});
