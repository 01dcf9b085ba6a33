export { AARCH64_LINUX, AARCH64_MACOS } from './target.ts';
