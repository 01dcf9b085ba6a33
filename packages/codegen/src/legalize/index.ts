export * from './instrument.ts';
export type { Legality } from './legality.ts';
export { legalize } from './legalize.ts';
