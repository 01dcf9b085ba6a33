export type { Expansion, InstructionWriter } from './instruction-writer.ts';
export { CALLER_SAVED_MASK, CompoundCondition, X86Pseudo } from './target.ts';
