export { C_SOURCE } from './target.ts';
