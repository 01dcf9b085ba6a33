// The names of LLVM's passes that are not the names of ours.

/** Other names, most of them from LLVM 14 and before, for passes that we have. */
export const OTHER_NAMES: Readonly<Record<string, string>> = {
  'early-cse-memssa': 'early-cse',
  functionattrs: 'function-attrs',
  'loop-unswitch': 'simple-loop-unswitch',
  loweratomic: 'lower-atomic',
  lowerinvoke: 'lower-invoke',
  lowerswitch: 'lower-switch',
};

/** For each of our passes, those of LLVM's that we lack and to which it is the nearest. */
const NEAREST: Readonly<Record<string, string>> = {
  adce: 'die',
  'aa-eval': 'print-alias-sets print<alias-sets>',
  'correlated-propagation': 'constraint-elimination print<lazy-value-info>',
  'dot-cfg': 'view-cfg view-cfg-only dot-regions dot-ddg',
  'dot-dom': 'view-dom view-dom-only view-post-dom',
  'function-attrs': 'attributor attributor-cgscc attributor-light rpo-function-attrs forceattrs',
  globalopt: 'globalsplit called-value-propagation',
  gvn: 'newgvn separate-const-offset-from-gep div-rem-pairs',
  indvars: 'irce loop-predication loop-bound-split canon-freeze',
  inline: 'partial-inliner module-inline inliner-wrapper scc-oz-module-inliner',
  instcombine: 'aggressive-instcombine vector-combine float2int infer-alignment libcalls-shrinkwrap mergeicmps',
  instsimplify: 'loop-instsimplify',
  ipsccp: 'ipconstprop function-specialization',
  'jump-threading': 'dfa-jump-threading callsite-splitting',
  licm: 'lnicm loop-versioning-licm consthoist loop-load-elim',
  'loop-unroll': 'loop-unroll-and-jam loop-reroll loop-flatten loop-fusion loop-interchange',
  'loop-vectorize': 'loop-distribute loop-versioning',
  mergefunc: 'iroutliner',
  'print<known-bits>': 'print<demanded-bits>',
  'print<loops>': 'print<regions> print<cycles> print<loopnest>',
  reassociate: 'nary-reassociate slsr',
  'rewrite-statepoints-for-gc': 'place-safepoints',
  sccp: 'constprop',
  simplifycfg:
    'gvn-hoist gvn-sink mldst-motion flatten-cfg flattencfg loop-simplifycfg speculative-execution unreachableblockelim',
  sink: 'loop-sink',
  'slp-vectorizer': 'load-store-vectorizer',
  sroa: 'scalarrepl',
  strip: 'strip-nondebug',
  'strip-debug': 'strip-dead-debug-info strip-debug-declare strip-nonlinetable-debuginfo',
};

/** What to tell someone who asks for a pass of LLVM's that we lack. */
export function adviceOnPass(name: string): string | undefined {
  const nearest = Object.keys(NEAREST).find((ours) => NEAREST[ours].split(' ').includes(name));
  return nearest && `tsllvm lacks LLVM's '${name}'; the nearest pass is '${nearest}'`;
}
