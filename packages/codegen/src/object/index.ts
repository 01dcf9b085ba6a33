export type { Fragment } from './fragment.ts';
export * from './model.ts';
export * from './streamer.ts';
