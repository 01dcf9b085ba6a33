export * from './block.ts';
export * from './builder.ts';
export * from './frame.ts';
export * from './function.ts';
export * from './printer.ts';
export * from './target.ts';
