import type { Executor } from '../../executor/executor.ts';

const AT_HWCAP = 16;

/** The kernel's bits for each feature, by its name in `-mattr`. */
const AARCH64_BITS: Readonly<Record<string, readonly number[]>> = {
  'fp-armv8': [0],
  neon: [1],
  aes: [3, 4],
  sha2: [5, 6],
  crc: [7],
  lse: [8],
  fullfp16: [9, 10],
  rdm: [12],
  jsconv: [13],
  complxnum: [14],
  rcpc: [15],
  sha3: [17, 21],
  sm4: [18, 19],
  dotprod: [20],
  fp16fml: [23],
  lse2: [25],
  'rcpc-immo': [26],
  flagm: [27],
  pauth: [30],
};

export function hardwareCapabilities(executor: Executor): number {
  return executor.invoke('getauxval', AT_HWCAP);
}

export function aarch64LinuxFeatures(_probed: Int32Array, executor: Executor): string[] {
  const bits = hardwareCapabilities(executor);
  return Object.keys(AARCH64_BITS).filter((name) => AARCH64_BITS[name].every((bit) => (bits >> bit) & 1));
}
