// Reads what clang made of a program, and reports who calls whom, what recurses, and what `main` never reaches.
//
//   clang -c -emit-llvm program.c
//   npx tsx examples/call-graph.ts program.bc

import { readFileSync } from 'node:fs';
import {
  CallGraph,
  DiagnosticError,
  formatDiagnostic,
  type IRFunction,
  isCallLike,
  isFunction,
  type Module,
  parseModule,
} from 'tsllvm';

const names = (functions: readonly IRFunction[]): string => functions.map((fn) => fn.name).join(', ') || 'nothing';

function callsThroughPointer(fn: IRFunction): boolean {
  return fn.instructions.some((instruction) => isCallLike(instruction) && !isFunction(instruction.callee));
}

/** Whether the function is used as anything but the callee, which is a call's last operand. */
function isAddressTaken(fn: IRFunction): boolean {
  return fn.uses.some(({ user, index }) => !isCallLike(user) || index !== user.operandCount - 1);
}

function report(module: Module): void {
  const graph = new CallGraph(module);
  const defined = module.functions.filter((fn) => !fn.isDeclaration);
  for (const fn of defined)
    console.log(
      `${fn.name} calls ${names(graph.callees(fn))}${callsThroughPointer(fn) ? ', and through a pointer' : ''}`,
    );

  for (const group of graph.sccs) {
    if (group.length > 1 || graph.callees(group[0]).includes(group[0])) console.log(`Recursive: ${names(group)}`);
  }

  // Anyone might call a function whose address is taken. A set's loop also meets what is added on the way.
  const reached = new Set(defined.filter((fn) => fn.name === 'main' || isAddressTaken(fn)));
  for (const fn of reached) for (const callee of graph.callees(fn)) reached.add(callee);
  console.log(`Never reached: ${names(defined.filter((fn) => !reached.has(fn)))}`);
}

const [fileName] = process.argv.slice(2);
try {
  if (fileName === undefined) throw new DiagnosticError('name a .ll or .bc file');
  report(parseModule(readFileSync(fileName), { fileName }));
} catch (error) {
  if (!(error instanceof DiagnosticError)) throw error;
  for (const diagnostic of error.diagnostics) process.stderr.write(formatDiagnostic('call-graph', diagnostic));
  process.exitCode = 1;
}
