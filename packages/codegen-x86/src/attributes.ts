import { type AttributeRule, integerModuleFlag, moduleFlag } from '@tsllvm/codegen';
import type { Module } from '@tsllvm/ir-core';
import { Segment } from './mc/registers.ts';

/** What x86-64 makes of attributes and flags, beyond or in place of the common rows. @timeless */
export const X86_ATTRIBUTE_RULES: readonly AttributeRule[] = [
  {
    treatment: 'honoured',
    names: `fn_ret_thunk_extern nocf_check nonlazybind "fentry-call" "indirect-tls-seg-refs" "use-soft-float"
      "no_caller_saved_registers" "no_callee_saved_registers" +harden-sls-ijmp +harden-sls-ret +soft-float
      !"cf-protection-branch" !"cf-protection-return" !"RtLibUseGOT" !"stack-protector-guard-offset"
      !"stack-protector-guard-symbol"`,
  },
  { treatment: 'honoured', names: '"patchable-function"', values: /^prologue-short-redirect$/ },
  { treatment: 'honoured', names: '"zero-call-used-regs"', values: /^(skip|(used|all)(-gpr)?(-arg)?)$/ },
  { treatment: 'honoured', names: '!"stack-protector-guard"', values: /^(tls|global|)$/ },
  { treatment: 'honoured', names: '!"stack-protector-guard-reg"', values: /^(fs|gs|)$/ },
  { treatment: 'honoured', names: '!"override-stack-alignment"', values: /^(4|8|16|32|64|128|256)$/ },
  { treatment: 'harmless', names: '!"SkipRaxSetup" !"indirect_branch_cs_prefix" !"NumRegisterParameters"' },
  {
    treatment: 'refused',
    names: `+retpoline +retpoline-external-thunk +retpoline-indirect-branches +retpoline-indirect-calls
      +lvi-cfi +lvi-load-hardening +seses +tagged-globals`,
  },
];

/** The rows that Windows adds. @timeless */
export const WINDOWS_ATTRIBUTE_RULES: readonly AttributeRule[] = [
  { treatment: 'honoured', names: '"no-stack-arg-probe" !"CodeView"' },
  { treatment: 'refused', names: '!"cfguard" !"ehcontguard" !"eh-asynch" !"import-call-optimization"' },
  { treatment: 'harmless', names: '!"winx64-eh-unwindv2"', values: /^1$/ },
];

/** Where the stack protector's canary is: in a segment, or else in the variable `__stack_chk_guard`. */
interface StackGuard {
  readonly segment: Segment;
  readonly offset: number;
  readonly symbol: string;
}

/** What a module's flags ask of all its code. */
export interface ModuleSettings {
  /** Indirect branches may only lead to an `endbr64`. */
  readonly tracksBranches: boolean;
  readonly hasShadowStack: boolean;
  /** Whether library functions are called through the global offset table, and not through stubs. */
  readonly avoidsStubs: boolean;
  /** How the stack is aligned at calls. */
  readonly stackAlignment: number;
  readonly stackGuard: StackGuard;
}

const KERNEL_CODE_MODEL = 2;
/** Where glibc keeps the canary in the thread control block. */
const CANARY_OFFSET = 0x28;

function stackGuardOf(module: Module, guardSymbol: string | undefined): StackGuard {
  const kind = moduleFlag(module, 'stack-protector-guard') || (guardSymbol === undefined ? 'tls' : 'global');
  if (kind === 'global') return { segment: Segment.None, offset: 0, symbol: guardSymbol ?? '__stack_chk_guard' };
  const usual = integerModuleFlag(module, 'Code Model') === KERNEL_CODE_MODEL ? 'gs' : 'fs';
  const segment = (moduleFlag(module, 'stack-protector-guard-reg') || usual) === 'gs' ? Segment.Gs : Segment.Fs;
  const symbol = `${moduleFlag(module, 'stack-protector-guard-symbol') ?? ''}`;
  const offset = moduleFlag(module, 'stack-protector-guard-offset');
  return { segment, offset: symbol !== '' ? 0 : typeof offset === 'number' ? offset | 0 : CANARY_OFFSET, symbol };
}

/** `guardSymbol` is for a system that keeps the canary in a variable. */
export function moduleSettingsOf(module: Module, guardSymbol?: string): ModuleSettings {
  return {
    tracksBranches: integerModuleFlag(module, 'cf-protection-branch') !== 0,
    hasShadowStack: integerModuleFlag(module, 'cf-protection-return') !== 0,
    avoidsStubs: integerModuleFlag(module, 'RtLibUseGOT') !== 0,
    stackAlignment: integerModuleFlag(module, 'override-stack-alignment') || 16,
    stackGuard: stackGuardOf(module, guardSymbol),
  };
}
