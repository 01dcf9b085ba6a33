// What the AArch64 back end must know of an operating system.

import { ELF_RULES, type FormatRules, type LibraryAdapter } from '@tsllvm/codegen';
import type { GlobalValue } from '@tsllvm/ir-core';
import { ELF, type ObjectFormat } from '@tsllvm/object';
import { AArch64ArgumentLayout } from './select/abi.ts';
import type { AArch64Selector } from './select/selector.ts';
import { elfThreadLocalAddress } from './select/symbols.ts';

export interface AArch64System {
  readonly format: ObjectFormat;
  readonly rules: FormatRules;
  /** Features that every function has, as `-mattr` spells them. */
  readonly switches: readonly string[];
  /** Whether X29 and X30 are saved above the other registers, and those in fixed pairs, as compact unwinding needs. */
  readonly hasRecordOnTop: boolean;
  readonly stacksVariadicArguments: boolean;
  /** The further integer registers that `cxx_fast_tlscc` keeps. If there are any, it keeps every D register too. */
  readonly keptByThreadLocalWrappers: number;
  readonly adaptLibraryCall?: LibraryAdapter;
  newLayout(selector: AArch64Selector): AArch64ArgumentLayout;
  threadLocalAddress(selector: AArch64Selector, global: GlobalValue): number;
}

export const LINUX: AArch64System = {
  format: ELF,
  rules: ELF_RULES,
  switches: [],
  hasRecordOnTop: false,
  stacksVariadicArguments: false,
  keptByThreadLocalWrappers: 0,
  newLayout: (selector) => new AArch64ArgumentLayout(selector),
  threadLocalAddress: elfThreadLocalAddress,
};
