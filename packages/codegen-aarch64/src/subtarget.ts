import type { CodeGenOptions } from '@tsllvm/codegen';
import { type AttributeSet, DiagnosticError, type IRFunction } from '@tsllvm/ir-core';

/** The extensions that change what is selected, as a bit set. */
export enum Feature {
  None = 0,
  /** Floating point and NEON. Cleared in kernels, which must leave those registers alone. */
  Vectors = 1,
  /** The atomic instructions of Armv8.1. */
  Lse = 2,
}

export const FEATURES: Readonly<Record<string, Feature>> = {
  neon: Feature.Vectors,
  'fp-armv8': Feature.Vectors,
  lse: Feature.Lse,
};

const CPUS: readonly (readonly [features: number, names: string])[] = [
  [Feature.Vectors, 'generic cortex-a34 cortex-a35 cortex-a53 cortex-a57 cortex-a72 cortex-a73 cyclone thunderx'],
  [
    Feature.Vectors | Feature.Lse,
    `cortex-a55 cortex-a75 cortex-a76 cortex-a77 cortex-a78 cortex-a510 cortex-a520 cortex-a710 cortex-a715 cortex-a720
    cortex-x1 cortex-x2 cortex-x3 cortex-x4 neoverse-e1 neoverse-n1 neoverse-n2 neoverse-n3 neoverse-v1 neoverse-v2
    neoverse-v3 ampere1 ampere1a a64fx grace apple-m1 apple-m2 apple-m3 apple-m4`,
  ],
];

export function cpuNames(): string[] {
  return CPUS.flatMap(([, names]) => names.split(/\s+/));
}

function featuresOfCpu(cpu: string): number | undefined {
  return CPUS.find(([, names]) => names.split(/\s+/).includes(cpu || 'generic'))?.[0];
}

/** What the CPU that runs one function can do. */
export interface Subtarget {
  /** `Feature` bits. */
  readonly features: number;
  /** A mask of the general registers that `+reserve-xN` keeps from the allocator. */
  readonly reserved: number;
}

function applySwitches(initial: number, switches: readonly string[]): Subtarget {
  let [features, reserved] = [initial, 0];
  for (const text of switches) {
    const [isOn, name] = [text[0] !== '-', text.replace(/^[-+]/, '')];
    const feature = Object.hasOwn(FEATURES, name)
      ? FEATURES[name]
      : /^v(8\.[1-9]|9.*)a$/.test(name) && isOn
        ? Feature.Lse
        : 0;
    const register = name.startsWith('reserve-x') ? 1 << Number(name.slice('reserve-x'.length)) : 0;
    features = isOn ? features | feature : features & ~feature;
    reserved = isOn ? reserved | register : reserved & ~register;
  }
  return { features, reserved };
}

export function featuresOf(cpu: string, switches: readonly string[]): string[] {
  const { features } = applySwitches(featuresOfCpu(cpu)!, switches);
  return Object.keys(FEATURES).filter((name) => features & FEATURES[name]);
}

/** Works out each function's subtarget from its attributes and the options. */
export class Subtargets {
  private readonly known = new Map<AttributeSet, Subtarget>();

  constructor(private readonly options: CodeGenOptions) {
    if (featuresOfCpu(options.cpu ?? '') === undefined)
      throw new DiagnosticError(`'${options.cpu}' is not a known AArch64 CPU; -mcpu=help lists them`);
  }

  of({ attributes: { fn: attributes } }: IRFunction): Subtarget {
    let subtarget = this.known.get(attributes);
    if (subtarget === undefined) {
      const { cpu = '', hostFeatures = [], features = [] } = this.options;
      const own = attributes.getString('target-features')?.split(',') ?? [];
      const soft = attributes.getString('use-soft-float') === 'true' ? ['-neon'] : [];
      const initial = featuresOfCpu(cpu)! | (featuresOfCpu(attributes.getString('target-cpu') ?? '') ?? 0);
      subtarget = applySwitches(initial, [...hostFeatures, ...own, ...soft, ...features]);
      this.known.set(attributes, subtarget);
    }
    return subtarget;
  }
}
