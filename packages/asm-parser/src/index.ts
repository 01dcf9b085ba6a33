export { parseInTurn } from './in-turn.ts';
export { type ParseOptions, parseAssembly, parseWithPositions } from './parse-assembly.ts';
