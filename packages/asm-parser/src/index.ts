export { type ParseOptions, parseAssembly } from './parse-assembly.ts';
