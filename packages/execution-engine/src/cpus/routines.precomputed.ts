import type { ObjectFile } from '@tsllvm/object';
import { findTarget } from '@tsllvm/targets';
import { AARCH64_PROBE, aarch64ResolverSource } from './aarch64/routines.ts';
import { X86_PROBE, x86Resolver } from './x86-64/routines.ts';

const forX86 = (source: string): ObjectFile => findTarget('x86_64-linux-gnu')!.assemble(source);
const forAArch64 = (source: string): ObjectFile => findTarget('aarch64-linux-gnu')!.assemble(source);
const codeOf = ({ sections }: ObjectFile): Uint8Array => sections.find(({ name }) => name === '.text')!.bytes;

export const x86Probe = (): Uint8Array => codeOf(forX86(X86_PROBE));
export const xsaveResolver = (): ObjectFile => forX86(x86Resolver(true));
export const fxsaveResolver = (): ObjectFile => forX86(x86Resolver(false));
export const aarch64Probe = (): Uint8Array => codeOf(forAArch64(AARCH64_PROBE));
export const aarch64Resolver = (): ObjectFile => forAArch64(aarch64ResolverSource());
