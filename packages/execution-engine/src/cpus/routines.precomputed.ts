import type { ObjectFile } from '@tsllvm/object';
import { findTarget } from '@tsllvm/targets';
import { AARCH64_PROBE, aarch64ResolverSource } from './aarch64/routines.ts';
import { type Convention, codeOf } from './cpu.ts';
import * as conventions from './host-conventions.ts';
import { X86_PROBE, x86Resolver } from './x86-64/routines.ts';

const forX86 = (source: string): ObjectFile => findTarget('x86_64-linux-gnu')!.assemble(source);
const forAArch64 = (source: string): ObjectFile => findTarget('aarch64-linux-gnu')!.assemble(source);
const guardOf = (convention: Convention): Uint8Array => convention.assemble(convention.guard());

export const x86Probe = (): Uint8Array => codeOf(forX86(X86_PROBE));
export const xsaveResolver = (): ObjectFile => forX86(x86Resolver(true));
export const fxsaveResolver = (): ObjectFile => forX86(x86Resolver(false));
export const aarch64Probe = (): Uint8Array => codeOf(forAArch64(AARCH64_PROBE));
export const aarch64Resolver = (): ObjectFile => forAArch64(aarch64ResolverSource());
export const x86LinuxGuard = (): Uint8Array => guardOf(conventions.x86LinuxConvention());
export const x86MacGuard = (): Uint8Array => guardOf(conventions.x86MacConvention());
export const windowsGuard = (): Uint8Array => guardOf(conventions.windowsConvention());
export const aarch64LinuxGuard = (): Uint8Array => guardOf(conventions.aarch64LinuxConvention());
export const aarch64MacGuard = (): Uint8Array => guardOf(conventions.aarch64MacConvention());
