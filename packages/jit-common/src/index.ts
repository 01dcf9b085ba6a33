export * from './codec.ts';
export * from './converters.ts';
export * from './global-variable.ts';
export * from './modules.ts';
export * from './program-exit.ts';
export * from './resource-tracker.ts';
