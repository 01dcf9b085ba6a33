export * from './support/errors.ts';
export * from './support/text.ts';
