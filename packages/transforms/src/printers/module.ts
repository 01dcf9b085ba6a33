// Passes that only look.

import { Intrinsic, printModule, verifyModule } from '@tsllvm/ir-core';
import { callGraphAnalysis } from '../analysis/call-graph.ts';
import { brokenIRError } from '../pass-manager/observers.ts';
import { type ModulePass, modulePass } from '../pass-manager/pass.ts';

export const verify: ModulePass = modulePass(
  'verify',
  { description: 'Check that the IR is valid', required: true },
  (module) => {
    const problems = verifyModule(module);
    if (problems.length > 0) throw brokenIRError('the IR is invalid', problems);
    return false;
  },
);

export const print: ModulePass = modulePass(
  'print',
  { description: 'Print the module', required: true },
  (module, context) => {
    context.log(printModule(module));
    return false;
  },
);

export const printCallGraph: ModulePass = modulePass(
  'print-callgraph',
  { description: 'Print who calls whom', required: true },
  (module, context) => {
    const graph = context.get(callGraphAnalysis, module);
    for (const fn of graph.functions) {
      if (fn.intrinsic !== Intrinsic.None) continue;
      const calls = graph.callees(fn).map((callee) => `  calls function '${callee.name}'\n`);
      context.log(`Call graph node for function: '${fn.name}'  #uses=${fn.uses.length}\n${calls.join('')}\n`);
    }
    return false;
  },
);

export const printCallGraphSccs: ModulePass = modulePass(
  'print-callgraph-sccs',
  { description: 'Print the groups of functions that call each other, callees first', required: true },
  (module, context) => {
    const graph = context.get(callGraphAnalysis, module);
    const lines = graph.sccs.map((scc, index) => {
      const isRecursive = scc.length === 1 && graph.callees(scc[0]).includes(scc[0]);
      return `SCC #${index + 1}: ${scc.map((fn) => fn.name).join(', ')}${isRecursive ? ' (Has self-loop).' : ''}\n`;
    });
    context.log(`SCCs for the program in PostOrder:\n${lines.join('')}`);
    return false;
  },
);
