import type { CompilationGraph, DriverCondition, DriverSettings } from './types.ts';

export type Graph = Required<CompilationGraph>;

export const ROOT = 'root';
export const LINKER_OPTION = 'linker-option';

export function isCompilationGraph(value: unknown): value is CompilationGraph {
  const parts = ['rules', 'languages', 'tools', 'edges'].map((key) => (value as Record<string, unknown> | null)?.[key]);
  return parts.some(Array.isArray) && parts.every((part) => part === undefined || Array.isArray(part));
}

/** A later tool or option replaces an earlier one of its name. */
export function mergeGraphs(graphs: readonly CompilationGraph[]): Graph {
  return {
    options: Object.assign({}, ...graphs.map(({ options }) => options)),
    rules: graphs.flatMap(({ rules = [] }) => rules),
    languages: graphs.flatMap(({ languages = [] }) => languages),
    tools: [...new Map(graphs.flatMap(({ tools = [] }) => tools).map((tool) => [tool.name, tool])).values()],
    edges: graphs.flatMap(({ edges = [] }) => edges),
  };
}

export function holds(condition: DriverCondition, settings: DriverSettings): boolean {
  if (typeof condition === 'string') return settings.has(condition);
  if ('matches' in condition) return settings.all(condition.option).some((value) => condition.matches.test(value));
  if ('conflicting' in condition) return new Set(settings.all(condition.conflicting)).size > 1;
  if ('not' in condition) return !holds(condition.not, settings);
  if ('any' in condition) return condition.any.some((part) => holds(part, settings));
  return condition.all.every((part) => holds(part, settings));
}

export function optionsOf(condition: DriverCondition): string[] {
  if (typeof condition === 'string') return [condition];
  if ('matches' in condition) return [condition.option];
  if ('conflicting' in condition) return [condition.conflicting];
  return ('not' in condition ? [condition.not] : 'any' in condition ? condition.any : condition.all).flatMap(optionsOf);
}

export function formatCondition(condition: DriverCondition, isNested = false): string {
  if (typeof condition === 'string') return `-${condition}`;
  if ('matches' in condition) return `-${condition.option} ~ ${condition.matches}`;
  if ('conflicting' in condition) return `conflicting -${condition.conflicting}`;
  if ('not' in condition) return `not ${formatCondition(condition.not, true)}`;
  const [parts, word] = 'any' in condition ? [condition.any, ' or '] : [condition.all, ' and '];
  const text = parts.map((part) => formatCondition(part, true)).join(word);
  return isNested ? `(${text})` : text;
}

/** The tools' names, each before those that it leads to. Those on or after a cycle are left out. */
export function topologicalOrder({ tools, edges }: Graph): string[] {
  const order = new Set([ROOT]);
  for (let size = 0; size < order.size; ) {
    size = order.size;
    for (const { name } of tools) if (edges.every(({ from, to }) => to !== name || order.has(from))) order.add(name);
  }
  return [...order].slice(1);
}
