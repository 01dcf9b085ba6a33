import { parseAssembly } from '@tsllvm/asm-parser';
import type { ObjectFile } from '@tsllvm/object';
import { compileModule, findTarget } from '@tsllvm/targets';
import { prepareModule } from '../session/prepare-module.ts';
import { LINUX_NUMBERS } from '../systems/linux/abi.ts';
import { linuxRuntime } from '../systems/linux/runtime.ts';
import { runtimeSource } from './runtime.ts';

function compile(triple: string, source: string): ObjectFile {
  const module = parseAssembly(source, { fileName: '<runtime>' });
  prepareModule(module, findTarget(triple)!, () => {});
  return compileModule(module, { isPie: false });
}

export const x86LinuxRuntime = (): ObjectFile =>
  compile('x86_64-linux-gnu', runtimeSource(linuxRuntime(LINUX_NUMBERS['x86-64'])));
export const aarch64LinuxRuntime = (): ObjectFile =>
  compile('aarch64-linux-gnu', runtimeSource(linuxRuntime(LINUX_NUMBERS.aarch64)));
