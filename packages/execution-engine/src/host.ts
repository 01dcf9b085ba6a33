// The host that this process runs on.

import { DiagnosticError } from '@tsllvm/ir-core';
import { findTarget, type TargetOptions } from '@tsllvm/targets';
import { assembleCode } from './cpus/assemble.ts';
import type { InProcessExecutor } from './executor/in-process.ts';
import { HOSTS, hostName } from './host-table.ts';

let executor: InProcessExecutor | undefined;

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
  executor = host.system.createExecutor({
    ...host,
    targets: host.triples.map((triple) => findTarget(triple)!),
    assemble: (source) => assembleCode(host.cpu.architecture, source),
  });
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
