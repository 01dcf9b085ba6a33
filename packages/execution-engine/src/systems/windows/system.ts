import type { System } from '../system.ts';
import { connectToParent, WindowsChild } from './child-process.ts';
import { WindowsExecutor } from './executor.ts';
import { WindowsSymbols } from './symbols.ts';

export const WINDOWS: System = {
  name: 'windows',
  createExecutor: (host) => new WindowsExecutor(host),
  createSymbols: (executor) => new WindowsSymbols(executor),
  startChild: (executor, script) => new WindowsChild(executor, [process.execPath, script]),
  connectToParent,
};
