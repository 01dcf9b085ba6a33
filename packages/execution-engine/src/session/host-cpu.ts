import { closeSync, openSync, readSync } from 'node:fs';
import { hostTarget } from '../host-target.ts';

/** Linux's names for features, where they differ from LLVM's. */
const KERNEL_NAMES: Readonly<Record<string, string>> = {
  sse3: 'pni',
  'sse4.1': 'sse4_1',
  'sse4.2': 'sse4_2',
  crc32: 'sse4_2',
  bmi: 'bmi1',
  lzcnt: 'abm',
  pclmul: 'pclmulqdq',
  sha: 'sha_ni',
  rdrnd: 'rdrand',
  prfchw: '3dnowprefetch',
  sahf: 'lahf_lm',
};
/** Enough for the first processor. The kernel takes time over each further one. */
const CPU_INFO_SIZE = 4096;

let features: readonly string[] | undefined;

function readKernelFlags(): string[] {
  try {
    const file = openSync('/proc/cpuinfo', 'r');
    const buffer = Buffer.allocUnsafe(CPU_INFO_SIZE);
    const length = readSync(file, buffer);
    closeSync(file);
    return /^flags\s*: (.*)\n/m.exec(buffer.toString('latin1', 0, length))?.[1].split(' ') ?? [];
  } catch {
    return [];
  }
}

/** The features, spelt as in `-mattr`, that both this processor and the kernel support. */
export function hostFeatures(): readonly string[] {
  if (!features) {
    const flags = new Set(readKernelFlags());
    features = hostTarget()
      .featureNames()
      .filter((name) => flags.has(KERNEL_NAMES[name] ?? name))
      .map((name) => `+${name}`);
  }
  return features;
}
