// What the x86-64 back end must know of an operating system.

import {
  ELF_RULES,
  type FormatRules,
  type Frame,
  GNU_COFF_RULES,
  type LibraryAdapter,
  MACH_O_RULES,
  MICROSOFT_COFF_RULES,
} from '@tsllvm/codegen';
import type { GlobalValue, IRFunction } from '@tsllvm/ir-core';
import { ELF, GNU_COFF, MACH_O_X86_64, MICROSOFT_COFF, machO, type ObjectFormat } from '@tsllvm/object';
import { type Conventions, DARWIN_CONVENTIONS, UNIX_CONVENTIONS, WINDOWS_CONVENTIONS } from './conventions.ts';
import { callIntelMacLibrary } from './darwin-library.ts';
import { X86BodyWriter } from './machine/body-writer.ts';
import { X86FrameLayout } from './machine/frame-layout.ts';
import type { X86Selector } from './select/selector.ts';
import { darwinThreadLocalAddress, elfThreadLocalAddress, windowsThreadLocalAddress } from './select/symbols.ts';
import { WindowsBodyWriter } from './windows/body-writer.ts';
import { WindowsFrameLayout } from './windows/frame-layout.ts';
import { callMicrosoftLibrary, callWindowsLibrary } from './windows/library.ts';

export interface X86System {
  readonly format: ObjectFormat;
  readonly rules: FormatRules;
  readonly conventions: Conventions;
  /** Whether there are imports from DLLs, no chain of frame pointers, and no results on the x87 stack. */
  readonly isWindows: boolean;
  readonly hasLargeModel: boolean;
  readonly hasFunclets?: boolean;
  /** The variable with the stack protector's canary, if it is in one, and a function that reports a wrong one. */
  readonly guardSymbol?: string;
  readonly guardChecker?: string;
  readonly adaptLibraryCall?: LibraryAdapter;
  threadLocalAddress(selector: X86Selector, global: GlobalValue): number;
  /** Adds what the system asks of every frame. */
  describeFrame?(frame: Frame, fn: IRFunction): void;
  newFrameParts(tracksBranches: boolean): [X86FrameLayout, X86BodyWriter];
}

const PAGE_SIZE = 4096;

export const LINUX: X86System = {
  format: ELF,
  rules: ELF_RULES,
  conventions: UNIX_CONVENTIONS,
  isWindows: false,
  hasLargeModel: true,
  threadLocalAddress: elfThreadLocalAddress,
  newFrameParts(tracksBranches) {
    const layout = new X86FrameLayout();
    return [layout, new X86BodyWriter(layout, tracksBranches)];
  },
};

/** @timeless */
export const DARWIN: X86System = {
  ...LINUX,
  format: machO(MACH_O_X86_64),
  rules: MACH_O_RULES,
  conventions: DARWIN_CONVENTIONS,
  hasLargeModel: false,
  guardSymbol: '__stack_chk_guard',
  adaptLibraryCall: callIntelMacLibrary,
  threadLocalAddress: darwinThreadLocalAddress,
};

/** @timeless */
export const MINGW: X86System = {
  format: GNU_COFF,
  rules: GNU_COFF_RULES,
  conventions: WINDOWS_CONVENTIONS,
  isWindows: true,
  hasLargeModel: false,
  guardSymbol: '__stack_chk_guard',
  adaptLibraryCall: callWindowsLibrary,
  threadLocalAddress: windowsThreadLocalAddress,
  describeFrame(frame, { attributes }) {
    if (attributes.fn.getString('no-stack-arg-probe') !== undefined) return;
    const interval = Number(attributes.fn.getString('stack-probe-size'));
    frame.probeInterval = interval >= 16 && interval < 2 ** 31 ? interval & -16 : PAGE_SIZE;
  },
  newFrameParts(tracksBranches) {
    const layout = new WindowsFrameLayout();
    return [layout, new WindowsBodyWriter(layout, tracksBranches)];
  },
};

/** @timeless */
export const MSVC: X86System = {
  ...MINGW,
  format: MICROSOFT_COFF,
  rules: MICROSOFT_COFF_RULES,
  hasFunclets: true,
  guardSymbol: '__security_cookie',
  guardChecker: '__security_check_cookie',
  adaptLibraryCall: callMicrosoftLibrary,
};
