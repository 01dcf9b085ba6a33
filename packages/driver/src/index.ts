export { checkGraph, graphToDot } from './check-graph.ts';
export { type DriverOptions, frontEndVersion, runDriver } from './driver.ts';
export { isCompilationGraph, mergeGraphs } from './graph.ts';
export { optionTable } from './settings.ts';
export { standardGraph } from './standard-graph.ts';
export type {
  CompilationGraph,
  DriverCondition,
  DriverEdge,
  DriverFile,
  DriverJob,
  DriverLanguage,
  DriverOption,
  DriverRule,
  DriverSettings,
  DriverTool,
} from './types.ts';
