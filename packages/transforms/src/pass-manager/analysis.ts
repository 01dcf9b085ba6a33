import { DominatorTree, type IRFunction, type Module } from '@tsllvm/ir-core';
import type { PassContext } from './context.ts';

/** A named group of analyses, for a pass to preserve at once. */
interface AnalysisSet {
  readonly name: string;
}

/** The analyses that look only at blocks and the edges between them. */
export const CFG: AnalysisSet = { name: 'cfg' };
/** Every analysis. */
export const ALL: AnalysisSet = { name: 'all' };

/** What is still right after a change: an analysis, a set of them, or a list of those. `[]` is nothing. */
export type Preserved = AnalysisSet | readonly AnalysisSet[];

export interface Analysis<Unit, Result> extends AnalysisSet {
  readonly dependsOn: AnalysisSet | null;
  compute(unit: Unit, context: PassContext): Result;
}

interface AnalysisTraits {
  /** `CFG` if the result stays right as long as no edge changes; `ALL` if no change to the IR outdates it. */
  readonly dependsOn?: AnalysisSet;
}

/** A fact about a function or a module. `context.get` computes it, and keeps it until a pass outdates it. */
export function defineAnalysis<Result, Unit extends IRFunction | Module = IRFunction>(
  name: string,
  traits: AnalysisTraits,
  compute: (unit: Unit, context: PassContext) => Result,
): Analysis<Unit, Result> {
  return { name, dependsOn: traits.dependsOn ?? null, compute };
}

export function isPreserved(analysis: Analysis<never, unknown>, preserved: Preserved): boolean {
  if (analysis.dependsOn === ALL) return true;
  if ('name' in preserved) return preserved === analysis || preserved === ALL || preserved === analysis.dependsOn;
  for (const member of preserved) if (isPreserved(analysis, member)) return true;
  return false;
}

export const dominatorAnalysis: Analysis<IRFunction, DominatorTree> = defineAnalysis(
  'domtree',
  { dependsOn: CFG },
  (fn) => new DominatorTree(fn),
);
