export * from './attachments.ts';
export * from './basic-block.ts';
export * from './cast-rules.ts';
export * from './constant-factory.ts';
export type {
  ConstantAggregate,
  ConstantComposite,
  ConstantData,
  ConstantExpression,
  ConstantFloat,
  ConstantInt,
  ConstantMarker,
  ConstantReference,
  ConstantValue,
  ExpressionDetails,
} from './constants.ts';
export { ConstantNode } from './constants.ts';
export * from './context.ts';
export * from './create.ts';
export * from './data-layout.ts';
export * from './debug-record.ts';
export * from './effects.ts';
export * from './function.ts';
export * from './global-value.ts';
export { InstructionNode } from './instruction.ts';
export * from './instruction-types.ts';
export * from './local-names.ts';
export * from './module.ts';
export * from './opcodes.ts';
export * from './types.ts';
export * from './unsupported.ts';
export * from './value.ts';
