export * from './branch-weights.ts';
export * from './division.ts';
export * from './function-selector.ts';
export * from './parts.ts';
export * from './switch-plan.ts';
export * from './unsupported.ts';
