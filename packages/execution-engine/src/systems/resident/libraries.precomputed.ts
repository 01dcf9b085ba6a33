import type { ObjectFile } from '@tsllvm/object';
import { compileOwn } from '../../session/compile-own.ts';
import { macLibrarySource } from '../macos/runtime.ts';
import { windowsLibrarySource } from '../windows/library.ts';
import { EXIT_HANDLERS } from './exit-handlers.ts';

export const x86MuslLibrary = (): ObjectFile => compileOwn('x86_64-linux-musl', EXIT_HANDLERS);
export const aarch64MuslLibrary = (): ObjectFile => compileOwn('aarch64-linux-musl', EXIT_HANDLERS);
export const windowsLibrary = (): ObjectFile => compileOwn('x86_64-w64-windows-gnu', windowsLibrarySource());
export const x86MacLibrary = (): ObjectFile => compileOwn('x86_64-apple-macosx', macLibrarySource());
export const aarch64MacLibrary = (): ObjectFile => compileOwn('arm64-apple-macosx', macLibrarySource());
