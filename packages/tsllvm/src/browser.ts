// The library in a browser.

export * from './portable.ts';
export { isJitSupported } from './without-jit.ts';
