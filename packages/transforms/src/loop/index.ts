export { lcssa } from './lcssa.ts';
export { loopSimplify } from './loop-simplify.ts';
