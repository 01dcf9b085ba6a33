export { X86_64_LINUX } from './target.ts';
