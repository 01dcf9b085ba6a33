// Teaches the compiler driver a new language:
//
//     tsllvmc -load examples/kaleidoscope/plugin.ts -O2 examples/kaleidoscope/tour.ks -lm -o tour

import type { CompilationGraph } from 'tsllvm';
import { compile } from './compiler.ts';

export const kaleidoscope: CompilationGraph = {
  languages: [{ name: 'kaleidoscope', suffixes: ['.ks'] }],
  tools: [
    {
      name: 'kaleidoscope',
      inputs: ['kaleidoscope'],
      output: 'ir',
      suffix: '.ll',
      run: ({ inputs: [input], settings }) =>
        compile(new TextDecoder().decode(input.bytes()), input.path, { debugInfo: settings.has('g') }),
    },
  ],
  edges: [
    { from: 'root', to: 'kaleidoscope', when: { not: 'E' } },
    { from: 'kaleidoscope', to: 'optimizer' },
  ],
};
