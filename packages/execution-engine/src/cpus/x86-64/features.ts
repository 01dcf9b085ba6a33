/** What the probe writes: registers from `cpuid`'s leaves, and the state that the system saves for each thread. */
export enum ProbeWord {
  Leaf1Ecx = 1,
  Leaf7Ebx,
  Extended1Ecx,
  SavedState,
}

/** The bit of each feature, by its name in `-mattr`. That of `xsave` says that the system has turned it on. */
const FEATURE_BITS: readonly (readonly [ProbeWord, Readonly<Record<string, number>>])[] = [
  [ProbeWord.Leaf1Ecx, { sse3: 0, pclmul: 1, ssse3: 9, fma: 12, cx16: 13, 'sse4.1': 19, 'sse4.2': 20, crc32: 20 }],
  [ProbeWord.Leaf1Ecx, { movbe: 22, popcnt: 23, aes: 25, xsave: 27, avx: 28, f16c: 29, rdrnd: 30 }],
  [ProbeWord.Leaf7Ebx, { fsgsbase: 0, bmi: 3, avx2: 5, bmi2: 8, rdseed: 18, adx: 19, sha: 29 }],
  [ProbeWord.Extended1Ecx, { sahf: 0, lzcnt: 5, prfchw: 8 }],
];
const NEED_WIDE_STATE = ['avx', 'avx2', 'fma', 'f16c'];
/** The bits for the lower and the upper halves of the vector registers. */
const WIDE_STATE = 6;

/** The features that both the processor and the system support. */
export function x86Features(probed: Int32Array): string[] {
  const savesWideState = (probed[ProbeWord.SavedState] & WIDE_STATE) === WIDE_STATE;
  return FEATURE_BITS.flatMap(([word, bits]) =>
    Object.keys(bits).filter((name) => (probed[word] >> bits[name]) & 1),
  ).filter((name) => savesWideState || !NEED_WIDE_STATE.includes(name));
}
