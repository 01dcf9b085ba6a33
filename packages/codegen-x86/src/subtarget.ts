import { DiagnosticError, type IRFunction } from '@tsllvm/ir-core';
import { FEATURE_NAMES, Feature } from './mc/index.ts';

/** What each feature needs. Enabling one enables these, and disabling one of these disables it. */
const PREREQUISITES: readonly (readonly [Feature, Feature])[] = [
  [Feature.Avx2, Feature.Avx],
  [Feature.Fma, Feature.Avx],
  [Feature.F16c, Feature.Avx],
  [Feature.Avx, Feature.Sse42],
  [Feature.Sse42, Feature.Sse41 | Feature.Crc32],
  [Feature.Sse41, Feature.Ssse3],
  [Feature.Ssse3, Feature.Sse3],
];

const SSE3 = Feature.Sse3 | Feature.Cx16;
const SSSE3 = SSE3 | Feature.Ssse3 | Feature.Sahf;
const V2 = SSSE3 | Feature.Sse41 | Feature.Sse42 | Feature.Crc32 | Feature.Popcnt;
const AVX = V2 | Feature.Avx | Feature.Xsave;
const V3 = AVX | Feature.Avx2 | Feature.Fma | Feature.F16c | Feature.Bmi | Feature.Bmi2 | Feature.Lzcnt | Feature.Movbe;

/** The features that we use on each CPU. Later ones count as x86-64-v3, since nothing here emits AVX-512. */
const CPUS: readonly (readonly [features: number, names: string])[] = [
  [Feature.None, 'generic x86-64 k8 opteron athlon64 athlon-fx'],
  [SSE3, 'nocona k8-sse3 opteron-sse3 athlon64-sse3 amdfam10 barcelona'],
  [SSSE3, 'core2 bonnell atom btver1'],
  [SSSE3 | Feature.Sse41, 'penryn'],
  [V2, 'x86-64-v2 nehalem corei7 westmere silvermont slm goldmont goldmont-plus tremont'],
  [AVX, 'sandybridge corei7-avx ivybridge core-avx-i btver2 bdver1 bdver2 bdver3'],
  [
    V3,
    `x86-64-v3 x86-64-v4 haswell core-avx2 broadwell skylake skylake-avx512 skx cascadelake cooperlake cannonlake
    icelake-client icelake-server rocketlake tigerlake sapphirerapids emeraldrapids graniterapids graniterapids-d
    diamondrapids alderlake raptorlake meteorlake arrowlake arrowlake-s lunarlake pantherlake wildcatlake novalake
    gracemont sierraforest grandridge clearwaterforest knl knm bdver4 znver1 znver2 znver3 znver4 znver5 znver6`,
  ],
];

export function cpuNames(): string[] {
  return CPUS.flatMap(([, names]) => names.split(/\s+/));
}

function featuresOfCpu(cpu: string): number | undefined {
  return cpu === '' ? Feature.None : CPUS.find(([, names]) => names.split(/\s+/).includes(cpu))?.[0];
}

/** Applies `+name` and `-name` switches. Features that we never use are passed over. */
function applySwitches(initial: number, switches: readonly string[]): number {
  let features = initial;
  for (const text of switches) {
    const name = text[0] === '+' || text[0] === '-' ? text.slice(1) : text;
    const feature = FEATURE_NAMES.get(name) ?? Feature.None;
    if (text.startsWith('-')) {
      features &= ~feature;
      for (const [dependent, needs] of PREREQUISITES.toReversed())
        if (needs & ~features & ~Feature.Crc32) features &= ~dependent;
    } else {
      features |= name === 'avx512f' ? Feature.Avx2 | Feature.Fma | Feature.F16c : feature;
      for (const [dependent, needs] of PREREQUISITES) if (features & dependent) features |= needs;
    }
  }
  return features;
}

export function featuresOf(cpu: string, switches: readonly string[]): string[] {
  const features = applySwitches(featuresOfCpu(cpu)!, switches);
  return [...FEATURE_NAMES].filter(([, feature]) => features & feature).map(([name]) => name);
}

/** What the CPU that runs one function can do. */
export interface Subtarget {
  /** `Feature` bits. */
  readonly features: number;
  /** The width of the vector registers that values are held and passed in. */
  readonly vectorBits: number;
  /** Cleared by `-sse`, as in kernels, which must leave the vector registers alone. */
  readonly hasSse: boolean;
  /** Whether `llvm.fmuladd` becomes one instruction. */
  readonly fusesMultiplyAdd: boolean;
  /** Cleared by `-vzeroupper`. */
  readonly clearsUpperHalves: boolean;
  /** Whether a trap follows each return, and each indirect jump, to stop speculation from running on. */
  readonly trapsAfterReturns: boolean;
  readonly trapsAfterJumps: boolean;
}

/** Works out each function's subtarget from its attributes and the options. */
export class Subtargets {
  private readonly known = new Map<string, Subtarget>();

  constructor(
    private readonly cpu: string,
    private readonly switches: readonly string[],
    private readonly hostSwitches: readonly string[],
  ) {
    if (featuresOfCpu(cpu) === undefined) {
      throw new DiagnosticError(`'${cpu}' is not a known x86-64 CPU; -mcpu=help lists them`);
    }
  }

  of(fn: IRFunction): Subtarget {
    const cpu = fn.attributes.fn.getString('target-cpu') ?? '';
    const isSoft = fn.attributes.fn.getString('use-soft-float') === 'true';
    const own = (fn.attributes.fn.getString('target-features') ?? '') + (isSoft ? ',+soft-float' : '');
    const key = `${cpu} ${own}`;
    let subtarget = this.known.get(key);
    if (subtarget === undefined) {
      const ownSwitches = own.split(',');
      const asked = applySwitches(featuresOfCpu(cpu) ?? Feature.None, ownSwitches);
      const chosen = applySwitches(asked | featuresOfCpu(this.cpu)!, this.switches);
      const features = applySwitches(chosen | applySwitches(Feature.None, this.hostSwitches), this.switches);
      // A function that names its CPU keeps that CPU's rounding and calling convention on any host.
      const visible = key === ' ' ? features : chosen;
      const all = [...ownSwitches, ...this.switches];
      const isOn = (name: string, otherwise: boolean): boolean => {
        const last = all.findLast((text) => text.replace(/^[-+]/, '') === name);
        return last === undefined ? otherwise : last[0] !== '-';
      };
      subtarget = {
        features,
        vectorBits: visible & Feature.Avx ? 256 : 128,
        hasSse: isOn('sse', true) && isOn('sse2', true) && !isOn('soft-float', false),
        fusesMultiplyAdd: (visible & Feature.Fma) !== 0,
        clearsUpperHalves: isOn('vzeroupper', true),
        trapsAfterReturns: isOn('harden-sls-ret', false),
        trapsAfterJumps: isOn('harden-sls-ijmp', false),
      };
      this.known.set(key, subtarget);
    }
    return subtarget;
  }
}
