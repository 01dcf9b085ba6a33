export * from './dce.ts';
export * from './gvn/early-cse.ts';
export * from './gvn/gvn.ts';
export * from './instsimplify.ts';
export * from './mem2reg.ts';
export * from './simplifycfg/simplifycfg.ts';
export * from './sroa/sroa.ts';
