import tour from '../../../../examples/kaleidoscope/tour.ks';
import mandelbrot from '../../../../examples/mandelbrot.ll';
import collatz from '../../examples/collatz.ll';
import dominators from '../../examples/dominators.ll';
import hoisting from '../../examples/hoisting.ll';
import inlining from '../../examples/inlining.ks';
import overflow from '../../examples/overflow.ll';
import squares from '../../examples/squares.ll';
import tailCalls from '../../examples/tail-calls.ks';
import useAfterFree from '../../examples/use-after-free.ll';
import vectors from '../../examples/vectors.ll';
import type { State } from '../protocol.ts';

export interface Example {
  /** Links hold it, so it must last. */
  readonly name: string;
  readonly group: string;
  readonly title: string;
  readonly state: Partial<State>;
}

const GROUPS: Readonly<Record<string, readonly [name: string, title: string, state: Partial<State>][]>> = {
  Optimisation: [
    ['squares', 'From memory to SSA', { source: squares, step: 1 }],
    ['hoisting', 'Work that is done once', { source: hoisting, passes: 'gvn,licm,instcombine', step: 1 }],
    ['inlining', 'Inlining and constants', { source: inlining, language: 'kaleidoscope', view: 'optimised' }],
    ['tail-calls', 'Recursion to a loop', { source: tailCalls, language: 'kaleidoscope', view: 'graph' }],
    [
      'dominators',
      'Dominators and loops',
      { source: dominators, passes: 'print<domtree>,print<loops>', view: 'graph' },
    ],
  ],
  'Code generation': [
    ['collatz', 'Choosing instructions', { source: collatz, view: 'assembly' }],
    ['vectors', 'A vectorised loop', { source: vectors, target: 'avx2', view: 'assembly' }],
  ],
  'Undefined behaviour': [
    ['overflow', 'Signed overflow', { source: overflow, view: 'optimised' }],
    ['use-after-free', 'Use after free', { source: useAfterFree, view: 'optimised' }],
  ],
  Programs: [
    ['mandelbrot', 'The Mandelbrot set', { source: mandelbrot, view: 'graph' }],
    ['kaleidoscope', 'A tour of Kaleidoscope', { source: tour, language: 'kaleidoscope', view: 'input' }],
  ],
};

export const EXAMPLES: readonly Example[] = Object.entries(GROUPS).flatMap(([group, rows]) =>
  rows.map(([name, title, state]) => ({ name, group, title, state })),
);

export function exampleOf(source: string): Example | undefined {
  return EXAMPLES.find(({ state }) => state.source === source);
}

export function stateOf({ state }: Example): State {
  return {
    source: '',
    language: 'ir',
    passes: 'default<O2>',
    target: 'x86-64',
    view: 'passes',
    function: '',
    step: 0,
    stage: 'after',
    stdin: '',
    ...state,
  };
}
