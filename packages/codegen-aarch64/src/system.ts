// What the AArch64 back end must know of an operating system.

import { ELF_RULES, type FormatRules, type LibraryAdapter } from '@tsllvm/codegen';
import type { GlobalValue } from '@tsllvm/ir-core';
import { ELF, type ObjectFormat } from '@tsllvm/object';
import { type AArch64Convention, type Conventions, LINUX_CONVENTIONS } from './conventions.ts';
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
  readonly conventions: Conventions;
  readonly adaptLibraryCall?: LibraryAdapter;
  newLayout(selector: AArch64Selector, convention: AArch64Convention): AArch64ArgumentLayout;
  threadLocalAddress(selector: AArch64Selector, global: GlobalValue): number;
}

export const LINUX: AArch64System = {
  format: ELF,
  rules: ELF_RULES,
  switches: [],
  hasRecordOnTop: false,
  stacksVariadicArguments: false,
  conventions: LINUX_CONVENTIONS,
  newLayout: (selector, convention) => new AArch64ArgumentLayout(selector, convention),
  threadLocalAddress: elfThreadLocalAddress,
};
