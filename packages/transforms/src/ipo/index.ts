export { argumentPromotion } from './argument-promotion.ts';
export { deadArgumentElimination } from './dead-arguments.ts';
export { functionAttributes } from './function-attributes.ts';
export { globalDce } from './global-dce.ts';
export { globalOpt } from './global-opt.ts';
export { alwaysInline, inline } from './inline/inliner.ts';
export {
  constantMerge,
  eliminateAvailableExternally,
  inferAttributes,
  internalize,
  requireGlobalsAliasing,
  strip,
  stripDeadPrototypes,
  stripDebug,
} from './symbols.ts';
