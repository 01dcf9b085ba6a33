import type { ObjectFile } from '@tsllvm/object';
import { AARCH64_PROBE, aarch64ResolverSource } from './aarch64/routines.ts';
import { assembleCode, assembleObject } from './assemble.ts';
import * as conventions from './host-conventions.ts';
import { X86_PROBE, x86Resolver } from './x86-64/routines.ts';

export const x86Probe = (): Uint8Array => assembleCode('x86-64', X86_PROBE);
export const xsaveResolver = (): ObjectFile => assembleObject('x86-64', x86Resolver(true));
export const fxsaveResolver = (): ObjectFile => assembleObject('x86-64', x86Resolver(false));
export const aarch64Probe = (): Uint8Array => assembleCode('aarch64', AARCH64_PROBE);
export const aarch64Resolver = (): ObjectFile => assembleObject('aarch64', aarch64ResolverSource());
export const x86LinuxGuard = (): Uint8Array => assembleCode('x86-64', conventions.x86LinuxConvention().guard());
export const x86MacGuard = (): Uint8Array => assembleCode('x86-64', conventions.x86MacConvention().guard());
export const windowsGuard = (): Uint8Array => assembleCode('x86-64', conventions.windowsConvention().guard());
export const aarch64LinuxGuard = (): Uint8Array =>
  assembleCode('aarch64', conventions.aarch64LinuxConvention().guard());
export const aarch64MacGuard = (): Uint8Array => assembleCode('aarch64', conventions.aarch64MacConvention().guard());
