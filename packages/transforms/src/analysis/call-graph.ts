import { filledArray, Intrinsic, type IRFunction, isCallLike, type Module, ValueKind } from '@tsllvm/ir-core';
import { type Analysis, defineAnalysis } from '../pass-manager/analysis.ts';

/** Tarjan's strongly connected components, each after all that it has edges to, with its members in post-order. */
function stronglyConnectedComponents(edges: readonly (readonly number[])[], roots: Iterable<number>): number[][] {
  const FINISHED = edges.length + 1;
  const number = filledArray(edges.length, 0);
  const lowest = filledArray(edges.length, 0);
  const cursor = filledArray(edges.length, 0);
  const components: number[][] = [];
  const open: number[] = [];
  const path: number[] = [];
  let count = 0;
  for (const root of roots) {
    if (number[root] === 0) path.push(root);
    while (path.length > 0) {
      const node = path[path.length - 1];
      if (number[node] === 0) number[node] = lowest[node] = ++count;
      if (cursor[node] < edges[node].length) {
        const next = edges[node][cursor[node]];
        if (number[next] === 0) path.push(next);
        else {
          lowest[node] = Math.min(lowest[node], lowest[next]);
          cursor[node]++;
        }
        continue;
      }
      open.push(path.pop()!);
      if (lowest[node] !== number[node]) continue;
      let first = open.length - 1;
      while (first > 0 && number[open[first - 1]] > number[node]) first--;
      const component = open.splice(first);
      for (const member of component) lowest[member] = FINISHED;
      components.push(component);
    }
  }
  return components;
}

/** Who calls whom directly. It is read off the functions' use lists, so it costs no walk over their bodies. */
export class CallGraph {
  readonly functions: readonly IRFunction[];
  private readonly indices = new Map<IRFunction, number>();
  private readonly calls: number[][];
  /** Calls, and other uses of a function as an operand, which may yet become calls. */
  private readonly references: number[][];

  constructor(module: Module) {
    module.materializeAll();
    const functions = module.functions;
    this.functions = functions;
    for (let index = 0; index < functions.length; index++) this.indices.set(functions[index], index);
    this.calls = functions.map(() => []);
    this.references = functions.map(() => []);
    const link = (targets: number[], target: number): void => {
      if (targets.length === 0 || targets[targets.length - 1] !== target) targets.push(target);
    };
    for (let target = 0; target < functions.length; target++) {
      if (functions[target].intrinsic !== Intrinsic.None) continue;
      for (let use = functions[target].firstUse; use !== null; use = use.next) {
        const user = use.user;
        const source = user.kind === ValueKind.Instruction ? this.indices.get(user.function!) : undefined;
        if (source === undefined) continue;
        link(this.references[source], target);
        if (isCallLike(user) && use.index === user.operandCount - 1) link(this.calls[source], target);
      }
    }
  }

  /** Each once, in the module's order, without intrinsics. */
  callees(fn: IRFunction): IRFunction[] {
    return (this.calls[this.indices.get(fn) ?? -1] ?? []).map((index) => this.functions[index]);
  }

  /** Each once. */
  callers(fn: IRFunction): IRFunction[] {
    const calls = fn.users.filter(isCallLike).filter((call) => call.callee === fn);
    return [...new Set(calls.map((call) => call.function!).reverse())];
  }

  /** The defined functions, grouped where they call each other. Callees come first; so, if they can, do referents. */
  get sccs(): IRFunction[][] {
    const order = stronglyConnectedComponents(this.references, this.functions.keys()).flat();
    return stronglyConnectedComponents(this.calls, order)
      .map((component) => component.map((index) => this.functions[index]))
      .filter((component) => !component[0].isDeclaration);
  }
}

export const callGraphAnalysis: Analysis<Module, CallGraph> = defineAnalysis(
  'callgraph',
  {},
  (module: Module) => new CallGraph(module),
);
