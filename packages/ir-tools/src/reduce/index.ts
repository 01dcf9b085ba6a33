export { type Bug, type FindBugOptions, findBug, type ProgramTester } from './find-bug.ts';
export { type ReduceOptions, type ReductionProgress, reduceModule } from './reduce-module.ts';
export { type PassFailure, type PassTrial, type TrialOptions, tryPasses } from './try-passes.ts';
