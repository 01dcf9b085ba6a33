import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { encodeBody } from '../src/code/encoder.ts';
import { allOperations, ImmediateKind } from '../src/code/operations.ts';
import { printBody } from '../src/code/printer.ts';

const hasAssembler = spawnSync('llvm-mc-22', ['--version']).status === 0;
const CONSTANTS = {
  i32: [-123456n],
  i64: [-(2n ** 63n)],
  f32: [0x3dcccccdn, 0x80000000n, 1n, 0xff800000n, 0x7fc00000n, 0xffc00000n, 0x7fa00001n, 0x7f7fffffn],
  f64: [0x3fb999999999999an, 1n, 0x7ff0000000000000n, 0xfff8000000000000n, 0x7ff0000000000001n, 0x444b1ae4d6e2ef50n],
  v128: [0xf0e0d0c0b0a090807060504030201000n],
};

function immediatesOf(op) {
  if (op.immediate === ImmediateKind.Constant) return CONSTANTS[op.result];
  if (op.immediate === ImmediateKind.Lanes) return [Array.from({ length: 16 }, (_, lane) => 31 - lane)];
  if (op.immediate !== ImmediateKind.Memory) return [op.immediate === ImmediateKind.Index ? 1 : null];
  const lane = op.stem.endsWith('lane') ? 1 : undefined;
  return [1, op.accessSize].map((alignment) => ({ symbol: null, offset: 300, alignment, lane }));
}

test.skipIf(!hasAssembler)('each instruction is encoded as llvm-mc assembles its text', () => {
  const code = allOperations()
    .filter(({ family }) => family !== '' && family !== 'global')
    .flatMap((op) => immediatesOf(op).map((immediate) => ({ op, immediate })));
  const { stdout, stderr } = spawnSync(
    'llvm-mc-22',
    ['-triple=wasm32', '-mcpu=bleeding-edge', '--no-type-check', '-show-encoding'],
    { input: `f:\n.functype f () -> ()\n${printBody({ locals: [], code })}`, encoding: 'utf8' },
  );
  expect(stderr).toBe('');
  const theirs = [...stdout.matchAll(/encoding: \[(.*)\]/g)].map(([, bytes]) => bytes.split(',').map(Number));
  expect(code.length).toBeGreaterThan(400);
  for (const each of code) {
    const lines = printBody({ locals: [], code: [each] })
      .split('\n')
      .slice(0, -2);
    const expected = theirs.splice(0, lines.length);
    // A NaN with a payload is written as an integer and a conversion.
    if (lines.length === 1)
      expect([lines, ...encodeBody({ locals: [], code: [each] }).bytes.slice(1, -1)]).toEqual([lines, ...expected[0]]);
    else expect(lines[0]).toBe(`\ti${each.op.result.slice(1)}.const ${each.immediate}`);
  }
});
