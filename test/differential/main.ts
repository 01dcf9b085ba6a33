// Runs one differential tester on a range of seeds. Given a folder, it leaves the last seed's files there.

import { testChecker } from './checker.ts';
import { testCsmith } from './csmith.ts';
import { testInterpreter } from './interpreter.ts';
import { testIr } from './ir.ts';
import { testProgram } from './programs/tester.ts';
import { testSignatures } from './signatures.ts';
import { testStress } from './stress.ts';
import { SYSTEM_TESTERS } from './systems.ts';
import { testVariables, variableTotals } from './variables.ts';

const TESTERS: Record<string, (seed: number, end: number) => 'skip' | undefined> = SYSTEM_TESTERS ?? {
  checker: testChecker,
  csmith: testCsmith,
  interpreter: testInterpreter,
  ir: testIr,
  programs: testProgram,
  signatures: testSignatures,
  stress: testStress,
  variables: testVariables,
};

const [name, range = '1:100'] = process.argv.slice(2);
const [first, count = 1] = range.split(':').map(Number);
if (!Object.hasOwn(TESTERS, name) || !Number.isInteger(first + count)) {
  console.error(`usage: npm run differential -- ${Object.keys(TESTERS).join('|')} [FIRST:COUNT [FOLDER]]`);
  process.exit(1);
}

const totals = { passed: 0, failed: 0, skipped: 0 };
for (let seed = first; seed < first + count; seed++) {
  try {
    totals[TESTERS[name](seed, first + count) === 'skip' ? 'skipped' : 'passed']++;
  } catch (error) {
    totals.failed++;
    console.log(`FAIL ${name} seed ${seed}: ${(error as Error).stack?.split('\n').slice(0, 5).join('\n')}`);
  }
}
if (variableTotals.all > 0) console.log(`gdb shows ${variableTotals.shown} of ${variableTotals.all} values`);
console.log(`${name}: ${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 || totals.passed === 0 ? 1 : 0;
