import { checkOutput, loadCorpus } from './corpus.mjs';
import { build, llvm, measure, ours, race, run, scratch } from './process.mjs';
import { geometricMean, heading, row } from './report.mjs';

function optimise(side, { raw }, name) {
  run(side('opt', '-O2', raw, '-o', scratch(`${name}.bc`)));
  return scratch(`${name}.bc`);
}

const codeSize = (name) => Number.parseInt(run(['size', scratch(`${name}.o`)]).stdout.split('\n')[1], 10);

function ratiosOf(program) {
  const [mine, theirs] = [optimise(ours, program, 'ours'), optimise(llvm, program, 'theirs')];
  const programs = [
    build(ours, program.optimised, 'back-end'),
    build(llvm, program.optimised, 'back-end-reference'),
    build(llvm, mine, 'optimiser'),
    build(ours, mine, 'both'),
    build(llvm, theirs, 'reference'),
  ];
  const results = race(programs, 5, measure);
  for (const result of results) checkOutput(program, result);
  const [backEnd, backEndReference, optimiser, both, reference] = results.map(({ seconds }) => seconds);
  return [
    backEnd / backEndReference,
    optimiser / reference,
    both / reference,
    codeSize('both') / codeSize('reference'),
  ];
}

export function benchmarkQuality(filter) {
  const programs = loadCorpus(filter);
  heading('Run time and size of the code, as a ratio to LLVM 22 at -O2', 'Program', 'tsllc', 'tsopt', 'Both', 'Size');
  const table = programs.map((program) => {
    const ratios = ratiosOf(program);
    row(program.name, ...ratios);
    return ratios;
  });
  row('Mean', ...table[0].map((_, column) => geometricMean(table.map((ratios) => ratios[column]))));
}
