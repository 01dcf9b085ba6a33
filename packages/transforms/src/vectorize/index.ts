export { loopVectorize } from './loop-vectorize.ts';
export { slpVectorizer } from './slp-vectorize.ts';
