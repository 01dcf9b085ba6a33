export { AARCH64_LINUX } from './target.ts';
