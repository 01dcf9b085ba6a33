import { parseAssembly } from '@tsllvm/asm-parser';
import { printFunction, verifyFunction } from '@tsllvm/ir-core';
import { runPasses } from '../../src/pass-manager/runner.ts';
import { optimize, parsePipeline } from '../../src/pipelines.ts';
import { findCounterexample } from './small-evaluator.ts';

const PRELUDE = `target datalayout = "n2:3:4:5:6:8:16:32:64"
declare void @use(...)
declare void @fill(ptr writeonly captures(none)) nounwind
declare void @inspect(ptr readonly captures(none)) nounwind
`;

/** How many more cases to try than a quick run does. */
export const EFFORT = Number(process.env.TSLLVM_TEST_EFFORT ?? 1);

/** Optimises functions, and describes each that became invalid or does something new on any input. */
export function findMiscompilations(functions, passes, preparation = []) {
  const text = PRELUDE + functions.join('');
  const [before, after] = [text, text].map((source) => optimize(parseAssembly(source, { verify: false }), preparation));
  const reports = [];
  let changed = 0;
  const observer = { afterPass: (_, fn, didChange) => didChange && touched.add(fn) };
  const touched = new Set();
  const context = runPasses(after, parsePipeline(passes), { observers: [observer], statistics: true });
  for (const { description } of context.statistics) if (description.includes('cut short')) reports.push(description);
  for (const fn of touched) {
    const original = before.getFunction(fn.name);
    const problem = verifyFunction(fn)[0]?.message ?? findCounterexample(original, fn);
    if (problem !== null) reports.push(`${problem}\n${printFunction(original)}${printFunction(fn)}`);
    changed++;
  }
  return { reports, changed };
}
