/** By Node's names for processors and systems. */
const PATTERNS: Readonly<Record<string, RegExp>> = {
  x64: /^(x86_64|amd64)/,
  ia32: /^i[3-6]86/,
  arm64: /^(aarch64|arm64)/,
  arm: /^(arm(?!64)|thumb)/,
  ppc64: /^(powerpc|ppc)64/,
  loong64: /^loongarch64/,
  darwin: /apple|darwin|macos/,
  win32: /windows|mingw/,
};

/** Whether code for the triple follows this host's ABI. */
export function isHostTriple(triple: string): boolean {
  const matches = (name: string): boolean => PATTERNS[name]?.test(triple) ?? triple.includes(name);
  const namesNoSystem = /^[^-]+(-(unknown|pc|none))*$/.test(triple);
  return matches(process.arch) && (namesNoSystem || matches(process.platform));
}
