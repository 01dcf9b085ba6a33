// The constant folder. Each `fold` function gives the result as a constant, or null if it cannot tell.

export { type ConstantAddress, constantAddress, decomposeAddress, foldGetElementPtr } from './addresses.ts';
export { foldBinary, foldNegate } from './arithmetic.ts';
export { constantBits, constantFromBits, foldCast } from './casts.ts';
export { foldCompare } from './compare.ts';
export { mayFlushOperand, mayFlushOperands } from './denormals.ts';
export { buildConstantExpression } from './expression.ts';
export { foldInstruction } from './instruction.ts';
export { foldIntrinsic } from './intrinsics.ts';
export { mapLanes, membersOf, splatValue } from './lanes.ts';
export * from './members.ts';
export { constantCString, foldLoad, foldLoadFromConstant, readConstantBytes } from './memory.ts';
