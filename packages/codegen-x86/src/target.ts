import { isElfTriple, type Target } from '@tsllvm/codegen';
import { X86_64_DATA_LAYOUT } from '@tsllvm/ir-core';
import { writeElf } from '@tsllvm/object';
import { X86_ATTRIBUTE_RULES } from './attributes.ts';
import { X86Backend } from './backend.ts';
import { FEATURE_NAMES } from './mc/features.ts';
import { assemble } from './mc/streamers.ts';
import { cpuNames } from './subtarget.ts';

/** @timeless */
export const X86_64_LINUX: Target = {
  architecture: 'x86-64',
  description: 'x86-64 Linux',
  triple: 'x86_64-unknown-linux-gnu',
  dataLayout: X86_64_DATA_LAYOUT,
  attributeRules: X86_ATTRIBUTE_RULES,
  matchesTriple: (triple) =>
    /^(x86_64|amd64|unknown|)(-|$)/.test(triple) && isElfTriple(triple) && !/-.*x32$/.test(triple),
  cpuNames,
  featureNames: () => [...FEATURE_NAMES.keys()],
  createBackend: (job) => new X86Backend(job),
  assemble,
  writeObject: writeElf,
};
