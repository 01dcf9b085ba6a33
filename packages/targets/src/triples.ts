const ARCHITECTURES: Readonly<Record<string, string>> = { x64: 'x86_64', arm64: 'aarch64' };
const SYSTEMS: Readonly<Record<string, string>> = {
  linux: 'unknown-linux-gnu',
  darwin: 'apple-macosx',
  win32: 'pc-windows-msvc',
};

/** The triple of the machine that this runs on, which may be one without a target. */
export function nativeTriple(): string {
  const { process } = globalThis as { process?: { arch?: string; platform?: string } };
  const { arch = 'unknown', platform = 'unknown' } = process ?? {};
  const architecture = arch === 'arm64' && platform === 'darwin' ? arch : (ARCHITECTURES[arch] ?? arch);
  return `${architecture}-${SYSTEMS[platform] ?? `unknown-${platform}`}`;
}

/** A triple as a user gives it, for whom `native` names the host. */
export function resolveTriple(triple: string): string {
  return triple === 'native' ? nativeTriple() : triple;
}

/** The same system on another CPU, which is named as `-march` takes it. */
export function withArchitecture(triple: string, architecture: string): string {
  if (architecture === 'wasm32') return 'wasm32-unknown-unknown';
  const system =
    triple.includes('-') && !triple.startsWith('wasm') ? triple.slice(triple.indexOf('-')) : `-${SYSTEMS.linux}`;
  return architecture.replace('-', '_') + system;
}
