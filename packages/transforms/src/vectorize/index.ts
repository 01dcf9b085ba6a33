export { loopVectorize } from './loop-vectorize.ts';
