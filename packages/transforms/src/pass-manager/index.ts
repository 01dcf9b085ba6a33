export * from './analysis.ts';
export * from './context.ts';
export * from './history.ts';
export * from './observers.ts';
export * from './pass.ts';
export { formatPipeline, formatPipelineStructure } from './pipeline-text.ts';
export type { Remark } from './remarks.ts';
export { PassError, runPasses } from './runner.ts';
export * from './units.ts';
