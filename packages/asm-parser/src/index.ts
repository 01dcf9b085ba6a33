export { parseInTurn } from './in-turn.ts';
export { type ParseOptions, parseAssembly } from './parse-assembly.ts';
