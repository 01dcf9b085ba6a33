import { isElfTriple, type Target } from '@tsllvm/codegen';
import { writeElf } from '@tsllvm/object';
import { AARCH64_ATTRIBUTE_RULES } from './attributes.ts';
import { AArch64Backend } from './backend.ts';
import { DARWIN } from './darwin.ts';
import { withMappingSymbols } from './mc/object-target.ts';
import { AArch64ObjectStreamer } from './mc/streamers.ts';
import { cpuNames, FEATURES, featuresOf } from './subtarget.ts';
import { LINUX } from './system.ts';

/** @timeless */
export const AARCH64_LINUX: Target = {
  architecture: 'aarch64',
  description: 'AArch64 Linux',
  triple: 'aarch64-unknown-linux-gnu',
  dataLayout: 'e-m:e-p270:32:32-p271:32:32-p272:64:64-i8:8:32-i16:16:32-i64:64-i128:128-n32:64-S128-Fn32',
  attributeRules: AARCH64_ATTRIBUTE_RULES,
  matchesTriple: (triple) =>
    /^(aarch64|arm64)(-|$)/.test(triple) && isElfTriple(triple) && !/ilp32|pauthtest/.test(triple),
  cpuNames,
  featureNames: () => Object.keys(FEATURES),
  featuresOf,
  createBackend: (job) => new AArch64Backend(job, LINUX),
  assemble: (source, sourceName = '<assembly>') => new AArch64ObjectStreamer(sourceName).assembleFile(source),
  writeObject: (object) => writeElf(withMappingSymbols(object)),
};

/** @timeless */
export const AARCH64_MACOS: Target = {
  ...AARCH64_LINUX,
  description: 'arm64 macOS',
  triple: 'arm64-apple-macosx',
  dataLayout: 'e-m:o-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-n32:64-S128-Fn32',
  matchesTriple: (triple) => /^(aarch64|arm64)(-\w+)?-(darwin|macosx?)[\d.]*(-macho)?$/.test(triple),
  createBackend: (job) => new AArch64Backend(job, DARWIN),
  assemble: (source, sourceName = '<assembly>') =>
    new AArch64ObjectStreamer(sourceName, DARWIN.format).assembleFile(source),
  writeObject: DARWIN.format.write,
};
