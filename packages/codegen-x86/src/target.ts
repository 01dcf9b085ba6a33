import { isElfTriple, type Target } from '@tsllvm/codegen';
import { X86_64_DATA_LAYOUT } from '@tsllvm/ir-core';
import { WINDOWS_ATTRIBUTE_RULES, X86_ATTRIBUTE_RULES } from './attributes.ts';
import { X86Backend } from './backend.ts';
import { FEATURE_NAMES } from './mc/features.ts';
import { assemble } from './mc/streamers.ts';
import { cpuNames, featuresOf } from './subtarget.ts';
import { DARWIN, LINUX, MINGW, MSVC, type X86System } from './system.ts';

function x86Target(
  system: X86System,
  name: string,
  triple: string,
  mangling: string,
  matches: (triple: string) => boolean,
): Target {
  return {
    architecture: 'x86-64',
    description: `x86-64 ${name}`,
    triple,
    dataLayout: X86_64_DATA_LAYOUT.replace('m:e', `m:${mangling}`),
    attributeRules: system.isWindows ? [...X86_ATTRIBUTE_RULES, ...WINDOWS_ATTRIBUTE_RULES] : X86_ATTRIBUTE_RULES,
    matchesTriple: matches,
    cpuNames,
    featureNames: () => [...FEATURE_NAMES.keys()],
    featuresOf,
    createBackend: (job) => new X86Backend(job, system),
    assemble: (source, sourceName) => assemble(source, sourceName, system.format),
    writeObject: system.format.write,
  };
}

/** @timeless */
export const X86_64_LINUX: Target = x86Target(
  LINUX,
  'Linux',
  'x86_64-unknown-linux-gnu',
  'e',
  (triple) => /^(x86_64|amd64|unknown|)(-|$)/.test(triple) && isElfTriple(triple) && !/-.*x32$/.test(triple),
);

/** @timeless */
export const X86_64_MINGW: Target = x86Target(MINGW, 'Windows (MinGW)', 'x86_64-w64-windows-gnu', 'w', (triple) =>
  /^(x86_64|amd64)(-\w+)?-(mingw32|windows-gnu(llvm)?)$/.test(triple),
);

/** @timeless */
export const X86_64_MSVC: Target = x86Target(MSVC, 'Windows (MSVC)', 'x86_64-pc-windows-msvc', 'w', (triple) =>
  /^(x86_64|amd64)(-\w+)?-(windows|win32)(-msvc[\d.]*)?(-coff)?$/.test(triple),
);

/** @timeless */
export const X86_64_MACOS: Target = x86Target(DARWIN, 'macOS', 'x86_64-apple-macosx', 'o', (triple) =>
  /^(x86_64|amd64)(-\w+)?-(darwin|macosx?)[\d.]*(-macho)?$/.test(triple),
);
