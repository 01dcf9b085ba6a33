// From the source to what one view shows.

import { setTarget } from '@tsllvm/targets';
import { PassHistory } from '@tsllvm/transforms';
import {
  emitAssembly,
  emitC,
  type Module,
  optimize,
  type PassObserver,
  type PassSettings,
  parseAssembly,
  type Remark,
} from 'tsllvm';
import { compile as compileKaleidoscope } from '../../../../examples/kaleidoscope/compiler.ts';
import { FILE_NAMES, type Product, type Results, type State, TARGETS, type TargetChoice } from '../protocol.ts';
import { layOut } from './graph.ts';
import { Reporter } from './reporter.ts';

export function readSource({ source, language }: State, reporter: Reporter): Module {
  const fileName = FILE_NAMES[language];
  return language === 'ir'
    ? parseAssembly(source, { fileName, onWarning: reporter.add })
    : compileKaleidoscope(source, fileName);
}

/** `optnone` is ignored, since that is how IR pasted from `clang -O0` comes. */
export function runPasses(module: Module, { passes }: State, reporter: Reporter, more: PassSettings = {}): void {
  optimize(module, passes, { ignoreOptnone: true, log: reporter.log, ...more });
}

/** The passes need the target too, for its sizes and its vectors. What the source says of another one is dropped. */
function retarget(module: Module, target: TargetChoice): void {
  for (const fn of module.functions)
    fn.attributes = fn.attributes.replaceFn(fn.attributes.fn.without('target-cpu', 'target-features', 'tune-cpu'));
  setTarget(module, target);
}

/** C has no vectors, so its back end would only take them apart again. */
const NO_VECTORS: PassObserver = { shouldRun: ({ name }) => !name.includes('vectorize') };

function describeRemark({ kind, pass, message }: Remark): string {
  return `${kind === 'passed' ? '\u2713' : '\u2717'} ${pass}: ${message}\n`;
}

function graphOf(module: Module, wanted: string): Product {
  const functions = module.functions.filter((fn) => !fn.isDeclaration);
  const fn = functions.find(({ name }) => name === wanted) ?? functions.at(0);
  return { kind: 'graph', names: functions.map(({ name }) => name), name: fn?.name ?? '', graph: fn && layOut(fn) };
}

function productOf(state: State, reporter: Reporter): Product {
  const { view } = state;
  const target: TargetChoice = TARGETS[state.target];
  const module = readSource(state, reporter);
  if (view === 'input') return { kind: 'ir', text: `${module}` };
  retarget(module, target);
  if (view === 'graph' && state.stage === 'before') return graphOf(module, state.function);
  const history = new PassHistory();
  const remarks = new Set<string>();
  if (view === 'passes') history.start(module);
  runPasses(module, state, reporter, {
    observers: [...(target.syntax === 'c' ? [NO_VECTORS] : []), ...(view === 'passes' ? [history] : [])],
    onRemark: (remark) => remarks.add(describeRemark(remark)),
  });
  switch (view) {
    case 'optimised':
      return { kind: 'ir', text: `${module}` };
    case 'passes':
      return { kind: 'passes', functions: history.functions };
    case 'graph':
      return graphOf(module, state.function);
    case 'remarks':
      return { kind: 'remarks', text: [...remarks].join('') || 'The passes have nothing to say of calls or loops.' };
    case 'assembly':
      if (target.syntax === 'c') return { kind: 'c', text: emitC(module) };
      return { kind: 'assembly', text: emitAssembly(module, { syntax: target.syntax }) };
  }
}

export function compile(state: State): Results['compile'] {
  const reporter = new Reporter();
  const product = reporter.attempt(() => productOf(state, reporter));
  return { ...reporter.report, product };
}
