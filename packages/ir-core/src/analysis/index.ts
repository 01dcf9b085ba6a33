export * from './control-flow-graph.ts';
export * from './dominators.ts';
export * from './tail-position.ts';
