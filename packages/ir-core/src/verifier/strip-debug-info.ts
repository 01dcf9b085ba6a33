import { isNode, MDKind, type MDNode, type Metadata, MetadataKind, type MetadataStore } from '../metadata/index.ts';
import type { Instruction, IRFunction, Module } from '../model/index.ts';
import { integerAt } from './values.ts';

export const DEBUG_INFO_VERSION = 3;

/** Loop properties nest, through `followup` attributes, but never deeply. */
const MAX_LOOP_NESTING = 8;

/** A loop id, or one of its properties, without source locations; null if it holds nothing else. */
function stripLoopNode(store: MetadataStore, node: MDNode, depth: number): MDNode | null {
  if (node.kind === MDKind.DILocation) return null;
  if (node.kind !== MDKind.Tuple || depth > MAX_LOOP_NESTING) return node;
  const isLoopId = node.operands[0] === node;
  const operands = node.operands.slice(isLoopId ? 1 : 0);
  const kept = operands.flatMap((operand): (Metadata | null)[] => {
    const stripped = isNode(operand) && operand !== node ? stripLoopNode(store, operand, depth + 1) : operand;
    return stripped === null && operand !== null ? [] : [stripped];
  });
  if (kept.length === operands.length && kept.every((operand, index) => operand === operands[index])) return node;
  if (kept.length === 0) return null;
  if (!isLoopId) return node.isDistinct ? store.distinctTuple(kept) : store.tuple(kept);
  const copy = store.distinctTuple([null, ...kept]);
  store.setOperand(copy, 0, copy);
  return copy;
}

function stripAttachments(instruction: Instruction, loops: Map<MDNode, MDNode | null>): void {
  const store = instruction.context.metadata;
  for (const { kind, node } of instruction.attachments) {
    if (kind === MetadataKind.Loop) {
      if (!loops.has(node)) loops.set(node, stripLoopNode(store, node, 0));
      instruction.setMetadata(kind, loops.get(node)!);
    } else if (kind === MetadataKind.DIAssignID || store.kindNames[kind] === 'heapallocsite')
      instruction.setMetadata(kind, null);
  }
}

/** Tells whether there was anything to remove. */
export function stripFunctionDebugInfo(fn: IRFunction): boolean {
  fn.materialize();
  const loops = new Map<MDNode, MDNode | null>();
  let hadAny = fn.getMetadata(MetadataKind.Dbg) !== null;
  fn.setMetadata(MetadataKind.Dbg, null);
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      if (instruction.debugLocation !== null || instruction.debugRecords !== null) {
        hadAny = true;
        instruction.debugLocation = null;
        instruction.debugRecords = null;
      }
      if (instruction.attachments.length > 0) stripAttachments(instruction, loops);
    }
  }
  return hadAny;
}

/** The value of the module flag "Debug Info Version", or 0. */
export function debugInfoVersion(module: Module): number {
  const flag = module.namedMetadata.get('llvm.module.flags')?.find((node) => node.stringAt(1) === 'Debug Info Version');
  return (flag && integerAt(flag, 2)?.number) ?? 0;
}

/** Removes all debug info, reading function bodies as needed. Tells whether there was any. */
export function stripDebugInfo(module: Module): boolean {
  let hadAny = false;
  for (const fn of module.functions) if (stripFunctionDebugInfo(fn)) hadAny = true;
  for (const variable of module.variables) {
    hadAny ||= variable.getMetadata(MetadataKind.Dbg) !== null;
    variable.setMetadata(MetadataKind.Dbg, null);
  }
  for (const name of [...module.namedMetadata.keys()]) {
    if (name.startsWith('llvm.dbg.') || name === 'llvm.gcov') hadAny = module.namedMetadata.delete(name);
  }
  return hadAny;
}
