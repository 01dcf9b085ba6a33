export * from './compiler.ts';
export type { Expansion, InstructionWriter } from './instruction-writer.ts';
export { CompoundCondition, X86_TARGET, X86Pseudo } from './target.ts';
