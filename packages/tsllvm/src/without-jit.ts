/** Always false in a browser, which runs no native code. */
export function isJitSupported(): boolean {
  return false;
}
