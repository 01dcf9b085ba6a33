import type { AttributeRule } from '@tsllvm/codegen';

/** What AArch64 makes of attributes and flags, beyond or in place of the common rows. @timeless */
export const AARCH64_ATTRIBUTE_RULES: readonly AttributeRule[] = [
  {
    treatment: 'honoured',
    names: `nonlazybind "branch-target-enforcement" "sign-return-address" !"RtLibUseGOT" !"branch-target-enforcement"
      !"sign-return-address" !"sign-return-address-all" !"guarded-control-stack" "use-soft-float"`,
  },
  { treatment: 'honoured', names: '"sign-return-address-key"', values: /^a_key$/ },
  { treatment: 'honoured', names: '!"stack-protector-guard"', values: /^(global|)$/ },
  // The atomics are inline, and calls return where they were made.
  { treatment: 'harmless', names: '+outline-atomics "guarded-control-stack" +execute-only' },
  {
    treatment: 'refused',
    names: `shadowcallstack sanitize_memtag "branch-protection-pauth-lr" "ptrauth-returns" "ptrauth-calls"
      "ptrauth-indirect-gotos" "aarch64-jump-table-hardening" "aarch64_pstate_sm_enabled" "aarch64_pstate_sm_body"
      "aarch64_pstate_sm_compatible" "aarch64_new_za" "aarch64_new_zt0" !"ptrauth-elf-got" !"sign-return-address-with-bkey"
      +strict-align +harden-sls-retbr +harden-sls-blr +tagged-globals +fix-cortex-a53-835769 +tpidr-el1 +tpidr-el2
      +tpidr-el3 +tpidrro-el0 +reserve-lr-for-ra +reserve-x1 +reserve-x2 +reserve-x3 +reserve-x4 +reserve-x5 +reserve-x6
      +reserve-x7 +call-saved-x8 +call-saved-x9 +call-saved-x10 +call-saved-x11 +call-saved-x12 +call-saved-x13
      +call-saved-x14 +call-saved-x15 +call-saved-x18`,
  },
];
