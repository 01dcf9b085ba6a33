export { attributeSuitsType } from './attributes.ts';
export { type AsmConstraint, inlineAsmProblem, parseConstraints } from './inline-asm.ts';
export type { ProblemDetails, ProblemSubject, RelatedSubject, VerifierProblem } from './problem.ts';
export * from './report.ts';
export * from './strip-debug-info.ts';
export * from './verifier.ts';
