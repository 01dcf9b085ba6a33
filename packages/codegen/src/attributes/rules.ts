// What the code generator does about each attribute and flag of a module. A target adds rows of its own, which come
// after these and so override them: what needs a target's help is refused here until that target says otherwise.

export interface AttributeRule {
  /**
   * `honoured`: the code does what it asks. `harmless`: code that takes no notice is still right, since it is a hint, a
   * promise, or work for the optimiser. `refused`: an error that names it.
   */
  readonly treatment: 'honoured' | 'harmless' | 'refused';
  /**
   * Separated by white space: `keyword`, `"string attribute"`, `!"module flag"`, `!attachment` of a function, or
   * `+feature` of a CPU.
   */
  readonly names: string;
  /** The values for which the row holds. Any other is refused. */
  readonly values?: RegExp;
}

/** Every keyword has a row. Strings that have none are a front end's own, which LLVM passes over too. @timeless */
export const COMMON_ATTRIBUTE_RULES: readonly AttributeRule[] = [
  {
    treatment: 'honoured',
    names: `align alignstack byval elementtype nest signext sret swiftasync swifterror swiftself zeroext
      cold minsize naked nobuiltin noimplicitfloat nomerge noredzone optnone optsize returns_twice strictfp uwtable
      "disable-tail-calls" "frame-pointer" "no-jump-tables" "stackrealign" "target-cpu" "target-features"
      "trap-func-name" "probe-stack" "stack-probe-size" ssp sspreq sspstrong "stack-protector-buffer-size"
      "instrument-function-entry" "instrument-function-exit"
      "instrument-function-entry-inlined" "instrument-function-exit-inlined"
      "patchable-function-entry" "patchable-function-prefix" !func_sanitize
      "implicit-section-name" "bss-section" "data-section" "relro-section" "rodata-section"
      !"Code Model" !"Dwarf Version" !"PIE Level"`,
  },
  // Promises about values and effects.
  {
    treatment: 'harmless',
    names: `allocalign allockind allocptr allocsize byref captures convergent dead_on_return dead_on_unwind
      dereferenceable dereferenceable_or_null immarg initializes memory mustprogress noalias nocallback
      nocreateundeforpoison nodivergencesource noext nofpclass nofree nonnull norecurse noreturn nosync noundef nounwind
      null_pointer_is_valid range readnone readonly returned speculatable vscale_range willreturn writable writeonly`,
  },
  // Hints, and leave to be less exact.
  {
    treatment: 'harmless',
    names: `alwaysinline builtin hot inlinehint jumptable noduplicate noinline optdebug optforfuzzing
      "denormal-fp-math" "denormal-fp-math-f32" "less-precise-fpmad" "no-infs-fp-math" "no-nans-fp-math"
      "no-signed-zeros-fp-math" "no-trapping-math" "reciprocal-estimates" "min-legal-vector-width" "prefer-vector-width"
      "tune-cpu" "no-builtins" "no-realign-stack" "no-inline-line-tables" "warn-stack-size"
      !"PIC Level" !"Large Data Threshold" !"direct-access-external-data" !"SemanticInterposition" !"CG Profile"
      !"ProfileSummary" !"DWARF64" !"wchar_size"`,
  },
  // For passes that have run by now, or that leave intrinsics which are refused.
  {
    treatment: 'harmless',
    names: `coro_elide_safe coro_only_destroy_when_complete presplitcoroutine disable_sanitizer_instrumentation
      noprofile skipprofile nosanitize_bounds nosanitize_coverage sanitize_address sanitize_alloc_token
      sanitize_hwaddress sanitize_memory sanitize_numerical_stability sanitize_realtime sanitize_realtime_blocking
      sanitize_thread sanitize_type`,
  },
  // Defaults for functions that passes make. Each function has its own attribute.
  { treatment: 'harmless', names: '!"frame-pointer" !"uwtable" !"probe-stack" !"function_return_thunk_extern"' },
  // With a meaning on some targets only, which say so.
  { treatment: 'harmless', names: 'hybrid_patchable inreg nocf_check sanitize_memtag shadowcallstack' },
  { treatment: 'harmless', names: '"function-instrument"', values: /^xray-never$/ },
  { treatment: 'harmless', names: '"zero-call-used-regs"', values: /^skip$/ },
  { treatment: 'harmless', names: '"fentry-call" "use-soft-float"', values: /^(?!true$)/ },
  {
    treatment: 'refused',
    names: `inalloca preallocated
      fn_ret_thunk_extern nonlazybind safestack speculative_load_hardening "split-stack" "patchable-function"
      "xray-instruction-threshold" !pcsections !"kcfi" !"RtLibUseGOT" !"override-stack-alignment"
      !"stack-protector-guard" !"stack-protector-guard-reg" !"stack-protector-guard-offset"
      !"stack-protector-guard-symbol"`,
  },
];
