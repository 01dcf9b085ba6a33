// Brings IR of earlier LLVM releases up to date. The parser and the bitcode reader both end with these.

export { upgradeStringAttributes } from './attributes.ts';
export { upgradeDataLayout } from './data-layout.ts';
export {
  buildCompareExpression,
  containsRemovedExpression,
  expandRemovedExpressions,
  isRemovedExpression,
} from './expressions.ts';
export { indirectAsmArguments, needsElementType, upgradeAsmGoto, upgradeAsmText } from './inline-asm.ts';
export { FlagBehavior } from './metadata.ts';
export { type UpgradeOptions, upgradeFunctionBody, upgradeModule } from './module.ts';
