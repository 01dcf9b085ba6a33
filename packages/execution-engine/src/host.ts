// The hosts that the JIT serves. Each joins a processor and a system, neither of which knows the other's details.

import type { Target } from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import { findTarget, type TargetOptions } from '@tsllvm/targets';
import { AARCH64 } from './cpus/aarch64/cpu.ts';
import {
  aarch64LinuxConvention,
  aarch64MacConvention,
  windowsConvention,
  x86LinuxConvention,
  x86MacConvention,
} from './cpus/host-conventions.ts';
import {
  aarch64LinuxGuard,
  aarch64MacGuard,
  windowsGuard,
  x86LinuxGuard,
  x86MacGuard,
} from './cpus/routines.precomputed.ts';
import { X86_64 } from './cpus/x86-64/cpu.ts';
import { x86Features } from './cpus/x86-64/features.ts';
import type { InProcessExecutor } from './executor/in-process.ts';
import { usesMusl } from './systems/linux/c-library.ts';
import { aarch64LinuxFeatures } from './systems/linux/features.ts';
import { GLIBC, MUSL } from './systems/linux/system.ts';
import { APPLE_M1_FEATURES, MACOS } from './systems/macos/system.ts';
import {
  aarch64MacLibrary,
  aarch64MuslLibrary,
  windowsLibrary,
  x86MacLibrary,
  x86MuslLibrary,
} from './systems/resident/libraries.precomputed.ts';
import type { Host } from './systems/system.ts';
import { WINDOWS } from './systems/windows/system.ts';

const targetsFor = (...triples: string[]): Target[] => triples.map((triple) => findTarget(triple)!);

function x86Linux(): Host {
  return {
    cpu: X86_64,
    system: GLIBC,
    targets: targetsFor('x86_64-linux-gnu'),
    convention: x86LinuxConvention(),
    guardCode: x86LinuxGuard,
    findFeatures: x86Features,
  };
}

function aarch64Linux(): Host {
  return {
    cpu: AARCH64,
    system: GLIBC,
    targets: targetsFor('aarch64-linux-gnu'),
    convention: aarch64LinuxConvention(),
    guardCode: aarch64LinuxGuard,
    findFeatures: aarch64LinuxFeatures,
  };
}

/** By Node's names for the system and the processor. */
const HOSTS: Readonly<Record<string, (() => Host) | undefined>> = {
  'linux x64': x86Linux,
  'linux arm64': aarch64Linux,
  'musl x64': () => ({ ...x86Linux(), system: MUSL, residentLibrary: x86MuslLibrary }),
  'musl arm64': () => ({ ...aarch64Linux(), system: MUSL, residentLibrary: aarch64MuslLibrary }),
  'win32 x64': () => ({
    cpu: X86_64,
    system: WINDOWS,
    targets: targetsFor('x86_64-w64-windows-gnu', 'x86_64-pc-windows-msvc'),
    convention: windowsConvention(),
    guardCode: windowsGuard,
    residentLibrary: windowsLibrary,
    findFeatures: x86Features,
  }),
  'darwin x64': () => ({
    cpu: X86_64,
    system: MACOS,
    targets: targetsFor('x86_64-apple-macosx'),
    convention: x86MacConvention(),
    guardCode: x86MacGuard,
    residentLibrary: x86MacLibrary,
    findFeatures: x86Features,
  }),
  'darwin arm64': () => ({
    cpu: AARCH64,
    system: MACOS,
    targets: targetsFor('arm64-apple-macosx'),
    convention: aarch64MacConvention(),
    guardCode: aarch64MacGuard,
    residentLibrary: aarch64MacLibrary,
    findFeatures: () => APPLE_M1_FEATURES,
  }),
};

let executor: InProcessExecutor | undefined;

function hostName(): string {
  return `${usesMusl() ? 'musl' : process.platform} ${process.arch}`;
}

/** Whether this is a host that the JIT serves. The system may still refuse it executable memory. */
export function isJitSupported(): boolean {
  return HOSTS[hostName()] !== undefined;
}

function unavailable(reason: string): DiagnosticError {
  const hint = 'the interpreter needs no machine code: use `Interpreter`, or tslli -force-interpreter';
  return new DiagnosticError({ severity: 'error', message: reason, notes: [{ kind: 'hint', message: hint }] });
}

/** The executor for this process. It has yet to run any code of ours. */
export function inProcessExecutor(): InProcessExecutor {
  if (executor) return executor;
  const host = HOSTS[hostName()]?.();
  if (!host) throw unavailable(`the JIT does not run on ${hostName()}, only on ${Object.keys(HOSTS).join(', ')}`);
  executor = host.system.createExecutor(host);
  return executor;
}

/** The executor for this process, once a tiny function has run in it. Throws if the JIT cannot work here. */
export function provenExecutor(): InProcessExecutor {
  const local = inProcessExecutor();
  try {
    local.features();
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    throw unavailable(`the system refuses the JIT executable memory: ${error.diagnostics[0].message}`);
  }
  return local;
}

/** What the JIT makes code for on this machine. The CPU is a level, such as 'x86-64-v3', and the features add the rest. */
export function hostTarget(): Required<TargetOptions> {
  const local = provenExecutor();
  const [target] = local.host.targets;
  const { levels } = local.host.cpu;
  const features = [...local.features()];
  const cpu = levels.find((level) => target.featuresOf!(level, []).every((name) => features.includes(`+${name}`)));
  return { triple: target.triple, cpu: cpu ?? levels.at(-1)!, features };
}
