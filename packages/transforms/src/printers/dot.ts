// Graphs in Graphviz's DOT language.

import { type BasicBlock, type IRFunction, type Module, Opcode, PartPrinter } from '@tsllvm/ir-core';
import { CallGraph } from '../analysis/call-graph.ts';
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

export function controlFlowGraphToDot(fn: IRFunction, withInstructions = true): string {
  const printer = new PartPrinter(fn.parent);
  const blocks = fn.blocks;
  const numbers = new Map(blocks.map((block, number) => [block, number]));
  const title = quote(`CFG for '${fn.name}' function`);
  const lines = [`digraph ${title} {`, `  label=${title};`, '  node [shape=box, fontname="monospace"];'];
  for (const [block, number] of numbers) {
    const name = printer.operand(block).slice(1);
    const body = withInstructions ? block.instructions.map((instruction) => `  ${printer.value(instruction)}\n`) : [];
    lines.push(`  block${number} [label=${quote(withInstructions ? `${name}:\n${body.join('')}` : name)}];`);
    block.successors.forEach((successor, index) => {
      const label = edgeLabel(block, index);
      lines.push(`  block${number} -> block${numbers.get(successor)}${label && ` [label=${quote(label)}]`};`);
    });
  }
  return `${lines.join('\n')}\n}\n`;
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
    const stem = fn.name === '' ? `${fn.parent!.functions.indexOf(fn)}` : fileNamePart(fn.name);
    context.writeFile(`${settings.prefix}.${stem}.dot`, controlFlowGraphToDot(fn, withInstructions));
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
