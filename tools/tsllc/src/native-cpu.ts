import { createRequire } from 'node:module';
import { DiagnosticError } from '@tsllvm/ir-core';

interface Processor {
  readonly cpu: string;
  readonly features: readonly string[];
}

/** From a command's launcher. Only the JIT can ask the processor, and it is too large to be in every command. */
const LIBRARY = '../lib/index.cjs';

/** What -mcpu and -mattr choose. For `native` that is this machine's processor, and `triple` is then its own. */
export function chooseProcessor(cpu: string, features: readonly string[]): Processor & { readonly triple?: string } {
  if (cpu !== 'native') return { cpu, features };
  try {
    const host: Processor = createRequire(import.meta.url)(LIBRARY).hostTarget();
    return { ...host, features: [...host.features, ...features] };
  } catch (error) {
    throw new DiagnosticError(`cannot tell what -mcpu=native is: ${(error as Error).message.split('\n')[0]}`);
  }
}
