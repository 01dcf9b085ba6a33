import { Aapcs64 } from './aarch64/conventions.ts';
import type { Convention } from './cpu.ts';
import { SystemV, Win64 } from './x86-64/conventions.ts';

export const x86LinuxConvention = (): Convention => new SystemV('%fs:0');
export const x86MacConvention = (): Convention => new SystemV('%gs:0');
export const windowsConvention = (): Convention => new Win64();
export const aarch64LinuxConvention = (): Convention => new Aapcs64('tpidr_el0', false);
export const aarch64MacConvention = (): Convention => new Aapcs64('tpidrro_el0', true);
