// The hosts that the JIT serves. Each joins a processor and a system, neither of which knows the other's details.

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
import type { HostDescription } from './systems/system.ts';
import { WINDOWS } from './systems/windows/system.ts';

function x86Linux(): HostDescription {
  return {
    cpu: X86_64,
    system: GLIBC,
    triples: ['x86_64-linux-gnu'],
    convention: x86LinuxConvention(),
    guardCode: x86LinuxGuard,
    findFeatures: x86Features,
  };
}

function aarch64Linux(): HostDescription {
  return {
    cpu: AARCH64,
    system: GLIBC,
    triples: ['aarch64-linux-gnu'],
    convention: aarch64LinuxConvention(),
    guardCode: aarch64LinuxGuard,
    findFeatures: aarch64LinuxFeatures,
  };
}

/** By Node's names for the system and the processor. */
export const HOSTS: Readonly<Record<string, (() => HostDescription) | undefined>> = {
  'linux x64': x86Linux,
  'linux arm64': aarch64Linux,
  'musl x64': () => ({ ...x86Linux(), system: MUSL, residentLibrary: x86MuslLibrary }),
  'musl arm64': () => ({ ...aarch64Linux(), system: MUSL, residentLibrary: aarch64MuslLibrary }),
  'win32 x64': () => ({
    cpu: X86_64,
    system: WINDOWS,
    triples: ['x86_64-w64-windows-gnu', 'x86_64-pc-windows-msvc'],
    convention: windowsConvention(),
    guardCode: windowsGuard,
    residentLibrary: windowsLibrary,
    findFeatures: x86Features,
  }),
  'darwin x64': () => ({
    cpu: X86_64,
    system: MACOS,
    triples: ['x86_64-apple-macosx'],
    convention: x86MacConvention(),
    guardCode: x86MacGuard,
    residentLibrary: x86MacLibrary,
    findFeatures: x86Features,
  }),
  'darwin arm64': () => ({
    cpu: AARCH64,
    system: MACOS,
    triples: ['arm64-apple-macosx'],
    convention: aarch64MacConvention(),
    guardCode: aarch64MacGuard,
    residentLibrary: aarch64MacLibrary,
    findFeatures: () => APPLE_M1_FEATURES,
  }),
};

export function hostName(): string {
  return `${usesMusl() ? 'musl' : process.platform} ${process.arch}`;
}
