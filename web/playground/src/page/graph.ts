// Draws a graph that the worker has laid out.

import { IR, tokenize } from '@tsllvm/pass-view/tokens.ts';
import { GRAPH_TEXT, type Graph, type Point } from '../protocol.ts';

function shape(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  for (const child of children) made.append(child);
  return made;
}

/** A line from the first point to the last, which rounds off the others. */
function curve(points: readonly Point[]): string {
  const at = ({ x, y }: Point): string => `${x} ${y}`;
  const between = (from: Point, to: Point): string => at({ x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 });
  const bends = points
    .slice(1, -1)
    .map((point, index) => `L${between(points[index], point)}Q${at(point)} ${between(point, points[index + 2])}`);
  return `M${at(points[0])}${bends.join('')}L${at(points.at(-1)!)}`;
}

function drawBlock({ x, y, width, height, lines, loopDepth }: Graph['blocks'][number]): SVGElement {
  const { lineHeight, padding } = GRAPH_TEXT;
  const texts = lines.map((line, index) => {
    const spans = tokenize(IR, line).map(({ kind, text }) =>
      kind ? shape('tspan', { class: `tok-${kind}` }, text) : text,
    );
    return shape('text', { x: x + padding, y: y + padding + (index + 0.5) * lineHeight }, ...spans);
  });
  const box = shape('rect', { x, y, width, height, rx: 6, style: `--depth: ${Math.min(loopDepth, 4)}` });
  return shape('g', { class: 'block' }, box, ...texts);
}

function drawEdge({ x, y, points, label, isBackEdge }: Graph['edges'][number]): SVGElement {
  const path = shape('path', { d: curve(points), 'marker-end': 'url(#arrow)' });
  return shape('g', { class: isBackEdge ? 'edge back' : 'edge' }, path, shape('text', { x, y }, label));
}

export function drawGraph({ width, height, blocks, edges }: Graph): SVGElement {
  const arrow = shape(
    'marker',
    { id: 'arrow', viewBox: '0 0 8 8', refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: 'auto' },
    shape('path', { d: 'M0 0L8 4L0 8z' }),
  );
  const parts = [arrow, ...edges.map(drawEdge), ...blocks.map(drawBlock)];
  return shape('svg', { viewBox: `0 0 ${width} ${height}`, width, 'aria-label': 'Control-flow graph' }, ...parts);
}
