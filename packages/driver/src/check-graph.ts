import { formatCondition, type Graph, mergeGraphs, optionsOf, ROOT, topologicalOrder } from './graph.ts';
import type { CompilationGraph, DriverEdge, DriverTool } from './types.ts';

function toolProblems(graph: Graph, tool: DriverTool): string[] {
  const { name, inputs, output, suffix } = tool;
  if ([name, output, suffix].some((part) => typeof part !== 'string') || !Array.isArray(inputs))
    return [`the tool '${name}' needs a name, inputs, an output and a suffix`];
  return [
    ...[...inputs, output]
      .filter((language) => !graph.languages.some((known) => known.name === language))
      .map((language) => `the tool '${name}' names the unknown language '${language}'`),
    ...(tool.command || tool.run ? [] : [`the tool '${name}' has neither 'command' nor 'run'`]),
    ...(graph.edges.some(({ to }) => to === name) ? [] : [`no edge leads to the tool '${name}'`]),
  ];
}

function edgeProblems({ tools, edges }: Graph, edge: DriverEdge, index: number): string[] {
  const find = (name: string): DriverTool | undefined => tools.find((tool) => tool.name === name);
  const [from, to] = [find(edge.from), find(edge.to)];
  const subject = `the edge from '${edge.from}' to '${edge.to}'`;
  if (to === undefined || (from === undefined && edge.from !== ROOT))
    return [`${subject} names the unknown tool '${to ? edge.from : edge.to}'`];
  if (from && !to.inputs.includes(from.output))
    return [`${subject} carries '${from.output}', which '${to.name}' does not take`];
  const carried = from ? [from.output] : to.inputs;
  const label = ({ when, weight = 1 }: DriverEdge): string => `${when && formatCondition(when)} ${weight}`;
  return edges
    .slice(0, index)
    .filter((other) => other.from === edge.from && label(other) === label(edge))
    .filter((other) => find(other.to)?.inputs.some((language) => carried.includes(language)))
    .map((other) => `${subject} has the same condition and weight as that to '${other.to}'`);
}

/** What is wrong with a graph; nothing if every file has at most one way through it. */
export function checkGraph(given: CompilationGraph): string[] {
  const graph = mergeGraphs([given]);
  const { options, rules, languages, tools, edges } = graph;
  const malformed = tools.flatMap((tool) => toolProblems(graph, tool));
  if (tools.some(({ inputs }) => !Array.isArray(inputs))) return malformed;
  const conditions = [...[...edges, ...rules].map(({ when }) => when), ...tools.map(({ stopsWhen }) => stopsWhen)];
  const named = new Set([
    ...conditions.flatMap((condition) => (condition ? optionsOf(condition) : [])),
    ...rules.flatMap(({ unset = [], keepLast = [], set = {} }) => [...unset, ...keepLast, ...Object.keys(set)]),
  ]);
  const suffixes = languages.flatMap((language) => language.suffixes);
  const problems = [
    ...malformed,
    ...edges.flatMap((edge, index) => edgeProblems(graph, edge, index)),
    ...[...named]
      .filter((name) => !Object.hasOwn(options, name))
      .map((name) => `the option '-${name}' is not declared`),
    ...suffixes
      .filter((suffix, index) => suffixes.indexOf(suffix) < index)
      .map((suffix) => `the suffix '${suffix}' belongs to two languages`),
  ];
  const ordered = topologicalOrder(graph);
  const stuck = tools.map(({ name }) => name).filter((name) => !ordered.includes(name));
  if (problems.length === 0 && stuck.length > 0)
    problems.push(`the graph has a cycle, before or among: ${stuck.join(', ')}`);
  return problems;
}

/** The graph for Graphviz. Tools that join their inputs are boxes, and edges with a condition are dashed. */
export function graphToDot(given: CompilationGraph): string {
  const { tools, edges } = mergeGraphs([given]);
  const quote = (...lines: string[]): string => `"${lines.map((line) => line.replace(/["\\]/g, '\\$&')).join('\\n')}"`;
  const nodes = tools.map(({ name, inputs, output, joins, stopsWhen }) => {
    const stop = stopsWhen ? [`stops if ${formatCondition(stopsWhen)}`] : [];
    const label = quote(name, `${inputs.join(', ')} -> ${output}`, ...stop);
    return `  ${quote(name)} [label=${label}${joins ? ', shape=box' : ''}];\n`;
  });
  const arrows = edges.map(({ from, to, when, weight }) => {
    const parts = [...(when ? [formatCondition(when)] : []), ...(weight === undefined ? [] : [`weight ${weight}`])];
    return `  ${quote(from)} -> ${quote(to)} [label=${quote(...parts)}${when ? ', style=dashed' : ''}];\n`;
  });
  return `digraph compilation {\n${nodes.join('')}${arrows.join('')}}\n`;
}
