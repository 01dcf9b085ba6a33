import type { ObjectFile } from '@tsllvm/object';
import { compileOwn } from '../session/compile-own.ts';
import { LINUX_NUMBERS } from '../systems/linux/abi.ts';
import { linuxRuntime } from '../systems/linux/runtime.ts';
import { macRuntimeSource } from '../systems/macos/runtime.ts';
import { WINDOWS_RUNTIME } from '../systems/windows/runtime.ts';
import { runtimeSource } from './runtime.ts';

const compile = (triple: string, systemPart: string): ObjectFile => compileOwn(triple, runtimeSource(systemPart));

export const x86LinuxRuntime = (): ObjectFile => compile('x86_64-linux-gnu', linuxRuntime(LINUX_NUMBERS['x86-64']));
export const aarch64LinuxRuntime = (): ObjectFile => compile('aarch64-linux-gnu', linuxRuntime(LINUX_NUMBERS.aarch64));
export const windowsRuntime = (): ObjectFile => compile('x86_64-w64-windows-gnu', WINDOWS_RUNTIME);
export const x86MacRuntime = (): ObjectFile => compile('x86_64-apple-macosx', macRuntimeSource());
export const aarch64MacRuntime = (): ObjectFile => compile('arm64-apple-macosx', macRuntimeSource());
