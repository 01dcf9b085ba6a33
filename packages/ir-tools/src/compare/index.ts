export { type Difference, diffModules, formatDifferences } from './diff-modules.ts';
