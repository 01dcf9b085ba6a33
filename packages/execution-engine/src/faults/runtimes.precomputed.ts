import type { Architecture, ObjectFile } from '@tsllvm/object';
import type { Convention } from '../cpus/cpu.ts';
import * as conventions from '../cpus/host-conventions.ts';
import { compileOwn } from '../session/compile-own.ts';
import { LINUX_NUMBERS, LINUX_PROCESS_ABI } from '../systems/linux/abi.ts';
import { MACHINE_CONTEXT, MACOS_PROCESS_ABI, REGISTERS } from '../systems/macos/abi.ts';
import { posixFaultRuntime } from '../systems/posix/fault-runtime.ts';
import { WINDOWS_FAULT_RUNTIME } from '../systems/windows/fault-runtime.ts';
import { faultRuntimeSource } from './runtime.ts';

const compile = (triple: string, convention: Convention, systemPart: string): ObjectFile =>
  compileOwn(triple, faultRuntimeSource(convention, systemPart));
const linux = (cpu: Architecture): string => posixFaultRuntime(LINUX_PROCESS_ABI, LINUX_NUMBERS[cpu].context);
const mac = (cpu: Architecture): string => posixFaultRuntime(MACOS_PROCESS_ABI, REGISTERS[cpu], MACHINE_CONTEXT);

export const x86LinuxFaults = (): ObjectFile =>
  compile('x86_64-linux-gnu', conventions.x86LinuxConvention(), linux('x86-64'));
export const aarch64LinuxFaults = (): ObjectFile =>
  compile('aarch64-linux-gnu', conventions.aarch64LinuxConvention(), linux('aarch64'));
export const x86MacFaults = (): ObjectFile =>
  compile('x86_64-apple-macosx', conventions.x86MacConvention(), mac('x86-64'));
export const aarch64MacFaults = (): ObjectFile =>
  compile('arm64-apple-macosx', conventions.aarch64MacConvention(), mac('aarch64'));
export const windowsFaults = (): ObjectFile =>
  compile('x86_64-w64-windows-gnu', conventions.windowsConvention(), WINDOWS_FAULT_RUNTIME);
