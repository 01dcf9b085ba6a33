import {
  type CallLike,
  type Instruction,
  type IRFunction,
  isCallLike,
  isNode,
  MDKind,
  type MDNode,
  MetadataKind,
  type MetadataStore,
  Opcode,
} from '@tsllvm/ir-core';
import { createLoopId } from '../../utils/loop-id.ts';

/** Makes the locations of inlined instructions say which call they were inlined at. */
class LocationInliner {
  private readonly known = new Map<MDNode, MDNode>();
  private readonly site: MDNode;

  constructor(
    private readonly store: MetadataStore,
    callLocation: MDNode,
  ) {
    // Distinct, since two calls may share a line and column.
    this.site = store.copy(callLocation, {}, true);
  }

  location(location: MDNode): MDNode {
    const chain: MDNode[] = [];
    let link: MDNode | null = location;
    for (; link !== null && !this.known.has(link); link = link.inlinedAt) chain.push(link);
    let outer = link === null ? this.site : this.known.get(link)!;
    for (link = chain.pop() ?? null; link !== null; link = chain.pop() ?? null) {
      const operands = [link.operands[0], outer];
      outer = link.isDistinct
        ? this.store.distinct(MDKind.DILocation, operands, link.scalars)
        : this.store.uniqued(MDKind.DILocation, operands, link.scalars);
      this.known.set(link, outer);
    }
    return outer;
  }

  /** A counterpart of a distinct node, the same each time. */
  fresh(node: MDNode): MDNode {
    if (!this.known.has(node)) this.known.set(node, this.store.distinct(node.kind, node.operands, node.scalars));
    return this.known.get(node)!;
  }
}

/** A loop's id holds the locations of its start and end. */
function relocateLoop(instruction: Instruction, loops: Map<MDNode, MDNode>, inliner: LocationInliner | null): void {
  const id = instruction.getMetadata(MetadataKind.Loop);
  if (id === null || !id.operands.some((operand) => operand?.kind === MDKind.DILocation)) return;
  if (!loops.has(id)) {
    const properties = id.operands
      .slice(1)
      .flatMap((operand) =>
        operand?.kind !== MDKind.DILocation ? [operand] : inliner === null ? [] : [inliner.location(operand)],
      );
    loops.set(id, createLoopId(instruction.context, properties));
  }
  instruction.setMetadata(MetadataKind.Loop, loops.get(id)!);
}

export function inlineDebugInfo(call: CallLike, callee: IRFunction, instructions: readonly Instruction[]): void {
  const hasOwn = callee.getMetadata(MetadataKind.Dbg) !== null;
  const inliner =
    hasOwn && call.debugLocation !== null ? new LocationInliner(call.context.metadata, call.debugLocation) : null;
  const loops = new Map<MDNode, MDNode>();
  for (const instruction of instructions) {
    if (instruction.attachments.length > 0) {
      if (instruction.isTerminator) relocateLoop(instruction, loops, inliner);
      const assignment = instruction.getMetadata(MetadataKind.DIAssignID);
      if (assignment !== null) instruction.setMetadata(MetadataKind.DIAssignID, inliner?.fresh(assignment) ?? null);
    }
    if (inliner === null) {
      // A function with no debug info, such as an intrinsic's wrapper, appears as its call.
      instruction.debugLocation = instruction.opcode === Opcode.Alloca ? null : call.debugLocation;
      instruction.debugRecords = null;
      continue;
    }
    if (instruction.debugLocation !== null) instruction.debugLocation = inliner.location(instruction.debugLocation);
    else if (isCallLike(instruction)) instruction.debugLocation = call.debugLocation;
    for (const record of instruction.debugRecords ?? []) {
      record.debugLocation = inliner.location(record.debugLocation as MDNode);
      if (isNode(record.assignId)) record.assignId = inliner.fresh(record.assignId);
    }
  }
}
