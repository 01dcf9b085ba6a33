import { writeFileSync } from 'node:fs';
import { checkOutput, loadCorpus } from './corpus.mjs';
import { build, link, llvm, measure, ours, race, scratch } from './process.mjs';
import { geometricMean, heading, row } from './report.mjs';

const OBJECT = ['-relocation-model=pic', '-filetype=obj'];

/** LLVM's name for each tool, its flags, which module it reads, and the flags that only ours takes. */
const CASES = {
  'tsllvm-as': ['llvm-as', [], 'text'],
  'tsllvm-dis': ['llvm-dis', [], 'optimised'],
  'tsopt mem2reg,gvn': ['opt', ['-passes=mem2reg,gvn'], 'raw'],
  'tsopt -O2': ['opt', ['-O2'], 'raw'],
  'tsllc -O0': ['llc', ['-O0', ...OBJECT], 'raw'],
  'tsllc -O2': ['llc', ['-O2', ...OBJECT], 'optimised'],
  'tsllc -O2 -j1': ['llc', ['-O2', ...OBJECT], 'optimised', ['-j1']],
  tslli: ['lli', [], 'optimised'],
};

function compare(program, [tool, flags, input, ownFlags = []]) {
  const output = (name) => (tool === 'lli' ? [] : ['-o', scratch(tool === 'llc' ? `${name}.o` : `${name}.ir`)]);
  const commands = [
    ours(tool, ...flags, ...ownFlags, program[input], ...output('ours')),
    llvm(tool, ...flags, program[input], ...output('theirs')),
  ];
  const [mine, theirs] = race(commands, 2);
  checkOutput(
    program,
    tool === 'lli' ? mine : measure(tool === 'llc' ? link('ours') : build(llvm, scratch('ours.ir'), 'ours', '-O0')),
  );
  return { time: mine.seconds / theirs.seconds, memory: mine.megabytes / theirs.megabytes };
}

export function benchmarkSpeed(filter) {
  // lli-22 crashes at the exit of Rust programs, so they have no reference time.
  const programs = loadCorpus(filter).filter(({ isRust }) => !isRust);
  heading('Time to compile, as a ratio to LLVM 22', 'Command', ...programs.map(({ name }) => name), 'Mean', 'Memory');
  for (const [name, description] of Object.entries(CASES)) {
    const ratios = programs.map((program) => compare(program, description));
    const times = ratios.map(({ time }) => time);
    row(name, ...times, geometricMean(times), geometricMean(ratios.map(({ memory }) => memory)));
  }
  writeFileSync(scratch('empty.ll'), 'define i32 @main() {\n  ret i32 0\n}\n');
  writeFileSync(scratch('empty.cjs'), '');
  const [mine, node] = race([ours('lli', scratch('empty.ll')), [process.execPath, scratch('empty.cjs')]], 15);
  console.log(
    `\ntslli on an empty program: ${(mine.seconds * 1000).toFixed(0)} ms, ${(mine.seconds / node.seconds).toFixed(2)} times bare Node`,
  );
}
