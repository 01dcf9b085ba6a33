// Walks the metadata graph, visiting each node once.

import { isNode, MDKind, type MDNode, type Metadata, Storage, type ValueAsMetadata } from '../metadata/index.ts';
import { isConstant, isGlobalValue, ValueKind } from '../model/index.ts';
import { checkDebugNode } from './debug-nodes.ts';
import { check, fail, failDebugInfo, nameOf, ownerOf, type ProblemSubject } from './problem.ts';
import type { BodyState, ModuleState } from './state.ts';
import { integerAt } from './values.ts';

function checkNode(state: ModuleState, node: MDNode, allowsLocations: boolean, pending: MDNode[]): void {
  const { operands } = node;
  check(node.storage !== Storage.Temporary, node, 'this metadata node was never defined');
  for (let index = 0; index < operands.length; index++) {
    const operand = operands[index];
    if (operand === null || operand.kind === MDKind.String) continue;
    if (operand.kind === MDKind.Value) {
      if (!isConstant(operand.value))
        fail(node, `a metadata node cannot refer to the local value ${nameOf(operand.value)}`);
    } else if (operand.kind === MDKind.DILocation && !allowsLocations)
      failDebugInfo(node, 'a DILocation is not allowed within this node');
    else if (state.seenNodes.add(operand.id)) pending.push(operand);
  }
  if (node.kind !== MDKind.Tuple) checkDebugNode(state, node);
  else if (node.stringAt(0) === 'llvm.loop.estimated_trip_count') {
    check(
      operands.length === 2 && (integerAt(node, 1)?.type.bitWidth ?? 64) <= 32,
      node,
      '"llvm.loop.estimated_trip_count" takes one integer of at most 32 bits',
    );
  }
}

/** Records the problems of all nodes that `root` reaches and that have not been seen yet. */
export function checkMetadataGraph(state: ModuleState, root: MDNode, allowsLocations: boolean): void {
  if (!state.seenNodes.add(root.id)) return;
  const pending = state.pendingNodes;
  for (let node: MDNode | undefined = root; node !== undefined; node = pending.pop()) {
    try {
      checkNode(state, node, allowsLocations, pending);
    } catch (caught) {
      state.record(caught);
    }
  }
}

function checkWrappedValue({ fn, shared }: BodyState, { value }: ValueAsMetadata, user: ProblemSubject): void {
  if (isGlobalValue(value)) {
    if (value.parent !== shared.module) fail(user, `metadata refers to ${nameOf(value)}, which is not in this module`);
  } else if (!isConstant(value) && value.kind !== ValueKind.InlineAsm && ownerOf(value) !== fn) {
    fail(user, `metadata refers to ${nameOf(value)}, which is not in this function`);
  }
}

/** The argument of a call or the operand of a debug record, which alone may refer to local values. */
export function checkMetadataOperand(body: BodyState, metadata: Metadata, user: ProblemSubject): void {
  if (metadata.kind === MDKind.Value) checkWrappedValue(body, metadata, user);
  else if (metadata.kind === MDKind.DIArgList) {
    for (const operand of metadata.operands) if (operand?.kind === MDKind.Value) checkWrappedValue(body, operand, user);
  } else if (isNode(metadata)) checkMetadataGraph(body.shared, metadata, false);
}
