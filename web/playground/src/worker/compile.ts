// From the source to what one view shows.

import { adoptTarget } from '@tsllvm/targets';
import { PassHistory } from '@tsllvm/transforms';
import { emitAssembly, type Module, optimize, type PassObserver, parseAssembly, stringAttribute } from 'tsllvm';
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
export function runPasses(module: Module, { passes }: State, reporter: Reporter, ...observers: PassObserver[]): void {
  optimize(module, passes, { ignoreOptnone: true, log: reporter.log, observers });
}

/** The passes need the target too, for its sizes and its vectors. What the source says of another one is dropped. */
function retarget(module: Module, { triple, cpu }: TargetChoice): void {
  module.targetTriple = triple;
  adoptTarget(module);
  for (const fn of module.functions) {
    const kept = fn.attributes.fn.without('target-cpu', 'target-features', 'tune-cpu');
    const isTuned = cpu !== undefined && !fn.isDeclaration;
    fn.attributes = fn.attributes.replaceFn(isTuned ? kept.with(stringAttribute('target-cpu', cpu)) : kept);
  }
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
  if (view === 'passes') {
    const history = new PassHistory();
    history.start(module);
    runPasses(module, state, reporter, history);
    return { kind: 'passes', functions: history.functions };
  }
  if (view !== 'graph' || state.stage === 'after') runPasses(module, state, reporter);
  if (view === 'graph') return graphOf(module, state.function);
  if (view === 'optimised') return { kind: 'ir', text: `${module}` };
  return { kind: 'assembly', text: emitAssembly(module, { syntax: target.syntax }) };
}

export function compile(state: State): Results['compile'] {
  const reporter = new Reporter();
  const product = reporter.attempt(() => productOf(state, reporter));
  return { ...reporter.report, product };
}
