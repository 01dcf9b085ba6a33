import { isElfTriple, type Target } from '@tsllvm/codegen';
import { writeElf } from '@tsllvm/object';
import { AARCH64_ATTRIBUTE_RULES } from './attributes.ts';
import { AArch64Backend } from './backend.ts';
import { withMappingSymbols } from './mc/object-target.ts';
import { AArch64ObjectStreamer } from './mc/streamers.ts';
import { cpuNames, FEATURES } from './subtarget.ts';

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
  createBackend: (job) => new AArch64Backend(job),
  assemble: (source, sourceName = '<assembly>') => new AArch64ObjectStreamer(sourceName).assembleFile(source),
  writeObject: (object) => writeElf(withMappingSymbols(object)),
};
