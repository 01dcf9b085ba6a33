export { indvars } from './indvars.ts';
export { lcssa } from './lcssa.ts';
export { licm } from './licm.ts';
export { loopDeletion } from './loop-deletion.ts';
export { loopIdiom } from './loop-idiom.ts';
export { loopRotate } from './loop-rotate.ts';
export { loopSimplify } from './loop-simplify.ts';
export { loopUnroll, loopUnrollFull } from './loop-unroll.ts';
export { simpleLoopUnswitch } from './loop-unswitch.ts';
