// Passes that no default pipeline runs. Courses set many of them as exercises, so a user's pass may take one's name.

export * from './bdce.ts';
export * from './control-flow.ts';
export * from './debugify.ts';
export * from './inspection.ts';
export * from './lint.ts';
export * from './loop-reduce.ts';
export * from './lower-atomic.ts';
export * from './mergefunc.ts';
export * from './scalarizer.ts';
export * from './sink.ts';
