// Graphs in Graphviz's DOT language.

import { type BasicBlock, type IRFunction, type Module, Opcode, PartPrinter } from '@tsllvm/ir-core';
import { CallGraph } from '../analysis/call-graph.ts';
import { postDominatorAnalysis } from '../analysis/post-dominators.ts';
import { dominatorAnalysis } from '../pass-manager/analysis.ts';
import { type FunctionPass, functionPass, type ModulePass, modulePass } from '../pass-manager/pass.ts';

/** A quoted string that Graphviz shows as it is. Lines are set flush left. */
function quote(text: string): string {
  const escapes: Record<string, string> = { '\n': '\\l', '"': '\\"', '\\': '\\\\', '&': '&amp;' };
  return `"${text.replace(/[\n"\\&]|\p{Cc}|\p{Cs}/gu, (character) => escapes[character] ?? '?')}"`;
}

export function edgeLabel(block: BasicBlock, index: number): string {
  const last = block.last!;
  if (last.opcode === Opcode.Br && last.isConditional) return index === 0 ? 'T' : 'F';
  if (last.opcode === Opcode.Switch) return index === 0 ? 'default' : `${last.caseValue(index - 1).signed}`;
  return last.opcode === Opcode.Invoke && index === 1 ? 'unwind' : '';
}

type Edges = (block: BasicBlock) => (readonly [to: BasicBlock, label: string])[];

function blocksToDot(fn: IRFunction, subject: string, withInstructions: boolean, edgesOf: Edges): string {
  const printer = new PartPrinter(fn.parent);
  const numbers = new Map(fn.blocks.map((block, number) => [block, number]));
  const title = quote(`${subject} for '${fn.name}' function`);
  const lines = [`digraph ${title} {`, `  label=${title};`, '  node [shape=box, fontname="monospace"];'];
  for (const [block, number] of numbers) {
    const name = printer.operand(block).slice(1);
    const body = withInstructions ? block.instructions.map((instruction) => `  ${printer.value(instruction)}\n`) : [];
    lines.push(`  block${number} [label=${quote(withInstructions ? `${name}:\n${body.join('')}` : name)}];`);
    for (const [to, label] of edgesOf(block))
      lines.push(`  block${number} -> block${numbers.get(to)}${label && ` [label=${quote(label)}]`};`);
  }
  return `${lines.join('\n')}\n}\n`;
}

export function controlFlowGraphToDot(fn: IRFunction, withInstructions = true): string {
  return blocksToDot(fn, 'CFG', withInstructions, (block) =>
    block.successors.map((to, index) => [to, edgeLabel(block, index)]),
  );
}

export function callGraphToDot(module: Module): string {
  const graph = new CallGraph(module);
  const shown = graph.functions.filter((fn) => !fn.name.startsWith('llvm.'));
  const numbers = new Map(shown.map((fn, number) => [fn, number]));
  const title = quote(`Call graph: ${module.name}`);
  const lines = [`digraph ${title} {`, `  label=${title};`, '  node [shape=box];'];
  for (const [fn, number] of numbers) {
    lines.push(`  function${number} [label=${quote(fn.name)}${fn.isDeclaration ? ', style=dashed' : ''}];`);
    for (const callee of graph.callees(fn)) lines.push(`  function${number} -> function${numbers.get(callee)};`);
  }
  return `${lines.join('\n')}\n}\n`;
}

/** A name from the IR as part of a file's name: it can neither leave the folder, nor meet another name. */
function fileNamePart(name: string): string {
  const safe = name.replace(/[^\w.$-]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
  if (safe.length <= 200) return safe;
  let hash = 0;
  for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  return `${safe.slice(0, 190)}-${(hash >>> 0).toString(16)}`;
}

function stemOf(fn: IRFunction): string {
  return fn.name === '' ? `${fn.parent!.functions.indexOf(fn)}` : fileNamePart(fn.name);
}

/** The name tells which tree, and whether with instructions. */
export function treeWriter(name: `dot-${'' | 'post-'}dom${'' | '-only'}`): FunctionPass {
  const [isPost, isBare] = [name.includes('post'), name.endsWith('only')];
  const subject = isPost ? 'Post dominator tree' : 'Dominator tree';
  const prefix = name.replace(/^dot|-/g, '');
  const description = `Write each function's ${subject.toLowerCase()} to ${prefix}.NAME.dot`;
  return functionPass(name, { description, required: true }, (fn, context) => {
    const children = new Map<BasicBlock | null, ReturnType<Edges>>([null, ...fn.blocks].map((block) => [block, []]));
    for (const block of context.get(dominatorAnalysis, fn).graph.blocks) {
      const parent = isPost
        ? context.get(postDominatorAnalysis, fn).immediatePostDominator(block)
        : context.get(dominatorAnalysis, fn).immediateDominator(block);
      children.get(parent)!.push([block, '']);
    }
    context.writeFile(
      `${prefix}.${stemOf(fn)}.dot`,
      blocksToDot(fn, subject, !isBare, (block) => children.get(block)!),
    );
    return false;
  });
}

function cfgWriter(name: string, description: string, withInstructions: boolean): FunctionPass {
  const options = {
    prefix: { default: '', help: 'Start the names of the files with this' },
    function: { default: '', help: 'Only for functions whose name holds this' },
  };
  if (withInstructions) {
    Object.assign(options.prefix, { flag: 'cfg-dot-filename-prefix' });
    Object.assign(options.function, { flag: 'cfg-func-name' });
  }
  return functionPass(name, { description, required: true, options }, (fn, context, settings) => {
    if (!fn.name.includes(settings.function)) return false;
    context.writeFile(`${settings.prefix}.${stemOf(fn)}.dot`, controlFlowGraphToDot(fn, withInstructions));
    return false;
  });
}

export const dotCfg: FunctionPass = cfgWriter('dot-cfg', "Write each function's CFG to .NAME.dot", true);
export const dotCfgOnly: FunctionPass = cfgWriter('dot-cfg-only', 'As dot-cfg, with no instructions', false);

export const dotCallGraph: ModulePass = modulePass(
  'dot-callgraph',
  {
    description: 'Write the call graph to INPUT.callgraph.dot',
    required: true,
    options: { prefix: { default: '', help: 'Use this in place of INPUT', flag: 'callgraph-dot-filename-prefix' } },
  },
  (module, context, { prefix }) => {
    context.writeFile(`${prefix || module.name || 'module'}.callgraph.dot`, callGraphToDot(module));
    return false;
  },
);
