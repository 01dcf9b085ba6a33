// A function's control-flow graph, laid out by dagre.

import dagre from '@dagrejs/dagre';
import { PartPrinter } from '@tsllvm/ir-core';
import { withoutNoise } from '@tsllvm/pass-view/rows.ts';
import { edgeLabel } from '@tsllvm/transforms';
import { type BasicBlock, DiagnosticError, type IRFunction, loopAnalysis, PassContext } from 'tsllvm';
import { GRAPH_TEXT, type Graph, type Point } from '../protocol.ts';

const MAX_BLOCKS = 400;
const MAX_COLUMNS = 72;

function linesOf(block: BasicBlock, printer: PartPrinter): string[] {
  const body = block.instructions.map((instruction) => withoutNoise(printer.value(instruction)));
  return [`${printer.operand(block).slice(1)}:`, ...body.flatMap((text) => text.split('\n'))].map((line) =>
    line.length > MAX_COLUMNS ? `${line.slice(0, MAX_COLUMNS - 1)}\u2026` : line,
  );
}

/** dagre leaves room for an edge from a block to itself, but routes it badly. */
function selfLoop(block: Point & { width: number }, labelX: number): Point & { points: Point[] } {
  const side = block.x + block.width / 2;
  const [x, top, bottom] = [Math.max(labelX, side + 24), block.y - 20, block.y + 20];
  const points = [
    { x: side, y: bottom },
    { x, y: bottom },
    { x, y: top },
    { x: side, y: top },
  ];
  return { x, y: block.y, points };
}

export function layOut(fn: IRFunction): Graph {
  const { blocks } = fn;
  if (blocks.length > MAX_BLOCKS)
    throw new DiagnosticError(`@${fn.name} has ${blocks.length} blocks, and a graph is drawn for up to ${MAX_BLOCKS}`);
  const { characterWidth, lineHeight, padding } = GRAPH_TEXT;
  const printer = new PartPrinter(fn.parent);
  const loops = new PassContext(fn.parent!).get(loopAnalysis, fn);
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ nodesep: 28, edgesep: 18, ranksep: 40, marginx: 16, marginy: 16 });
  const texts = blocks.map((block) => linesOf(block, printer));
  for (const [index, lines] of texts.entries()) {
    const columns = lines.reduce((most, { length }) => Math.max(most, length), 0);
    const size = { width: columns * characterWidth + 2 * padding, height: lines.length * lineHeight + 2 * padding };
    graph.setNode(`${blocks[index].id}`, size);
  }
  const edges = blocks.flatMap((block) =>
    block.successors.map((successor, index) => {
      const label = edgeLabel(block, index);
      const edge = { v: `${block.id}`, w: `${successor.id}`, name: `${index}` };
      graph.setEdge(edge, { width: (label.length + 1) * characterWidth, height: lineHeight, labelpos: 'c' });
      const loop = loops.loopOf(successor);
      return { edge, label, isBackEdge: loop?.header === successor && loop.contains(block) };
    }),
  );
  dagre.layout(graph);
  return {
    width: graph.graph().width,
    height: graph.graph().height,
    blocks: blocks.map((block, index) => {
      const { x, y, width, height } = graph.node(`${block.id}`);
      const loopDepth = loops.loopOf(block)?.depth ?? 0;
      return { x: x - width / 2, y: y - height / 2, width, height, lines: texts[index], loopDepth };
    }),
    edges: edges.map(({ edge, label, isBackEdge }) => {
      const { x, y, points } = edge.v === edge.w ? selfLoop(graph.node(edge.v), graph.edge(edge).x) : graph.edge(edge);
      return { x, y, points, label, isBackEdge };
    }),
  };
}
