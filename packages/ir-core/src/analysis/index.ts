export * from './control-flow-graph.ts';
export * from './dominators.ts';
