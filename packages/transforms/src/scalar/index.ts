export * from './dce.ts';
export * from './instsimplify.ts';
export * from './mem2reg.ts';
