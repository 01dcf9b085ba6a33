// The hosts that the JIT serves. Each joins a processor and a system, neither of which knows the other's details.

import type { Target } from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import { findTarget } from '@tsllvm/targets';
import { Aapcs64 } from './cpus/aarch64/conventions.ts';
import { AARCH64 } from './cpus/aarch64/cpu.ts';
import { SystemV } from './cpus/x86-64/conventions.ts';
import { X86_64 } from './cpus/x86-64/cpu.ts';
import { x86Features } from './cpus/x86-64/features.ts';
import type { InProcessExecutor } from './executor/in-process.ts';
import { usesMusl } from './systems/linux/c-library.ts';
import { aarch64LinuxFeatures } from './systems/linux/features.ts';
import { GLIBC } from './systems/linux/system.ts';
import type { Host } from './systems/system.ts';

const targetFor = (triple: string): Target => findTarget(triple)!;

/** By Node's names for the system and the processor. */
const HOSTS: Readonly<Record<string, (() => Host) | undefined>> = {
  'linux x64': () => ({
    cpu: X86_64,
    system: GLIBC,
    target: targetFor('x86_64-linux-gnu'),
    convention: new SystemV('%fs:0'),
    findFeatures: x86Features,
  }),
  'linux arm64': () => ({
    cpu: AARCH64,
    system: GLIBC,
    target: targetFor('aarch64-linux-gnu'),
    convention: new Aapcs64('tpidr_el0', false),
    findFeatures: aarch64LinuxFeatures,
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
